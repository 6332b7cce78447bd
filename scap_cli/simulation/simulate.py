"""The one simulator: a scenario's requests are played through designs."""

from collections.abc import Iterator, Sequence
from functools import partial
from operator import methodcaller

import numpy as np

from scap_cli.base.arrays import Array, Floats, Ints
from scap_cli.base.compiled import on_threads
from scap_cli.caching.replay import Caches, CacheSetup
from scap_cli.caching.spec import Simulate
from scap_cli.model.trace import Chunk
from scap_cli.simulation.contents import PlacedContents
from scap_cli.simulation.design import Design, Moves, Refiller
from scap_cli.simulation.flows import (
    BYTES,
    FETCHED,
    FETCHES,
    ONE_GROUP,
    Flows,
    FlowTally,
    Grouping,
    Keys,
    Refilled,
)
from scap_cli.simulation.scenario import Scenario


def simulate(design: Design, scenario: Scenario, by: Grouping = ONE_GROUP) -> Flows:
    """What the design does with the scored requests. The result is exact, and always repeats.

    Caches start empty, and the warm-up passes through them. Placed contents are there, and fresh,
    at the first scored request. They are refilled at each multiple of the period since 1970, if a
    request has come since the last one. Time is linear in the requests. They are read a chunk at
    a time, unless there are refills, which are chosen from all earlier requests.
    """
    return simulate_all([design], scenario, by)[0]


def simulate_all(
    designs: Sequence[Design], scenario: Scenario, by: Grouping = ONE_GROUP
) -> list[Flows]:
    """``simulate`` for designs that have the same refiller or none, in one pass and on threads."""
    (refiller,) = {design.refiller for design in designs}
    runs, start = [_Run(design, scenario, by) for design in designs], scenario.warmup
    if caches := [run.storage for run in runs if isinstance(run.storage, Caches)]:
        for chunk in scenario.chunks(0, start):
            on_threads(partial(Caches.serve, requests=chunk), caches)
    if refiller:
        for moment, stop in _refill_times(scenario, refiller.period):
            _play(runs, scenario, by, range(start, stop))
            _refill(runs, refiller, scenario.before(stop), moment)
            start = stop
    _play(runs, scenario, by, range(start, len(scenario)))
    return [run.flows() for run in runs]


def cache_setup(rules: Simulate, largest_stored: float, scenario: Scenario) -> CacheSetup:
    """The engine's view of a scenario."""
    return CacheSetup(
        scenario.network,
        rules,
        np.ascontiguousarray(scenario.size),
        scenario.unit,
        scenario.per_byte,
        largest_stored,
        scenario.seed,
        scenario.freshness,
    )


def caches_after(design: Design, scenario: Scenario) -> Caches:
    """A design's caches, as all the requests leave them."""
    caches = _caches(design, scenario)
    for chunk in scenario.chunks():
        caches.serve(chunk)
    return caches


def _caches(design: Design, scenario: Scenario) -> Caches:
    setup = cache_setup(design.caches or Simulate(), design.largest_stored, scenario)
    share = scenario.sample.share
    return Caches(setup, np.rint(design.capacity * share), share)


class _Run:
    """One design's storage while the requests are played, and its flows so far."""

    def __init__(self, design: Design, scenario: Scenario, by: Grouping) -> None:
        self._design, self._scenario = design, scenario
        self.storage = (_caches if design.caches else PlacedContents)(design, scenario)
        self.tally = FlowTally(scenario, self.storage.routes, by.groups)
        self._refills: list[Refilled] = []

    def play(self, chunk: Chunk, numbers: Ints, block: Ints, group: Array, amount: Floats) -> None:
        """``numbers`` count the scored requests."""
        served, origin = self.storage.serve(chunk), self.tally.origin_of(chunk.objects)
        self.tally.add(Keys(block, group, origin, served.row, chunk.nodes, served.cache), amount)
        if len(legs := served.legs):
            request, rates = legs["request"], self._scenario.weight
            requests, sent = self._scenario.stands_for(chunk.objects[request]) * (
                1 if rates is None else rates[numbers[request]]
            )
            amount = np.zeros((FETCHES + 1, len(legs)))
            amount[BYTES], amount[FETCHED] = legs["sent"] * sent, legs["fetched"] * sent
            amount[FETCHES] = legs["fetches"] * requests
            own = (each[request] if len(each) > 1 else each for each in (block, group, origin))
            self.tally.add(Keys._make([*own, legs["row"], legs["node"], legs["cache"]]), amount)

    def count_refill(self, moment: float, moves: Moves, size: Floats) -> None:
        """What a refill adds comes from the origin."""
        scenario = self._scenario
        objects, nodes = np.divmod(moves.added, scenario.node_count)
        fetched = size[objects] / scenario.sample.share / scenario.unit.scale
        origin, zero = self.tally.origin_of(objects), np.zeros(1, np.int64)
        keys = Keys(zero + self.tally.blocks, zero, origin, origin, nodes, zero)
        self.tally.add(keys, np.array([0 * fetched, 0 * fetched, fetched]))
        self._refills.append(Refilled(moment, moves, float(fetched.sum())))

    def flows(self) -> Flows:
        rules, routes = self._design.caches, self.storage.routes
        hashed = rules is not None and rules.route == "hash"
        blocks, (keys, amount) = self.tally.blocks, self.tally.result()
        return Flows(self._scenario, routes, hashed, blocks, keys, amount, self._refills)


def _play(runs: Sequence[_Run], scenario: Scenario, by: Grouping, requests: range) -> None:
    done, scored = requests.start - scenario.warmup, len(scenario) - scenario.warmup
    for chunk in scenario.chunks(requests.start, requests.stop):
        numbers = np.arange(done, done := done + len(chunk.nodes))
        amount, block = scenario.weights(chunk), numbers * runs[0].tally.blocks // scored
        if scenario.weight is not None:
            amount *= scenario.weight[numbers]
        play = methodcaller("play", chunk, numbers, block, by.of(chunk), amount)
        on_threads(play, runs)


def _refill(runs: Sequence[_Run], refiller: Refiller, so_far: Scenario, moment: float) -> None:
    placed = [run.storage for run in runs if isinstance(run.storage, PlacedContents)]
    all_moves = refiller.refill(so_far, [each.held for each in placed])
    for run, storage, moves in zip(runs, placed, all_moves, strict=True):
        most_moved = refiller.most_moved(float(storage.held.capacity.sum()))
        storage.refill(moves, so_far.size, so_far.sample.share, most_moved, moment)
        run.count_refill(moment, moves, so_far.size)


def _refill_times(scenario: Scenario, period: float) -> Iterator[tuple[float, int]]:
    """The time of each refill, and the first request from then on."""
    time, request = scenario.history.requests.time, max(1, scenario.warmup)
    while request <= len(time):
        moment = (time[request - 1] // period + 1) * period
        following = max(int(np.searchsorted(time, moment)), request)
        if following < len(time):
            yield float(moment), following
        request = following + 1
