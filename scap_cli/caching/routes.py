"""The ways that requests take through a network of caches."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from scap_cli.base import limits
from scap_cli.base.arrays import Array, Floats, Ints
from scap_cli.caching.spec import Simulate
from scap_cli.model.network import Network
from scap_cli.model.tree import Tree, shortest_path_tree

# Up to this many nodes betweenness is exact. Beyond, as many seeded sources stand for all.
_BETWEENNESS_SOURCES = 300
# Centralities that agree to this many decimals are a tie.
_BETWEENNESS_DIGITS = 12
# What the tables of ``Routes`` and the paths behind them take for a destination and a node.
_BYTES_A_PAIR = 60


class Paths(NamedTuple):
    """The shortest paths to one destination, by node."""

    next_node: Ints  # -1 at the destination
    distance: Floats
    hops: Ints


class CacheNetwork:
    """A network with the origins of its objects. It keeps the paths that replays have needed.

    ``origin`` is by object, or one node for all. ``tree`` is the network's shortest-path tree from
    node 0, if that is at hand with the same numbers. ``rank`` orders the nodes wherever they tie,
    and for a hash; by default their numbers do.
    """

    def __init__(
        self,
        network: Network,
        origin: Ints,
        clients: Ints,
        tree: Tree | None = None,
        rank: Ints | None = None,
    ) -> None:
        self.network, self.clients = network, clients
        self.rank = np.arange(len(network.names)) if rank is None else rank
        self.origins: Ints = np.unique(origin)
        several = len(self.origins) > 1
        self.origin_row = np.searchsorted(self.origins, origin if several else origin[:0])
        self._paths = {0: Paths(tree.parent, tree.distance, tree.depth)} if tree else {}

    @classmethod
    def of_tree(
        cls, tree: Tree, clients: Ints, whole: Network | None = None, rank: Ints | None = None
    ) -> "CacheNetwork":
        """In the tree's numbers. ``whole`` is the network that it was taken from, if any."""
        ends = tree.parent[1:], np.arange(1, len(tree))
        network = Network(tree.names, *ends, tree.length[1:])
        if whole is not None:
            number = np.array([network.index[name] for name in whole.names])
            network = Network(tree.names, number[whole.source], number[whole.target], whole.length)
        return cls(network, np.zeros(1, np.int64), clients, tree, rank)

    def paths_to(self, destination: int) -> Paths:
        if destination not in self._paths:
            tree, node = shortest_path_tree(self.network, destination, self.rank)
            number = np.argsort(node)
            next_node = np.where(tree.parent < 0, -1, node[tree.parent])
            self._paths[destination] = Paths(
                next_node[number], tree.distance[number], tree.depth[number]
            )
        return self._paths[destination]

    @cached_property
    def betweenness(self) -> Floats:
        """By hops, in the network with a leaf added at each client (Brandes 2001)."""
        import networkx as nx

        count, network = len(self.network.names), self.network
        graph: nx.Graph[int] = nx.empty_graph(count)
        graph.add_edges_from(zip(network.source.tolist(), network.target.tolist(), strict=True))
        graph.add_edges_from((node, count + node) for node in self.clients.tolist())
        sources = _BETWEENNESS_SOURCES if len(graph) > _BETWEENNESS_SOURCES else None
        found: Mapping[int, float] = nx.betweenness_centrality(graph, sources, seed=0)
        return np.round([found[node] for node in range(count)], _BETWEENNESS_DIGITS)


class Routes(NamedTuple):
    """For one choice of the nodes that have caches. Cache 0 stands for the origin.

    A *row* is a destination: first the origins and then, if requests may be sent to a cache off
    their way, every cache. The cache at an origin's own node is not on the way to that origin.
    """

    node: Ints  # by cache
    origin_row: Ints  # by object; empty if there is one origin
    cache_row: int  # the row of cache c is this plus c
    next_node: Ints  # by (row, node)
    distance: Floats  # by (row, node)
    first_cache: Array  # by (row, node): the first cache at the node or on its way
    next_cache: Array  # by (row, cache)
    by_distance: Array  # by node, the caches from near to far; empty unless the route is nearest
    hash_limit: Floats  # by cache, the share of the storage in it and the caches before it
    capacity: Floats  # by node
    centrality: Floats  # by cache; empty unless the copy rule is central


def make_routes(network: CacheNetwork, capacity: Floats, spec: Simulate) -> Routes:
    """O(rows x nodes) time and memory, and a search for shortest paths for each new row."""
    if len(network.origins) == 1:  # a cache at the one origin would serve nobody
        capacity = np.where(np.arange(len(capacity)) == network.origins[0], 0, capacity)
    stocked = np.flatnonzero(capacity > 0)
    node = np.append(network.origins[0], stocked[np.argsort(network.rank[stocked])])
    cache_at = np.zeros(len(capacity), np.uint32)
    cache_at[node[1:]] = np.arange(1, len(node))
    off_the_way = spec.route in ("nearest", "hash")
    destinations = np.append(network.origins, node[1:] if off_the_way else node[:0])
    limits.MEMORY.check(_BYTES_A_PAIR * len(destinations) * len(capacity), key="simulate")
    paths = zip(*map(network.paths_to, destinations.tolist()), strict=True)
    next_node, distance, hops = map(np.array, paths)

    # Every node without a cache points further on, twice as far in each round.
    rows, origins = np.arange(len(destinations))[:, None], len(network.origins)
    stop = np.where((cache_at > 0) | (next_node < 0), np.arange(len(capacity)), next_node)
    for _ in range(int(hops.max()).bit_length()):
        stop = stop[rows, stop]
    first_cache = np.where((rows < origins) & (stop == destinations[:, None]), 0, cache_at[stop])
    after = next_node[:, node]
    next_cache = np.where((after < 0) | (spec.route == "edge"), 0, first_cache[rows, after])

    by_distance = np.zeros((0, 0), np.int64)
    if spec.route == "nearest":
        by_distance = 1 + np.lexsort((hops[origins:].T, distance[origins:].T))
    own_capacity = np.append(0, capacity[node[1:]])
    return Routes(
        node,
        network.origin_row,
        origins - 1,
        next_node,
        distance,
        np.ascontiguousarray(first_cache, np.uint32),
        np.ascontiguousarray(next_cache, np.uint32),
        np.ascontiguousarray(by_distance, np.uint32),
        np.cumsum(own_capacity) / max(1, own_capacity.sum()),
        capacity,
        network.betweenness[node] if spec.copy == "central" else np.zeros(0),
    )
