"""The config keys about traffic that grows."""

import math
import re
from typing import Annotated, NamedTuple, Self

from pydantic import PlainValidator, model_validator

from scap_cli.base import limits
from scap_cli.base.amounts import DAY, NUMBER, duration_seconds
from scap_cli.base.settings import SubkeyError, listed
from scap_cli.errors import quote
from scap_cli.io.workload.specs import WorkloadKeys
from scap_cli.model.growth import Growth

_FACTOR = re.compile(rf"({NUMBER}) ?[x\u00d7]|[x\u00d7]({NUMBER})")
_RATE = re.compile(rf"({NUMBER}) ?(%|x) ?(?:/|per |a ) ?(y|yr|year|a|mo|month)")
_CALENDAR = re.compile(r"([0-9]{1,6}(?:\.[0-9]+)?) ?(mo|months?|y|years?)")
_MONTH = 365 / 12 * DAY
# Beyond this factor, up or down, a log says nothing.
_LARGEST = 1e6


class _Rate(NamedTuple):
    """``factor`` is reached in so many ``months``, or at once if those are 0."""

    factor: float
    months: float

    @classmethod
    def of(cls, written: object) -> "_Rate":
        text = str(written).strip().lower()
        if match := _FACTOR.fullmatch(text):
            found = cls(float(match[1] or match[2]), 0)
        elif match := _RATE.fullmatch(text):
            factor = 1 + float(match[1]) / 100 if match[2] == "%" else float(match[1])
            found = cls(factor, 1 if match[3].startswith("m") else 12)
        else:
            raise ValueError(f"{quote(written)} is no growth. Write 40%/year, or a factor as 2x.")
        if not 1 / _LARGEST <= found.factor <= _LARGEST:
            raise ValueError(f"{quote(written)} is out of range. Use a factor from 1e-6 to 1e6.")
        return found

    def after(self, months: float) -> float:
        exponent = months / self.months if self.months else 1
        if abs(exponent * math.log(self.factor)) > math.log(_LARGEST):
            raise SubkeyError("at", "by then the growth is beyond a factor of 1e6. Use less.")
        return float(self.factor**exponent)


def _growth(value: object) -> str:
    _Rate.of(value)
    return str(value)


def _months(date: str) -> float:
    """Twelve months are a year here, as a yearly rate needs it."""
    if date in ("0", "now"):
        return 0.0
    if match := _CALENDAR.fullmatch(date):
        return float(match[1]) * (12 if match[2].startswith("y") else 1)
    if not re.search("[dw]", date):
        raise ValueError(f"{quote(date)} is no time from now. Write 12mo, 2y or now.")
    return duration_seconds(date) / _MONTH


def _dates(value: object) -> tuple[str, ...]:
    """In their order."""
    written = [part.strip().lower() for each in listed(value) for part in str(each).split(",")]
    limits.DATES.check(len(written), key="at")
    return tuple(date for _, date in sorted({_months(date): date for date in written}.items()))


GrowthKey = Annotated[str, PlainValidator(_growth, json_schema_input_type=str)]
Dates = Annotated[tuple[str, ...], PlainValidator(_dates, json_schema_input_type=str | list[str])]


class GrowthKeys(WorkloadKeys):
    growth: GrowthKey | None = None
    catalogue_growth: GrowthKey | None = None
    at: Dates | None = None

    @property
    def grows(self) -> bool:
        return self.growth is not None or self.catalogue_growth is not None

    @property
    def dates(self) -> list[Growth]:
        """There is at least one, and a run is for the last."""
        rates = [_Rate.of(each or "1x") for each in (self.growth, self.catalogue_growth)]
        months = {date: _months(date) for date in self.at} if self.at else {None: 0.0}
        return [
            Growth(rates[0].after(m), rates[1].after(m), at, m, rates[0].after(0))
            for at, m in months.items()
        ]

    @model_validator(mode="after")
    def _rates_and_dates_go_together(self) -> Self:
        if self.at and not self.grows:
            raise SubkeyError("at", "nothing grows until then. Add --growth 40%/year, say.")
        for key in ("growth", "catalogue_growth"):
            if (rate := getattr(self, key)) and _Rate.of(rate).months and not self.at:
                raise SubkeyError(key, "a rate needs dates. Add --at 12mo,24mo, say, or write 2x.")
        _ = self.dates  # which refuses growth that is out of range
        return self
