"""The 0-1 program of a task: whole, or on what reduced costs leave open."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from scap_cli.base import limits
from scap_cli.base.arrays import Flags, Floats, Ints, stable_order
from scap_cli.model.solution import PROVED
from scap_cli.solvers.placement.dual import DualValue
from scap_cli.solvers.placement.incumbent import Incumbent
from scap_cli.solvers.placement.program import Options, Program
from scap_cli.solvers.placement.savings import Candidates, placement_of
from scap_cli.solvers.placement.task import Copies, Task

# With sizes, or with sites that several objects share, a proof can take for ever. Only a small
# program is then tried, and briefly.
_MOST_OPTIONS, _MOST_HARD_OPTIONS, _HARD_BRANCHES = 400_000, 6_000, 300
# A larger program takes minutes and gigabytes, which a relative gap below this is not worth.
_MOST_CHEAP_OPTIONS, _SLIGHT_GAP = 50_000, 1e-5
# Above this many sites x objects, reduced costs are not even computed.
_MOST_COPIES = 5_000_000


class _ClientTable(NamedTuple):
    """One client's routes and pairs. Arrays that combine them are by (route, pair)."""

    site: Ints  # a column
    distance: Floats  # a column
    pairs: Ints
    item: Ints


def _client_tables(task: Task) -> Iterator[_ClientTable]:
    routes, order, item = task.arrays.routes, stable_order(task.pairs.client), task.pairs.objects()
    starts = np.searchsorted(task.pairs.client[order], np.arange(len(routes.starts)))
    for client in np.flatnonzero(np.diff(starts)).tolist():
        own = slice(routes.starts[client], routes.starts[client + 1])
        pairs = order[starts[client] : starts[client + 1]]
        yield _ClientTable(routes.site[own, None], routes.distance[own, None], pairs, item[pairs])


def _options(
    task: Task, distance: Floats, admits: Callable[[_ClientTable], Flags], most: float
) -> Options | None:
    """The admitted ways to serve a pair that beat its ``distance``, unless they exceed ``most``."""
    parts, count = [(np.zeros(0, np.int64), np.zeros(0, np.int32), np.zeros(0))], 0
    for table in _client_tables(task):
        fits = task.size[table.item] <= task.capacity[table.site]
        route, pair = np.nonzero(fits & (table.distance < distance[table.pairs]) & admits(table))
        if (count := count + len(route)) > most:
            return None
        parts.append((table.pairs[pair], table.site[route, 0], table.distance[route, 0]))
    pair, site, near = map(np.concatenate, zip(*parts, strict=True))
    item = task.pairs.objects().astype(np.int64)
    return Options(task.pairs.rate, item, distance, pair, site.astype(np.int64), near)


def all_options(task: Task, most: float) -> Options | None:
    return _options(task, task.pairs.origin_distance, lambda _: np.array(True), most)


def whole_program(task: Task, floor: Floats | None = None) -> Program:
    if (options := all_options(task, limits.MODEL.value)) is None:
        raise limits.MODEL.error(float(np.diff(task.routes.starts)[task.pairs.client].sum()))
    return Program(options, task.size, task.constraints, floor=floor, occupied=task.occupied)


def solve_whole(
    task: Task, time_limit: float | None, floor: Floats | None = None
) -> tuple[Copies, float]:
    """The whole program's copies, none if it found no solution in time, and its bound."""
    program = whole_program(task, floor)
    answer = program.solve(time_limit)
    if answer.values is None:
        return Copies.none(), answer.bound
    return Copies(*program.chosen(answer.values)[:2]), answer.bound


def close_gap(best: Incumbent, dual: DualValue, multiplier: Floats, shadow_price: Floats) -> None:
    """Improve the placement and the bound by reduced-cost fixing, from this dual solution.

    A choice whose reduced cost exceeds the gap is in no better placement, so it is fixed (Crowder,
    Johnson and Padberg 1983). Narrower margins come first: they give small programs, whose answers
    narrow the gap. If the last program is small enough to be solved, the gap is closed.
    """
    task = best.task
    if task.site_count * len(task.size) > _MOST_COPIES:
        return
    reduced_profit = -shadow_price[:, None] * task.size
    for site, distance, pairs, item in _client_tables(task):
        saved = task.pairs.rate[pairs] * (multiplier[pairs] - distance).clip(min=0)
        reduced_profit[site, item] += saved * (task.size[item] <= task.capacity[site])

    margin = (best.cost - dual.bound) / 16
    while not best.is_settled():
        margin = min(margin, best.cost - dual.bound) + PROVED * best.cost
        bound_within = _solve_within(best, dual, multiplier, reduced_profit, margin)
        if bound_within is None:
            return
        best.prove(min(bound_within, dual.bound + margin, best.cost))
        if margin >= best.cost - dual.bound:
            return
        margin *= 4 if best.cost - dual.bound > 16 * margin else 16


def _solve_within(
    best: Incumbent, dual: DualValue, multiplier: Floats, reduced_profit: Floats, margin: float
) -> float | None:
    """Search the placements in which no choice has a reduced cost above ``margin``.

    Returns a bound on their cost, or None if their program is too large.
    """
    task = best.task
    is_fixed = (reduced_profit > margin) & (dual.closing_cost[:, None] > margin)
    fixed = Candidates.all_held(task, Copies(*np.nonzero(is_fixed)))
    load = task.loads(fixed.copies)
    if not task.allows(load):
        return np.inf

    def admits(table: _ClientTable) -> Flags:
        detour = task.pairs.rate[table.pairs] * (table.distance - multiplier[table.pairs])
        loss = dual.opening_cost[table.site] - reduced_profit[table.site, table.item].clip(max=0)
        return np.asarray(detour.clip(min=0) + loss <= margin)

    constraints = task.constraints
    counts_sites = constraints.chooses_sites and len(task.size) > 1
    hard = np.ptp(task.size) > 0 or constraints.site_price > 0 or counts_sites
    most_easy = _MOST_OPTIONS if best.gap > _SLIGHT_GAP else _MOST_CHEAP_OPTIONS
    most = min(_MOST_HARD_OPTIONS if hard else most_easy, limits.MODEL.value / 3)
    if (options := _options(task, fixed.distance, admits, most)) is None:
        return None
    program = Program(options, task.size, task.constraints, load, occupied=task.occupied)
    answer = program.solve(best.deadline.left, branches=_HARD_BRANCHES if hard else None)
    if answer.values is not None:
        chosen = Copies(*program.chosen(answer.values)[:2])
        best.offer(placement_of(task, Copies.joined(fixed.copies, chosen)))
    return answer.bound
