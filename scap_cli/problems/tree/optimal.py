"""The best placement that can be found and its bound, by the method that the instance allows.

- Under a budget alone, objects of one size are solved exactly by ``unit_sizes``.
- Under a budget alone, objects of different sizes go to ``sized``, which is exact on small
  instances and otherwise proves a gap, typically of less than one copy's saving.
- Ceilings, disks, prices and a limit on sites tie the objects together in further ways. They go to
  the general solver, ``solvers.placement``, which gives a placement and a proved gap.
- So does a limit on the loads of links and nodes, by way of ``problems.fitting``.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from scap_cli.base.clock import Deadline
from scap_cli.model.constraints import StorageConstraints
from scap_cli.model.solution import Relaxation, Solution
from scap_cli.model.units import StorageUnit
from scap_cli.model.workload import Workload
from scap_cli.problems.fitting import UNLIMITED_SHARE, fitting_optimum
from scap_cli.problems.tree.dual import solve_dual
from scap_cli.problems.tree.general import tree_task
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.problems.tree.programs import relax
from scap_cli.problems.tree.sized import sized_optimum
from scap_cli.problems.tree.unit_sizes import unit_optimum
from scap_cli.solvers.placement.solver import Effort, place
from scap_cli.solvers.placement.task import Pairs, Task


def lp(instance: TreeInstance, time_limit: float | None = None) -> Relaxation:
    """The tight LP bound (X <= delta for every client).

    There a client's share X of service from a node is at most the node's share delta of a copy.

    Under a budget alone no LP is solved. Each object's subproblem has a whole optimum even when it
    is relaxed, so the Lagrangian dual has the LP's value (Geoffrion 1974).
    """
    if not instance.budget_only:
        return relax(instance, time_limit)
    unit = instance.workload.unit
    budget, size = float(unit.amount(instance.budget)), unit.count(instance.workload.sizes)
    bound = solve_dual(instance.with_budget(budget), size).bound(budget)
    return Relaxation(instance.as_cost(bound / instance.demand.total))


def optimal(instance: TreeInstance, time_limit: float | None = None) -> Solution:
    """The proved optimum; with sizes or further limits, a placement and its proved gap."""
    storage, deadline = instance.storage, Deadline(time_limit)
    if instance.budget_only:
        return _under_the_budget(instance, deadline)
    if storage.limits_loads:
        plain = replace(instance, storage=replace(storage, limits_loads=False))
        start = partial(optimal, plain, deadline.part(UNLIMITED_SHARE).left)
        return fitting_optimum(
            instance, _task(instance, storage), start, instance.as_cost, deadline
        )
    if (
        storage.close_gap
        and storage.budget < np.inf
        and not (storage.disk or storage.traffic_price)
    ):
        # Ceilings and a limit on sites may not bind, and the dynamic program is then exact.
        unlimited = np.append(0, np.full(len(instance.tree) - 1, np.inf))
        relaxed = replace(instance, storage=replace(storage, capacity=unlimited, max_sites=np.inf))
        found, unit = _under_the_budget(relaxed, deadline), instance.workload.unit
        load = unit.count(instance.workload.loads(found.nodes, found.objects))
        if (
            np.all(load <= unit.limit(storage.capacity))
            and np.count_nonzero(load) <= storage.max_sites
        ):
            return found
    return general_optimum(instance, storage, deadline, Effort.of(storage.close_gap))


def _under_the_budget(instance: TreeInstance, deadline: Deadline) -> Solution:
    workload = instance.workload
    if workload.size is None:
        return unit_optimum(instance, deadline)
    size = workload.sizes_in_units
    budget = min(float(workload.unit.limit(instance.budget)), size.sum() * len(instance.tree))
    if np.ptp(size) == 0:
        slots = replace(instance, workload=Workload(instance.demand, instance.object_names))
        return unit_optimum(slots.with_budget(budget // size[0]), deadline)
    return sized_optimum(instance.with_budget(budget), size, deadline)


def general_optimum(
    instance: TreeInstance, constraints: StorageConstraints, deadline: Deadline, effort: Effort
) -> Solution:
    """A placement under any constraints, and its bound."""
    placement, bound = place(_task(instance, constraints), deadline, effort, instance.as_cost)
    return Solution(*placement.copies, instance.as_cost(bound))


def _task(instance: TreeInstance, constraints: StorageConstraints) -> Task:
    unit = StorageUnit.of(instance.workload.size, constraints.disk)
    size = unit.count(instance.workload.sizes)
    pairs = Pairs.of(instance.demand, np.arange(len(instance.tree)), instance.demand.total)
    return tree_task(instance.tree, pairs, size, constraints.in_units(unit))
