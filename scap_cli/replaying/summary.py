"""A replay's designs side by side, for people."""

import math
from collections.abc import Iterator
from itertools import groupby
from operator import attrgetter

from scap_cli.base.amounts import rate_text, span_of_time
from scap_cli.errors import printable
from scap_cli.planning.brief import ROW_ROUNDING, minimised
from scap_cli.planning.output.bills import bill_parts, bill_title, money
from scap_cli.planning.output.growth import assumptions
from scap_cli.planning.output.loads import load_sentences, shown_failures, utilization_text
from scap_cli.planning.studies.log_check import shown_checks
from scap_cli.planning.wording import COUNTED, capitalised, figure, listing, percent
from scap_cli.replaying.comparison import Comparison, Replayed
from scap_cli.replaying.sensitivity import Sensitivity, sensitivity
from scap_cli.replaying.tables import design_row
from scap_cli.report.tables import Row, Table, magnitude
from scap_cli.report.terminal import aligned
from scap_cli.simulation.metrics import Measure, Metrics, block_sums, statistics, without_storage

_NAMED_NODES, _SIDE_BY_SIDE, _CHECKED_NODES = 4, 4, 10
# Storage helps if it lowers a measure by this share of it. It lies idle if halving it loses less
# than the second share of what the design gains, in proportion to its part of the storage.
_HELPS, _IDLE = 0.001, 0.05


def side_by_side(comparison: Comparison) -> str:
    """A column for each design, and then how each was run and where its storage helps."""
    designs, blocks = comparison.designs, [f"{_what_was_scored(comparison)}\n"]
    for start in range(0, len(designs), _SIDE_BY_SIDE):
        columns = {
            each.title: _figures(comparison, each) for each in designs[start:][:_SIDE_BY_SIDE]
        }
        titles = next(iter(columns.values()))
        rows: list[Row] = [{" ": t, **{n: own[t] for n, own in columns.items()}} for t in titles]
        blocks.append(aligned(Table([" ", *columns], rows)))
    if growing := [*assumptions(comparison.loads.dates[-1]), *_when_limits_are_missed(comparison)]:
        blocks.append("".join(f"{printable(line)}\n" for line in growing))
    for each in (each for each in designs if each.scenario.growth == comparison.loads.dates[-1]):
        how = f"is run as {each.label}" if each.design.capacity.any() else "has no storage"
        lines = [f"{each.title} {how}."]
        loads = comparison.load_report(each).tables
        lines += load_sentences(loads)
        if comparison.is_log:
            lines += _advice(comparison, each, sensitivity(each.design, each.brief, each.flows))
        blocks.append("\n  ".join(map(printable, lines)) + "\n")
        if (failures := shown_failures(loads)).rows:
            blocks.append(f"{printable(each.title)} under its worst failures:\n{aligned(failures)}")
        if checks := each.checks()[:_CHECKED_NODES] if each.may_be_todays else []:
            table = aligned(shown_checks(checks, comparison.terms))
            blocks.append(f"{printable(each.name)} beside the log, after the warm-up:\n{table}")
    return "\n".join(blocks)


def _when_limits_are_missed(comparison: Comparison) -> Iterator[str]:
    """Between two dates, the utilization is taken to rise by the same factor each month."""
    most = comparison.loads.most or 1
    for name, dated in groupby(comparison.designs, attrgetter("name")):
        shares = {
            each.scenario.growth: comparison.load_report(each).columns["max_utilization"]
            for each in dated
        }
        points = [(growth, float(share)) for growth, share in shares.items() if share is not None]
        if not (points and (last := points[-1][0]).at):
            continue
        over = next(
            (n for n, (_, share) in enumerate(points) if share > most * (1 + ROW_ROUNDING)), None
        )
        if over is None:
            yield f"{name} stays within {100 * most:g}% of each capacity up to {last.at}."
            continue
        (growth, share), about = points[over], ""
        months, before = (
            (points[over - 1][0].months, points[over - 1][1])
            if over
            else (0, share * growth.at_once / growth.requests)
        )
        if 0 < before <= most and growth.months and (over or growth.catalogue == 1):
            months += (growth.months - months) * math.log(most / before) / math.log(share / before)
            about = f" It passes the limit after about {months:.0f} months."
        yield (
            f"{name} first exceeds {100 * most:g}% of a capacity at {growth.at}, with "
            f"{utilization_text(share)}.{about}"
        )


def _what_was_scored(comparison: Comparison) -> str:
    scenario = comparison.designs[0].flows.scenario
    if not comparison.is_log:
        return "The figures are for the demand's rates."
    scored, warmup = len(scenario) - scenario.warmup, scenario.warmup
    span = scenario.time_of(len(scenario) - 1) - scenario.time_of(warmup)
    start = f"after {warmup:,} that warmed the caches" if warmup else "from a cold start"
    during = f" in {span_of_time(span)}" if span else ""
    return f"The figures are for {scored:,} requests{during}, {start}."


def _figures(comparison: Comparison, each: Replayed) -> dict[str, str]:
    terms, row, metrics = (
        comparison.terms,
        design_row(each, comparison.logged),
        statistics(each.flows),
    )
    figures = {
        "Storage": terms.amount(magnitude(row["storage"])),
        "Nodes with storage": f"{row['sites']:,}",
        capitalised(terms.title(Measure.DISTANCE)): figure(metrics.distance),
        "95th percentile of the distance": figure(magnitude(row["p95_distance"])),
        **{capitalised(terms.title(m)): terms.value(metrics, m) for m in terms.measures[1:]},
        "Requests at the origin": figure(magnitude(row["origin_requests"])),
    }
    if comparison.logged:
        figures["Hits that the log shows"] = percent(magnitude(row["logged_hit_ratio"]))
    sent = {"Bytes from the origin": terms.amount(magnitude(row["origin_bytes"]))}
    loads = comparison.load_report(each).columns
    if (peak := loads["origin_peak_bps"]) is not None:
        sent["Peak from the origin"] = rate_text(float(peak))
    if any(
        comparison.load_report(d).columns["max_utilization"] is not None for d in comparison.designs
    ):
        sent["Highest utilization"] = utilization_text(loads["max_utilization"])
    if (tariff := comparison.loads.tariff) and (own := comparison.bill(each)):
        bills = {d.title: bill for d in comparison.designs if (bill := comparison.bill(d))}
        sent[bill_title(tariff.prices.currency)] = money(own.total, "", cents=True)
        sent |= {
            f"- {part.lower()}": money(by[each.title], "", cents=True)
            for part, by in bill_parts(bills).items()
        }
    return figures | sent if terms.sized else figures


def _advice(comparison: Comparison, each: Replayed, found: Sensitivity) -> Iterator[str]:
    terms, scenario, capacity = comparison.terms, each.flows.scenario, each.design.capacity
    names, measure, own = (
        scenario.network.network.names,
        minimised(each.brief.keys),
        statistics(each.flows),
    )

    def amount(units: float) -> str:
        return terms.amount(units / scenario.unit.scale)

    def effect(change: Metrics) -> str:
        counted = measure if measure in COUNTED else Measure.of_offload(terms.per_byte)
        kept = f"{COUNTED[counted]} kept off the origin by {-100 * change[counted]:+z.1f} points"
        decimals = max(0, 3 - math.floor(math.log10(own.distance or 1)))  # as the distance has
        return f"changes the distance by {change.distance:+z.{decimals}f}, and the {kept}"

    helps = [n for n, change in found.more.items() if -change[measure] > _HELPS * own[measure]]
    helps = sorted(helps, key=lambda node: found.more[node][measure])[:_NAMED_NODES]
    if not each.design.caches:
        yield "The next lines are for these sizes with fixed contents, chosen anew for each change."
    yield f"Another {amount(found.step)} would help {'most at:' if helps else 'at no node.'}"
    yield from (f"  {names[node]}: it {effect(found.more[node])}" for node in helps)

    none = without_storage(each.flows, block_sums(each.flows)).metrics()
    slight = _IDLE * max(0, none[measure] - own[measure]) / (capacity.sum() or 1)
    idle = [n for n, change in found.half.items() if change[measure] <= slight * capacity[n] / 2]
    idle.sort(key=lambda node: -capacity[node])
    if capacity.any():
        yield "Storage lies idle at:" if idle else "No storage lies idle: halving any would lose."
    for node in idle[:_NAMED_NODES]:
        yield f"  {names[node]} ({amount(capacity[node])}): halving it {effect(found.half[node])}"
    if idle[_NAMED_NODES:]:
        yield f"  and {listing([names[node] for node in idle[_NAMED_NODES:]])}"
