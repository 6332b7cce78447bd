"""The design that is expected to do best on later traffic, and what it is compared with."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.compiled import on_threads
from scap_cli.base.progress import stage
from scap_cli.planning.brief import targets_of
from scap_cli.planning.result import Candidate, Horizon, Recommendation
from scap_cli.planning.strategies import PLAIN_CACHES, StrategyName, stock_caches
from scap_cli.planning.studies.assessor import Assessor
from scap_cli.planning.studies.budget import cheapest_candidate
from scap_cli.planning.studies.choice import (
    gains_nothing,
    rival_policy,
    shortfall,
    simplest_of_the_best,
    strategies_to_try,
    without_crumbs,
)
from scap_cli.problems.split import leading_sites, split_by_shares
from scap_cli.problems.storage import site_counts_around

# The budgets of the curve, as multiples of the plan's.
_MULTIPLES = (0, 0.125, 0.25, 0.5, 1.5, 2, 3)


def recommend(assessor: Assessor, current: Floats, sized: bool) -> Recommendation:
    """Each strategy proposes a design, and the best is refined. ``current`` is today's storage.

    The plan is never expected to cost more than a point of its own curves with less storage or
    fewer sites does, as such a point would take its place.
    """
    targets, names = targets_of(assessor.brief.keys), strategies_to_try(assessor)
    tried = names + rival_policy(assessor, names, sized)
    # Caches go first. On a first run another worker compiles the tree's solvers meanwhile.
    best_of = {
        n: _best_of(assessor, n, len(tried) > 1)
        for n in sorted(tried, key=lambda n: n.mode != "cache")
    }
    chosen = _refined(
        assessor, simplest_of_the_best(assessor, [best_of[n] for n in names], targets)
    )
    site_counts = _site_counts(assessor, chosen)
    fewer_sites = [each for n, each in site_counts.items() if n < assessor.brief.limits.max_sites]
    plan = _cheapest(assessor, chosen, fewer_sites)
    curve = _curve(assessor, plan)
    smaller = _cheapest(assessor, plan, [each for each in curve if each.budget < plan.budget])
    if smaller is not plan:
        plan = _cheapest(assessor, plan, [assessor.in_full(smaller)])
    if plan is not chosen:
        plan = without_crumbs(assessor, plan, targets)

    stage("comparing the plan")
    equal_split = _equal_split(assessor, assessor.budget(plan) or assessor.budget(chosen))
    given = [0 * current, equal_split, current]
    assessor.assess(plan.name, given, [0] * len(given))  # one pass, which shares the forecasts
    no_storage, equal, today = (assessor.assess_given(plan, each) for each in given)
    as_caches = None
    rules = assessor.brief.caches
    if current.any() and (plan.name.mode, plan.name.rules(rules)) != (
        "cache",
        PLAIN_CACHES.rules(rules),
    ):
        (as_caches,) = assessor.assess(PLAIN_CACHES, [current], [current.sum()])
    if gains_nothing(assessor, plan, no_storage, targets):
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
        stock=_stock(assessor, plan, best_of),
        declined=chosen if chosen.storage and not plan.storage else None,
        alternatives=[plan if each == plan.name else best_of[each] for each in tried],
        curve=curve if plan.price is not None else _never_rising(assessor, curve, plan),
        site_counts=dict(
            zip(site_counts, _never_rising(assessor, site_counts.values(), plan), strict=True)
        ),
        horizon=_horizon(assessor),
    )


def _best_of(assessor: Assessor, name: StrategyName, has_rivals: bool) -> Candidate:
    """Strategies are compared on the sizes that they choose before the last backtest.

    Only a target must be shown to hold for the sizes from the whole log, which a plan will have.
    """
    stage(f"backtesting {assessor.strategy(name).label}")
    if assessor.brief.keys.prices:
        return cheapest_candidate(assessor, name)
    budget = assessor.brief.limits.budget  # it is infinite if only the sites are limited
    budget = np.floor(budget) if budget < np.inf else assessor.unlimited
    if targets_of(assessor.brief.keys) or not has_rivals:
        return assessor.propose(name, budget)
    return assessor.assess(name, [assessor.unseen_split(name, budget)], [budget])[0]


def _refined(assessor: Assessor, chosen: Candidate) -> Candidate:
    """With the strategy's full effort, unless that loses a target, and without crumbs."""
    stage("planning from the whole log")
    targets = targets_of(assessor.brief.keys)
    refined = assessor.propose(chosen.name, assessor.budget(chosen), thorough=True)
    keeps_targets = shortfall(refined, targets) <= shortfall(chosen, targets)
    return without_crumbs(assessor, refined if keeps_targets else chosen, targets)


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
    if plan.name.mode == "fixed":  # an export can run these, so it is not worth a further search
        return None
    return assessor.assess(name, [assessor.unseen_split(name, budget)], [budget])[0]


def _cheapest(assessor: Assessor, own: Candidate, others: list[Candidate]) -> Candidate:
    targets = targets_of(assessor.brief.keys)
    return min([own, *others], key=lambda each: (shortfall(each, targets), assessor.cost(each)))


def _curve(assessor: Assessor, plan: Candidate) -> list[Candidate]:
    """The plan, and rough figures for its strategy at other budgets, in rising order."""
    stage("trying other budgets")
    planned, limits = assessor.budget(plan), assessor.brief.limits
    centre = max(planned or assessor.catalogue / 10, 2 * assessor.step)
    budgets = sorted({assessor.in_steps(centre * multiple) for multiple in _MULTIPLES} - {planned})
    strategy, own = assessor.strategy(plan.name), assessor.capacity(plan)
    splits = on_threads(lambda budget: strategy.split_like(own, budget, limits), budgets)
    others = assessor.assess_like(plan, splits, budgets)
    return sorted([*others, plan], key=lambda each: each.budget)


def _equal_split(assessor: Assessor, budget: float) -> Floats:
    """Under a limit on the sites, among those that were busiest before the last backtest."""
    limits, earlier = assessor.brief.limits, assessor.backtest.folds[0].known
    busiest = leading_sites(limits, earlier.history.by_node(range(len(earlier))))
    return split_by_shares(limits, budget, busiest.astype(float))


def _site_counts(assessor: Assessor, chosen: Candidate) -> dict[int, Candidate]:
    """The chosen strategy and budget under other limits on the sites, in rising order."""
    if (own := assessor.brief.keys.max_sites) is None:
        return {}
    stage("trying other numbers of sites")
    strategy, budget = assessor.strategy(chosen.name), assessor.budget(chosen)
    limits = assessor.brief.limits
    counts = site_counts_around(own, len(limits.capacity) - 1)
    splits = on_threads(lambda n: strategy.split(budget, replace(limits, max_sites=n)), counts)
    found = assessor.assess(chosen.name, splits, [budget] * len(counts), chosen.expected.retained)
    return dict(sorted([*zip(counts, found, strict=True), (own, chosen)], key=lambda pair: pair[0]))


def _never_rising(
    assessor: Assessor, points: Iterable[Candidate], plan: Candidate
) -> list[Candidate]:
    """A design within one limit is within every wider one, so it takes over where it costs less."""
    kept: list[Candidate] = []
    for point in points:
        takes_over = kept and point is not plan and assessor.cost(kept[-1]) < assessor.cost(point)
        kept.append(replace(kept[-1], budget=point.budget) if takes_over else point)
    return kept


def _horizon(assessor: Assessor) -> Horizon:
    known, share = assessor.known, assessor.brief.horizon
    first, last = known.time_of(0), known.time_of(len(known) - 1)
    return Horizon(
        float(np.floor(last)) if last > first else None,
        round(share * len(known)),
        share * (last - first) or None,
        known.sampled.sample.share,
        assessor.backtest.least,
    )
