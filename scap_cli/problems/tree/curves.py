"""The least cost of one object for each number of copies, and where those copies go.

This is the p-median problem on a tree. As in ``pricing``, each possible holder sweeps its own
subtree, but a state is a curve over the number of copies. Only the curve "this node holds a copy"
is kept for each node; the others are computed again when a placement is traced.
"""

import numpy as np

from scap_cli.arrays import Floats, Ints
from scap_cli.compiled import in_chunks, kernel
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.problems.tree.pricing import Shape, shape_of
from scap_cli.workload.demand import Packed, spread

# Where each node's curve starts, its last index, and three buffers laid out that way: the curve
# if the node holds a copy, the merged curve of its children, and the better of holding or not.
Tables = tuple[Ints, Ints, Floats, Floats, Floats]


def cost_curves(instance: TreeInstance, items: Ints, most: int) -> Floats:
    """Row i, column m is the least cost of ``items[i]`` with at most m copies, up to ``most``."""
    shape, demand = shape_of(instance), instance.demand.packed
    curves = np.empty((len(items), most + 1))
    in_chunks(lambda part: _curves(shape, demand, items[part], curves[part]), len(items), 256)
    return curves


def locate_copies(instance: TreeInstance, item: int, copies: int) -> Ints:
    """The nodes of a cheapest placement with at most ``copies`` copies."""
    return _locate(shape_of(instance), instance.demand.packed, item, copies)


@kernel
def _merge(
    into: Floats, base: int, filled: int, most: int, curve: Floats, at: int, last: int
) -> int:
    """Min-plus product, in place, of ``into[base:][:filled + 1]`` and ``curve[at:][:last + 1]``."""
    end = min(filled + last, most)
    for total in range(end, -1, -1):
        best = np.inf
        for own in range(max(0, total - filled), min(last, total) + 1):
            best = min(best, into[base + total - own] + curve[at + own])
        into[base + total] = best
    return end


@kernel
def _sweep(shape: Shape, rate: Floats, tables: Tables, holder: int) -> None:
    """Curves for all nodes below ``holder``, given that it has the nearest copy above them."""
    parent, distance, order, start, stop = shape
    offset, last, holding, merged, best = tables
    filled = np.zeros(stop[holder] - start[holder], np.int64)
    for position in range(start[holder], stop[holder]):
        merged[offset[order[position]]] = 0.0
    for position in range(stop[holder] - 1, start[holder] - 1, -1):
        node = order[position]
        base, known = offset[node], filled[position - start[holder]]
        for count in range(known + 1, last[node] + 1):
            merged[base + count] = merged[base + known]
        if node == holder:
            break
        own = rate[node] * (distance[node] - distance[holder])
        for count in range(last[node] + 1):
            best[base + count] = min(holding[base + count], merged[base + count] + own)
        above = parent[node]
        slot = start[above] - start[holder]
        filled[slot] = _merge(
            merged, offset[above], filled[slot], last[above], best, base, last[node]
        )


@kernel
def _solve(shape: Shape, rate: Floats, most: int) -> Tables:
    """Afterwards the origin's merged curve is the answer."""
    parent = shape[0]
    last = np.zeros(len(parent), np.int64)  # more copies than clients never help
    for node in range(len(parent) - 1, 0, -1):
        last[node] = min(last[node] + (rate[node] > 0), most)
        last[parent[node]] += last[node]
    last[0] = min(last[0], most)
    offset, size = np.zeros(len(parent), np.int64), 0
    for node in range(len(parent)):
        offset[node] = size
        size += last[node] + 1
    holding, merged = np.full(size, np.inf), np.zeros(size)
    tables = (offset, last, holding, merged, np.zeros(size))
    for holder in range(len(parent) - 1, -1, -1):
        if last[holder] or holder == 0:
            _sweep(shape, rate, tables, holder)
            for count in range(1, last[holder] + 1):
                holding[offset[holder] + count] = merged[offset[holder] + count - 1]
    return tables


@kernel
def _curves(shape: Shape, demand: Packed, items: Ints, out: Floats) -> None:
    rate, previous = np.zeros(len(shape[0])), np.full(len(shape[0]), -1.0)
    last, merged = 0, np.zeros(1)
    for row in range(len(items)):
        spread(demand, items[row], rate)
        same = True  # massive ties come from identical objects
        for node in range(len(rate)):
            same &= rate[node] == previous[node]
            previous[node] = rate[node]
        if not same:
            tables = _solve(shape, rate, out.shape[1] - 1)
            last, merged = tables[1][0], tables[3]
        for count in range(out.shape[1]):
            out[row, count] = merged[min(count, last)]


@kernel
def _share_out(shape: Shape, tables: Tables, node: int, copies: int, allowed: Ints) -> None:
    """Divide ``copies`` among the children of ``node`` as their curves advise."""
    order, start, stop = shape[2], shape[3], shape[4]
    offset, last, best = tables[0], tables[1], tables[4]
    children, position = [node][:0], start[node] + 1
    while position < stop[node]:
        if last[order[position]]:
            children.append(order[position])
        position = stop[order[position]]
    width = copies + 1
    prefix = np.zeros((len(children) + 1) * width)  # row i: the first i children together
    for row, child in enumerate(children):
        for count in range(width):
            prefix[(row + 1) * width + count] = prefix[row * width + count]
        _merge(prefix, (row + 1) * width, copies, copies, best, offset[child], last[child])
    for row in range(len(children) - 1, -1, -1):
        child, own = children[row], 0
        target = prefix[(row + 1) * width + copies]
        while prefix[row * width + copies - own] + best[offset[child] + own] > target:
            own += 1
        allowed[child] = own
        copies -= own


@kernel
def _locate(shape: Shape, demand: Packed, item: int, copies: int) -> Ints:
    parent, distance, order, start, stop = shape
    rate = np.zeros(len(parent))
    spread(demand, item, rate)
    tables = _solve(shape, rate, copies)
    offset, last, holding, merged, _ = tables
    allowed, holders, done = np.zeros(len(parent), np.int64), np.zeros(copies + 1, np.int64), 0
    allowed[0], count = last[0], 1
    while done < count:
        holder = holders[done]
        done += 1
        _sweep(shape, rate, tables, holder)
        _share_out(shape, tables, holder, allowed[holder], allowed)
        position = start[holder] + 1
        while position < stop[holder]:
            node = order[position]
            at = offset[node] + allowed[node]
            if allowed[node] == 0:
                position = stop[node]
            elif holding[at] < merged[at] + rate[node] * (distance[node] - distance[holder]):
                allowed[node] -= 1
                holders[count] = node
                count += 1
                position = stop[node]
            else:
                _share_out(shape, tables, node, allowed[node], allowed)
                position += 1
    return holders[1:count]
