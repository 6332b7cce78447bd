"""Objects whose requests come in one burst, as a new episode's do.

A few of them can make one stretch of a log unlike the next. So a backtest weighs the bursts in its
window to their share of the whole log, and the bursts of the whole log say how wide the range is.
"""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Flags, Floats, Ints
from scap_cli.caching.sampling import EVERYTHING, Sample
from scap_cli.model.history import History

# An object's requests are counted in this many equal parts of the log.
_PARTS = 8
# Chance exceeds the first chi-square over those parts once in a thousand times. The second, for
# each request, is that of an object that is confined to three quarters of the log.
_UNLIKELY, _UNEVEN = 24.3, 1 / 3
# In a backtest one burst counts for at most this share of the window, before all are weighed.
_LARGEST_SHARE = 0.01
# The bursts of a window are weighed up or down by at most this factor.
_LARGEST_FACTOR = 4


class Bursts(NamedTuple):
    """``share`` of the requests are in bursts. ``squares`` adds the squares of the bursts' shares,
    of the requests and of the bytes.
    """

    is_burst: Flags
    share: float
    squares: Floats

    @classmethod
    def of(cls, history: History, sample: Sample) -> "Bursts":
        """In a ``sample``, an object stands for several like it."""
        whole, edges = range(len(history)), np.linspace(0, len(history), _PARTS + 1).astype(int)
        count = history.by_object(whole)
        squares = sum(history.by_object(range(*edges[n : n + 2])) ** 2 for n in range(_PARTS))
        chi_square = _PARTS * squares / np.maximum(count, 1) - count
        is_burst = (chi_square > _UNLIKELY) & (chi_square > _UNEVEN * count)
        amounts = np.array([count, history.by_object(whole, history.requests.sent)])
        stands_for = np.ones_like(amounts) if sample is EVERYTHING else np.array(sample[1:])
        total = np.maximum((amounts * stands_for).sum(axis=1), 1e-300)
        own = (amounts * stands_for)[:, is_burst] / total[:, None]
        return cls(is_burst, float(own[0].sum()), (own**2 / stands_for[:, is_burst]).sum(axis=1))

    def classes(self, objects: Ints, requests: Floats) -> tuple[Ints, Floats]:
        """By object its class, which is 0 unless it is a burst, and by class a weight.

        A window asks for ``objects``, and each of its requests stands for ``requests``.
        """
        count = np.bincount(objects, minlength=len(self.is_burst))[self.is_burst]
        limited = np.minimum(1, _LARGEST_SHARE * len(objects) / np.maximum(count, 1))
        weight, own = np.unique(limited, return_inverse=True)
        class_of = np.zeros(len(self.is_burst), np.int64)
        class_of[self.is_burst] = own + 1
        others, *by_class = np.bincount(class_of[objects], requests, len(weight) + 1)
        if not (bursts := weight @ by_class) or not others or self.share >= 1:
            return class_of, np.ones(len(weight) + 1)
        scale = self.share / (1 - self.share) * others / bursts
        return class_of, np.append(1, weight * np.clip(scale, 1 / _LARGEST_FACTOR, _LARGEST_FACTOR))
