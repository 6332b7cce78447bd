"""The least storage that each node needs for a limit on the loads to hold in the backtest.

Each overloaded link or node names the nearest nodes behind it that can still grow. Those grow by a
factor until nothing is overloaded. Then all shrink by a smaller factor, and grow by that one again.
It takes some twenty simulations, and proves nothing: other sizes may fit with less.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Flags, Floats, Ints
from scap_cli.base.progress import stage
from scap_cli.forecast.peaks import NEAR
from scap_cli.model.failure import Failure
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.assessor import Assessor
from scap_cli.planning.studies.peak_trial import PeakTrial, State
from scap_cli.problems.load_keys import LOAD_ROUNDING
from scap_cli.problems.loads import Overload
from scap_cli.problems.split import split_in_proportion

_FACTORS = (4.0, 2.0, 2**0.5, 2**0.25, 2**0.125, 2**0.0625)
# A node begins with this share of the catalogue, in proportion to the bytes that pass it.
_FIRST_SHARE = 1 / 256
# Where a limit cannot be kept with the whole margin, it is tried with these shares of it.
MARGINS = (1.0, 0.5, 0.0)


class Fit(NamedTuple):
    """Sizes within the limit. ``expected`` is their highest utilization with the whole margin."""

    capacity: Floats
    floors: Floats
    expected: float


class NoFitError(Exception):
    """``load`` is too high. ``needed`` is the storage that would do, if the budget is short."""

    def __init__(self, load: Overload, needed: float | None = None) -> None:
        super().__init__(load, needed)
        self.load, self.needed = load, needed


class _StuckError(Exception):
    """No node can grow to relieve the resources in the first argument. The second is the worst."""


class FloorSearch:
    """For one strategy. Without a budget a node gets the greater of ``wanted`` and its floor.

    With one, what the floors leave of it is split in proportion to ``wanted``.
    """

    def __init__(
        self, assessor: Assessor, trial: PeakTrial, name: StrategyName, wanted: Floats
    ) -> None:
        self._assessor, self._trial, self._name, self._wanted = assessor, trial, name, wanted
        self._limits, self._limit = assessor.brief.limits, trial.question.most or 1.0
        self._complete = float(self._limits.storage(np.array(2 * assessor.catalogue)))
        self._ceiling = np.zeros(len(wanted))
        server = assessor.brief.caches.server if name.mode == "cache" else None
        self._smallest = server.least_storage * assessor.known.unit.scale if server else 1.0
        self._first = np.zeros(len(wanted))
        self._margin = np.zeros(len(trial.resources), np.int64)  # positions in MARGINS
        self._watched: dict[Failure, None] = {}

    def fit(self) -> Fit:
        """Raises ``NoFitError``."""
        while True:
            try:
                floors = self._least_floors()
            except _StuckError as stuck:
                short, refusal = stuck.args[0], NoFitError(stuck.args[1])
            else:
                if floors.sum() <= self._limits.budget:
                    return self._as_fit(floors)
                short = np.ones(len(self._margin), bool)
                refusal = NoFitError(self._worst(self._wanted), float(floors.sum()))
            if not (short := short & (self._margin < len(MARGINS) - 1)).any():
                raise refusal
            self._margin[short] += 1

    def fits(self, wanted: Floats, floors: Floats) -> Fit | None:
        """After ``fit``, the same floors beside other wanted sizes, if those keep the limit too."""
        self._wanted = wanted
        return None if self._overloaded(self._sizes(floors), True) else self._as_fit(floors)

    def _as_fit(self, floors: Floats) -> Fit:
        capacity = self._sizes(floors)
        return Fit(
            capacity,
            floors,
            float(self._trial.expected(self._trial.all_states(self._name, capacity)).max()),
        )

    def _worst(self, capacity: Floats) -> Overload:
        return self._trial.worst(self._trial.all_states(self._name, capacity))

    def _least_floors(self) -> Floats:
        """Only the first and the last floors are checked under every failure."""
        self._ceiling = np.minimum(self._limits.whole_disks(self._limits.capacity), self._complete)
        self._ceiling[self._ceiling < self._smallest] = 0
        first = floors = self._grown(0 * self._wanted, _FACTORS[0], thoroughly=True)
        ceiling = self._ceiling.copy()
        with suppress(_StuckError):
            for factor in _FACTORS[1:] if first.any() else ():
                is_last = factor == _FACTORS[-1] or self._assessor.is_out_of_time()
                smaller = self._limits.whole_disks(np.floor(floors / factor))
                floors = self._grown(smaller * (smaller >= self._first), factor, is_last)
                if is_last:
                    break
            if floors.sum() <= first.sum():
                return floors
        self._ceiling = ceiling
        return first

    def _sizes(self, floors: Floats) -> Floats:
        limits, wanted = self._limits, np.minimum(self._wanted, self._ceiling)
        if limits.max_sites < len(floors):
            order = np.argsort(-np.where(floors > 0, np.inf, wanted), kind="stable")
            wanted[order[int(limits.max_sites) :]] = 0
        sizes = np.maximum(wanted, floors)
        if sizes.sum() > limits.budget:
            step = self._assessor.step
            sizes = np.maximum(
                floors, split_in_proportion(limits.budget, wanted, step, sizes, floors)
            )
        return np.asarray(sizes * (sizes >= self._smallest))

    def _overloaded(self, capacity: Floats, thoroughly: bool) -> list[tuple[State, int]]:
        """The fullest first. Failures that come near the limit are watched from then on."""
        failures = self._trial.survived(capacity)
        states = self._trial.states(
            self._name, capacity, [each for each in failures if thoroughly or each in self._watched]
        )
        seen, expected = (
            np.array([s.peaks.max(axis=1) for s in states]),
            self._trial.expected(states),
        )
        level = seen + np.take(MARGINS, self._margin) * (expected - seen)
        is_near = (level > NEAR * self._limit) & (level > level[0])
        self._watched |= {
            f: None
            for n in np.unique(level.argmax(axis=0)[is_near.any(axis=0)])
            if (f := states[n].failure)
        }
        over = np.argwhere(level > self._limit * (1 + LOAD_ROUNDING))
        return [(states[n], resource) for n, resource in over[np.argsort(-seen[*over.T])].tolist()]

    def _grown(self, floors: Floats, factor: float, thoroughly: bool) -> Floats:
        trial, lowered = self._trial, np.zeros(len(self._margin), bool)
        while True:
            capacity = self._sizes(floors)
            label = self._assessor.strategy(self._name).label
            stage(f"fitting {label} to the limit", self._assessor.brief.deadline.left)
            over = self._overloaded(capacity, False)
            if not (over := over or (self._overloaded(capacity, True) if thoroughly else [])):
                return floors
            if len(nodes := self._to_grow(over, capacity, floors)):
                larger = np.maximum(np.ceil(capacity * factor), self._first)
                floors = floors.copy()
                floors[nodes] = np.minimum(self._limits.storage(larger), self._ceiling)[nodes]
                continue
            # A cache that sends too much must hold less. One that evicts sends all, or is left out.
            resources = np.array([resource for _, resource in over])
            nodes = resources[resources >= trial.resources.first_node] - trial.resources.first_node
            if not len(nodes := nodes[capacity[nodes] > 0]):
                lowered[resources] = True
                raise _StuckError(lowered, trial.overload(*over[0]))
            lowered[trial.resources.first_node + nodes] = True
            smaller = self._limits.whole_disks(np.floor(capacity / max(factor, 2)))
            self._ceiling[nodes] = (smaller * (self._name.mode != "cache"))[nodes]
            floors = np.minimum(floors, self._ceiling)

    def _to_grow(self, over: Sequence[tuple[State, int]], capacity: Floats, floors: Floats) -> Ints:
        """Under a limit on the sites, the busiest of the new ones."""
        free_sites = self._limits.max_sites - np.count_nonzero(floors)
        can_grow = (capacity < self._ceiling) & ((floors > 0) | (free_sites > 0))
        passing, asked = np.zeros(len(capacity)), self._trial.asked()
        for state, resource in over:
            for node, sent in self._behind(state, resource, can_grow, capacity):
                passing[node] = max(passing[node], sent)
        start = np.ceil(_FIRST_SHARE * self._assessor.catalogue * passing / (asked.sum() or 1))
        start = np.maximum(start, max(self._smallest, np.median(self._assessor.known.size)))
        self._first = np.where((self._first == 0) & (passing > 0), start, self._first)
        nodes = np.argsort(-passing, kind="stable")[: np.count_nonzero(passing)]
        return np.asarray(
            nodes[(floors[nodes] > 0) | (np.cumsum(floors[nodes] == 0) <= free_sites)]
        )

    def _behind(
        self, state: State, resource: int, can_grow: Flags, capacity: Floats
    ) -> Iterator[tuple[int, float]]:
        """The nearest nodes behind a resource that can grow, with the bytes that pass each."""
        resources, origins = self._trial.resources, self._trial.scenario.network.origins
        sender = resource - resources.first_node
        if is_link := sender < 0:
            sender, receiver = resources.ends(resource)
            uses = state.next_node[:, receiver] == sender
        else:
            uses = (origins == sender) | (capacity[sender] > 0)
        # A link that is on no way to an origin carries what caches send off those ways.
        for row in np.flatnonzero(uses) if uses.any() else range(len(origins)):
            next_node = state.next_node[row]
            passing = _passing(next_node, self._trial.asked()[row])
            nodes = np.array([receiver]) if is_link else np.flatnonzero(next_node == sender)
            while len(nodes := nodes[passing[nodes] > 0]):
                works = ~state.failed_caches[nodes]
                grows = can_grow[nodes] & works
                yield from zip(nodes[grows].tolist(), passing[nodes[grows]].tolist(), strict=True)
                # Behind a node that can hold everything, new storage relieves nothing.
                is_full = works & (capacity[nodes] >= self._complete)
                is_open = np.isin(next_node, nodes[~grows & ~is_full])
                nodes = np.flatnonzero(
                    is_open | (np.isin(next_node, nodes[is_full]) & (capacity > 0))
                )


def _passing(next_node: Ints, asked: Floats) -> Floats:
    """By node, what is asked at it and behind it."""
    total, goes_on = np.zeros(len(asked)), next_node >= 0
    while asked.any():
        total += asked
        asked = np.bincount(next_node[goes_on], asked[goes_on], len(asked)).astype(float)
    return total
