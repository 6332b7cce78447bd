"""What a strategy is told beside the requests: the network, the limits and the rules."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scap_cli.base.amounts import DAY, duration_seconds, split_amount, window_seconds
from scap_cli.base.arrays import Floats
from scap_cli.base.clock import Deadline
from scap_cli.caching.spec import Simulate, default_rules
from scap_cli.model.constraints import StorageConstraints
from scap_cli.model.tree import Tree
from scap_cli.problems.designs import Scenarios
from scap_cli.problems.mesh.instance import MeshInstance
from scap_cli.problems.mode_keys import DEFAULT_FILL, DEFAULT_PERIOD, ModeKeys
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.simulation.design import Window
from scap_cli.simulation.metrics import Measure, Metrics

# Without --horizon or a holdout, a forecast covers this share of the requests that it is made from.
_DEFAULT_HORIZON = 1 / 3
# Of the time that is left, one search or solve may take this share.
_STEP_SHARE = 0.25
# Rows keep twelve digits, so a value that equals its target can be off by this share.
ROW_ROUNDING = 1e-11


@dataclass(frozen=True, eq=False)
class Brief:
    """Nodes have the numbers of ``tree``, and amounts are in the scenarios' unit of storage.

    ``distances`` is by (client, server) if requests go to the nearest copy, and else empty.
    ``horizon`` is the requests that a design is for, as a share of those that are known.
    A refill may move ``fill`` and this ``fill_share`` of the storage.
    """

    keys: ModeKeys
    tree: Tree
    distances: Floats
    limits: StorageConstraints
    horizon: float
    fill: float
    fill_share: float
    caches: Simulate
    largest_stored: float
    is_trial: bool = False  # whether the design is only for a backtest
    deadline: Deadline = Deadline(None)  # noqa: RUF009

    @classmethod
    def of(cls, keys: ModeKeys, scenarios: Scenarios) -> "Brief":
        instance, known = scenarios.instance, scenarios.known
        (tree, node_of), workload = instance.hierarchy, instance.workload
        limits, distances = instance.storage.in_units(known.unit), np.zeros((0, 0))
        if scenarios.nearest:
            distances = known.network.network.distances(np.arange(len(tree)))
        holdout = getattr(keys.demand, "holdout", None)
        horizon = holdout / (1 - holdout) if holdout else _DEFAULT_HORIZON
        if keys.horizon:
            horizon = duration_seconds(keys.horizon) / float(np.ptp(workload.time_span))

        def amount(written: float | str, key: str) -> float:
            return float(known.unit.limit(workload.amount(written, key)))

        fill = DEFAULT_FILL if keys.fill is None else keys.fill
        number, unit = split_amount(str(fill))
        caches = keys.simulate or default_rules(scenarios.nearest)
        largest = caches.max_size
        capacity = limits.capacity[node_of]
        if len(known.network.origins) == 1:  # a cache there would serve nobody
            capacity[0] = 0
        return cls(
            keys,
            tree,
            distances,
            replace(limits, capacity=capacity),
            horizon,
            0 if unit == "%" else amount(fill, "fill"),
            float(number) / 100 if unit == "%" else 0,
            caches,
            np.inf if largest is None else amount(largest, "simulate.max_size"),
        )

    def limits_with(self, max_sites: int | None) -> StorageConstraints:
        return self.limits if max_sites is None else replace(self.limits, max_sites=max_sites)

    @property
    def step_deadline(self) -> Deadline:
        return self.deadline.part(_STEP_SHARE)

    @property
    def nearest(self) -> bool:
        return len(self.distances) > 0

    @property
    def per_byte(self) -> bool:
        """Whether contents and sizes are chosen for the bytes."""
        return (self.keys.contents_per or self.keys.cost_per) == "byte"

    @property
    def offloading(self) -> bool:
        return self.keys.objective == "offload"

    @property
    def period(self) -> float:
        return duration_seconds(self.keys.period or DEFAULT_PERIOD)

    @property
    def window(self) -> Window:
        """It may reach into the next period, or if that is longer than a day into the next day."""
        if self.keys.fill_window is None:
            return Window()
        start, end = window_seconds(self.keys.fill_window)
        cycle = self.period if max(start, end) > DAY else min(self.period, DAY)
        return Window(start, end - start + cycle * (end < start))

    @cached_property
    def solver_tree(self) -> Tree:
        return self.as_solved(self.tree)

    def as_solved(self, tree: Tree) -> Tree:
        """If only the origin's load counts, only the origin's links have a length."""
        return replace(tree, length=(tree.parent == 0) * 1.0) if self.offloading else tree


class Target(NamedTuple):
    """The most that a measure may come to."""

    measure: Measure
    most: float

    def met_by(self, metrics: Metrics) -> bool:
        return metrics[self.measure] <= self.most + ROW_ROUNDING * max(1, self.most)


def targets_of(keys: ModeKeys) -> list[Target]:
    distance, offload = keys.target_distance, keys.target_offload
    targets = [] if distance is None else [Target(Measure.DISTANCE, distance)]
    if offload is not None:
        targets.append(Target(Measure.of_offload(keys.cost_per == "byte"), 1 - offload))
    return targets


def minimised(keys: ModeKeys) -> Measure:
    """The measure of traffic that a plan lowers, or with prices pays for."""
    offload = Measure.of_offload(keys.cost_per == "byte")
    return offload if keys.objective == "offload" else Measure.DISTANCE


def why_no_forecast(instance: TreeInstance | MeshInstance) -> str | None:
    """The reason, if this instance cannot be planned on a forecast."""
    if not instance.workload.length:
        return "the demand has no order, since it holds counts or times that cannot be read"
    if isinstance(instance, TreeInstance):
        return "there are load limits or peering" if instance.routed else None
    if instance.originals != "free" or instance.scenario:
        return "a mesh needs 'originals: free' and no 'operation' for it"
    return None
