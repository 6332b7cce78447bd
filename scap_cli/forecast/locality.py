"""Where an object's requests will arise: its own shares, shrunk towards those of all traffic.

The shares follow a Dirichlet tree (Dennis 1991). A node passes on to each child the share

    (the object's weight below the child + strength x the child's share of all traffic)
    / (the object's weight below the node + strength),

so a site borrows from its region before it borrows from the whole network. A weight is a count of
requests in which recent ones count more.

Such a demand is positive at every node. To keep it sparse, a subtree whose rate could never pay for
a copy stays lumped at the node above it. No copy that is worth more than that limit is affected.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.compiled import kernel
from scap_cli.model.demand import Demand, DemandArrays
from scap_cli.model.history import History, recency
from scap_cli.model.tree import Tree

_HALF_LIVES, _STRENGTHS = (1 / 64, 1 / 8, 1, 8), (0.1, 0.4, 1.6, 6.4, 25.6, 400)
# A node that has been quiet of late keeps this part of its share of the whole log.
_LASTING_SHARE = 0.1
# Pairs of node and object on which the parameters are compared.
_FITTED_PAIRS = 60_000
# Up to this many pairs of node and object, making room for all is quicker than counting them.
_MOST_UNCOUNTED = 10_000_000
# A request that was given no chance at all counts as if it had this one.
_LEAST_CHANCE = 1e-9


class Locality(NamedTuple):
    """``strength`` is for the nodes just above the leaves, ``upper_strength`` for the rest."""

    half_life: float = 1.0
    node_half_life: float = 1.0
    strength: float = 1.6
    upper_strength: float = 1.6


class _Shape(NamedTuple):
    """By node. The children of node v are ``children[first_child[v]:first_child[v + 1]]``."""

    parent: Ints
    first_child: Ints
    children: Ints
    deepest: Floats  # the most distance that a copy in the subtree could save a request
    prior: Floats  # the subtree's share of the traffic below its parent
    own_prior: Floats  # the node's own share of the traffic in its subtree
    strength: Floats


class Shares:
    """The shares of the nodes in each object's requests after ``past``."""

    def __init__(self, tree: Tree, history: History, past: range, locality: Locality) -> None:
        weight = history.by_pair(past, recency(past, locality.half_life))
        pairs, kept = history.pairs, np.flatnonzero(weight)
        starts = np.append(
            0, np.cumsum(np.bincount(pairs.objects[kept], minlength=len(history.size)))
        )
        self._weights = DemandArrays(pairs.nodes[kept], weight[kept], starts, np.zeros(0))
        self.pair_count = len(kept)
        self._tree, own = tree, _node_shares(history, past, locality.node_half_life)
        below, deepest = own.copy(), tree.distance.copy()
        for depth in range(int(tree.depth.max()), 0, -1):
            nodes = np.flatnonzero(tree.depth == depth)
            np.add.at(below, tree.parent[nodes], below[nodes])
            np.maximum.at(deepest, tree.parent[nodes], deepest[nodes])
        children = 1 + np.argsort(tree.parent[1:], kind="stable")
        first_child = np.searchsorted(tree.parent[children], np.arange(len(tree) + 1))
        total = np.where(below, below, 1)
        priors = below / total[tree.parent], own / total
        self._shape = _Shape(tree.parent, first_child, children, deepest, *priors, np.zeros(0))
        self.set_strengths(locality)

    def set_strengths(self, locality: Locality) -> None:
        strength = np.where(self._tree.level <= 2, locality.strength, locality.upper_strength)
        self._shape = self._shape._replace(strength=strength.astype(float))

    def candidates(self, items: Ints, rate: Floats, least_saving: Floats) -> Ints:
        """For each of ``items``, the nodes at which a copy might save more than its limit."""
        return self._spread(items, rate, least_saving, 0)[0]

    def demand(self, items: Ints, rate: Floats, least_saving: Floats) -> Demand:
        """A column for each of ``items``. O(the candidates' children) time, and no other memory."""
        if (room := len(items) * len(self._tree)) > _MOST_UNCOUNTED:
            room = int(self.candidates(items, rate, least_saving).sum())
        _, starts, nodes, rates = self._spread(items, rate, least_saving, room)
        return Demand(len(self._tree), len(items), nodes[: starts[-1]], rates[: starts[-1]], starts)

    def _spread(
        self, items: Ints, rate: Floats, least_saving: Floats, room: int
    ) -> tuple[Ints, Ints, Ints, Floats]:
        counts, starts = np.zeros(len(items), np.int64), np.zeros(len(items) + 1, np.int64)
        found = DemandArrays(np.empty(room, np.int32), np.empty(room), starts, np.zeros(0))
        scratch, queue = np.zeros((3, len(self._tree))), np.zeros(len(self._tree), np.int64)
        _spread(
            self._shape, self._weights, items, rate, least_saving, scratch, queue, counts, found
        )
        return counts, starts, found.nodes, found.rates


class OriginShares:
    """``Shares`` on the tree of each origin, from the requests for its own objects.

    Each of ``trees`` comes with the history's number of each of its nodes, and ``origin`` is the
    tree of each object. A client is a pair of an origin and a node, with the number origin x nodes
    + node.
    """

    def __init__(
        self, trees: Sequence[tuple[Tree, Ints]], origin: Ints, history: History, locality: Locality
    ) -> None:
        self._origin, self._shape = origin, (len(trees), history.node_count)
        self._parts: list[tuple[int, Shares, Ints]] = []
        for number, (tree, node_of) in enumerate(trees):
            requests = history.requests.part(np.flatnonzero(origin[history.objects] == number))
            requests = requests._replace(nodes=np.argsort(node_of)[requests.nodes])
            if len(own := History(requests, history.size, history.node_count, history.unit)):
                self._parts.append((number, Shares(tree, own, range(len(own)), locality), node_of))
        self.pair_count = sum(shares.pair_count for _, shares, _ in self._parts)

    def candidates(self, items: Ints, rate: Floats, least_saving: Floats) -> Ints:
        counts = np.zeros(len(items), np.int64)
        for number, shares, _ in self._parts:
            own = self._origin[items] == number
            counts[own] = shares.candidates(items[own], rate[own], least_saving[own])
        return counts

    def demand(self, items: Ints, rate: Floats, least_saving: Floats) -> Demand:
        (origins, count), triples = self._shape, [(items[:0], items[:0], rate[:0])]
        for number, shares, node_of in self._parts:
            own = np.flatnonzero(self._origin[items] == number)
            nodes, objects, rates = shares.demand(
                items[own], rate[own], least_saving[own]
            ).triples()
            triples.append((number * count + node_of[nodes], own[objects], rates))
        return Demand.sparse(
            (origins * count, len(items)), *map(np.concatenate, zip(*triples, strict=True))
        )


def _node_shares(history: History, past: range, half_life: float) -> Floats:
    recent, lasting = history.by_node(past, recency(past, half_life)), history.by_node(past)
    shares = (1 - _LASTING_SHARE) * recent / recent.sum() + _LASTING_SHARE * lasting / len(past)
    return np.asarray(shares)


def fit_locality(tree: Tree, history: History, past: range, future: range) -> Locality:
    """The parameters under which the nodes of the ``future`` requests are likeliest."""
    coming, pairs = history.by_pair(future), history.pairs
    items = np.flatnonzero(history.by_object(past) * history.by_object(future))
    items = items[:: 1 + len(items) * len(tree) // _FITTED_PAIRS]
    if not len(items):
        return Locality()
    scored = np.flatnonzero(np.isin(pairs.objects, items) & (coming > 0) & (pairs.nodes > 0))
    places = np.searchsorted(items, pairs.objects[scored]), pairs.nodes[scored]
    # The requests of one node for one object come in runs, so each says less than the first.
    evidence, by_node = np.sqrt(coming[scored]), history.by_node(future)

    def of_nodes(half_life: float) -> float:
        return float(by_node @ np.log(_node_shares(history, past, half_life) + _LEAST_CHANCE))

    def of_pairs(shares: Shares, locality: Locality) -> float:
        shares.set_strengths(locality)
        demand = shares.demand(items, np.ones(len(items)), np.full(len(items), -1.0))
        chance = np.zeros((len(items), len(tree)))
        chance[np.repeat(np.arange(len(items)), np.diff(demand.starts)), demand.nodes] = (
            demand.rates
        )
        return float((evidence * np.log(chance[places] + _LEAST_CHANCE)).sum())

    # Try each half-life with one strength for all nodes, then the two strengths in turn.
    node_half_life = max(_HALF_LIVES[::-1], key=of_nodes)
    shares = {h: Shares(tree, history, past, Locality(h, node_half_life)) for h in _HALF_LIVES}
    grid = [Locality(h, node_half_life, s, s) for h in _HALF_LIVES[::-1] for s in _STRENGTHS]
    best = max(grid, key=lambda each: of_pairs(shares[each.half_life], each))
    for field in ("strength", "upper_strength"):
        varied = [best._replace(**{field: strength}) for strength in _STRENGTHS]
        best = max(varied, key=lambda each: of_pairs(shares[each.half_life], each))
    return best


@kernel
def _spread(
    shape: _Shape,
    weights: DemandArrays,
    items: Ints,
    rate: Floats,
    least_saving: Floats,
    scratch: Floats,
    queue: Ints,
    counts: Ints,
    found: DemandArrays,
) -> None:
    """Pass each object's rate down the tree. Fill ``counts`` and, if it has room, ``found``."""
    own, below, reaching = scratch[0], scratch[1], scratch[2]
    written = 0
    for index in range(len(items)):
        first, last = weights.starts[items[index]], weights.starts[items[index] + 1]
        if rate[index] * shape.deepest[0] <= least_saving[index]:
            found.starts[index + 1] = written
            continue
        for entry in range(first, last):
            node = np.int64(weights.nodes[entry])
            own[node] = weights.rates[entry]
            while node >= 0:
                below[node] += weights.rates[entry]
                node = shape.parent[node]
        reaching[0], head, tail = rate[index], 0, 1
        while head < tail:
            node, head = queue[head], head + 1
            strength = shape.strength[node]
            scale = reaching[node] / (below[node] + strength)
            lumped = scale * (own[node] + strength * shape.own_prior[node])
            for position in range(shape.first_child[node], shape.first_child[node + 1]):
                child = shape.children[position]
                reaching[child] = scale * (below[child] + strength * shape.prior[child])
                if reaching[child] * shape.deepest[child] > least_saving[index]:
                    queue[tail], tail = child, tail + 1
                else:
                    lumped += reaching[child]
            if node and lumped > 0 and len(found.nodes):
                found.nodes[written], found.rates[written] = node, lumped
                written += 1
        counts[index], found.starts[index + 1] = tail - 1, written
        for entry in range(first, last):
            node = np.int64(weights.nodes[entry])
            own[node] = 0.0
            while node >= 0:
                below[node] = 0.0
                node = shape.parent[node]
