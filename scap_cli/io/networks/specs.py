"""The forms of the config key ``topology``."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from scap_cli.base import limits
from scap_cli.base.draws import Draws
from scap_cli.base.settings import Settings, Several
from scap_cli.errors import InputError, quote, warn
from scap_cli.io.networks.generators import AsLike, Complete, Generated, Random, Tiers, Waxman
from scap_cli.io.networks.origins import read_origins
from scap_cli.io.networks.reading import Catalog, NetworkFile, read_network
from scap_cli.io.sources import Sources
from scap_cli.model.network import Network
from scap_cli.model.tree import Tree, qary_size, qary_tree, shortest_path_tree


class Qary(Settings):
    """A complete tree with the origin one hop above its root."""

    kind: Literal["qary"]
    arity: Several
    levels: Several


KINDS = (Qary, NetworkFile, Catalog, Waxman, Random, Tiers, AsLike, Complete)
AnyTopology = Qary | NetworkFile | Catalog | Waxman | Random | Tiers | AsLike | Complete
Topology = Annotated[AnyTopology, Field(discriminator="kind")]


def node_count(spec: AnyTopology, sources: Sources) -> int:
    """The size of the network, checked against the limits before anything is generated."""
    count: float
    if isinstance(spec, Qary):
        count = qary_size(spec.arity, spec.levels) + 1
    elif isinstance(spec, Generated):
        count = spec.nodes
    else:
        network = read_network(spec, sources)
        count = len(network.names)
        read_origins(spec.origin, network.names)
    limits.NODES.check(count, key="topology")
    if isinstance(spec, Generated):
        limits.MEMORY.check(spec.memory(), key="topology")
        name = spec.origin or "0"
        if not (
            name.isdecimal() and len(name) < 9 and name == str(int(name)) and int(name) < count
        ):
            raise InputError(
                f"{quote(name)} is not in the network. Use 0 to {count - 1}.", key="topology.origin"
            )
    return int(count)


def build_network(spec: AnyTopology, sources: Sources, draws: Draws) -> Network:
    if isinstance(spec, Qary):
        tree = qary_tree(spec.arity, spec.levels)
        return Network(tree.names, tree.parent[1:], np.arange(1, len(tree)), tree.length[1:])
    if isinstance(spec, Generated):
        return spec.generate(draws.stream("topology"))
    return read_network(spec, sources)


def named_origin(spec: AnyTopology, network: Network) -> int | None:
    """That of the objects which have none of their own."""
    if isinstance(spec, Qary):
        return 0
    return None if spec.origin is None else read_origins(spec.origin, network.names).main


def draw_origin(spec: AnyTopology, network: Network, draws: Draws) -> int:
    """The one origin: as named, or in a generated network a random node."""
    if (origin := named_origin(spec, network)) is not None:
        return origin
    if not isinstance(spec, Generated):
        raise InputError("the origin is missing. Add 'origin' and name a node.", key="topology")
    return int(draws.stream("origin").integers(spec.nodes))


def build_tree(spec: AnyTopology, sources: Sources, draws: Draws) -> Tree:
    if isinstance(spec, Qary):
        return qary_tree(spec.arity, spec.levels)
    network = build_network(spec, sources, draws)
    origin = draw_origin(spec, network, draws)
    if isinstance(spec, Generated):
        return shortest_path_tree(network, origin)[0]
    return sources.read(_tree_of_file, network, origin)


def _tree_of_file(network: Network, origin: int) -> Tree:
    tree, _ = shortest_path_tree(network, origin)
    if unused := len(network.length) - len(tree) + 1:
        warn(f"the network has cycles; its shortest-path tree leaves out {unused} of its links.")
    return tree
