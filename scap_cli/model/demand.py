"""Request rates by node and object."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.compiled import compiled_if_long, in_chunks, inline, kernel, subroutine

_LEAST_RUN = 1 << 22


class DemandArrays(NamedTuple):
    """The arrays of a ``Demand``, as a kernel takes them."""

    nodes: Ints
    rates: Floats
    starts: Ints
    scale: Floats


@dataclass(frozen=True, eq=False)
class Demand:
    """One column of rates for each object, in the layout that takes least memory.

    - Shared: ``rates`` is one column, with a rate for each of ``nodes``, that all objects use.
    - Dense: ``rates`` holds such a column for each object, end to end.
    - Sparse: object k has the entries ``starts[k]:starts[k + 1]`` of ``nodes`` and ``rates``.

    ``scale``, if not empty, multiplies each object's column. Kernels read all three layouts
    through ``column``. ``passing`` is a further rate that no copy can serve. It counts only in the
    ``total``, over which means are taken.
    """

    node_count: int
    object_count: int
    nodes: Ints
    rates: Floats
    starts: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    scale: Floats = field(default_factory=lambda: np.zeros(0))
    passing: float = 0.0

    @classmethod
    def shared(cls, node_rates: Floats, popularity: Floats) -> "Demand":
        nodes = np.flatnonzero(node_rates).astype(np.int32)
        return cls(len(node_rates), len(popularity), nodes, node_rates[nodes], scale=popularity)

    @classmethod
    def sparse(cls, shape: tuple[int, int], nodes: Ints, objects: Ints, rates: Floats) -> "Demand":
        """From (node, object, rate) triples; repeated pairs add up."""
        from scipy.sparse import csc_array

        matrix = csc_array((np.asarray(rates, float), (nodes, objects)), shape)
        matrix.eliminate_zeros()
        matrix.sort_indices()
        starts = matrix.indptr.astype(np.int64)
        return cls(*shape, matrix.indices.astype(np.int32), matrix.data, starts)

    @classmethod
    def counted(cls, shape: tuple[int, int], requests: Iterable[tuple[Ints, Ints]]) -> "Demand":
        """From the nodes and the objects of single requests, which come a part at a time.

        They are sorted in runs that are merged, so memory follows the pairs and not the requests.
        """
        bits, waiting = shape[0].bit_length(), list[Ints]()
        keys, counts = np.zeros(0, np.int64), np.zeros(0)
        for nodes, objects in requests:
            waiting.append(objects.astype(np.int64) << bits | nodes)
            if sum(map(len, waiting)) > max(_LEAST_RUN, len(keys) // 2):
                keys, counts = _merged(keys, counts, waiting)
        if waiting:
            keys, counts = _merged(keys, counts, waiting)
        starts = np.searchsorted(keys, np.arange(shape[1] + 1) << bits)
        keys &= (1 << bits) - 1
        return cls(*shape, keys.astype(np.int32), counts, starts)

    def entries(self, nodes: Ints, objects: Ints) -> Ints:
        """Where a sparse demand has each of these pairs, or -1."""
        found = np.empty(len(nodes), np.int64)
        find = compiled_if_long(_find_entries, len(nodes))
        nodes, objects = nodes.astype(np.int64), objects.astype(np.int64)
        in_chunks(
            lambda own: find(self.arrays, nodes[own], objects[own], found[own]), len(found), 1 << 16
        )
        return found

    def with_rates(self, rates: Floats) -> "Demand":
        """A sparse demand with another rate for each entry. Those of 0 are left out."""
        is_kept = rates > 0
        starts = np.append(0, np.cumsum(is_kept))[self.starts]
        return Demand(
            self.node_count, self.object_count, self.nodes[is_kept], rates[is_kept], starts
        )

    @property
    def arrays(self) -> DemandArrays:
        return DemandArrays(self.nodes, self.rates, self.starts, self.scale)

    @property
    def is_shared(self) -> bool:
        return not len(self.starts) and len(self.rates) == len(self.nodes) and len(self.scale) > 0

    @cached_property
    def total(self) -> float:
        return float(self.overall().sum()) + self.passing

    @cached_property
    def by_node(self) -> Floats:
        totals = np.zeros(self.node_count)
        _add_node_totals(self.arrays, self.object_count, totals)
        return totals

    def by_object(self, weight: Floats) -> Floats:
        """For each object, the sum over nodes of rate times ``weight``."""
        totals = np.empty(self.object_count)
        in_chunks(
            lambda part: _object_totals(self.arrays, weight, part.start, totals[part]),
            self.object_count,
            max(1, 2_000_000 // self.node_count),
        )
        return totals

    def overall(self) -> Floats:
        """Each object's rate in the whole network."""
        return self.by_object(np.ones(self.node_count))

    def rows(self, nodes: Ints) -> Iterator[Floats]:
        """For each of these nodes, its rate for every object."""
        for node in nodes:
            row = np.zeros(self.object_count)
            entries = np.flatnonzero(self.nodes == node)
            if len(self.starts):
                row[np.searchsorted(self.starts, entries, side="right") - 1] = self.rates[entries]
            elif len(entries):
                row[:] = self.rates[entries[0] :: len(self.nodes)]
            yield row * self.scale if len(self.scale) else row

    def scaled(self, factor: Floats) -> "Demand":
        return replace(self, scale=self.scale * factor if len(self.scale) else factor)

    def triples(self) -> tuple[Ints, Ints, Floats]:
        """Every positive (node, object, rate), ordered by object."""
        each = np.diff(self.starts) if len(self.starts) else len(self.nodes)
        objects = np.repeat(np.arange(self.object_count), each)
        rates = np.resize(self.rates, len(objects))
        if len(self.scale):
            rates *= self.scale[objects]
        kept = rates > 0
        return (
            np.resize(self.nodes, len(objects))[kept].astype(np.int64),
            objects[kept],
            rates[kept],
        )


def _merged(keys: Ints, counts: Floats, waiting: list[Ints]) -> tuple[Ints, Floats]:
    """The distinct keys in order and their counts, with the ``waiting`` ones, which it empties."""
    run = np.concatenate(waiting)
    waiting.clear()
    run.sort()
    first = np.flatnonzero(np.append(True, run[1:] != run[:-1])[: len(run)])
    run, more = run[first], np.diff(first, append=len(run))
    if not len(keys):
        return run, more.astype(float)
    place = np.searchsorted(keys, run)
    is_known = keys.take(place, mode="clip") == run
    counts[place[is_known]] += more[is_known]
    place, run, more = place[~is_known], run[~is_known], more[~is_known]
    place += np.arange(len(place))
    is_old = np.ones(len(keys) + len(place), bool)
    is_old[place] = False
    all_keys, all_counts = np.empty(len(is_old), np.int64), np.empty(len(is_old))
    all_keys[is_old], all_keys[place] = keys, run
    all_counts[is_old], all_counts[place] = counts, more
    return all_keys, all_counts


@kernel
def _find_entries(demand: DemandArrays, nodes: Ints, objects: Ints, found: Ints) -> None:
    for index in range(len(nodes)):
        low, high = demand.starts[objects[index]], demand.starts[objects[index] + 1]
        found[index] = -1
        while low < high:
            middle = (low + high) >> 1
            if demand.nodes[middle] == nodes[index]:
                found[index] = middle
                break
            if demand.nodes[middle] < nodes[index]:
                low = middle + 1
            else:
                high = middle


@inline
def column(demand: DemandArrays, item: int) -> tuple[int, int, int, float]:
    """Where an object's entries start in ``nodes`` and in ``rates``, their number and scale."""
    nodes, rates, starts, scale = demand
    factor = scale[item] if len(scale) else 1.0
    if len(starts):
        return starts[item], starts[item], starts[item + 1] - starts[item], factor
    return 0, (0 if len(rates) == len(nodes) else item * len(nodes)), len(nodes), factor


@subroutine
def spread(demand: DemandArrays, item: int, out: Floats) -> None:
    """Write an object's rate at every node into ``out``."""
    first_node, first_rate, count, factor = column(demand, item)
    for node in range(len(out)):
        out[node] = 0.0
    for entry in range(count):
        out[demand.nodes[first_node + entry]] = demand.rates[first_rate + entry] * factor


@inline
def same_rates(demand: DemandArrays, item: int, other: int) -> bool:
    """Whether two objects have the same entries, so that a result for one holds for the other."""
    first_node, first_rate, count, factor = column(demand, item)
    other_node, other_rate, other_count, other_factor = column(demand, other)
    if count != other_count or factor != other_factor:
        return False
    for entry in range(count):
        if demand.nodes[first_node + entry] != demand.nodes[other_node + entry]:
            return False
        if demand.rates[first_rate + entry] != demand.rates[other_rate + entry]:
            return False
    return True


@kernel
def _object_totals(demand: DemandArrays, weight: Floats, first: int, totals: Floats) -> None:
    """Weighted sums for the objects from ``first`` on. A shared column is summed only once."""
    total, summed_from, summed_count = 0.0, -1, -1
    for index in range(len(totals)):
        first_node, first_rate, count, factor = column(demand, first + index)
        if first_rate != summed_from or count != summed_count:
            total, summed_from, summed_count = 0.0, first_rate, count
            for entry in range(count):
                node = demand.nodes[first_node + entry]
                total += demand.rates[first_rate + entry] * weight[node]
        totals[index] = total * factor


@kernel
def _add_node_totals(demand: DemandArrays, object_count: int, totals: Floats) -> None:
    """Add every object's rates to ``totals``, by node."""
    for item in range(object_count):
        first_node, first_rate, count, factor = column(demand, item)
        for entry in range(count):
            totals[demand.nodes[first_node + entry]] += demand.rates[first_rate + entry] * factor
