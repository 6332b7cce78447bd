"""The design that is expected to do best on later traffic, and what it is compared with."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.compiled import on_threads
from scap_cli.base.progress import Steps
from scap_cli.planning.brief import targets_of
from scap_cli.planning.result import Candidate, Recommendation
from scap_cli.planning.strategies import PLAIN_CACHES, StrategyName, stock_caches
from scap_cli.planning.studies.assessor import Assessor, given
from scap_cli.planning.studies.budget import budget_for_targets, cheapest_candidate
from scap_cli.planning.studies.choice import (
    gains_nothing,
    rival_policy,
    shortfall,
    simplest_of_the_best,
    strategies_to_try,
    without_crumbs,
)
from scap_cli.planning.studies.horizon import horizon_of
from scap_cli.planning.studies.within_limit import WithinLimit
from scap_cli.problems.split import leading_sites, split_by_shares
from scap_cli.problems.storage import site_counts_around
from scap_cli.simulation.scenario import Scenario

# The budgets of the curve, as multiples of the plan's.
_MULTIPLES = (0, 0.125, 0.25, 0.5, 1.5, 2, 3)
# Of the time for backtests, the share in which strategies are compared.
_CHOOSING_SHARE = 0.6
# Further trials and their corrections are not expected to make up for this factor in the cost.
_FAR_BEHIND = 1.1


class _Choice(NamedTuple):
    """``chosen`` is the best of ``best_of``, which the ``plan`` may improve on."""

    plan: Candidate
    chosen: Candidate
    best_of: dict[StrategyName, Candidate]
    curve: list[Candidate]
    site_counts: dict[int, Candidate]


def recommend(
    assessor: Assessor, current: Floats, sized: bool, limit: WithinLimit | None
) -> Recommendation:
    """Each strategy is backtested, and the best makes the plan. ``current`` is today's storage.

    Without a ``limit`` on the loads, the plan is never expected to cost more than a point of its
    own curves with less storage or fewer sites does, as such a point would take its place.
    """
    targets, names = targets_of(assessor.brief.keys), strategies_to_try(assessor)
    rivals = [] if limit else rival_policy(assessor, names, sized)
    steps = Steps(len(names + rivals) + 3, assessor.brief.deadline)
    plan, chosen, best_of, curve, site_counts = (
        _under_a_limit(assessor, limit, names, steps)
        if limit
        else _best(assessor, names, rivals, steps)
    )
    steps.begin("comparing the plan")
    equal_split = partial(_equal_split, assessor, assessor.budget(plan) or assessor.budget(chosen))
    no_storage, today = assessor.assess_beside(plan, [given(0 * current), given(current)])
    (equal,) = assessor.assess_beside(plan, [equal_split], roughly=assessor.is_long)
    as_caches = _as_plain_caches(assessor, plan, current)
    if not limit and gains_nothing(assessor, plan, no_storage, targets):
        plan = no_storage
    if (own := assessor.brief.keys.max_sites) is not None:
        site_counts[own] = plan
    curve = [{0: no_storage, plan.budget: plan}.get(each.budget, each) for each in curve]
    return Recommendation(
        plan=plan,
        no_storage=no_storage,
        equal=equal,
        current=today if current.any() else None,
        current_as_caches=as_caches,
        stock=None if limit else _stock(assessor, plan, best_of),
        declined=chosen if chosen.storage and not plan.storage else None,
        alternatives=[plan if name == plan.name else each for name, each in best_of.items()],
        curve=curve if plan.price is not None else _never_rising(assessor, curve, plan),
        site_counts=dict(
            zip(site_counts, _never_rising(assessor, site_counts.values(), plan), strict=True)
        ),
        horizon=horizon_of(assessor, plan),
    )


def _best(
    assessor: Assessor, names: list[StrategyName], rivals: list[StrategyName], steps: Steps
) -> _Choice:
    """The ``rivals`` are only reported."""
    found = _best_of_each(assessor, names + rivals, assessor.brief.limits.budget, steps)
    best_of, targets = (
        {n: found[n] for n in names + rivals if n in found},
        targets_of(assessor.brief.keys),
    )
    chosen = simplest_of_the_best(assessor, [best_of[n] for n in names if n in best_of], targets)
    steps.begin("planning from the whole log")
    plan = chosen = _from_the_whole_log(assessor, chosen)
    steps.begin("trying other budgets" + " and sites" * bool(assessor.brief.keys.max_sites))
    site_counts, sites = _site_counts(assessor, chosen), None
    fewer = {n: each for n, each in site_counts.items() if n < assessor.brief.limits.max_sites}
    if (rough := _cheapest(assessor, plan, fewer.values())) is not plan:
        sites = next(n for n, each in fewer.items() if each is rough)
        plan = _taken_over(assessor, plan, rough, sites)
    curve = _curve(assessor, plan)
    smaller = [each for each in curve if each.budget < plan.budget]
    if (rough := _cheapest(assessor, plan, smaller)) is not plan:
        plan = _taken_over(assessor, plan, rough, sites)
    return _Choice(plan, chosen, best_of, curve, site_counts)


def _under_a_limit(
    assessor: Assessor, limit: WithinLimit, names: list[StrategyName], steps: Steps
) -> _Choice:
    """Each strategy proposes sizes as it would without the limit, and those are made to fit."""
    names, budget = list(map(limit.named, names)), assessor.brief.limits.budget
    if assessor.is_least:
        targets = targets_of(assessor.brief.keys)
        budget = budget_for_targets(assessor, names, targets) if targets else 0
    proposed = _best_of_each(assessor, names, budget, steps)
    steps.begin("fitting the limit")
    plan, fitted = limit.choose([proposed[name] for name in names if name in proposed])
    steps.begin("trying other budgets")
    return _Choice(plan, plan, {each.name: each for each in fitted}, _curve(assessor, plan), {})


def _best_of_each(
    assessor: Assessor, names: list[StrategyName], budget: float, steps: Steps
) -> dict[StrategyName, Candidate]:
    """Under a time limit each first gets one trial, and those decide unless all get the rest.

    So it is for a long log, where one that falls far behind in that trial gets no more.
    """
    deadline = assessor.testing.part(_CHOOSING_SHARE)
    budget = np.floor(budget) if budget < np.inf else assessor.unlimited
    quick, found = dict[StrategyName, Candidate](), dict[StrategyName, Candidate]()

    def try_quickly(name: StrategyName) -> None:
        if name == names[0] or not assessor.is_out_of_time(deadline):
            steps.tell(f"trying {assessor.strategy(name).label}")
            quick[name] = assessor.assess_quickly(name, assessor.sizing(name, budget), budget)

    if (deadline.left or assessor.is_long) and not assessor.brief.keys.prices:
        on_threads(try_quickly, names)
    if quick and assessor.is_out_of_time(deadline):
        return quick
    if quick and assessor.is_long:
        allowed = strategies_to_try(assessor)
        leading = min(assessor.cost(c) for n, c in quick.items() if n in allowed or n.placing)
        found = {n: c for n, c in quick.items() if assessor.cost(c) > _FAR_BEHIND * leading}
    # Caches go first. On a first run another worker compiles the tree's solvers meanwhile.
    for name in names if deadline.left else sorted(names, key=lambda n: n.mode != "cache"):
        steps.begin(f"backtesting {assessor.strategy(name).label}")
        if name in found:
            continue
        if assessor.brief.keys.prices:
            if not (found and assessor.is_out_of_time(deadline)):
                found[name] = cheapest_candidate(assessor, name)
        elif own := assessor.assess(name, [assessor.sizing(name, budget)], [budget], deadline):
            found[name] = own[0]
        else:
            return quick
    return found


def _from_the_whole_log(
    assessor: Assessor, chosen: Candidate, sites: int | None = None
) -> Candidate:
    """The sizes that the plan gets, which no trial has had.

    They are searched with full effort if the trials' can be too, and if that loses no target.
    """
    name, budget, targets = chosen.name, assessor.budget(chosen), targets_of(assessor.brief.keys)
    sizing = assessor.sizing(name, budget, sites, thorough=True)
    for each in assessor.assess(name, [sizing], [budget], assessor.testing):
        if shortfall(each, targets) <= shortfall(chosen, targets):
            chosen = replace(each, is_thorough=True)
    if assessor.is_out_of_time():
        return chosen
    capacity = assessor.planned_sizes(chosen, sites)
    return without_crumbs(assessor, assessor.with_storage(chosen, capacity))


def _taken_over(
    assessor: Assessor, plan: Candidate, rough: Candidate, sites: int | None
) -> Candidate:
    """The plan for a tighter limit, if that is still the better one after its full backtest."""
    if assessor.is_cut_short or assessor.is_out_of_time():
        return plan
    other = assessor.propose(rough.name, assessor.budget(rough), sites)
    if _cheapest(assessor, plan, [other]) is plan:
        return plan
    return _cheapest(assessor, plan, [_from_the_whole_log(assessor, other, sites)])


def _as_plain_caches(assessor: Assessor, plan: Candidate, current: Floats) -> Candidate | None:
    rules = assessor.brief.caches
    is_plain = plan.name.mode == "cache" and plan.name.rules(rules) == PLAIN_CACHES.rules(rules)
    if is_plain or not current.any():
        return None
    found = assessor.assess(PLAIN_CACHES, [given(current)], [current.sum()], assessor.testing)
    return found[0] if found else None


def _stock(
    assessor: Assessor, plan: Candidate, tried: dict[StrategyName, Candidate]
) -> Candidate | None:
    """Plain LRU caches with as much storage, beside a plan that no stock server runs by itself."""
    rules = assessor.brief.caches
    name, budget = stock_caches(rules), assessor.budget(plan)
    if not plan.storage or plan.name.is_stock(rules):
        return None
    if name in tried and tried[name].budget == plan.budget:
        return tried[name]
    # An export can run fixed contents, so they are not worth a further search.
    if plan.name.mode == "fixed" or assessor.is_out_of_time():
        return None
    return assessor.propose(name, budget)


def _cheapest(assessor: Assessor, own: Candidate, others: Iterable[Candidate]) -> Candidate:
    targets = targets_of(assessor.brief.keys)
    return min([own, *others], key=lambda each: (shortfall(each, targets), assessor.cost(each)))


def _curve(assessor: Assessor, plan: Candidate) -> list[Candidate]:
    """The plan, and rough figures for its strategy at other budgets, in rising order."""
    planned, limits = assessor.budget(plan), assessor.brief.limits
    centre = max(planned or assessor.catalogue / 10, 2 * assessor.step)
    multiples = _MULTIPLES[:1] if assessor.is_cut_short or assessor.is_out_of_time() else _MULTIPLES
    budgets = sorted({assessor.in_steps(centre * multiple) for multiple in multiples} - {planned})
    known = assessor.backtest.last.known
    strategy = assessor.strategy(plan.name, known if len(known) else None)
    own = assessor.own_sizing(plan)(known)
    splits = on_threads(lambda b: strategy.split_like(own, b, limits) if b else 0 * own, budgets)
    others = assessor.assess_like(plan, list(map(given, splits)), budgets)
    return sorted([*others, plan], key=lambda each: each.budget)


def _equal_split(assessor: Assessor, budget: float, known: Scenario) -> Floats:
    """Under a limit on the sites, among the busiest."""
    limits = assessor.brief.limits
    busiest = leading_sites(limits, known.history.by_node(range(len(known))))
    return split_by_shares(limits, budget, busiest.astype(float))


def _site_counts(assessor: Assessor, chosen: Candidate) -> dict[int, Candidate]:
    """Rough figures for the chosen strategy and budget under other limits, in rising order."""
    if (own := assessor.brief.keys.max_sites) is None:
        return {}
    strategy, budget = assessor.strategy(chosen.name), assessor.budget(chosen)

    def planned(count: int) -> Candidate | None:
        if assessor.is_cut_short or assessor.is_out_of_time():
            return None
        sizing = assessor.sizing(chosen.name, budget, count)
        (rough,) = assessor.assess_like(chosen, [sizing], [budget])
        capacity = strategy.split(budget, assessor.brief.limits_with(count))
        return assessor.with_storage(rough, capacity)

    counts = site_counts_around(own, len(assessor.brief.limits.capacity) - 1)
    found, by_storage = {own: chosen}, {frozenset(chosen.storage.items()): chosen}
    for count, each in zip(counts, on_threads(planned, counts), strict=True):
        if each:  # the same sites and sizes have one set of figures
            found[count] = by_storage.setdefault(frozenset(each.storage.items()), each)
    return dict(sorted(found.items()))


def _never_rising(
    assessor: Assessor, points: Iterable[Candidate], plan: Candidate
) -> list[Candidate]:
    """A design within one limit is within every wider one, so it takes over where it costs less."""
    kept: list[Candidate] = []
    for point in points:
        takes_over = kept and point is not plan and assessor.cost(kept[-1]) < assessor.cost(point)
        kept.append(replace(kept[-1], budget=point.budget) if takes_over else point)
    return kept
