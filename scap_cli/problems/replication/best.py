"""Our own method and the 0-1 program, each with a lower bound."""

from scap_cli.placement.exact import solve_whole
from scap_cli.placement.nearest import nearest_task
from scap_cli.placement.solver import place
from scap_cli.placement.task import Task, Terms
from scap_cli.problems.replication.instance import ReplicationInstance
from scap_cli.problems.solution import Solution


def _task(instance: ReplicationInstance) -> Task:
    terms = Terms(instance.capacity)
    return nearest_task(instance.reach, instance.workload, instance.origin, instance.sites, terms)


def best(instance: ReplicationInstance, time_limit: float | None = None) -> Solution:
    """Rounding and local search from a Lagrangian relaxation, with its lower bound."""
    task = _task(instance)
    state, bound = place(task, time_limit, instance.effort, prove=False)
    return Solution(*task.copies(state.held), bound)


def ilp(instance: ReplicationInstance, time_limit: float | None = None) -> Solution:
    """The 0-1 program, through HiGHS; for small cases."""
    task = _task(instance)
    held, bound = solve_whole(task, time_limit)
    return Solution(*task.copies(held), bound)
