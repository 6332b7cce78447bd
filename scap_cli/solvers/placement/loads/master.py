"""The choice of one column for each object: prices for its rows, and then a whole choice."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.clock import Deadline
from scap_cli.base.compiled import kernel, short_subroutine, unsigned
from scap_cli.solvers.placement.loads.columns import Matrix

# A price may rise to this multiple of itself or of its usual size. Further out, the columns that
# are known say little (the box step of Marsten, Hogan and Blankenship 1975).
_BOX = 4.0
# The search for prices ends here, or once a step gains this share of what the first one could.
_MOST_ITERATIONS, _LEAST_RISE = 50, 1e-7
# Relative to a column's cost. A smaller gain may be rounding, and would let it change for ever.
_LEAST_GAIN = 1e-12
# A column that costs this many temperatures more than the best has no weight to speak of.
_NEGLIGIBLE = 30.0
# A rounding charges these shares of the prices for all load in turn, and the rest for an excess.
_DISCOUNTS = (0.95, 0.8, 0.5, 0.0)
# The charge for a row's excess begins at this share of its usual price at least.
_LEAST_PENALTY = 0.02
# While a row is broken, each sweep multiplies that charge by this factor, and later by the second.
_GENTLE, _FIRM, _GENTLE_SWEEPS, _MOST_SWEEPS = 1.25, 2.0, 25, 60


class Prices(NamedTuple):
    """By row. ``usual`` is the size that a price may be expected to have, and never 0."""

    price: Floats
    usual: Floats


class Smoothed(NamedTuple):
    price: Floats
    value: float  # of the dual over these columns, which no bound at these prices exceeds
    best: Ints  # the cheapest column of each object, by its position in the matrix


def best_prices(matrix: Matrix, prices: Prices, temperature: Floats) -> Smoothed:
    """Prices near the best for these columns. ``temperature`` is by object with a choice.

    Each object's minimum over its columns is replaced by a soft minimum (Nesterov 2005). The dual
    is then smooth, and L-BFGS-B maximises it. A step takes time linear in the matrix.
    """
    from scipy.optimize import Bounds, minimize

    limited = np.flatnonzero(matrix.limit < np.inf)
    price, limit = prices.price.copy(), matrix.limit[limited]
    weight, best = np.empty(len(matrix.cost)), np.zeros(len(matrix.first) - 1, np.int64)

    def dual(own: Floats) -> tuple[float, float, Floats]:
        price[limited], load = own, np.zeros(len(price))
        soft, hard = _soft_minima(matrix, price, temperature, weight, best, load)
        paid = float((own * limit).sum())
        return soft - paid, hard - paid, load[limited] - limit

    # The variables are scaled by a guess at the dual's curvature.
    start, size = price[limited], np.maximum(price, prices.usual)[limited]
    first, _, excess = dual(start)
    curvature = np.zeros(len(price))
    _add_curvature(matrix, temperature, weight, curvature)
    curvature = curvature[limited] + (np.abs(limit) + np.abs(excess)) / size
    unit = float((size * np.abs(excess))[(excess > 0) | (start > 0)].sum()) or 1.0
    scale = np.sqrt(unit / np.where(curvature, curvature, 1 / size))

    def negated(scaled: Floats) -> tuple[float, Floats]:
        value, _, slope = dual(scaled * scale)
        return (first - value) / unit, -slope * scale / unit

    if len(limited):
        box = Bounds(np.zeros(len(size)), _BOX * size / scale)
        options = {"maxiter": _MOST_ITERATIONS, "ftol": _LEAST_RISE, "gtol": 0.0}
        found = minimize(
            negated, start / scale, jac=True, method="L-BFGS-B", bounds=box, options=options
        )  # type: ignore[call-overload]
        start = found.x * scale
    _, value, _ = dual(start)
    return Smoothed(price, value + matrix.fixed_cost, best)


def cheapest_columns(matrix: Matrix, price: Floats) -> Ints:
    """For each object, by its position in the matrix."""
    best, load = np.zeros(len(matrix.first) - 1, np.int64), np.zeros(len(price))
    _soft_minima(matrix, price, np.ones(len(best)), np.empty(len(matrix.cost)), best, load)
    return best


def whole_choice(
    matrix: Matrix, prices: Prices, chosen: Ints, order: Ints, deadline: Deadline
) -> tuple[Ints, Floats]:
    """A column for each object, found from ``chosen``, and the excess that is left in each row.

    Objects change their columns in ``order``, against a charge for each row's excess that rises for
    as long as there is one (Yagiura, Kishida and Ibaraki 2006). There is no guarantee.
    """
    chosen, load = chosen.copy(), np.zeros(len(matrix.limit))
    penalty, kept = _LEAST_PENALTY * prices.usual, None
    for earlier, discount in pairwise((1.0, *_DISCOUNTS)):
        penalty = penalty + (earlier - discount) * prices.price
        for sweep in range(_MOST_SWEEPS):
            changes = _sweep(matrix, order, discount * prices.price, penalty, chosen, load)
            is_broken = load > matrix.limit
            if not is_broken.any() and (discount or not changes or deadline.passed):
                break
            penalty[is_broken] *= _GENTLE if sweep < _GENTLE_SWEEPS and changes else _FIRM
        if is_broken.any():
            break
        kept = chosen.copy()
    return (chosen, (load - matrix.limit).clip(min=0)) if kept is None else (kept, 0 * load)


@kernel
def _soft_minima(
    matrix: Matrix, price: Floats, temperature: Floats, weight: Floats, best: Ints, load: Floats
) -> tuple[float, float]:
    """The sums of the soft and of the true minima. Fills ``weight``, ``best`` and ``load``."""
    soft, hard = 0.0, 0.0
    for item in range(len(best)):
        first, last, least = matrix.first[item], matrix.first[item + 1], np.inf
        for column in range(first, last):
            cost = matrix.cost[column]
            for entry in range(
                unsigned(matrix.starts[column]), unsigned(matrix.starts[column + 1])
            ):
                cost += price[unsigned(matrix.row[entry])] * matrix.amount[entry]
            weight[column] = cost
            if cost < least:
                least, best[item] = cost, column
        total = 0.0
        for column in range(first, last):
            above = (weight[column] - least) / temperature[item]
            weight[column] = 1.0 if above == 0 else np.exp(-above) if above < _NEGLIGIBLE else 0.0
            total += weight[column]
        for column in range(first, last):
            if weight[column]:
                weight[column] /= total
                for entry in range(
                    unsigned(matrix.starts[column]), unsigned(matrix.starts[column + 1])
                ):
                    load[unsigned(matrix.row[entry])] += weight[column] * matrix.amount[entry]
        soft, hard = soft + least - temperature[item] * np.log(total), hard + least
    return soft, hard


@kernel
def _add_curvature(matrix: Matrix, temperature: Floats, weight: Floats, curvature: Floats) -> None:
    """By row, how fast its load falls with its price, as if the columns were independent."""
    for item in range(len(temperature)):
        for column in range(matrix.first[item], matrix.first[item + 1]):
            spread = weight[column] * (1 - weight[column]) / temperature[item]
            for entry in range(matrix.starts[column], matrix.starts[column + 1]):
                curvature[matrix.row[entry]] += spread * matrix.amount[entry] ** 2


@kernel
def _sweep(
    matrix: Matrix, order: Ints, price: Floats, penalty: Floats, chosen: Ints, load: Floats
) -> int:
    """Give each object its best column, given the others. Fills ``load``; counts the changes."""
    load[:] = 0.0
    for column in chosen:
        _shift(matrix, column, 1.0, load)
    changes = 0
    for item in order:
        now = chosen[item]
        _shift(matrix, now, -1.0, load)
        least = _charged(matrix, now, price, penalty, load) * (1 - _LEAST_GAIN)
        for column in range(matrix.first[item], matrix.first[item + 1]):
            cost = _charged(matrix, column, price, penalty, load)
            if cost < least:
                least, chosen[item] = cost, column
        _shift(matrix, chosen[item], 1.0, load)
        changes += chosen[item] != now
    return changes


@short_subroutine
def _shift(matrix: Matrix, column: int, sign: float, load: Floats) -> None:
    for entry in range(unsigned(matrix.starts[column]), unsigned(matrix.starts[column + 1])):
        load[unsigned(matrix.row[entry])] += sign * matrix.amount[entry]


@short_subroutine
def _charged(matrix: Matrix, column: int, price: Floats, penalty: Floats, load: Floats) -> float:
    cost: float = matrix.cost[column]
    for entry in range(unsigned(matrix.starts[column]), unsigned(matrix.starts[column + 1])):
        row, amount = unsigned(matrix.row[entry]), matrix.amount[entry]
        excess = min(amount, max(0.0, load[row] + amount - matrix.limit[row]))
        cost += price[row] * amount + penalty[row] * excess
    return cost
