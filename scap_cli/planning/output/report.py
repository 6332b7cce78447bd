"""A plan's report and its figure."""

from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.output import sentences, summary
from scap_cli.planning.output.charts import bill_chart, budget_chart, site_count_chart, time_chart
from scap_cli.planning.output.forecast_sentences import assumptions, more_budget
from scap_cli.planning.output.loads import utilization_text
from scap_cli.planning.output.network_sections import load_sections, network_map
from scap_cli.planning.output.phrases import PRICE_TITLE, likely, measures_in_order
from scap_cli.planning.output.purchase import Purchase
from scap_cli.planning.output.purchase_report import purchase_report
from scap_cli.planning.output.purchase_tables import bills_side_by_side, shopping_list
from scap_cli.planning.studies.log_check import shown_checks
from scap_cli.planning.wording import COUNTED, capitalised, figure, without_flags
from scap_cli.report.page import Picture, Section, Tile, page
from scap_cli.report.style import house_style, render


def picture_files(answer: PlanAnswer) -> dict[str, bytes]:
    with house_style():
        purchase = Purchase.of(answer) if answer.keys.buys else None
        curve = bill_chart(purchase) if purchase else budget_chart(answer)
        files = {f"figure.{kind}": render(curve, kind) for kind in ("png", "svg")}
        svg = files["figure.svg"]
        report = purchase_report(purchase, svg) if purchase else _report(answer, svg)
        return files | {"report.html": report.encode()}


def _report(answer: PlanAnswer, curve: bytes) -> str:
    notes, compared = list(answer.results.expansion.remarks), summary.comparison(answer)
    kept = "Requests and bytes are the shares that are kept off the origin."
    if horizon := answer.found.horizon:
        notes += assumptions(answer, horizon)
        scored = (
            "the later part of the log" if answer.instance.later else "the last fifth of the log"
        )
        budgets = Picture("The same way of running the storage, at other budgets.", curve)
        over_time = Picture(
            "Each point is a twelfth of the requests scored. The range is for their mean.",
            render(time_chart(answer, horizon), "svg"),
        )
        sites, sort_keys = summary.sites(answer)
        about_sites = (
            f"These figures are from {scored}. A peak is the busiest hour. Click a heading to sort."
        )
        sections = [
            Section(
                "What more budget would buy",
                [*more_budget(answer, horizon)],
                pictures=[budgets],
            ),
            *_number_of_sites(answer),
            Section("Ways to run it", [f"All are expected figures. {kept}"], compared),
            Section("Forecast against delivered", pictures=[over_time]),
            Section("Where the storage goes", pictures=[network_map(answer)]),
            Section("Sites", [about_sites], sites, sort_keys=sort_keys),
        ]
    else:
        chart = Picture("The contents are fixed, and the best for the requests given.", curve)
        sections = [
            Section("Compared", [kept], compared, pictures=[chart, network_map(answer)]),
            *_number_of_sites(answer),
            Section("Storage by node", table=summary.allocation(answer)),
        ]
    if own := Purchase.of(answer):
        sections += [
            Section("What to buy", table=shopping_list(own)),
            Section("The bill", table=bills_side_by_side(own)),
        ]
    sections += load_sections(answer)
    if checks := answer.checked.nodes:
        about = "The hit ratios after the warm-up, of the requests that ask each cache first."
        sections.append(Section("Against the log", [about], shown_checks(checks, answer.terms)))
    lines = [sentences.purchase(answer), *without_flags(sentences.remarks(answer))]
    return page("Storage plan", lines, sections, notes, _tiles(answer))


def _tiles(answer: PlanAnswer) -> list[Tile]:
    """The headline figures, beginning with what the plan minimises."""
    found, terms, tiles = answer.found, answer.terms, []
    others = found.rivals | {"no storage": found.no_storage}
    if answer.keys.prices:
        prices = [f"{figure(each.price or 0)} with {name}" for name, each in others.items()]
        tiles.append(Tile(capitalised(PRICE_TITLE), figure(found.plan.price or 0), prices))
    for measure in measures_in_order(answer):
        shown = found.rivals if measure in COUNTED else others
        lines = [f"{terms.value(c.expected.mean, measure)} with {n}" for n, c in shown.items()]
        if found.horizon and found.plan.storage:
            lines.insert(0, f"likely {likely(found.plan, measure)}")
        value = terms.value(found.plan.expected.mean, measure)
        tiles.append(Tile(capitalised(terms.title(measure)), value, lines))
    if found.plan.utilization is not None:
        measured = {n: c.utilization for n, c in others.items() if c.utilization is not None}
        lines = [f"{utilization_text(share)} with {name}" for name, share in measured.items()]
        tiles.append(Tile("Highest utilization", utilization_text(found.plan.utilization), lines))
    if answer.is_least:
        tiles.insert(0, Tile("Storage", terms.amount(found.plan.total), []))
    is_share = answer.measure in COUNTED and not answer.keys.prices and not answer.is_least
    aim = f"{'Maximised' if is_share else 'Minimised'}: {tiles[0].label}"
    return [tiles[0]._replace(label=aim), *tiles[1:]]


def _number_of_sites(answer: PlanAnswer) -> list[Section]:
    if not answer.found.site_counts:
        return []
    caption = "Only the limit on the sites changes. Each is solved anew, so the sites may differ."
    chart = Picture(caption, render(site_count_chart(answer), "svg"))
    table = summary.by_site_count(answer)
    return [Section("Number of sites", table=table, pictures=[chart], ends_in_text=True)]
