"""A table of failures: ``failure,node,other``."""

import numpy as np

from scap_cli.base.settings import TableFile
from scap_cli.errors import quote, some
from scap_cli.io.table import Table, read_table
from scap_cli.model.failure import Failure
from scap_cli.model.network import Network


def read_failures(file: TableFile) -> Table:
    return read_table(file, ["failure", "node"], ["other"])


def listed_failures(table: Table, network: Network) -> tuple[Failure, ...]:
    """A row is a cache, or with ``other`` a link. Rows of one ``failure`` fail together."""
    nodes, names = table.indices("node", network.index), network.names
    others = np.full(len(nodes), -1)
    if "other" in table.cells:
        others = table.indices("other", network.index, optional=True)
    found: dict[str, Failure] = {}
    for row, (name, node, other) in enumerate(
        zip(table.names("failure"), nodes, others, strict=True)
    ):
        first_spelling, caches, links = found.get(name.casefold(), Failure(name))
        if other < 0:
            caches += (names[node],)
        elif network.link_between(node, other) >= 0:
            links += ((names[node], names[other]),)
        else:
            neighbours = some(names[each] for each in np.sort(network.adjacency[[node]].indices))
            message = f"no link joins {quote(names[node])} and {quote(names[other])}."
            raise table.error(row, f"{message} Name a neighbour of the first: {neighbours}.")
        found[name.casefold()] = Failure(first_spelling, caches, links)
    return tuple(found.values())
