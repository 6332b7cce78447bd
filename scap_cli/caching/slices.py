"""The pieces in which a cache fetches and stores an object: the whole of it, or its slices."""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Array, Floats, Ints
from scap_cli.base.compiled import short_subroutine, unsigned
from scap_cli.caching.entries import scrambled
from scap_cli.caching.legs import Served, Way, add_leg, distance_from
from scap_cli.caching.routes import Routes
from scap_cli.model.trace import PART, Chunk

# How far a request in slices has come: its ``next`` slice or 0, the bytes that its legs carry so
# far, and the first cache of the slice that went furthest.
PROGRESS = np.dtype([("next", "i8"), ("sent", "f8"), ("first", "u4")], align=True)


class Slicing(NamedTuple):
    """``length`` is in units of storage, of which a byte has ``scale``.

    Each piece has a number of its own, and an object's begin at its entry in ``first_piece``. That
    is empty if objects are stored whole, under their own numbers.
    """

    length: float
    scale: float
    first_piece: Ints

    @classmethod
    def of(cls, size: Floats, length: float | None, scale: float) -> "Slicing":
        if length is None:
            return cls(np.inf, scale, np.zeros(0, np.int64))
        counts = np.maximum(np.ceil(size / length), 1).astype(np.int64)
        return cls(length, scale, np.append(0, np.cumsum(counts)))

    def complete(self, nodes: Ints, pieces: Ints) -> tuple[Ints, Ints]:
        """Of the copies of pieces, the nodes and the objects that have all of theirs."""
        if not len(self.first_piece):
            return nodes, pieces
        objects = np.searchsorted(self.first_piece, pieces, side="right") - 1
        (nodes, objects), counts = np.unique([nodes, objects], axis=1, return_counts=True)
        is_complete = counts == np.diff(self.first_piece)[objects]
        return nodes[is_complete], objects[is_complete]


class Extent(NamedTuple):
    """The pieces from ``begin`` up to ``end`` hold the units from ``first`` up to ``stop``."""

    begin: int
    end: int
    first: float
    stop: float
    is_whole: bool  # whether the answer is the one piece, and nothing but it


@short_subroutine
def extent_of(slicing: Slicing, size: float, requests: Chunk, index: int) -> Extent:
    """A range whose line does not show its place gets one by a hash of its time and object."""
    is_part = len(requests.kind) > 0 and requests.kind[index] & PART > 0
    if size <= slicing.length:
        return Extent(0, 1, 0.0, size, not is_part)
    first, stop = 0.0, requests.sent[index] * slicing.scale
    if is_part and requests.first[index] >= 0:
        first = requests.first[index] * slicing.scale
        stop = requests.stop[index] * slicing.scale if requests.stop[index] >= 0 else size
    elif is_part:
        moment = np.int64(requests.time[index] * 1000) + (requests.objects[index] << 40)
        first = np.floor(scrambled(np.uint64(moment)) * np.floor(size / max(stop, 1))) * stop
        stop += first
    first = min(first, size - 1)
    stop = min(max(stop, first + 1), size)
    begin, end = np.floor(first / slicing.length), np.ceil(stop / slicing.length)
    return Extent(int(begin), int(end), first, stop, False)


@short_subroutine
def piece_size(slicing: Slicing, size: float, piece: int) -> float:
    return size if size <= slicing.length else min(slicing.length, size - piece * slicing.length)


@short_subroutine
def bytes_within(slicing: Slicing, extent: Extent, piece: int) -> float:
    """The bytes of the answer that lie in one of its several slices."""
    first, stop = piece * slicing.length, (piece + 1) * slicing.length
    return (min(stop, extent.stop) - max(first, extent.first)) / slicing.scale


@short_subroutine
def count_slice(
    served: Served, routes: Routes, progress: Array, way: Way, client: int, sent: float
) -> None:
    """Give one of a request's several slices its legs. The request follows the furthest."""
    own, distance = progress[0], distance_from(routes, way, client)
    add_leg(served, routes, way, client, sent, 0.0, 0.0)
    if way.first != way.server:
        add_leg(served, routes, way, routes.node[way.first], 0.0, 0.0, 1.0)
    index = way.request
    is_further = served.cache[index] and (not way.server or distance > served.distance[index])
    if not own.next or is_further:
        served.cache[index], served.row[index] = way.server, way.row
        served.distance[index], own.first = distance, way.first
    own.sent += sent


@short_subroutine
def count_request(served: Served, routes: Routes, progress: Array, last: Way, client: int) -> None:
    """After the last slice, take back what the legs and the request itself would count twice."""
    own, index = progress[0], last.request
    way = Way(index, last.origin_row, served.row[index], unsigned(own.first), served.cache[index])
    add_leg(served, routes, way, client, -own.sent, 0.0, 0.0)
    if way.first != way.server:
        add_leg(served, routes, way, routes.node[way.first], 0.0, 0.0, -1.0)
    own.next, own.sent = 0, 0.0
