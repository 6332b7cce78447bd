"""The integer program of section 3.2 and its relaxations.

With a variable for service by the origin, (3) becomes the cost itself and (4) an equation:

    minimise    sum of rate[j, k] x distance[j, v] x X[j, v, k]
    subject to  sum over v of X[j, v, k] = 1         (4)
                X[j, v, k] <= delta[v, k]            (5), tight
                sum of delta <= budget               (6)

As printed, (5) is: sum over j of X[j, v, k] <= U x delta[v, k], with U the number of clients.
"""

import numpy as np

from scap_cli.arrays import Ints
from scap_cli.milp import Model
from scap_cli.problems.solution import Relaxation, Solution
from scap_cli.problems.tree.greedy import igreedy
from scap_cli.problems.tree.instance import TreeInstance


def ilp(instance: TreeInstance, time_limit: float | None = None) -> Solution:
    """The 0-1 program, through HiGHS."""
    model, delta, nodes, objects = _formulate(instance, big_m=False)
    answer = model.solve(time_limit)
    if answer.values is None:
        fallback = igreedy(instance)
        return Solution(fallback.nodes, fallback.objects, answer.bound)
    # A copy that serves nobody is free while budget is left, but it is no part of the answer.
    chosen = answer.values[delta] > 0.5
    return Solution(*_serving(instance, nodes[chosen], objects[chosen]), answer.bound)


def lp_big_m(instance: TreeInstance, time_limit: float | None = None) -> Relaxation:
    """The relaxation as the paper prints it, which is far weaker than lp."""
    answer = _formulate(instance, big_m=True)[0].solve(time_limit, relax=True)
    if answer.values is None:
        raise TimeoutError("the LP was not solved within time_limit")
    return Relaxation(answer.bound)


def _paths(instance: TreeInstance, clients: Ints) -> tuple[Ints, Ints]:
    """(request, server) for each node that can serve a request, nearest first, without origin."""
    requests, servers = [np.flatnonzero(clients)], [clients[clients > 0]]
    while len(servers[-1]):
        above = instance.tree.parent[servers[-1]]
        requests.append(requests[-1][above > 0])
        servers.append(above[above > 0])
    return np.concatenate(requests), np.concatenate(servers)


def _serving(instance: TreeInstance, nodes: Ints, objects: Ints) -> tuple[Ints, Ints]:
    clients, items, _ = instance.demand.triples()
    request, server = _paths(instance, clients)
    pair = items[request] * len(instance.tree) + server
    hits = np.flatnonzero(np.isin(pair, objects * len(instance.tree) + nodes))
    used = np.unique(pair[hits[np.unique(request[hits], return_index=True)[1]]])
    return used % len(instance.tree), used // len(instance.tree)


def _formulate(instance: TreeInstance, big_m: bool) -> tuple[Model, Ints, Ints, Ints]:
    """The model, its delta variables, and their nodes and objects."""
    size, distance = len(instance.tree), instance.tree.distance
    clients, items, rates = instance.demand.triples()
    rates = rates / instance.demand.total
    request, server = _paths(instance, clients)
    pairs, pair = np.unique(items[request] * size + server, return_inverse=True)

    model = Model()
    delta = model.variables(np.zeros(len(pairs)), binary=True)
    served = model.variables(rates[request] * (distance[clients[request]] - distance[server]))
    missed = model.variables(rates * distance[clients])
    every = np.arange(len(rates))
    model.rows(np.ones(len(rates)), (request, served, 1), (every, missed, 1), equal=True)
    if big_m:
        many = len(np.unique(clients))
        model.rows(np.zeros(len(pairs)), (pair, served, 1), (np.arange(len(pairs)), delta, -many))
    else:
        model.implies(served, delta[pair])
    model.rows(min(instance.budget, len(pairs)), (0, delta, 1))
    return model, delta, pairs % size, pairs // size
