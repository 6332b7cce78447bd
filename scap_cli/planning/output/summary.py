"""A plan in small tables, for the terminal, a notebook and the page alike."""

import math
from collections.abc import Callable
from functools import partial
from operator import attrgetter, methodcaller

from scap_cli.errors import printable
from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.output.bills import money
from scap_cli.planning.output.loads import shown_failures, shown_loads, utilization_text
from scap_cli.planning.output.purchase import Purchase
from scap_cli.planning.output.purchase_tables import bills_side_by_side, shopping_list, shown_dates
from scap_cli.planning.output.sentences import findings
from scap_cli.planning.result import Candidate
from scap_cli.planning.studies.log_check import shown_checks
from scap_cli.planning.wording import COUNTED, figure, percent
from scap_cli.report.tables import Row, Table
from scap_cli.report.terminal import aligned
from scap_cli.simulation.metrics import Metrics

_SHOWN_NODES, _SHOWN_CHOICES, _SHOWN_SITES, _SHOWN_LINKS = 10, 6, 5, 5


def text(answer: PlanAnswer, width: float = math.inf) -> str:
    """The sentences and the tables, for a terminal of this width."""
    sentences = "".join(f"{printable(line)}\n" for line in findings(answer))
    choices, nodes = comparison(answer), allocation(answer)
    blocks = [sentences, *(aligned(t, width) for t in _of_the_purchase(answer).values() if t.rows)]
    blocks.append(aligned(Table(choices.columns, choices.rows[:_SHOWN_CHOICES]), width))
    if nodes.rows:
        blocks.append(aligned(Table(nodes.columns, nodes.rows[:_SHOWN_NODES]), width))
    if len(nodes.rows) > _SHOWN_NODES:
        blocks[-1] += f"... and {len(nodes.rows) - _SHOWN_NODES:,} more in allocation.csv\n"
    if answer.found.plan.utilization is not None:
        blocks.append(aligned(shown_loads(answer.tables, "links", _SHOWN_LINKS), width))
    if (failures := shown_failures(answer.tables)).rows:
        blocks.append(aligned(failures, width))
    if answer.found.site_counts:
        blocks.append(aligned(by_site_count(answer, _SHOWN_SITES), width))
    if checks := answer.checked.nodes[:_SHOWN_NODES]:
        blocks.append(aligned(shown_checks(checks, answer.terms), width))
    return "\n".join(blocks)


def tables(answer: PlanAnswer) -> dict[str, Table]:
    """By heading."""
    return _of_the_purchase(answer) | {
        "Ways to run it" if answer.found.horizon else "Compared": comparison(answer),
        "Storage by node": allocation(answer),
        "Links": shown_loads(answer.tables, "links"),
        "Failures": shown_failures(answer.tables),
        "Number of sites": by_site_count(answer),
        "Against the log": shown_checks(answer.checked.nodes, answer.terms),
    }


def _of_the_purchase(answer: PlanAnswer) -> dict[str, Table]:
    if (own := Purchase.of(answer)) is None:
        return {}
    return {
        "What to buy": shopping_list(own),
        "The bill": bills_side_by_side(own),
        "Growth": shown_dates(own),
    }


def _cells(answer: PlanAnswer, metrics: Metrics, prefix: str = "") -> Row:
    return {
        prefix + (f"{COUNTED[m]} kept" if m in COUNTED else "distance"): answer.terms.value(
            metrics, m
        )
        for m in answer.terms.measures
        if not math.isnan(metrics[m])
    }


def _figures(answer: PlanAnswer, candidate: Candidate) -> Row:
    row = _cells(answer, candidate.expected.mean)
    if answer.keys.buys:
        return row | {"monthly bill": money(candidate.bill.total, "", cents=True)}
    if candidate.expected_utilization is not None:
        row["peak with margin"] = utilization_text(candidate.expected_utilization)
    elif candidate.utilization is not None and not answer.found.horizon:
        row["utilization"] = utilization_text(candidate.utilization)
    return row if candidate.price is None else row | {"price": figure(candidate.price)}


def comparison(answer: PlanAnswer) -> Table:
    """The plan, then the other strategies or, in hindsight, the other splits, from the best on."""
    found, rows = answer.found, list[Row]()
    cost = attrgetter("total") if answer.is_least else methodcaller("cost", answer.measure)
    cost = attrgetter("bill.total") if answer.keys.buys else cost
    labels = set[str]()
    for each in sorted(
        found.alternatives,
        key=lambda c: (c.label != found.plan.label, c.name != found.plan.name, cost(c)),
    ):
        if each.label in labels:  # the same way of running, with contents for another measure
            continue
        labels.add(each.label)
        row: Row = {
            "choice": f"plan: {each.label}" if each.label == found.plan.label else each.label
        }
        row |= {"storage": answer.terms.amount(each.total)} | _figures(answer, each)
        if each.delivered and not found.horizon:
            row |= _cells(answer, each.delivered, "later ")
        rows.append(row)
    return Table(list(rows[0]), rows)


def allocation(answer: PlanAnswer) -> Table:
    """The nodes that get storage or have some, largest first."""
    plan, amount = answer.found.plan, answer.terms.amount
    current = answer.found.current.storage if answer.found.current else {}
    rows: list[Row] = [
        {
            "node": node,
            "storage": amount(size := plan.storage.get(node, 0)),
            "share": percent(size / (plan.total or 1)),
            "today": amount(current.get(node, 0)),
        }
        for node in dict.fromkeys([*plan.storage, *current])
    ]
    return Table(["node", "storage", "share", *["today"] * bool(current)], rows)


def by_site_count(answer: PlanAnswer, most_names: int | None = None) -> Table:
    """A row for each limit on the sites, with those that are chosen, the largest first."""
    rows, as_planned = list[Row](), answer.found.horizon or not answer.found.plan.name.policy
    title = "sites" if as_planned else "sites of the static optimum"
    for count, each in answer.found.site_counts.items():
        is_plan = count == answer.keys.max_sites and title == "sites"
        row: Row = {title: f"plan: {count}" if is_plan else str(count)}
        names = list(each.storage)[:most_names]
        further = f" and {len(each.storage) - len(names)} more" * (len(names) < len(each.storage))
        rows.append(
            row | _figures(answer, each) | {"chosen": (", ".join(names) or "none") + further}
        )
    return Table(list(rows[0]) if rows else [], rows)


def sites(answer: PlanAnswer) -> tuple[Table, list[Row]]:
    """The sites that have storage or requests, largest first, and the values to sort them by."""
    terms, storage = answer.terms, answer.found.plan.storage
    current = answer.found.current.storage if answer.found.current else {}
    shown: dict[str, Callable[[float], str]] = {
        "storage": terms.amount,
        "today": terms.amount,
        "requests served": partial(percent, decimals=0),
        "95% within distance": figure,
        "peak from upstream": lambda rate: (
            f"{terms.amount(rate) if terms.sized else figure(rate)}/s"
        ),
    }
    keys: list[Row] = []
    for row in sorted(answer.details("sites"), key=lambda r: -storage.get(str(r["node"]), 0)):
        amounts = [each.get(str(row["node"]), 0) for each in (storage, current)]
        values = [*amounts, row["hit_ratio"], row["p95_distance"], row["peak_upstream"]]
        if row["requests"] or any(amounts):
            keys.append({"site": row["node"]} | dict(zip(shown, values, strict=True)))
    rows: list[Row] = [
        {c: v if v is None or isinstance(v, str) else shown[c](v) for c, v in row.items()}
        for row in keys
    ]
    return Table(["site", *(c for c in shown if current or c != "today")], rows), keys
