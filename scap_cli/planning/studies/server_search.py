"""A local search for the storage of each node, among the amounts that whole servers make."""

import itertools
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.clock import Deadline
from scap_cli.base.compiled import on_threads
from scap_cli.model.constraints import StorageConstraints
from scap_cli.model.tree import Tree

# So many moves are tried at a time, however many threads there are, so that the answer repeats.
_BATCH = 4
# A test of the requirements takes about as long as so many bills.
_WORK_OF_A_TEST = 3
# A search that has not met its requirements may take this many times its effort.
_PATIENCE = 3
# Storage is moved between any two of so many nodes, which are the busiest.
_MOST_PAIRED = 16

Move = Callable[[Floats], Floats]


class ServerSearch:
    """``levels`` has the amounts for each node in rising order. ``passing`` says how busy each is.

    It first meets the requirements, whose ``violation`` is then 0, and then lowers the ``cost``. If
    the ``effort``, in bills, suffices for all assignments, it tries them all and is exact.
    Otherwise it descends by moves of groups of nodes, of single ones and of pairs, and proves
    nothing. ``costs`` has all that were tried.
    """

    def __init__(
        self,
        levels: Sequence[Floats],
        tree: Tree,
        passing: Floats,
        limits: StorageConstraints,
        cost: Callable[[Floats], float],
        violation: Callable[[Floats], float] | None,
        effort: float,
        deadline: Deadline,
    ) -> None:
        self._levels, self._tree, self._limits, self._deadline = levels, tree, limits, deadline
        self._cost, self._violation, self._effort = cost, violation, effort
        order = np.argsort(-passing, kind="stable")
        self._nodes: Ints = order[[len(levels[node]) > 1 for node in order]]
        self.costs: dict[tuple[float, ...], float] = {}
        self._violations: dict[tuple[float, ...], float] = {}
        self._work = 0.0

    def allows(self, capacity: Floats) -> bool:
        """What a node has at its lowest level is there already, whatever the limits say."""
        limits, least = self._limits, np.array([each[0] for each in self._levels])
        return bool(
            capacity.sum() <= max(limits.budget, least.sum())
            and np.count_nonzero(capacity) <= max(limits.max_sites, int(np.count_nonzero(least)))
            and np.all((least <= capacity) & (capacity <= np.maximum(limits.capacity, least)))
        )

    def best(self, starts: Sequence[Floats]) -> Floats:
        """It can be called again after the requirements have changed."""
        self._violations, self._work = {}, 0.0
        starts = [each for each in starts if self.allows(each)]
        if is_complete := math.prod(map(len, self._levels)) <= self._effort:
            starts += filter(self.allows, map(np.array, itertools.product(*self._levels)))
        self._price(starts)
        starts.sort(key=self._cost_of)
        best = next((each for each in starts if not self._violation_of(each)), None)
        if is_complete:
            return min(starts, key=self._violation_of) if best is None else best
        if best is None or best is not starts[0]:  # adding to the cheapest is the other way there
            added = self._descended(starts[0])
            if best is None or not self._violation_of(added):
                return added if best is None else min(added, best, key=self._cost_of)
        return self._descended(best)

    def _price(self, capacities: Iterable[Floats]) -> None:
        new = [key for key in dict.fromkeys(map(_key, capacities)) if key not in self.costs]
        self.costs.update(zip(new, on_threads(self._cost, list(map(np.array, new))), strict=True))
        self._work += len(new)

    def _cost_of(self, capacity: Floats) -> float:
        return self.costs[_key(capacity)]

    def _violation_of(self, capacity: Floats) -> float:
        if self._violation and (key := _key(capacity)) not in self._violations:
            self._violations[key] = self._violation(capacity)
            self._work += _WORK_OF_A_TEST
        return self._violations.get(_key(capacity), 0.0)

    def _descended(self, best: Floats) -> Floats:
        while True:
            start = best
            for moves in (self._group_moves, self._single_moves, self._pair_moves):
                if best is start or moves != self._pair_moves:
                    best = self._swept(best, deque(moves(best)))
            if best is start:
                return best

    def _swept(self, best: Floats, moves: deque[Move]) -> Floats:
        """A move that gains is tried again next."""
        while moves and not self._is_spent(best):
            tried: list[tuple[Floats, Move]] = []
            while moves and len(tried) < _BATCH:
                moved = (move := moves.popleft())(best)
                can_help = (
                    (moved > best).any() if self._violation_of(best) else (moved != best).any()
                )
                if can_help and self.allows(moved):
                    tried.append((moved, move))
            self._price(moved for moved, _ in tried)
            if better := self._better(best, tried):
                best = better[0][0]
                moves.extendleft(move for _, move in reversed(better))
        return best

    def _is_spent(self, best: Floats) -> bool:
        if self._violation_of(best):
            return self._work > _PATIENCE * self._effort
        return self._work > self._effort or self._deadline.passed

    def _better(self, best: Floats, tried: list[tuple[Floats, Move]]) -> list[tuple[Floats, Move]]:
        """The first is to be taken. Towards the requirements, that gains most for its cost."""
        cost, violation = self._cost_of(best), self._violation_of(best)
        if violation:
            nearer = [each for each in tried if self._violation_of(each[0]) < violation]
            return sorted(
                nearer,
                key=lambda e: (self._cost_of(e[0]) - cost) / (violation - self._violation_of(e[0])),
            )
        cheaper = sorted(
            (e for e in tried if self._cost_of(e[0]) < cost), key=lambda e: self._cost_of(e[0])
        )
        return list(itertools.dropwhile(lambda each: self._violation_of(each[0]), cheaper))

    def _stepped(self, steps: Sequence[tuple[Iterable[int], float]], capacity: Floats) -> Floats:
        """Some nodes go up or down by so many levels."""
        moved = capacity.copy()
        for nodes, step in steps:
            for node in nodes:
                levels = self._levels[node]
                at = int(
                    np.searchsorted(levels, capacity[node], "right" if step > 0 else "left")
                ) - (step > 0)
                moved[node] = levels[int(np.clip(at + step, 0, len(levels) - 1))]
        return moved

    def _step(self, *steps: tuple[Iterable[int], float]) -> Move:
        return partial(self._stepped, steps)

    def _group_moves(self, best: Floats) -> Iterator[Move]:
        """The busiest nodes at one depth go up, or the quietest that have storage go down."""
        depth = self._tree.depth[self._nodes]
        for layer in (self._nodes[depth == each] for each in np.unique(depth)):
            holders = layer[best[layer] > 0][::-1]
            for nodes, step in ((layer, 1), (holders, -1)):
                sizes = range((2 * len(nodes) - 1).bit_length() if len(nodes) else 0)
                yield from (self._step((nodes[: 2**power], step)) for power in sizes)

    def _single_moves(self, best: Floats) -> Iterator[Move]:
        holders = self._nodes[best[self._nodes] > 0]
        for step in (4, -4, 1, -1, -math.inf):
            yield from (self._step(([node], step)) for node in holders)
        for step in (1, 2, 4):
            yield from (self._step(([node], step)) for node in self._nodes)

    def _pair_moves(self, best: Floats) -> Iterator[Move]:
        nodes, parent = self._nodes, self._tree.parent
        for node in nodes:
            if len(below := nodes[parent[nodes] == node]):
                yield from (self._step(([node], n), (below, -math.inf)) for n in (1, 2))
                yield from (self._step(([node], -math.inf), (below, n)) for n in (1, 2))
        busiest = nodes[np.argsort(best[nodes] == 0, kind="stable")][:_MOST_PAIRED]
        for one, other in itertools.product(busiest[best[busiest] > 0], busiest):
            if one != other:
                yield partial(self._swapped, one, other)
                yield self._step(([one], -1), ([other], 1))

    def _swapped(self, one: int, other: int, capacity: Floats) -> Floats:
        """Each gets the level that is nearest to what the other has."""
        moved = capacity.copy()
        for node, amount in ((one, capacity[other]), (other, capacity[one])):
            moved[node] = self._levels[node][np.abs(self._levels[node] - amount).argmin()]
        return moved


def _key(capacity: Floats) -> tuple[float, ...]:
    return tuple(capacity.tolist())
