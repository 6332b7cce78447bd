"""Deciding which sites open, and how many disks each gets."""

import math

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.clock import Deadline
from scap_cli.solvers.placement.dual import shared_limits
from scap_cli.solvers.placement.projection import SiteLimits
from scap_cli.solvers.placement.relaxation import PrimalDualSolver
from scap_cli.solvers.placement.task import Task

# A site that is open to within this of 0 or 1 counts as whole.
_NEARLY_WHOLE = 0.05
# A round opens this share of the fractional sites, and then takes this many primal-dual steps.
_SHARE_PER_ROUND, _STEPS_PER_ROUND = 1 / 6, 15
# Disks are fixed at these shares of the sites that are left, round after round.
_DISK_ROUNDS = (0.5, 0.5, 1)


def dive(root: PrimalDualSolver, deadline: Deadline) -> PrimalDualSolver:
    """A solver whose limits have every site and disk decided. This is a heuristic.

    The sites that are nearest to whole are fixed first, and the relaxation adapts after each round.
    That takes O(log sites) rounds.
    """
    solver = root.restricted(root.limits)
    while (~solver.limits.must_open & (solver.limits.most > 0)).any():
        solver = solver.restricted(_with_more_sites_decided(solver))
        solver.maximise_dual(_STEPS_PER_ROUND, lambda _: deadline.passed)
    for share in _DISK_ROUNDS if root.task.constraints.disk else ():
        solver = solver.restricted(_with_more_disks_decided(solver, share))
        solver.maximise_dual(_STEPS_PER_ROUND, lambda _: deadline.passed)
        if deadline.passed:
            return solver.restricted(_with_more_disks_decided(solver, 1))
    return solver


def _with_more_sites_decided(solver: PrimalDualSolver) -> SiteLimits:
    """Open the sites that are most open. Once none is fractional, close all others."""
    least, most, must_open = solver.limits
    undecided = np.flatnonzero(~must_open & (most > 0))
    undecided = undecided[np.argsort(-solver.prices.opened[undecided], kind="stable")]
    opened = solver.prices.opened[undecided]
    whole = int(np.count_nonzero(opened >= 1 - _NEARLY_WHOLE))
    fractional = int(np.count_nonzero(opened > _NEARLY_WHOLE)) - whole
    wanted = int(min(opened.sum() + 0.5, shared_limits(solver.task).max_sites - must_open.sum()))
    count = min(wanted, max(1, whole + math.ceil(_SHARE_PER_ROUND * fractional)))
    must_open = must_open.copy()
    must_open[undecided[:count]] = True
    if count < wanted:
        return SiteLimits(least, most, must_open)
    return SiteLimits(least * must_open, most * must_open, must_open)


def _with_more_disks_decided(solver: PrimalDualSolver, share: float) -> SiteLimits:
    """Fix the storage of this share of the sites: those that rounding to disks changes least."""
    least, most, must_open = solver.limits
    storage = solver.prices.storage.clip(least, most)
    in_disks = in_whole_disks(solver.task, storage, most)
    undecided = np.flatnonzero(least < most)
    order = np.argsort(np.abs(in_disks - storage)[undecided], kind="stable")
    fixed = undecided[order[: math.ceil(share * len(undecided))]]
    least, most = least.copy(), most.copy()
    least[fixed] = most[fixed] = in_disks[fixed]
    return SiteLimits(least, most, must_open)


def capacity_for(task: Task, load: Floats) -> Floats:
    """Capacities within all limits, at the sites with the largest loads, without a relaxation."""
    ranked = np.argsort(-np.where(task.occupied, np.inf, load), kind="stable")
    most = np.zeros(task.site_count)
    chosen = ranked[: int(min(shared_limits(task).max_sites, task.site_count))]
    most[chosen] = task.capacity[chosen] * (load[chosen] > 0)
    if not task.constraints.disk:
        return most
    return in_whole_disks(task, np.minimum(load, most), most)


def in_whole_disks(task: Task, storage: Floats, most: Floats) -> Floats:
    """Round down to disks, then up where the remainders are largest and the budget allows."""
    limits = task.constraints
    in_disks = limits.whole_disks(storage)
    if in_disks.sum() > task.budget:  # the projection meets the budget only to within a tolerance
        in_disks = limits.whole_disks(storage * task.budget / storage.sum())
    remainder = np.where(in_disks < most, storage - in_disks, 0) / limits.disk
    order = np.argsort(-remainder, kind="stable")
    order = order[remainder[order] > (0.5 if limits.storage_price else 0)]
    spare = min(task.budget - in_disks.sum(), len(order) * limits.disk) // limits.disk
    in_disks[order[: int(max(spare, 0))]] += limits.disk
    return in_disks
