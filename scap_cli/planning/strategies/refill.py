"""The mode ``refill``: the storage of each node stays, and its contents are renewed each period.

A refill forecasts from the requests so far, and lets Greedy fill the nodes. Of the copies that are
new, it adds the best for their size up to its limit. To make room it drops copies that Greedy no
longer wants, those of the least popular objects first.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from scap_cli.base.amounts import span_of_time
from scap_cli.base.arrays import Floats, Ints, among, stable_order
from scap_cli.base.compiled import on_threads
from scap_cli.base.memo import once
from scap_cli.forecast.demand import DemandModel, fit
from scap_cli.model.constraints import StorageConstraints
from scap_cli.planning.brief import Brief
from scap_cli.planning.contents import ContentSolver
from scap_cli.planning.long_fill import fill_by_shards, shard_count
from scap_cli.planning.strategies import Strategy
from scap_cli.problems.mode_keys import DEFAULT_PERIOD
from scap_cli.problems.split import split_by_shares
from scap_cli.simulation.design import Design, Holdings, Moves
from scap_cli.simulation.scenario import Scenario

# A copy that is added stays for a while, so a forecast covers this many periods.
_PERIODS_AHEAD = 2
# The nodes' storage is the mean of the best splits at this many moments of the past. Where
# sites are chosen it is the latest split, as a mean would spread over the sites of all.
_SPLITS = 4
_PERIODS_WHEN_LATE = 3


class Refill(Strategy):
    label = "refills"

    def __init__(self, known: Scenario, brief: Brief) -> None:
        super().__init__(known, brief)
        self.period, period = brief.period, brief.keys.period or DEFAULT_PERIOD
        every = period if isinstance(period, str) else span_of_time(period)
        most = f"{100 * brief.fill_share:g}% of it" if brief.fill_share else brief.keys.fill
        hours = f" over {brief.keys.fill_window} UTC" * bool(brief.keys.fill_window)
        self.instruction = f"refill it every {every}, moving at most {most}{hours}"
        self.window = brief.window
        self._models: dict[int, tuple[DemandModel, float]] = {}

    @once
    def split(self, budget: float, limits: StorageConstraints) -> Floats:
        length = len(self.known.sampled)
        ends = np.linspace(length, (length + 1) // 2, 1 if limits.chooses_sites else _SPLITS)
        splits, deadline = list[Floats](), self.brief.step_deadline
        for end in np.unique(ends.astype(int)).tolist()[::-1]:
            if not (splits and deadline.passed):
                splits.append(self._earlier_solver(end).best_split(budget, limits))
        return split_by_shares(limits, budget, np.sum(splits, axis=0))

    def contents(self, capacity: Floats) -> Ints:
        if shard_count(self.known, capacity) > 1:
            return fill_by_shards(self.known, self.brief, self._model()[0], capacity)
        return self._first_solver().filling(capacity)

    def design(self, capacity: Floats, contents: Ints | None = None) -> Design:
        return replace(super().design(capacity, contents), refiller=self)

    def most_moved(self, storage: float) -> float:
        return self.brief.fill + self.brief.fill_share * storage

    def refill(self, so_far: Scenario, held: Sequence[Holdings]) -> list[Moves]:
        """The forecast's model is fitted anew whenever the requests so far have doubled.

        A trial that has run out of time moves nothing after its first few periods.
        """
        if self._is_too_late(so_far) or not any(each.capacity.any() for each in held):
            return [Moves(each.copies[:0], each.copies[:0]) for each in held]
        first = max(1, len(self.known))
        length = first << (len(so_far) // first).bit_length() - 1
        if length not in self._models:
            is_known = length == len(self.known)
            self._models[length] = self._model() if is_known else self._fit(so_far.before(length))
        model, per_period = self._models[length]
        solver = ContentSolver(so_far, self.brief, model)
        return on_threads(partial(self._moves, solver, so_far.storage_share, per_period), held)

    def _is_too_late(self, so_far: Scenario) -> bool:
        if not (self.brief.is_trial and self.brief.deadline.passed and len(self.known)):
            return False
        seconds = so_far.time_of(len(so_far) - 1) - self.known.time_of(len(self.known) - 1)
        return seconds > _PERIODS_WHEN_LATE * self.period

    def _fit(self, past: Scenario) -> tuple[DemandModel, float]:
        """The model, and the requests in a period."""
        periods = max(1.0, (past.time_of(len(past) - 1) - past.time_of(0)) / self.period)
        history = past.sampled.history
        model = fit(self.brief.tree, history, _PERIODS_AHEAD * len(history) / periods)
        return model, len(past) / periods

    @once
    def _model(self) -> tuple[DemandModel, float]:
        return self._fit(self.known)

    @once
    def _first_solver(self) -> ContentSolver:
        return ContentSolver(self.known, self.brief, self._model()[0])

    @once
    def _earlier_solver(self, end: int) -> ContentSolver:
        return ContentSolver(self.known.sampled.before(end), self.brief, self._model()[0])

    def _moves(
        self, solver: ContentSolver, share: float, per_period: float, held: Holdings
    ) -> Moves:
        (capacity, copies), forecast, nodes = held, solver.forecast, len(self.brief.tree)
        wanted, size = solver.filling(capacity), forecast.size
        limit = self.most_moved(float(capacity.sum())) * share
        order, is_new = stable_order(wanted), np.zeros(len(wanted), bool)
        is_new[order] = ~among(wanted[order], copies)
        added = wanted[is_new & (size[wanted // nodes] <= limit)]
        if self.brief.per_byte:  # a fill then costs what one request does, and must save more
            added = added[forecast.request_rate[added // nodes] * per_period > 1]
        added = added[np.cumsum(size[added // nodes]) <= limit]

        every = np.append(copies, added)
        excess = np.bincount(every % nodes, size[every // nodes], nodes) - capacity * share
        spare = copies[~among(copies, wanted[order]) & (excess[copies % nodes] > 0)]
        objects, at = np.divmod(spare, nodes)
        order = np.lexsort((forecast.rate[objects] / np.maximum(size[objects], 1), at))
        spare, at, own_size = spare[order], at[order], size[objects[order]]
        before = np.cumsum(own_size) - own_size
        before -= before[np.searchsorted(at, at)]  # what is dropped before it at its own node
        return Moves(added, np.sort(spare[before < excess[at]]))


STRATEGY = Refill
