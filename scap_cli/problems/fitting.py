"""The best fixed contents in hindsight that keep a limit on the loads."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scap_cli.base.clock import Deadline
from scap_cli.model.solution import PROVED, OverloadError, Solution
from scap_cli.problems.designs import Plannable, Scenarios
from scap_cli.problems.loads import describe_overload
from scap_cli.problems.peak_rows import PeakRows, UnavoidableLoadError
from scap_cli.problems.storage import easing
from scap_cli.solvers.placement.loads.solver import place_within
from scap_cli.solvers.placement.task import Copies, Pairs, Task

# Of a time limit, the share for the best contents without the limit on the loads.
UNLIMITED_SHARE = 0.25


def fitting_optimum(
    instance: Plannable,
    task: Task,
    unlimited: Callable[[], Solution],
    as_cost: Callable[[float], float],
    deadline: Deadline,
    gap: float = PROVED,
) -> Solution:
    """A placement and its bound. ``unlimited`` gives the best one without the limit on the loads.

    If nothing else says how much storage to have, the cost is the storage. Raises ``OverloadError``
    if no placement is found.
    """
    question, storage = instance.loads, instance.storage
    assert question is not None
    scenarios = Scenarios(instance, question.network, question.draws, instance.nearest)
    start = Solution(bound=0.0) if storage.is_least else unlimited()
    if storage.is_least:
        task, scale = _counting_storage(task), scenarios.known.unit.scale
        as_cost = lambda units: units / scale  # noqa: E731
    limits, copies = (
        PeakRows(scenarios, question, task),
        Copies.joined(Copies(start.nodes, start.objects)),
    )
    remedy = easing(storage, "the limit", *["the budget"] * (storage.budget < np.inf))
    try:
        if limits.check(copies):
            return start
        fit = place_within(task, limits, copies, deadline, not instance.nearest, gap)
        if fit.placement is None:
            limits.check(fit.nearest)
    except UnavoidableLoadError as error:
        load = describe_overload(error.args[0], limits.resources, question, instance.workload)
        message = f"the limit is infeasible, as no cache can remove this load: {load}"
        raise OverloadError(f"{message} Add capacity there. Or: {remedy}", is_proved=True) from None
    if fit.placement is not None:
        return Solution(*fit.placement.copies, max(as_cost(fit.bound), start.bound or 0.0))
    is_proved = fit.bound == np.inf
    verdict = "no placement was found that keeps the limit, though none is proved impossible."
    if is_proved:
        verdict = "the limit is infeasible: it is proved that no placement keeps it."
    elif deadline.passed:
        remedy = "Raise --time-limit."
    load = describe_overload(limits.worst, limits.resources, question, instance.workload)
    raise OverloadError(f"{verdict} In the last one tried, {load} {remedy}", is_proved)


def _counting_storage(task: Task) -> Task:
    nothing = np.zeros(0)
    pairs = Pairs(
        np.zeros(len(task.size) + 1, np.int64), nothing.astype(np.int32), nothing, nothing
    )
    return replace(task, pairs=pairs, constraints=replace(task.constraints, storage_price=1.0))
