"""A task with many objects, decomposed by object (Applegate et al. 2010).

Given a price for each site's storage, every object is a small problem of its own (``subproblem``).
The prices, sites and disks come from the relaxation of a sample. A few passes over all objects then
correct the prices until the copies nearly fit, and Greedy fills what is left. A pass takes time and
memory in proportion to the pairs.

A pass also gives a bound, but one that knows little of the choice of sites. If that leaves a wide
gap, the primal-dual method goes on from the last pass, with all objects.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.solvers.placement.dual import dual_value, shared_limits, site_limits
from scap_cli.solvers.placement.greedy import filled
from scap_cli.solvers.placement.incumbent import Incumbent
from scap_cli.solvers.placement.relaxation import PrimalDualSolver
from scap_cli.solvers.placement.rounding import rounded, those_that_fit
from scap_cli.solvers.placement.sampling import sampled
from scap_cli.solvers.placement.sites import dive
from scap_cli.solvers.placement.subproblem import SubproblemSolution, solve_subproblems
from scap_cli.solvers.placement.task import Copies, Task

_SAMPLED_OBJECTS = 4000
# The most steps of the primal-dual method on the sample, and on all objects.
_SAMPLE_STEPS, _FULL_STEPS = 60, 80
# With fewer steps the sample would say nothing, so these are taken even if the time is up.
_FIRST_STEPS = 15
# Passes end once the storage that is over or short is this share of the load.
_MOST_PASSES, _NEAR_FIT = 5, 0.03
# A price is multiplied by (load / limit) ** exponent, but by at most this factor.
_FIRST_EXPONENT, _LARGEST_FACTOR = 0.7, 3.0
# Greedy first fills with the copies that save this share of their charge, which are few.
_WORTH_FILLING = 0.7


class StoragePrices(NamedTuple):
    shadow_price: Floats
    base_price: float


def solve_by_object(best: Incumbent, steps: int, wide_gap: float) -> None:
    """Improve ``best`` with at most ``steps`` of the primal-dual method in each of its runs."""
    task = best.task
    sample = sampled(task, _SAMPLED_OBJECTS)
    root = PrimalDualSolver.after(sample, filled(sample, Copies.none(), sample.capacity))
    root.maximise_dual(_FIRST_STEPS, lambda _: False)
    root.maximise_dual(min(steps, _SAMPLE_STEPS) - _FIRST_STEPS, lambda _: best.deadline.passed)
    whole = dive(root, best.deadline)

    # With the sites and disks decided, only capacities and the budget remain.
    capacity = _decided_capacity(task, whole.limits.most)
    decided = task.within(replace(task.constraints, capacity=capacity))
    found, prices = _fit_prices(
        best, decided, StoragePrices(whole.prices.shadow_price, whole.base_price)
    )
    density = found.saving / task.size[found.copies.item]
    fitting = those_that_fit(task, found.copies, density, capacity)
    placement = filled(task, fitting, capacity, _WORTH_FILLING * prices.shadow_price)
    best.offer(filled(task, placement.copies, capacity))

    if task.constraints.chooses_sites and best.gap > wide_gap:
        # A site that is closed has no say in its price, so that it gains nothing by opening.
        shadow_price, opened, _ = root.prices
        least = np.where(opened > 0.5, 0, root.base_price)
        prices = StoragePrices(np.maximum(shadow_price, least), root.base_price)
        best.prove(bound_of_a_pass(task, solve_subproblems(task, prices.shadow_price), prices))
    if not best.is_settled(wide_gap):
        solver = PrimalDualSolver(task, found.multiplier, prices.shadow_price)
        solver.start_from(best.placement.copies, root.prices.opened)
        solver.maximise_dual(
            min(steps, _FULL_STEPS), lambda bound: best.settles_at(bound, wide_gap)
        )
        if not (task.constraints.chooses_sites or best.is_settled(wide_gap)):
            best.offer(rounded(solver))


def _decided_capacity(task: Task, of_sample: Floats) -> Floats:
    """The sample decides sites and disks only, as its objects together may be too small."""
    if task.constraints.disk:
        return np.minimum(of_sample, task.capacity)
    return task.capacity * (of_sample > 0) if task.constraints.chooses_sites else task.capacity


def _fit_prices(
    best: Incumbent, task: Task, prices: StoragePrices
) -> tuple[SubproblemSolution, StoragePrices]:
    """The last pass and its prices. An exponent is halved when its load overshoots."""
    limits, count = task.constraints, task.site_count
    exponent, earlier = np.full(count + 1, _FIRST_EXPONENT), np.zeros(count + 1)
    for passes in range(1, _MOST_PASSES + 1):
        found = solve_subproblems(task, prices.shadow_price)
        if not limits.chooses_sites:
            best.prove(bound_of_a_pass(task, found, prices))

        # The last entry of these arrays is for the budget. Disks are paid for already.
        load = task.loads(found.copies)
        price, floor = (
            np.append(*prices),
            np.append(np.full(count, prices.base_price), limits.storage_price),
        )
        if limits.disk:
            price[-1], floor[:] = 0, 0
        load, limit = (
            np.append(load, np.minimum(load, task.capacity).sum()),
            np.append(task.capacity, task.budget),
        )
        binds = ((price > floor) | (load > limit)) & (limit > 0)
        misfit = np.abs(load - limit)[binds].sum()
        if misfit <= _NEAR_FIT * load[-1] or passes == _MOST_PASSES or best.deadline.passed:
            break
        ratio = np.divide(load, limit, out=np.ones(count + 1), where=binds)
        change = np.log(ratio.clip(1 / _LARGEST_FACTOR, _LARGEST_FACTOR))
        exponent[change * earlier < 0] /= 2
        price, earlier = price * np.exp(exponent * change), change
        base_price = max(float(price[-1]), floor[-1])
        prices = StoragePrices(np.maximum(price[:-1] * binds[:-1], base_price), base_price)
    return found, prices


def bound_of_a_pass(task: Task, found: SubproblemSolution, prices: StoragePrices) -> float:
    """After dual ascent no copy has a positive reduced profit."""
    multiplier_sum, profit = (
        float((task.pairs.rate * found.multiplier).sum()),
        np.zeros(task.site_count),
    )
    return dual_value(site_limits(task), shared_limits(task), multiplier_sum, profit, *prices).bound
