"""The forms of the config key ``topology``."""

from typing import Literal

from scap_cli import limits
from scap_cli.errors import InputError, warn
from scap_cli.files.sources import Sources
from scap_cli.network.graph import Network
from scap_cli.network.reading import NetworkFile, read_network
from scap_cli.network.tree import Tree, qary_size, qary_tree, shortest_path_tree
from scap_cli.settings import Settings, Several


class Qary(Settings):
    """A complete tree with the origin one hop above its root."""

    kind: Literal["qary"]
    arity: Several
    levels: Several


KINDS = (Qary, NetworkFile)


def node_count(spec: Qary | NetworkFile, sources: Sources) -> int:
    """The size of the network, checked against the limit before anything is generated."""
    if isinstance(spec, Qary):
        count = qary_size(spec.arity, spec.levels) + 1
    else:
        count = len(sources.read(read_network, spec).names)
    limits.NODES.check(count, key="topology")
    return int(count)


def build_tree(spec: Qary | NetworkFile, sources: Sources) -> Tree:
    if isinstance(spec, Qary):
        return qary_tree(spec.arity, spec.levels)
    if spec.origin is None:
        raise InputError("a tree needs an origin. Add 'origin' and name a node.", key="topology")
    return sources.read(_spanning_tree, sources.read(read_network, spec), spec.origin)


def _spanning_tree(network: Network, origin: str) -> Tree:
    tree, _ = shortest_path_tree(network, network.find(origin, "topology.origin"))
    if unused := len(network.length) - len(tree) + 1:
        warn(f"the network has cycles; its shortest-path tree leaves out {unused} of its links.")
    return tree
