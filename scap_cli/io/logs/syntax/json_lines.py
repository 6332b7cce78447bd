"""One JSON object on each line. A nested field has a dotted name, and a list gives one item.

Polars parses a block if all its lines are valid. Otherwise they are parsed one by one.
"""

import json
import re
from collections.abc import Iterator, Mapping
from functools import cache, partial

import polars as pl

from scap_cli.base import limits
from scap_cli.io.logs.blocks import Block
from scap_cli.io.logs.rows import (
    Example,
    Reason,
    Rows,
    Section,
    Task,
    frame_of,
    in_line_order,
    joined,
    numbered_lines,
)
from scap_cli.io.logs.syntax import SAMPLED
from scap_cli.io.text import at_line

Keys = tuple[str, ...]
_STRING = r'"(?:[^"\\]|\\.)*"'
# Levels that a regular expression checks. A deeper line is measured on its own.
_CHECKED_DEPTH = 16
# Keys beyond these are data, such as the names of cookies, and no fields.
_MOST_FIELDS = 2000
# A list of such a name is of the caches that a request passed, and the user's is the last.
_OF_CACHES = re.compile("(?i)cache.?(?:status|id)|x.?cache")


def section(head: list[str], blocks: Iterator[Block], path: str) -> Section:
    keys: dict[str, Keys] = {}
    sample: dict[str, list[str]] = {}
    read_lines = (_values(text, at_line(path, n)) for n, text in enumerate(head[:SAMPLED], start=1))
    records = [record for record in read_lines if record]
    for row, record in enumerate(records):
        for inner, value in record.items():
            if (name := ".".join(inner)) not in keys:
                if len(keys) == _MOST_FIELDS:
                    continue
                keys[name], sample[name] = inner, [""] * len(records)
            sample[name][row] = value or ""

    def read(wanted: Mapping[str, str]) -> Iterator[Task]:
        paths = {role: keys.get(name, tuple(name.split("."))) for role, name in wanted.items()}
        return (partial(_parse, paths, path, block) for block in blocks)

    return Section("JSON", list(keys), sample, read, sparse=True)


def check_depth(text: str, place: str) -> None:
    if text.count("{") + text.count("[") > limits.NESTING.value:
        depth = deepest = 0
        for bracket in re.findall(r"[\[\]{}]", re.sub(f"{_STRING}?", "", text)):
            depth += 1 if bracket in "[{" else -1
            deepest = max(deepest, depth)
        limits.NESTING.check(deepest, place)


def _values(text: str, place: str) -> dict[Keys, str | None] | None:
    """A line's values as text. None if it is no object."""
    check_depth(text, place)
    try:
        record = json.loads(text, parse_int=str, parse_float=str, parse_constant=str, strict=False)
    except (ValueError, RecursionError):
        return None
    if not isinstance(record, dict):
        return None
    values: dict[Keys, str | None] = {}
    waiting: list[tuple[Keys, dict[str, object]]] = [((), record)]
    for outer, mapping in waiting:
        for key, value in mapping.items():
            if isinstance(value, dict):
                waiting.append(((*outer, _encodable(key)), value))
            else:
                values[*outer, _encodable(key)] = _as_text(value, key)
    return values


def _as_text(value: object, key: str) -> str | None:
    if isinstance(value, list):
        value = value[-1 if _OF_CACHES.search(key) else 0] if value else None
    if isinstance(value, bool):
        return str(value).lower()
    return _encodable(value) if isinstance(value, str) else None


def _encodable(text: str) -> str:
    """An escape can name half of a character, which could not be written out again."""
    return text if text.isascii() else text.encode("utf-8", "backslashreplace").decode()


@cache
def _regular_line(depth: int) -> str:
    """An object whose brackets pair up within this depth. A half character is not regular."""
    flat = r'[^\[\]{}"]|"(?:[^"\\]|\\[^u]|\\u[^dD])*"'
    content = f"(?:{flat})*"
    for _ in range(depth - 1):
        content = f"(?:{flat}|[\\[{{]{content}[\\]}}])*"
    return f"^[ \\t]*\\{{{content}\\}}[ \\t]*$"


def _parse(paths: Mapping[str, Keys], path: str, block: Block) -> Rows:
    lines = numbered_lines(block)
    depth = min(int(limits.NESTING.value), _CHECKED_DEPTH)
    is_regular = lines["text"].str.contains(_regular_line(depth))
    regular, others = lines.filter(is_regular), lines.filter(~is_regular)
    rows = Rows(frame_of([], list(paths)))
    try:
        if regular.height:
            data = joined(regular["text"]) if others.height else block.data
            rows.frame = _regular(paths, data).with_columns(regular["line"])
    except pl.exceptions.PolarsError:
        others = lines
    records: list[list[int | str | None]] = []
    for line, text in others.select("line", "text").rows():
        if text.strip()[:1] in "#":
            rows.skip(Reason.BLANK)
        elif (values := _values(text.rstrip(", "), at_line(path, line))) is None:
            rows.skip(Reason.MALFORMED, Example(line, text))
        else:
            records.append([line, *(values.get(keys) for keys in paths.values())])
    rows.frame = in_line_order([rows.frame, frame_of(records, list(paths))])
    return rows


def _regular(paths: Mapping[str, Keys], data: bytes) -> pl.DataFrame:
    records = pl.read_ndjson(data, schema=_schema(list(paths.values())))
    columns = []
    for role, (first, *inner) in paths.items():
        values = records.get_column(first).alias(role)
        for key in inner:
            values = values.struct.unnest().get_column(key).alias(role)
        if values.dtype != pl.String:  # another role's field lies inside this one
            values = pl.Series(role, [None] * len(values), pl.String)
        columns.append(_one_item(values, is_last=bool(_OF_CACHES.search([first, *inner][-1]))))
    return pl.DataFrame(columns)


def _schema(paths: list[Keys]) -> dict[str, pl.DataType]:
    schema: dict[str, pl.DataType] = {}
    for key in dict.fromkeys(keys[0] for keys in paths):
        inner = [keys[1:] for keys in paths if keys[0] == key and len(keys) > 1]
        schema[key] = pl.Struct(_schema(inner)) if inner else pl.String()
    return schema


def _one_item(values: pl.Series, is_last: bool) -> pl.Series:
    """Polars gives a list as text: ``["a", "b"]``."""
    if not values.str.starts_with("[").any():
        return values
    if is_last:
        values = values.str.replace(r'^\[.*, ("[^"]*")\]$', "[${1}]")
    return values.str.replace(r'^\[(?:"([^"]*)"(?:, .*)?|([0-9]+)(?:, .*)?|)\]$', "${1}${2}")
