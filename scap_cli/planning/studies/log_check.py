"""Whether the simulation explains the hits that the log shows, node by node."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scap_cli.caching.spec import Simulate
from scap_cli.planning.wording import Terms, listing, percent
from scap_cli.report.tables import Row, Table, tidy
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.logged_hits import after_warm_up, explaining_sizes, logged_hits, warmed
from scap_cli.simulation.scenario import Scenario

LOG_CHECK = "log_check.csv"
COLUMNS = ["node", "requests", "storage", "hit_ratio", "logged_hit_ratio", "explaining_storage"]
# A simulated and a logged hit ratio disagree beyond this, at a node with at least so many requests.
_MOST_DIFFERENCE, _LEAST_REQUESTS = 0.03, 20
_NAMED_NODES = 4


class NodeCheck(NamedTuple):
    """After the warm-up. Amounts are in bytes or objects, and what is not known is NaN.

    ``explaining`` is the size of a cache that has the logged hit ratio, and infinite if none has.
    """

    node: str
    requests: float
    storage: float
    simulated: float
    logged: float
    explaining: float = math.nan

    @property
    def difference(self) -> float:
        return self.simulated - self.logged if self.requests >= _LEAST_REQUESTS else 0.0

    @property
    def disagrees(self) -> bool:
        return abs(self.difference) > _MOST_DIFFERENCE


def check_against_log(design: Design, flows: Flows) -> list[NodeCheck]:
    """For each node whose lines have a status, the busiest first."""
    logged, simulated = after_warm_up(flows)
    scenario, ratios = flows.scenario, logged.ratio
    storage, names = design.capacity / scenario.unit.scale, scenario.network.network.names
    by_node = zip(names, logged.requests, storage, simulated.ratio, ratios, strict=True)
    return _busiest_first([NodeCheck(name, *map(float, values)) for name, *values in by_node])


def logged_alone(scenario: Scenario) -> list[NodeCheck]:
    """The same where the storage is not known."""
    logged = logged_hits(warmed(scenario))
    by_node = zip(scenario.network.network.names, logged.requests, logged.ratio, strict=True)
    return _busiest_first(
        [NodeCheck(name, float(count), math.nan, math.nan, float(r)) for name, count, r in by_node]
    )


def _busiest_first(checks: list[NodeCheck]) -> list[NodeCheck]:
    """The origin, which is the first node, has no cache."""
    return sorted((each for each in checks[1:] if each.requests), key=lambda each: -each.requests)


def with_sizes(checks: list[NodeCheck], design: Design, scenario: Scenario) -> list[NodeCheck]:
    """With the sizes that would explain the logged hits, for caches with the design's rules."""
    if not checks:
        return checks
    number, wanted = scenario.network.network.index, np.full(scenario.node_count, np.nan)
    nodes = [number[each.node] for each in checks]
    wanted[nodes] = [each.logged for each in checks]
    rules = design.caches or Simulate()
    sizes, unlimited = explaining_sizes(scenario, rules, design.largest_stored, wanted)
    sizes = np.where(wanted > unlimited + _MOST_DIFFERENCE, np.inf, sizes / scenario.unit.scale)
    return [c._replace(explaining=float(sizes[n])) for c, n in zip(checks, nodes, strict=True)]


def check_table(checks: list[NodeCheck]) -> Table:
    rows: list[Row] = []
    for each in checks:
        figures = [tidy(value) if math.isfinite(value) else None for value in each[1:]]
        rows.append(dict(zip(COLUMNS, [each.node, *figures], strict=True)))
    return Table(COLUMNS, rows)


def shown_checks(checks: list[NodeCheck], terms: Terms) -> Table:
    """For people."""
    rows: list[Row] = []
    for each in checks:
        row: Row = {"first cache": each.node, "logged hits": percent(each.logged)}
        if not math.isnan(each.simulated):
            row |= {"simulated": percent(each.simulated), "storage": terms.amount(each.storage)}
        if not math.isnan(each.explaining):
            is_explained = each.explaining < math.inf
            row["explained by"] = terms.amount(each.explaining) if is_explained else "no size"
        rows.append(row)
    return Table(list(rows[0]) if rows else [], rows)


def disagreement(checks: list[NodeCheck], design: Design, terms: Terms) -> str:
    """The nodes that differ most, and the likely causes. It is empty if all agree."""
    off = sorted((each for each in checks if each.disagrees), key=lambda c: -abs(c.difference))
    if not off:
        return ""
    nodes = [
        f"{each.node} ({percent(each.simulated)} simulated, {percent(each.logged)} logged)"
        for each in off
    ]
    lines = [
        f"the simulated hit ratio differs from the logged one by more than "
        f"{100 * _MOST_DIFFERENCE:g} points after the warm-up, at {_first_few(nodes)}."
    ]
    rules = design.caches or Simulate()
    if any(each.difference > 0 for each in off):
        lines.append(f"Likely causes of fewer real hits: {'; '.join(_of_fewer(rules, terms))}.")
    if any(each.difference < 0 for each in off):
        lines.append(f"Likely causes of more real hits: {'; '.join(_of_more(rules))}.")
    return " ".join([*lines, explanation(off, terms)]).strip()


def _of_fewer(rules: Simulate, terms: Terms) -> Iterator[str]:
    yield "answers that pass or expire without the log showing it (--rules, --ttl)"
    if terms.sized and not rules.software:
        yield "the room that a server takes for each object (--software)"
    yield "less storage than is stated, or several servers that each keep their own copy"
    yield "a key that has more than the URL, or copies that are dropped when idle"


def _of_more(rules: Simulate) -> Iterator[str]:
    yield "caches that were filled long before the log begins, or a log that is only a sample"
    yield "more storage than is stated, or lifetimes that are longer"
    yield "a key that leaves out the query (--key, --drop-query)"
    if rules.slice:
        yield "nginx logs the status of a request's first slice only"


def explanation(checks: list[NodeCheck], terms: Terms) -> str:
    """What sizes would give the logged hits."""
    lines = []
    if sized := [each for each in checks if each.explaining < math.inf]:
        sizes = [f"{terms.amount(each.explaining)} at {each.node}" for each in sized]
        lines.append(f"Caches of {_first_few(sizes, 'others at ')} would explain the logged hits.")
    if beyond := [each.node for each in checks if each.explaining == math.inf]:
        nodes = _first_few(beyond)
        lines.append(
            f"No size explains the hits at {nodes}, where even unlimited storage has fewer."
        )
    return " ".join(lines)


def _first_few(phrases: list[str], before_the_rest: str = "") -> str:
    """A list of the phrases for the first nodes, and of how many nodes are left out."""
    left_out = len(phrases) - _NAMED_NODES
    rest = [f"{before_the_rest}{left_out:,} more"] if left_out > 0 else []
    return listing(phrases[:_NAMED_NODES] + rest)
