"""A log's requests in memory and in order, and what a stretch of them says about each object."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Array, Floats, Ints, distinct
from scap_cli.model.trace import Chunk
from scap_cli.model.units import StorageUnit

_CHUNK = 1 << 18
# Of the fields of a ``Chunk``, while they are kept.
_TYPES = np.int32, np.int32, float, float, np.uint8, float, float


class PairIndex(NamedTuple):
    """The pairs of node and object that occur, by object and then node."""

    nodes: Ints
    objects: Ints
    of_request: Ints


@dataclass(frozen=True, eq=False)
class History:
    """``size`` is by object and counted in ``unit``."""

    requests: Chunk
    size: Floats
    node_count: int
    unit: StorageUnit = StorageUnit()  # noqa: RUF009
    cut_from: "tuple[History, slice] | None" = None  # so that the pairs are sorted only once

    @classmethod
    def of(
        cls, chunks: Iterable[Chunk], size: Floats, node_count: int, unit: StorageUnit
    ) -> "History":
        """It takes 24 bytes for each request, one more with statuses, and 16 more with ranges."""
        parts: list[list[Array]] = [[np.zeros(0, kind)] for kind in _TYPES]
        for chunk in chunks:
            for part, values, kind in zip(parts, chunk, _TYPES, strict=True):
                part.append(np.asarray(values, kind))
        requests = Chunk._make(np.concatenate(parts.pop(0)) for _ in _TYPES)
        return cls(requests, size, node_count, unit)

    @property
    def nodes(self) -> Ints:
        return self.requests.nodes

    @property
    def objects(self) -> Ints:
        return self.requests.objects

    def __len__(self) -> int:
        return len(self.nodes)

    def part(self, span: range, size: Floats) -> "History":
        """These requests alone, without a copy."""
        own = slice(span.start, span.stop)
        return History(self.requests.part(own), size, self.node_count, self.unit, (self, own))

    @cached_property
    def pairs(self) -> PairIndex:
        if self.cut_from:
            whole, own = self.cut_from
            return whole.pairs._replace(of_request=whole.pairs.of_request[own])
        keys, of_request = distinct(self.objects.astype(np.int64) * self.node_count + self.nodes)
        objects, nodes = np.divmod(keys, self.node_count)
        return PairIndex(nodes.astype(np.int32), objects.astype(np.int32), of_request)

    def replay(self, start: int, stop: int) -> Iterator[Chunk]:
        for first in range(start, stop, _CHUNK):
            own = self.requests.part(slice(first, min(first + _CHUNK, stop)))
            yield own._replace(
                nodes=own.nodes.astype(np.int64), objects=own.objects.astype(np.int64)
            )

    def by_object(self, span: range, weight: Floats | None = None) -> Floats:
        """The requests in a span, or the sum of their weights."""
        objects = self.objects[span.start : span.stop]
        return np.bincount(objects, weight, len(self.size)).astype(float, copy=False)

    def by_pair(self, span: range, weight: Floats | None = None) -> Floats:
        own = self.pairs.of_request[span.start : span.stop]
        return np.bincount(own, weight, len(self.pairs.nodes)).astype(float, copy=False)

    def by_node(self, span: range, weight: Floats | None = None) -> Floats:
        nodes = self.nodes[span.start : span.stop]
        return np.bincount(nodes, weight, self.node_count).astype(float, copy=False)


def recency(span: range, half_life: float) -> Floats:
    """Weights of requests that halve with each ``half_life`` of age, a share of the span."""
    return np.asarray(np.exp2(np.arange(1.0 - len(span), 1) / (half_life * len(span))))
