"""The lines of a block that are still in play, and why the others were skipped."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

import polars as pl

from scap_cli.io.logs.blocks import Block


class Reason(StrEnum):
    BLANK = "blank, comment or header"
    MALFORMED = "malformed"
    NO_REQUEST = "no request in the line"
    METHOD = "not GET"
    STATUS = "status not 200, 206 or 304"
    INTERNAL = "not a client's request for an object"
    UNSELECTED = "left out by --where"
    OUTSIDE = "outside the span of time"
    UNMAPPED = "client in no prefix"
    NO_SITE = "no node in the line"


class Example(NamedTuple):
    line: int
    text: str


@dataclass(eq=False)
class Rows:
    """``frame`` has the column ``line`` and, as text, one for each role.

    A user's name for a field never becomes the name of a column, which Polars could take for a
    pattern. ``examples`` has the first line that was skipped for a reason.
    """

    frame: pl.DataFrame
    skipped: Counter[Reason] = field(default_factory=Counter)
    examples: dict[Reason, Example] = field(default_factory=dict)

    def __contains__(self, column: str) -> bool:
        return column in self.frame.columns

    def __getitem__(self, column: str) -> pl.Series:
        return self.frame.get_column(column)

    def __setitem__(self, column: str, values: pl.Series) -> None:
        """``with_columns`` would plan and run a query, which costs more than the assignment."""
        columns = {each.name: each for each in self.frame.get_columns()}
        self.frame = pl.DataFrame(columns | {column: values})

    def skip(self, reason: Reason, example: Example | None = None, count: int = 1) -> None:
        self.skipped[reason] += count
        if example:
            self.examples[reason] = min(example, self.examples.get(reason, example))

    def drop(self, unwanted: pl.Series, reason: Reason, shown: str = "") -> None:
        """Skip rows. The example is the first one's value in the column ``shown``."""
        if count := int(unwanted.sum()):
            example = self.example(unwanted, shown) if shown else None
            self.skip(reason, example, count)
            self.frame = self.frame.filter(~unwanted.fill_null(False))

    def example(self, among: pl.Series, column: str) -> Example:
        row = int(among.arg_true()[0])
        return Example(self["line"][row], self[column][row] or "")


# Parses one block. It touches nothing that is shared, so several can run at a time.
Task = Callable[[], Rows]


@dataclass(frozen=True, eq=False)
class Section:
    """A part of a file in which every record has the same fields. Most files are one section.

    ``sample`` has each field's first values. ``read`` takes the field for each role, and can be
    called once. ``sparse`` says that a record may have fields which the sample lacks.
    """

    syntax: str
    fields: list[str]
    sample: Mapping[str, list[str]]
    read: Callable[[Mapping[str, str]], Iterator[Task]]
    decimal: str = "point"
    sparse: bool = False


def resembles_compression(data: bytes) -> bool:
    """Polars takes some first bytes, such as "x^", for the start of compressed data."""
    return data[:1] in b"x(\x1f"


def numbered_lines(block: Block) -> pl.DataFrame:
    """The columns ``line`` and ``text``."""
    data = b"\n" + block.data if resembles_compression(block.data) else block.data
    text = pl.read_lines(data, name="text").tail(block.lines)
    first = block.first_line
    return text.with_columns(line=pl.int_range(first, first + block.lines, dtype=pl.Int64))


def joined(lines: pl.Series) -> bytes:
    """These lines as a block's data."""
    return f"{lines.str.join(chr(10)).item()}\n".encode()


def frame_of(records: list[list[int | str | None]], roles: list[str]) -> pl.DataFrame:
    """Records that were parsed one by one: each is a line's number, then a value for each role."""
    schema = {"line": pl.Int64} | dict.fromkeys(roles, pl.String)
    return pl.DataFrame(records, schema, orient="row")


def in_line_order(frames: list[pl.DataFrame]) -> pl.DataFrame:
    filled = [frame for frame in frames if frame.height] or frames[:1]
    if len(filled) == 1:
        return filled[0]
    return pl.concat(filled, how="diagonal").sort("line")
