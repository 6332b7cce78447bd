"""A plan's report and its figure."""

from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np

from scap_cli.base.amounts import duration_seconds, span_of_time
from scap_cli.base.arrays import Floats
from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.output import sentences, summary
from scap_cli.planning.output.charts import budget_chart, link_chart, site_count_chart, time_chart
from scap_cli.planning.output.layout import layout
from scap_cli.planning.output.load_sentences import scored_part
from scap_cli.planning.output.loads import shown_failures, shown_loads, utilization_text
from scap_cli.planning.studies.log_check import shown_checks
from scap_cli.planning.wording import COUNTED, capitalised, figure
from scap_cli.problems.load_keys import DEFAULT_SLOT
from scap_cli.report.network import draw_network
from scap_cli.report.page import Picture, Section, Tile, page
from scap_cli.report.style import house_style, render

_SHOWN_LINKS, _SHOWN_FAILURES = 12, 10


def picture_files(answer: PlanAnswer) -> dict[str, bytes]:
    with house_style():
        curve = budget_chart(answer)
        files = {f"figure.{kind}": render(curve, kind) for kind in ("png", "svg")}
        return files | {"report.html": _report(answer, files["figure.svg"]).encode()}


def _report(answer: PlanAnswer, curve: bytes) -> str:
    notes, compared = list(answer.results.expansion.remarks), summary.comparison(answer)
    kept = "Requests and bytes are the shares that are kept off the origin."
    if horizon := answer.found.horizon:
        notes += sentences.assumptions(answer, horizon)
        scored = "the later part of the log" if answer.instance.later else "the last backtest"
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
                [*sentences.more_budget(answer, horizon)],
                pictures=[budgets],
            ),
            *_number_of_sites(answer),
            Section("Ways to run it", [f"All are expected figures. {kept}"], compared),
            Section("Forecast against delivered", pictures=[over_time]),
            Section("Where the storage goes", pictures=[_map(answer)]),
            Section("Sites", [about_sites], sites, sort_keys=sort_keys),
        ]
    else:
        chart = Picture("The contents are fixed, and the best for the requests given.", curve)
        sections = [
            Section("Compared", [kept], compared, pictures=[chart, _map(answer)]),
            *_number_of_sites(answer),
            Section("Storage by node", table=summary.allocation(answer)),
        ]
    sections += _loads(answer)
    if checks := answer.checked.nodes:
        about = "The hit ratios after the warm-up, of the requests that ask each cache first."
        sections.append(Section("Against the log", [about], shown_checks(checks, answer.terms)))
    lines = [sentences.purchase(answer), *sentences.remarks(answer)]
    return page("Storage plan", lines, sections, notes, _tiles(answer))


def _tiles(answer: PlanAnswer) -> list[Tile]:
    """The headline figures, beginning with what the plan minimises."""
    found, terms, tiles = answer.found, answer.terms, []
    others = found.rivals | {"no storage": found.no_storage}
    if answer.keys.prices:
        prices = [f"{figure(each.price or 0)} with {name}" for name, each in others.items()]
        tiles.append(
            Tile(capitalised(sentences.PRICE_TITLE), figure(found.plan.price or 0), prices)
        )
    for measure in sentences.measures_in_order(answer):
        shown = found.rivals if measure in COUNTED else others
        lines = [f"{terms.value(c.expected.mean, measure)} with {n}" for n, c in shown.items()]
        if found.horizon and found.plan.storage:
            lines.insert(0, f"likely {sentences.likely(found.plan, measure)}")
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


def _map(answer: PlanAnswer) -> Picture:
    network, origin = answer.network, answer.origin
    storage = np.array([answer.found.plan.storage.get(name, 0.0) for name in network.names])
    links = network.source, network.target
    origins, utilization = answer.origins, _utilization_by_link(answer)
    drawn = draw_network(
        layout(network, origin), links, network.names, storage, origins, utilization
    )
    squares = "The squares are the origins." if len(origins) > 1 else "The square is the origin."
    caption = f"The area of a circle follows its node's storage. {squares}"
    if utilization is not None and np.isnan(utilization).any():
        caption += " Grey links have no capacity."
    return Picture(caption, render(drawn, "svg"))


def _utilization_by_link(answer: PlanAnswer) -> Floats | None:
    network, found = answer.network, np.full(len(answer.network.length), np.nan)
    for row in answer.details("links"):
        if row.get("utilization") is not None:
            source, target = (np.array([network.index[str(row[e])]]) for e in ("source", "target"))
            found[network.link_between(source, target)] = row["utilization"]
    return None if np.isnan(found).all() else found


def _loads(answer: PlanAnswer) -> list[Section]:
    """Sections whose tables have no rows are not shown."""
    tables, scored = answer.tables, scored_part(answer)
    slot = span_of_time(duration_seconds(answer.keys.slot or DEFAULT_SLOT))
    about = f"These are the plan's loads {scored}, in the busier direction of each link."
    if answer.instance.workload.log:
        about += f" A rate is a mean over {slot}."
    failing = (
        "Each failure is replayed alone, and lasts. The other caches hold what normal operation "
        "left in them. These are the worst, by the fullest link or node."
    )
    links = shown_loads(tables, "links", _SHOWN_LINKS)
    nodes = shown_loads(tables, "throughput", _SHOWN_LINKS)
    return [
        Section("Links", [about], links, list(_links_over_time(answer))),
        *[Section("What the nodes send", table=nodes)] * ("capacity" in nodes.columns),
        Section("Failures", [failing], shown_failures(tables, _SHOWN_FAILURES), ends_in_text=True),
    ]


def _links_over_time(answer: PlanAnswer) -> Iterator[Picture]:
    ends = itemgetter("source", "target")
    capacities = {frozenset(ends(row)): row["capacity_bps"] for row in answer.details("links")}
    for (source, target), rows in groupby(answer.details("busiest_links"), ends):
        if not (capacity := capacities[frozenset((source, target))]):
            continue
        chart = link_chart(list(rows), float(capacity), answer.keys.max_utilization)
        yield Picture(f"From {source} to {target}.", render(chart, "svg"))


def _number_of_sites(answer: PlanAnswer) -> list[Section]:
    if not answer.found.site_counts:
        return []
    caption = "Only the limit on the sites changes. Each is solved anew, so the sites may differ."
    chart = Picture(caption, render(site_count_chart(answer), "svg"))
    table = summary.by_site_count(answer)
    return [Section("Number of sites", table=table, pictures=[chart], ends_in_text=True)]
