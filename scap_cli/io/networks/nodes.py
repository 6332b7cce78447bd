"""Values per node, from the file that the config key ``nodes`` names."""

from collections.abc import Sequence

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.names import positions
from scap_cli.base.settings import TableFile
from scap_cli.errors import quote, some, warn
from scap_cli.io.sources import Sources
from scap_cli.io.table import Table, read_table

AMOUNTS = ("capacity", "ceiling", "storage")
COLUMNS = ("capacity", "ceiling", "rate", "qos", "storage_cost", "load_limit", "throughput")


def _read_nodes(file: TableFile) -> Table:
    table = read_table(file, ["node"], COLUMNS)
    table.unique_names("node")
    return table


def node_values(
    file: TableFile | None,
    column: str,
    names: Sequence[str],
    sources: Sources,
    default: Floats | float = np.nan,
    whole: bool = False,
) -> Floats:
    """One value for each name: the file's where it gives one, else the default.

    ``whole`` is for amounts of objects without sizes.
    """
    if file is None:
        return np.full(len(names), default, float)
    return column_values(sources.read(_read_nodes, file), column, names, default, whole)


def column_values(
    table: Table, column: str, names: Sequence[str], default: Floats | float, whole: bool
) -> Floats:
    """As ``node_values``, from a table that has the column ``node``."""
    values, nodes = np.full(len(names), default, float), table.indices("node", positions(names))
    _refuse_repeats(table, nodes.tolist(), names)
    if column == "throughput" and column in table.cells:
        given = table.rates(column)
        values[nodes] = np.where(given < np.inf, given, values[nodes])
    elif column in table.cells:
        given = table.numbers(column, optional=True, units=column in AMOUNTS)
        for row, cell in enumerate(table.cells[column] if whole else ()):
            if given[row] % 1 > 0 or cell[-1:].isalpha():
                raise table.error(
                    row,
                    f"{column} {cell} is not a whole number of objects, and these have no "
                    "sizes. Write a count, or give sizes under 'objects'.",
                )
        values[nodes] = np.where(np.isnan(given), values[nodes], given)
    return values


def _refuse_repeats(table: Table, nodes: list[int], names: Sequence[str]) -> None:
    """Two rows may name one node in different letter case."""
    first_row: dict[int, int] = {}
    for row, node in enumerate(nodes):
        if first_row.setdefault(node, row) != row:
            raise table.error(row, f"node {quote(names[node])} has a row above too. Keep one.")


def has_column(file: TableFile | None, column: str, sources: Sources) -> bool:
    return file is not None and column in sources.read(_read_nodes, file).cells


def warn_of_unused(file: TableFile | None, used: Sequence[str], sources: Sources) -> None:
    """One file may serve several problems, so another problem's column is no error."""
    unused = [name for name in COLUMNS if name not in used and has_column(file, name, sources)]
    if file and unused:
        warn(f"ignoring the column {some(unused)}; this problem uses {some(used)}.", file.path)
