"""The cost of a placement: equation (1), divided by the total request rate."""

import numpy as np

from scap_cli.arrays import Floats, Ints
from scap_cli.compiled import kernel
from scap_cli.problems.solution import Cell, Evaluation, Solution, copies_by_object, require
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.workload.demand import Packed, column


def evaluate(instance: TreeInstance, solution: Solution) -> Evaluation:
    tree, demand = instance.tree, instance.demand
    nodes, objects = copies_by_object(solution, len(tree), demand.object_count)
    held = np.bincount(nodes, minlength=len(tree)).astype(float)
    storage = held if solution.capacity is None else np.asarray(solution.capacity, float)
    require(storage[0] == 0, "the origin is given storage")
    require(np.all(held <= storage), "a node holds more than its storage")
    require(storage.sum() <= instance.budget, "the budget is exceeded")

    cost, at_origin = _serve(
        tree.parent, tree.distance, demand.packed, demand.object_count, nodes, objects
    )
    by_level = np.bincount(tree.level[1:], storage[1:])[1:] / (storage.sum() or 1)
    columns: dict[str, Cell] = {"offload": max(0.0, 1 - at_origin.sum() / demand.total)}
    columns |= {f"level_{level}": share for level, share in enumerate(by_level.tolist(), start=1)}
    allocation = dict(zip(tree.names[1:], storage[1:].tolist(), strict=True))
    return Evaluation(cost.sum() / demand.total, held.sum(), allocation, columns)


@kernel
def _serve(
    parent: Ints, distance: Floats, demand: Packed, object_count: int, nodes: Ints, objects: Ints
) -> tuple[Floats, Floats]:
    """Walk each request up to its first copy. Returns cost and the origin's rate by object."""
    cost, at_origin = np.zeros(object_count), np.zeros(object_count)
    holds = np.full(len(parent), -1)
    copy = 0
    for item in range(object_count):
        first_copy = copy
        while copy < len(objects) and objects[copy] == item:
            holds[nodes[copy]] = item
            copy += 1
        first_node, first_rate, count, factor = column(demand, item)
        travelled, missed = 0.0, 0.0
        for entry in range(count):
            client, rate = demand[0][first_node + entry], demand[1][first_rate + entry]
            server = client if copy > first_copy else 0
            while server != 0 and holds[server] != item:
                server = parent[server]
            travelled += rate * (distance[client] - distance[server])
            missed += rate if server == 0 else 0.0
        cost[item], at_origin[item] = travelled * factor, missed * factor
    return cost, at_origin
