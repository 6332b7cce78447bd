"""A network of caches, request by request.

A request passes caches until one has a fresh copy, or until it reaches the origin. The copy rule
then picks among the caches that missed, and each stores the object if it admits it. A request takes
the policy's time at each cache that it asks, and under ``nearest`` a look into each nearer cache.
"""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass, field
from functools import cache as memoised
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scap_cli.base.amounts import duration_seconds
from scap_cli.base.arrays import Array, Floats, Ints
from scap_cli.base.compiled import kernel, python_calling_kernel, short_subroutine, unsigned
from scap_cli.base.prefetch import prefetch
from scap_cli.caching import forwarding
from scap_cli.caching.callbacks import CALLBACKS
from scap_cli.caching.entries import bucket_of, delete_entry, find, is_held, new_entry, uniform
from scap_cli.caching.forwarding import Misses
from scap_cli.caching.own_policy import OwnCaches, OwnPolicy
from scap_cli.caching.policies import POLICIES
from scap_cli.caching.routes import CacheNetwork, Routes, make_routes
from scap_cli.caching.spec import Simulate
from scap_cli.caching.state import REMEMBERED, State, empty_state, grown
from scap_cli.model.trace import Chunk
from scap_cli.model.units import StorageUnit

# Requests by which the loading of a bucket and a size runs ahead of their use.
_LOOKAHEAD = 8
# All policies in plain Python share one kernel, under this name.
_OWN = "own"


@dataclass(frozen=True, eq=False)
class CacheSetup:
    """All that a replay depends on but the capacities and the requests.

    ``size`` is by object, and counted in ``unit``. ``per_byte`` is whether the cost counts bytes.
    """

    network: CacheNetwork
    spec: Simulate
    size: Floats
    unit: StorageUnit = field(default_factory=StorageUnit)
    per_byte: bool = False
    largest_stored: float = np.inf
    seed: int = 0

    @cached_property
    def mean_size(self) -> float:
        return float(self.size.mean())


class Served(NamedTuple):
    """For each request: the cache that served it or 0, the row it was sent to, and its distance."""

    cache: Array
    row: Array
    distance: Floats


class _Rules(NamedTuple):
    route: int
    copy: int
    copy_probability: float
    min_uses: int
    largest_stored: float
    ttl: float


class Caches:
    """Caches that start empty. ``capacity`` is by node, for a sample of this ``share``."""

    def __init__(self, setup: CacheSetup, capacity: Floats, share: float = 1.0) -> None:
        spec, self._size = setup.spec, setup.size
        self.routes = make_routes(setup.network, setup.unit.limit(capacity), spec)
        self._rules = _Rules(
            forwarding.ROUTES.index(spec.route),
            forwarding.COPY_RULES.index(spec.copy),
            float(spec.copy_probability),
            spec.min_uses,
            float(setup.unit.limit(setup.largest_stored)),
            duration_seconds(spec.ttl) if spec.ttl else np.inf,
        )
        counted = len(self._size) if spec.route == "nearest" else 0
        own_capacity = self.routes.capacity[self.routes.node]
        expected = min(own_capacity.sum() / setup.mean_size, len(self._size))
        self._state = empty_state(own_capacity, setup.seed, bool(spec.ttl), counted, expected)
        self._state.shared["sampled_share"] = share
        self._misses = Misses(*np.zeros((3, len(own_capacity)), np.uint32))
        is_plain = spec.route in ("path", "edge") and spec.copy in ("everywhere", "down")
        is_plain &= spec.min_uses == 1 and not spec.ttl and setup.largest_stored == np.inf
        self._own, policy = None, spec.policy
        if isinstance(policy, OwnPolicy):
            self._own, policy = OwnCaches(policy, own_capacity.tolist(), setup.seed), _OWN
            self._step = self._own.step  # this keeps the address valid
            self._state.shared["callback"] = id(self._step)
        self._kernel = _kernel_for(policy, is_plain and len(setup.network.origins) == 1)

    @property
    def held(self) -> Floats:
        """The size of what each cache holds."""
        return np.array(self._state.caches["held"])

    def contents(self) -> tuple[Ints, Ints]:
        """The nodes and the objects of the copies."""
        entries, caches = self._state.entries, len(self.routes.node)
        held = entries[(entries["cache"] > 0) & (entries["cache"] < caches)]
        held = held[held["queue"] < REMEMBERED]
        return self.routes.node[held["cache"]], held["item"].astype(np.int64)

    def serve(self, requests: Chunk) -> Served:
        count, done = len(requests.nodes), 0
        served = Served(np.empty(count, np.uint32), np.zeros(count, np.uint32), np.empty(count))
        fixed = self.routes, self._rules, self._misses, self._size, requests, served
        with self._own.running() if self._own else nullcontext():
            while (done := self._kernel(self._state, *fixed, done)) < count:
                self._state = grown(self._state)
        return served


_Kernel = Callable[[State, Routes, _Rules, Misses, Floats, Chunk, Served, int], int]


@memoised
def _kernel_for(policy: str, is_plain: bool) -> _Kernel:
    hit, admit, remove = CALLBACKS if policy == _OWN else POLICIES[policy]

    def serve(
        state: State,
        routes: Routes,
        rules: _Rules,
        misses: Misses,
        size: Floats,
        requests: Chunk,
        served: Served,
        start: int,
    ) -> int:
        """Serve from ``start`` until the state must grow. Returns the next request's index."""
        count = len(requests.nodes)
        for index in range(start, count):
            if state.shared[0].must_grow:
                return index
            if index + _LOOKAHEAD < count:
                _prefetch_request(state, routes, size, requests, unsigned(index + _LOOKAHEAD))
            own = unsigned(index)
            client, item = unsigned(requests.nodes[own]), unsigned(requests.objects[own])
            now = requests.time[own] if len(state.expiry) else 0.0
            origin_row = unsigned(routes.origin_row[item] if len(routes.origin_row) else 0)
            row, cache = _start(state, routes, rules.route, client, item, origin_row, now)

            missed, home = unsigned(0), cache
            while cache:
                entry, expired = find(state, cache, item), False
                if is_held(state, entry):
                    if not len(state.expiry) or now < state.expiry[entry]:
                        hit(state, cache, entry)
                        break
                    remove(state, cache, entry)
                    entry, expired = unsigned(0), True
                misses.cache[missed], misses.remembered[missed] = cache, entry
                misses.expired[missed], missed = expired, unsigned(missed + 1)
                cache = routes.next_cache[row, cache]

            distance = routes.distance[row, client]
            if cache:
                distance -= routes.distance[row, unsigned(routes.node[cache])]
            elif row != origin_row:  # a miss at the home cache goes on to the origin
                distance += routes.distance[origin_row, routes.node[home]]
            served.cache[own], served.row[own], served.distance[own] = cache, row, distance

            if missed and size[item] <= rules.largest_stored:
                state.shared[0].expiry = now + rules.ttl
                for position in range(missed):
                    below = misses.cache[position]
                    chosen = _is_chosen(state, routes, rules, row, misses, position, missed, cache)
                    admits = chosen and size[item] <= state.caches[below].capacity
                    if rules.min_uses > 1 and not misses.expired[position]:
                        admits = _count_use(state, below, item, rules.min_uses, admits)
                    if admits:
                        admit(state, below, item, size[item], misses.remembered[position])
        return count

    def serve_plainly(
        state: State,
        routes: Routes,
        rules: _Rules,
        _: Misses,
        size: Floats,
        requests: Chunk,
        served: Served,
        start: int,
    ) -> int:
        """The same for plain rules, in less time. A cache stores as soon as it has missed."""
        count, first_cache, next_cache = len(requests.nodes), routes.first_cache, routes.next_cache
        everywhere = rules.copy == forwarding.EVERYWHERE
        for index in range(start, count):
            if state.shared[0].must_grow:
                return index
            if index + _LOOKAHEAD < count:
                _prefetch_request(state, routes, size, requests, unsigned(index + _LOOKAHEAD))
            own = unsigned(index)
            client, item = unsigned(requests.nodes[own]), unsigned(requests.objects[own])
            cache = first_cache[0, client]
            while cache:
                entry = find(state, cache, item)
                if is_held(state, entry):
                    hit(state, cache, entry)
                    break
                above = next_cache[0, cache]
                chosen = everywhere or not above or is_held(state, find(state, above, item))
                if chosen and size[item] <= state.caches[cache].capacity:
                    admit(state, cache, item, size[item], entry)
                cache = above
            beyond = routes.distance[0, unsigned(routes.node[cache])]
            served.cache[own], served.distance[own] = cache, routes.distance[0, client] - beyond
        return count

    chosen = serve_plainly if is_plain else serve
    chosen.__name__ = chosen.__qualname__ = f"{chosen.__name__}_{policy}"  # for a file of its own
    return python_calling_kernel(chosen) if policy == _OWN else kernel(chosen)


@short_subroutine
def _prefetch_request(state: State, routes: Routes, size: Floats, requests: Chunk, at: int) -> None:
    item, cache = requests.objects[at], routes.first_cache[0, unsigned(requests.nodes[at])]
    prefetch(size, item)
    prefetch(state.buckets, bucket_of(state, cache, item))


@short_subroutine
def _start(
    state: State, routes: Routes, route: int, client: int, item: int, origin_row: int, now: float
) -> tuple[int, int]:
    """The row that a request is sent to, and the first cache that it asks."""
    row = origin_row
    if route == forwarding.HASH:
        home = forwarding.home_cache(routes, client, item, origin_row)
        return unsigned(routes.cache_row + home) if home else row, home
    if route == forwarding.NEAREST:
        holder = forwarding.nearest_holder(state, routes, client, item, origin_row, now)
        row = unsigned(routes.cache_row + holder) if holder else row
    return row, routes.first_cache[row, client]


@short_subroutine
def _is_chosen(
    state: State,
    routes: Routes,
    rules: _Rules,
    row: int,
    misses: Misses,
    position: int,
    count: int,
    server: int,
) -> bool:
    """Whether the copy rule picks this one of the ``count`` caches that missed."""
    if rules.copy == forwarding.EVERYWHERE:
        return True
    if rules.copy == forwarding.DOWN:
        return position == count - 1
    if rules.copy == forwarding.RANDOM:
        return uniform(state) < rules.copy_probability
    if rules.copy == forwarding.CENTRAL:
        return position == forwarding.most_central(routes, misses, count)
    return forwarding.probcache_stores(state, routes, row, misses, position, count, server != 0)


@short_subroutine
def _count_use(state: State, cache: int, item: int, min_uses: int, could_store: bool) -> bool:
    """Count a miss, and say whether the object is stored now. The count then starts anew.

    The count is the size of an entry under a number that no cache has.
    """
    counting = unsigned(cache + len(state.caches))
    entry = find(state, counting, item) or new_entry(state, counting, item, 0.0)
    state.entries[entry].size += 1
    if could_store and state.entries[entry].size >= min_uses:
        delete_entry(state, entry)
        return True
    return False
