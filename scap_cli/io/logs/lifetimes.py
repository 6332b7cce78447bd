"""How long a shared cache may keep an answer: seconds, a span, or a ``Cache-Control`` value."""

import math
import re
from functools import lru_cache

import numpy as np
import polars as pl

from scap_cli.base.amounts import duration_seconds
from scap_cli.base.arrays import Floats
from scap_cli.model.lifetimes import NOT_STORABLE

_DIRECTIVES = {"public", "private", "no-cache", "no-store", "no-transform", "immutable", "max-age"}
_DIRECTIVES |= {"s-maxage", "must-revalidate", "proxy-revalidate", "must-understand"}
_DIRECTIVES |= {"stale-while-revalidate", "stale-if-error"}
# W3C logs write a plus sign or %20 for a space.
_BETWEEN = re.compile(r"(?:[,;\s+]|%20)+")
_LONGEST = 500


@lru_cache(maxsize=4096)
def lifetime_in(text: str) -> float | None:
    """Seconds, by RFC 9111 for a header. NaN if the text states none, and None if it is unknown."""
    text = text[:_LONGEST].strip().casefold()
    if text in ("", "-"):
        return math.nan
    if re.fullmatch(r"-[0-9.]+s?|[0.]+[smhd]?", text):  # a negative one stands for none
        return math.nan if text[0] == "-" else 0.0
    try:
        return duration_seconds(text)
    except ValueError:
        return _from_directives(text)


def _from_directives(text: str) -> float | None:
    directives: dict[str, str] = {}
    for name, _, value in (each.partition("=") for each in _BETWEEN.split(text)):
        directives.setdefault(name, value.strip('"\\'))
    if _DIRECTIVES.isdisjoint(directives):
        return None
    # With an argument, "private" and "no-cache" are about some headers only.
    if "no-store" in directives or directives.get("private") == "":
        return NOT_STORABLE
    if directives.get("no-cache") == "":
        return 0.0
    age = directives.get("s-maxage", directives.get("max-age"))
    return math.nan if age is None else float(age) if re.fullmatch("[0-9]{1,18}", age) else 0.0


def lifetimes(texts: pl.Series) -> tuple[Floats, pl.Series]:
    """The seconds of each text or NaN, and whether it is unknown."""
    numbers = texts.cast(pl.Float64, strict=False).to_numpy(writable=True)
    numbers[~((numbers >= 0) & (numbers < np.inf))] = np.nan
    is_unknown = np.zeros(len(texts), bool)
    if len(rest := np.flatnonzero(np.isnan(numbers) & texts.is_not_null().to_numpy())):
        others = texts.gather(rest)
        read = {text: lifetime_in(text) for text in others.unique()}
        found = others.replace_strict(read, return_dtype=pl.Float64)
        numbers[rest], is_unknown[rest] = found.to_numpy(), found.is_null().to_numpy()
    return numbers, pl.Series(is_unknown)
