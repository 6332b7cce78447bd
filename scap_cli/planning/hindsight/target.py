"""The search for the least budget whose best placement meets a target."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scap_cli.base.clock import Deadline
from scap_cli.errors import InputError
from scap_cli.planning.brief import ROW_ROUNDING, Target
from scap_cli.simulation.metrics import Measure, Metrics

# A search in single bytes stops within this share of the budget.
_BUDGET_PRECISION = 1e-3
# A trial is at least the upper end over this. A geometric mean with a lower end of 0 would be 0.
_LARGEST_REDUCTION = 16


class LeastBudget(NamedTuple):
    budget: float  # it meets the target
    infeasible_budget: float | None  # the largest that is proved to miss it
    is_cut_short: bool = False  # by a time limit, so that less may meet it too


def least_budget(
    target: Target,
    solve: Callable[[int, bool], tuple[Metrics, float]],
    unlimited: float,
    budget_step: float,
    to_the_step: bool,
    remedy: str,
    deadline: Deadline,
) -> LeastBudget:
    """Bisect on a logarithmic scale, over the multiples of ``budget_step`` up to ``unlimited``.

    ``solve(budget, close_gap)`` gives the best placement's metrics, and a lower bound on the
    target's measure. It is asked to close its gap only where the target lies inside it.
    The answer is the least budget, to one step or else to 0.1%, if
    every trial is decided that way. It takes O(log(budget / step)) trials. ``remedy`` is for
    the message if no budget will do.
    """
    low, high, infeasible = -1, round(unlimited / budget_step), None
    if not target.met_by(found := solve(int(high * budget_step), True)[0]):
        is_distance = target.measure == Measure.DISTANCE
        reached = found.distance if is_distance else found.offload(target.measure)
        raise InputError(
            f"no budget reaches this: unlimited storage gives {reached:.6g}. {remedy}",
            "--target-distance" if is_distance else "--target-offload",
        )
    while high - low > (1 if to_the_step else max(1, _BUDGET_PRECISION * high)):
        if deadline.passed:
            return LeastBudget(high * budget_step, infeasible, True)
        middle = 0
        if low >= 0:
            middle = max(low + 1, math.isqrt(low * high), high // _LARGEST_REDUCTION)
        found, bound = solve(int(middle * budget_step), False)
        if not target.met_by(found) and bound <= target.most + ROW_ROUNDING:
            found, bound = solve(int(middle * budget_step), True)
        if target.met_by(found):
            high = middle
        else:
            low = middle
            if bound > target.most + ROW_ROUNDING:
                infeasible = low * budget_step
    return LeastBudget(high * budget_step, infeasible)
