"""Several origins: a request goes towards that of its own object.

For the solver a client is then a pair of an origin and a node, with the number origin x nodes +
node.
"""

import numpy as np

from scap_cli.base.arrays import Floats, Ints, among
from scap_cli.caching.routes import CacheNetwork
from scap_cli.model.constraints import StorageConstraints
from scap_cli.model.workload import Workload
from scap_cli.problems.nearest import Service, passing_service
from scap_cli.solvers.placement.task import Pairs, SiteRoutes, Task


def task_by_origin(
    network: CacheNetwork,
    pairs: Pairs,
    size: Floats,
    constraints: StorageConstraints,
    distances: Floats | None,
    offloading: bool,
) -> Task:
    """The sites of a client are those on its way, or with ``distances`` all nearer than its origin.

    Those are by (client's node, site). If ``offloading``, a request costs 1 at its origin and 0 at
    any copy.
    """
    paths, count = [network.paths_to(each) for each in network.origins.tolist()], len(network.rank)
    next_node = np.concatenate([each.next_node for each in paths])
    to_origin = np.concatenate([each.distance for each in paths])
    asking = np.flatnonzero(np.bincount(pairs.client, minlength=len(to_origin)))
    if distances is None:
        client, site = _on_the_way(next_node, asking, count)
        distance = to_origin[client] - to_origin[client - client % count + site]
    else:
        row, site = np.nonzero(distances[asking % count] < to_origin[asking, None])
        client, distance = asking[row], distances[asking[row] % count, site]
    routes = SiteRoutes.of(client, site, distance, len(to_origin))
    if offloading:
        routes, to_origin = routes._replace(distance=0 * distance), np.ones(len(to_origin))
    return Task.of(
        pairs._replace(origin_distance=to_origin[pairs.client]), routes, size, constraints
    )


def _on_the_way(next_node: Ints, clients: Ints, count: int) -> tuple[Ints, Ints]:
    """Each client with each node from its own up to its origin, but for that."""
    found, node = [np.zeros((2, 0), np.int64)], clients % count
    while len(clients):
        following = next_node[clients - clients % count + node]
        found.append(np.array([clients, node])[:, following >= 0])
        clients, node = clients[following >= 0], following[following >= 0]
    client, site = np.hstack(found)
    return client, site


def serve_on_path(network: CacheNetwork, workload: Workload, nodes: Ints, objects: Ints) -> Service:
    """Walk each request towards its origin, up to the first copy. Those are ordered by object."""
    client, item, rate = workload.demand.triples()
    paths = [network.paths_to(each) for each in network.origins.tolist()]
    next_node, count = np.array([each.next_node for each in paths]), len(network.rank)
    copies, origin = objects * count + nodes, network.origin_of(item)
    server, going = client.astype(np.int64), np.arange(len(rate))
    while len(going):
        following = next_node[origin[going], server[going]]
        goes_on = (following >= 0) & ~among(item[going] * np.int64(count) + server[going], copies)
        going = going[goes_on]
        server[going] = following[goes_on]
    travelled = network.origin_distance(client, item) - network.origin_distance(server, item)
    passing, total = passing_service(workload, network.origin_distance), workload.demand.total
    return Service(
        float((rate * travelled).sum() / total) + passing.distance,
        float(rate[next_node[origin, server] < 0].sum() / total) + passing.origin_share,
    )
