"""What the logged statuses show about each object's lifetime.

A miss, an expiry or a revalidation starts a copy's life at its node. A later hit there shows that
the lifetime exceeds the copy's age, and a later expiry or revalidation that it does not.
"""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Array, Flags, Floats, Ints
from scap_cli.base.compiled import kernel, made_ahead
from scap_cli.io.logs.cache_status import CacheStatus
from scap_cli.model.workload import Workload

# A cache is taken to keep any object for as long as this share of its hits had been idle. Under
# LRU it keeps them all for about as long as the longest was.
_SURELY_KEPT = 0.9
# Idle times are counted in bins of a factor of two, from a millisecond on.
_BINS, _SHORTEST_IDLE = 48, 1e-3
_HIT, _MISS, _PASS = int(CacheStatus.HIT), int(CacheStatus.MISS), int(CacheStatus.PASS)


class Evidence(NamedTuple):
    """For some ``objects``: the lifetime is above ``oldest_hit`` and at most ``youngest_expiry``.

    ``stored`` counts the requests that found a copy, ``passed`` those logged as not cacheable, and
    ``unexplained`` the misses that came too soon after another for eviction to be the cause.
    """

    objects: Ints
    oldest_hit: Floats
    youngest_expiry: Floats
    requests: Floats
    stored: Floats
    passed: Floats
    unexplained: Floats


def gather_evidence(
    workload: Workload, wanted: Flags, storable: Flags, whole_seconds: bool
) -> Evidence | None:
    """For the ``wanted`` objects, or None if none shows a limit. It takes a pass over the log.

    Objects that are known to be ``storable`` are listed as stored once, and without a limit.
    One that has only missed once says nothing, and is left out.
    With ``whole_seconds`` a copy is still fresh in the second in which its lifetime ends.
    """
    log, count = workload.log, len(workload.names)
    if log is None or log.trace is None:
        return None
    demand = workload.requests
    by_pair, by_object = np.full((len(demand.rates), 2), np.nan), np.zeros((count, 6))
    by_object[:, 0], by_object[:, 1] = -np.inf, np.inf
    idle_hits, repeats = np.zeros((demand.node_count, _BINS)), list[Array]()
    for records in made_ahead(log.trace.chunks(0, workload.length)):
        objects, at = log.objects[records["item"]], records["node"].copy()
        time = np.floor(records["time"]) if whole_seconds else records["time"].copy()
        idle, status = np.empty(len(at)), records["status"].copy()
        _follow(demand.entries(at, objects), objects, time, status, by_pair, by_object, idle)
        again = np.flatnonzero(~np.isnan(idle))
        objects, at, status = objects[again], at[again], status[again]
        bins = np.log2(np.maximum(idle[again] / _SHORTEST_IDLE, 1)).clip(0, _BINS - 1).astype(int)
        np.add.at(idle_hits, (at[status == _HIT], bins[status == _HIT]), 1.0)
        misses = (status == _MISS) & wanted[objects] & (by_object[objects, 3] == 0)
        repeats.append(np.array([objects[misses], at[misses], bins[misses]], np.int32))
    below = np.cumsum(idle_hits, axis=1)
    kept_bins = np.maximum(np.sum(below < _SURELY_KEPT * below[:, -1:], axis=1), below[:, -1] > 0)
    for objects, at, bins in repeats:
        np.add.at(by_object[:, 5], objects[bins < kept_bins[at]], 1.0)
    if whole_seconds:
        by_object[:, :2] -= 1
    by_object[storable] = -np.inf, np.inf, 1, 1, 0, 0
    says_something = (by_object[:, 2] > 1) | (by_object[:, 3] + by_object[:, 4] > 0)
    objects = np.flatnonzero((wanted | storable) & says_something)
    found = Evidence(objects, *by_object[objects].T.copy())
    is_limited = np.isfinite(found.youngest_expiry) | (found.passed + found.unexplained > 0)
    return found if is_limited.any() else None


@kernel
def _follow(
    pairs: Ints,
    objects: Ints,
    time: Floats,
    status: Array,
    by_pair: Floats,
    by_object: Floats,
    idle: Floats,
) -> None:
    """``by_pair`` has the times of the last fetch and request, and ``by_object`` the ``Evidence``.

    ``idle`` gets the time since each request's object was last asked for at its node, or NaN.
    """
    for index in range(len(objects)):
        pair, item, now, outcome = pairs[index], objects[index], time[index], status[index]
        idle[index] = np.nan
        by_object[item, 2] += 1
        if outcome == _PASS:
            by_object[item, 4] += 1
        if not 0 <= outcome < _PASS:
            continue
        age, idle[index] = now - by_pair[pair, 0], now - by_pair[pair, 1]
        by_pair[pair, 1] = now
        if outcome != _MISS:
            by_object[item, 3] += 1
        if outcome == _HIT:
            if age > by_object[item, 0]:
                by_object[item, 0] = age
            continue
        by_pair[pair, 0] = now
        if outcome != _MISS and age < by_object[item, 1]:
            by_object[item, 1] = age
