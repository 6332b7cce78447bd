"""Tables as people and spreadsheets save them."""

import csv
import math
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from scap_cli.base import limits
from scap_cli.base.amounts import UNITS, split_rate
from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.names import NameLookup
from scap_cli.base.settings import TableFile
from scap_cli.errors import InputError, closest, quote, some, suggest, warn
from scap_cli.io.cells import read_number, unguard
from scap_cli.io.header import Header, candidates, find_header
from scap_cli.io.memory import shown
from scap_cli.io.text import at_line, read_table_text, split_lines

# What people and libraries write where there is no rate.
_UNLIMITED = ("", "-", "inf", "unlimited", "none", "nan", "n/a", "na", "null")


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of trimmed text, and the line on which each row starts."""

    file: TableFile
    separator: str
    lines: list[int | str]
    cells: dict[str, list[str]]

    def error(self, row: int, message: str) -> InputError:
        return InputError(message, at_line(self.file.path, self.lines[row]))

    def where(self, column: str, value: str) -> "Table":
        """The rows with this cell."""
        chosen = [cell == value for cell in self.cells[column]]
        cells = {name: list(compress(own, chosen)) for name, own in self.cells.items()}
        return Table(self.file, self.separator, list(compress(self.lines, chosen)), cells)

    def names(self, column: str, optional: bool = False) -> list[str]:
        cells = self.cells[column]
        if not optional and "" in cells:
            raise self.error(cells.index(""), f"{column} is empty. Fill it in or remove the row.")
        clean = {cell: unicodedata.normalize("NFC", unguard(cell)) for cell in set(cells)}
        return [clean[cell] for cell in cells]

    def unique_names(self, column: str) -> list[str]:
        names, first = self.names(column), dict[str, int]()
        for row, name in enumerate(names):
            if first.setdefault(name, row) != row:
                earlier = at_line(self.file.path, self.lines[first[name]]).rpartition(", ")[2]
                raise self.error(row, f"{column} {quote(name)} is on {earlier} too. Keep one.")
        return names

    def indices(self, column: str, known: Mapping[str, int], optional: bool = False) -> Ints:
        """The number of the node that each row names; -1 for an empty, ``optional`` cell."""
        names = self.names(column, optional)
        numbers = {name: known.get(name, -1) for name in names}
        lookup = NameLookup(known)
        for name in [name for name, number in numbers.items() if name and number < 0]:
            if (number := lookup.find(name)) is None:
                message = f"{column} {quote(name)} is not in the network. {suggest(name, known)}"
                raise self.error(names.index(name), message)
            numbers[name] = number
        return np.array([numbers[name] for name in names], np.int64)

    def numbers(self, column: str, optional: bool = False, units: bool = False) -> Floats:
        """Finite numbers from 0 up; NaN for an empty, ``optional`` cell. ``units`` allows 5 GB."""
        cells = self.cells[column]
        readings: dict[str, dict[str, float]] = {}
        for cell in dict.fromkeys(cells):
            if cell or not optional:
                readings[cell] = _readings(cell, units)
                if not readings[cell]:
                    problem = f"{quote(cell)} is not a number" if cell else "is empty"
                    raise self.error(cells.index(cell), f"{column} {problem}. Write 0 or more.")
        decimal = self._decimal_mark(column, readings)
        values = {cell: reading[decimal] for cell, reading in readings.items()}
        for cell, value in values.items():
            if not 0 <= value <= 1e30:
                raise self.error(
                    cells.index(cell), f"{column} {cell} is out of range. Use 0 to 1e30."
                )
        return np.array([values.get(cell, math.nan) for cell in cells])

    def rates(self, column: str, unit: int = 1) -> Floats:
        """Bits a second, or infinity for an empty cell. A plain number counts in this ``unit``."""
        digits, factors = [], []
        for row, cell in enumerate(self.cells[column]):
            try:
                number, factor = ("", 1) if cell.lower() in _UNLIMITED else split_rate(cell)
            except ValueError as error:
                raise self.error(row, f"{column} {error}") from None
            digits.append(number)
            factors.append(unit if number == cell else factor)
        rates = replace(self, cells={column: digits}).numbers(column, optional=True) * factors
        if (rates == 0).any():
            remedy = "Give a rate, or leave it empty for no limit."
            raise self.error(int(np.argmax(rates == 0)), f"{column} 0 carries nothing. {remedy}")
        return np.where(np.isnan(rates), np.inf, rates)

    def _decimal_mark(self, column: str, readings: dict[str, dict[str, float]]) -> str:
        """The one convention that fits the whole column."""
        cells = self.cells[column]
        marks = {self.file.decimal} if self.file.decimal else {"point", "comma"}
        for cell, reading in readings.items():
            if not marks & reading.keys():
                raise self.error(
                    cells.index(cell),
                    f"{column} {quote(cell)} does not use the decimal {marks.pop()} of this "
                    "column. Write all numbers one way.",
                )
            marks &= reading.keys()
        if len(marks) == 1:
            return marks.pop()
        usual, sign = ("comma", ",") if self.separator == ";" else ("point", ".")
        for cell, reading in readings.items():
            if reading["point"] != reading["comma"] and sign not in cell:
                raise self.error(
                    cells.index(cell),
                    f"{column} {quote(cell)} could be {reading['point']:g} or "
                    f"{reading['comma']:g}. Set 'decimal' to point or comma for this file.",
                )
        return usual


def _readings(cell: str, units: bool) -> dict[str, float]:
    factor = 1
    if units:
        digits = cell.rstrip("BbIiKkMmGgTtPp")
        if (unit := cell[len(digits) :].lower()) in UNITS:
            cell, factor = digits.rstrip(), UNITS[unit]
    found = {mark: read_number(cell, mark) for mark in ("point", "comma")}
    return {
        mark: value if factor == 1 or math.isinf(value * factor) else round(value * factor)
        for mark, value in found.items()
        if value is not None
    }


def read_table(file: TableFile, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
    lines = split_lines(read_table_text(file, required, optional), file.path)
    return parse_table(file, lines, required, optional)


def parse_table(
    file: TableFile, lines: list[str], required: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    """Rows from the header on. Other columns are ignored, unless they look like a typing error."""
    header = find_header(lines, required)
    if header is None:
        raise _no_header(file.path, lines, required)
    wanted = _wanted_columns(file.path, header, [*required, *optional])
    table = Table(file, header.separator, [], {name: [] for name in wanted})
    width = max(index for index, name in enumerate(header.columns) if name) + 1
    csv.field_size_limit(min(int(limits.LINE.value), 2**31 - 1))
    body = (f"{line.rstrip(' ')}\n" for line in lines[header.line :])
    reader = csv.reader(body, delimiter=header.separator, skipinitialspace=True)
    start = header.line + 1
    try:
        for raw in reader:
            line, start = start, header.line + reader.line_num + 1
            row = [cell.strip() for cell in raw]
            if not any(row) or _is_comment(row, width) or _repeats(row, header):
                continue
            place = at_line(file.path, line) if start > line + 1 or len(row) != width else ""
            if start > line + 1 and any("\n" in raw[i] for i in wanted.values() if i < len(raw)):
                raise InputError("a quotation mark is not closed on its line. Close it.", place)
            if start > line + 1 and start > len(lines) and raw[-1].endswith("\n"):
                raise InputError("a quotation mark is never closed. Close it.", place)
            if any(row[width:]):
                raise InputError(
                    f"the row has {len(row)} cells and the header {width}. Put quotation marks "
                    f"around a value that holds {header.separator!r}.",
                    place,
                )
            table.lines.append(line)
            for name, index in wanted.items():
                table.cells[name].append(row[index] if index < len(row) else "")
    except csv.Error as error:
        raise InputError(
            f"{error}. Check its quotation marks.", at_line(file.path, start)
        ) from None
    if not table.lines:
        raise InputError("no rows follow the header. Add some.", at_line(file.path, header.line))
    return table


def _is_comment(row: list[str], width: int) -> bool:
    """A name may start with ``#``, so only a row that could not be data is a comment."""
    return row[0].startswith("#") and width > 1 and not any(row[1:])


def _repeats(row: list[str], header: Header) -> bool:
    """Whether this is the header again, as in files that were joined end to end."""
    first = row[0].lstrip("\ufeff").casefold()
    return first == header.columns[0] and [c.casefold() for c in row[1:]] == header.columns[1:]


def _wanted_columns(path: str, header: Header, known: list[str]) -> dict[str, int]:
    place = at_line(path, header.line)
    for name in known:
        if header.columns.count(name) > 1:
            raise InputError(f"two columns are called {quote(name)}. Remove one.", place)
    absent = [name for name in known if name not in header.columns]
    unknown = [name for name in header.columns if name and name not in known]
    for name in unknown:
        match = closest(name, absent, cutoff=0.75) or next((a for a in absent if a in name), None)
        if match:
            raise InputError(
                f"unknown column {quote(name)}. Did you mean {quote(match)}? If not, remove it.",
                place,
            )
    if unknown:
        warn(f"ignoring the column {some(unknown)}; the known ones are {some(known, 9)}.", place)
    return {name: header.columns.index(name) for name in known if name not in absent}


def _no_header(path: str, lines: list[str], required: Sequence[str]) -> InputError:
    best = max(candidates(lines), key=lambda each: len(set(required) & set(each.columns)))
    missing = [name for name in required if name not in best.columns]
    if len(missing) == len(required):
        return InputError(f"no header found. Start with the line {','.join(required)}", shown(path))
    near = closest(missing[0], [name for name in best.columns if name not in required])
    remedy = f"Rename {quote(near)}." if near else f"It needs {','.join(required)}."
    return InputError(
        f"the header has no column {quote(missing[0])}. {remedy}", at_line(path, best.line)
    )
