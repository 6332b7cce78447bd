"""The range of a monthly bill, from what the traffic of each day in a backtest would cost."""

import itertools

import numpy as np

from scap_cli.base.amounts import DAY
from scap_cli.base.arrays import Floats
from scap_cli.forecast.estimate import LEVEL
from scap_cli.forecast.interval import prediction_margin
from scap_cli.simulation.bill import EGRESS, TRANSIT, Bill, Tariff, billed_rates
from scap_cli.simulation.rates import Rates

_LEAST_DAYS, _MOST_PERIODS = 4, 60
# A shorter backtest is cut into so many periods. The daily cycle then counts as noise.
_PERIODS = 12


def traffic_by_period(rates: Rates, tariff: Tariff, expected: Bill) -> Floats:
    """The bill for traffic if each period's were the month's. Its mean is that of ``expected``."""
    total, days = rates.slots.total, round(rates.slots.total * rates.slots.seconds / DAY)
    count = min(total, min(days, _MOST_PERIODS) if days >= _LEAST_DAYS else _PERIODS)
    ends = [total * number // count for number in range(count + 1)]
    transit, costs = tariff.transit(rates.resources.network), []
    for part in map(rates.during, itertools.starmap(range, itertools.pairwise(ends))):
        sent = part.of(part.resources.origins)[1].sum() / (part.slots.total * part.slots.seconds)
        costs.append((sent, float(billed_rates(part) @ transit) if transit.any() else 0.0))
    means = np.mean(costs, axis=0)
    shares = np.where(means, costs / np.where(means, means, 1), 1)
    return np.asarray(shares @ [expected.of(EGRESS), expected.of(TRANSIT)])


def margin_of(series: Floats, horizon: float) -> float:
    """For the series' mean over the next ``horizon`` times as many periods, at the usual level."""
    if (count := len(series)) == 1:  # one period shows nothing of the spread
        return abs(float(series[0]))
    return prediction_margin(series, np.full(count, 1 / count), horizon * count, LEVEL, count)
