"""The charts of a report. They are small, so that their text can be read on a phone."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from scap_cli.base.amounts import DAY, as_date, byte_scale, rate_scale
from scap_cli.base.arrays import Floats
from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.output.bills import bill_title
from scap_cli.planning.output.phrases import PRICE_TITLE
from scap_cli.planning.output.purchase import Purchase
from scap_cli.planning.result import Candidate, Horizon
from scap_cli.planning.wording import COUNTED, capitalised
from scap_cli.report.style import COLOURS
from scap_cli.report.tables import Row, magnitude
from scap_cli.simulation.metrics import Measure

_SIZE, _LOW_SIZE = (4.8, 3.3), (4.8, 2.5)
_LABEL_WIDTH = 36  # characters
_BLUE, _ORANGE, _GREY = COLOURS[1], COLOURS[2], COLOURS[7]


def _column(rows: Sequence[Row], name: str) -> Floats:
    return np.array([magnitude(row[name]) for row in rows])


def _chart(title: str, is_share: bool, size: tuple[float, float] = _SIZE) -> tuple[Figure, Axes]:
    figure = Figure(size, layout="constrained")
    axes = figure.add_subplot()
    # Matplotlib's own wrapping would read a user's dollar signs as mathematics.
    axes.set_ylabel(textwrap.fill(capitalised(title), _LABEL_WIDTH))
    if is_share:
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure, axes


def _cost_chart(answer: PlanAnswer) -> tuple[Figure, Axes, Floats]:
    """For what the plan minimises, and the line that turns a cost into its height."""
    is_share = answer.measure in COUNTED and not answer.keys.prices
    title = PRICE_TITLE if answer.keys.prices else answer.terms.title(answer.measure)
    return *_chart(title, is_share), np.array([-1.0, 1] if is_share else [1.0, 0])


def _finish(figure: Figure, axes: Axes, columns: int = 2) -> Figure:
    axes.update_datalim([(axes.dataLim.xmin, 0)])  # so that the margin above is of the whole axis
    axes.autoscale_view()
    axes.set_ylim(bottom=min(0, axes.dataLim.ymin))
    figure.legend(loc="outside lower center", ncols=columns, frameon=False)
    return figure


def _costs(answer: PlanAnswer, candidates: Sequence[Candidate]) -> Floats:
    return np.array([each.cost(answer.measure) for each in candidates])


def budget_chart(answer: PlanAnswer) -> Figure:
    figure, axes, height = _cost_chart(answer)
    found, rows = answer.found, answer.hindsight_curve.table.rows
    largest = magnitude(rows[-1]["budget"]) if rows else found.plan.total
    largest = found.curve[-1].budget if found.curve else largest
    scale, unit = byte_scale(largest) if answer.terms.sized else (1.0, "objects")
    series = {"optimal": ("best split", "o-", _BLUE), "uniform": ("equal split", "s--", _GREY)}
    if found.curve:
        series = {"optimal": ("fixed contents in hindsight", "--", _GREY)}
        budget, cost = (
            np.array([each.budget for each in found.curve]) / scale,
            _costs(answer, found.curve),
        )
        axes.plot(budget, np.polyval(height, cost), "o-", color=_BLUE, ms=3, label="expected")
        margins = [
            [c.expected.worse[answer.measure], -c.expected.better[answer.measure]]
            for c in found.curve
        ]
        ends = np.maximum(
            0, cost + np.transpose(margins) * (answer.instance.storage.traffic_price or 1)
        )
        low, high = np.polyval(height, ends)
        axes.fill_between(budget, low, high, color=_BLUE, alpha=0.15, lw=0, label="its range")
    for algorithm, (label, style, colour) in series.items() if rows else ():
        label += ", without the limit" * (answer.keys.max_utilization is not None)
        own = [row for row in rows if row["algorithm"] == algorithm]
        at, costs = _column(own, "budget") / scale, np.polyval(height, _column(own, "cost"))
        axes.plot(at, costs, style, color=colour, ms=3, label=label)
    planned = np.polyval(height, _costs(answer, [found.plan]))
    axes.plot(found.plan.total / scale, planned, "D", color=_ORANGE, label="this plan")
    axes.set_xlabel(f"Storage ({unit})")
    return _finish(figure, axes)


def bill_chart(purchase: Purchase) -> Figure:
    figure, axes = _chart(bill_title(purchase.prices.currency), is_share=False)
    storage, monthly = np.transpose(purchase.finance.curve)
    scale, unit = byte_scale(max(storage.max(), purchase.today.total))
    axes.plot(storage / scale, monthly, "o-", color=_BLUE, ms=3, label="other amounts")
    for each, style, colour, label in (
        (purchase.today, "s", _GREY, purchase.as_today),
        (purchase.plan, "D", _ORANGE, "this plan"),
    ):
        axes.plot(each.total / scale, each.bill.total, style, color=colour, label=label)
    axes.yaxis.set_major_formatter("{x:,.10g}")
    axes.set_xlabel(f"Storage ({unit})")
    return _finish(figure, axes, columns=3)


def _label_dates(axes: Axes) -> None:
    locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    axes.set_xlabel("Time (UTC)")


def link_chart(rows: Sequence[Row], capacity: float, limit: float | None) -> Figure:
    """One link's rows of the table ``busiest_links``. ``limit`` is a share of the ``capacity``."""
    rate = _column(rows, "bps")
    scale, unit = rate_scale(max(rate.max(), capacity))
    figure, axes = _chart(unit, is_share=False, size=_LOW_SIZE)
    axes.set_ylabel(unit)
    if all(dates := [as_date(row["time"] or 0) for row in rows]):
        at = date2num(dates)  # type: ignore[no-untyped-call]
        _label_dates(axes)
    else:
        at = _column(rows, "time")
        axes.set_xlabel("Time (s)")
    axes.plot(at, rate / scale, color=_BLUE, lw=0.9, label="load")
    axes.axhline(capacity / scale, color="black", lw=1.2, label="capacity")
    if limit and limit < 1:
        axes.axhline(limit * capacity / scale, color=_ORANGE, ls="--", lw=1.2, label="limit")
    return _finish(figure, axes, columns=3)


def time_chart(answer: PlanAnswer, horizon: Horizon) -> Figure:
    workload, measure = answer.instance.workload, Measure.of_offload(answer.terms.per_byte)
    figure, axes = _chart(answer.terms.title(measure), is_share=True)
    rows, expected = answer.details("timeline"), answer.found.plan.expected
    at, ahead = _column(rows, "request"), workload.length + np.array([0.0, horizon.requests])
    axes.set_xlabel("Request")
    if horizon.seconds and as_date(workload.time_span[0]):
        ahead = workload.time_span[1] + np.array([0, horizon.seconds])
        at, ahead = _column(rows, "time") / DAY, ahead / DAY  # Matplotlib counts days since 1970
        _label_dates(axes)
    offload, is_later = _column(rows, "offload"), np.array([r["part"] == "holdout" for r in rows])
    axes.plot(at[~is_later], offload[~is_later], "s--", color=_GREY, ms=3, label="test on the log")
    if is_later.any():
        axes.plot(at[is_later], offload[is_later], "o-", color=_ORANGE, ms=3, label="delivered")
    low, high = expected.offload_range(measure)
    axes.plot(ahead, [expected.mean.offload(measure)] * 2, color=_BLUE, label="expected mean")
    axes.fill_between(ahead, low, high, color=_BLUE, alpha=0.15, linewidth=0, label="its range")
    return _finish(figure, axes)


def site_count_chart(answer: PlanAnswer) -> Figure:
    figure, axes, height = _cost_chart(answer)
    counts, own = answer.found.site_counts, answer.keys.max_sites or 0
    cost = np.polyval(height, _costs(answer, list(counts.values())))
    name = "expected" if answer.found.horizon else "fixed contents in hindsight"
    axes.plot(list(counts), cost, "o-", color=_BLUE, ms=3, label=name)
    if counts[own].name == answer.found.plan.name:
        axes.plot(own, cost[list(counts).index(own)], "D", color=_ORANGE, label="this plan")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Most nodes with storage")
    return _finish(figure, axes)
