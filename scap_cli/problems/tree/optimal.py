"""The best placement that can be found and its bound, by the method that the instance allows."""

from dataclasses import replace

import numpy as np

from scap_cli.clock import Deadline
from scap_cli.placement.exact import PROVED
from scap_cli.placement.solver import place
from scap_cli.placement.task import Task, Terms, dense_rates, make_routes
from scap_cli.problems.solution import Relaxation, Solution
from scap_cli.problems.tree.exact import unit_optimum
from scap_cli.problems.tree.greedy import Greedy
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.problems.tree.programs import paths, relax
from scap_cli.problems.tree.search import clear_market
from scap_cli.problems.tree.sized import sized_optimum
from scap_cli.workload.building import Workload

# (node, object) pairs up to which the general method is worth its time where it is not needed.
_WORTH_A_PROOF, _WORTH_A_FILL = 20_000, 10_000_000


def lp(instance: TreeInstance, time_limit: float | None = None) -> Relaxation:
    """The tight LP bound (X <= delta for every client)."""
    if not instance.budget_only:
        return relax(instance, time_limit)
    size = instance.workload.size
    return Relaxation(clear_market(instance, size).bound(instance.budget) / instance.demand.total)


def optimal(instance: TreeInstance, time_limit: float | None = None) -> Solution:
    """The proved optimum; with sizes, ceilings, disks or prices, a placement and its proved gap."""
    size, deadline = instance.workload.size, Deadline(time_limit)
    if not instance.budget_only:
        return _general(instance, instance.storage, deadline)[0]
    if size is None:
        return unit_optimum(instance, deadline)
    if np.ptp(size) == 0:
        slots = replace(instance, workload=Workload(instance.demand, instance.object_names))
        return unit_optimum(slots.with_budget(instance.budget // size[0]), deadline)
    found, cost = sized_optimum(instance, size)
    bound = found.bound or 0.0
    if bound >= cost * (1 - PROVED) or len(instance.tree) * len(size) > _WORTH_A_PROOF:
        return found
    other, other_cost = _general(instance, instance.storage, deadline)
    return replace(other if other_cost < cost else found, bound=max(bound, other.bound or 0.0))


def given(instance: TreeInstance, time_limit: float | None = None) -> Solution:
    """The capacities of the nodes file, filled as well as we can."""
    capacity = instance.storage.given
    if len(instance.tree) * len(instance.object_names) > _WORTH_A_FILL:
        filled = Greedy(instance, capacity=capacity).at(capacity.sum())
    else:
        filled = _general(instance, Terms(capacity), Deadline(time_limit))[0]
    return Solution(filled.nodes, filled.objects, capacity=capacity)


def _general(instance: TreeInstance, terms: Terms, deadline: Deadline) -> tuple[Solution, float]:
    tree, clients = instance.tree, instance.workload.clients
    rate = dense_rates(instance.demand, clients, len(tree))
    fallback = np.repeat(tree.distance[clients, None], rate.shape[1], axis=1)
    routes = make_routes(*paths(tree, clients), len(clients))
    task = Task(
        rate, fallback, routes, np.arange(len(tree)), np.array(instance.workload.sizes), terms
    )
    state, bound = place(task, deadline.left, prove=instance.storage.close_gap)
    return Solution(*task.copies(state.held), instance.storage.as_cost(bound)), state.cost()
