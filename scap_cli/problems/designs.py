"""A tree or a mesh as the simulator sees it, and the score of a design on the held-out log."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.draws import Draws
from scap_cli.caching.routes import CacheNetwork
from scap_cli.model.network import Network
from scap_cli.model.solution import Evaluation, Solution
from scap_cli.model.trace import Chunk
from scap_cli.model.tree import Tree
from scap_cli.model.units import StorageUnit
from scap_cli.model.workload import Workload
from scap_cli.problems.caches import Caching, cache_seed
from scap_cli.problems.storage import Storage
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.loads import by_hour, traffic_columns
from scap_cli.simulation.metrics import Measure, statistics
from scap_cli.simulation.scenario import RequestSource, Scenario
from scap_cli.simulation.simulate import simulate


class Hierarchy(NamedTuple):
    """The shortest paths to the one origin. ``node_of`` is the instance's number of each node."""

    tree: Tree
    node_of: Ints


class Plannable(Protocol):
    """What the instances of the tree and the mesh have in common."""

    @property
    def workload(self) -> Workload: ...
    @property
    def later(self) -> Workload | None: ...
    @property
    def storage(self) -> Storage: ...
    @property
    def caching(self) -> Caching | None: ...
    @property
    def hierarchy(self) -> Hierarchy: ...


@dataclass(frozen=True, eq=False)
class Renumbered:
    """A source whose nodes get the numbers ``number``."""

    source: RequestSource
    number: Ints

    def replay(self, start: int, stop: int) -> Iterator[Chunk]:
        for chunk in self.source.replay(start, stop):
            yield chunk._replace(nodes=self.number[chunk.nodes])


@dataclass(frozen=True, eq=False)
class Scenarios:
    """An instance's requests, with the nodes numbered as in its hierarchy.

    Under ``nearest`` routing, ties between nodes go by their order in ``network``, as in a mesh.
    """

    instance: Plannable
    network: Network
    draws: Draws
    nearest: bool

    @cached_property
    def known(self) -> Scenario:
        """The requests that a plan may see."""
        (tree, node_of), workload = self.instance.hierarchy, self.instance.workload
        number, unit = (
            np.argsort(node_of),
            StorageUnit.of(workload.size, self.instance.storage.disk),
        )
        rank = np.array([self.network.index[name] for name in tree.names]) if self.nearest else None
        return Scenario(
            CacheNetwork.of_tree(tree, number[workload.clients], self.network, rank),
            Renumbered(workload, number),
            range(workload.length),
            unit.count(workload.sizes),
            unit,
            workload.per_byte,
            cache_seed(self.draws),
            freshness=workload.freshness,
        )

    @cached_property
    def scoring(self) -> Scenario:
        """The whole log. With a holdout, the known requests only warm the caches."""
        known, later = self.known, self.instance.later
        if later is None:
            return known
        return replace(
            known,
            source=Renumbered(later, np.argsort(self.instance.hierarchy.node_of)),
            span=range(later.length),
            size=known.unit.count(later.sizes),
            warmup=len(known),
            freshness=later.freshness,
            sizes_at=_SizesShown(known, later) if later.sizes_are_logged else None,
        )


@dataclass(frozen=True, eq=False)
class _SizesShown:
    """The largest size that the lines before a request show for each object, or 0."""

    known: Scenario
    later: Workload

    @cached_property
    def _lines(self) -> tuple[Ints, Floats]:
        objects, sizes = self.later.logged_sizes(len(self.known))
        return objects, self.known.unit.count(sizes)

    def __call__(self, request: int) -> Floats:
        size = np.pad(self.known.size, (0, len(self.later.names) - len(self.known.size)))
        (objects, sizes), seen = self._lines, slice(max(0, request - len(self.known)))
        np.maximum.at(size, objects[seen], sizes[seen])
        return size


@dataclass(frozen=True, eq=False, kw_only=True)
class Designed(Solution):
    """A solution that also says how its storage is run.

    ``describe`` adds what the planner has to say to an evaluation. It gets the design's flows on
    the held-out log, by the hour, and that log's workload, if there is one.
    """

    design: Design
    scenarios: Scenarios
    describe: Callable[[Evaluation, tuple[Flows, Workload] | None], Evaluation]


OwnInstance = TypeVar("OwnInstance", bound=Plannable)


def with_designs(
    evaluate: Callable[[OwnInstance, Solution], Evaluation],
) -> Callable[[OwnInstance, Solution], Evaluation]:
    """An evaluator that plays the held-out log through a solution's design, if it has one."""

    def judge(instance: OwnInstance, solution: Solution) -> Evaluation:
        if not isinstance(solution, Designed):
            return evaluate(instance, solution)
        # The columns of ``simulate`` must be about this design, and so about its own caches.
        rules, simulates = solution.design.caches, instance.caching
        caching = replace(simulates, spec=rules) if simulates and rules else None
        found = evaluate(replace(instance, caching=caching), solution)  # type: ignore[type-var]
        if instance.later is None:
            return solution.describe(found, None)
        scenario = replace(solution.scenarios, instance=instance).scoring
        flows = simulate(solution.design, scenario, by_hour(scenario))
        metrics, offload = statistics(flows), Measure.of_offload(scenario.per_byte)
        later = {"holdout_distance": metrics.distance, "holdout_offload": metrics.offload(offload)}
        own = traffic_columns(flows) if simulates and not rules else {}
        found = replace(found, columns={**found.columns, **later, **own})
        return solution.describe(found, (flows, instance.later))

    return judge
