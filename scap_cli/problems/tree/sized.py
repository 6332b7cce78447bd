"""Objects of different sizes under one budget: a price per byte, then the bytes that are left."""

import numpy as np

from scap_cli.arrays import Floats
from scap_cli.placement.knapsack import knapsack
from scap_cli.problems.solution import Solution
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.problems.tree.pricing import purchase
from scap_cli.problems.tree.search import clear_market

# Shares of the clearing price at which objects may bid for what is left.
_DISCOUNTS = (0.9999, 0.999, 0.99, 0.95, 0.8, 0.5, 0.1, 0.0)


def sized_optimum(instance: TreeInstance, size: Floats) -> tuple[Solution, float]:
    """A placement with its Lagrangian bound, and its cost. The gap is about one copy's worth."""
    market = clear_market(instance, size, whole=True)
    copies, cost, quoted = market.copies.copy(), market.cost.copy(), market.high * size
    for discount in _DISCOUNTS if market.price else ():
        spare = instance.budget - float((copies * size).sum())
        items = np.flatnonzero((size <= spare) & (cost > 0))
        prices = market.price * discount * size[items]
        bids = purchase(instance, items, prices)
        extra = (bids.copies - copies[items]) * size[items]
        won = knapsack(np.where(extra > 0, cost[items] - bids.cost, 0), extra, spare)
        grown = items[won]
        copies[grown], cost[grown], quoted[grown] = bids.copies[won], bids.cost[won], prices[won]
    stored, total = np.flatnonzero(copies), instance.demand.total
    bought = purchase(instance, stored, quoted[stored], locate=True)
    bound = market.bound(instance.budget) / total
    return Solution(bought.nodes, np.repeat(stored, bought.copies), bound), cost.sum() / total
