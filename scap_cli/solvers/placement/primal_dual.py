"""One step of the primal-dual method for a run of objects, up to the projection.

Each pair's assignment multiplier first takes an exact proximal step: it rises while the fractional
copies within its distance add up to less than one, and falls while they add up to more. Unlike a
subgradient step, that is not slowed by the ties of hop counts. Each fractional copy then moves by
its Lagrangian saving, extrapolated from the last step. ``projection`` adds the storage charge.

Only *candidates* are kept between steps: the copies that are in use, and those that save nearly
their charge. A step takes time in proportion to the routes that are shorter than the multipliers.
"""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Array, Flags, Floats, Ints
from scap_cli.base.compiled import inline, kernel, unsigned
from scap_cli.solvers.placement.groups import Groups
from scap_cli.solvers.placement.task import SiteRoutes

# A step is divided by the response, and must not overflow.
LEAST_RESPONSE = 1e-280
# A pair with more copies than this within its multiplier hardly responds to any one of them. Were
# it counted in full, hundreds of sites at one distance from each other would all be slow to fill.
_AMPLE_COVERAGE = 7.0


class CandidateList(NamedTuple):
    """In the order of the groups. At the price p, a candidate is held to the fraction

    ``unprojected - primal_step x size x p``, cut off at 0 and 1.
    """

    slot: Ints  # (group, lane)
    site: Ints
    lagrangian_saving: Floats
    unprojected: Floats
    primal_step: Floats

    @classmethod
    def empty(cls, length: int) -> "CandidateList":
        return cls(*np.empty((2, length), np.int32), *(np.empty(length) for _ in range(3)))


class SiteState(NamedTuple):
    """By site."""

    shadow_price: Floats
    opened: Floats
    capacity: Floats
    candidate_price: Floats  # a copy that saves more than this for a unit of size is a candidate


class StepSizes(NamedTuple):
    relative_dual_step: float  # a multiplier's step, as a share of the multiplier
    relative_primal_step: float  # as a share of the largest that is stable
    entry_fraction: float  # a fraction's step is in proportion to it plus this, so 0 can grow
    extrapolation: float
    integrality_penalty: float  # the pull towards 0 or 1, as a share of the storage charge


class Scratch(NamedTuple):
    """The first five arrays are by (site, lane), and the next four by lane."""

    fractional: Floats
    available: Floats  # the fraction, times how far its site is open
    earlier_saving: Floats
    saving: Floats
    response: Floats  # how fast the saving falls as the fraction grows
    multiplier: Floats
    dual_step: Floats
    rate: Floats
    coverage: Floats
    reached: Ints
    is_reached: Flags

    @classmethod
    def of(cls, sites: int, lanes: int) -> "Scratch":
        arrays: list[Array] = [*np.zeros((5, sites * lanes)), *np.zeros((4, lanes))]
        return cls._make([*arrays, np.zeros(sites, np.int32), np.zeros(sites, bool)])


class StepTotals(NamedTuple):
    multipliers: Floats  # by group, the sum of rate x multiplier
    candidates: Ints  # by site
    saving: Floats  # by site, the sum of fraction x extrapolated saving
    response: Floats  # by site, the sum of fraction x response


@kernel
def primal_dual_step(
    groups: Groups,
    first: int,
    last: int,
    routes: SiteRoutes,
    nearest_other: Floats,
    sites: SiteState,
    steps: StepSizes,
    multiplier: Floats,
    earlier: CandidateList,
    scratch: Scratch,
    found: CandidateList,
    totals: StepTotals,
) -> int:
    """Update ``multiplier`` for these groups, fill ``found`` and ``totals``, and count ``found``.

    ``nearest_other`` is each client's least distance above 0, on which its least step is based.
    """
    lanes, read, written = len(groups.lanes), 0, 0
    for group in range(first, last):
        reached = 0
        while read < len(earlier.slot) and earlier.slot[read] < (group + 1) * lanes:
            slot, site = unsigned(earlier.slot[read]), unsigned(earlier.site[read])
            charge = groups.size[slot] * sites.shadow_price[site]
            fraction = earlier.unprojected[read] - earlier.primal_step[read] * charge
            place = unsigned(site * lanes + slot % lanes)
            scratch.fractional[place] = min(max(fraction, 0.0), 1.0)
            scratch.available[place] = scratch.fractional[place] * sites.opened[site]
            scratch.earlier_saving[place] = earlier.lagrangian_saving[read]
            reached = _reach(scratch, site, reached)
            read += 1

        total = 0.0
        for row in range(groups.first_row[group], groups.last_row[group]):
            _move_multipliers(groups, row, routes, nearest_other, steps, multiplier, scratch)
            reached = _add_savings(groups, row, routes, scratch, reached)
            for lane in range(lanes):
                total += scratch.rate[lane] * scratch.multiplier[lane]
        totals.multipliers[group - first] = total

        for index in range(reached):
            site = unsigned(scratch.reached[index])
            written = _move_fractions(
                groups, group, site, sites, steps, scratch, found, written, totals
            )
            scratch.is_reached[site] = False
    return written


@inline
def _reach(scratch: Scratch, site: int, reached: int) -> int:
    if scratch.is_reached[site]:
        return reached
    scratch.reached[reached], scratch.is_reached[site] = site, True
    return reached + 1


@inline
def _move_multipliers(
    groups: Groups,
    row: int,
    routes: SiteRoutes,
    nearest_other: Floats,
    steps: StepSizes,
    multiplier: Floats,
    scratch: Scratch,
) -> None:
    """Solve new = old + step x (1 - the available fractions nearer than new), for one client.

    ``dual_step`` is left with how fast the multiplier falls as one of those fractions grows.
    """
    lanes, client = len(groups.lanes), unsigned(groups.client[row])
    new, step, available = scratch.multiplier, scratch.dual_step, scratch.available
    coverage = scratch.coverage
    at, least, highest = np.uint64(row * lanes), nearest_other[client], 0.0
    for lane in range(np.uint64(lanes)):
        old, origin_distance = multiplier[at + lane], groups.origin_distance[at + lane]
        step[lane] = steps.relative_dual_step * max(old, min(least, origin_distance))
        new[lane] = old + step[lane]
    for lane in range(np.uint64(lanes)):
        highest = max(highest, min(new[lane], groups.origin_distance[at + lane]))
    for route in range(unsigned(routes.starts[client]), unsigned(routes.starts[client + 1])):
        distance, place = routes.distance[route], np.uint64(unsigned(routes.site[route]) * lanes)
        if distance > highest:
            break
        for lane in range(np.uint64(lanes)):
            lowered = new[lane] - step[lane] * available[place + lane]
            new[lane] = min(new[lane], max(distance, lowered))
        for lane in range(np.uint64(lanes)):
            coverage[lane] += available[place + lane] if new[lane] >= distance else 0.0
    for lane in range(np.uint64(lanes)):
        step[lane] /= max(1.0, coverage[lane] / _AMPLE_COVERAGE)
        coverage[lane] = 0.0
    for lane in range(np.uint64(lanes)):
        new[lane] = min(new[lane], groups.origin_distance[at + lane])
    for lane in range(np.uint64(lanes)):
        multiplier[at + lane] = new[lane]
    for lane in range(np.uint64(lanes)):
        scratch.rate[lane] = groups.rate[at + lane]


@inline
def _add_savings(
    groups: Groups, row: int, routes: SiteRoutes, scratch: Scratch, reached: int
) -> int:
    """Add one client's part to ``saving`` and ``response``. Returns the new count of sites."""
    lanes, client, highest = len(groups.lanes), unsigned(groups.client[row]), 0.0
    multiplier, rate, step = scratch.multiplier, scratch.rate, scratch.dual_step
    for lane in range(lanes):
        highest = max(highest, multiplier[lane])
    for route in range(unsigned(routes.starts[client]), unsigned(routes.starts[client + 1])):
        distance, site = routes.distance[route], unsigned(routes.site[route])
        if distance > highest:
            break
        reached, place = _reach(scratch, site, reached), np.uint64(site * lanes)
        for lane in range(np.uint64(lanes)):
            margin = multiplier[lane] - distance
            scratch.saving[place + lane] += rate[lane] * max(margin, 0.0)
            scratch.response[place + lane] += rate[lane] * step[lane] if margin >= 0 else 0.0
    return reached


@inline
def _move_fractions(
    groups: Groups,
    group: int,
    site: int,
    sites: SiteState,
    steps: StepSizes,
    scratch: Scratch,
    found: CandidateList,
    written: int,
    totals: StepTotals,
) -> int:
    """Append a site's candidates to ``found``, clear its scratch, and return the new length."""
    lanes = len(groups.lanes)
    for lane in range(lanes):
        slot, place = unsigned(group * lanes + lane), unsigned(site * lanes + lane)
        saving, fraction, size = scratch.saving[place], scratch.fractional[place], groups.size[slot]
        is_candidate = fraction > 0 or saving > sites.candidate_price[site] * size
        if is_candidate and groups.single_size[slot] <= sites.capacity[site]:
            charge, gradient = sites.shadow_price[site] * size, saving
            if scratch.earlier_saving[place] > 0:
                gradient += steps.extrapolation * (saving - scratch.earlier_saving[place])
            totals.saving[site] += fraction * gradient
            gradient += steps.integrality_penalty * charge * (2 * fraction - 1)
            response = scratch.response[place] + steps.relative_dual_step * charge
            if response > LEAST_RESPONSE:
                entry = steps.entry_fraction * _tie_breaker(site, slot)
                step = steps.relative_primal_step * (fraction + entry) / response
                found.slot[written], found.site[written] = slot, site
                found.lagrangian_saving[written], found.primal_step[written] = saving, step
                found.unprojected[written] = fraction + step * gradient
                totals.candidates[site] += 1
                totals.response[site] += fraction * scratch.response[place]
                written += 1
        scratch.fractional[place], scratch.available[place] = 0.0, 0.0
        scratch.earlier_saving[place], scratch.saving[place] = 0.0, 0.0
        scratch.response[place] = 0.0
    return written


@inline
def _tie_breaker(site: int, slot: int) -> float:
    """A hash from 0.5 to 1.5. Sites that are alike would otherwise share their copies for ever."""
    mixed = np.uint64(site) * np.uint64(0x9E3779B1) ^ np.uint64(slot) * np.uint64(0x85EBCA77)
    return 0.5 + float(mixed * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(54)) / 1024
