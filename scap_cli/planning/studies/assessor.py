"""From capacities and a strategy to a candidate: the one place where expected figures are made."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.memo import once
from scap_cli.forecast.backtest import Backtest, Fold, Tested
from scap_cli.planning.brief import Brief, minimised
from scap_cli.planning.result import Candidate, by_size
from scap_cli.planning.strategies import Strategy, StrategyName
from scap_cli.problems.split import leading_sites
from scap_cli.problems.storage import Storage, priced
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.loads import by_hour
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.simulate import simulate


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

    def propose(self, name: StrategyName, budget: float) -> Candidate:
        capacity = self.strategy(name).split(min(budget, self.unlimited), self.brief.limits)
        return self.assess(name, [capacity], [budget])[0]

    def assess(
        self,
        name: StrategyName,
        capacities: Sequence[Floats],
        budgets: Sequence[float] = (),
        like: Candidate | None = None,
    ) -> list[Candidate]:
        """The figures depend on the capacities and the strategy alone, whoever chose them.

        With ``like`` they are rough ones from a third of the work, for a search or a curve.
        """
        found = self._test(name, capacities, like)
        each = zip(capacities, budgets or map(np.sum, capacities), found, strict=True)
        return [self._candidate(name, *own) for own in each]

    def _test(
        self, name: StrategyName, capacities: Sequence[Floats], like: Candidate | None
    ) -> list[Tested]:
        return self.backtest.expect(
            [(name, tuple(capacity.tolist())) for capacity in capacities],
            lambda key, fold: self.strategy(name, fold).design(np.array(key[1], float)),
            like.expected if like else None,
        )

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
        return self.assess(rough.name, [self.capacity(rough)], [self.budget(rough)])[0]

    def last_backtest(self, candidate: Candidate, hourly: bool) -> Flows:
        """Its flows in the last window. Those by the hour take a further simulation."""
        fold, capacity = self.backtest.folds[0], self.capacity(candidate)
        if not hourly:
            return self._test(candidate.name, [capacity], candidate)[0].flows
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
