"""The task of nearest-copy routing."""

from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.model.constraints import StorageConstraints
from scap_cli.solvers.placement.task import Pairs, SiteRoutes, Task


def nearest_task(
    pairs: Pairs,
    distance: Floats,
    site_rows: Ints,
    origin_rows: Ints,
    size: Floats,
    constraints: StorageConstraints,
) -> Task:
    """Every site can serve every client that it is nearer to than some origin.

    ``distance`` is by (server, client), and the next two arrays give the server of each site and of
    each object's origin.
    """
    pairs = pairs._replace(origin_distance=distance[origin_rows[pairs.objects()], pairs.client])
    furthest = distance[np.unique(origin_rows)].max(axis=0, initial=0)
    to_sites = distance[site_rows].T
    site = np.argsort(to_sites, axis=1, kind="stable")
    to_sites = np.take_along_axis(to_sites, site, axis=1)
    is_nearer = to_sites < furthest[:, None]
    starts = np.append(0, np.cumsum(is_nearer.sum(axis=1)))
    routes = SiteRoutes(starts, site[is_nearer].astype(np.int32), to_sites[is_nearer].astype(float))
    return Task.of(pairs, routes, size, constraints)


def for_offload(task: Task) -> Task:
    """The task in which a request costs 1 at the one origin, and 0 at any nearer copy."""
    pairs = task.pairs._replace(origin_distance=np.ones(len(task.pairs.rate)))
    return replace(
        task, pairs=pairs, routes=task.routes._replace(distance=0 * task.routes.distance)
    )
