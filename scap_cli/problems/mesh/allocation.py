"""The static allocation of Uderman, Neves and Albuquerque, equations (3) to (7).

    minimise    sum of rate[i, k] x the distance from i to the nearest copy of k, or its origin
    subject to  the storage of all servers together is within the budget
                each server has storage for its own originals

The second rule is met beforehand: pinned originals are taken off the capacities and the budget.
What remains is the general placement problem of ``solvers.placement``.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.clock import Deadline
from scap_cli.model.constraints import StorageConstraints
from scap_cli.model.solution import InfeasibleError, Relaxation, Solution
from scap_cli.model.units import StorageUnit
from scap_cli.problems.fitting import UNLIMITED_SHARE, fitting_optimum
from scap_cli.problems.mesh.instance import MeshInstance
from scap_cli.problems.on_path import task_by_origin
from scap_cli.solvers.placement.exact import solve_whole, whole_program
from scap_cli.solvers.placement.nearest import for_offload, nearest_task
from scap_cli.solvers.placement.solver import Effort, place
from scap_cli.solvers.placement.task import Copies, Pairs, Task


def optimal(instance: MeshInstance, time_limit: float | None = None) -> Solution:
    """A Lagrangian bound, fixing by reduced cost, then a small 0-1 program.

    The assignment rows are relaxed (Cornuéjols, Fisher and Nemhauser 1977), and the copies that
    reduced costs leave open (Crowder, Johnson and Padberg 1983) go to HiGHS. The bound always
    holds. The answer is optimal if that program is small enough to be solved, as it usually is for
    objects of one size. Memory grows with the pairs of server and object that occur.
    """
    if instance.originals == "slots":  # only the whole program knows of a least storage
        return ilp(instance, time_limit)
    task = placement_task(instance, instance.storage)
    if instance.storage.limits_loads:
        deadline, storage = Deadline(time_limit), instance.storage
        plain = replace(instance, storage=replace(storage, limits_loads=False))
        unlimited = partial(optimal, plain, deadline.part(UNLIMITED_SHARE).left)
        return fitting_optimum(instance, task, unlimited, storage.as_cost, deadline)
    effort = Effort.of(instance.storage.close_gap)
    placement, bound = place(task, Deadline(time_limit), effort, instance.storage.as_cost)
    return as_solution(instance, placement.copies, bound)


def ilp(instance: MeshInstance, time_limit: float | None = None) -> Solution:
    """The whole 0-1 program, through HiGHS.

    It has up to servers**2 x objects variables, and is optimal unless the time limit stops it.
    """
    task = placement_task(instance, instance.storage)
    copies, bound = solve_whole(task, time_limit, _least_storage(instance))
    return as_solution(instance, copies, bound)


def lp(instance: MeshInstance, time_limit: float | None = None) -> Relaxation:
    """Its linear relaxation, in the tight form."""
    program = whole_program(placement_task(instance, instance.storage), _least_storage(instance))
    return Relaxation(instance.storage.as_cost(program.relax(time_limit)))


def placement_task(instance: MeshInstance, constraints: StorageConstraints) -> Task:
    """The general problem that is left once the originals have their storage."""
    require_storage_for_originals(instance, constraints)
    unit = StorageUnit.of(instance.workload.size, constraints.disk)
    left, reserved = constraints.in_units(unit), unit.count(instance.reserved)
    if instance.originals == "pinned":
        left = replace(left, capacity=left.capacity - reserved, budget=left.budget - reserved.sum())
    reach, workload = instance.reach, instance.workload
    if not instance.nearest or (instance.storage.offloading and np.ptp(instance.origin)):
        every, size = np.arange(len(reserved)), unit.count(workload.sizes)
        pairs = Pairs.of(workload.demand, every, workload.demand.total)
        client = instance.paths.origin_of(pairs.objects()) * len(every) + pairs.client
        pairs = pairs._replace(client=client.astype(np.int32))
        distances = reach.network.distances(every).T if instance.nearest else None
        offloading = instance.storage.offloading
        return task_by_origin(instance.paths, pairs, size, left, distances, offloading)
    pairs = Pairs.of(workload.demand, reach.column, workload.demand.total)
    rows = reach.row[: len(reserved)], reach.row[instance.origin]
    task = nearest_task(pairs, reach.table, *rows, unit.count(workload.sizes), left)
    task = replace(task, occupied=reserved > 0)
    return for_offload(task) if instance.storage.offloading else task


def require_storage_for_originals(instance: MeshInstance, constraints: StorageConstraints) -> None:
    unit, reserved = instance.workload.unit, instance.reserved
    if unit.count(reserved).sum() > unit.limit(constraints.budget):
        raise InfeasibleError(
            f"the originals take {reserved.sum():,.0f}, and the budget is {constraints.budget:,.0f}"
        )
    if (short := unit.count(reserved) > unit.limit(constraints.capacity)).any():
        name, needed = instance.node_names[int(short.argmax())], reserved[short][0]
        raise InfeasibleError(f"the originals at {name} take {needed:,.0f}, more than it may hold")
    if (holders := np.count_nonzero(reserved)) > constraints.max_sites:
        raise InfeasibleError(
            f"the originals are at {holders:,} nodes, and max_sites is {constraints.max_sites:,.0f}"
        )


def as_solution(instance: MeshInstance, copies: Copies, bound: float | None) -> Solution:
    """A placement of the general problem, with the originals put back."""
    count = len(instance.origin)
    if instance.originals == "pinned":
        copies = Copies.joined(copies, Copies(instance.origin, np.arange(count)))
    nodes, objects = np.divmod(np.sort(copies.site * count + copies.item), count)
    capacity = None
    if instance.originals == "slots":
        capacity = np.maximum(instance.workload.loads(nodes, objects), instance.reserved)
    cost_bound = None if bound is None else instance.storage.as_cost(bound)
    return Solution(nodes, objects, cost_bound, capacity)


def _least_storage(instance: MeshInstance) -> Floats | None:
    """Under ``slots``, the units of storage that a server takes from the budget even if empty."""
    if instance.originals != "slots":
        return None
    return instance.workload.unit.count(instance.reserved)
