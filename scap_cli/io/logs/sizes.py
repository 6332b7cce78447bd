"""Numbers in a log's fields, and what a line shows of its object's size."""

from typing import NamedTuple

import numpy as np
import polars as pl

from scap_cli.base.arrays import Flags, Floats
from scap_cli.errors import InputError, quote
from scap_cli.io.cells import read_number
from scap_cli.io.logs.rows import Reason, Rows
from scap_cli.io.text import at_line

PARTIAL, NOT_MODIFIED = 206, 304
_LARGEST = 1e30
# What programs write for a size that they do not know.
_UNKNOWN = ("-1", "-1.0", "null", "none", "nan", "n/a", "na", "\\n")


def read_amounts(rows: Rows, role: str, decimal: str, path: str, whole: bool = True) -> None:
    """Turn a column into numbers. A line with other text there is malformed.

    A fraction where a whole number belongs is an error, since its mark may stand between thousands.
    """
    texts = rows[role]
    values = texts.cast(pl.Float64 if decimal == "point" else pl.Int64, strict=False)
    values = values.cast(pl.Float64)
    if (odd := texts.is_not_null() & ~values.is_between(0, _LARGEST).fill_null(False)).any():
        read = {text: read_number(text.strip(), decimal) for text in texts.filter(odd).unique()}
        usable = {text: v for text, v in read.items() if v is not None and 0 <= v <= _LARGEST}
        others = texts.replace_strict(usable, default=None, return_dtype=pl.Float64)
        rows["amount"] = others.zip_with(odd, values)
        unknown = texts.str.to_lowercase().is_in(_UNKNOWN)
        rows.drop(odd & rows["amount"].is_null() & ~unknown, Reason.MALFORMED, role)
        values = rows["amount"]
    if whole and (fraction := values.floor() != values).any():
        line, text = rows.example(fraction, role)
        raise InputError(
            f"{role} {quote(text)} is not whole. Write whole numbers, or set 'decimal' if it has "
            "a mark between thousands.",
            at_line(path, line),
        )
    rows[role] = values


def refuse_doubtful_thousands(rows: Rows, role: str, decimal: str, path: str) -> None:
    """A size of 50.000 is whole with either meaning of its mark, so only ``decimal`` can tell."""
    mark, texts = "." if decimal == "point" else ",", rows[role]
    if (marked := texts.str.contains(mark, literal=True)).any():
        grouped = texts.str.contains(f"^[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+$")
        if grouped.sum() == marked.sum() and texts.str.ends_with(f"{mark}000").any():
            line, text = rows.example(grouped, role)
            raise InputError(
                f"{role} {quote(text)} may have a mark between thousands. Set 'decimal' "
                "(--decimal) to point or comma for this file.",
                at_line(path, line),
            )


class Parts(NamedTuple):
    """Whether each answer held less than its object, and the bytes from ``first`` up to ``stop``.

    Those are NaN where the line does not show them. An answer of 304 needs the first byte.
    """

    is_part: Flags
    first: Floats
    stop: Floats


class Sizes(NamedTuple):
    """By request. The size is 0 and ``sent`` is NaN where the line does not show them."""

    size: Floats
    is_known: Flags  # whether the size is more than a lower limit
    sent: Floats
    parts: Parts | None  # None if every answer held its whole object


def sizes_of(rows: Rows) -> Sizes:
    """A logged object size wins over the bytes of a full response, which may include headers.

    A partial response shows the size up to the end of its range.
    """
    logged, stated = _numbers(rows, "size"), _numbers(rows, "object_size")
    if "status" not in rows:
        return _without_status(rows, logged, stated)
    status, length = rows["status"].to_numpy(), _numbers(rows, "content_length")
    partial, unchanged = status == PARTIAL, status == NOT_MODIFIED
    size = np.where(partial | unchanged, np.nan, np.fmax(logged, length))
    if "content_length" in rows:
        size = np.where((size > 0) & (length > 0), length, size)
    size = np.where(stated > 0, stated, size)
    known, first = size > 0, np.full(len(size), np.nan)
    stop = first
    sent = np.where(unchanged & np.isnan(logged), 0.0, logged)
    if partial.any():
        total, first, stop = _ranges(rows, logged)
        size = np.where(
            partial, np.where(total > 0, total, np.fmax(size, np.fmax(stop, logged))), size
        )
        known |= partial & ((total > 0) | (stop > 0))
        sent = np.where(partial & np.isnan(sent), stop - first, sent)
    if not (is_part := partial | unchanged).any():
        return Sizes(np.nan_to_num(size), known, sent, None)
    parts = Parts(is_part, np.where(unchanged, 0.0, first), np.where(unchanged, 1.0, stop))
    return Sizes(np.nan_to_num(size), known, sent, parts)


def _without_status(rows: Rows, logged: Floats, stated: Floats) -> Sizes:
    """A plain trace has one size on a line, and each request weighs its whole object.

    Beside a range, that one size is the object's if it exceeds the range, and else the bytes sent.
    """
    size = np.where(stated > 0, stated, logged)
    sent = logged if "object_size" in rows else stated
    first = stop = np.full(len(size), np.nan)
    if any(role in rows for role in ("range", "range_start", "content_range")):
        total, first, stop = _ranges(rows, logged)
        size = np.where(total > 0, total, np.where(stated > 0, stated, np.fmax(size, stop)))
        sent = np.where(np.isnan(sent), stop - first, sent)
    size = np.nan_to_num(size)
    is_part = sent < size
    return Sizes(size, size > 0, sent, Parts(is_part, first, stop) if is_part.any() else None)


def _numbers(rows: Rows, role: str) -> Floats:
    return rows[role].to_numpy() if role in rows else np.full(rows.frame.height, np.nan)


def _ranges(rows: Rows, sent: Floats) -> tuple[Floats, Floats, Floats]:
    """The size that Content-Range states, the first byte sent and the one after the last; or NaN.

    A client may ask for more than there is, so a range ends no later than its bytes do.
    """

    def parts(role: str, pattern: str, count: int) -> list[Floats]:
        if role not in rows or rows[role].null_count() == len(sent):
            return [np.full(len(sent), np.nan)] * count
        groups = rows[role].str.extract_groups(pattern).struct.unnest()
        return [each.cast(pl.Float64, strict=False).to_numpy() for each in groups]

    whole = "([0-9]{1,18})"
    first, last = parts("range", f"^(?:bytes=)?{whole}-{whole}?[^,]*$", 2)
    first = np.fmax(first, *parts("range_start", f"^{whole}$", 1))
    last = np.fmax(last, *parts("range_end", f"^{whole}$", 1))
    begun, ended, total = parts("content_range", f"(?:{whole}-{whole})?/{whole}?[*]?$", 3)
    is_answered = ended >= 0
    stop = np.where(is_answered, ended + 1, np.fmin(last + 1, first + sent))
    return total, np.where(is_answered, begun, first), stop
