"""How numbers are written for people."""

import math
import re
from collections.abc import Iterable, Iterator
from decimal import Context
from typing import NamedTuple

from scap_cli.base.amounts import byte_text
from scap_cli.simulation.metrics import Measure, Metrics

COUNTED = {Measure.ORIGIN_REQUESTS: "requests", Measure.ORIGIN_BYTES: "bytes"}
_FLAG, _FLAG_AS_ASIDE = re.compile(r"(?:^|\s)--[a-z]"), re.compile(r" \(--[^)]*\)|^--[a-z-]+: ")
_SENTENCE_END, _BEGINS_WITH_A_PLACE = re.compile(r"(?<=\.) (?=[A-Z-])"), re.compile(r"\S*[./]\w")


class Terms(NamedTuple):
    """Whether objects have sizes, whether the mean distance is over bytes, and its unit."""

    sized: bool
    per_byte: bool
    distance_unit: str
    rounding: str | None = None  # of amounts

    @property
    def measures(self) -> list[Measure]:
        """Without sizes, bytes are requests."""
        return [each for each in Measure if self.sized or each != Measure.ORIGIN_BYTES]

    def amount(self, count: float, rounding: str | None = None) -> str:
        if not self.sized:
            return f"{count:,.0f} {'object' if count == 1 else 'objects'}"
        return byte_text(float(Context(4, rounding or self.rounding).create_decimal(count)))

    def title(self, measure: Measure) -> str:
        if measure == Measure.DISTANCE:
            per = "byte" if self.per_byte else "request"
            return f"mean distance per {per} ({self.distance_unit})"
        return f"{COUNTED[measure]} kept off the origin"

    def value(self, metrics: Metrics, measure: Measure) -> str:
        is_distance = measure == Measure.DISTANCE
        return figure(metrics.distance) if is_distance else percent(metrics.offload(measure))

    def phrase(self, metrics: Metrics) -> str:
        """All that is known, as in "a mean distance of 3, with 40% of the requests kept off..."."""
        known = [each for each in self.measures if not math.isnan(metrics[each])]
        shares = [f"{self.value(metrics, m)} of the {COUNTED[m]}" for m in known if m in COUNTED]
        distance = f"a mean distance of {figure(metrics.distance)}, with "
        return f"{distance * (Measure.DISTANCE in known)}{listing(shares)} kept off the origin"


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def percent(share: float, decimals: int = 1) -> str:
    return f"{share:z.{decimals}%}"


def figure(number: float, digits: int = 4) -> str:
    return f"{number:,.0f}" if number >= 10 ** (digits - 1) else f"{number:.{digits}g}"


def listing(parts: list[str]) -> str:
    """As in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def without_flags(texts: Iterable[str]) -> Iterator[str]:
    """For a report. A remedy that names an option is for whoever ran scap, who has seen it."""
    for text in texts:
        sentences = _SENTENCE_END.split(_FLAG_AS_ASIDE.sub("", text))
        if kept := " ".join(each for each in sentences if not _FLAG.search(each)):
            yield kept if _BEGINS_WITH_A_PLACE.match(kept) else capitalised(kept)
