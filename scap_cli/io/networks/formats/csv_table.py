"""A table with the columns source, target and perhaps distance."""

from dataclasses import replace

from scap_cli.io.header import find_header
from scap_cli.io.networks.capacities import capacity_column
from scap_cli.io.networks.formats.listing import (
    END_NAMES,
    ENDS,
    LIKELY_DISTANCE,
    Listing,
    NetworkText,
)
from scap_cli.io.networks.transit import transit_column
from scap_cli.io.table import parse_table


def read(source: NetworkText) -> Listing | None:
    ends = next((names for names in END_NAMES if _has_header(source, names)), None)
    return parse_csv(source, ends) if ends else None


def _has_header(source: NetworkText, ends: tuple[str, str]) -> bool:
    """A comment above an edge list, such as SNAP's "# FromNodeId ToNodeId", is no header."""
    header = find_header(source.lines, ends)
    if header and ends != ENDS and source.lines[header.line - 1].lstrip().startswith("#"):
        return header.separator != "\t" and header.separator in source.first_data_line
    return header is not None


def parse_csv(source: NetworkText, ends: tuple[str, str] = ENDS) -> Listing:
    names = ["distance", source.attribute]
    header = find_header(source.lines, ends)
    if header and "distance" not in header.columns:  # so that a warning can name them
        names += [name for name in header.columns if LIKELY_DISTANCE.search(name)]
    names += [capacity_column(header.columns), transit_column(header.columns)] if header else []
    optional = [name for name in dict.fromkeys(names) if name and name not in (*ends, *ENDS)]
    table = parse_table(source.file, source.lines, ends, optional)
    renamed = dict(zip(ends, ENDS, strict=True))
    cells = {renamed.get(name, name): column for name, column in table.cells.items()}
    return Listing(replace(table, cells=cells))
