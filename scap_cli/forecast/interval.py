"""How far the mean of a series' next values may lie from a weighted mean of its past ones.

The series is taken to be white noise plus drift on every scale of time. The first averages out over
a long horizon, and the second grows with it. The drift is 1/f noise, whose variogram is
logarithmic, or a fractional Brownian motion halfway between that and a random walk.
"""

from functools import cache

import numpy as np

from scap_cli.base.arrays import Floats

# The share of drift in the change from one value to the next. Each share with each kind of drift
# is a model, and all models are equally likely beforehand.
_DRIFT_SHARES = np.array([0, 0.1, 0.25, 0.5, 0.75, 1])[:, None]
# In steps. It bounds the work, and is far beyond anything that a log can tell.
_LONGEST_HORIZON = 100_000
_BISECTIONS = 40


def prediction_margin(
    series: Floats,
    weights: Floats,
    horizon: float,
    level: float,
    drift_only_beyond: float,
    all_drift: bool = False,
) -> float:
    """Half the width of an interval around ``weights @ series`` for the next ``horizon`` steps.

    This is Bayesian kriging (Handcock and Stein 1993). The level and the scale have flat priors,
    which gives a Student distribution for each model. Those are mixed by the likelihood of
    the series' differences. If the model is true, the interval holds with the probability
    ``level``. White noise counts as if the horizon ended after ``drift_only_beyond`` steps, so
    that the margin never shrinks from there on. With ``all_drift`` only the widest model counts.
    It takes O(length**2 + horizon) time.
    """
    from scipy.special import stdtr

    steps = np.diff(series)
    if not steps.any():
        return 0.0
    inverses, log_determinants = _models(len(series))
    scale = np.einsum("i,skij,j->sk", steps, inverses, steps) / len(steps)
    likelihood = -(log_determinants + len(steps) * np.log(scale)) / 2
    posterior = np.exp(likelihood - likelihood.max())
    white = weights @ weights + 1 / min(horizon, drift_only_beyond)
    drift = _drift_variance(weights, int(np.clip(round(horizon), 1, _LONGEST_HORIZON)))
    deviation = np.sqrt(scale * ((1 - _DRIFT_SHARES) * white + _DRIFT_SHARES * drift))
    if all_drift:
        posterior, deviation = np.ones(1), deviation[-1, -1:]
    low, high = 0.0, 10 * float(deviation.max())
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        below = np.average(stdtr(len(steps), middle / deviation), weights=posterior)
        low, high = (middle, high) if below < (1 + level) / 2 else (low, middle)
    return high


def _variograms(lag: Floats) -> Floats:
    """By kind of drift. Each is 1 at a lag of one step, as that of the white noise is."""
    return np.array([np.log1p(2 * np.abs(lag)) / np.log(3), np.sqrt(np.abs(lag))])


def _lags(length: int) -> Floats:
    return np.arange(length, dtype=float)[:, None] - np.arange(length)


@cache
def _models(length: int) -> tuple[Floats, Floats]:
    """By model, the inverse and the log determinant of the differences' covariance."""
    share, difference = _DRIFT_SHARES[..., None, None], np.diff(np.eye(length), axis=0)
    variogram = share * _variograms(_lags(length)) + (1 - share) * (1 - np.eye(length))
    covariance = -difference @ variogram @ difference.T
    return np.linalg.inv(covariance), np.linalg.slogdet(covariance)[1]


def _drift_variance(weights: Floats, horizon: int) -> Floats:
    """By kind of drift, that of the weighted past less the mean of the next values."""
    by_lag = _variograms(np.arange(len(weights) + horizon, dtype=float))
    below, age = np.cumsum(by_lag, axis=1), np.arange(len(weights))[::-1]
    across = (below[:, age + horizon] - below[:, age]) @ weights / horizon
    within_future = 2 * (by_lag[:, :horizon] * (horizon - np.arange(horizon))).sum(axis=1)
    within_past = _variograms(_lags(len(weights))) @ weights @ weights
    return np.asarray(2 * across - within_future / horizon**2 - within_past)
