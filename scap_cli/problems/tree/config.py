"""The config keys of ``problem: tree``."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from scap_cli import limits
from scap_cli.amounts import resolve_amount
from scap_cli.files.sources import Sources
from scap_cli.network.reading import NetworkFile
from scap_cli.network.specs import Qary, build_tree, node_count
from scap_cli.problems.problem import ProblemConfig
from scap_cli.settings import Amount, TableFile
from scap_cli.workload.specs import DemandSpec, demand_size


class TreeConfig(ProblemConfig):
    topology: Annotated[Qary | NetworkFile, Field(discriminator="kind")]
    demand: DemandSpec
    budget: Amount
    nodes: TableFile | None = None


def validate(config: TreeConfig, algorithms: Sequence[str], sources: Sources) -> float:
    nodes = node_count(config.topology, sources)
    tree = build_tree(config.topology, sources)
    everywhere = getattr(config.demand, "at", None) == "all" or config.nodes is not None
    clients = nodes if everywhere else len(tree.leaves)
    objects, pairs, memory = demand_size(config.demand, clients, sources)
    resolve_amount(config.budget, objects, False, "budget")
    memory += 100 * objects + 2000 * nodes
    limits.MEMORY.check(memory, key="demand")
    if {"ilp", "lp-big-m"} & set(algorithms):
        variables = pairs * (float(tree.depth[tree.leaves].mean()) + 2)
        limits.MODEL.check(variables, key="algorithms")
        memory += 4000 * variables
    return memory
