"""A forecast of the demand: each object's popularity, spread over the nodes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.forecast.locality import Locality, OriginShares, Shares, fit_locality
from scap_cli.forecast.popularity import Popularity, fit_popularity
from scap_cli.model.demand import Demand
from scap_cli.model.history import History
from scap_cli.model.lifetimes import Freshness
from scap_cli.model.trace import PASSES
from scap_cli.model.tree import Tree

# The fit keeps at most this last share of the requests to score on, in at most this many cuts.
SCORED_SHARE, _MOST_CUTS = 0.3, 4
# The copies that a solver may choose from: at most this many times the storage, and this many for
# each pair of node and object in the log, but never fewer than the last number.
_STORAGE_MULTIPLE, _COPIES_PER_PAIR, _LEAST_COPIES = 12, 2, 100_000
# The limit on a copy's saving is searched for on this many objects, over this many factors of two.
_SEARCHED_OBJECTS, _SEARCHED_OCTAVES, _BISECTIONS = 2000, 64, 8


class DemandModel(NamedTuple):
    popularity: Popularity
    locality: Locality


def fit(tree: Tree, history: History, horizon: float) -> DemandModel:
    """The model for a forecast of the next ``horizon`` requests."""
    past = range(len(history))
    scored = int(SCORED_SHARE * len(past))
    length = max(1, min(round(horizon), scored))
    step = max(length, scored // _MOST_CUTS)
    ends = range(past.stop, past.stop - scored + length - 1, -step)[:_MOST_CUTS]
    cuts = [(range(past.start, end - length), range(end - length, end)) for end in ends]
    if not cuts:
        return DemandModel(fit_popularity(history, []), Locality())
    return DemandModel(fit_popularity(history, cuts), fit_locality(tree, history, *cuts[0]))


def useful_share(history: History, freshness: Freshness, ttl: float, per_byte: bool) -> Floats:
    """By object, the share of its requests that do not pass and find a copy fresh.

    With the rate r and the lifetime T, that is r T / (1 + r T) of Poisson arrivals (Jung, Berger
    and Balakrishnan 2003). The rate is that of all nodes, so it is too high for a copy at one.
    A revalidation saves the bytes, though not the request.
    """
    requests, past, share = history.requests, range(len(history)), np.ones(len(history.size))
    if not (len(requests.kind) or freshness.expires(ttl)):
        return share
    count = history.by_object(past)
    storable = history.by_object(past, np.where(requests.are(PASSES), 0.0, 1.0))
    share = storable / np.maximum(count, 1)
    if freshness.expires(ttl) and len(history) and (seconds := np.ptp(requests.time)):
        lifetime = np.full(len(share), ttl)
        if len(freshness.lifetime):
            lifetime = np.where(np.isnan(freshness.lifetime), ttl, freshness.lifetime)
            lifetime[freshness.revalidates & per_byte] = np.inf
        share *= 1 - 1 / (1 + np.maximum(storable, 1) / seconds * lifetime)
    return share


class Forecast:
    """The demand that follows a history. An object whose size is 0 is not yet known.

    ``rate`` is each object's share of the coming requests, or of their bytes if ``per_byte``.
    It counts only the share ``useful`` of them, which a copy could serve. ``trees`` and
    ``origin`` are those of ``OriginShares``, whose clients the demand has if there are several.
    """

    def __init__(
        self,
        trees: Sequence[tuple[Tree, Ints]],
        origin: Ints,
        history: History,
        model: DemandModel,
        per_byte: bool,
        useful: Floats,
    ) -> None:
        past, size = range(len(history)), history.size
        self.size = size
        self._shares = (
            OriginShares(trees, origin, history, model.locality)
            if len(trees) > 1
            else Shares(trees[0][0], history, past, model.locality)
        )
        rates = model.popularity.rates(history, past, size) * (size > 0)
        self.request_rate = self.rate = rates * useful
        if per_byte:
            sent = history.by_object(past, history.requests.sent) * history.unit.scale
            mean_sent = sent / np.maximum(history.by_object(past), 1)
            self.rate = self.request_rate * np.minimum(mean_sent, size)
            self.rate *= self.request_rate.sum() / (self.rate.sum() or 1)
        self._deepest = max(float(tree.distance.max()) for tree, _ in trees)
        self._most_copies = max(_LEAST_COPIES, _COPIES_PER_PAIR * self._shares.pair_count)

    def demand(self, storage: float) -> tuple[Ints, Demand]:
        """The objects that this much storage might hold, and their demand."""
        items = np.flatnonzero((self.rate > 0) & (self.size <= storage))
        price = self._least_price(items, storage) if len(items) else 0.0
        items = items[self.rate[items] * self._deepest > price * self.size[items]]
        return items, self._shares.demand(items, self.rate[items], price * self.size[items])

    def _least_price(self, items: Ints, storage: float) -> float:
        """The saving for a unit of size below which copies are left out of the choice."""
        density = self.rate[items] / self.size[items]
        # The objects with the most saving take most copies, so the sample has more of them.
        chance = np.sqrt(density)
        chance = np.minimum(1, _SEARCHED_OBJECTS * (chance / chance.sum() + 1 / len(items)))
        taken = np.diff(np.floor(np.append(0, np.cumsum(chance)) + 0.5)) > 0
        sample, stands_for = items[taken], 1 / chance[taken]
        rate, size = self.rate[sample], self.size[sample]
        highest = float(density.max() * self._deepest)
        few, many = 0.0, float(_SEARCHED_OCTAVES)
        for _ in range(_BISECTIONS):
            middle = (few + many) / 2
            copies = stands_for * self._shares.candidates(sample, rate, highest * 2**-middle * size)
            enough = (copies * size).sum() > _STORAGE_MULTIPLE * storage
            few, many = (
                (few, middle) if enough or copies.sum() > self._most_copies else (middle, many)
            )
        return float(highest * 2**-many)
