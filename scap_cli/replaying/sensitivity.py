"""By node, what more storage would add to a design, and what half of it would lose."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.compiled import on_threads
from scap_cli.forecast.demand import SCORED_SHARE
from scap_cli.planning.brief import Brief
from scap_cli.planning.strategies import StrategyName
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.loads import requests_by_node
from scap_cli.simulation.metrics import Metrics, statistics
from scap_cli.simulation.simulate import simulate

# More storage is tried at this many of the nodes that pass on most requests, and less at this many
# of those that serve fewest for their size.
_MOST_NODES = 50
# Where a design has no storage at all, a node is given this share of the catalogue.
_SHARE_OF_CATALOGUE = 0.01


class Sensitivity(NamedTuple):
    """By node, the change in the metrics with ``step`` more there, and with half as much."""

    step: float
    more: dict[int, Metrics]
    half: dict[int, Metrics]


def sensitivity(design: Design, brief: Brief, flows: Flows) -> Sensitivity:
    """Each change is one simulation, on a sample of the objects if the log is long.

    The step is the mean storage of the nodes that have any. Placed contents, refilled or not, are
    taken as fixed ones that are chosen anew from the warm-up, or else from the log's earlier part.
    """
    scenario, capacity = replace(flows.scenario.sampled, slot=None), design.capacity
    if not (design.caches or scenario.warmup):
        scenario = replace(scenario, warmup=int((1 - SCORED_SHARE) * len(scenario)))
    name = StrategyName("cache" if design.caches else "fixed")
    strategy = name.build(scenario.before(scenario.warmup), replace(brief, is_trial=True))
    stocked = np.count_nonzero(capacity)
    step = capacity.sum() / stocked if stocked else _SHARE_OF_CATALOGUE * flows.scenario.size.sum()
    step, (served, passed) = float(np.ceil(step)), requests_by_node(flows)
    busy = np.argsort(-passed, kind="stable")[: min(_MOST_NODES, np.count_nonzero(passed))]
    use = np.where(capacity, served / np.maximum(capacity, 1), np.inf)
    quiet = np.argsort(use, kind="stable")[: min(_MOST_NODES, stocked)]

    def metrics(change: tuple[int, float]) -> Floats:
        changed = capacity + change[1] * (np.arange(len(capacity)) == change[0])
        return np.array(statistics(simulate(strategy.design(changed), scenario)))

    base = metrics((0, 0))

    def effects(changes: dict[int, float]) -> dict[int, Metrics]:
        found = on_threads(metrics, list(changes.items()))
        return {node: Metrics.of(each - base) for node, each in zip(changes, found, strict=True)}

    more = effects(dict.fromkeys(busy.tolist(), step))
    return Sensitivity(step, more, effects({n: -np.ceil(capacity[n] / 2) for n in quiet.tolist()}))
