"""A replay in five sums, which is all that a search or a curve needs."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.compiled import kernel, unsigned
from scap_cli.caching.legs import Served
from scap_cli.caching.replay import Caches, CacheSetup
from scap_cli.caching.sampling import EVERYTHING, Sample
from scap_cli.model.trace import Chunk


class Totals(NamedTuple):
    """``travelled`` is the distance of all requests, or of all bytes if the cost counts those."""

    requests: float
    bytes: float
    origin_requests: float
    origin_bytes: float
    travelled: float

    def cost(self, per_byte: bool, offloading: bool) -> float:
        return self.origin_share(per_byte) if offloading else self.distance(per_byte)

    def distance(self, per_byte: bool) -> float:
        return self.travelled / ((self.bytes if per_byte else self.requests) or 1)

    def origin_share(self, per_byte: bool) -> float:
        if per_byte:
            return self.origin_bytes / self.bytes if self.bytes else 1.0
        return self.origin_requests / self.requests if self.requests else 1.0


def replay_totals(
    setup: CacheSetup,
    capacity: Floats,
    chunks: Iterable[Chunk],
    warmup: int = 0,
    sample: Sample = EVERYTHING,
) -> Totals:
    """With a ``sample``, ``chunks`` are its requests, and the sums are estimates for the whole."""
    if sample is not EVERYTHING:
        capacity = np.rint(np.floor(capacity) * sample.share)
    sums = np.zeros(len(Totals._fields))
    caches = Caches(setup, capacity, sample.share)
    for chunk in chunks:
        _add_up(chunk, caches.serve(chunk), warmup, sample, setup.per_byte, sums)
        warmup = max(0, warmup - len(chunk.nodes))
    return Totals(*sums.tolist())


@kernel
def _add_up(
    chunk: Chunk, served: Served, start: int, sample: Sample, per_byte: bool, sums: Floats
) -> None:
    """Add the requests from ``start`` on to ``sums``, which are in the order of ``Totals``."""
    requests, volume, origin_requests, origin_bytes, travelled = 0.0, 0.0, 0.0, 0.0, 0.0
    for index in range(start, len(chunk.objects)):
        weight, sent = 1.0, chunk.sent[index]
        if len(sample.request_weight):
            item = unsigned(chunk.objects[index])
            weight, sent = sample.request_weight[item], sent * sample.byte_weight[item]
        missed = served.cache[index] == 0
        requests += weight
        volume += sent
        origin_requests += weight * missed
        origin_bytes += sent * missed
        travelled += served.distance[index] * (sent if per_byte else weight)
    for position in range(len(served.legs)):
        leg = served.legs[position]
        if leg.request >= start:
            moved = leg.sent + leg.fetched
            if len(sample.request_weight):
                moved *= sample.byte_weight[chunk.objects[leg.request]]
            origin_bytes += moved * (leg.cache == 0)
            travelled += leg.distance * moved * per_byte
    for position, value in enumerate((requests, volume, origin_requests, origin_bytes, travelled)):
        sums[position] += value
