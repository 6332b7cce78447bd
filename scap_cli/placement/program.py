"""The placement problem as a 0-1 program.

minimise    sum of rate[r] x distance[r, v] x X[r, v]  +  prices
subject to  sum over v of X[r, v] = 1       the origin is one of the v
            X[r, v] <= delta[v, object of r]
            the rooms and the budget hold for the sum of size x delta
"""

from dataclasses import dataclass

import numpy as np

from scap_cli.arrays import Flags, Floats, Ints
from scap_cli.milp import Answer, Model
from scap_cli.placement.task import Terms


@dataclass(frozen=True, eq=False)
class Options:
    """Requests (``rate``, ``item``, ``fallback``) and ways to serve them (the other three)."""

    rate: Floats
    item: Ints
    fallback: Floats
    request: Ints
    site: Ints
    distance: Floats

    def nearest(self, usable: Flags) -> Ints:
        """For each request that has a usable option, the nearest."""
        order = np.flatnonzero(usable)
        order = order[np.lexsort((self.site[order], self.distance[order], self.request[order]))]
        return np.asarray(order[np.unique(self.request[order], return_index=True)[1]])


class Program:
    """``copy`` are the variables delta, for the objects ``items`` at ``sites``.

    ``loaded`` is what each site holds already, ``floor`` the storage that it takes from the
    budget even if empty. With ``big_m`` the second row is summed over a copy's requests. With
    ``routed`` a request cannot be split, and the solution says who serves it.
    """

    def __init__(
        self,
        options: Options,
        size: Floats,
        terms: Terms,
        loaded: Floats | None = None,
        floor: Floats | None = None,
        big_m: int = 0,
        routed: bool = False,
    ) -> None:
        self.options, self.model, self._terms = options, Model(), terms
        self._loaded = np.zeros(len(terms.room)) if loaded is None else loaded
        self._routed, self._floor = routed, floor
        request, model = options.request, self.model
        pairs, self._pair = np.unique(
            options.item[request] * len(terms.room) + options.site, return_inverse=True
        )
        self.items, self.sites = np.divmod(pairs, len(terms.room))
        self._size = size[self.items]
        self.copy = model.variables(self._size * terms.storage_price * (not terms.disk), whole=True)
        self.serve = model.variables(options.rate[request] * options.distance, whole=routed)
        asking, row = np.unique(request, return_inverse=True)
        missed = model.variables((options.rate * options.fallback)[asking])
        self._constant = float(np.delete(options.rate * options.fallback, asking).sum())
        self._constant += 0 if terms.disk else terms.storage_price * float(self._loaded.sum())
        model.rows(
            np.ones(len(asking)),
            (row, self.serve, 1),
            (np.arange(len(asking)), missed, 1),
            equal=True,
        )
        if big_m:
            each = np.arange(len(pairs))
            model.rows(np.zeros(len(pairs)), (self._pair, self.serve, 1), (each, self.copy, -big_m))
        else:
            model.implies(self.serve, self.copy[self._pair])
        self._limit_storage()

    def _limit_storage(self) -> None:
        model, terms, sites = self.model, self._terms, np.arange(len(self._loaded))
        unit = terms.disk or float(self._size.max(initial=0)) or 1.0
        size, loaded = self._size / unit, self._loaded / unit
        most = loaded + np.bincount(self.sites, size, len(sites))
        room = np.minimum(terms.whole(terms.room) / unit, np.ceil(most))
        budget = min(
            terms.budget / unit,
            2 * room.sum() + 1 + (0 if self._floor is None else self._floor.sum() / unit),
        )
        if terms.site_price:
            opened = model.variables(np.full(len(sites), terms.site_price), whole=True)
            model.implies(self.copy, opened[self.sites])
        if terms.disk or self._floor is not None:
            price = np.full(len(sites), terms.storage_price * terms.disk)
            storage = model.variables(price, whole=bool(terms.disk), most=np.floor(budget + 1))
            model.rows(-loaded, (self.sites, self.copy, size), (sites, storage, -1))
            model.rows(budget, (0, storage, 1))
            if self._floor is not None:
                model.rows(-self._floor / unit, (sites, storage, -1))
        elif terms.budget < np.inf:
            model.rows(budget - loaded.sum(), (0, self.copy, size))
        if len(tight := np.flatnonzero(room < most)):
            inside = np.isin(self.sites, tight)
            row = np.searchsorted(tight, self.sites[inside])
            model.rows((room - loaded)[tight], (row, self.copy[inside], size[inside]))

    def solve(self, time_limit: float | None, branches: int | None = None) -> Answer:
        answer = self.model.solve(time_limit, branches=branches)
        return Answer(answer.values, answer.bound + self._constant)

    def relax(self, time_limit: float | None) -> float:
        return self.model.relax(time_limit) + self._constant

    def chosen(self, values: Floats) -> tuple[Ints, Ints, Ints]:
        """The sites and objects of the copies that serve a request, and the options taken."""
        held = values[self.copy] > 0.5
        # Within its tolerance the solver may overfill by a few bytes.
        while (over := self._overfull(held)).any():
            held[np.flatnonzero(over)[self._size[over].argmin()]] = False
        usable = held[self._pair] & (values[self.serve] > 0.5 if self._routed else True)
        taken = self.options.nearest(usable)
        used = np.unique(self._pair[taken])
        return self.sites[used], self.items[used], taken

    def _overfull(self, held: Flags) -> Flags:
        load = self._loaded + np.bincount(self.sites, self._size * held, len(self._loaded))
        storage = np.maximum(self._terms.storage(load), 0 if self._floor is None else self._floor)
        over = storage > self._terms.room * (1 + 1e-13)
        if not over.any() and storage.sum() > self._terms.budget * (1 + 1e-13):
            return held.copy()
        return np.asarray(held & over[self.sites])
