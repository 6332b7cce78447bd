"""From a design's scores in a backtest to what it will deliver after the log.

**Level.** The naive forecast is the mean of the last requests. This is the mean of four such
forecasts, whose windows differ by factors of about two (Pesaran and Timmermann 2007).

**History.** A trial knew less than the design will. A trial with half the history shows what one
doubling brings, and every score is credited with that for the doublings that it lacked.

**Age.** Fixed contents grow stale. Older and younger contents on the same requests show what share
of the saving a doubling of their age leaves, and that is carried on to the horizon.

Lengths are shares of the log's requests. Arrays are by measure, in each of which less is better.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.forecast.estimate import DEVIATIONS, LEVEL
from scap_cli.forecast.interval import prediction_margin
from scap_cli.simulation.metrics import BlockSums, Measure

_AVERAGED = (1 / 15, 1 / 6, 0.3, 0.6)
# The standard errors of the corrections, as shares of them. Both are assumed. That for history
# reaches about one doubling ahead, and that for age may reach many.
_HISTORY_ERROR, _AGE_ERROR = 0.2, 0.5
# In the mean of its logarithm, the age in the window after next is four times that in the next.
_DOUBLINGS_OF_AGE = 2


class Scores(NamedTuple):
    """``windows`` are consecutive, each of the length ``window``, and the last ends with the log.

    ``no_storage`` has the same windows. The figures with half the history, and with fixed contents
    that were chosen a window earlier, are for the last one. They are None if they were not tried.
    """

    windows: Sequence[BlockSums]
    window: float
    adapts: bool
    no_storage: Sequence[BlockSums]
    halved: Floats | None = None
    stale: Floats | None = None


class Projection(NamedTuple):
    mean: Floats
    worse: Floats
    better: Floats
    no_storage: Floats


def project(scores: Scores, horizon: float) -> Projection:
    """Beyond a horizon as long as the log, each range holds those of the shorter horizons."""
    blocks = _Blocks.of(scores)
    weights = np.mean([_last(share / blocks.length, len(blocks.age)) for share in _AVERAGED], 0)
    gain = _gain_of_a_doubling(scores)
    # Contents that adapt go on learning, which is counted for as long as the log has lasted.
    lacked = np.log2((1 + scores.adapts * min(horizon, 1) / 2) / blocks.history)
    part = blocks.part - np.outer(gain, lacked) * blocks.whole
    level, no_storage = (
        np.array(BlockSums(each * weights, blocks.whole * weights).metrics())
        for each in (part, np.hstack([window.part for window in scores.no_storage]))
    )

    def aged(ahead: float) -> Floats:
        doublings = np.log2(ahead / np.e) - weights @ np.log2(blocks.age)
        saving = np.maximum(no_storage - level, 0)
        return np.asarray(level + saving * (1 - _saving_left(scores, gain, doublings)))

    mean, usual = aged(horizon), blocks.whole.mean(axis=1, keepdims=True)
    series = (part - level[:, None] * blocks.whole) / np.where(usual, usual, np.inf)
    steps = horizon / blocks.length, LEVEL, 1 / blocks.length
    # One window is too short to tell drift from noise.
    noise = [prediction_margin(each, weights, *steps, len(scores.windows) == 1) for each in series]
    correction = np.hypot(_HISTORY_ERROR * gain * (weights @ lacked), _AGE_ERROR * (mean - level))
    margin = np.hypot(noise, DEVIATIONS * correction)
    # Beyond that length, ageing may stop, and learning may bring as much as one doubling more.
    further = gain * scores.adapts * (1 - 1 / max(horizon, 1))
    better = margin + further + mean - aged(min(horizon, 1))
    return Projection(mean, margin, better, no_storage)


class _Blocks(NamedTuple):
    """The windows' blocks in a row. ``history`` is what the design knew, ``age`` how long ago."""

    part: Floats
    whole: Floats
    length: float
    history: Floats
    age: Floats

    @classmethod
    def of(cls, scores: Scores) -> "_Blocks":
        part, whole = map(np.hstack, zip(*scores.windows, strict=True))
        each = part.shape[1] // len(scores.windows)
        windows, within = np.divmod(np.arange(part.shape[1]), each)
        origin = 1 - (len(scores.windows) - windows) * scores.window
        age = (within + 0.5) * scores.window / each
        history = origin + age if scores.adapts or not origin.all() else origin
        return cls(part, whole, scores.window / each, history, age)


def _last(count: float, length: int) -> Floats:
    """The weights of a mean of about so many last values."""
    count = int(np.clip(round(count), 1, length))
    return np.append(np.zeros(length - count), np.full(count, 1 / count))


def _gain_of_a_doubling(scores: Scores) -> Floats:
    if scores.halved is None:
        return np.zeros(len(Measure))
    known = 1 - scores.window
    whole = known + scores.adapts * scores.window / 2
    gain = np.maximum(scores.halved - scores.windows[-1].metrics(), 0)
    return np.asarray(gain / np.log2(whole / (whole - known / 2)))


def _saving_left(scores: Scores, gain: Floats, doublings: float) -> Floats:
    """The share after so many doublings of the age. Younger contents gain at most what was lost."""
    if scores.stale is None:
        return np.ones(len(gain))
    fresh, window = np.array(scores.windows[-1].metrics()), scores.window
    lost = scores.stale - fresh - gain * np.log2((1 - window) / (1 - 2 * window))
    saving = scores.no_storage[-1].metrics() - fresh
    share = np.clip(lost / np.where(saving > 0, saving, np.inf), 0, 1)
    steps = doublings / _DOUBLINGS_OF_AGE
    return np.asarray((1 - share) ** steps if steps > 0 else 1 + share * min(-steps, 1))
