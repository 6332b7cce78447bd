"""A placement that keeps limits on loads, and a lower bound that holds whenever it is stopped.

This is the Lagrangian decomposition of Applegate, Archer, Gopalakrishnan, Lee and Ramakrishnan
(2010), with a price for each site's storage and for each link in each of its peak slots.

1. At given prices every object is the general solver's ``subproblem``. That gives a bound, and a
   column for the object.
2. The columns so far give better prices (``master``).
3. The slots in which their choice comes near a limit become further rows.
4. A local search chooses one column for each object, until no slot is over its limit.
5. If sites or disks are to be chosen, the general solver does that at the prices, and the steps
   above are repeated for its choice.
6. On a small task, a 0-1 program closes the gap or proves that nothing fits (``program``).

Only the bound is guaranteed. It does not see the limits that copies can break, which are a cache's
throughput and under nearest routing the links off the way to the origin.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.clock import Deadline
from scap_cli.base.progress import stage
from scap_cli.model.solution import PROVED
from scap_cli.solvers.placement.decomposition import StoragePrices, bound_of_a_pass
from scap_cli.solvers.placement.dual import DUAL_ROUNDING
from scap_cli.solvers.placement.greedy import filled
from scap_cli.solvers.placement.loads.columns import Matrix, Pool
from scap_cli.solvers.placement.loads.master import (
    Prices,
    best_prices,
    cheapest_columns,
    whole_choice,
)
from scap_cli.solvers.placement.loads.program import most_cost, solve_with_rows
from scap_cli.solvers.placement.loads.rows import LoadLimits
from scap_cli.solvers.placement.relaxation import marginal_price
from scap_cli.solvers.placement.savings import Candidates, placement_of
from scap_cli.solvers.placement.sites import capacity_for, in_whole_disks
from scap_cli.solvers.placement.solver import Effort, place
from scap_cli.solvers.placement.subproblem import solve_subproblems
from scap_cli.solvers.placement.task import Copies, Placement, Task

# Relative. The search ends at this gap, or after so many rounds.
NARROW_GAP, _MOST_ROUNDS = 0.003, 30
# The prices are rounded once their bound is within this share of what the columns promise, or at
# the latest every so many rounds. The search ends after so many roundings that gain this little.
_NEARLY_BEST, _ROUNDS_A_ROUNDING, _MOST_IDLE, _LEAST_PROGRESS = 0.005, 8, 2, 0.1
# An object's temperature is a share of one copy's charge, which falls from the first number to the
# second by the third in each round. The charge counts as at least the fourth share of its cost.
_FIRST_SMOOTHING, _LAST_SMOOTHING, _COOLING, _LEAST_CHARGE = 0.2, 0.01, 0.65, 0.02
# A rounding is repeated for the rows that it has brought up, at most so often.
_MOST_REPAIRS = 12
# Sites are chosen so many times, at this multiple of the prices, since at the prices they tie.
_SITE_CHOICES, _SURCHARGE = 3, 2.0
# A 0-1 program is tried with at most so many options, for so many branches.
_MOST_OPTIONS, _MOST_BRANCHES = 2000, 300


class Fit(NamedTuple):
    """``placement`` is None if none was found. The ``bound`` is infinite if there is none.

    ``nearest`` are the last copies that were tried.
    """

    placement: Placement | None
    bound: float
    nearest: Copies


def place_within(
    task: Task,
    limits: LoadLimits,
    start: Copies,
    deadline: Deadline,
    on_paths: bool,
    gap: float = PROVED,
) -> Fit:
    """From the best copies without the limits. ``on_paths`` says that the routes form trees.

    It ends as soon as it has proved this relative ``gap``. Unless the deadline passes, the answer
    always repeats. A round takes time in proportion to the pairs and the rows' entries.
    """
    search = _Search(task, limits, start, deadline, on_paths, gap)
    search.offer(start)
    if not search.is_settled():
        search.generate_columns(_continuous(task, task.capacity), proves=True)
    if task.constraints.chooses_sites:
        search.choose_sites()
    if not search.is_settled():
        search.close_gap()
    return Fit(search.best, search.bound, search.last)


def _continuous(task: Task, capacity: Floats, **changes: float) -> Task:
    """The task without a choice of sites and disks."""
    plain = {"disk": 0.0, "site_price": 0.0, "max_sites": np.inf, "budget": task.budget}
    return task.within(replace(task.constraints, capacity=capacity, **plain | changes))


class _Search:
    """``_price`` is for the rows of a ``Matrix``."""

    def __init__(
        self,
        task: Task,
        limits: LoadLimits,
        start: Copies,
        deadline: Deadline,
        on_paths: bool,
        gap: float,
    ) -> None:
        self._task, self._limits, self._deadline = task, limits, deadline
        self._on_paths, self._wanted_gap, self._first_load = on_paths, gap, 1 + task.site_count
        self.best: Placement | None = None
        self.bound, self.last = 0.0, start
        marginal = marginal_price(task, Candidates.all_held(task, start))
        self._least_price = task.constraints.storage_price or marginal
        self._least_price = self._least_price or (most_cost(task) or 1.0) / task.size.sum()
        self._price = np.zeros(self._first_load)
        if task.budget < np.inf:
            self._price[0] = max(0.0, marginal - task.constraints.storage_price)

    @property
    def gap(self) -> float:
        if self.best is None:
            return 0.0 if self.bound == np.inf else 1.0
        return 1 - self.bound / self.best.cost if self.best.cost else 0.0

    def is_settled(self, gap: float = 0.0) -> bool:
        return self.gap <= max(gap, self._wanted_gap) or self._deadline.passed

    def offer(self, copies: Copies) -> bool:
        """Keep the copies if they are the best within all limits. Says whether their loads fit."""
        self.last, placement = copies, placement_of(self._task, copies)
        fits = self._limits.check(copies)
        is_best = self.best is None or placement.cost < self.best.cost
        if fits and is_best and self._task.allows(placement.load):
            self.best = placement
        return fits

    def _prove(self, bound: float) -> None:
        task = self._task
        if not len(task.pairs.rate) and task.constraints.storage_price == 1:  # it counts storage
            step = task.constraints.disk or 1
            bound = math.ceil(bound * (1 - PROVED) / step) * step
        self.bound = max(self.bound, np.inf if bound > most_cost(task) * (1 + PROVED) else bound)

    def generate_columns(self, task: Task, proves: bool) -> Copies | None:
        """The last copies that keep the loads and this task's limits. Those may be narrower."""
        pool, fitting, idle, since = Pool(task), None, 0, 0
        pool.add(self.last)
        bound, cost = 0.0, np.inf
        for number in range(_MOST_ROUNDS):
            stage(f"pricing {len(self._limits.rows.limit):,} peak slots, gap {self.gap:.2%}")
            smoothing = max(_LAST_SMOOTHING, _FIRST_SMOOTHING * _COOLING**number)
            matrix, prices = pool.matrix(self._limits.rows), self._prices(task)
            self._price, promised, best = best_prices(
                matrix, prices, smoothing * self._charges(task, pool, matrix)
            )
            copies, own_bound = self._pass(task)
            bound, since = max(bound, own_bound), since + 1
            if proves:
                self._prove(bound)
            if bound > (self.best.cost if self.best else most_cost(task) * (1 + PROVED)):
                break
            chosen, rows = pool.by_object(matrix.column[best]), self._limits.rows
            is_priced = self._price[self._first_load + rows.entries.row] > 0
            pool.add(copies)
            pool.add_neighbours(chosen, rows, is_priced & rows.copies_can_load[rows.entries.stream])
            self._limits.check(pool.sets.taken(chosen).copies(), thoroughly=False)
            is_ripe = promised - bound <= _NEARLY_BEST * abs(promised)
            if is_ripe or since == _ROUNDS_A_ROUNDING or self._deadline.passed:
                before, since = cost - bound, 0
                if (found := self._round(task, pool)) is not None:
                    fitting, cost = found, min(cost, placement_of(task, found).cost)
                idle += cost - bound > (1 - _LEAST_PROGRESS) * before
                if cost - bound <= NARROW_GAP * cost < np.inf or idle == _MOST_IDLE:
                    break
            if self.is_settled(NARROW_GAP):
                break
        return fitting

    def _storage_price(self, task: Task) -> float:
        """What a unit of storage is typically charged."""
        by_site = self._price[1 : self._first_load][task.capacity > 0]
        charged = (
            task.constraints.storage_price + self._price[0] + by_site.sum() / max(1, len(by_site))
        )
        return float(max(charged, self._least_price / 10))

    def _prices(self, task: Task) -> Prices:
        """A row's usual price makes it worth storing an object for one of its entries."""
        rows, of_storage = self._limits.rows, self._storage_price(task)
        self._price = np.pad(
            self._price, (0, self._first_load + len(rows.limit) - len(self._price))
        )
        size, amount = rows.by_row(task.size[rows.item]), rows.by_row(rows.entries.amount)
        stored = np.divide(size, amount, out=np.ones(len(size)), where=amount > 0)
        return Prices(self._price, of_storage * np.append(np.ones(self._first_load), stored))

    def _charges(self, task: Task, pool: Pool, matrix: Matrix) -> Floats:
        items = pool.sets.item[matrix.column[matrix.first[:-1]]]
        charge = self._storage_price(task) * task.size[items]
        return np.maximum(charge, _LEAST_CHARGE * task.origin_cost[items])

    def _pass(self, task: Task) -> tuple[Copies, float]:
        """Each object's best copies at the prices, and their bound."""
        priced, paid = self._limits.rows.priced(task, self._load_price)
        base = task.constraints.storage_price + self._price[0]
        prices = StoragePrices(base + self._price[1 : self._first_load], base)
        found = solve_subproblems(priced, prices.shadow_price, self._on_paths)
        return found.copies, bound_of_a_pass(priced, found, prices) - paid * (1 + DUAL_ROUNDING)

    @property
    def _load_price(self) -> Floats:
        own = self._price[self._first_load :]
        return np.pad(own, (0, len(self._limits.rows.limit) - len(own)))

    def _round(self, task: Task, pool: Pool) -> Copies | None:
        chosen: Ints | None = None
        for _ in range(_MOST_REPAIRS):
            rows = self._limits.rows
            matrix, prices = pool.matrix(rows), self._prices(task)
            items = pool.sets.item[matrix.column[matrix.first[:-1]]]
            position = np.zeros(len(pool.sets.item), np.int64)
            position[matrix.column] = np.arange(len(matrix.column))
            start = (
                cheapest_columns(matrix, prices.price)
                if chosen is None
                else position[chosen[items]]
            )
            order = np.argsort(-task.size[items], kind="stable")
            found, excess = whole_choice(matrix, prices, start, order, self._deadline)
            chosen = pool.by_object(matrix.column[found])
            copies = pool.sets.taken(chosen).copies()
            if excess.any():
                self.last, is_broken = copies, excess[self._first_load + rows.entries.row] > 0
                if not pool.add_neighbours(chosen, rows, is_broken):
                    return None
            elif self.offer(copies):
                fuller = filled(task, copies, task.capacity).copies
                return (
                    fuller if len(fuller.item) > len(copies.item) and self.offer(fuller) else copies
                )
            else:
                is_new = self._limits.rows.entries.row >= len(rows.limit)
                pool.add_neighbours(chosen, self._limits.rows, is_new)
        return None

    def choose_sites(self) -> None:
        task, relaxed, tried = self._task, self._task.loads(self.last), set[bytes]()
        if self.is_settled(NARROW_GAP):
            return
        priced, paid = self._limits.rows.priced(task, self._load_price)
        self._prove(
            place(priced, self._deadline, Effort(prove=False))[1] - paid * (1 + DUAL_ROUNDING)
        )
        for number in range(_SITE_CHOICES):
            if self.is_settled(NARROW_GAP) or (self.best and number > 1):
                return
            is_open = capacity_for(task.within(replace(task.constraints, disk=0.0)), relaxed) > 0
            if number != 1:
                priced, _ = self._limits.rows.priced(task, _SURCHARGE * self._load_price)
                is_open = place(priced, self._deadline, Effort(50, False, 1.0))[0].load > 0
            if is_open.tobytes() not in tried:
                tried.add(is_open.tobytes())
                self._solve_at(task.capacity * is_open)

    def _solve_at(self, capacity: Floats) -> None:
        """At these sites. Disks are rounded up, or if the budget forbids that, to the nearest."""
        task, budget = self._task, self._task.budget
        for _ in range(_SITE_CHOICES):
            copies = self.generate_columns(_continuous(task, capacity, budget=budget), proves=False)
            if copies is None or not task.constraints.disk:
                return
            load = task.loads(copies)
            disks, excess = task.constraints.storage(load), -task.spare_budget(load)
            if excess > 0 or not task.constraints.storage_price:
                disks = in_whole_disks(task, load, capacity)
            paid_for = _continuous(task, disks, storage_price=0.0)
            if self.generate_columns(paid_for, proves=False) is not None or excess <= 0:
                return
            if (budget := float(load.sum()) - excess) <= 0:
                return

    def close_gap(self) -> None:
        """Solve the program of the rows so far, until its answer breaks no other."""
        while not self.is_settled():
            rows = self._limits.rows
            found = solve_with_rows(
                self._task, rows, _MOST_OPTIONS, self._deadline.left, _MOST_BRANCHES
            )
            if found is None:
                return
            copies, bound = found
            self._prove(bound)
            if copies is not None and self.offer(copies):
                self._drop_idle_copies()
            elif copies is not None and self._limits.rows is not rows:
                continue
            return

    def _drop_idle_copies(self) -> None:
        """The program may hold copies that cost nothing and are good for nothing."""
        while (best := self.best) is not None:
            held = Candidates.all_held(self._task, best.copies)
            for idle in np.flatnonzero(held.saving <= 0).tolist():
                if self._limits.check(
                    fewer := held.copies.taken(np.arange(len(held.held)) != idle)
                ):
                    self.best = placement_of(self._task, fewer)
                    break
            else:
                return
