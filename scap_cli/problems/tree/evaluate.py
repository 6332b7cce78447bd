"""The cost of a placement: equation (1), divided by the total request rate."""

from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.compiled import kernel
from scap_cli.model.demand import DemandArrays, column
from scap_cli.model.solution import (
    Cell,
    Evaluation,
    Solution,
    copies_by_object,
    offload_of,
    require,
)
from scap_cli.model.workload import Workload
from scap_cli.problems.caches import with_caches
from scap_cli.problems.storage import judge_storage, priced
from scap_cli.problems.tree.caches import model_column
from scap_cli.problems.tree.instance import Routed, TreeInstance, passing_up

# Relative. Rates are floats, so a load that equals its limit may add up to a little more.
_LOAD_ROUNDING = 1e-8


def evaluate(instance: TreeInstance, solution: Solution) -> Evaluation:
    tree, workload = instance.tree, instance.workload
    nodes, objects = copies_by_object(solution, len(tree), len(workload.names))
    load = workload.loads(nodes, objects)
    require(load[0] == 0, "the origin is given storage")
    storage = judge_storage(instance.storage, workload, load, solution.capacity)

    def served(own: Workload) -> tuple[float, float]:
        """The mean distance, and the share of the demand that reaches the origin."""
        lengths, demand = (instance.measured or tree).distance, own.demand
        cost, at_origin = np.zeros((2, demand.object_count))
        holds = np.full(len(tree), -1)
        _serve(tree.parent, lengths, demand.arrays, nodes, objects, holds, cost, at_origin)
        return _with_passing(instance, own, cost.sum(), at_origin.sum())

    if isinstance(solution, Routed):
        distance, origin_share = _follow(instance, solution)
    else:
        require(not (instance.routed and len(nodes)), "the solution names no routes")
        distance, origin_share = served(workload)
    traffic = origin_share if instance.storage.offloading else distance
    cost, parts = priced(instance.storage, storage, traffic, distance)
    columns: dict[str, Cell] = {"offload": offload_of(origin_share), **parts}
    if instance.holdout and not instance.routed:
        later_distance, later_share = served(instance.holdout)
        columns |= {"holdout_distance": later_distance, "holdout_offload": offload_of(later_share)}
    by_level = np.bincount(tree.level[1:], storage[1:])[1:] / (storage.sum() or 1)
    columns |= {f"level_{level}": share for level, share in enumerate(by_level.tolist(), start=1)}
    allocation = dict(zip(tree.names[1:], storage[1:].tolist(), strict=True))
    found, later = Evaluation(cost, load.sum(), allocation, columns), instance.holdout
    offloading = instance.storage.offloading
    found = with_caches(found, instance.caching, storage, workload, later, offloading=offloading)
    return replace(found, columns={**found.columns, **model_column(instance, storage)})


def _follow(instance: TreeInstance, solution: Routed) -> tuple[float, float]:
    """The mean distance and the origin's share on the solution's own routes."""
    tree, demand, workload = instance.tree, instance.demand, instance.workload
    held = set(zip(solution.nodes.tolist(), solution.objects.tolist(), strict=True))
    cost, at_origin, load = 0.0, 0.0, np.zeros(len(tree))
    routes = zip(*demand.triples(), workload.request_rates(), solution.servers, strict=True)
    for client, item, rate, requests, server in routes:
        require(server == 0 or (server, item) in held, "a server lacks the object")
        turn = client  # where the request leaves its way up: the server, or a sibling of it
        while turn != 0 and tree.parent[turn] != tree.parent[server]:
            turn = tree.parent[turn]
        peered = turn != 0 and instance.peering is not None
        require(turn == server or peered, "a server is off the request's way")
        across = 0 if turn == server else instance.peering
        cost += rate * (tree.distance[client] - tree.distance[turn] + across)
        at_origin += rate * (server == 0)
        load[server] += requests
    if instance.load_limit is not None:
        require(
            np.all(load <= instance.load_limit * (1 + _LOAD_ROUNDING)), "a load limit is exceeded"
        )
    return _with_passing(instance, workload, cost, at_origin)


def _with_passing(
    instance: TreeInstance, workload: Workload, travelled: float, at_origin: float
) -> tuple[float, float]:
    """The means over all requests, from the sums over those that copies may serve."""
    passing, total = passing_up(instance.measured or instance.tree, workload), workload.demand.total
    return travelled / total + passing.distance, min(1.0, at_origin / total + passing.origin_share)


@kernel
def _serve(
    parent: Ints,
    distance: Floats,
    demand: DemandArrays,
    nodes: Ints,
    objects: Ints,
    holds: Ints,
    cost: Floats,
    at_origin: Floats,
) -> None:
    """Walk each request up to its first copy, and fill ``cost`` and ``at_origin`` by object.

    The copies are ordered by object. ``holds`` is the last object seen at each node.
    """
    copy = 0
    for item in range(len(cost)):
        first_copy = copy
        while copy < len(objects) and objects[copy] == item:
            holds[nodes[copy]] = item
            copy += 1
        first_node, first_rate, count, factor = column(demand, item)
        travelled, missed = 0.0, 0.0
        for entry in range(count):
            client, rate = demand.nodes[first_node + entry], demand.rates[first_rate + entry]
            server = client if copy > first_copy else 0
            while server != 0 and holds[server] != item:
                server = parent[server]
            travelled += rate * (distance[client] - distance[server])
            missed += rate if server == 0 else 0.0
        cost[item], at_origin[item] = travelled * factor, missed * factor
