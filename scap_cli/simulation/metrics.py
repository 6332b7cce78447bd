"""What flows come to: the mean distance and the origin's load, in all and over time."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.model.solution import offload_of
from scap_cli.simulation.flows import FILLED, Flows, add_by


class Measure(IntEnum):
    """The positions in ``Metrics``."""

    DISTANCE, ORIGIN_REQUESTS, ORIGIN_BYTES = range(3)

    @property
    def option(self) -> str:
        """Its name as a value of ``--minimize``."""
        return self.name.lower().replace("_", "-")

    @classmethod
    def of_offload(cls, per_byte: bool) -> "Measure":
        """What a column called ``offload`` counts."""
        return cls.ORIGIN_BYTES if per_byte else cls.ORIGIN_REQUESTS


class Metrics(NamedTuple):
    """The mean distance, and the shares of the requests and the bytes that the origin serves.

    Less is better in all three. What refills fetch, and caches beyond the ranges asked of them,
    counts among the origin's bytes, so that share can exceed 1. It counts in the distance too, if
    that is by the byte.
    """

    distance: float
    origin_requests: float
    origin_bytes: float

    @classmethod
    def of(cls, values: Floats) -> "Metrics":
        return cls(*values.tolist())

    def offload(self, measure: Measure) -> float:
        """The share of the requests, or of the bytes, that is kept off the origin."""
        share = self[measure]
        return offload_of(share) if share <= 1 else 1 - share


class BlockSums(NamedTuple):
    """By measure and by block of consecutive requests, the numerator and the denominator."""

    part: Floats
    whole: Floats

    def metrics(self, blocks: slice = slice(None)) -> Metrics:
        """Where no byte is sent, storage has kept none off the origin."""
        part, whole = (each[:, blocks].sum(axis=1) for each in self)
        return Metrics.of(np.where(whole, part / np.where(whole, whole, 1), [0, 1, 1]))

    def residuals(self) -> Floats:
        """What each block adds to a measure beyond its share."""
        whole = self.whole.sum(axis=1, keepdims=True)
        excess = self.part - np.array(self.metrics())[:, None] * self.whole
        return np.asarray(excess / np.where(whole, whole, np.inf))


def statistics(flows: Flows) -> Metrics:
    return block_sums(flows).metrics()


def block_sums(flows: Flows) -> BlockSums:
    """Refills are spread evenly over the blocks, so that they do not pass for noise."""
    (requests, sent), moved, from_origin = flows.amount[:FILLED], flows.moved, flows.keys.cache == 0
    travelled = flows.distance * (moved if flows.scenario.per_byte else requests)
    amounts = [travelled, requests * from_origin, moved * from_origin]
    sums = add_by(
        flows.keys.block, np.array([*amounts, flows.weight, requests, sent]), flows.blocks + 1
    )
    sums = sums[:, :-1] + sums[:, -1:] / flows.blocks
    return BlockSums(sums[:3], sums[3:])


def without_storage(flows: Flows, sums: BlockSums) -> BlockSums:
    """What the flows' ``sums`` would be if the origin served every request."""
    travelled = flows.weight * flows.routes.distance[flows.keys.origin, flows.keys.client]
    by_block = np.bincount(flows.keys.block, travelled, flows.blocks + 1)[:-1]
    return sums._replace(part=np.vstack([by_block, sums.whole[1:]]))


def standard_error(residuals: Floats) -> Floats:
    """Of each measure, from the differences of successive blocks, which ignore a trend.

    This is the mean square successive difference of von Neumann, Kent, Bellinson and Hart (1941).
    """
    blocks = residuals.shape[-1]
    variance = np.sum(np.diff(residuals) ** 2, axis=-1) / (2 * max(1, blocks - 1))
    return np.asarray(np.sqrt(variance * blocks))


def percentile(distances: Floats, weight: Floats, share: float) -> float:
    """The least of the distances that this share of the weight does not exceed."""
    order = np.argsort(distances, kind="stable")
    below = np.cumsum(weight[order])
    return float(distances[order][np.searchsorted(below, share * below[-1])])
