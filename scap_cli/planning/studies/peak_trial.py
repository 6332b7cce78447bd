"""The backtest that gives a design's peaks: the first part of the log chooses, the rest scores."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scap_cli.base.amounts import DAY
from scap_cli.base.arrays import Flags, Floats, Ints
from scap_cli.base.memo import once
from scap_cli.forecast.peaks import expected_peaks, period_peaks
from scap_cli.model.failure import Failure
from scap_cli.planning.brief import Brief
from scap_cli.planning.strategies import Strategy, StrategyName
from scap_cli.problems.load_keys import LoadQuestion
from scap_cli.problems.loads import Overload
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import BYTES, Flows
from scap_cli.simulation.rates import Peaks, Resources, Slots
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.simulate import simulate, simulate_failures

# This share of the log warms the caches or chooses the contents. The rest should have many days.
KNOWN_SHARE = 0.4
# A day, or a shorter period, is cut into so many hours, of which refills take so many.
_HOURS, _QUIET_HOURS = 24, 6


class State(NamedTuple):
    """Normal operation or a failure. ``peaks`` are utilizations, by resource and period."""

    failure: Failure | None
    peaks: Floats
    highest: Peaks
    next_node: Ints  # by origin and node
    failed_caches: Flags


class PeakTrial:
    """A sample of the objects has higher peaks than all, so it serves only if those decide nothing.

    ``in_hindsight`` all requests choose the contents, and all are scored.
    """

    def __init__(
        self, log: Scenario, brief: Brief, question: LoadQuestion, in_hindsight: bool = False
    ) -> None:
        self._brief, self.question, self._in_hindsight = brief, question, in_hindsight
        if not (question.has_capacities or question.failing or question.tariff):
            log = log.sampled
        cut = 0 if in_hindsight else int(KNOWN_SHARE * len(log))
        scored = replace(log.part(range(len(log)), cut), weight=log.weight)
        self._known = scored if in_hindsight else log.part(range(cut))
        self.scenario = replace(scored, slot=question.slot)
        self.resources = Resources(log.network.network)
        self._states: dict[tuple[StrategyName, bytes, Failure | None], State] = {}
        self._last: tuple[tuple[StrategyName, bytes], Design, Flows] | None = None

    @once
    def strategy(self, name: StrategyName) -> Strategy:
        horizon = min(self._brief.horizon / KNOWN_SHARE, 1 / KNOWN_SHARE - 1)
        return name.build(self._known, replace(self._brief, horizon=horizon, is_trial=True))

    def played(self, name: StrategyName, capacity: Floats) -> tuple[Design, Flows]:
        """These sizes, run by this strategy."""
        key = name, capacity.tobytes()
        if (last := self._last) is None or last[0] != key:
            design = self.strategy(name).design(capacity)
            last = self._last = key, design, simulate(design, self.scenario)
        return last[1:]

    def states(
        self, name: StrategyName, capacity: Floats, failures: Sequence[Failure]
    ) -> list[State]:
        """Normal operation first. Each is simulated only once."""
        key = name, capacity.tobytes()
        if (*key, None) not in self._states:
            self._states[*key, None] = _state_of(self.played(name, capacity)[1])
        if new := [each for each in failures if (*key, each) not in self._states]:
            found = simulate_failures(*self.played(name, capacity), new, _state_of)
            for failure, state in zip(new, found, strict=True):
                self._states[*key, failure] = state._replace(failure=failure)
        return [self._states[*key, each] for each in (None, *failures)]

    def all_states(self, name: StrategyName, capacity: Floats) -> list[State]:
        """Normal operation, and every failure that these sizes have to survive."""
        return self.states(name, capacity, self.survived(capacity))

    def survived(self, capacity: Floats) -> Sequence[Failure]:
        return self.question.survived(self.scenario.network, capacity > 0)

    def expected(self, states: Sequence[State]) -> Floats:
        """By state and resource, the utilization over the horizon, with its margin."""
        peaks = np.array([each.peaks for each in states])
        if self._in_hindsight:
            return np.asarray(peaks.max(axis=-1))
        return expected_peaks(peaks, self.horizon, self.question.most or 1)

    @property
    def horizon(self) -> float:
        """As a multiple of the scored requests."""
        return self._brief.horizon / (1 - KNOWN_SHARE)

    def worst(self, states: Sequence[State]) -> Overload:
        state = max(states, key=lambda each: each.peaks.max())
        return self.overload(state, int(state.peaks.max(axis=1).argmax()))

    def overload(self, state: State, resource: int) -> Overload:
        slots, (rate, slot) = Slots.of(self.scenario), state.highest
        start = slots.start(int(slot[resource])) if slots else None
        return Overload(resource, start, state.failure and state.failure.name, rate[resource])

    @once
    def without_storage(self) -> Flows:
        return simulate(Design(np.zeros(self.scenario.node_count)), self.scenario)

    @once
    def asked(self) -> Floats:
        """The bytes, by origin and client."""
        flows = self.without_storage()
        asked = np.zeros((len(self.scenario.network.origins), self.scenario.node_count))
        np.add.at(asked, (flows.keys.origin, flows.keys.client), flows.amount[BYTES])
        return asked

    def with_quiet_refills(self, name: StrategyName) -> StrategyName:
        """Refills take the quiet hours, unless the user gave a ``fill_window``."""
        is_open = name.mode == "refill" and self._brief.keys.fill_window is None
        return name._replace(fill_window=self._quiet_hours()) if is_open else name

    def _quiet_hours(self) -> str | None:
        """As a ``fill_window``, those in which the network is emptiest without storage."""
        cycle, rates = min(self._brief.period, DAY), self.without_storage().rates
        minutes = int(cycle / _HOURS // 60)
        if rates is None or rates.slots.first is None or not minutes:
            return None
        start = (rates.slots.first + rates.slot) * rates.slots.seconds
        hour = np.minimum(start % cycle // (60 * minutes), _HOURS - 1).astype(np.int64)
        used = np.zeros((len(self.resources), _HOURS))
        np.add.at(used, (rates.resource, hour), rates.sent)
        fullest = (used / self.resources.capacity[:, None]).max(axis=0)
        windows = np.array([np.roll(fullest, -each) for each in range(_QUIET_HOURS)])
        first = int(np.lexsort((windows.sum(axis=0), windows.max(axis=0)))[0])
        ends = (each % _HOURS * minutes for each in (first, first + _QUIET_HOURS))
        return "-".join(f"{each // 60:02}:{each % 60:02}" for each in ends)


def _state_of(flows: Flows) -> State:
    network, rates = flows.scenario.network, flows.rates
    assert rates is not None
    next_node = flows.routes.next_node[: len(network.origins)].copy()
    return State(None, period_peaks(rates), rates.peaks, next_node, network.failed_caches)
