"""The links' own prices for transit."""

import re
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.io.money import split_money
from scap_cli.io.table import Table

# A heading may say what plain numbers are for, as "Transit (USD/Mbps)" does.
_COLUMN = re.compile(r"transit(?:_?price)?(?:.*(?:/|per_?)m(?:bps|bit/s).*)?")


def transit_column(columns: Iterable[str]) -> str | None:
    return min(filter(_COLUMN.fullmatch, columns), default=None)


def listed_transit(links: Table, column: str) -> tuple[Floats, frozenset[str]]:
    """By row, for a bit/s and a month, or NaN if it has none; and the currencies that are named."""
    digits, per, currencies = [], [], set[str | None]()
    for row, cell in enumerate(links.cells[column]):
        try:
            money = split_money(cell or "0", "rate")
        except ValueError as error:
            raise links.error(row, f"{column} {error}") from None
        digits.append(money.digits if cell else "")
        per.append(money.per)
        currencies.add(money.currency)
    prices = replace(links, cells={column: digits}).numbers(column, optional=True) / per
    return np.asarray(prices), frozenset(filter(None, currencies))
