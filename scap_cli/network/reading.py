"""Networks from files."""

from typing import Literal

import numpy as np

from scap_cli.errors import InputError, some
from scap_cli.files.table import read_table
from scap_cli.names import natural, positions
from scap_cli.network.graph import Network
from scap_cli.settings import Name, TableFile


class NetworkFile(TableFile):
    """Your own network."""

    kind: Literal["file"]
    origin: Name | None = None


def read_network(spec: NetworkFile) -> Network:
    table = read_table(spec, ["source", "target"], ["distance"])
    names = sorted({*table.names("source"), *table.names("target")}, key=natural)
    ends = np.sort([table.indices(end, positions(names)) for end in ("source", "target")], axis=0)
    weighted = "distance" in table.cells
    length = table.numbers("distance") if weighted else np.ones(len(table.lines))
    order = np.argsort(length, kind="stable")
    (source, target), first = np.unique(ends[:, order], axis=1, return_index=True)
    network = Network(
        names, source, target, length[order][first], "distance" if weighted else "hops"
    )
    if len(parts := network.parts()) > 1:
        raise InputError(f"{some(names[n] for n in parts[1])} cannot be reached.", spec.path)
    return network
