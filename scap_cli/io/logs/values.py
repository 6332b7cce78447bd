"""What a field's name and first values say about it."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from scap_cli.io.logs.cache_status import FLAGS, CacheStatus, status_in
from scap_cli.io.logs.lifetimes import lifetime_in

# Whether one value is of a kind.
Kind = Callable[[str], object]
# Values that are judged, and the characters of each.
_JUDGED, _LONGEST = 200, 2000
# The share of them that must fit where the name says nothing.
_CLEARLY = 0.9
_MISSING = ("", "-")


def _shape(pattern: str) -> Kind:
    return re.compile(pattern, re.DOTALL).fullmatch


METHODS = "GET|HEAD|POST|PUT|DELETE|OPTIONS|PATCH|CONNECT|TRACE|PURGE|PROPFIND"
_IP = r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}(?::[0-9]+)?|\[?[0-9a-f]*:(?::|(?:[0-9a-f]*:){2})[0-9a-f:.\]]*"
_CLOCK = r"[0-9]{1,2}:[0-9]{2}(?::[0-9.,]+)?(?: ?[AaPp][Mm])?(?: ?[-+A-Z].*)?"
_DAY = r"(?:19|20)[0-9]{2}([-/.])[0-9]{1,2}\1[0-9]{1,2}|[0-9]{1,2}([-/. ])\w{1,9}\2[0-9]{2,4}"

METHOD = _shape(f"(?i:{METHODS})")
REQUEST_LINE = _shape(rf"(?:{METHODS}) \S.*")
URL = _shape(r"(?:[A-Z]+ )?(?:/|\w+://).*")
QUERY = _shape(r"\?.*|[\w.%\[\]-]+=[^\s;]*")
HOST = _shape(r"(?i)(?:[a-z0-9_-]+\.)+[a-z]{2,}\.?(?::[0-9]+)?")
ADDRESS = _shape(rf"(?i)(?:{_IP})(?:(?:,|%2C).*)?")
NAME = _shape(r"[^\W\d][\w .-]{1,40}")
SITE_CODE = _shape(r"[A-Z]{3}(?:[0-9-][\w-]{0,8})?|[a-z]{3}-?[0-9]{1,3}")
NUMBER = _shape(r"[0-9][0-9.,]*|-1")
WHOLE = _shape(r"[0-9]+(?:\.0+)?|-1")
CODE = _shape(r"(?:\w+/)?[0-9]{3}(?:[.,]0+| .*)?")
HTTP_STATUS = _shape(r"(?:[A-Z_]+/)?(?:[1235]0[0-9]|4[0-59][0-9]|52[0-9]|0+)(?:[.,]0+| [A-Z].*)?")
SUCCESS = _shape(r"(?:\w+/)?(?:20[06]|304)\b.*")
RANGE = _shape(r"(?:bytes=)?[0-9]*-[0-9].*|bytes=.*")
RANGE_HEADER = _shape(r"bytes=[0-9]*-.*")
CONTENT_RANGE = _shape(r"bytes[ +=]?[0-9]+-[0-9]+/.*")
CLOCK = _shape(_CLOCK)
DAY = _shape(_DAY)
DATE_AND_TIME = _shape(
    rf"(?=.*(?:(?:19|20)[0-9]{{2}}|[0-9]/[0-9]))\[?[\w ,./-]{{6,30}}[T :]{_CLOCK}\]?"
    r"|20[0-9]{2}[01][0-9][0-3][0-9][0-2][0-9][0-5][0-9][0-5][0-9]"
)
# From 2001 to 2033, in seconds or down to nanoseconds.
EPOCH = _shape(r"1[0-9]{9}(?:[0-9]{3}){0,3}(?:[.,][0-9]+)?")
SERIAL_DATE = _shape(r"4[0-9]{4}[.,][0-9]{4,}")  # a spreadsheet's, from 2009 to 2036
_SCIENTIFIC = _shape(r"[0-9][.,][0-9]+E\+[01][0-9]")


def is_cache_word(text: str) -> bool:
    return status_in(text) is not None


def is_hit_or_miss(text: str) -> bool:
    return status_in(text) in (CacheStatus.HIT, CacheStatus.MISS)


def is_flag(text: str) -> bool:
    return text.casefold() in FLAGS


def is_lifetime(text: str) -> bool:
    return lifetime_in(text) is not None


def is_cache_control(text: str) -> bool:
    return "max-age=" in text and is_lifetime(text)


def either(*kinds: Kind) -> Kind:
    return lambda text: any(kind(text) for kind in kinds)


def _spelled_out(text: str) -> str:
    """A spreadsheet may write 200 as 2.00E+02."""
    return f"{float(text.replace(',', '.')):.20g}" if _SCIENTIFIC(text) else text


def squash(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True, eq=False)
class Field:
    """``sample`` has a value for each of the first records."""

    name: str
    sample: Sequence[str]

    @cached_property
    def words(self) -> str:
        """The name in lower case, with a space wherever a word ends."""
        spaced = re.sub(r"(?<=[a-z0-9])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", self.name)
        return re.sub(r"[\W_]+", " ", spaced).strip().casefold()

    @cached_property
    def _counts(self) -> Counter[str]:
        filled = [text.strip()[:_LONGEST] for text in self.sample if text not in _MISSING]
        return Counter(map(_spelled_out, filled[:_JUDGED]))

    @property
    def is_empty(self) -> bool:
        return not self._counts

    @property
    def distinct(self) -> int:
        return len(self._counts)

    @property
    def gaps(self) -> int:
        return sum(text in _MISSING for text in self.sample)

    def is_called(self, pattern: str) -> bool:
        return bool(pattern and re.search(pattern, self.words))

    def is_mostly(self, kind: Kind, share: float = 0.5) -> bool:
        allowed = (1 - share) * self._counts.total()
        for text, count in self._counts.items():
            if not kind(text) and (allowed := allowed - count) <= 0:
                return False
        return not self.is_empty

    def is_clearly(self, kind: Kind) -> bool:
        return self.is_mostly(kind, _CLEARLY)

    def has_any(self, kind: Kind) -> bool:
        return any(map(kind, self._counts))
