"""A plan's purchase and its bill in tables, for people and as files."""

from collections import Counter
from collections.abc import Iterator

from scap_cli.model.growth import Growth
from scap_cli.planning.output.bills import bill_table, money, shown_bills
from scap_cli.planning.output.growth import date_text
from scap_cli.planning.output.loads import utilization_text
from scap_cli.planning.output.purchase import Purchase, by_site
from scap_cli.planning.result import Candidate, Stage
from scap_cli.report.tables import Row, Table, tidy_row
from scap_cli.simulation.bill import EGRESS, PURCHASE_COLUMNS, TRANSIT
from scap_cli.simulation.metrics import Measure

# What-if figures move one thing by this share.
_OFF_BY = 1 / 3


def shopping_list(own: Purchase) -> Table:
    """The dearest site first."""
    kinds = {kind.name: kind for kind in own.prices.servers}
    unit = f" ({own.prices.currency})" * bool(own.prices.currency)
    rows: list[Row] = [
        {
            "site": line.where,
            "buy": f"{line.quantity:,.0f} \u00d7 {line.item}",
            "storage": own.answer.terms.amount(line.quantity * kinds[line.item].storage),
            f"a month{unit}": money(line.monthly, "", cents=True),
            f"to buy{unit}": money(price, "")
            if (price := line.quantity * kinds[line.item].price)
            else "rented",
        }
        for line in own.dearest_first
    ]
    return Table(list(rows[0])[: 5 if own.purchase_price else 4] if rows else [], rows)


def bills_side_by_side(own: Purchase) -> Table:
    names = {"plan": "with the plan", "today": own.as_today}
    return shown_bills({names.get(n, n): b for n, b in own.bills.items()}, own.prices.currency)


def what_if(own: Purchase) -> Table:
    """The saving with the same servers, if one thing is a third off."""
    plan, today = own.plan.bill, own.today.bill
    traffic = today.traffic - plan.traffic
    saved = {
        "The amount of traffic": traffic,
        "The price of traffic from the origin": today.of(EGRESS) - plan.of(EGRESS),
        "The price of transit": today.of(TRANSIT) - plan.of(TRANSIT),
        "The prices of servers and sites": own.saving - traffic,
    }
    signs = {"is a third lower": -1, "is a third higher": 1}
    rows: list[Row] = [
        {
            "Monthly saving if this": name,
            **{
                title: own.money(own.saving + sign * _OFF_BY * part)
                for title, sign in signs.items()
            },
        }
        for name, part in saved.items()
        if abs(part) >= 0.01
    ]
    return Table(["Monthly saving if this", *signs], rows)


def _added(
    own: Purchase,
) -> Iterator[tuple[Stage, Counter[tuple[str, str]], Counter[tuple[str, str]]]]:
    """At each date, by node and server, all that is bought by then and what is new."""
    before = Counter[tuple[str, str]]()
    for stage in own.finance.stages or [own.last]:
        held = stage.plan.bill.server_counts
        yield stage, held, held - before
        before = held


def shown_dates(own: Purchase) -> Table:
    rows: list[Row] = []
    for stage, _, added in _added(own) if own.growth.at else ():
        row: Row = {
            "by": date_text(stage.growth),
            "traffic": f"{stage.growth.requests:.3g} \u00d7",
        }
        row |= {"bill with the plan": own.money(stage.plan.bill.total)}
        row |= {own.as_today: own.money(stage.today.bill.total)}
        if stage.today.utilization is not None:
            row["fullest link if it stays"] = utilization_text(stage.today.utilization)
        rows.append(row | {"add": by_site(added) or "nothing"})
    return Table(list(rows[0]) if rows else [], rows)


def purchase_files(own: Purchase) -> dict[str, Table]:
    """By name. With dates, ``count`` is all that is to be bought by then."""
    dated = ["at", "added"] * bool(own.growth.at)
    bought: list[Row] = [
        {
            "node": node,
            "server": server,
            "count": count,
            "at": stage.growth.at,
            "added": added[node, server],
        }
        for stage, held, added in _added(own)
        for (node, server), count in held.items()
    ]
    tables = {
        "bill": bill_table(own.bills),
        "purchase": Table([*PURCHASE_COLUMNS, *dated], bought),
    }
    if dated:
        rows = [
            _dated_row(s.growth, n, c)
            for s, _, _ in _added(own)
            for n, c in (("plan", s.plan), ("today", s.today))
        ]
        tables["growth"] = Table(list(rows[0]), rows)
    return tables


def _dated_row(growth: Growth, design: str, candidate: Candidate) -> Row:
    mean = candidate.expected.mean
    return tidy_row(
        {
            "design": design,
            "at": growth.at,
            "storage": candidate.total,
            "expected_monthly": candidate.bill.total,
            "hit_ratio": mean.offload(Measure.ORIGIN_REQUESTS),
            "byte_hit_ratio": mean.offload(Measure.ORIGIN_BYTES),
            "max_utilization": candidate.utilization,
        }
    )
