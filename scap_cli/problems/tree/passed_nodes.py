"""The nodes that one object's requests pass on their way to the origin."""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Flags, Floats, Ints
from scap_cli.base.compiled import subroutine, unsigned
from scap_cli.model.demand import DemandArrays, column


class PassedNodes(NamedTuple):
    """Working arrays. Their user clears ``is_listed`` and ``rate`` before the next object."""

    nodes: Ints  # each comes after its parent, and the origin is left out
    is_listed: Flags  # by node
    rate: Floats  # by node, the object's own requests there


def no_passed_nodes(node_count: int) -> PassedNodes:
    is_origin = np.arange(node_count) == 0
    return PassedNodes(np.zeros(node_count, np.int64), is_origin, np.zeros(node_count))


@subroutine
def list_passed_nodes(parent: Ints, demand: DemandArrays, item: int, passed: PassedNodes) -> int:
    """Fill ``passed`` for an object. Returns the number of nodes, and takes time in proportion."""
    nodes, is_listed, rate = passed
    first_node, first_rate, entries, factor = column(demand, item)
    count = 0
    for entry in range(entries):
        client = unsigned(demand.nodes[np.uint64(first_node + entry)])
        rate[client] = demand.rates[np.uint64(first_rate + entry)] * factor
        if is_listed[client]:
            continue
        # Count the new nodes on the way up, then list them from the top down.
        above, first = unsigned(parent[client]), count
        while not is_listed[above]:
            above, count = unsigned(parent[above]), count + 1
        node, count = client, count + 1
        nodes[unsigned(count - 1)], is_listed[node] = node, True
        for position in range(count - 2, first - 1, -1):
            node = unsigned(parent[node])
            nodes[unsigned(position)], is_listed[node] = node, True
    return count
