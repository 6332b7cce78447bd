"""Where to draw the nodes."""

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.model.network import Network
from scap_cli.model.tree import shortest_path_tree

_MOST_NODES_BY_DISTANCE = 200


def layout(network: Network, origin: int) -> Floats:
    """The network's own coordinates, or else rings by hops around the origin.

    Rings hide the links that close cycles, so a small network with cycles is laid out by its
    distances (Kamada and Kawai 1989).
    """
    if network.position is not None and np.ptp(network.position, axis=0).all():
        return network.position
    nodes = len(network.names)
    if len(network.length) < nodes or nodes > _MOST_NODES_BY_DISTANCE:
        return _in_rings(network, origin)
    return _by_distance(network)


def _in_rings(network: Network, origin: int) -> Floats:
    tree, order = shortest_path_tree(network, origin)
    _, _, preorder, start, stop = tree.arrays
    leaves_before = np.append(0, np.cumsum(np.isin(preorder, tree.leaves)))
    angle = np.pi * (leaves_before[start] + leaves_before[stop]) / len(tree.leaves)
    points = np.empty((len(tree), 2))
    points[order] = (tree.depth * np.array([np.sin(angle), np.cos(angle)])).T
    return points


def _by_distance(network: Network) -> Floats:
    import networkx as nx

    # A root of the length keeps short links visible beside long ones.
    lengths = np.sqrt(network.length + (network.length.mean() or 1) / 10)
    graph: nx.Graph[int] = nx.empty_graph(len(network.names))
    graph.add_weighted_edges_from(
        zip(network.source.tolist(), network.target.tolist(), lengths, strict=True)
    )
    found = nx.kamada_kawai_layout(graph)
    return np.array([found[node] for node in range(len(network.names))])
