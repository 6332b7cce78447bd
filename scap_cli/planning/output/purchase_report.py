"""The report of a purchase, for someone who has never seen scap."""

from collections.abc import Iterator

from scap_cli.planning.output.load_sentences import load_warnings, of_the_loads
from scap_cli.planning.output.loads import overloading
from scap_cli.planning.output.network_sections import load_sections, network_map
from scap_cli.planning.output.phrases import likely
from scap_cli.planning.output.purchase import Purchase
from scap_cli.planning.output.purchase_tables import (
    bills_side_by_side,
    shopping_list,
    shown_dates,
    what_if,
)
from scap_cli.planning.studies.log_check import shown_checks
from scap_cli.planning.wording import COUNTED, capitalised, without_flags
from scap_cli.report.page import Picture, Section, Tile, page

_TERMS = (
    "The origin is the server that holds all content. Storage at a site keeps copies, so that a "
    "request which finds one is served from there. Transit is what a link costs. It is billed by "
    "the link's highest rate once the busiest 5% of the month are left out."
)


def purchase_report(own: Purchase, curve: bytes) -> str:
    answer = own.answer
    about_the_curve = (
        "The same sites with more and less storage. These bills are rougher than the plan's"
    )
    is_limited = answer.target or answer.keys.max_utilization
    about_the_curve += ", and were not tested against its requirements." if is_limited else "."
    dated = [f"These figures are for the traffic {own.when}."] * bool(own.when)
    sections = [
        Section(
            "What to buy", [*own.how_to_run()], shopping_list(own), pictures=[network_map(answer)]
        ),
        Section(
            "The bill",
            [_TERMS, own.the_prices(), *dated],
            bills_side_by_side(own),
            [Picture(about_the_curve, curve)],
        ),
        Section("How sure this is", [*own.how_sure(), *without_flags(_doubts(own))]),
        Section(
            "If traffic or prices are a third off",
            [" ".join(["The servers stay the same.", *dated])],
            what_if(own),
        ),
        Section(
            "Growth",
            ["Each purchase adds to those before it."],
            shown_dates(own),
            ends_in_text=True,
        ),
        *load_sections(answer, [*without_flags([*of_the_loads(answer), *load_warnings(answer)])]),
        _against_the_log(own),
    ]
    lines = [own.what_to_buy(), *own.first_step(), *own.the_bill(), *own.requirements()]
    failures = answer.details("failures")
    if full := overloading(failures):
        lines.append(
            f"The plan overloads a link or a node in {full:,} of {len(failures):,} failures."
        )
    lines += ["Today's caches did not behave as simulated, so these figures may be off."] * any(
        each.disagrees for each in answer.checked.nodes
    )
    said = {*_doubts(own), *answer.checked.doubts, *load_warnings(answer)}
    notes = without_flags(each for each in answer.results.expansion.remarks if each not in said)
    return page("Storage plan", lines, sections, list(notes), _tiles(own))


def _doubts(own: Purchase) -> Iterator[str]:
    """The check against the log has a section of its own."""
    yield from (each for each in own.answer.checked.doubts if not each.startswith("with today's"))
    remarks = own.answer.results.expansion.remarks
    yield from (
        each
        for each in remarks
        if "the log is too short" in each and each not in own.answer.checked.doubts
    )


def _tiles(own: Purchase) -> list[Tile]:
    found, terms, is_forecast = own.answer.found, own.answer.terms, bool(own.answer.found.horizon)
    today, (low, high) = f"{own.money(own.today.bill.total)} {own.as_today}", own.saving_range
    when = [f"with the traffic {own.when}"] * bool(own.when)
    saving = Tile(
        "Saving a month",
        own.money(own.saving),
        when + [f"likely {own.between(low, high)}"] * is_forecast,
    )
    if own.saving < 0:
        saving = Tile(
            "Added cost a month",
            own.money(-own.saving),
            when + [f"likely {own.between(-high, -low)}"] * is_forecast,
        )
    tiles = [
        Tile(
            "Monthly bill with the plan",
            own.money(own.plan.bill.total),
            [*when, *[f"likely {own.between(*found.bill_range)}"] * is_forecast, today],
        ),
        saving,
    ]
    for measure, counted in COUNTED.items():
        plan, now = (terms.value(each.expected.mean, measure) for each in (own.plan, own.today))
        lines = [*[f"likely {likely(own.plan, measure)}"] * is_forecast, f"{now} {own.as_today}"]
        tiles.append(Tile(f"{capitalised(counted)} served from storage", plan, lines))
    return tiles


def _against_the_log(own: Purchase) -> Section:
    heading, nodes = "How well the simulation matched the log", own.answer.checked.nodes
    if not (nodes and own.today.storage):
        cause = (
            "Today's storage was not given"
            if nodes
            else "The log does not say which requests were served from storage"
        )
        return Section(
            heading, [f"{cause}, so the simulation could not be checked against real caches."]
        )
    most = 100 * max(abs(each.difference) for each in nodes)
    verdict = (
        "The plan's figures may be as far off."
        if any(each.disagrees for each in nodes)
        else "That is a good match."
    )
    about = (
        "Today's storage was simulated on the log, and the share of requests that each site "
        f"served (its hits) was set beside what the log shows. They differ by at most {most:.1f} "
        "percentage points."
    )
    return Section(heading, [f"{about} {verdict}"], shown_checks(nodes, own.answer.terms))
