"""The links' own prices for transit."""

from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.io.money import split_money
from scap_cli.io.table import Table

COLUMN = "transit"


def listed_transit(links: Table) -> Floats:
    """By row, for a bit/s and a month, or NaN if it has none. A plain number is for a Mbit/s."""
    digits, per = [], []
    for row, cell in enumerate(links.cells[COLUMN]):
        try:
            money = split_money(cell or "0", "rate")
        except ValueError as error:
            raise links.error(row, f"{COLUMN} {error}") from None
        digits.append(money.digits if cell else "")
        per.append(money.per)
    return np.asarray(replace(links, cells={COLUMN: digits}).numbers(COLUMN, optional=True) / per)
