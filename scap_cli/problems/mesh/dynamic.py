"""The dynamic allocation that Uderman, Neves and Albuquerque propose in their section 2."""

from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Flags
from scap_cli.model.constraints import StorageConstraints
from scap_cli.model.solution import Solution
from scap_cli.problems.mesh.baselines import uniform
from scap_cli.problems.mesh.instance import MeshInstance
from scap_cli.problems.mesh.operation import PeriodEnd
from scap_cli.solvers.placement.greedy import filled
from scap_cli.solvers.placement.nearest import nearest_task
from scap_cli.solvers.placement.task import Copies, Pairs


def dynamic(instance: MeshInstance, time_limit: float | None = None) -> Solution:
    """Start as uniform, and allocate again in each period of the operation."""
    return replace(uniform(instance, time_limit), replan=replan)


def replan(known: PeriodEnd) -> Flags:
    """The static model for the bytes that the requests so far still await.

    It is solved greedily, by saving per byte of storage, so there is no guarantee. No later
    request is seen.
    """
    distance, size, origin = known.distance, known.size, known.origin
    servers = np.arange(len(distance))
    rate = known.awaited / size
    item, client = np.nonzero(rate.T)
    starts = np.searchsorted(item, np.arange(len(size) + 1))
    pairs = Pairs(starts, client.astype(np.int32), rate[client, item], np.zeros(0))
    beside_originals = known.total_storage - size.sum()
    constraints = StorageConstraints(np.full(len(servers), np.inf), beside_originals)
    task = nearest_task(pairs, distance.T, servers, origin, size, constraints)
    placement = np.zeros(rate.shape, bool)
    placement[filled(task, Copies.none(), task.capacity).copies] = True
    placement[origin, np.arange(len(origin))] = True
    return placement
