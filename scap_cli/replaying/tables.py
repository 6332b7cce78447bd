"""A replay's rows, and its tables by node, link, failure and item."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from scap_cli.replaying.comparison import Comparison, Replayed
from scap_cli.report.tables import Row, Table, rows_of, tidy, tidy_row
from scap_cli.simulation.loads import Columns, caches_table, traffic_columns
from scap_cli.simulation.logged_hits import Hits, first_caches
from scap_cli.simulation.metrics import statistics

COLUMNS = ["design", "storage", "sites", "distance", "p95_distance", "hit_ratio", "byte_hit_ratio"]
COLUMNS += ["origin_requests", "origin_bytes"]
Value = TypeVar("Value")


def design_row(each: Replayed, logged: Hits | None) -> Row:
    capacity = each.design.capacity / each.flows.scenario.unit.scale
    row: Row = {
        "design": each.name,
        "storage": capacity.sum(),
        "sites": int(np.count_nonzero(capacity)),
    }
    row |= {"distance": statistics(each.flows).distance, **traffic_columns(each.flows)}
    row = each.key | {column: tidy(row[column]) for column in COLUMNS}
    return _with_logged(row, tidy(logged.hits.sum() / logged.requests.sum())) if logged else row


def _with_logged(columns: dict[str, Value], logged: Value) -> dict[str, Value]:
    """It stands beside ``hit_ratio``."""
    items = list(columns.items())
    items.insert(list(columns).index("hit_ratio") + 1, ("logged_hit_ratio", logged))
    return dict(items)


def results_table(comparison: Comparison) -> Table:
    rows = [
        design_row(each, comparison.logged) | tidy_row(comparison.load_report(each).columns)
        for each in comparison.designs
    ]
    return Table(list(rows[0]), rows)


def caches_of_all(comparison: Comparison) -> Table:
    return _by_design(comparison, lambda each: _caches(each, comparison.logged))


def load_table(comparison: Comparison, name: str) -> Table:
    return _by_design(comparison, lambda each: comparison.load_report(each).tables.get(name, {}))


def _caches(each: Replayed, logged: Hits | None) -> Columns:
    nodes = np.flatnonzero(each.design.capacity)
    storage = each.design.capacity[nodes] / each.flows.scenario.unit.scale
    columns = caches_table(each.flows, nodes) | {"storage": storage.tolist()}
    if logged is None:
        return columns
    ratios = logged.at(first_caches(each.flows)).ratio[nodes].tolist()
    return _with_logged(columns, [None if math.isnan(ratio) else ratio for ratio in ratios])


def _by_design(comparison: Comparison, table_of: Callable[[Replayed], Columns]) -> Table:
    tables, first = {each: table_of(each) for each in comparison.designs}, comparison.designs[0]
    rows = [each.key | tidy_row(row) for each, own in tables.items() for row in rows_of(own)]
    return Table([*first.key, *tables[first]], rows)
