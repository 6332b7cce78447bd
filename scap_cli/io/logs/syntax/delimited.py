"""Cells between separators: CSV and its kin.

Polars parses the regular lines, which have every cell and are quoted as RFC 4180 says. The others
are parsed one by one, so that a stray quotation mark costs one line and not the rest of the file.
"""

import csv
import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import polars as pl

from scap_cli.base import limits
from scap_cli.io.cells import unguard
from scap_cli.io.header import fold
from scap_cli.io.logs.blocks import Block, occurrences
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

# A quotation mark that is still open after this many lines is a stray one.
_LINES_IN_A_RECORD = 100


@dataclass(frozen=True)
class Layout:
    """``header_line`` is the last line before the records, and 0 if there is none.

    ``comment`` starts a line that is no record.
    """

    separator: str
    fields: list[str]
    header_line: int = 0
    comment: str = "# "

    def cells(self, text: str) -> list[str] | None:
        """None if the quotation marks are wrong."""
        if self.separator == " ":
            text = text.strip(" ")
        try:
            (cells,) = csv.reader(
                [text], delimiter=self.separator, skipinitialspace=True, strict=True
            )
        except csv.Error:
            return None
        return [unguard(cell.strip()) for cell in cells]

    def is_no_record(self, text: str, cells: list[str] | None) -> bool:
        """Whether a line is empty, a comment, or the header again as in files that were joined."""
        if text.startswith(self.comment) or (cells is not None and not any(cells)):
            return True
        return bool(cells and self.header_line) and [*map(fold, cells or ())] == self.fields

    @cached_property
    def width(self) -> int:
        """The cells up to the last one that has a name."""
        return max((index + 1 for index, name in enumerate(self.fields) if name), default=0)

    @cached_property
    def regular_line(self) -> str:
        mark = f"\\x{ord(self.separator):02x}"
        bare = f'[^"\\x00{mark}]{"+" if self.separator == " " else "*"}'
        cell = f'(?:{bare}|"(?:[^"\\x00]|"")*")'
        return f"^{cell}(?:{mark}{cell}){{{len(self.fields) - 1}}}$"

    @cached_property
    def maybe_no_record(self) -> str:
        mark = f"\\x{ord(self.separator):02x}"
        starts = ["#", f'[{mark} \\t"]*$']
        if self.header_line:
            words = [pl.escape_regex(word) for word in self.fields[0][:100].split("_")]
            starts.append(f'[ "]*(?i:{"[ _-]+".join(words)})[ "]*(?:{mark}|$)')
        return f"^(?:{'|'.join(starts)})"


def section(
    syntax: str, layout: Layout, head: list[str], blocks: Iterator[Block], decimal: str
) -> Section:
    """``head`` are the first lines after the header."""
    csv.field_size_limit(min(int(limits.LINE.value), 2**31 - 1))
    lines, records, taken_up_to = dict(enumerate(head[:SAMPLED])), [], -1
    for line, text in lines.items():
        cells = layout.cells(text) if line > taken_up_to else []
        if cells is None:
            cells, taken_up_to = _over_several_lines(layout, lines, line)
        if cells and not layout.is_no_record(text, cells):
            records.append(cells)
    sample = {
        name: [cells[index] if index < len(cells) else "" for cells in records]
        for index, name in enumerate(layout.fields)
    }

    def read(wanted: Mapping[str, str]) -> Iterator[Task]:
        positions = {role: layout.fields.index(name) for role, name in wanted.items()}
        return (partial(_parse, layout, positions, block) for block in _whole_records(blocks))

    return Section(syntax, layout.fields, sample, read, decimal)


def _whole_records(blocks: Iterator[Block]) -> Iterator[Block]:
    """Move the lines of a quoted cell that is open at the end of a block into the next block."""
    carried = Block(b"", 0, 0)
    for block in blocks:
        if carried.lines:
            block = Block(
                carried.data + block.data, carried.first_line, carried.lines + block.lines
            )
        carried = Block(b"", 0, 0)
        if b'"' in block.data and occurrences(block.data, ord('"')) % 2:
            last = block.data.rsplit(b"\n", _LINES_IN_A_RECORD + 1)[1:-1]
            if unpaired := [row for row, text in enumerate(last) if text.count(b'"') % 2]:
                moved = [text + b"\n" for text in last[unpaired[-1] :]]
                kept = block.lines - len(moved)
                carried = Block(b"".join(moved), block.first_line + kept, len(moved))
                block = Block(block.data[: -len(carried.data)], block.first_line, kept)
        yield block
    if carried.lines:
        yield carried


def _parse(layout: Layout, positions: Mapping[str, int], block: Block) -> Rows:
    text = pl.col("text")
    has_all_cells = (
        pl.lit(True) if _is_plain(layout, block) else text.str.contains(layout.regular_line)
    )
    lines = numbered_lines(block).with_columns(
        regular=has_all_cells
        & ~text.str.contains(layout.maybe_no_record)
        & (pl.col("line") > layout.header_line)
    )
    if lines["regular"].all():
        return _without_surplus(Rows(_regular(layout, positions, lines, block.data)))
    regular = lines.filter("regular")
    rows = Rows(_regular(layout, positions, regular, joined(regular["text"])))
    rows = _without_surplus(rows)
    others = lines.filter(~pl.col("regular")).select("line", "text").rows()
    records = list(_irregular(layout, positions, dict(others), rows))
    rows.frame = in_line_order([rows.frame, frame_of(records, list(positions))])
    return rows


def _is_plain(layout: Layout, block: Block) -> bool:
    """Whether nothing is quoted and every line has all its cells. It is faster than the pattern."""
    if layout.separator == " " or b'"' in block.data or b"\0" in block.data:
        return False
    data, cells = np.frombuffer(block.data, np.uint8), len(layout.fields)
    ends = data.take(np.flatnonzero((data == ord(layout.separator)) | (data == ord("\n"))))
    return len(ends) == cells * block.lines and bool(np.all(ends[cells - 1 :: cells] == ord("\n")))


def _regular(
    layout: Layout, positions: Mapping[str, int], lines: pl.DataFrame, data: bytes
) -> pl.DataFrame:
    """The column ``surplus`` is what stands in cells whose header is empty, at a line's end."""
    if not lines.height:
        return frame_of([], list(positions))
    unnamed = range(layout.width, len(layout.fields))
    header = layout.separator.join(map(str, range(len(layout.fields)))).encode()
    cells = pl.read_csv(
        header + b"\n" + data,
        columns=sorted({*positions.values(), *unnamed}),
        separator=layout.separator,
        quote_char='"' if b'"' in data else None,
        infer_schema=False,
    )
    spaces = {" ", "\t"} - {layout.separator}
    if any(space.encode() in data for space in spaces) or not data.isascii():
        cells = cells.select(pl.all().str.strip_chars())
    if b"'" in data:
        cells = cells.select(_unguarded(column) for column in cells)
    columns = {role: pl.col(str(index)) for role, index in positions.items()}
    if unnamed:
        columns["surplus"] = pl.concat_str([str(index) for index in unnamed], ignore_nulls=True)
    return cells.select(lines["line"], **columns)


def _unguarded(cells: pl.Series) -> pl.Series:
    guarded = cells.filter(cells.str.starts_with("'")).unique().to_list()
    return cells.replace(guarded, [unguard(cell) for cell in guarded]) if guarded else cells


def _without_surplus(rows: Rows) -> Rows:
    if "surplus" in rows:
        rows.drop(rows["surplus"] != "", Reason.MALFORMED, "surplus")
        rows.frame = rows.frame.drop("surplus")
    return rows


def _irregular(
    layout: Layout, positions: Mapping[str, int], lines: dict[int, str], rows: Rows
) -> Iterator[list[int | str | None]]:
    """The records among ``lines``. The rest is counted in ``rows``."""
    taken_up_to, needed = 0, max(positions.values()) + 1
    for line, text in lines.items():
        if line <= taken_up_to:
            continue
        cells = layout.cells(text)
        if line <= layout.header_line or layout.is_no_record(text, cells):
            rows.skip(Reason.BLANK)
            continue
        if cells is None:
            cells, taken_up_to = _over_several_lines(layout, lines, line)
        if cells is None or len(cells) < needed or any(cells[layout.width :]) or "\0" in text:
            rows.skip(Reason.MALFORMED, Example(line, text))
        else:
            yield [line, *(cells[index] for index in positions.values())]


def _over_several_lines(
    layout: Layout, lines: dict[int, str], first: int
) -> tuple[list[str] | None, int]:
    """A record with line breaks in quoted cells, and its last line. No regular line is in one."""
    following = range(first + 1, first + _LINES_IN_A_RECORD)
    text = lines[first]
    for line in itertools.takewhile(lines.__contains__, following):
        text += f"\n{lines[line]}"
        if text.count('"') % 2 == 0:
            cells = layout.cells(text)
            if cells and len(cells) == len(layout.fields):
                return cells, line
            break
    return None, first
