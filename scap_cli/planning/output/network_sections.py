"""The map, the links and the failures in a report."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from operator import itemgetter

import numpy as np

from scap_cli.base.amounts import duration_seconds, span_of_time
from scap_cli.base.arrays import Floats
from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.output.charts import link_chart
from scap_cli.planning.output.layout import layout
from scap_cli.planning.output.load_sentences import scored_part
from scap_cli.planning.output.loads import shown_failures, shown_loads
from scap_cli.problems.load_keys import DEFAULT_SLOT
from scap_cli.report.network import draw_network
from scap_cli.report.page import Picture, Section
from scap_cli.report.style import render

_SHOWN_LINKS, _SHOWN_FAILURES = 12, 10


def network_map(answer: PlanAnswer) -> Picture:
    network, origin = answer.network, answer.origin
    storage = np.array([answer.found.plan.storage.get(name, 0.0) for name in network.names])
    links = network.source, network.target
    origins, utilization = answer.origins, _utilization_by_link(answer)
    drawn = draw_network(
        layout(network, origin), links, network.names, storage, origins, utilization
    )
    squares = "The squares are the origins." if len(origins) > 1 else "The square is the origin."
    caption = f"The area of a circle follows its node's storage. {squares}"
    if network.position is None:
        caption += " The layout is schematic."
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


def load_sections(answer: PlanAnswer, sentences: Sequence[str] = ()) -> list[Section]:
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
        Section("Links", [about, *sentences], links, list(_links_over_time(answer))),
        *[Section("What the nodes send", table=nodes)] * ("capacity" in nodes.columns),
        Section("Failures", [failing], shown_failures(tables, _SHOWN_FAILURES)),
    ]


def _links_over_time(answer: PlanAnswer) -> Iterator[Picture]:
    ends = itemgetter("source", "target")
    capacities = {frozenset(ends(row)): row["capacity_bps"] for row in answer.details("links")}
    for (source, target), rows in groupby(answer.details("busiest_links"), ends):
        if not (capacity := capacities[frozenset((source, target))]):
            continue
        chart = link_chart(list(rows), float(capacity), answer.keys.max_utilization)
        yield Picture(f"From {source} to {target}.", render(chart, "svg"))
