"""A tree as a task of the general solver: a client may be served by the nodes on its way up."""

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.model.constraints import StorageConstraints
from scap_cli.model.tree import Tree
from scap_cli.solvers.placement.task import Pairs, SiteRoutes, Task


def tree_task(tree: Tree, pairs: Pairs, size: Floats, constraints: StorageConstraints) -> Task:
    """Sites and clients are the nodes. ``size`` and ``constraints`` are in whole units."""
    pairs = pairs._replace(origin_distance=tree.distance[pairs.client].astype(float))
    clients = np.flatnonzero(np.bincount(pairs.client))
    row, server, distance = paths(tree, clients)
    return Task.of(
        pairs, SiteRoutes.of(clients[row], server, distance, len(tree)), size, constraints
    )


def paths(tree: Tree, clients: Ints) -> tuple[Ints, Ints, Floats]:
    """(index of a client, server, distance) for each node on the way up, without the origin."""
    rows, servers = [np.flatnonzero(clients)], [clients[clients > 0]]
    while len(servers[-1]):
        above = tree.parent[servers[-1]]
        rows.append(rows[-1][above > 0])
        servers.append(above[above > 0])
    row, server = np.concatenate(rows), np.concatenate(servers)
    return row, server, tree.distance[clients[row]] - tree.distance[server]
