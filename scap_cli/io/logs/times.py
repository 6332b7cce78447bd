"""Times as logs and spreadsheets write them, as seconds since 1970 in UTC."""

import re
import zoneinfo
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from functools import lru_cache

import numpy as np
import polars as pl

from scap_cli.base.amounts import DAY

# Forms that Polars parses by itself, which is many times as fast. They serve nearly every server.
_QUICK_FORMS = {
    r"\d\d/\w{3}/\d{4}:\S+ [-+]\d{4}": "%d/%b/%Y:%H:%M:%S%.f %z",
    r"\d\d/\w{3}/\d{4}:[\d:.]+": "%d/%b/%Y:%H:%M:%S%.f",
    r"\d{4}-\d\d-\d\dT[\d:.]+Z": "%Y-%m-%dT%H:%M:%S%.fZ",
    r"\d{4}-\d\d-\d\dT[\d:.]+[-+][\d:]+": "%Y-%m-%dT%H:%M:%S%.f%#z",
    r"\d{4}-\d\d-\d\dT[\d:.]+": "%Y-%m-%dT%H:%M:%S%.f",
    r"\d{4}-\d\d-\d\d [\d:.]+[-+][\d:]+": "%Y-%m-%d %H:%M:%S%.f%#z",
    r"\d{4}-\d\d-\d\d [\d:.]+": "%Y-%m-%d %H:%M:%S%.f",
}
_PARTS = (
    r"^\[?(?P<day>.*?)(?:(?:[T:_,.\s]|at)+(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])"
    r"(?::(?P<second>[0-6][0-9](?:[.,][0-9]+)?))?\s*(?P<half>[AaPp]\.?[Mm]\b\.?)?\s*(?P<zone>.*?))?\]?$"
)
_NAMED_MONTHS = ("%d {} %Y", "{} %d %Y", "%Y {} %d", "%d {} %y")
_DAY_FORMS = ("%Y %m %d", *(form.format(month) for form in _NAMED_MONTHS for month in ("%b", "%B")))
_WEEKDAY = re.compile(r"(?i)^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+")
# A date whose first two numbers are the day and the month, in an order that is not told.
_EITHER_ORDER = r"^\[?([0-9]{1,2})(?:/([0-9]{1,2})/[0-9]{2}|-([0-9]{1,2})-[0-9]{4})"
_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])([0-9]{1,2}):?([0-9]{2})?(?: \(?[A-Za-z ]+\)?)?")
# Hours east of UTC. CST, IST and BST are left out, because each names several zones.
_ZONES = {"": 0, "Z": 0, "UT": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2}
_ZONES |= {"EET": 2, "EEST": 3, "MSK": 3, "HKT": 8, "SGT": 8, "JST": 9, "KST": 9, "AEST": 10}
_ZONES |= {"AEDT": 11, "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8}
# In any unit, a time since 1970 lies between these many seconds: 1973 and 2286.
_EARLIEST, _LATEST = 1e8, 1e10
# A spreadsheet counts days since 1899-12-30. These are 1970, and the years 2000 to 2050.
_SERIAL_EPOCH, _SERIAL_DAYS = 25569, (36526, 55153)
# A day's number, and the time of day as a fraction or as a clock.
_SERIAL = (
    r"^([0-9]+(?:\.[0-9]+)?)(?: (?:(0(?:\.[0-9]+)?)|([0-9]{1,2}):([0-9]{2})(?::([0-9.]+))?))?$"
)
_COMPACT = r"(?:19|20)[0-9]{2}[01][0-9][0-3][0-9][0-2][0-9][0-5][0-9][0-5][0-9]"


@dataclass(frozen=True)
class Clock:
    """How one file writes its times.

    A number counts ``per_second`` to a second. It is a ``calendar`` time, or counts from the start
    of a trace. ``dates`` is day-first or month-first if that is known, and serial if a number
    counts a spreadsheet's days.
    """

    per_second: float = 1.0
    calendar: bool = True
    dates: str | None = None
    decimal: str = "point"
    numeric: bool = False

    @classmethod
    def of(cls, sample: list[str], dates: str | None, decimal: str) -> "Clock":
        texts = [text for text in sample if text not in ("", "-")]
        numbers = sorted(_numbers(pl.Series(texts, dtype=pl.String), decimal).drop_nulls())
        if 2 * len(numbers) <= len(texts) or all(re.fullmatch(_COMPACT, text) for text in texts):
            return cls(dates=dates, decimal=decimal)
        if dates == "serial":
            return cls(dates=dates, decimal=decimal)
        middle = numbers[len(numbers) // 2]
        units = [unit for unit in (1.0, 1e3, 1e6, 1e9) if _EARLIEST <= middle / unit < _LATEST]
        return cls(units[0] if units else 1.0, bool(units), dates, decimal, numeric=True)

    def seconds(self, texts: pl.Series) -> pl.Series:
        """Null where a time is missing or cannot be read."""
        numbers = self._from_serial if self.dates == "serial" else self._from_numbers
        steps = [numbers, _from_quick_form, self._from_parts]
        if not self.numeric and self.dates != "serial":
            steps = [*steps[1:], steps[0]]
        seconds = steps[0](texts)
        for step in steps[1:]:
            if seconds.null_count() > texts.null_count():
                unread = (seconds.is_null() & texts.is_not_null()).arg_true()
                seconds = seconds.scatter(unread, step(texts.gather(unread)))
        return seconds

    def _from_numbers(self, texts: pl.Series) -> pl.Series:
        numbers = _numbers(texts, self.decimal)
        return numbers if self.per_second == 1 else _divided(numbers, self.per_second)

    def _from_serial(self, texts: pl.Series) -> pl.Series:
        """To the millisecond, which is all that a spreadsheet's fifteen digits hold."""
        parts = texts.str.replace_all(",", ".").str.extract_groups(_SERIAL).struct.unnest()
        days, *rest = parts.cast(pl.Float64, strict=False).to_numpy().T
        seconds = (days - _SERIAL_EPOCH) * DAY + np.array([DAY, 3600, 60, 1]) @ np.nan_to_num(rest)
        return pl.Series(np.round(seconds, 3), nan_to_null=True)

    def _from_parts(self, texts: pl.Series) -> pl.Series:
        """Python reads each distinct hour, of which there are few. Polars adds the rest."""
        distinct = texts.unique()
        parts = distinct.str.strip_chars().str.extract_groups(_PARTS).struct.unnest()
        hour = ["day", "hour", "half", "zone"]
        parts = parts.with_columns(pl.col(hour).fill_null(""))
        hours = parts.select(hour).unique()
        starts = pl.Series([_hour(*row, self.dates) for row in hours.rows()], dtype=pl.Float64)
        seconds = parts.join(hours.with_columns(start=starts), hour, "left", maintain_order="left")
        second = pl.col("second").str.replace(",", ".").cast(pl.Float64).fill_null(0)
        minute = pl.col("minute").cast(pl.Float64).fill_null(0)
        values = seconds.select(pl.col("start") + 60 * minute + second).to_series()
        return texts.replace_strict(distinct, values, return_dtype=pl.Float64)


def _divided(counts: pl.Series, per_second: float) -> pl.Series:
    """Polars would multiply by the reciprocal, and so miss whole seconds by a last bit."""
    return pl.Series(counts.to_numpy() / per_second, nan_to_null=True)


def _numbers(texts: pl.Series, decimal: str) -> pl.Series:
    if decimal == "comma":
        texts = texts.str.replace(",", ".", literal=True)
    numbers = texts.cast(pl.Float64, strict=False)
    finite = numbers.is_finite()
    return numbers if finite.all() else numbers.set(~finite.fill_null(True), None)


def _from_quick_form(texts: pl.Series) -> pl.Series:
    first = next(iter(texts.drop_nulls().head(1)), "")[:100]
    for shape, form in _QUICK_FORMS.items():
        if re.fullmatch(shape, first):
            moments = texts.str.to_datetime(form, time_unit="us", strict=False)
            return _divided(moments.dt.epoch("us"), 1e6)
    return pl.Series(dtype=pl.Float64).extend_constant(None, len(texts))


def serial_or_seconds(sample: list[str], is_a_date: bool, decimal: str) -> str | None:
    """What numbers are that could count a spreadsheet's days, or a trace's seconds; else None.

    A trace has at most three decimals, or else six or nine. Days have as many as there is room
    for, and fall on whole seconds. ``is_a_date`` says that the field is called so.
    """
    texts = pl.Series([text for text in sample if text not in ("", "-")], dtype=pl.String)
    numbers = _numbers(texts, decimal).drop_nulls()
    if 2 * len(numbers) <= len(texts) or not numbers.is_between(*_SERIAL_DAYS).all():
        return None
    decimals = max(len(re.split("[.,]", f"{text}.")[1]) for text in texts)
    seconds = numbers.to_numpy() * DAY
    is_on_seconds = bool(np.all(np.abs(seconds - np.rint(seconds)) <= DAY * 10.0**-decimals))
    is_serial = decimals > 3 and (decimals not in (6, 9) or is_on_seconds)
    return "serial" if is_serial or is_a_date else "seconds"


def date_order(texts: pl.Series) -> str | None:
    """The order that one of these dates settles, as 13/06/2026 does; "open" if none does.

    None if no date leaves a doubt.
    """
    numbers = texts.str.extract_groups(_EITHER_ORDER).struct.unnest().cast(pl.Int32)
    first, second = numbers.to_series(0), numbers.to_series(1).fill_null(numbers.to_series(2))
    if (first > 12).any():
        return "day-first"
    if (second > 12).any():
        return "month-first"
    return "open" if (first != second).any() else None


def why_unreadable(text: str) -> str:
    """The cause and the remedy for a time that could not be read."""
    if date_order(pl.Series([text])) == "open":
        return (
            "may start with the day or the month. Set 'dates' (--dates) to day-first or month-first"
        )
    return "is in no known form. Write times as 2026-06-13 10:00:00, with any zone as +02:00"


@lru_cache(maxsize=4096)
def _hour(day: str, hour: str, half: str, zone: str, dates: str | None) -> float | None:
    """The start of an hour. ``half`` is AM or PM."""
    if year := re.fullmatch(r"(?:(\S+) )?([0-9]{4})", zone):  # Thu May 28 20:26:40 UTC 2026
        day, zone = f"{day} {year[2]}", year[1] or ""
    start, hours = _day(day, dates), int(hour or 0)
    if half:
        hours = hours % 12 + (12 if half[0] in "Pp" else 0)
    if start is None or hours > 24 or (where := start.tzinfo or _zone(zone)) is None:
        return None
    with suppress(ValueError, OverflowError):
        return (start + timedelta(hours=hours)).replace(tzinfo=where).timestamp()
    return None


def _day(text: str, dates: str | None) -> datetime | None:
    if len(text) > 40:
        return None
    with suppress(ValueError):
        if re.fullmatch(_COMPACT, text):
            return datetime.strptime(text, "%Y%m%d%H%M%S")
        return datetime.fromisoformat(text)
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", _WEEKDAY.sub("", text)))
    forms = list(_DAY_FORMS)
    if re.match(r"\d\d?\. ?\d\d?\.", text):
        forms = ["%d %m %Y", "%d %m %y"]
    elif re.match(_EITHER_ORDER, text):
        order = (dates if dates not in ("serial", "seconds") else "") or (
            "day-first" if words[0].lstrip("0") == words[1].lstrip("0") else ""
        )
        start = {"day-first": "%d %m", "month-first": "%m %d"}.get(order)
        forms = [f"{start} %Y", f"{start} %y"] if start else []
    for form in forms:
        with suppress(ValueError):
            return datetime.strptime(" ".join(words), form)
    return None


def _zone(text: str) -> tzinfo | None:
    if text.upper() in _ZONES:
        return timezone(timedelta(hours=_ZONES[text.upper()]))
    with suppress(ValueError, OSError, zoneinfo.ZoneInfoNotFoundError):
        if match := _OFFSET.fullmatch(text):
            offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
            return timezone(-offset if match[1] == "-" else offset)
        if re.fullmatch(r"[A-Za-z]+(?:/[A-Za-z_-]+)+", text):
            return zoneinfo.ZoneInfo(text)
    return None


def iso_time(seconds: float) -> str | None:
    with suppress(ValueError, OverflowError, OSError):
        moment = datetime.fromtimestamp(round(seconds, 3), UTC)
        digits = "milliseconds" if moment.microsecond else "seconds"
        return moment.isoformat(timespec=digits).replace("+00:00", "Z")
    return None
