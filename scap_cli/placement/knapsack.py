"""One site's choice of objects."""

import numpy as np

from scap_cli.arrays import Flags, Floats
from scap_cli.compiled import kernel

_BACKTRACKS = 2000


@kernel
def knapsack(value: Floats, size: Floats, capacity: float) -> Flags:
    """Depth-first branch and bound, cut short: at least as good as the greedy choice."""
    items = np.flatnonzero((value > 0) & (size <= capacity))
    items = items[np.argsort(-value[items] / size[items], kind="mergesort")]
    count = len(items)
    sizes, values, least = np.zeros(count + 1), np.zeros(count + 1), np.full(count + 1, np.inf)
    for rank in range(count):
        sizes[rank + 1] = sizes[rank] + size[items[rank]]
        values[rank + 1] = values[rank] + value[items[rank]]
        least[count - 1 - rank] = min(least[count - rank], size[items[count - 1 - rank]])
    taken, kept = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    left, worth = np.full(count + 1, capacity), np.zeros(count + 1)
    best, best_depth, depth, rank, same = 0.0, 0, 0, 0, 0
    for _ in range(_BACKTRACKS):
        stop = np.searchsorted(sizes, sizes[rank] + left[depth], side="right") - 1
        most = worth[depth] + values[stop] - values[rank]
        if stop < count:
            most += (
                (left[depth] - sizes[stop] + sizes[rank]) * value[items[stop]] / size[items[stop]]
            )
        while most > best * (1 + 1e-12) and left[depth] >= least[rank]:
            if size[items[rank]] <= left[depth]:
                taken[depth], left[depth + 1] = rank, left[depth] - size[items[rank]]
                worth[depth + 1] = worth[depth] + value[items[rank]]
                depth += 1
            rank += 1
        if worth[depth] > best:
            for level in range(same, depth):
                kept[level] = taken[level]
            best, best_depth, same = worth[depth], depth, depth
        if depth == 0:
            break
        depth -= 1
        rank, same = taken[depth] + 1, min(same, depth)
    chosen = np.zeros(len(value), np.bool_)
    for level in range(best_depth):
        chosen[items[kept[level]]] = True
    return chosen
