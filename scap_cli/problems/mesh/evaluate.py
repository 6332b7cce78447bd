"""The mean distance under a placement, and equation (8) for the operation of its capacities."""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.caching.routes import CacheNetwork
from scap_cli.model.solution import (
    Cell,
    Evaluation,
    InfeasibleError,
    Solution,
    copies_by_object,
    require,
)
from scap_cli.problems.caches import with_caches
from scap_cli.problems.mesh.instance import MeshInstance, Operated
from scap_cli.problems.mesh.operation import MB, Arrivals, Period, operate
from scap_cli.problems.nearest import Service, offload_columns, serve_nearest, service_columns
from scap_cli.problems.on_path import serve_on_path
from scap_cli.problems.split import split_in_proportion
from scap_cli.problems.storage import judge_storage, priced

OPERATION_COLUMNS = (
    "delivery_cost",
    "backlog_cost",
    "replication_cost",
    "operation_cost",
    "local_hit_ratio",
)


def evaluate(instance: MeshInstance, solution: Solution) -> Evaluation:
    names, workload, origin = instance.node_names, instance.workload, instance.origin
    nodes, objects = copies_by_object(solution, len(names), len(origin))
    if instance.originals == "pinned":
        require(
            np.count_nonzero(origin[objects] == nodes) == len(origin),
            "an original is missing",
            lambda: "List each object at its node in instance.origin too.",
        )
    load = workload.loads(nodes, objects)
    storage = judge_storage(instance.storage, workload, load, solution.capacity)
    fitting = workload.unit.count(instance.reserved) <= workload.unit.limit(storage)
    require(fitting.all(), "a node has no room for its originals")
    service, columns = _served(instance, nodes, objects)
    traffic = service.origin_share if instance.storage.offloading else service.distance
    cost, parts = priced(instance.storage, storage, traffic, service.distance)
    tables = {}
    if scenario := instance.scenario:
        replan = solution.replan if isinstance(solution, Operated) else None
        periods = operate(
            scenario, operating_capacity(instance, scenario, solution, storage), replan
        )
        totals = [Totals.of(scenario, period) for period in periods]
        rows = [{"period": period} | own.columns() for period, own in enumerate(totals)]
        tables["periods"] = {key: [row[key] for row in rows] for key in rows[0]}
        parts |= Totals(*np.sum(totals, axis=0)).columns()
    allocation = dict(zip(names, storage.tolist(), strict=True))
    found = Evaluation(cost, load.sum(), allocation, columns | parts, tables)
    _, later, later_origin = instance.holdout or (None, None, None)
    for_caches, offloading = storage - instance.reserved, instance.storage.offloading
    return with_caches(
        found, instance.caching, for_caches, workload, later, later_origin, offloading
    )


def _served(instance: MeshInstance, nodes: Ints, objects: Ints) -> tuple[Service, dict[str, Cell]]:
    workload, holdout = instance.workload, instance.holdout
    if instance.nearest:
        service = serve_nearest(instance.reach, workload, instance.origin, nodes, objects)
        return service, offload_columns(service, holdout, nodes, objects)
    service, later = serve_on_path(instance.paths, workload, nodes, objects), None
    if holdout:
        paths = CacheNetwork(instance.reach.network, holdout.origin, holdout.workload.clients)
        later = serve_on_path(paths, holdout.workload, nodes, objects)
    return service, service_columns(service, later)


def operating_capacity(
    instance: MeshInstance, scenario: Arrivals, solution: Solution, storage: Floats
) -> Floats:
    """The budget's bytes, in proportion to the allocation, with room for each node's originals."""
    originals = np.bincount(scenario.origin, scenario.size, len(storage)).astype(float)
    free = originals if instance.originals == "free" else np.zeros(len(storage))
    unlimited = instance.storage.budget == np.inf or np.array_equal(storage, instance.storage.given)
    total = np.round((storage.sum() if unlimited else instance.storage.budget) * instance.slot)
    if total + free.sum() < originals.sum():
        raise InfeasibleError("the budget's bytes do not hold the originals")
    shares = solution.shares if isinstance(solution, Operated) else None
    weight = storage if shares is None else shares
    return np.asarray(free + split_in_proportion(total, weight, 1, least=originals - free))


class Totals(NamedTuple):
    """The three costs of equation (8) and the bytes delivered, in one period or in several."""

    delivery_cost: float
    backlog_cost: float
    replication_cost: float
    local_bytes: float
    delivered_bytes: float

    @classmethod
    def of(cls, scenario: Arrivals, period: Period) -> "Totals":
        node, item = scenario.node[period.active], scenario.item[period.active]
        return cls(
            float((period.flow * scenario.distance[node] / scenario.size[item, None]).sum()),
            scenario.spec.backlog_penalty * period.backlog / MB,
            period.copied / MB,
            float(period.flow[np.arange(len(node)), node].sum()),
            float(period.flow.sum()),
        )

    def columns(self) -> dict[str, Cell]:
        costs = self.delivery_cost, self.backlog_cost, self.replication_cost
        hit_ratio = self.local_bytes / self.delivered_bytes if self.delivered_bytes else None
        return dict(zip(OPERATION_COLUMNS, (*costs, sum(costs), hit_ratio), strict=True))
