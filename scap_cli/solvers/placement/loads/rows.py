"""Limits on loads as rows, and a task in which each row has a price.

A *row* limits one link or node in one slot, under one failure or none. A *stream* is the requests
of one client as one such link or node sees them. They go to the first of the stream's sites that
holds their object, or else to the origin, and each of these servers adds to the load or does not.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from scap_cli.base.arrays import Flags, Floats, Ints, distinct, stable_order
from scap_cli.solvers.placement.task import Copies, Pairs, SiteRoutes, Task


class Streams(NamedTuple):
    """Stream i asks ``site[starts[i]:starts[i + 1]]`` in turn. ``site_loads`` is alike."""

    starts: Ints
    site: Ints
    site_loads: Flags
    origin_loads: Flags  # by stream

    def of_each_site(self) -> Ints:
        return np.repeat(np.arange(len(self.origin_loads)), np.diff(self.starts))


class Entries(NamedTuple):
    """What a stream asks of an object in a row. Object k has ``starts[k]:starts[k + 1]``."""

    starts: Ints
    row: Ints
    stream: Ints
    amount: Floats


@dataclass(frozen=True, eq=False)
class LoadRows:
    """In each row, the amounts whose server adds to the load may come to at most its ``limit``."""

    limit: Floats
    entries: Entries
    streams: Streams

    @cached_property
    def item(self) -> Ints:
        """By entry."""
        return np.repeat(np.arange(len(self.entries.starts) - 1), np.diff(self.entries.starts))

    def by_row(self, values: Floats | Flags) -> Floats:
        """The sums of values that are by entry."""
        return np.bincount(self.entries.row, values, len(self.limit)).astype(float)

    @cached_property
    def copies_can_load(self) -> Flags:
        """By stream, whether a copy may add to the load where none would be without it."""
        streams, stream = self.streams, self.streams.of_each_site()
        is_last = np.diff(stream, append=-1) != 0
        next_loads = np.where(
            is_last, streams.origin_loads[stream], np.roll(streams.site_loads, -1)
        )
        found = np.zeros(len(streams.origin_loads), bool)
        found[stream[streams.site_loads & ~next_loads]] = True
        return found

    @cached_property
    def _priced(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The entries that load without a copy, their pairs, and each pair's object and stream."""
        own = np.flatnonzero(self.streams.origin_loads[self.entries.stream])
        count = max(1, len(self.streams.origin_loads))
        keys, pair = distinct(self.item[own] * count + self.entries.stream[own])
        item, stream = np.divmod(keys, count)
        return own, pair, item, stream

    def priced(self, task: Task, price: Floats) -> tuple[Task, float]:
        """The Lagrangian relaxation at these prices of the rows, and what it pays for their limits.

        Each stream becomes a further client. Its rate is the price of its bytes, and a server is
        at the distance 1 if it adds to the load, and else at 0. That client takes the best copy for
        itself, so the task's cost less the payment is a lower bound. Where requests take the first
        copy on their way and only links and origins are limited, the best copy is the first.
        """
        (own, pair, item, stream), entries, streams = self._priced, self.entries, self.streams
        can_bind = self.by_row(entries.amount * streams.origin_loads[entries.stream]) > self.limit
        price = price * can_bind
        charged = price[entries.row[own]] * entries.amount[own]
        rate = np.bincount(pair, charged, len(item)).astype(float)
        used, clients = rate > 0, len(task.routes.starts) - 1
        items = np.append(task.pairs.objects(), item[used])
        order, count = stable_order(items), np.bincount(items, minlength=len(task.size))
        pairs = Pairs(
            np.append(0, np.cumsum(count)),
            np.append(task.pairs.client, clients + stream[used]).astype(np.int32)[order],
            np.append(task.pairs.rate, rate[used])[order],
            np.append(task.pairs.origin_distance, np.ones(used.sum()))[order],
        )
        routes, further = task.routes, self._routes
        routes = SiteRoutes(
            np.append(routes.starts, routes.starts[-1] + further.starts[1:]),
            np.append(routes.site, further.site),
            np.append(routes.distance, further.distance),
        )
        return replace(task, pairs=pairs, routes=routes), float((price * self.limit).sum())

    @cached_property
    def _routes(self) -> SiteRoutes:
        streams = self.streams
        order = stable_order(2 * streams.of_each_site() + streams.site_loads)
        return SiteRoutes(
            streams.starts, streams.site[order], streams.site_loads[order].astype(float)
        )


class LoadLimits(Protocol):
    """Rows are added as placements come near them, and keep their numbers."""

    @property
    def rows(self) -> LoadRows: ...

    def check(self, copies: Copies, thoroughly: bool = True) -> bool:
        """Whether the copies keep every limit. A check that is not thorough may miss some."""
