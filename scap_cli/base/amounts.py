"""Amounts of storage: a number, bytes with a unit, or a share of the catalogue; spans of time."""

import math
import re
import string
from datetime import UTC, datetime
from decimal import Decimal

from scap_cli.errors import InputError, quote

UNITS = {"b": 1} | {
    f"{prefix}{infix}b": base**power
    for power, prefix in enumerate("kmgtp", start=1)
    for infix, base in (("", 1000), ("i", 1024))
}
NUMBER = r"[-+]?(?:[0-9]+(?:_[0-9]+)*(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
# Bits a second. A capital B before a small letter or a slash would mean bytes, and does not fit.
_RATE_UNIT = re.compile(r"(?i:([kmgt]?))(?:bps|BPS|b/s|(?i:bits?(?:/s(?:ec)?|ps)?|be))?")
_AMOUNT = re.compile(rf"({NUMBER})\s*(%|[A-Za-z]*)")
_SPAN = re.compile(r"([0-9]+(?:\.[0-9]+)?) ?([A-Za-z]+) ?")
DAY = 86400
_SPANS = ((DAY, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds"))
# As in nginx, whose M is a month and so is not taken for a minute.
_SECONDS = {"ms": 1e-3, "s": 1, "m": 60, "min": 60, "h": 3600, "d": DAY, "w": 7 * DAY}
_SECONDS |= {"mo": 30 * DAY, "y": 365 * DAY}
_EARLIEST_DATE, _LATEST_DATE = 1e8, 1e10


def split_amount(text: str) -> tuple[Decimal, str]:
    """The number and lower-case unit of ``500GB``, ``10%`` or ``42``. Raises ``ValueError``."""
    match = _AMOUNT.fullmatch(text.strip())
    if not match or match[2].lower() not in {"", "%", *UNITS} or float(match[1]) > 1e30:
        raise ValueError(f"{quote(text)} is not an amount. Write 1000, 500GB, 2TiB or 10%.")
    if Decimal(match[1]) < 0:
        raise ValueError(f"{quote(text)} is negative. Use 0 or more.")
    return Decimal(match[1]), match[2].lower()


def resolve_amount(amount: float | str, catalogue: float, sized: bool, key: str) -> float:
    """An amount in the objects' own unit: whole slots, unless the objects are ``sized``."""
    number, unit = split_amount(str(amount))
    if unit == "%":
        share = number * Decimal(str(catalogue)) / 100
        return float(share if sized else math.floor(share))
    if unit and not sized:
        raise InputError(
            f"{quote(amount)} is in bytes, but the objects have no sizes. "
            "Give sizes under 'objects', or a number of objects here.",
            key=key,
        )
    if not sized and number != int(number):
        raise InputError(f"{amount} is not a whole number of objects. Round it.", key=key)
    return float(number * UNITS.get(unit, 1))


def whole_bytes(amount: float | str) -> int:
    """An amount that is no share."""
    return int(resolve_amount(amount, 0, True, ""))


def split_price(text: str) -> tuple[float, int]:
    """The number in ``0.02/GB`` and the bytes that it is for, 0 if none. Raises ``ValueError``."""
    number, slash, unit = (part.strip().lower() for part in text.partition("/"))
    if not re.fullmatch(NUMBER, number) or (slash and unit not in UNITS):
        raise ValueError(f"{quote(text)} is not a price. Write 3 or 0.02/GB.")
    if not 0 <= float(number) <= 1e30:
        raise ValueError(f"{quote(text)} is out of range. Use 0 to 1e30.")
    return float(number), UNITS.get(unit, 0)


def split_rate(text: str) -> tuple[str, int]:
    """The digits of ``10Gbps`` or ``400 Mbit/s``, and the bits a second of its unit.

    Raises ``ValueError``.
    """
    digits = text.strip().rstrip(f"{string.ascii_letters}/")
    unit = _RATE_UNIT.fullmatch(text.strip()[len(digits) :])
    if not (unit and re.search("[0-9]$", digits.rstrip(" .\u00a0\u202f"))):
        raise ValueError(f"{quote(text)} is not a rate in bits. Write 10Gbps or 400Mbps.")
    return digits.strip(), 1000 ** " kmgt".index(unit[1].lower() or " ")


def duration_seconds(written: float | str) -> float:
    """The seconds in ``10m``, ``1d``, ``1h30m`` or a plain number. Raises ``ValueError``."""
    text = str(written).strip()
    parts = [(text, "s")] if re.fullmatch(NUMBER, text) else _SPAN.findall(text)
    whole = len(text) < 100 and (re.fullmatch(NUMBER, text) or not _SPAN.sub("", text))
    if not (whole and parts and all(unit in _SECONDS for _, unit in parts)):
        raise ValueError(
            f"{quote(text)} is not a span of time. Write 90s, 10m, 6h, 1d, 2w, 3mo or 1y."
        )
    seconds = sum(float(number) * _SECONDS[unit] for number, unit in parts)
    if not 0 < seconds <= 1e30:
        raise ValueError(f"{quote(text)} is out of range. Use a span above 0.")
    return seconds


def window_seconds(text: str) -> tuple[float, float]:
    """The seconds after midnight of both ends of ``02:00-06:30``. Raises ``ValueError``."""
    match = re.fullmatch(
        r"([0-9]{1,5}):([0-5][0-9]) ?[-\u2013] ?([0-9]{1,5}):([0-5][0-9])", text.strip()
    )
    if not match:
        raise ValueError(f"{quote(text)} is not a window of time. Write 02:00-06:00, in UTC.")
    hours, minutes, last_hours, last_minutes = map(int, match.groups())
    return 3600.0 * hours + 60 * minutes, 3600.0 * last_hours + 60 * last_minutes


def byte_scale(count: float) -> tuple[float, str]:
    """The decimal unit that suits so many bytes: its size and its name."""
    power = min(5, int(math.log10(max(count, 1) * 1.00005) // 3))
    return 1000.0**power, ("bytes", "kB", "MB", "GB", "TB", "PB")[power]


def byte_text(count: float) -> str:
    scale, unit = byte_scale(count)
    return f"{count / scale:.4g} {unit}"


def rate_scale(bits: float) -> tuple[float, str]:
    """The unit that suits so many bits a second: its size and its name."""
    scale, unit = byte_scale(bits * 1.0005)  # so that 999.9 is not rounded to four digits
    return scale, f"{unit[0] if scale > 1 else ''}bit/s"


def rate_text(bits: float) -> str:
    scale, unit = rate_scale(bits)
    return f"{bits / scale:.3g} {unit}"


def as_date(time: float | str) -> datetime | None:
    """A table's time is ISO 8601 or seconds, which from 1973 to 2286 are taken for a date."""
    if isinstance(time, str):
        return datetime.fromisoformat(time)
    return datetime.fromtimestamp(time, UTC) if _EARLIEST_DATE < time < _LATEST_DATE else None


def time_text(time: float | str) -> str:
    if date := as_date(time):
        return re.sub(r"(:00)?\+00:00$", " UTC", date.isoformat(" "))
    return f"{time:.15g} s"


def span_of_time(seconds: float) -> str:
    length, unit = next((each for each in _SPANS if seconds >= 2 * each[0]), _SPANS[-1])
    count = seconds / length
    return f"{count:,.0f} {unit}" if count >= 10 else f"{count:.2g} {unit}"
