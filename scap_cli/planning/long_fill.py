"""The first contents for a log that is too long to be solved for at once."""

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.compiled import on_threads
from scap_cli.base.progress import Steps
from scap_cli.forecast.demand import DemandModel, useful_share
from scap_cli.planning.brief import Brief
from scap_cli.planning.contents import ContentSolver
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.shards import Shards

# A log of up to the first number of requests is solved at once. A shard has about the second.
_MOST_AT_ONCE, _SHARD_REQUESTS = 1_000_000, 250_000
# A shard's part of a typical node has room for at least this many objects of the mean size.
_LEAST_OBJECTS = 100
_MOST_SHARDS = 60_000  # they are numbered in 16 bits


def shard_count(known: Scenario, capacity: Floats) -> int:
    if len(known) <= _MOST_AT_ONCE:
        return 1
    sample = known.sampled
    requests = sample.history.requests
    weight = sample.weights(requests)[int(known.per_byte)]
    mean_size = np.average(sample.size[requests.objects], weights=weight + 1e-300)
    room = np.average(capacity, weights=capacity) / (_LEAST_OBJECTS * mean_size)
    return int(np.clip(min(len(known) / _SHARD_REQUESTS, room), 1, _MOST_SHARDS))


def fill_by_shards(known: Scenario, brief: Brief, model: DemandModel, capacity: Floats) -> Ints:
    """Greedy's copies for each shard of the objects, in an equal part of each node's capacity.

    Shards are alike, so little is lost. Time is linear in the requests, and memory follows the
    copies. The shards that are left at the deadline are filled by popularity alone.
    """
    shards, nodes = Shards(known, shard_count(known, capacity)), known.node_count
    steps = Steps(shards.count, brief.deadline)

    def copies(number: int) -> Ints:
        steps.tell("choosing the contents", number)
        if not len(shard := shards[number]):
            return np.zeros(0, np.int64)
        if brief.deadline.passed:
            found = _by_popularity(shard, brief, capacity)
        else:
            found = ContentSolver(shard, brief, model).filling(capacity)
        objects, at = np.divmod(found, nodes)
        return np.asarray((objects * shards.count + number) * nodes + at)

    return np.concatenate(on_threads(copies, range(shards.count)))


def _by_popularity(shard: Scenario, brief: Brief, capacity: Floats) -> Ints:
    """Each node takes the objects with most requests for their size that not all below it hold."""
    history, tree = shard.history, brief.tree
    worth = history.by_object(range(len(history)))
    worth *= useful_share(history, shard.freshness, brief.caches.lifetime, brief.per_byte)
    items = np.flatnonzero(worth)
    items = items[np.argsort(-worth[items] / (1 if brief.per_byte else shard.size[items]))]
    taken = np.append(0, np.cumsum(shard.size[items]))
    first = np.where(history.by_node(range(len(history))) > 0, 0, len(items))
    copies = [items[:0]]
    for node in np.argsort(tree.depth, kind="stable")[::-1].tolist():
        room = np.floor(capacity[node] * shard.storage_share)
        stop = np.searchsorted(taken, taken[first[node]] + room, side="right") - 1
        copies.append(items[first[node] : stop] * len(tree) + node)
        first[tree.parent[node]] = min(first[tree.parent[node]], stop)
    return np.concatenate(copies)
