"""Storage whose contents are placed, and change only when they are refilled.

A copy that has expired stays. The next request for it renews it from further up, and the copy takes
over the age of what it gets, as in RFC 9111.
"""

from copy import copy as shallow_copy
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Array, Floats, Ints, among, stable_order
from scap_cli.base.compiled import kernel, short_subroutine, unsigned
from scap_cli.caching.legs import Served, Way, add_leg, lacks_room, serve_all
from scap_cli.caching.routes import CacheNetwork, Routes, make_routes
from scap_cli.caching.serving import freshness_of, passes
from scap_cli.caching.spec import Simulate
from scap_cli.model.lifetimes import Freshness
from scap_cli.model.solution import require
from scap_cli.model.trace import PART, Chunk
from scap_cli.simulation.design import Design, Holdings, Moves
from scap_cli.simulation.scenario import Scenario


class _Copies(NamedTuple):
    """An object's copies begin at its entry in ``first``. The next three fields are by copy."""

    first: Ints
    holder: Array
    fetched: Floats  # the time at which the origin sent it; empty if copies never expire
    arrival: Floats  # the time from which it serves; empty if all do
    freshness: Freshness
    ttl: float
    bytes: Floats  # by object


class PlacedContents:
    """It serves requests as ``Caches`` does, and shares no code with the solvers."""

    def __init__(self, design: Design, scenario: Scenario) -> None:
        self._rules = Simulate(route="nearest" if design.nearest else "path")
        self.routes = make_routes(scenario.network, design.capacity, self._rules)
        self._objects, self._nearest = len(scenario.size), design.nearest
        self._cache_at = np.zeros(scenario.node_count, np.uint32)
        self._cache_at[self.routes.node[1:]] = np.arange(1, len(self.routes.node))
        self._expires, fetched = scenario.freshness.expires(design.ttl), np.zeros(0)
        if self._expires:
            start = next(scenario.chunks(scenario.warmup, scenario.warmup + 1)).time[:1].sum()
            fetched = np.full(len(design.contents), start)
        size = scenario.size / scenario.unit.scale if self._expires else np.zeros(0)
        self._of_objects = scenario.freshness, design.ttl, size
        self._hold(Holdings(design.capacity, design.contents), fetched, np.zeros(0))

    def copied(self) -> "PlacedContents":
        """Contents that go on from here on their own."""
        other = shallow_copy(self)
        other._copies = self._copies._replace(fetched=self._copies.fetched.copy())
        return other

    def reroute(self, network: CacheNetwork) -> None:
        """Serve on the same network under a failure."""
        self.routes = make_routes(network, self.routes.capacity, self._rules)

    def _hold(self, held: Holdings, fetched: Floats, arrival: Floats) -> None:
        objects, nodes = np.divmod(held.copies, len(held.capacity))
        self.held, holder = held, self._cache_at[nodes]
        require(holder.all(), "a node without storage holds a copy")
        first = np.append(0, np.cumsum(np.bincount(objects, minlength=self._objects)))
        self._copies = _Copies(first, holder, fetched, arrival, *self._of_objects)

    def refill(self, moves: Moves, arrival: Floats) -> None:
        """Dropped copies go at once, and each added one serves from its time of ``arrival`` on."""
        (capacity, copies), fetched = self.held, self._copies.fetched
        is_kept = ~among(copies, moves.dropped)
        kept = copies[is_kept]
        require(len(copies) - len(kept) == len(moves.dropped), "a refill drops a missing copy")
        copies = np.append(kept, moves.added)
        order = stable_order(copies)
        if self._expires:
            fetched = np.append(fetched[is_kept], arrival)[order]
        arrival = np.append(np.full(len(kept), -np.inf), arrival)[order]
        self._hold(Holdings(capacity, copies[order]), fetched, arrival)

    def serve(self, requests: Chunk) -> Served:
        """It leaves the distances of the requests unset."""
        stale = np.zeros(len(self.routes.node), np.int64)

        def resume(served: Served, start: int) -> int:
            return _serve(self.routes, self._nearest, self._copies, stale, requests, served, start)

        return serve_all(len(requests.nodes), len(stale), resume)


@kernel
def _serve(
    routes: Routes,
    nearest: bool,
    copies: _Copies,
    stale: Ints,
    requests: Chunk,
    served: Served,
    start: int,
) -> int:
    """Serve from ``start`` until the legs need room. ``stale`` is for a request's expired copies.

    A request takes time in proportion to its object's copies, for each storage that it asks.
    """
    for index in range(start, len(requests.nodes)):
        client, item = requests.nodes[index], requests.objects[index]
        origin_row = row = unsigned(routes.origin_row[item] if len(routes.origin_row) else 0)
        first, last = copies.first[item], copies.first[item + 1]
        if first == last or passes(requests, index):
            served.cache[index], served.row[index] = 0, row
            continue
        if lacks_room(served, len(stale)):
            return index
        asked = routes.first_cache[row, client]
        if nearest:
            asked = unsigned(0)
            for copy in range(first, last):
                own_row = unsigned(routes.cache_row + copies.holder[copy])
                is_nearer = routes.distance[own_row, client] < routes.distance[row, client]
                if is_nearer and _has_arrived(copies, copy, requests, index):
                    asked, row = copies.holder[copy], own_row
        now = requests.time[index] if len(copies.fetched) and len(requests.time) else 0.0
        lifetime, revalidates = freshness_of(copies.freshness, item, copies.ttl)
        fetched, expired = now, 0
        while asked:
            copy = _copy_at(copies, first, last, asked)
            if copy < last and _has_arrived(copies, copy, requests, index):
                if not len(copies.fetched) or now < copies.fetched[copy] + lifetime:
                    fetched = copies.fetched[copy] if expired else now
                    break
                stale[expired], expired = copy, expired + 1
            asked = routes.next_cache[row, asked]
        served.cache[index], served.row[index] = asked, row
        if expired:
            for position in range(expired):
                copies.fetched[stale[position]] = fetched
            is_part = len(requests.kind) > 0 and requests.kind[index] & PART > 0
            body = 0.0 if revalidates else copies.bytes[item] if is_part else requests.sent[index]
            if body != requests.sent[index]:
                lowest, more = copies.holder[stale[0]], body - requests.sent[index]
                way = Way(unsigned(index), origin_row, row, lowest, asked)
                add_leg(served, routes, way, routes.node[lowest], 0.0, more, 0.0)
    return len(requests.nodes)


@short_subroutine
def _has_arrived(copies: _Copies, copy: int, requests: Chunk, index: int) -> bool:
    return not len(copies.arrival) or copies.arrival[copy] <= requests.time[index]


@short_subroutine
def _copy_at(copies: _Copies, first: int, last: int, cache: int) -> int:
    """The one among these copies that the cache holds, or ``last``."""
    while first < last and copies.holder[first] != cache:
        first += 1
    return first
