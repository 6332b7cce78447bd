"""How much storage to buy, where a target or prices decide that."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.progress import stage
from scap_cli.errors import InputError
from scap_cli.planning.brief import Target
from scap_cli.planning.result import Candidate
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.assessor import Assessor
from scap_cli.planning.studies.choice import shortfall
from scap_cli.problems.storage import easing
from scap_cli.simulation.metrics import Measure, Metrics

# A search for a budget ends within this factor. A simpler strategy may take the second factor more.
_BUDGET_PRECISION, SAME_BUDGET = 1.04, 1.05
# The first trial of a search, as a share of the catalogue, and the factor between the next.
_FIRST_SHARE, _SEARCH_FACTOR = 0.05, 4


def budget_for_targets(
    assessor: Assessor, names: list[StrategyName], targets: list[Target]
) -> float:
    """The least at which some strategy meets the targets with a margin of safety.

    If none can, the expected figure itself must do. Each strategy takes O(log budget) backtests,
    but one that fails at the best budget so far takes one. When time runs out, it is the least
    that was found to meet them so far.
    """
    tried: dict[tuple[StrategyName, float], Candidate] = {}

    def meets(allowed: int, name: StrategyName, budget: float) -> bool:
        if (name, budget) not in tried:
            label = assessor.strategy(name).label
            stage(f"searching the budget for {label}", assessor.brief.deadline.left)
            tried[name, budget] = assessor.propose(name, budget)
        return shortfall(tried[name, budget], targets) <= allowed

    for allowed in (0, 1):
        best = math.inf
        for name in names:
            if best < math.inf and assessor.is_out_of_time():
                break
            highest = assessor.unlimited
            if best < math.inf:
                highest = assessor.in_steps(best / SAME_BUDGET)
            if highest < best and meets(allowed, name, highest):
                best = _least(assessor, partial(meets, allowed, name), highest)
        if best < math.inf:
            return best
    reached = Metrics.of(np.min([each.expected.mean for each in tried.values()], axis=0))
    raise _out_of_reach(assessor, targets[-1], reached)


def _least(assessor: Assessor, meets: Callable[[float], bool], high: float) -> float:
    """Bisection on a logarithmic scale, from a budget that meets the target."""
    low, first = 0.0, _FIRST_SHARE * assessor.catalogue
    while high - low > assessor.step and high > low * _BUDGET_PRECISION:
        if high < assessor.unlimited and assessor.is_out_of_time():
            return high
        if low:
            middle = min(math.sqrt(low * high), low * _SEARCH_FACTOR)
        else:
            middle = high / _SEARCH_FACTOR if high <= first else min(first, high / 2)
        middle = max(low + assessor.step, assessor.in_steps(middle))
        low, high = (low, middle) if meets(middle) else (middle, high)
    return 0.0 if not low and meets(0.0) else high


def _out_of_reach(assessor: Assessor, target: Target, best: Metrics) -> InputError:
    key, most = "target_distance", f"a distance of {best.distance:.4g}"
    if target.measure != Measure.DISTANCE:
        share = math.floor(best.offload(target.measure) * 1e3) / 10
        counted = "bytes" if target.measure == Measure.ORIGIN_BYTES else "requests"
        key, most = "target_offload", f"an offload of {share:g}% of the {counted}"
    passes = assessor.backtest.passes.origin_requests
    return InputError(
        f"no budget reaches this on later traffic: the most that storage can give is {most}. Of "
        f"the latest requests, {assessor.backtest.first_requests.origin_requests:.0%} were the "
        f"first for their object{f', and {passes:.0%} passed' * (passes > 0)}, and those always "
        "reach the origin. A longer history can bring "
        f"that down to {assessor.backtest.least.origin_requests:.0%}. "
        + easing(assessor.brief.limits, "the target", "the mode"),
        key=key,
    )


def cheapest_candidate(assessor: Assessor, name: StrategyName) -> Candidate:
    """The best of a series of budgets a factor of four apart, and then of its neighbours."""
    limits = assessor.brief.limits
    highest, found = min(limits.budget, assessor.unlimited), dict[float, Candidate]()
    no_storage = assessor.propose(name, 0)

    def best_with(budgets: Floats) -> float:
        new = sorted({assessor.in_steps(min(each, highest)) for each in budgets} - set(found))
        if new and not (found and assessor.is_out_of_time()):
            sizings = [assessor.sizing(name, budget) for budget in new]
            found.update(zip(new, assessor.assess_like(no_storage, sizings, new), strict=True))
        return min(sorted(found), key=lambda budget: assessor.cost(found[budget]))

    best = best_with(np.append([0, limits.disk], assessor.catalogue * 4.0 ** np.arange(-6, 2)))
    for factor in (2, 2**0.5, 2**0.25):
        best = best_with(np.array([best / factor, best * factor + limits.disk]))
    return assessor.propose(name, best)
