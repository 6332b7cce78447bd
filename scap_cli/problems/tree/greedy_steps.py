"""The compiled steps of Greedy and iGreedy, and the arrays that they work in."""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.compiled import kernel, short_subroutine, unsigned
from scap_cli.model.demand import DemandArrays
from scap_cli.problems.tree.gain_heap import TIE, GainHeap, precedes, push, replace_top
from scap_cli.problems.tree.passed_nodes import PassedNodes, list_passed_nodes

_NEVER = np.iinfo(np.int64).max
# The history has a row for each step: the copy placed, the step that removed it, and the number of
# copies after the step.
NODE, OBJECT, REMOVED, COPIES = range(4)
# An object's copies are listed side by side in ``held``, and move to a stretch of twice the length
# when theirs is full. All its stretches together are then at most this many times its copies.
HELD_PER_STEP = 4


class GreedyState(NamedTuple):
    waiting: Ints  # the objects in the order in which they enter the heap
    gain_limit: Floats  # the whole cost of each of those, per unit of size
    stretch: Ints  # by object, the start and the length of its list in ``held``
    free: Floats  # by node. The origin needs no storage, so entry 0 is that of all nodes together.


class Progress(NamedTuple):
    steps: int
    heap_size: int
    entered: int  # of the waiting objects
    held_end: int


class Scratch(NamedTuple):
    """By node, for the object in hand."""

    placed_at: Ints  # the row of ``held`` for the copy here, or -1
    server_distance: Floats  # from the origin to the copy that serves the node


@kernel
def advance(
    parent: Ints,
    distance: Floats,
    demand: DemandArrays,
    size: Floats,
    improved: bool,
    most_copies: float,
    heap: GainHeap,
    run: GreedyState,
    progress: Progress,
    history: Ints,
    held: Ints,
    passed: PassedNodes,
    scratch: Scratch,
) -> tuple[int, int, int, int]:
    """Take steps until the budget is used, no gain is left or the history is full.

    Returns the new ``progress``. ``size`` is empty for objects of one slot each. A row of
    ``held`` is a copy's node and step, or zeros once the copy is removed.
    """
    steps, heap_size, entered, held_end = progress
    rate, placed_at, free = passed.rate, scratch.placed_at, run.free
    copies = history[steps - 1, COPIES] if steps else 0
    while copies < most_copies and steps < len(history):
        enters = entered < len(run.waiting)
        if enters and heap_size:
            enters = heap.gain[0] * (1 - TIE) <= run.gain_limit[entered]
        if enters:
            node, item = 0, run.waiting[entered]
            entered += 1
        elif heap_size:
            node, item = heap.node[0], heap.item[0]
        else:
            break
        needed = size[item] if len(size) else 1.0
        first, count = (0, 0) if enters else (run.stretch[item, 0], run.stretch[item, 1])
        passed_count = list_passed_nodes(parent, demand, item, passed)
        places = not enters and free[node] >= needed and free[0] >= needed
        if places:
            if count & (count - 1) == 0:  # the stretch is full, as its length is a power of two
                for row in range(count):
                    held[held_end + row, 0] = held[first + row, 0]
                    held[held_end + row, 1] = held[first + row, 1]
                first, held_end = held_end, held_end + max(1, 2 * count)
            held[first + count, 0], held[first + count, 1] = node, steps
            count += 1
            run.stretch[item, 0], run.stretch[item, 1] = first, count
        for row in range(first, first + count):
            placed_at[unsigned(held[unsigned(row), 0])] = row

        if places:
            above = parent[node]
            free[node] -= needed
            free[0] -= needed
            copies += 1
            # The paper has clients at leaves only. A copy that serves its own node is not barren.
            barren = improved and above != 0 and placed_at[above] >= 0 and rate[above] == 0
            if barren:
                for sibling in range(above + 1, len(parent)):
                    if parent[sibling] == above and placed_at[sibling] < 0:
                        barren = False
                        break
            if barren:
                row, placed_at[above] = placed_at[above], -1
                history[held[row, 1], REMOVED] = steps
                held[row, 0], held[row, 1] = 0, 0
                free[above] += needed
                free[0] += needed
                copies -= 1
            history[steps, NODE], history[steps, OBJECT] = node, item
            history[steps, REMOVED], history[steps, COPIES] = _NEVER, copies
            steps += 1

        gain, node = _best_node(parent, distance, passed, passed_count, scratch, free, needed)
        if enters:
            if node != 0:
                push(heap, heap_size, gain, node, item)
                heap_size += 1
            continue
        if node == 0:  # no further copy of this object helps, so it leaves the heap
            heap_size -= 1
            gain, node, item = heap.gain[heap_size], heap.node[heap_size], heap.item[heap_size]
        replace_top(heap, heap_size, gain, node, item)
    return steps, heap_size, entered, held_end


@short_subroutine
def _best_node(
    parent: Ints,
    distance: Floats,
    passed: PassedNodes,
    count: int,
    scratch: Scratch,
    free: Floats,
    needed: float,
) -> tuple[float, int]:
    """The largest gain of equation (7) per unit of size, and its node; node 0 if there is none.

    A sweep up turns ``rate`` into the rate that reaches each node. A sweep down finds the gains,
    and clears ``passed`` and ``scratch`` for the next object.
    """
    (nodes, is_listed, rate), (placed_at, server_distance) = passed, scratch
    for position in range(count - 1, -1, -1):
        node = unsigned(nodes[unsigned(position)])
        rate[unsigned(parent[node])] += rate[node] * (placed_at[node] < 0)
    best_gain, best_node, least = 0.0, 0, 0.0
    for position in range(count):
        node = unsigned(nodes[unsigned(position)])
        above, own = server_distance[unsigned(parent[node])], distance[node]
        server_distance[node] = nearest = own if placed_at[node] >= 0 else above
        gain = rate[node] * (own - nearest)
        # Few gains come near the best, so that is tested first.
        if (
            gain > least
            and min(free[node], free[0]) >= needed
            and precedes(gain, node, 0, best_gain, best_node, 0)
        ):
            best_gain, best_node, least = gain, int(node), gain * (1 - 2 * TIE)
        is_listed[node], rate[node], placed_at[node] = False, 0.0, -1
    return best_gain / needed, best_node
