"""Statements about the results that a config makes and ``scap check`` tests."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from scap_cli.base.settings import Name, Number, Settings, Share
from scap_cli.report.spec import Selection, selects
from scap_cli.report.summary import Estimate, estimate
from scap_cli.report.tables import Cell, Row, Table, magnitude, ratio, tidy

# Absolute. Tables keep twelve digits, so a value that equals its limit may miss it by this much.
_ROUNDING = 1e-9
CLAIM_COLUMNS = ["claim", "paper", "ours", "verdict"]


class Claim(Settings):
    """A statement about ``column``, averaged over repeats, in the rows that ``where`` selects.

    ``share`` is the least share of the points that must pass. ``in_part`` says which range or
    tolerance of our own choosing the test rests on.
    """

    says: Name
    paper: Name | None = None
    table: Name = "results"
    column: Name = "cost"
    where: Selection = Field(default={})
    over: Selection = Field(default={})
    minus: Selection = Field(default={})
    take: Literal["all", "max", "min", "mean"] = "all"
    at_least: Number | None = None
    at_most: Number | None = None
    share: Annotated[Share, Field(gt=0)] = 1
    confident: bool = False
    rises_with: Name | None = None
    falls_with: Name | None = None
    reproduces: bool = True
    in_part: Name | None = None

    @model_validator(mode="after")
    def _one_test(self) -> Self:
        bounded = self.at_least is not None or self.at_most is not None
        if bounded + bool(self.rises_with) + bool(self.falls_with) != 1:
            raise ValueError("give one test: at_least or at_most, rises_with, or falls_with.")
        if self.over and self.minus:
            raise ValueError("'over' and 'minus' exclude each other. Keep one.")
        if any(len(values) != 1 for values in (self.over | self.minus).values()):
            raise ValueError("'over' and 'minus' name one row. Give each key one value.")
        if not bounded and (self.take != "all" or self.confident):
            raise ValueError("'take' and 'confident' go with at_least or at_most. Remove them.")
        if self.in_part and not self.reproduces:
            raise ValueError("'in_part' is for a claim that holds. Remove it, or 'reproduces'.")
        if self.share < 1 and (not bounded or self.take != "all"):
            raise ValueError("'share' goes with at_least or at_most, and without 'take'.")
        return self


@dataclass(frozen=True)
class Verdict:
    """``holds`` is None if the results lack the rows to tell.

    ``reason`` says why it does not hold, or why the rows that are there cannot tell.
    """

    claim: Claim
    holds: bool | None
    ours: str
    reason: str = ""

    @property
    def as_expected(self) -> bool:
        return self.holds is self.claim.reproduces

    @property
    def word(self) -> str:
        if self.holds is None:
            return "not tested"
        if self.claim.reproduces:
            return "FAILS" if not self.holds else "holds in part" if self.claim.in_part else "holds"
        return "HOLDS, but is recorded as not reproducing" if self.holds else "does not reproduce"

    @property
    def explained(self) -> str:
        """Our value, and what a reader needs to understand the verdict."""
        remark = self.claim.in_part if self.holds else "" if self.as_expected else self.reason
        return "; ".join(filter(None, [self.ours, remark]))

    def row(self) -> Row:
        cells = self.claim.says, self.claim.paper, self.explained, self.word
        return dict(zip(CLAIM_COLUMNS, cells, strict=True))


def judge_claim(claim: Claim, table: Table, keys: list[str]) -> Verdict:
    points = [key for key in keys if key != "repeat"]
    samples = _samples(claim, table, keys, points)
    axis = claim.rises_with or claim.falls_with
    if not samples or (axis and axis not in points):
        return Verdict(claim, None, "no rows to test")
    values = [value for sample in samples.values() for value in sample.values()]
    if lacking := sum(not math.isfinite(value) for value in values):
        return Verdict(claim, None, f"{lacking:,} of {len(values):,} selected rows have no value")
    found = {point: estimate(list(sample.values())) for point, sample in samples.items()}
    verdict = _judged(claim, samples, found, points)
    if claim.confident and min(map(len, samples.values())) < 2:
        reason = "'confident' needs an interval, and one repeat gives none. Raise 'repeats'"
        return Verdict(claim, None, verdict.ours, reason)
    return verdict


def _judged(
    claim: Claim,
    samples: dict[tuple[Cell, ...], dict[Cell, float]],
    found: dict[tuple[Cell, ...], Estimate],
    points: list[str],
) -> Verdict:
    axis = claim.rises_with or claim.falls_with
    if axis:
        return _trend(claim, found, points.index(axis))
    if claim.share < 1:
        passed = sum(_excess(claim, value) <= _ROUNDING for value in found.values())
        ours, needed = f"{passed} of {len(found)} points", f"{100 * claim.share:g}% must pass"
        return Verdict(claim, passed / len(found) >= claim.share, ours, needed)
    if claim.take == "mean":
        repeats = set.intersection(*(set(sample) for sample in samples.values()))
        means = [
            math.fsum(s[repeat] for s in samples.values()) / len(samples) for repeat in repeats
        ]
        value, place = estimate(means), ""
    else:
        rank = {
            "all": lambda point: _excess(claim, found[point]),
            "max": lambda point: found[point].mean,
            "min": lambda point: -found[point].mean,
        }[claim.take]
        point = max(found, key=rank)
        varying = [i for i in range(len(points)) if len({each[i] for each in found}) > 1]
        value, place = found[point], ", ".join(f"{points[i]}={point[i]}" for i in varying)
    ours = f"{value}{place and f' at {place}'}"
    return Verdict(claim, _excess(claim, value) <= _ROUNDING, ours, _breach(claim, value))


def _breach(claim: Claim, value: Estimate) -> str:
    """With all the digits, since a rounded value can look as if it passed."""
    ends = [("the mean", value.mean)]
    if claim.confident:
        ends += [("the interval's end", value.low), ("the interval's end", value.high)]
    for name, end in ends:
        if claim.at_most is not None and end > claim.at_most + _ROUNDING:
            return f"{name} {end:.10g} is above {claim.at_most:.10g}"
        if claim.at_least is not None and end < claim.at_least - _ROUNDING:
            return f"{name} {end:.10g} is below {claim.at_least:.10g}"
    return ""


def _samples(
    claim: Claim, table: Table, keys: list[str], points: list[str]
) -> dict[tuple[Cell, ...], dict[Cell, float]]:
    """The claim's value by point and repeat; NaN where a row that it needs has none."""
    paired = {key: values[0] for key, values in (claim.over | claim.minus).items()}
    if not {claim.column, *claim.where} <= set(table.columns) or not set(paired) <= set(keys):
        return {}
    value = {
        tuple(row[key] for key in keys): magnitude(row.get(claim.column)) for row in table.rows
    }
    samples: dict[tuple[Cell, ...], dict[Cell, float]] = defaultdict(dict)
    for row in filter(partial(selects, claim.where), table.rows):
        own, other = (tuple(each[key] for key in keys) for each in (row, row | paired))
        if not (paired and own == other):
            first, second = value[own], value.get(other, math.nan)
            result = ratio(first, second) if claim.over else first - second if paired else first
            samples[tuple(row[key] for key in points)][row["repeat"]] = result
    return samples


def _excess(claim: Claim, value: Estimate) -> float:
    """How far the value lies outside the claim's bounds; negative inside."""
    low = high = value.mean
    if claim.confident and not math.isnan(value.low):
        low, high = value.low, value.high
    return max(
        -math.inf if claim.at_least is None else claim.at_least - low,
        -math.inf if claim.at_most is None else high - claim.at_most,
    )


def _trend(claim: Claim, found: dict[tuple[Cell, ...], Estimate], axis: int) -> Verdict:
    """No step goes the wrong way, and the ends differ."""
    sign = 1 if claim.rises_with else -1
    lines = defaultdict(list)
    for point in sorted(found, key=lambda point: magnitude(point[axis])):
        lines[point[:axis] + point[axis + 1 :]].append(found[point].mean)
    if any(len(line) < 2 for line in lines.values()):
        return Verdict(claim, None, "one point makes no trend")
    for line in lines.values():
        for before, after in itertools.pairwise(line):
            if sign * (after - before) < -_ROUNDING:
                return Verdict(claim, False, f"one step goes from {before:.4g} to {after:.4g}")
    least = min(lines.values(), key=lambda line: sign * (line[-1] - line[0]))
    ours = f"from {tidy(least[0], 4)} to {tidy(least[-1], 4)}"
    return Verdict(claim, sign * (least[-1] - least[0]) > _ROUNDING, ours, "the ends are equal")
