"""The prices at which a fractional placement just fits the capacities and the budget.

A site's load falls as its shadow price rises, and so does the total storage as the base price
rises. Both are piecewise linear, so Newton's method finds the prices, within a bracket that
bisection keeps. A trial takes O(candidates) time, and from the last step's prices a few suffice.
"""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Flags, Floats, Ints
from scap_cli.base.compiled import kernel, subroutine
from scap_cli.solvers.placement.primal_dual import CandidateList

# Relative. A load this near its limit meets it. The bound holds at any prices.
_FIT, _MOST_TRIALS = 1e-7, 60
# Where a search has no price to start from, it multiplies this one by the second number.
_FIRST_PRICE, _GROWTH = 1e-30, 16.0


class SiteLimits(NamedTuple):
    """By site. An open one takes from ``least`` to ``most`` storage; a closed one takes none."""

    least: Floats
    most: Floats
    must_open: Flags


class SharedLimits(NamedTuple):
    budget: float
    max_sites: float
    storage_price: float
    site_price: float


class BySite(NamedTuple):
    """Site j has the candidates ``starts[j]:starts[j + 1]``."""

    starts: Ints
    size: Floats
    lagrangian_saving: Floats
    unprojected: Floats
    decline: Floats  # of the fraction, for each unit of the price


class Opening(NamedTuple):
    """By site. It opens to ``unprojected - step x (storage x base price + site multiplier)``."""

    unprojected: Floats
    step: Floats
    storage: Floats


class SitePrices(NamedTuple):
    """What ``project`` updates, by site."""

    shadow_price: Floats
    opened: Floats
    storage: Floats  # if the site is open


@kernel
def sort_by_site(found: CandidateList, size: Floats, next_place: Ints, by_site: BySite) -> None:
    """Copy a list's candidates to their sites' ``next_place``. ``size`` is by slot."""
    for index in range(len(found.site)):
        place, own_size = next_place[found.site[index]], size[found.slot[index]]
        next_place[found.site[index]] += 1
        by_site.size[place] = own_size
        by_site.lagrangian_saving[place] = found.lagrangian_saving[index]
        by_site.unprojected[place] = found.unprojected[index]
        by_site.decline[place] = found.primal_step[index] * own_size


@kernel
def fill_profits(by_site: BySite, price: Floats, profit: Floats) -> None:
    """For each site, the sum of the positive reduced profits: saving - price x size."""
    for site in range(len(price)):
        total = 0.0
        for index in range(by_site.starts[site], by_site.starts[site + 1]):
            total += max(0.0, by_site.lagrangian_saving[index] - price[site] * by_site.size[index])
        profit[site] = total


@kernel
def project(
    by_site: BySite,
    opening: Opening,
    limits: SiteLimits,
    shared: SharedLimits,
    base_price: float,
    prices: SitePrices,
) -> float:
    """Update ``prices``, and return the new base price: that of storage plus the budget's."""
    low, high, extra = -1.0, np.inf, max(0.0, base_price - shared.storage_price)
    for _ in range(_MOST_TRIALS):
        base_price = shared.storage_price + extra
        decline = _open_sites(opening, limits, shared.max_sites, base_price, prices.opened)
        if shared.budget == np.inf:
            break
        total = 0.0
        for site in range(len(limits.most)):
            load, own_decline = _load(by_site, site, base_price)
            total += prices.opened[site] * min(max(load, limits.least[site]), limits.most[site])
            if limits.least[site] < load < limits.most[site]:
                decline += prices.opened[site] * own_decline
        excess = total - shared.budget
        if abs(excess) <= _FIT * shared.budget or (excess < 0 and extra == 0):
            break
        low, high = (extra, high) if excess > 0 else (low, extra)
        extra = _next_trial(extra, excess, decline, low, high)

    # A site that would overflow raises its price, and one with storage to spare lowers it.
    for site in range(len(limits.most)):
        load, _ = _load(by_site, site, base_price)
        storage = prices.storage[site] = min(max(load, limits.least[site]), limits.most[site])
        earlier, prices.shadow_price[site] = prices.shadow_price[site], base_price
        if load > storage:
            start = max(earlier, base_price)
            prices.shadow_price[site] = _price_for(
                by_site, site, storage, start, base_price, np.inf
            )
        elif load < storage:
            start = min(earlier, base_price)
            prices.shadow_price[site] = _price_for(by_site, site, storage, start, -1.0, base_price)
    return base_price


@subroutine
def _load(by_site: BySite, site: int, price: float) -> tuple[float, float]:
    """A site's load at a price, and how fast it falls."""
    load, decline = 0.0, 0.0
    for index in range(np.uint64(by_site.starts[site]), np.uint64(by_site.starts[site + 1])):
        fraction = by_site.unprojected[index] - by_site.decline[index] * price
        load += by_site.size[index] * min(max(fraction, 0.0), 1.0)
        moves = (fraction > 0) & (fraction < 1)
        decline += by_site.size[index] * by_site.decline[index] * moves
    return load, decline


@subroutine
def _price_for(
    by_site: BySite, site: int, storage: float, price: float, low: float, high: float
) -> float:
    """The price between ``low`` and ``high`` at which a site's load is ``storage``, or else 0."""
    for _ in range(_MOST_TRIALS):
        load, decline = _load(by_site, site, price)
        if abs(load - storage) <= _FIT * storage or (load < storage and price == 0):
            break
        low, high = (price, high) if load > storage else (low, price)
        price = _next_trial(price, load - storage, decline, low, high)
    return price


@subroutine
def _open_sites(
    opening: Opening, limits: SiteLimits, max_sites: float, base_price: float, opened: Floats
) -> float:
    """Fill ``opened``, at the site multiplier that keeps its sum within ``max_sites``.

    Returns how fast the storage of the open sites falls as the base price rises.
    """
    low, high, multiplier = -1.0, np.inf, 0.0
    for _ in range(_MOST_TRIALS):
        total, steps, weighted, squares = 0.0, 0.0, 0.0, 0.0
        for site in range(len(opened)):
            step, storage = opening.step[site], opening.storage[site]
            moved = opening.unprojected[site] - step * (storage * base_price + multiplier)
            opened[site] = 1.0 if limits.must_open[site] else min(max(moved, 0.0), 1.0)
            total += opened[site]
            if 0 < opened[site] < 1:
                steps += step
                weighted += step * storage
                squares += step * storage**2
        excess = total - max_sites
        if (excess <= 0 and multiplier == 0) or abs(excess) <= _FIT * max_sites:
            break
        low, high = (multiplier, high) if excess > 0 else (low, multiplier)
        multiplier = _next_trial(multiplier, excess, steps, low, high)
    return squares - weighted**2 / steps if multiplier and steps else squares


@subroutine
def _next_trial(price: float, excess: float, decline: float, low: float, high: float) -> float:
    """Newton's step if it stays in the bracket, and else a bisection. ``low`` is -1 at first."""
    newton = price + excess / decline if decline > 0 else np.nan
    if max(low, 0.0) < newton < high:
        return newton
    if low < 0:
        return 0.0
    return (low + high) / 2 if high < np.inf else max(_GROWTH * price, _FIRST_PRICE)
