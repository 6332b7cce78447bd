"""Bills in words and short tables, for a plan and a replay alike."""

from collections.abc import Mapping

from scap_cli.report.tables import Row, Table, tidy_row
from scap_cli.simulation.bill import EGRESS, SITE, TRANSIT, Bill, Line

# From this amount on, a sentence leaves out the cents.
_WHOLE = 100
ITEM_TITLES = {SITE: "Sites", EGRESS: "Traffic from the origin", TRANSIT: "Transit on links"}


def money(amount: float, currency: str, cents: bool = False) -> str:
    decimals = 2 if cents or abs(amount) < _WHOLE else 0
    return f"{currency} {amount:z,.{decimals}f}".strip()


def bill_title(currency: str) -> str:
    return f"Monthly bill ({currency})" if currency else "Monthly bill"


def bill_parts(bills: Mapping[str, Bill]) -> dict[str, dict[str, float]]:
    """By kind of item and then by design, leaving out the kinds that cost none of them anything."""
    parts = {"Servers": {n: sum(line.monthly for line in b.servers) for n, b in bills.items()}}
    for item, title in ITEM_TITLES.items():
        parts[title] = {name: each.of(item) for name, each in bills.items()}
    return {title: own for title, own in parts.items() if any(own.values())}


def shown_bills(bills: Mapping[str, Bill], currency: str) -> Table:
    """A column for each, to the cent."""
    parts = bill_parts(bills) | {"Total": {name: each.total for name, each in bills.items()}}
    title = bill_title(currency)
    rows: list[Row] = [
        {title: part, **{name: money(amount, "", cents=True) for name, amount in own.items()}}
        for part, own in parts.items()
    ]
    return Table([title, *bills], rows)


def bill_table(bills: Mapping[str, Bill]) -> Table:
    """As ``bill.csv``."""
    rows = [
        tidy_row({"design": name, **line._asdict()})
        for name, each in bills.items()
        for line in each.lines
    ]
    return Table(["design", *Line._fields], rows)
