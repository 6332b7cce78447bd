"""The tables of a design's rates: by link, by node, over time and under failures."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.model.failure import Failure, link_name
from scap_cli.model.solution import Cell
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import REQUESTS, Flows
from scap_cli.simulation.loads import Columns, links_table
from scap_cli.simulation.metrics import Measure, statistics
from scap_cli.simulation.rates import Peaks, Rates, Resources
from scap_cli.simulation.simulate import simulate_failures

RATE_COLUMNS = ("peak_bps", "p95_bps", "capacity_bps", "utilization", "peak_time")
WORST_COLUMNS = ("worst_failure", "worst_peak_bps", "worst_utilization")
FAILURE_COLUMNS = (
    *("failure", "hit_ratio", "distance", "unserved", "origin_peak_bps", "max_utilization"),
    *("worst_link", "worst_node", "peak_bps", "peak_time", "cut_off"),
)
OVER_TIME_COLUMNS = ("time", "source", "target", "bps")
# So many links are followed over time, each in at most so many points.
_FOLLOWED_LINKS, _POINTS = 4, 400
_NAMED_NODES = 20

# From seconds since 1970 to a cell.
TimeCell = Callable[[float], Cell]


class LoadReport(NamedTuple):
    """``columns`` are for the design's row. ``tables`` are by the names of their files."""

    columns: dict[str, Cell]
    tables: dict[str, Columns]


def load_report(
    design: Design, flows: Flows, failures: Sequence[Failure] | None, time_cell: TimeCell
) -> LoadReport:
    """Rates are empty cells if the flows have none. Each failure takes a simulation."""
    resources, rates = Resources(flows.scenario.network.network), flows.rates
    names, links = resources.network.names, np.arange(len(resources.network.length))
    serves = (design.capacity > 0) | np.isin(np.arange(len(names)), flows.scenario.network.origins)
    nodes = np.flatnonzero(serves)
    tables: dict[str, Columns] = {
        "links": links_table(flows),
        "throughput": {"node": [names[n] for n in nodes.tolist()]},
    }
    # Each row stands for the busier of two resources.
    pairs = {
        "links": (links, links + len(links)),
        "throughput": (resources.first_node + nodes,) * 2,
    }
    worst = None
    if failures is not None:
        tables["failures"], worst = _under_failures(design, flows, failures, time_cell)
    for name, pair in pairs.items():
        tables[name] |= _rate_columns(rates, np.array(pair), time_cell)
        if worst is not None:
            tables[name] |= worst.columns(np.array(pair), rates)
    if rates and rates.slots.total > 1:
        tables["busiest_links"] = _over_time(rates, time_cell)
    return LoadReport(_overall(rates), tables)


def _overall(rates: Rates | None) -> dict[str, Cell]:
    if rates is None:
        return {"origin_peak_bps": None, "max_utilization": None}
    has_limits = rates.resources.capacity.min() < np.inf
    return {
        "origin_peak_bps": float(rates.peaks.rate[rates.resources.origins]),
        "max_utilization": float(rates.utilization.max()) if has_limits else None,
    }


def _busier(values: Floats, pairs: Ints) -> Ints:
    return np.asarray(np.where(values[pairs[1]] > values[pairs[0]], pairs[1], pairs[0]))


def _if_limited(values: Floats, capacity: Floats) -> list[Cell]:
    return [v if c < np.inf else None for v, c in zip(values.tolist(), capacity, strict=True)]


def _peak_time(rates: Rates, resource: int, time_cell: TimeCell) -> Cell:
    start = rates.slots.start(int(rates.peaks.slot[resource]))
    return time_cell(start) if start is not None and rates.peaks.rate[resource] else None


def _rate_columns(rates: Rates | None, pairs: Ints, time_cell: TimeCell) -> Columns:
    if rates is None:
        return {name: [None] * pairs.shape[1] for name in RATE_COLUMNS}
    busier = _busier(rates.peaks.rate, pairs)
    capacity = rates.resources.capacity[busier]
    values: list[list[Cell]] = [
        rates.peaks.rate[busier].tolist(),
        rates.percentile_95[pairs].max(axis=0).tolist(),
        _if_limited(capacity, capacity),
        _if_limited(rates.utilization[busier], capacity),
        [_peak_time(rates, each, time_cell) for each in busier.tolist()],
    ]
    return dict(zip(RATE_COLUMNS, values, strict=True))


def _fullest_links(rates: Rates) -> Ints:
    """The directions of links, by their utilization and then by their peak, the highest first."""
    links = slice(rates.resources.first_node)
    return np.lexsort((-rates.peaks.rate[links], -rates.utilization[links]))


def _over_time(rates: Rates, time_cell: TimeCell) -> Columns:
    """Each point is the busiest of some consecutive slots, and has the time of their first."""
    slots, names = rates.slots, rates.resources.network.names
    width = -(-slots.total // _POINTS)
    times = [time_cell(slots.start(each) or 0.0) for each in range(0, slots.total, width)]
    table: Columns = {name: [] for name in OVER_TIME_COLUMNS}
    for link in _fullest_links(rates)[:_FOLLOWED_LINKS].tolist():
        if rates.peaks.rate[link]:
            (slot, sent), most = rates.of(link), np.zeros(len(times))
            np.maximum.at(most, slot // width, sent)
            source, target = (names[end] for end in rates.resources.ends(link))
            table["time"] += times
            table["source"] += [source] * len(times)
            table["target"] += [target] * len(times)
            table["bps"] += slots.rate(most).tolist()
    return table


class _WorstCase(NamedTuple):
    """By resource, its highest peak, and the failure that brings it or None."""

    rate: Floats
    failure: list[str | None]

    def raise_to(self, peaks: Peaks, failure: str) -> None:
        for resource in np.flatnonzero(peaks.rate > self.rate).tolist():
            self.rate[resource], self.failure[resource] = peaks.rate[resource], failure

    def columns(self, pairs: Ints, normal: Rates | None) -> Columns:
        if normal is None:
            return {name: [None] * pairs.shape[1] for name in WORST_COLUMNS}
        busier = _busier(self.rate, pairs)
        rate, capacity = self.rate[busier], normal.resources.capacity[busier]
        is_raised = rate > normal.peaks.rate[pairs].max(axis=0)
        failures: list[Cell] = [
            self.failure[each] if raised else None
            for each, raised in zip(busier.tolist(), is_raised, strict=True)
        ]
        values = failures, rate.tolist(), _if_limited(rate / capacity, capacity)
        return dict(zip(WORST_COLUMNS, values, strict=True))


def _under_failures(
    design: Design, normal: Flows, failures: Sequence[Failure], time_cell: TimeCell
) -> tuple[Columns, _WorstCase]:
    """The rows are ranked by utilization, then by the origin's peak, then by what is unserved."""
    rate = normal.rates.peaks.rate.copy() if normal.rates else np.zeros(0)
    worst, rows = _WorstCase(rate, [None] * len(rate)), []
    outcomes = simulate_failures(design, normal, failures, partial(_failure_row, time_cell))
    for failure, (row, peaks) in zip(failures, outcomes, strict=True):
        rows.append({"failure": failure.name, **row})
        if peaks:
            worst.raise_to(peaks, failure.name)
    ranking = ("max_utilization", "origin_peak_bps", "unserved")
    rows.sort(key=lambda row: [-float(row[name] or 0) for name in ranking])
    return {name: [row.get(name) for row in rows] for name in FAILURE_COLUMNS}, worst


def _failure_row(time_cell: TimeCell, flows: Flows) -> tuple[dict[str, Cell], Peaks | None]:
    names, rates = flows.scenario.network.network.names, flows.rates
    cut_off = np.argsort(-flows.unserved, kind="stable")[: np.count_nonzero(flows.unserved)]
    listed = [names[node] for node in cut_off[:_NAMED_NODES]]
    listed += [f"{len(cut_off) - _NAMED_NODES:,} more"] * (len(cut_off) > _NAMED_NODES)
    row = _overall(rates) | {"unserved": flows.unserved.sum(), "cut_off": "; ".join(listed) or None}
    if flows.amount[REQUESTS].any():
        metrics = statistics(flows)
        row |= {"hit_ratio": metrics.offload(Measure.ORIGIN_REQUESTS), "distance": metrics.distance}
    if rates is None:
        return row, None
    link, fullest = int(_fullest_links(rates)[0]), int(rates.utilization.argmax())
    if rates.peaks.rate[link]:
        row["worst_link"] = link_name(*(names[end] for end in rates.resources.ends(link)))
    if rates.utilization[fullest] > rates.utilization[link]:
        row["worst_node"] = names[fullest - rates.resources.first_node]
    else:
        fullest = link
    row["peak_bps"] = float(rates.peaks.rate[fullest])
    return row | {"peak_time": _peak_time(rates, fullest, time_cell)}, rates.peaks
