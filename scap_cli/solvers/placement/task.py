"""One placement problem in arrays, and a placement for it."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Flags, Floats, Ints
from scap_cli.model.constraints import StorageConstraints
from scap_cli.model.demand import Demand


class SiteRoutes(NamedTuple):
    """The sites that can serve client i are ``site[starts[i]:starts[i + 1]]``, nearest first."""

    starts: Ints
    site: Ints
    distance: Floats

    @classmethod
    def of(cls, client: Ints, site: Ints, distance: Floats, clients: int) -> "SiteRoutes":
        order = np.lexsort((site, distance, client))
        starts = np.searchsorted(client[order], np.arange(clients + 1))
        return cls(starts, site[order].astype(np.int32), distance[order].astype(float))

    def only_to(self, is_usable: Flags) -> "SiteRoutes":
        kept = is_usable[self.site]
        starts = np.append(0, np.cumsum(kept))[self.starts]
        return SiteRoutes(starts, self.site[kept], self.distance[kept])

    def nearest(self, counts: Flags) -> Floats:
        """By client, the least distance of the routes that ``counts`` marks, or else infinity."""
        marked = np.append(np.flatnonzero(counts), len(counts))
        first = marked[np.searchsorted(marked, self.starts[:-1])]
        return np.where(first < self.starts[1:], np.append(self.distance, 0)[first], np.inf)


class Pairs(NamedTuple):
    """The pairs of client and object that occur. Object k has ``starts[k]:starts[k + 1]``."""

    starts: Ints
    client: Ints
    rate: Floats
    origin_distance: Floats

    @classmethod
    def of(cls, demand: Demand, client_of: Ints, total: float) -> "Pairs":
        """With rates as shares of ``total``, and no distances yet. ``client_of`` is by node."""
        nodes, objects, rates = demand.triples()
        starts = np.append(0, np.cumsum(np.bincount(objects, minlength=demand.object_count)))
        return cls(starts, client_of.astype(np.int32)[nodes], rates / total, np.zeros(0))

    def objects(self) -> Ints:
        """The object of each pair."""
        return np.repeat(np.arange(len(self.starts) - 1, dtype=np.int32), np.diff(self.starts))

    def positions(self, items: Ints) -> Ints:
        """The pairs of these objects, object after object."""
        count = self.starts[items + 1] - self.starts[items]
        shift = self.starts[items] - (np.cumsum(count) - count)
        return np.asarray(np.arange(count.sum()) + np.repeat(shift, count))


class Copies(NamedTuple):
    """Copy i is object ``item[i]`` at ``site[i]``."""

    site: Ints
    item: Ints

    @classmethod
    def none(cls) -> "Copies":
        return cls(np.zeros(0, np.int64), np.zeros(0, np.int64))

    @classmethod
    def joined(cls, *parts: "Copies") -> "Copies":
        return cls(*(np.concatenate(each, dtype=np.int64) for each in zip(*parts, strict=True)))

    def taken(self, which: Ints | Flags) -> "Copies":
        return Copies(self.site[which], self.item[which])


class Placement(NamedTuple):
    """Copies in the order of their objects, the load of each site, and the cost with its prices."""

    copies: Copies
    load: Floats
    cost: float


class TaskArrays(NamedTuple):
    """A task as a kernel takes it."""

    pairs: Pairs
    routes: SiteRoutes
    size: Floats
    single_size: Floats


@dataclass(frozen=True, eq=False)
class Task:
    """Choose copies that minimise the sum of rate x distance, with the prices of storage and sites.

    A request goes to the nearest copy on its client's ``routes``, or to its origin. ``size`` and
    the ``constraints`` are in whole units of storage. In a sample one object stands for several:
    ``size`` is then theirs together, and ``single_size`` decides whether it fits a site. An
    ``occupied`` site counts towards ``max_sites`` even without a copy.
    """

    pairs: Pairs
    routes: SiteRoutes
    size: Floats
    single_size: Floats
    constraints: StorageConstraints
    occupied: Flags

    @classmethod
    def of(
        cls, pairs: Pairs, routes: SiteRoutes, size: Floats, constraints: StorageConstraints
    ) -> "Task":
        return cls(
            pairs, routes, size, size, constraints, np.zeros(len(constraints.capacity), bool)
        )

    @property
    def site_count(self) -> int:
        return len(self.occupied)

    @cached_property
    def arrays(self) -> TaskArrays:
        """Without the routes to sites that can hold nothing."""
        routes = self.routes.only_to(self.capacity > 0)
        return TaskArrays(self.pairs, routes, self.size, self.single_size)

    @cached_property
    def capacity(self) -> Floats:
        """The most that each site can hold. It is finite."""
        limits = self.constraints
        everything = float(limits.storage(np.array(self.size.sum())))
        most = limits.whole_disks(np.minimum(limits.capacity, min(limits.budget, everything)))
        return most if self.occupied.sum() < limits.max_sites else most * self.occupied

    @cached_property
    def budget(self) -> float:
        return float(self.constraints.whole_disks(np.array(self.constraints.budget)))

    @cached_property
    def origin_cost(self) -> Floats:
        """By object, its cost without a copy."""
        cost = self.pairs.rate * self.pairs.origin_distance
        return np.bincount(self.pairs.objects(), cost, len(self.size)).astype(float)

    def within(self, constraints: StorageConstraints) -> "Task":
        task = replace(self, constraints=constraints)
        vars(task)["origin_cost"] = self.origin_cost
        return task

    def loads(self, copies: Copies) -> Floats:
        return np.bincount(copies.site, self.size[copies.item], self.site_count).astype(float)

    def spare_budget(self, load: Floats) -> float:
        return self.budget - float(self.constraints.storage(load).sum())

    def spare_sites(self, load: Floats) -> float:
        return self.constraints.max_sites - int(np.count_nonzero((load > 0) | self.occupied))

    def allows(self, load: Floats) -> bool:
        fits = np.all(load <= self.capacity)
        return bool(fits and self.spare_budget(load) >= 0 and self.spare_sites(load) >= 0)


def task_memory(pairs: float, objects: float, routes: float) -> float:
    """The bytes that the solver needs."""
    return 200 * pairs + 100 * objects + 60 * routes
