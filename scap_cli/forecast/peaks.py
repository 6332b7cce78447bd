"""The peak that a link or a node will reach, from its daily peaks in a backtest.

Those are taken to be draws from a Gumbel distribution, which is fitted by its moments (Gumbel
1958). That is the law of the highest of many slots, unless their sizes have a heavy tail.
"""

import numpy as np

from scap_cli.base.amounts import DAY
from scap_cli.base.arrays import Floats
from scap_cli.forecast.estimate import LEVEL
from scap_cli.simulation.rates import Rates

_LEAST_DAYS, _MOST_PERIODS = 3, 60
# A shorter backtest is cut into so many blocks, of which so many of the highest stand for its
# periods. The others may be the quiet hours, which say nothing of the peak.
_BLOCKS, _HIGHEST = 24, 4
# A resource may be the one that breaks a limit if its own margin takes it to this share of it.
NEAR = 0.8


def period_peaks(rates: Rates) -> Floats:
    """By resource, its utilization at the peak of each of some equal periods."""
    slots, resources = rates.slots, rates.resources
    days = int(slots.total * slots.seconds // DAY)
    blocks = min(min(days, _MOST_PERIODS) if days >= _LEAST_DAYS else _BLOCKS, slots.total)
    most = np.zeros((len(resources), blocks))
    np.maximum.at(most, (rates.resource, rates.slot * blocks // slots.total), rates.sent)
    kept = most if days >= _LEAST_DAYS else np.sort(most)[:, -_HIGHEST:]
    return slots.rate(kept) / resources.capacity[:, None]


def expected_peaks(peaks: Floats, horizon: float, limit: float) -> Floats:
    """What all ``peaks`` stay below together with the probability ``LEVEL``, if the model is true.

    The last axis is by period, and ``horizon`` is a multiple of all periods together. Those near
    the ``limit`` are taken to be independent. A few periods say little of one spread, so none
    counts as less than is usual among those. No result is below the highest peak that was seen.
    """
    periods, mean, highest = peaks.shape[-1], peaks.mean(axis=-1), peaks.max(axis=-1)
    if periods < 2:
        return np.asarray(highest)
    draws, deviation = max(1.0, horizon * periods), peaks.std(axis=-1, ddof=1)

    def level(count: float, spread: Floats) -> Floats:
        reduced = np.log(count / -np.log(LEVEL)) - np.euler_gamma
        scale = spread * np.sqrt(6 * (1 + 1 / periods)) / np.pi
        return np.asarray(np.maximum(highest, mean + reduced * scale))

    near = np.unique(peaks[level(draws, deviation) > NEAR * limit], axis=0)
    if not len(near):
        return level(draws, deviation)
    usual = np.sqrt(np.mean(near.var(axis=1, ddof=1) / near.mean(axis=1) ** 2))
    return level(draws * len(near), np.maximum(deviation, usual * mean))
