"""Miss ratios of one cache against its size, from a cold start."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.compiled import on_threads
from scap_cli.caching.offline import offline_hits
from scap_cli.caching.replay import CacheSetup
from scap_cli.caching.requests import CHUNK
from scap_cli.caching.routes import CacheNetwork
from scap_cli.caching.sampling import EVERYTHING, Sample, sample_objects
from scap_cli.caching.spec import Simulate
from scap_cli.caching.stack_distance import lru_hits
from scap_cli.caching.totals import replay_totals
from scap_cli.model.trace import Chunk
from scap_cli.model.tree import qary_tree

OFFLINE = "offline"
# A size that more than this share of the requests does not fit is replayed, since the one pass
# would spend its time on the list of large objects. So are this few sizes.
_MOST_TOO_LARGE, _FEW_SIZES = 0.05, 2


@dataclass(frozen=True, eq=False)
class OneCache:
    """The requests of one cache. ``size`` is by object, in whole units; ``sent`` is by request."""

    objects: Ints
    sent: Floats
    size: Floats
    sample: Sample = EVERYTHING

    @classmethod
    def of(cls, objects: Ints, sent: Floats, size: Floats, share: float = 1) -> "OneCache":
        """Keep the objects that these requests name, or a sample of that ``share`` of them."""
        requests = np.bincount(objects, minlength=len(size)).astype(float)
        sample = sample_objects(requests, size, share) if share < 1 else EVERYTHING
        is_kept = (sample.request_weight if share < 1 else requests) > 0
        if share < 1:
            sample = Sample(
                sample.share, sample.request_weight[is_kept], sample.byte_weight[is_kept]
            )
            taken = is_kept[objects]
            objects, sent = objects[taken], sent[taken]
        return cls((np.cumsum(is_kept) - 1)[objects], sent, size[is_kept], sample)

    def miss_ratios(self, policy: str, capacities: Floats) -> Floats:
        """For each of the rising capacities, the share of the requests and of the bytes missed."""
        ratios, scaled = np.zeros((len(capacities), 2)), capacities
        if self.sample is not EVERYTHING:
            scaled = np.rint(capacities * self.sample.share)
        replayed = self._replayed_sizes(policy, scaled)
        if replayed < len(capacities):
            weights, count_hits = self._weights(), offline_hits if policy == OFFLINE else lru_hits
            hits = count_hits(self.objects, weights, self.size, scaled[replayed:])
            totals = np.array([weights[:, 0].sum(), weights[:, 1].sum()])
            ratios[replayed:] = np.where(totals, (totals - hits) / np.where(totals, totals, 1), 1)
        if replayed:
            ratios[:replayed] = on_threads(
                lambda capacity: self.replay(policy, capacity), capacities[:replayed].tolist()
            )
        return ratios.clip(0, 1)

    def replay(self, policy: str, capacity: float) -> tuple[float, float]:
        """The two miss ratios at one size."""
        network = CacheNetwork.of_tree(qary_tree(1, 1), np.ones(1, np.int64))
        setup = CacheSetup(network, Simulate(policy=policy), self.size)
        totals = replay_totals(setup, np.array([0, capacity]), self._chunks(), 0, self.sample)
        return totals.origin_share(per_byte=False), totals.origin_share(per_byte=True)

    def _replayed_sizes(self, policy: str, capacities: Floats) -> int:
        """How many of the smallest capacities need a replay each."""
        if policy == OFFLINE:
            return 0
        if policy != "lru" or len(capacities) <= _FEW_SIZES:
            return len(capacities)
        requests = np.bincount(np.searchsorted(capacities, self.size), np.bincount(self.objects))
        too_large = len(self.objects) - np.cumsum(requests)[: len(capacities)]
        return int(np.count_nonzero(too_large > _MOST_TOO_LARGE * len(self.objects)))

    def _weights(self) -> Floats:
        weights = np.column_stack([np.ones(len(self.sent)), self.sent])
        if self.sample is not EVERYTHING:
            weights *= np.column_stack(self.sample[1:])[self.objects]
        return weights

    def _chunks(self) -> Iterator[Chunk]:
        nodes = np.ones(CHUNK, np.int64)
        for start in range(0, len(self.objects), CHUNK):
            objects = self.objects[start : start + CHUNK]
            yield Chunk(
                nodes[: len(objects)], objects, self.sent[start : start + CHUNK], np.zeros(0)
            )
