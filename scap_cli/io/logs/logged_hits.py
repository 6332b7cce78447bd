"""What the caches did according to the log: requests and bytes by node and class of status."""

from collections import Counter
from typing import NamedTuple

import numpy as np
import polars as pl

from scap_cli.base.arrays import Array, Floats
from scap_cli.io.logs.cache_status import CacheStatus
from scap_cli.io.logs.requests import Batch

_CLASSES = len(CacheStatus)


class HitRatios(NamedTuple):
    hit_ratio: float
    byte_hit_ratio: float | None


class HitTally:
    """Memory follows the nodes and the distinct lifetimes, and with Workers their requests.

    Where a Cloudflare Worker answers, the visitor's line has no status. It then takes that of its
    subrequest for the same URL, or else the one that all of its subrequests have.
    """

    def __init__(self) -> None:
        self._sums = np.zeros((2, 0, _CLASSES))  # requests and bytes, by node and class
        self._lifetimes = Counter[float]()
        self._uncacheable = self._judged = 0.0
        self._visits: list[pl.DataFrame] = []
        self._subrequests: list[pl.DataFrame] = []

    def add(self, batch: Batch, sent: Floats) -> None:
        status, lifetime = batch.cache_status, batch.lifetime
        if status is None and lifetime is None:
            return
        weight = np.ones(len(sent)) if batch.weight is None else batch.weight
        is_uncacheable = np.zeros(len(sent), bool) if lifetime is None else lifetime <= 0
        if status is not None:
            self._count(batch.nodes, status, weight, sent)
            is_uncacheable &= status != CacheStatus.HIT  # a cache may override the origin's header
            is_uncacheable |= status == CacheStatus.PASS
        if lifetime is not None:
            distinct, which = np.unique(lifetime[lifetime > 0], return_inverse=True)
            counts = np.bincount(which, weight[lifetime > 0])
            self._lifetimes.update(dict(zip(distinct.tolist(), counts.tolist(), strict=True)))
        self._uncacheable += float(weight[is_uncacheable].sum())
        self._judged += float(weight.sum())
        if batch.rays is not None and status is not None:
            known = {"node": batch.nodes, "weight": weight, "sent": sent, "counted": is_uncacheable}
            visits = batch.rays.with_columns(**{k: pl.Series(v) for k, v in known.items()})
            self._visits.append(visits.filter(status == CacheStatus.OTHER))

    def add_subrequests(self, subrequests: pl.DataFrame) -> None:
        """With the columns ``ray``, which is the parent's, ``url`` and ``class``."""
        self._subrequests.append(subrequests.filter(pl.col("class") != CacheStatus.OTHER))

    def _count(self, nodes: Array, status: Array, weight: Floats, sent: Floats) -> None:
        cells = nodes.astype(np.intp) * _CLASSES + status
        size = max(self._sums.shape[1], int(nodes.max(initial=-1)) + 1)
        self._sums = np.pad(self._sums, ((0, 0), (0, size - self._sums.shape[1]), (0, 0)))
        for sums, amount in zip(self._sums, (weight, weight * sent), strict=True):
            sums += np.bincount(cells, amount, size * _CLASSES).reshape(size, _CLASSES)

    def finish(self, has_statuses: bool) -> None:
        """A field for the status that is empty on every line says nothing about the caches."""
        if not has_statuses and not self._sums[..., : CacheStatus.OTHER].any():
            self._sums[:] = 0
            self._judged *= bool(self._lifetimes or self._uncacheable)
        if not (self._visits and self._subrequests):
            return
        visits, subrequests = pl.concat(self._visits), pl.concat(self._subrequests)
        only = pl.when(pl.col("class").n_unique() == 1).then(pl.col("class").first())
        for keys, name in ((["ray", "url"], "same"), (["ray"], "any")):
            visits = visits.join(subrequests.group_by(keys).agg(only.alias(name)), keys, "left")
        found = visits.with_columns(found=pl.coalesce("same", "any")).drop_nulls("found")
        nodes, status, weight, sent, counted = (
            found[name].to_numpy() for name in ("node", "found", "weight", "sent", "counted")
        )
        self._count(nodes, np.full_like(status, CacheStatus.OTHER), -weight, sent)
        self._count(nodes, status, weight, sent)
        self._uncacheable += float(weight[(status == CacheStatus.PASS) & ~counted].sum())

    def by_class(self, requests: float) -> dict[str, float] | None:
        """Of ``requests`` in all, those of a file without a status are ``other``."""
        counts = self._sums[0].sum(axis=0)
        if not counts.any():
            return None
        counts[CacheStatus.OTHER] += requests - counts.sum()
        return {status.name.lower(): float(counts[status]) for status in CacheStatus}

    def ratios(self, node: int | None = None) -> HitRatios | None:
        """Over the requests whose files have a status, at one node or at all."""
        own = self._sums if node is None else self._sums[:, node : node + 1]
        (hits, hit_bytes), (requests, sent) = own[..., CacheStatus.HIT].sum(1), own.sum((1, 2))
        if not requests:
            return None
        return HitRatios(float(hits / requests), float(hit_bytes / sent) if sent else None)

    @property
    def uncacheable_share(self) -> float | None:
        return self._uncacheable / self._judged if self._judged else None

    @property
    def median_lifetime(self) -> float | None:
        """Over the requests that have one above 0."""
        if not self._lifetimes:
            return None
        seconds = sorted(self._lifetimes)
        counts = np.cumsum([self._lifetimes[each] for each in seconds])
        return seconds[int(np.searchsorted(counts, counts[-1] / 2))]
