"""Where to draw the nodes."""

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.model.network import Network
from scap_cli.model.tree import shortest_path_tree


def layout(network: Network, origin: int) -> Floats:
    """The network's own coordinates, or else rings by hops around the origin."""
    if network.position is not None and np.ptp(network.position, axis=0).all():
        return network.position
    tree, order = shortest_path_tree(network, origin)
    _, _, preorder, start, stop = tree.arrays
    leaves_before = np.append(0, np.cumsum(np.isin(preorder, tree.leaves)))
    angle = np.pi * (leaves_before[start] + leaves_before[stop]) / len(tree.leaves)
    points = np.empty((len(tree), 2))
    points[order] = (tree.depth * np.array([np.sin(angle), np.cos(angle)])).T
    return points
