"""Greedy's binary max-heap of objects, each keyed by the gain of its best next copy."""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.compiled import short_subroutine, unsigned

# Relative. Gains this close are a tie: the same sum, rounded along different paths.
TIE = 1e-12


class GainHeap(NamedTuple):
    """The caller keeps the number of entries. Each change takes O(log entries) time."""

    gain: Floats  # per unit of size
    node: Ints  # where the gain is
    item: Ints


def empty_heap(room: int) -> GainHeap:
    return GainHeap(np.empty(room), np.empty(room, np.int64), np.empty(room, np.int64))


@short_subroutine
def push(heap: GainHeap, heap_size: int, gain: float, node: int, item: int) -> None:
    """Put an entry after the heap's last, and sift it up."""
    gains, nodes, items = heap
    slot = heap_size
    while slot > 0:
        above = (slot - 1) >> 1
        if not precedes(gain, node, item, gains[above], nodes[above], items[above]):
            break
        gains[slot], nodes[slot], items[slot] = gains[above], nodes[above], items[above]
        slot = above
    gains[slot], nodes[slot], items[slot] = gain, node, item


@short_subroutine
def replace_top(heap: GainHeap, heap_size: int, gain: float, node: int, item: int) -> None:
    """Put an entry in place of the heap's first, and sift it down."""
    gains, nodes, items = heap
    slot = unsigned(0)
    while 2 * slot + 1 < heap_size:
        left, right = unsigned(2 * slot + 1), unsigned(min(2 * slot + 2, heap_size - 1))
        goes_right = precedes(
            gains[right], nodes[right], items[right], gains[left], nodes[left], items[left]
        )
        child = unsigned(left + goes_right)  # a branch here would be mispredicted half of the time
        if not precedes(gains[child], nodes[child], items[child], gain, node, item):
            break
        gains[slot], nodes[slot], items[slot] = gains[child], nodes[child], items[child]
        slot = child
    gains[slot], nodes[slot], items[slot] = gain, node, item


@short_subroutine
def precedes(
    gain: float, node: int, item: int, other_gain: float, other_node: int, other_item: int
) -> bool:
    """The heap's order: the larger gain, then the lower node, then the lower object."""
    is_larger, is_smaller = gain * (1 - TIE) > other_gain, other_gain * (1 - TIE) > gain
    if is_larger | is_smaller:
        return is_larger
    return node < other_node or (node == other_node and item < other_item)
