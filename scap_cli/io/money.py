"""Prices as people write them: ``$0.05/GB``, ``20 per TB``, ``0,40 EUR/Mbps`` or ``14,400``."""

import re
from typing import Literal, NamedTuple

from scap_cli.base.amounts import UNITS, split_rate
from scap_cli.errors import quote
from scap_cli.io.cells import read_number

# The currencies that each sign may stand for. The first counts if nothing names one.
SIGNS = {
    "$": ("USD", "CAD", "AUD", "NZD", "SGD", "HKD", "MXN", "ARS", "CLP", "COP", "TWD"),
    "US$": ("USD",),
    "R$": ("BRL",),
    "\u20ac": ("EUR",),
    "\u00a3": ("GBP",),
    "\u00a5": ("JPY", "CNY"),
    "\u20b9": ("INR",),
}
# Amounts in these are written with a decimal point, so that 14,400 and 0.125 are clear.
_WITH_A_POINT = {"USD", "GBP", "AUD", "NZD", "SGD", "HKD", "JPY", "CNY", "INR", "CHF"}
_CURRENCY = "|".join([*map(re.escape, SIGNS), "[A-Z]{3}"])
_MONEY = re.compile(
    rf"({_CURRENCY})?\s*(-?[0-9.,](?:[-+0-9.,eE_'\u2019\s]*[0-9.])?)\s*({_CURRENCY})?"
)
_PER, _MONTHS = re.compile(r"\s*/\s*(?!s\b)|\s+(?:per|a)\s+"), {"mo", "month", "mon", "m"}
_EXAMPLES = {None: "300", "bytes": "0.05/GB", "rate": "0.40/Mbps"}

Quantity = Literal["bytes", "rate"] | None


class Money(NamedTuple):
    """The parts of a price's text. ``per`` is the bytes, or the bits a second, that it is for."""

    digits: str
    currency: str | None
    per: float


def split_money(text: str, quantity: Quantity) -> Money:
    """A price for a rate without any unit is for a Mbit/s. Raises ``ValueError``."""
    amount, *written = _PER.split(text.strip())
    units = [unit for unit in written if unit.lower() not in _MONTHS]
    match, per = _MONEY.fullmatch(amount), {None: 1.0, "bytes": None, "rate": 1e6}[quantity]
    if units or (written and quantity):  # a price for a month alone is none for a rate
        per = _size_of(units[0], quantity) if len(units) == 1 else None
    if not match or per is None or (match[1] and match[3]):
        raise ValueError(f"{quote(text)} is not such a price. Write {_EXAMPLES[quantity]}, say.")
    return Money(match[2], match[1] or match[3], per)


def _size_of(unit: str, quantity: Quantity) -> float | None:
    if quantity == "bytes":
        return (
            None if re.fullmatch("[kKMGTP]b", unit) else UNITS.get(unit.lower())
        )  # those are bits
    try:
        return split_rate(f"1{unit}")[1] if quantity and unit else None
    except ValueError:
        return None


def currency_of(written: str) -> str:
    """The code for a sign or a code."""
    return SIGNS[written][0] if written in SIGNS else written


def is_in(currency: str, written: str) -> bool:
    """Whether a sign or a code can stand for this currency."""
    return currency in SIGNS.get(written, [written])


def read_amount(digits: str, currency: str, decimal: str | None) -> float:
    """A number in either convention. Raises ``ValueError`` if it could be two."""
    marks = [decimal] if decimal else ["point", "comma"]
    values = [value for mark in marks if (value := read_number(digits, mark)) is not None]
    if not values:
        raise ValueError(f"{quote(digits)} is not a number. Write 1200.50, say.")
    if values[0] != values[-1] and currency not in _WITH_A_POINT:
        raise ValueError(
            f"{quote(digits)} could be {values[0]:g} or {values[-1]:g}. Write it without a mark "
            "for thousands and with other than three decimals, or give --decimal."
        )
    if not 0 <= values[0] <= 1e30:
        raise ValueError(f"{quote(digits)} is out of range. Use 0 to 1e30.")
    return values[0]
