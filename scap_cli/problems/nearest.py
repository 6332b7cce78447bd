"""The judge of nearest-copy routing, for replication and the mesh."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.compiled import allocating_kernel
from scap_cli.base.draws import Draws
from scap_cli.model.demand import DemandArrays, column
from scap_cli.model.distances import DistanceTable
from scap_cli.model.solution import Cell, offload_of
from scap_cli.model.workload import Workload


class Holdout(NamedTuple):
    """The later part of a log, with the distances and origins that scoring it needs."""

    reach: DistanceTable
    workload: Workload
    origin: Ints


def build_holdout(
    later: Workload,
    reach: DistanceTable,
    origin: Ints,
    named: int | None,
    candidates: Ints,
    draws: Draws,
) -> Holdout:
    """``origin`` is that of the objects seen earlier. New ones have one only by their host."""
    further = np.full(len(later.names) - len(origin), named)
    if named is None:
        further = draws.stream("later origins").choice(candidates, len(further))
    if later.origin is not None:
        further = np.where(later.origin[len(origin) :] < 0, further, later.origin[len(origin) :])
    origin = np.append(origin, further)
    servers = np.union1d(reach.servers, origin)
    return Holdout(DistanceTable(reach.network, servers, later.clients), later, origin)


class Service(NamedTuple):
    distance: float  # the mean
    origin_share: float


def serve_nearest(
    reach: DistanceTable, workload: Workload, origin: Ints, nodes: Ints, objects: Ints
) -> Service:
    """Send each request to its nearest copy. The copies are ordered by object.

    A request reaches its origin unless a copy is nearer.
    """
    demand = workload.demand
    cost, at_origin = _serve(
        reach.table, reach.column, demand.arrays, reach.row[origin], reach.row[nodes], objects
    )
    passing = passing_to_origins(reach, workload, origin)
    distance, origin_share = (float(each.sum() / demand.total) for each in (cost, at_origin))
    return Service(distance + passing.distance, origin_share + passing.origin_share)


def passing_service(workload: Workload, distance: Callable[[Ints, Ints], Floats]) -> Service:
    """What the requests that pass add to the means. ``distance`` is by their nodes and objects."""
    if workload.passing is None:
        return Service(0.0, 0.0)
    (nodes, objects, rates), total = workload.passing.demand.triples(), workload.demand.total
    return Service(
        float((rates * distance(nodes, objects)).sum() / total), float(rates.sum() / total)
    )


def passing_to_origins(reach: DistanceTable, workload: Workload, origin: Ints) -> Service:
    return passing_service(
        workload,
        lambda nodes, objects: reach.table[reach.row[origin[objects]], reach.column[nodes]],
    )


def offload_columns(
    service: Service, holdout: Holdout | None, nodes: Ints, objects: Ints
) -> dict[str, Cell]:
    return service_columns(service, serve_nearest(*holdout, nodes, objects) if holdout else None)


def service_columns(service: Service, later: Service | None) -> dict[str, Cell]:
    columns: dict[str, Cell] = {"offload": offload_of(service.origin_share)}
    if later:
        columns["holdout_distance"] = later.distance
        columns["holdout_offload"] = offload_of(later.origin_share)
    return columns


@allocating_kernel
def _serve(
    table: Floats,
    client_column: Ints,
    demand: DemandArrays,
    origins: Ints,
    servers: Ints,
    objects: Ints,
) -> tuple[Floats, Floats]:
    """By object, the sum of rate x distance and the rate that reaches the origin.

    ``origins`` and ``servers`` are rows of the distance ``table``.
    """
    cost, at_origin, last_copy = np.zeros(len(origins)), np.zeros(len(origins)), 0
    for item in range(len(origins)):
        first_copy = last_copy
        while last_copy < len(objects) and objects[last_copy] == item:
            last_copy += 1
        first_node, first_rate, count, factor = column(demand, item)
        clients = client_column[demand.nodes[first_node : first_node + count]]
        nearest = np.full(count, np.inf)
        for server in servers[first_copy:last_copy]:
            for entry in range(count):
                nearest[entry] = min(nearest[entry], table[server, clients[entry]])
        for entry in range(count):
            rate = demand.rates[first_rate + entry] * factor
            origin_distance = table[origins[item], clients[entry]]
            cost[item] += rate * min(nearest[entry], origin_distance)
            if nearest[entry] >= origin_distance:
                at_origin[item] += rate
    return cost, at_origin
