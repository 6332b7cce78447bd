"""The 0-1 program of a task with limits on loads.

Each pair of object and stream gets a variable that is 1 if its server adds to the load. One further
variable lifts every limit, at a cost above that of any placement. So the program always has a
solution, and a bound above that cost proves that no placement keeps the limits.
"""

import numpy as np

from scap_cli.base.arrays import Array, Floats, distinct
from scap_cli.solvers.placement.exact import all_options
from scap_cli.solvers.placement.loads.rows import LoadRows
from scap_cli.solvers.placement.program import Options, Program
from scap_cli.solvers.placement.task import Copies, Task

# Amounts that are not whole are rounded down to so many parts of their row, which keeps the bound.
_PARTS = 2.0**44


def most_cost(task: Task) -> float:
    """No placement within the task's limits costs more."""
    limits = task.constraints
    storage = min(task.budget, float(task.capacity.sum()))
    prices = limits.storage_price * storage + limits.site_price * task.site_count
    return float(task.origin_cost.sum()) + prices


def solve_with_rows(
    task: Task, rows: LoadRows, most_options: float, time_limit: float | None, branches: int | None
) -> tuple[Copies | None, float] | None:
    """Any copies that keep these rows, and a bound. None if the program would be too large."""
    streams, count = rows.streams, max(1, len(rows.streams.origin_loads))
    keys, pair = distinct(rows.item * count + rows.entries.stream)
    items, stream = np.divmod(keys, count)
    lengths = np.diff(streams.starts)[stream]
    if lengths.sum() > most_options or (options := all_options(task, most_options)) is None:
        return None
    asked = [slice(*streams.starts[each : each + 2]) for each in stream.tolist()]
    sites = np.concatenate([np.zeros(0, np.int64), *(streams.site[each] for each in asked)])
    copies = Copies(sites, np.repeat(items, lengths))
    copies = copies.taken(task.size[copies.item] <= task.capacity[copies.site])
    program = Program(_with_copies(options, copies, task.site_count), task.size, task.constraints)
    model = program.model
    variable = dict(zip(zip(program.items, program.sites, strict=True), program.copy, strict=True))
    loads = model.variables(np.zeros(len(keys)), integer=True)
    lifted = model.variables([2 * most_cost(task) or 1.0], integer=True)

    # A server that adds to the load does so unless an earlier one that does not holds the object.
    terms: list[tuple[int, int, int]] = []
    limit: list[int] = []
    for item, own, origin_loads, load in zip(
        items, asked, streams.origin_loads[stream], loads, strict=True
    ):
        sparing: list[int] = []
        servers = zip(streams.site[own], streams.site_loads[own], strict=True)
        held = [(variable[item, site], adds) for site, adds in servers if (item, site) in variable]
        while origin_loads and held and held[-1][1]:  # the origin's row implies theirs
            held.pop()
        for copy, adds in [*held, (None, origin_loads)]:
            if adds:
                terms += [(len(limit), each, -1) for each in (load, *sparing)]
                terms += [] if copy is None else [(len(limit), copy, 1)]
                limit.append(-1 if copy is None else 0)
            elif copy is not None:
                sparing.append(copy)
    if limit:
        row, column, weight = np.transpose(terms)
        model.rows(limit, (row, column, weight))
        amount, most = _in_whole_parts(rows)
        excess, each = (rows.by_row(amount) - most).clip(min=0), np.arange(len(most))
        model.knapsack_rows(most, (rows.entries.row, loads[pair], amount), (each, lifted, -excess))
    answer = program.solve(time_limit, branches)
    if answer.values is None or answer.values[lifted[0]]:
        return None, answer.bound
    is_held = answer.values[program.copy] > 0.5
    return Copies(program.sites[is_held], program.items[is_held]), answer.bound


def _with_copies(options: Options, copies: Copies, sites: int) -> Options:
    """A request without a rate for each of these, so that the program has a variable for it."""
    item, site = np.divmod(np.unique(copies.item * sites + copies.site), sites)
    request, zero = len(options.rate) + np.arange(len(item)), np.zeros(len(item))
    further: list[Array] = [zero, item, zero, request, site, zero]
    joined: list[Array] = [*map(np.append, vars(options).values(), further)]
    return Options(*joined)


def _in_whole_parts(rows: LoadRows) -> tuple[Floats, Floats]:
    """The amounts and the limits."""
    amount = rows.entries.amount
    if not (amount % 1).any():
        return amount, np.floor(rows.limit)
    total = rows.by_row(amount)
    scale = _PARTS / np.where(total, total, np.inf)
    return np.floor(amount * scale[rows.entries.row]), np.floor(rows.limit * scale)
