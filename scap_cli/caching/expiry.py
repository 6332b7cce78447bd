"""When a copy expires, in an ideal cache and in the two servers.

By RFC 9111 a copy's age carries down a chain of caches, so that all expire together. Varnish gets
that age in whole seconds, and frees a copy when it expires. nginx ignores the age, counts whole
seconds, and still serves a copy in the second in which its lifetime ends.
"""

import numpy as np

from scap_cli.base.compiled import short_subroutine, subroutine, unsigned
from scap_cli.caching.state import State

IDEAL, NGINX, VARNISH = range(3)
MODELS = {None: IDEAL, "nginx": NGINX, "varnish": VARNISH}


@short_subroutine
def new_expiry(model: int, now: float, lifetime: float, source: float) -> float:
    """For a copy that is made now. ``source`` is the expiry of a cache's copy, or else NaN."""
    if model == NGINX:
        return float(np.floor(now) + np.ceil(lifetime) + 1)
    if not source < np.inf:
        return now + lifetime
    return now + lifetime - np.floor(now + lifetime - source) if model == VARNISH else source


@subroutine
def add_deadline(state: State, entry: int) -> None:
    """Put an entry in the binary heap of those that are to be freed. O(log entries) time."""
    heap, shared, time = state.deadlines, state.shared[0], state.expiry[entry]
    vacant = int(shared.deadline_count)
    shared.deadline_count += 1
    if shared.deadline_count + len(state.caches) >= len(heap):
        shared.must_grow = 1
    while vacant and time < heap[(vacant - 1) >> 1].time:
        heap[vacant] = heap[(vacant - 1) >> 1]
        vacant = (vacant - 1) >> 1
    heap[vacant].time, heap[vacant].entry = time, entry


@subroutine
def next_due(state: State, now: float) -> int:
    """Take an entry whose copy has expired off the heap, or 0. It passes over evicted ones."""
    heap, shared = state.deadlines, state.shared[0]
    while shared.deadline_count and heap[0].time <= now:
        entry, time = heap[0].entry, heap[0].time
        shared.deadline_count -= 1
        count, vacant = int(shared.deadline_count), 0
        while 2 * vacant + 1 < count:
            child = 2 * vacant + 1
            if child + 1 < count and heap[child + 1].time < heap[child].time:
                child += 1
            if heap[count].time <= heap[child].time:
                break
            heap[vacant] = heap[child]
            vacant = child
        heap[vacant] = heap[count]
        if state.entries[entry].cache and state.expiry[entry] == time:
            return unsigned(entry)
    return unsigned(0)
