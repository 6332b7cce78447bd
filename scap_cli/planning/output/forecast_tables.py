"""The columns and the CSV tables of a recommendation for later traffic."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import repeat

import numpy as np

from scap_cli.model.workload import Workload
from scap_cli.planning.result import Candidate, Horizon, Recommendation
from scap_cli.report.tables import Cell, Row
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.loads import Columns
from scap_cli.simulation.metrics import Measure, block_sums


def tables(
    found: Recommendation, backtest: Flows, known: Workload, later: tuple[Flows, Workload] | None
) -> dict[str, Columns]:
    """``later`` is the plan's flows on the held-out part of the log, with that part's workload."""
    per_byte = known.per_byte
    splits = [("best", each) for each in found.curve]
    others = {
        "equal": found.equal,
        "current": found.current,
        "current-lru": found.current_as_caches,
        "stock-lru": found.stock,
    }
    splits += [(split, each) for split, each in others.items() if each]
    timeline = [*_timeline(backtest, "backtest", known, known.length / len(backtest.scenario))]
    rows: dict[str, list[Row]] = {
        "modes": [strategy_row(each, per_byte) for each in found.alternatives],
        "outlook": [
            {"split": split, "budget": c.budget, **expected_row(c, per_byte), **c.name.columns()}
            for split, c in splits
        ],
        "timeline": timeline + ([*_timeline(later[0], "holdout", known, 1)] if later else []),
        "forecast": [_forecast(found.plan, found.horizon, known)] if found.horizon else [],
        "site_counts": [
            row | expected_row(each, per_byte)
            for count, each in found.site_counts.items()
            for row in site_rows(count, each)
        ],
        "schedule": [*_schedule(*later)] if later else [],
    }
    return {name: _columns(own) for name, own in rows.items() if own}


def strategy_row(candidate: Candidate, per_byte: bool) -> Row:
    row: Row = candidate.name.columns() | expected_row(candidate, per_byte)
    if later := candidate.delivered:
        row["holdout_distance"] = later.distance
        row["holdout_offload"] = later.offload(Measure.of_offload(per_byte))
    return row | {"filled": candidate.filled}


def expected_row(candidate: Candidate, per_byte: bool) -> Row:
    mean, counted = candidate.expected.mean, Measure.of_offload(per_byte)
    low, high = candidate.expected.offload_range(counted)
    row: Row = {
        "expected_distance": mean.distance,
        "expected_offload": mean.offload(counted),
        "expected_offload_low": low,
        "expected_offload_high": high,
        "expected_byte_offload": mean.offload(Measure.ORIGIN_BYTES),
    }
    further = {
        "expected_price": candidate.price,
        "expected_max_utilization": candidate.expected_utilization,
        "expected_monthly": candidate.bill.total if candidate.bill.lines else None,
    }
    return row | {name: value for name, value in further.items() if value is not None}


def site_rows(max_sites: int, candidate: Candidate) -> list[Row]:
    """A row for each site, or one without a node if no site is chosen."""
    sites: list[tuple[Cell, Cell]] = [*candidate.storage.items()] or [(None, 0)]
    return [{"max_sites": max_sites, "node": node, "storage": size} for node, size in sites]


def _forecast(plan: Candidate, horizon: Horizon, known: Workload) -> Row:
    """What the forecast covers, and the ranges that have no column in the results."""
    row: Row = {
        "start": None if horizon.start is None else known.time_cell(horizon.start),
        "requests": horizon.requests,
        "seconds": horizon.seconds,
        "sampled_share": horizon.sampled_share,
        "cautious_distance": plan.expected.cautious.distance,
        "cautious_offload": plan.expected.cautious.offload(Measure.of_offload(known.per_byte)),
    }
    for name, measure in (("request", Measure.ORIGIN_REQUESTS), ("byte", Measure.ORIGIN_BYTES)):
        values = plan.expected.mean.offload(measure), *plan.expected.offload_range(measure)
        row |= {
            f"{name}_offload{end}": v for end, v in zip(("", "_low", "_high"), values, strict=True)
        }
    low, high = plan.expected.distance_range()
    return row | {
        "distance": plan.expected.mean.distance,
        "distance_low": low,
        "distance_high": high,
    }


def _timeline(flows: Flows, part: str, known: Workload, stands_for: float) -> Iterator[Row]:
    """The offload in each block of requests, with the number and the time of its middle one."""
    sums, scenario = block_sums(flows), flows.scenario
    scored = range(scenario.warmup, len(scenario))
    for block in range(flows.blocks):
        middle = scored[(2 * block + 1) * len(scored) // (2 * flows.blocks)]
        offload = sums.metrics(slice(block, block + 1)).offload(Measure.of_offload(known.per_byte))
        time = scenario.time_of(middle) if known.has_times else None
        yield {
            "request": round(middle * stands_for),
            "time": time,
            "part": part,
            "offload": offload,
        }


def _schedule(flows: Flows, later: Workload) -> Iterator[Row]:
    """The moves after the first load. Each refill drops before it adds."""
    names = flows.scenario.network.network.names
    time_cell = cache(later.time_cell)
    for refill in flows.refills:
        order, (added, dropped) = np.argsort(refill.arrival, kind="stable"), refill.moves
        moves = [("drop", refill.time, copy) for copy in dropped.tolist()]
        moves += zip(repeat("add"), refill.arrival[order].tolist(), added[order].tolist())
        for action, seconds, copy in moves:
            item, node = divmod(copy, len(names))
            yield {
                "time": time_cell(seconds),
                "node": names[node],
                "object": later.names[item],
                "action": action,
            }


def _columns(rows: Sequence[Row]) -> Columns:
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}
