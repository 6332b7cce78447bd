"""One instance of the tree problem."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from scap_cli.amounts import resolve_amount
from scap_cli.draws import Draws
from scap_cli.files.sources import Sources
from scap_cli.network.nodes import node_values
from scap_cli.network.specs import build_tree
from scap_cli.network.tree import Tree
from scap_cli.problems.tree.config import TreeConfig
from scap_cli.workload.demand import Demand
from scap_cli.workload.specs import build_demand


@dataclass(frozen=True, eq=False)
class TreeInstance:
    """``budget`` is the paper's S, and a rate in ``demand`` its lambda_j p_j(k)."""

    tree: Tree
    demand: Demand
    budget: float
    object_names: Sequence[str]

    @property
    def node_names(self) -> Sequence[str]:
        return self.tree.names

    @property
    def unit(self) -> str:
        return self.tree.unit

    @property
    def storage_unit(self) -> str:
        return "objects"


def build(config: TreeConfig, sources: Sources, draws: Draws) -> TreeInstance:
    tree = build_tree(config.topology, sources)
    clients = np.arange(1, len(tree)) if getattr(config.demand, "at", "") == "all" else tree.leaves
    rates = node_values(config.nodes, "rate", tree.names, sources)
    demand, objects = build_demand(config.demand, tree.names, clients, rates, sources, draws)
    return resize(TreeInstance(tree, demand, 0, objects), config)


def resize(instance: TreeInstance, config: TreeConfig) -> TreeInstance:
    budget = resolve_amount(config.budget, len(instance.object_names), False, "budget")
    return replace(instance, budget=budget)
