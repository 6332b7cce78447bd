"""The storage and the copies that suit a forecast. A copy is object x nodes + node."""

from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Floats, Ints, distinct
from scap_cli.base.names import Numbered
from scap_cli.forecast.demand import DemandModel, Forecast, useful_share
from scap_cli.model.constraints import StorageConstraints
from scap_cli.model.demand import Demand
from scap_cli.model.workload import Workload
from scap_cli.planning.brief import Brief
from scap_cli.problems.on_path import task_by_origin
from scap_cli.problems.storage import Storage
from scap_cli.problems.tree.general import tree_task
from scap_cli.problems.tree.greedy import Greedy
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.problems.tree.sized import near_optimum
from scap_cli.simulation.scenario import Scenario
from scap_cli.solvers.placement.greedy import greedy_copies
from scap_cli.solvers.placement.nearest import for_offload, nearest_task
from scap_cli.solvers.placement.solver import PLACEMENT_ONLY, place
from scap_cli.solvers.placement.task import Pairs, Task

# A forecast errs by more than further steps would gain.
_EFFORT = PLACEMENT_ONLY._replace(steps=50)


class _SeenDemand:
    """The known requests themselves, in the form of a ``Forecast``."""

    def __init__(self, known: Scenario, per_byte: bool, useful: Floats) -> None:
        requests, origins = known.history.requests, len(known.network.origins)
        weight = (1 if known.weight is None else known.weight) * useful[requests.objects]
        self.size, self.request_rate = (
            known.size,
            np.bincount(requests.objects, weight, len(useful)),
        )
        weight = weight * requests.sent if per_byte else weight
        self.rate = np.bincount(requests.objects, weight, len(useful))
        clients = known.network.origin_of(requests.objects) * known.node_count + requests.nodes
        self._items, objects = distinct(requests.objects)
        shape = origins * known.node_count, len(self._items)
        self._demand = Demand.sparse(shape, clients, objects, weight / (weight.sum() or 1))

    def demand(self, storage: float) -> tuple[Ints, Demand]:
        return self._items, self._demand


class ContentSolver:
    """Solves for the forecast that follows the ``known`` requests, or without a model for those."""

    def __init__(self, known: Scenario, brief: Brief, model: DemandModel | None) -> None:
        self._brief, self._share, self._nodes = brief, known.storage_share, len(brief.tree)
        self._network, trees = known.network, [(brief.solver_tree, np.arange(self._nodes))]
        self._has_one_origin = len(known.network.origins) == 1
        if not self._has_one_origin:
            found = map(known.network.tree_to, known.network.origins.tolist())
            trees = [(brief.as_solved(tree), node_of) for tree, node_of in found]
        self._is_a_tree = self._has_one_origin and not brief.nearest
        useful = useful_share(known.history, known.freshness, brief.caches.lifetime, brief.per_byte)
        self.forecast = (
            Forecast(trees, known.network.origin_row, known.history, model, brief.per_byte, useful)
            if model
            else _SeenDemand(known, brief.per_byte, useful)
        )

    def best_split(self, budget: float, limits: StorageConstraints) -> Floats:
        """The storage that the best copies take at each node.

        On a tree under a budget alone that is the optimum for the forecast, to within one copy.
        Anything else goes to the general solver. Whoever chose the budget has weighed its price.
        """
        _, workload = self._workload(budget)
        if not len(workload.demand.rates):
            return np.zeros(self._nodes)
        if self._is_a_tree and not limits.chooses_sites:
            copies = near_optimum(self._instance(workload, budget), workload.sizes)
            load = np.floor(workload.loads(*copies) / self._share)
            if np.all(load <= limits.capacity):
                return load
        task = self._task(workload, replace(limits, budget=np.floor(budget), storage_price=0.0))
        return limits.storage(place(task, self._brief.step_deadline, _EFFORT)[0].load)

    def filling(self, capacity: Floats) -> Ints:
        """Greedy's copies for these capacities, the best for their size first."""
        items, workload = self._workload(budget := float(capacity.sum()))
        if not len(workload.demand.rates):
            return items[:0]
        if self._is_a_tree:
            instance = self._instance(workload, budget)
            found = Greedy(instance, True, np.floor(capacity * self._share)).at(np.inf)
            nodes, objects = found.nodes, found.objects
        else:
            task = self._task(workload, StorageConstraints(np.floor(capacity)))
            distance, free = task.pairs.origin_distance.copy(), task.capacity
            nodes, objects = greedy_copies(task, distance, free, np.inf, np.zeros(len(free)))
        return np.asarray(items[objects] * self._nodes + nodes)

    def best_filling(self, capacity: Floats) -> Ints:
        """The general solver's copies. Under nearest routing they beat Greedy's by about 1%."""
        if self._is_a_tree:
            return self.filling(capacity)
        items, workload = self._workload(float(capacity.sum()))
        if not len(workload.demand.rates):
            return items[:0]
        task = self._task(workload, StorageConstraints(np.floor(capacity)))
        nodes, objects = place(task, self._brief.step_deadline, _EFFORT)[0].copies
        return np.asarray(items[objects] * self._nodes + nodes)

    def _workload(self, budget: float) -> tuple[Ints, Workload]:
        """The objects that this much storage might hold, and their demand."""
        items, demand = self.forecast.demand(np.floor(budget * self._share))
        return items, Workload(demand, Numbered(len(items)), self.forecast.size[items])

    def _instance(self, workload: Workload, budget: float) -> TreeInstance:
        unlimited = np.append(0, np.full(self._nodes - 1, np.inf))
        storage = Storage(unlimited, np.floor(budget * self._share), given=np.zeros(self._nodes))
        return TreeInstance(self._brief.solver_tree, workload, storage)

    def _task(self, workload: Workload, constraints: StorageConstraints) -> Task:
        """In a sample each object takes the storage of all that it stands for."""
        brief, every = self._brief, np.arange(workload.demand.node_count)
        size, pairs = np.ceil(workload.sizes / self._share), Pairs.of(workload.demand, every, 1.0)
        if self._is_a_tree:
            return tree_task(brief.solver_tree, pairs, size, constraints)
        if not self._has_one_origin:
            distances = brief.distances if brief.nearest else None
            return task_by_origin(
                self._network, pairs, size, constraints, distances, brief.offloading
            )
        origin = np.zeros(len(size), np.int64)
        task = nearest_task(pairs, brief.distances.T, every, origin, size, constraints)
        return for_offload(task) if brief.offloading else task
