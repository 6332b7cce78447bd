"""The objects of a log under their final names and numbers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from scap_cli.base.arrays import Array, Ints
from scap_cli.base.names import Packed

# More names than this are packed, in blocks of as many.
_MOST_LISTED = 1 << 19


class Catalogue(NamedTuple):
    """Objects are numbered by the length of their names and then by name, as in a table of rates.

    So the order of a log's lines never breaks a tie. ``objects`` is each item's number.
    """

    names: Sequence[str]
    objects: Ints


def only_host(keys: pl.Series, host_length: Ints) -> str:
    """The host of these keys, if all that have one have the same."""
    hosted = np.flatnonzero(host_length)
    if not len(hosted) or np.ptp(host_length[hosted]):
        return ""
    host: str = keys[int(hosted[0])][: host_length[hosted[0]]]
    return host if keys.gather(hosted).str.starts_with(host).all() else ""


def without_host(keys: pl.Series, host_length: Ints, host: str) -> pl.Series:
    """A log of one host names its objects as a log without hosts does."""
    if not host:
        return keys
    is_own = pl.Series(host_length == len(host)) & keys.str.starts_with(host)
    return keys.str.slice(len(host)).zip_with(is_own, keys)


def catalogue(names: pl.Series, among: Array | None = None) -> Catalogue:
    """Number the items that ``among`` marks, or all. The others get -1."""
    items = pl.DataFrame({"name": names}).with_row_index("item")
    if among is not None:
        items = items.filter(among)
    ordered = items.lazy().sort(pl.col("name").str.len_chars(), "name").collect(engine="streaming")
    is_new = ordered["name"].ne_missing(ordered["name"].shift())
    objects = np.full(len(names), -1)
    objects[ordered["item"].to_numpy()] = np.cumsum(is_new.to_numpy()) - 1
    return Catalogue(_stored(ordered["name"].filter(is_new)), objects)


def _stored(names: pl.Series) -> Sequence[str]:
    if len(names) <= _MOST_LISTED:
        return names.to_list()
    starts = np.append(0, np.cumsum(names.str.len_bytes().to_numpy() + 1, dtype=np.int64))
    text = np.zeros(starts[-1], np.uint8)
    for first in range(0, len(names), _MOST_LISTED):
        block = names.slice(first, _MOST_LISTED)
        joined = block.str.join("\0").cast(pl.Binary).item()
        if joined.count(0) >= len(block):  # a name has a zero byte of its own
            return names.to_list()
        text[starts[first] :][: len(joined)] = np.frombuffer(joined, np.uint8)
    return Packed(text, starts)


def name_series(names: Sequence[str]) -> pl.Series:
    return pl.Series(list(names), dtype=pl.String)
