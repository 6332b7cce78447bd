"""Two nodes and perhaps a distance on each line, between spaces or tabs."""

import re
from dataclasses import replace

from scap_cli.errors import InputError, quote, warn
from scap_cli.io.header import fold
from scap_cli.io.networks.formats.listing import (
    END_NAMES,
    ENDS,
    Cells,
    Line,
    Listing,
    NetworkText,
    Record,
    tabulate,
)
from scap_cli.io.table import Table
from scap_cli.io.text import at_line


def read(source: NetworkText) -> Listing | None:
    first = source.first_data_line
    if len(first.split()) < 2 or (
        re.search("[,;|]", first.partition("{")[0]) and not source.stated
    ):
        return None
    if not source.stated and _starts_with_counts(source):
        return Listing(parse_links(source, source.data_lines[1:]))
    if not source.stated and _starts_with_header(source):
        return read_with_header(source)
    return Listing(parse_links(source, source.data_lines))


def read_with_header(source: NetworkText) -> Listing | None:
    """The first line is no link, whatever it says."""
    if len(source.data_lines) < 2:
        return None
    header, first = (_fields(line).cells for line in source.data_lines[:2])
    named = len(header) == len(first) and not header[0].isdecimal()
    columns = [*ENDS, *map(fold, header[2:])] if named else None
    return Listing(parse_links(source, source.data_lines[1:], columns))


def _fields(line: Line) -> Cells:
    text = re.split(r"\s#", line.text)[0].partition(" {")[0]
    parts = re.split(r" *\t\s*" if "\t" in text else r"\s+", text)
    return Cells(line.number, [part for part in parts if part])


def _other_nodes(source: NetworkText) -> set[str]:
    return {name for line in source.data_lines[1:] for name in _fields(line).cells[:2]}


def _starts_with_counts(source: NetworkText) -> bool:
    """Whether the first line is the number of nodes and of links, and could not be a link."""
    line, first = _fields(source.data_lines[0])
    if len(first) != 2 or first[1] != str(len(source.data_lines) - 1) or first[1] == "0":
        return False
    if first[0] != str(len(nodes := _other_nodes(source))):
        return False
    place, counts = at_line(source.file.path, line), quote(" ".join(first))
    if nodes.issuperset(first) and len(_fields(source.data_lines[1]).cells) == 2:
        message = f"{counts} is read as a link. If it counts the nodes and links, add"
        warn(f"{message} --network-format edges-with-header", place)
        return False
    message = f"{counts} is read as the counts of nodes and links. If it is a link, add"
    warn(f"{message} --network-format edges", place)
    return True


def _starts_with_header(source: NetworkText) -> bool:
    """Whether the first line names two things that no link names, and reads like a header."""
    line, first = _fields(source.data_lines[0])
    if len(first) < 2 or tuple(map(fold, first[:2])) in END_NAMES:
        return False
    if any(not re.search(r"[^\W\d]", name) for name in first) or len(source.data_lines) < 2:
        return False
    if not (nodes := _other_nodes(source)).isdisjoint(first[:2]):
        return False
    one, other = (fold(name) for name in first[:2])
    stem = one[:-1].rstrip("_")
    paired = len(stem) > 1 and other.startswith(stem) and one[-1] + other[-1] in ("ab", "12", "az")
    paired = paired and not any(fold(name).startswith(stem) for name in nodes)
    place, text = at_line(source.file.path, line), quote(" ".join(first))
    if paired or len(first) > 2 or all(name.isdecimal() for name in nodes):
        warn(f"{text} is read as a header. If it is a link, add --network-format edges", place)
        return True
    message = f"{text} is read as a link. If it is a header, add --network-format edges-with-header"
    warn(message, place)
    return False


def parse_links(source: NetworkText, lines: list[Line], columns: list[str] | None = None) -> Table:
    links = []
    for line in lines:
        fields = _fields(line).cells
        if columns is None:
            columns = [*ENDS, "distance"][: max(2, len(fields))]
            if tuple(map(fold, fields[:2])) in END_NAMES:
                columns = [*ENDS, *map(fold, fields[2:])]
                continue
        if len(fields) != len(columns):
            raise InputError(
                f"the line has {len(fields)} fields. Write {' '.join(columns)} on every line, "
                "with tabs between names that hold spaces.",
                at_line(source.file.path, line.number),
            )
        # NetworkX writes a link's attributes as a dictionary.
        attributes = re.findall(r"'(\w+)': *([^,}]*)", line.text.partition(" {")[2])
        named = {fold(key): value.strip("'") for key, value in attributes}
        links.append(Record(line.number, named | dict(zip(columns, fields, strict=True))))
    # A spreadsheet may have saved it, so the decimal mark is left open.
    return replace(tabulate(source.file, links, ENDS), file=source.file, separator="\t")
