"""The linear relaxation, solved by a primal-dual hybrid gradient method.

The assignment multipliers of ``dual`` and a fractional placement move against each other (Chambolle
and Pock 2011), with steps that are scaled entry by entry (Pock and Chambolle 2011). The steps adapt
here, so the proof of convergence does not carry over. The bound holds for any multipliers.

A site is open to a fraction, and its copies are fractions of that. A closed site therefore still
knows what it would hold, and what it would gain by opening.
"""

import copy
import math
from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints, stable_order
from scap_cli.base.clock import Deadline
from scap_cli.base.compiled import on_threads
from scap_cli.solvers.placement.dual import DualValue, dual_value, shared_limits, site_limits
from scap_cli.solvers.placement.groups import layouts
from scap_cli.solvers.placement.primal_dual import (
    LEAST_RESPONSE,
    CandidateList,
    Scratch,
    SiteState,
    StepSizes,
    StepTotals,
    primal_dual_step,
)
from scap_cli.solvers.placement.projection import (
    BySite,
    Opening,
    SiteLimits,
    SitePrices,
    fill_profits,
    project,
    sort_by_site,
)
from scap_cli.solvers.placement.savings import Candidates
from scap_cli.solvers.placement.task import Copies, Placement, Task

# A multiplier's step as a share of itself: at first, and while fractions are pushed to integers.
# The first falls with the root of the step count, and is halved after three times the last number.
_FIRST_DUAL_STEP, _PUSHING_DUAL_STEP, _SLOWING_STEPS = 0.15, 0.06, 12
# The fractions' steps as shares of the largest stable ones: for copies, and for sites relative to
# copies.
_PRIMAL_STEP, _SITE_STEP = 0.8, 0.5
# A step is idle unless it raises the bound by this share. After the second number of idle steps the
# multipliers are taken to oscillate, and their step is multiplied by the third. The fourth ends it.
_LEAST_RISE, _OSCILLATING_STEPS, _DAMPING, _MOST_IDLE_STEPS = 2e-9, 20, 0.5, 100
# One in so many steps is for polishing, which divides the multipliers' step by the same number.
_POLISHING_PART = 8
# The entry fractions of one client's sites add up to at most 1, and none is above this.
_LARGEST_ENTRY = 0.05
# The last pull towards 0 or 1, as a share of the storage charge.
_FINAL_PENALTY = 0.3
# A copy is a candidate from this share of its charge, or half of it if there are few candidates.
# The price from which it is one falls by at most the last factor in a step, to limit their number.
_CANDIDATE_SHARE, _FEW_CANDIDATES, _FASTEST_FALL = 0.8, 20_000, 4
# The first price is this quantile of what the copies of a first placement save for their size.
_MARGINAL_QUANTILE = 0.1
# A chunk has at least this many routes to visit.
_LEAST_WORK, _MOST_CHUNKS = 300_000, 64


class DualSolution(NamedTuple):
    value: DualValue
    multipliers: list[Floats]  # by layout
    shadow_price: Floats


class _Chunk(NamedTuple):
    """The groups that one thread takes at a time."""

    layout: int
    first: int
    last: int
    most_candidates: int


def marginal_price(task: Task, held: Candidates) -> float:
    """A price for a unit of storage at which these copies would be about the best."""
    density = held.saving / task.size[held.copies.item]
    return float(np.quantile(density, _MARGINAL_QUANTILE)) if len(density) else 0.0


class PrimalDualSolver:
    """Its bounds hold for the placements within its ``limits``, which at first are the task's."""

    def __init__(self, task: Task, multipliers: Floats, shadow_price: Floats) -> None:
        self.task, self.limits, self._shared = task, site_limits(task), shared_limits(task)
        self._layouts, routes = layouts(task), task.arrays.routes
        self._multipliers = []
        for groups, pairs, places in self._layouts:
            self._multipliers.append(np.zeros(len(groups.rate)))
            self._multipliers[-1][places] = multipliers[pairs]
        self._chunks = self._divide()
        self._candidates = [CandidateList.empty(0) for _ in self._chunks]
        self._nearest_other = routes.nearest(routes.distance > 0)

        count = task.site_count
        opened = np.where(self.limits.must_open, 1.0, min(1, self._shared.max_sites / count))
        self.prices = SitePrices(shadow_price.copy(), opened, self.limits.least.copy())
        self.base_price = self._shared.storage_price
        self._candidate_price = _CANDIDATE_SHARE * shadow_price
        self._steps, self._first_dual_step = 0, _FIRST_DUAL_STEP
        self._entry_fraction = min(_LARGEST_ENTRY, 1 / max(1, np.diff(routes.starts).max()))

    @classmethod
    def after(cls, task: Task, placement: Placement) -> "PrimalDualSolver":
        """A solver that starts from the distances of a placement, and a price that suits it."""
        held = Candidates.all_held(task, placement.copies)
        return cls(task, held.distance, np.full(task.site_count, marginal_price(task, held)))

    def start_from(self, copies: Copies, opened: Floats) -> None:
        """Hold these copies whole, at sites that are open this far."""
        self.prices.opened[:] = np.where(self.limits.must_open, 1.0, opened)
        for layout, (groups, _, _) in enumerate(self._layouts):
            slot_of = np.full(len(self.task.size), -1, np.int32)
            slot_of[groups.item[::-1]] = np.arange(len(groups.item))[::-1]
            order = stable_order(slot_of[copies.item] + 1)
            slot, site = slot_of[copies.item[order]], copies.site[order].astype(np.int32)
            for index, chunk in enumerate(self._chunks):
                if chunk.layout == layout:
                    ends = np.searchsorted(
                        slot, np.array([chunk.first, chunk.last]) * len(groups.lanes)
                    )
                    own, whole = slice(*ends), np.ones(ends[1] - ends[0])
                    self._candidates[index] = CandidateList(
                        slot[own], site[own], 0 * whole, whole, 0 * whole
                    )

    def restricted(self, limits: SiteLimits) -> "PrimalDualSolver":
        """A solver for narrower limits, which goes on from where this one is."""
        other = copy.copy(self)
        other.limits, other._candidates = limits, list(self._candidates)
        other._multipliers = [each.copy() for each in self._multipliers]
        other.prices = SitePrices(*(each.copy() for each in self.prices))
        return other

    def maximise_dual(self, steps: int, is_done: Callable[[float], bool]) -> DualSolution:
        """The best dual solution of so many steps, and at least of one.

        It stops early if ``is_done`` says so of the best bound, or if that no longer rises.
        """
        best, idle = None, 0
        for _ in range(max(1, steps)):
            dual_step = self._first_dual_step / math.sqrt(1 + self._steps / _SLOWING_STEPS)
            value, price = self._step(dual_step, 0.0)
            before = best.value.bound if best else -np.inf
            if best is None or value.bound > before:
                best = DualSolution(value, [each.copy() for each in self._multipliers], price)
            idle = idle + 1 if before > 0 and value.bound <= before * (1 + _LEAST_RISE) else 0
            if idle and idle % _OSCILLATING_STEPS == 0:
                self._first_dual_step *= _DAMPING
            if is_done(best.value.bound) or idle == _MOST_IDLE_STEPS:
                break
        assert best is not None
        return best

    def polished_dual(self, steps: int, is_done: Callable[[float], bool]) -> DualSolution:
        """As ``maximise_dual``, but a copy of the solver takes the last steps, far shorter.

        Long steps move the fractions quickly, but keep the multipliers away from their best.
        """
        last_steps = steps // _POLISHING_PART
        found = self.maximise_dual(steps - last_steps, is_done)
        if not last_steps or is_done(found.value.bound):
            return found
        other = self.restricted(self.limits)
        other._first_dual_step /= _POLISHING_PART
        return max(found, other.maximise_dual(last_steps, is_done), key=lambda d: d.value.bound)

    def push_to_integers(self, steps: int, deadline: Deadline) -> None:
        """Pull the fractions to 0 and 1 ever harder, while the multipliers keep adapting."""
        for step in range(1, steps + 1):
            if not deadline.passed:
                self._step(_PUSHING_DUAL_STEP, _FINAL_PENALTY * (step / steps) ** 2)

    def fractional(self) -> tuple[Copies, Floats]:
        """The candidates, and how far each is held if its site is open."""
        copies, fractions = [Copies.none()], [np.zeros(0)]
        for chunk, found in zip(self._chunks, self._candidates, strict=True):
            groups = self._layouts[chunk.layout].groups
            charge = groups.size[found.slot] * self.prices.shadow_price[found.site]
            copies.append(Copies(found.site, groups.item[found.slot]))
            fractions.append((found.unprojected - found.primal_step * charge).clip(0, 1))
        return Copies.joined(*copies), np.concatenate(fractions)

    def by_pair(self, multipliers: list[Floats]) -> Floats:
        found = np.zeros(len(self.task.pairs.rate))
        for (_, pairs, places), own in zip(self._layouts, multipliers, strict=True):
            found[pairs] = own[places]
        return found

    def _divide(self) -> list[_Chunk]:
        """Chunks of about equal work. They do not depend on the number of threads."""
        chunks, routes = [], np.diff(self.task.arrays.routes.starts)
        for index, (groups, _, _) in enumerate(self._layouts):
            before = np.append(0, np.cumsum(routes[groups.client]))
            own, lanes = before[groups.last_row] - before[groups.first_row], len(groups.lanes)
            work = np.cumsum(own + 4 * (groups.last_row - groups.first_row)) * (1 + lanes // 4)
            count = int(np.clip(work[-1:].sum() // _LEAST_WORK, 1, _MOST_CHUNKS))
            starts = np.searchsorted(work, work[-1:].sum() * np.arange(count) / count, "right")
            ends = np.unique(np.append(starts, len(own))).tolist()
            room = lanes * np.minimum(own, self.task.site_count)
            chunks += [_Chunk(index, a, b, int(room[a:b].sum())) for a, b in pairwise(ends)]
        return chunks

    def _step(
        self, relative_dual_step: float, integrality_penalty: float
    ) -> tuple[DualValue, Floats]:
        """Returns the dual value of the new multipliers, and the shadow prices that give it."""
        steps = StepSizes(
            relative_dual_step,
            _PRIMAL_STEP,
            self._entry_fraction,
            float(self._steps > 0),
            integrality_penalty,
        )
        shadow_price, opened, _ = self.prices
        sites = SiteState(shadow_price, opened, self.limits.most, self._candidate_price)
        totals = on_threads(lambda i: self._step_chunk(i, sites, steps), range(len(self._chunks)))
        by_site = self._by_site([each.candidates for each in totals])
        response = sum((each.response for each in totals), np.zeros(len(opened)))
        saving = sum((each.saving for each in totals), np.zeros(len(opened)))
        opening = self._opening(saving, response, steps)
        self.base_price = project(
            by_site, opening, self.limits, self._shared, self.base_price, self.prices
        )
        dual = self._lower_bound(by_site, sum(float(each.multipliers.sum()) for each in totals))
        self._candidate_price = np.maximum(
            _CANDIDATE_SHARE * shadow_price, self._candidate_price / _FASTEST_FALL
        )
        if len(by_site.size) < _FEW_CANDIDATES:
            self._candidate_price = _CANDIDATE_SHARE / 2 * shadow_price
        self._steps += 1
        return dual

    def _step_chunk(self, index: int, sites: SiteState, steps: StepSizes) -> StepTotals:
        layout, first, last, most_candidates = self._chunks[index]
        groups, count = self._layouts[layout].groups, self.task.site_count
        totals = StepTotals(
            np.zeros(last - first), np.zeros(count, np.int64), *np.zeros((2, count))
        )
        found = CandidateList.empty(most_candidates)
        length = primal_dual_step(
            groups,
            first,
            last,
            self.task.arrays.routes,
            self._nearest_other,
            sites,
            steps,
            self._multipliers[layout],
            self._candidates[index],
            Scratch.of(count, len(groups.lanes)),
            found,
            totals,
        )
        self._candidates[index] = CandidateList._make(column[:length].copy() for column in found)
        return totals

    def _by_site(self, counts: list[Ints]) -> BySite:
        starts = np.append(0, np.cumsum(sum(counts, np.zeros(self.task.site_count, np.int64))))
        by_site = BySite(starts, *(np.empty(starts[-1]) for _ in range(4)))
        next_place = starts[:-1].copy()
        for chunk, found in zip(self._chunks, self._candidates, strict=True):
            sort_by_site(found, self._layouts[chunk.layout].groups.size, next_place, by_site)
        return by_site

    def _opening(self, saving: Floats, response: Floats, steps: StepSizes) -> Opening:
        """A site moves by what its best contents save, as a copy does by its own saving."""
        _, opened, storage = self.prices
        if self.limits.must_open.all():
            return Opening(opened, np.zeros(len(opened)), storage.copy())
        charge = self.base_price * storage + self._shared.site_price
        response = response + steps.relative_dual_step * np.maximum(charge, saving)
        usable = (response > LEAST_RESPONSE) & (self.limits.most > 0)
        step = _SITE_STEP * steps.relative_primal_step * (opened + steps.entry_fraction)
        step /= np.where(usable, response, np.inf)
        unprojected = opened * usable + step * (saving - self._shared.site_price)
        return Opening(unprojected, step, storage.copy())

    def _lower_bound(self, by_site: BySite, multiplier_sum: float) -> tuple[DualValue, Floats]:
        """The list of candidates is complete only for prices from the ``_candidate_price`` up."""
        price = np.maximum(self.prices.shadow_price, self._candidate_price)
        profit = np.empty(len(price))
        fill_profits(by_site, price, profit)
        value = dual_value(
            self.limits, self._shared, multiplier_sum, profit, price, self.base_price
        )
        return value, price
