"""One object at given prices: uncapacitated facility location, on the routes of its own clients.

    minimise    sum of rate x distance to the nearest copy  +  sum over copies of price x size

With one client the answer is its cheapest site. Otherwise dual ascent (Erlenkotter 1978) raises the
assignment multipliers for as long as no site's Lagrangian saving exceeds its storage charge. Their
weighted sum is then a lower bound. The copies start at the sites where the two are equal, and
single copies are added or dropped while that pays.

On a tree the multipliers rise level by level, and their bound is the optimum (Kolen 1983), which
is what the tree's dynamic program finds. An object takes O(pairs x routes x rounds) time.
"""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.compiled import in_chunks, kernel, subroutine, unsigned
from scap_cli.solvers.placement.savings import (
    OBJECTS_PER_CHUNK,
    SiteScratch,
    add_marginal_savings,
    reach,
)
from scap_cli.solvers.placement.task import Copies, Task, TaskArrays

# Clients with at most this many routes pass one in each round. Others pass half as many again.
_FEW_ROUTES = 12
# Relative to a copy's charge. A smaller gain may be rounding, and would let copies come and go.
_LEAST_GAIN = 1e-9


class SubproblemSolution(NamedTuple):
    copies: Copies
    saving: Floats  # by copy, given the others
    multiplier: Floats  # by pair


class _Terms(NamedTuple):
    price: Floats  # by site
    capacity: Floats  # by site
    least_price: float
    passed: Ints  # by round, the routes of a client that its multiplier may pass
    late_start: Ints  # by client, taken off ``passed``, so that all reach the origin together


def solve_subproblems(task: Task, price: Floats, by_level: bool = False) -> SubproblemSolution:
    """Every object at these prices of the sites' storage, on all cores.

    With ``by_level`` long routes too are passed one at a time, which on a tree is exact.
    """
    routes = np.diff(task.arrays.routes.starts)
    longest, passed = int(routes.max()), [1]
    by_level |= longest <= _FEW_ROUTES
    while passed[-1] < longest:
        passed.append(passed[-1] + (1 if by_level else max(1, passed[-1] // 2)))
    late_start = (longest - routes) * by_level
    least_price = float(price[task.capacity > 0].min(initial=np.inf))
    terms = _Terms(price, task.capacity, least_price, np.array(passed), late_start)
    multiplier, distance = np.empty((2, len(task.pairs.rate)))

    def solve(part: slice) -> tuple[Ints, Ints, Floats]:
        room = task.pairs.starts[part.stop] - task.pairs.starts[part.start]  # a copy has a client
        found, saving = Copies(*np.empty((2, room), np.int64)), np.empty(room)
        scratch = SiteScratch.of(task)
        count = _solve(
            task.arrays, part.start, part.stop, terms, scratch, multiplier, distance, found, saving
        )
        return found.site[:count], found.item[:count], saving[:count]

    parts = in_chunks(solve, len(task.size), OBJECTS_PER_CHUNK)
    site, item, saving = map(np.concatenate, zip(*parts, strict=True))
    return SubproblemSolution(Copies(site, item), saving, multiplier)


@kernel
def _solve(
    task: TaskArrays,
    first: int,
    last: int,
    terms: _Terms,
    scratch: SiteScratch,
    multiplier: Floats,
    distance: Floats,
    found: Copies,
    saving: Floats,
) -> int:
    """Fill ``multiplier``, ``found`` and ``saving`` for these objects, and count the copies."""
    pairs, count = task.pairs, 0
    for item in range(first, last):
        start, stop, origin_cost = pairs.starts[item], pairs.starts[item + 1], 0.0
        for pair in range(start, stop):
            multiplier[pair] = pairs.origin_distance[pair]
            origin_cost += pairs.rate[pair] * pairs.origin_distance[pair]
        if not origin_cost > terms.least_price * task.size[item]:  # no copy can pay
            continue
        if stop - start == 1:
            multiplier[start], route = _limit(
                task, item, start, 0.0, multiplier[start], terms, scratch
            )
            if route >= 0:
                found.site[count], found.item[count] = task.routes.site[route], item
                saved = pairs.origin_distance[start] - task.routes.distance[route]
                saving[count] = pairs.rate[start] * saved
                count += 1
            continue
        reached = _ascend(task, item, terms, scratch, multiplier)
        reached = _add_and_drop(task, item, terms, scratch, reached, distance)
        for index in range(reached):
            site = scratch.reached[index]
            if scratch.holds[site] and scratch.saving[site] > 0:
                found.site[count], found.item[count], saving[count] = (
                    site,
                    item,
                    scratch.saving[site],
                )
                count += 1
            scratch.saving[site], scratch.holds[site], scratch.is_reached[site] = 0.0, False, False
    return count


@subroutine
def _limit(
    task: TaskArrays,
    item: int,
    pair: int,
    now: float,
    goal: float,
    terms: _Terms,
    scratch: SiteScratch,
) -> tuple[float, int]:
    """How far a multiplier can rise towards ``goal``, and the route that stops it, or else -1."""
    routes, client, stopping = task.routes, task.pairs.client[pair], -1
    size, per_rate = task.size[item], 1 / task.pairs.rate[pair]
    for route in range(routes.starts[client], routes.starts[client + 1]):
        distance, site = routes.distance[route], unsigned(routes.site[route])
        if distance >= goal:
            break
        slack = max(0.0, terms.price[site] * size - scratch.saving[site])
        limit = max(distance, now) + slack * per_rate
        if limit < goal and task.single_size[item] <= terms.capacity[site]:
            goal, stopping = limit, route
    return goal, stopping


@subroutine
def _ascend(
    task: TaskArrays, item: int, terms: _Terms, scratch: SiteScratch, multiplier: Floats
) -> int:
    """Fill the object's multipliers and the Lagrangian savings, and count the sites reached.

    A site that stops a multiplier gets a copy. While a multiplier may still rise, it is kept as its
    negative.
    """
    pairs, routes, reached = task.pairs, task.routes, 0
    for pair in range(pairs.starts[item], pairs.starts[item + 1]):
        multiplier[pair] = -0.0
    for passed in terms.passed:
        for pair in range(pairs.starts[item], pairs.starts[item + 1]):
            if not np.signbit(multiplier[pair]):
                continue
            client, now, goal = pairs.client[pair], -multiplier[pair], pairs.origin_distance[pair]
            first, last = routes.starts[client], routes.starts[client + 1]
            ahead = first + max(0, passed - terms.late_start[client])
            if ahead < last:
                goal = min(goal, routes.distance[ahead])
            goal, stopping = _limit(task, item, pair, now, goal, terms, scratch)
            multiplier[pair] = (
                goal if stopping >= 0 or goal >= pairs.origin_distance[pair] else -goal
            )
            for route in range(first, last):
                distance, site = routes.distance[route], unsigned(routes.site[route])
                if distance > goal:
                    break
                scratch.saving[site] += pairs.rate[pair] * (goal - max(distance, now))
                reached = reach(scratch, site, reached)
            if stopping >= 0:
                scratch.holds[routes.site[stopping]] = True
    return reached


@subroutine
def _add_and_drop(
    task: TaskArrays, item: int, terms: _Terms, scratch: SiteScratch, reached: int, distance: Floats
) -> int:
    """Make the best single change to ``holds`` while one pays. Returns the new count of sites.

    ``saving`` is left with what each copy saves, given the others.
    """
    pairs, routes, size = task.pairs, task.routes, task.size[item]
    while True:
        for index in range(reached):
            scratch.saving[scratch.reached[index]] = 0.0
        add_marginal_savings(task, item, scratch, distance)
        for pair in range(pairs.starts[item], pairs.starts[item + 1]):
            client = pairs.client[pair]
            for route in range(routes.starts[client], routes.starts[client + 1]):
                if routes.distance[route] >= distance[pair]:
                    break
                reached = reach(scratch, unsigned(routes.site[route]), reached)
        best_gain, best_site = 0.0, -1
        for index in range(reached):
            site = scratch.reached[index]
            charge = terms.price[site] * size
            gain = (scratch.saving[site] - charge) * (-1 if scratch.holds[site] else 1)
            pays = gain > max(best_gain, _LEAST_GAIN * charge)
            if pays and task.single_size[item] <= terms.capacity[site]:
                best_gain, best_site = gain, site
        if best_site < 0:
            return reached
        scratch.holds[best_site] = not scratch.holds[best_site]
