"""How often each object will be requested: a Poisson regression on what its requests were like.

The logarithm of an object's coming count is that of its count so far plus a linear function of

- the shares of its requests that are recent, under four half-lives,
- whether it was requested just once or twice, which says little and is so discounted,
- the logarithms of its count, of the number of nodes that asked, and of its size.

The coefficients are fitted by iteratively reweighted least squares, on how the counts before a cut
in the log went on after it. With little data they stay near 0, and the past is the forecast.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.model.history import History, recency

# As shares of the requests so far. They are a factor of four apart, and the fit blends them.
_HALF_LIVES = (1 / 128, 1 / 32, 1 / 8, 1 / 2)
# It keeps the logarithm finite for an object without recent requests.
_LEAST_RECENT = 0.05
# The penalty on each squared coefficient, in requests. It matters only on a short log.
_RIDGE = 3.0
_ITERATIONS, _LARGEST_STEP = 12, 1.0
# Of the objects with one or two requests, about this many at each cut take part in the fit.
_MOST_RARE = 10_000


class Popularity(NamedTuple):
    """``seen_share`` of the requests after the cuts were for objects that had come before."""

    coefficients: Floats
    seen_share: float

    def rates(self, history: History, past: range, size: Floats) -> Floats:
        """By object, its expected share of the requests that follow ``past``.

        What is left of 1 goes to objects that are not yet seen. O(requests) time.
        """
        count = history.by_object(past)
        items = np.flatnonzero(count)
        exponent = np.log(count[items])
        features = _features(history, past, count, items, size)
        for coefficient, feature in zip(self.coefficients, features, strict=True):
            exponent += coefficient * feature
        count[items] = np.exp(exponent - exponent.max(initial=0))
        return count * (self.seen_share / (count.sum() or 1))


def fit_popularity(history: History, cuts: Sequence[tuple[range, range]]) -> Popularity:
    """Each cut is the requests before it and those after it."""
    designs, offsets, outcomes, weights, seen = [], [], [], [], 0.0
    for past, future in cuts:
        count, coming = history.by_object(past), history.by_object(future)
        seen += coming[count > 0].sum()
        rare = np.flatnonzero((count > 0) & (count <= 2))
        # Rare objects that came again are few and say most, so only the others are thinned.
        again, gone = rare[coming[rare] > 0], rare[coming[rare] == 0]
        stride = 1 + len(gone) // _MOST_RARE
        items = np.concatenate([np.flatnonzero(count > 2), again, gone[::stride]])
        stands_for = np.where((count[items] <= 2) & (coming[items] == 0), stride, 1)
        designs.append(np.array([*_features(history, past, count, items, history.size)]))
        offsets.append(np.log(count[items] * len(future) / len(past)))
        outcomes.append(coming[items])
        # Popular objects vary more than a Poisson count does, so each request of theirs says less.
        weights.append(stands_for / np.sqrt(count[items]))
    if not designs:
        return Popularity(np.zeros(len(_HALF_LIVES) + 6), 1.0)
    coefficients = _poisson(np.hstack(designs), *map(np.concatenate, (offsets, outcomes, weights)))
    return Popularity(coefficients, (seen + 1) / (sum(len(future) for _, future in cuts) + 2))


def _features(
    history: History, past: range, count: Floats, items: Ints, size: Floats
) -> Iterator[Floats]:
    own = count[items]
    yield np.ones(len(items))
    for half_life in _HALF_LIVES:
        weight = recency(past, half_life)
        usual = own * weight.mean()
        recent = history.by_object(past, weight)[items]
        yield np.log((recent + _LEAST_RECENT) / (usual + _LEAST_RECENT))
    yield np.where(own == 1, 1.0, 0.0)
    yield np.where(own == 2, 1.0, 0.0)
    yield np.log(own)
    asking = np.bincount(history.pairs.objects[history.by_pair(past) > 0], minlength=len(count))
    yield np.log(asking[items])
    log_size = np.log(np.maximum(size, 1))
    yield log_size[items] - log_size[count > 0].mean()


def _poisson(design: Floats, offset: Floats, outcome: Floats, weight: Floats) -> Floats:
    """Newton's method with limited steps. ``design`` has a row for each feature."""
    coefficients = np.zeros(len(design))
    for _ in range(_ITERATIONS):
        mean = np.exp(offset + np.einsum("f,fi->i", coefficients, design))
        gradient = np.einsum("fi,i->f", design, weight * (outcome - mean)) - _RIDGE * coefficients
        curvature = np.einsum("fi,gi->fg", design * (weight * mean), design)
        step = np.linalg.solve(curvature + _RIDGE * np.eye(len(design)), gradient)
        change = np.abs(np.einsum("f,fi->i", step, design)).max(initial=0)
        coefficients += step * min(1, 2 * _LARGEST_STEP / (change or 1))
    return coefficients
