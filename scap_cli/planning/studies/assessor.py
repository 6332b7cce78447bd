"""From a strategy and its sizes to a candidate: the one place where expected figures are made."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.clock import Deadline
from scap_cli.base.memo import once
from scap_cli.forecast.backtest import Backtest, Tested
from scap_cli.planning.brief import Brief, minimised
from scap_cli.planning.result import Candidate, by_size
from scap_cli.planning.strategies import Strategy, StrategyName
from scap_cli.problems.split import leading_sites
from scap_cli.problems.storage import Storage, priced
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.loads import by_hour
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.simulate import simulate

# Sizes that have less than this share of their storage in common are different designs.
_LEAST_OVERLAP = 0.9
# Of a time limit, the share for backtests. A long log needs more of it for its first fill.
_TESTING_SHARE, _LONG_TESTING_SHARE = 0.7, 0.5
_LONG = 2_000_000  # requests

# How each node's capacity follows from some known requests.
Sizing = Callable[[Scenario], Floats]
_Key = tuple[StrategyName, tuple[float, ...]]


def given(capacity: Floats) -> Sizing:
    return lambda _: capacity


class Assessor:
    """Budgets and capacities are in the scenario's unit here, and in the user's in a candidate.

    ``storage`` has the prices. A long log is backtested on a sample of its objects. A candidate
    has the sizes of its last trial, until ``with_storage`` gives it others. No further backtest
    begins after the deadline ``testing``, and ``is_cut_short`` then says so.
    """

    def __init__(self, known: Scenario, brief: Brief, storage: Storage) -> None:
        self.known, self.brief, self._storage = known, brief, storage
        self.backtest = Backtest[_Key](known.sampled, brief.horizon, self._design)
        self.measure, self.step = minimised(brief.keys), brief.limits.disk or 1
        self.is_long, self.is_least = len(known) > _LONG, storage.is_least
        share = _LONG_TESTING_SHARE if self.is_long else _TESTING_SHARE
        self.testing, self.is_cut_short = brief.deadline.part(share), False

    @once
    def strategy(self, name: StrategyName, known: Scenario | None = None) -> Strategy:
        """It knows the whole log, or what a trial may know."""
        if known is None:
            return name.build(self.known, self.brief)
        ahead = min(self.brief.horizon * len(self.known.sampled), self.backtest.window)
        horizon = ahead / max(1, len(known))
        brief = replace(self.brief, horizon=horizon, is_trial=True, deadline=self.testing)
        return name.build(known, brief)

    def is_out_of_time(self, deadline: Deadline | None = None) -> bool:
        """For a caller that leaves something out if so."""
        self.is_cut_short |= (has_passed := (deadline or self.testing).passed)
        return has_passed

    def sizing(
        self, name: StrategyName, budget: float, sites: int | None = None, thorough: bool = False
    ) -> Sizing:
        """The strategy's own, under a tighter limit on the ``sites`` if one is given."""
        return partial(self._split, name, min(budget, self.unlimited), sites, thorough)

    def own_sizing(self, candidate: Candidate) -> Sizing:
        if candidate.has_given_sizes:
            return given(self.capacity(candidate))
        return self.sizing(candidate.name, self.budget(candidate), None, candidate.is_thorough)

    @once
    def _split(
        self, name: StrategyName, budget: float, sites: int | None, thorough: bool, known: Scenario
    ) -> Floats:
        strategy = self.strategy(name, known if len(known) else None)
        split = strategy.thorough_split if thorough else strategy.split
        return split(budget, self.brief.limits_with(sites))

    def propose(self, name: StrategyName, budget: float, sites: int | None = None) -> Candidate:
        """What the strategy does with this budget, whose trials each choose their own sizes."""
        return self.assess_in_time(name, self.sizing(name, budget, sites), budget)

    def planned_sizes(self, candidate: Candidate, sites: int | None = None) -> Floats:
        """What its strategy does with its budget, knowing the whole log."""
        strategy, budget = (
            self.strategy(candidate.name),
            min(self.budget(candidate), self.unlimited),
        )
        split = strategy.thorough_split if candidate.is_thorough else strategy.split
        return (
            split(budget, self.brief.limits_with(sites))
            if budget
            else np.zeros(len(self.brief.tree))
        )

    def assess_in_time(self, name: StrategyName, sizing: Sizing, budget: float) -> Candidate:
        """With all trials, unless the time runs out."""
        found = self.assess(name, [sizing], [budget], self.testing)
        return found[0] if found else self.assess_quickly(name, sizing, budget)

    def assess_given(self, name: StrategyName, capacity: Floats) -> Candidate:
        """As ``assess_in_time``, for sizes that were chosen already."""
        found = self.assess_in_time(name, given(capacity), float(capacity.sum()))
        return replace(found, has_given_sizes=True)

    def assess(
        self,
        name: StrategyName,
        sizings: Sequence[Sizing],
        budgets: Sequence[float],
        deadline: Deadline,
    ) -> list[Candidate]:
        """Empty if the deadline passes first."""
        found = self.backtest.expect(self._keys(name, sizings), deadline)
        self.is_cut_short |= found is None
        return self._candidates(name, sizings, budgets, found) if found else []

    def assess_quickly(self, name: StrategyName, sizing: Sizing, budget: float) -> Candidate:
        """From one trial, with a wider range."""
        found = self.backtest.expect_quickly(self._keys(name, [sizing]))
        return self._candidates(name, [sizing], [budget], found)[0]

    def assess_like(
        self, like: Candidate, sizings: Sequence[Sizing], budgets: Sequence[float]
    ) -> list[Candidate]:
        """Rough figures from one trial each, for a search or a curve."""
        found = self.backtest.expect_like(self._keys(like.name, sizings), like.expected)
        return self._candidates(like.name, sizings, budgets, found)

    def assess_beside(
        self, plan: Candidate, sizings: Sequence[Sizing], roughly: bool = False
    ) -> list[Candidate]:
        """Other sizes, run as the plan is.

        The plan's own sizes have seen the whole log whoever gives them, and so have its figures.
        That fades out as they differ.
        """
        own, found = self.capacity(plan), []
        budgets = [sizing(self.backtest.last.known).sum() for sizing in sizings]
        assessed = (
            []
            if roughly or self.is_cut_short
            else self.assess(plan.name, sizings, budgets, self.testing)
        )
        for each in assessed or self.assess_like(plan, sizings, budgets):
            capacity = self.capacity(each)
            overlap = np.minimum(own, capacity).sum() / max(own.sum(), capacity.sum(), 1)
            share = float(np.interp(overlap, [_LEAST_OVERLAP, 1], [0, 1]))
            blended = replace(each, expected=each.expected.blended(plan.expected, share))
            found.append(self.with_storage(blended, capacity))
        return found

    def with_storage(self, candidate: Candidate, capacity: Floats) -> Candidate:
        """The same expected traffic, with these sizes and their price."""
        amounts, mean = capacity / self.known.unit.scale, candidate.expected.mean
        price, _ = priced(self._storage, amounts, mean[self.measure], mean.distance)
        storage = by_size(self.brief.tree.names, amounts)
        return replace(
            candidate, storage=storage, price=price if self._storage.traffic_price else None
        )

    def last_trial(self, candidate: Candidate) -> Flows:
        """The flows of the strategy's own sizes in the last window."""
        sizing = self.own_sizing(candidate)
        return self.backtest.expect_quickly(self._keys(candidate.name, [sizing]))[0].flows

    def last_hours(self, candidate: Candidate) -> Flows:
        """The flows of the candidate's sizes in the last window, by the hour."""
        fold, capacity = self.backtest.last, self.capacity(candidate)
        design = self._design((candidate.name, tuple(capacity.tolist())), fold.known)
        return simulate(design, fold.scenario, by_hour(fold.scenario))

    @staticmethod
    def _keys(name: StrategyName, sizings: Sequence[Sizing]) -> list[Callable[[Scenario], _Key]]:
        def key(sizing: Sizing, known: Scenario) -> _Key:
            return name, tuple(sizing(known).tolist())

        return [partial(key, sizing) for sizing in sizings]

    @once
    def _design(self, key: _Key, known: Scenario) -> Design:
        name, capacity = key
        return self.strategy(name, known).design(np.array(capacity, float))

    def _candidates(
        self,
        name: StrategyName,
        sizings: Sequence[Sizing],
        budgets: Sequence[float],
        found: Sequence[Tested],
    ) -> list[Candidate]:
        strategy, candidates = self.strategy(name), []
        for sizing, budget, tested in zip(sizings, budgets, found, strict=True):
            candidate = Candidate(
                name=name,
                label=strategy.label,
                instruction=strategy.instruction,
                budget=float(budget) / self.known.unit.scale,
                storage={},
                expected=tested.estimate,
                filled=tested.mean_moved if name.mode == "refill" else None,
            )
            candidates.append(self.with_storage(candidate, sizing(self.backtest.last.known)))
        return candidates

    def capacity(self, candidate: Candidate) -> Floats:
        return candidate.capacity(self.known)

    def budget(self, candidate: Candidate) -> float:
        return float(self.known.unit.limit(candidate.budget))

    def in_steps(self, budget: float) -> float:
        return budget // self.step * self.step

    @property
    @once
    def catalogue(self) -> float:
        return float(self.known.size.sum()) * self.known.growth.catalogue

    @property
    def unlimited(self) -> float:
        """Room for twice the catalogue at every node, which allows for objects that are new."""
        limits = self.brief.limits
        each = limits.storage(np.array(2 * self.catalogue))
        each = np.minimum(each, limits.whole_disks(limits.capacity))
        return float(each[leading_sites(limits, each)].sum())

    def cost(self, candidate: Candidate) -> float:
        return candidate.cost(self.measure)

    def noise(self, one: Candidate, other: Candidate) -> float:
        """The standard error of the difference of two costs."""
        noise = one.expected.noise_against(other.expected, self.measure)
        return noise * (self._storage.traffic_price or 1)
