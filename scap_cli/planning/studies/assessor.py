"""From capacities and a strategy to a candidate: the one place where expected figures are made."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import call

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.compiled import on_threads
from scap_cli.base.memo import once
from scap_cli.forecast.backtest import Backtest, Fold, Tested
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

_Key = tuple[StrategyName, tuple[float, ...]]


def _keys(name: StrategyName, capacities: Sequence[Floats]) -> list[_Key]:
    """What a backtest knows a design by, so that it simulates each only once."""
    return [(name, tuple(capacity.tolist())) for capacity in capacities]


class Assessor:
    """Budgets and capacities are in the scenario's unit here, and in the user's in a candidate.

    ``storage`` has the prices. A long log is backtested on a sample of its objects.
    """

    def __init__(self, known: Scenario, brief: Brief, storage: Storage) -> None:
        self.known, self.brief, self._storage = known, brief, storage
        self.backtest, self.measure = Backtest(known.sampled, brief.horizon), minimised(brief.keys)
        self.step = brief.limits.disk or 1

    @once
    def strategy(self, name: StrategyName, fold: Fold | None = None) -> Strategy:
        """It knows the whole log, or what a fold may know."""
        if fold is None:
            return name.build(self.known, self.brief)
        horizon = fold.horizon / max(1, len(fold.known))
        return name.build(fold.known, replace(self.brief, horizon=horizon, is_trial=True))

    def propose(self, name: StrategyName, budget: float, thorough: bool = False) -> Candidate:
        """The strategy's sizes from the whole log, credited with what it achieves unseen."""
        strategy, limits, most = self.strategy(name), self.brief.limits, min(budget, self.unlimited)
        own = partial(strategy.thorough_split if thorough else strategy.split, most, limits)
        capacity, unseen = on_threads(call, [own, partial(self.unseen_split, name, budget)])
        keys = _keys(name, [capacity, unseen])
        retained = self.backtest.retained(keys[0], keys[1], self._design, self.measure)
        return self.assess(name, [capacity], [budget], retained)[0]

    @once
    def unseen_split(self, name: StrategyName, budget: float) -> Floats:
        """The strategy's sizes from the requests before the last backtest."""
        fold = self.backtest.folds[0]
        strategy = self.strategy(name, fold if len(fold.known) else None)
        return strategy.split(min(budget, self.unlimited), self.brief.limits)

    def assess(
        self,
        name: StrategyName,
        capacities: Sequence[Floats],
        budgets: Sequence[float],
        retained: float = 1.0,
    ) -> list[Candidate]:
        """``retained`` is that of the proposal from which the capacities derive, if they do."""
        found = self.backtest.expect(_keys(name, capacities), self._design, retained)
        return [
            self._candidate(name, *each) for each in zip(capacities, budgets, found, strict=True)
        ]

    def assess_like(
        self, like: Candidate, capacities: Sequence[Floats], budgets: Sequence[float]
    ) -> list[Candidate]:
        """Rough figures from a third of the work, for a search or a curve."""
        found = self.backtest.expect_like(_keys(like.name, capacities), self._design, like.expected)
        return [
            self._candidate(like.name, *c) for c in zip(capacities, budgets, found, strict=True)
        ]

    def assess_given(self, plan: Candidate, capacity: Floats) -> Candidate:
        """Sizes that no strategy chose, run as the plan is.

        The plan's own sizes share its optimism, whoever gives them. That fades out as they differ.
        """
        own = self.capacity(plan)
        overlap = np.minimum(own, capacity).sum() / max(own.sum(), capacity.sum(), 1)
        retained = np.interp(overlap, [_LEAST_OVERLAP, 1], [1, plan.expected.retained])
        return self.assess(plan.name, [capacity], [capacity.sum()], float(retained))[0]

    def _design(self, key: _Key, fold: Fold) -> Design:
        name, capacity = key
        return self.strategy(name, fold).design(np.array(capacity, float))

    def _candidate(
        self, name: StrategyName, capacity: Floats, budget: float, tested: Tested
    ) -> Candidate:
        strategy, scale, mean = self.strategy(name), self.known.unit.scale, tested.estimate.mean
        price, _ = priced(self._storage, capacity / scale, mean[self.measure], mean.distance)
        return Candidate(
            name=name,
            label=strategy.label,
            instruction=strategy.instruction,
            budget=float(budget) / scale,
            storage=by_size(self.brief.tree.names, capacity / scale),
            expected=tested.estimate,
            price=price if self._storage.traffic_price else None,
            filled=tested.flows.mean_moved if name.mode == "refill" else None,
        )

    def in_full(self, rough: Candidate) -> Candidate:
        own = [self.capacity(rough)], [self.budget(rough)]
        return self.assess(rough.name, *own, rough.expected.retained)[0]

    def last_backtest(self, candidate: Candidate, hourly: bool) -> Flows:
        """Its flows in the last window. Those by the hour take a further simulation."""
        fold, capacity = self.backtest.folds[0], self.capacity(candidate)
        if not hourly:
            return self.backtest.expect(_keys(candidate.name, [capacity]), self._design)[0].flows
        design = self.strategy(candidate.name, fold).design(capacity)
        return simulate(design, fold.scenario, by_hour(fold.scenario))

    def capacity(self, candidate: Candidate) -> Floats:
        return self.known.unit.count([candidate.storage.get(n, 0) for n in self.brief.tree.names])

    def budget(self, candidate: Candidate) -> float:
        return float(self.known.unit.limit(candidate.budget))

    def in_steps(self, budget: float) -> float:
        return budget // self.step * self.step

    @property
    def catalogue(self) -> float:
        return float(self.known.size.sum())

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
