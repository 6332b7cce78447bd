"""What each object buys when storage has a price: facility location on a tree.

For each possible holder, from the leaves up, one sweep of its subtree finds the least cost below
it. That is O(nodes x depth) time for an object and O(nodes) memory. Objects go through in blocks,
one to a vector lane.
"""

from dataclasses import dataclass

import numpy as np

from scap_cli.arrays import Flags, Floats, Ints
from scap_cli.compiled import in_chunks, kernel
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.workload.demand import Packed, column

LANES = 32
Shape = tuple[Ints, Floats, Ints, Ints, Ints]


def shape_of(instance: TreeInstance) -> Shape:
    return (instance.tree.parent, instance.tree.distance, *instance.tree.spans)


@dataclass(frozen=True, eq=False)
class Purchase:
    """The copies that each object takes and its cost with them; their nodes, if asked for."""

    copies: Ints
    cost: Floats
    nodes: Ints


def purchase(
    instance: TreeInstance, items: Ints, price: Floats | float, locate: bool = False
) -> Purchase:
    """Minimise cost + price x copies for each of ``items``. A tie buys nothing."""
    shape, demand = shape_of(instance), instance.demand.packed
    prices = np.full(len(items), price, float)
    copies, cost = np.empty(len(items), np.int64), np.empty(len(items))
    states = int(instance.tree.depth.sum()) + 1
    nodes = in_chunks(
        lambda part: _buy(
            shape, demand, items[part], prices[part], locate, copies[part], cost[part]
        ),
        len(items),
        LANES * max(1, 50_000 // states),
    )
    return Purchase(copies, cost, np.concatenate(nodes))


@kernel
def _buy(
    shape: Shape,
    demand: Packed,
    items: Ints,
    prices: Floats,
    locate: bool,
    copies: Ints,
    cost: Floats,
) -> Ints:
    parent, distance = shape[0], shape[1]
    size = len(parent)
    rate, below = np.zeros((size, LANES)), np.zeros((size, LANES))
    holding, reach = np.zeros((size, LANES)), np.zeros((size, LANES))
    price, count, total = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
    live = np.zeros(size, np.bool_)
    found, placed = np.empty(0, np.int64), 0
    for first in range(0, len(items), LANES):
        lanes = min(LANES, len(items) - first)
        for lane in range(lanes):
            price[lane] = prices[first + lane]
            first_node, first_rate, entries, factor = column(demand, items[first + lane])
            for entry in range(entries):
                node = demand[0][first_node + entry]
                rate[node, lane] = demand[1][first_rate + entry] * factor
                live[node] = True
        for node in range(size - 1, 0, -1):
            live[parent[node]] |= live[node]
        _sweep_up(shape, live, price, rate, below, holding, reach)

        # Downwards, ``holding`` is reused for the distance from the origin of the serving copy.
        for lane in range(LANES):
            count[lane], total[lane], holding[0, lane] = 0.0, 0.0, 0.0
        for node in range(1, size):
            if live[node]:
                here, above = distance[node], parent[node]
                for lane in range(LANES):
                    takes = holding[above, lane] <= reach[node, lane]
                    holding[node, lane] = here if takes else holding[above, lane]
                    reach[node, lane] = 1.0 if takes else 0.0
                for lane in range(LANES):
                    count[lane] += reach[node, lane]
                    total[lane] += rate[node, lane] * (here - holding[node, lane])
                    rate[node, lane] = 0.0

        for lane in range(lanes):
            copies[first + lane], cost[first + lane] = count[lane], total[lane]
            if locate and count[lane]:
                if placed + size > len(found):
                    found = np.concatenate((found, np.empty(placed + size, np.int64)))
                for node in range(1, size):
                    if live[node] and reach[node, lane]:
                        found[placed] = node
                        placed += 1
        live.fill(False)
    return found[:placed].copy()


@kernel
def _sweep_up(
    shape: Shape,
    live: Flags,
    price: Floats,
    rate: Floats,
    below: Floats,
    holding: Floats,
    reach: Floats,
) -> None:
    """Fill ``holding``, the least cost of a subtree whose root has a copy, and ``reach``.

    A node takes a copy exactly if the next copy above is at most ``reach`` from the origin.
    ``below`` gathers the children's costs and is all zero between sweeps.
    """
    parent, distance, order, start, stop = shape
    for holder in range(len(parent) - 1, -1, -1):
        if not live[holder]:
            continue
        level = distance[holder]
        for position in range(stop[holder] - 1, start[holder], -1):
            node = order[position]
            if not live[node]:
                continue
            away, above = distance[node] - level, parent[node]
            for lane in range(LANES):
                without = below[node, lane] + rate[node, lane] * away
                takes = holding[node, lane] < without
                below[node, lane] = holding[node, lane] if takes else without
                raised = takes & (reach[node, lane] < level)
                reach[node, lane] = level if raised else reach[node, lane]
            for lane in range(LANES):
                below[above, lane] += below[node, lane]
            for lane in range(LANES):
                below[node, lane] = 0.0
        for lane in range(LANES):
            holding[holder, lane] = price[lane] + below[holder, lane]
            below[holder, lane], reach[holder, lane] = 0.0, -1.0
