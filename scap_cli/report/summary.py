"""Means over repeats, with Student-t 95% intervals."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

from scap_cli.report.tables import Cell, Row, Table, tidy


class Estimate(NamedTuple):
    """The interval's ends are NaN for a single value."""

    mean: float
    low: float = math.nan
    high: float = math.nan

    def __str__(self) -> str:
        interval = "" if math.isnan(self.low) else f" [{self.low:.4g}, {self.high:.4g}]"
        return f"{self.mean:.4g}{interval}"


@cache
def _quantile(count: int) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(count - 1, 0.975))


def estimate(values: Sequence[float]) -> Estimate:
    count = len(values)
    if count < 2:
        return Estimate(values[0] if values else math.nan)
    mean = values[0] if min(values) == max(values) else math.fsum(values) / count
    error = math.sqrt(math.fsum((value - mean) ** 2 for value in values) / (count - 1) / count)
    return Estimate(mean, mean - _quantile(count) * error, mean + _quantile(count) * error)


def numbers(rows: Sequence[Row], column: str) -> list[float]:
    return [cell for row in rows if isinstance(cell := row.get(column), int | float)]


def grouped(rows: Sequence[Row], keys: Sequence[str]) -> dict[tuple[Cell, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row.get(key) for key in keys)].append(row)
    return groups


def summarise(table: Table, keys: Sequence[str]) -> Table:
    """One row for each point and algorithm. ``repeats`` counts those that have a cost."""
    points = [key for key in keys if key != "repeat"]
    measured = [column for column in table.columns if column not in (*keys, "status")]
    names = {column: [f"{column}_{part}" for part in Estimate._fields] for column in measured}
    summary = []
    for point, rows in grouped(table.rows, points).items():
        row: Row = dict(zip(points, point, strict=True))
        row["repeats"] = len(numbers(rows, "cost"))
        for column in measured:
            values = numbers(rows, column)
            if len(values) == 1:
                row[names[column][0]] = values[0]
            elif values:
                row.update(zip(names[column], map(tidy, estimate(values)), strict=True))
        summary.append(row)
    return Table([*points, "repeats", *(name for each in names.values() for name in each)], summary)
