"""What a design will deliver, from trials on the log's own last requests.

There are three folds. In each, the contents are chosen from earlier requests only:

    the main one      knows all before the last window, and is scored on that window;
    the short one     is scored there too, but knows only the later half of that history;
    the earlier one   has a history of that half length, and is scored one window earlier.

The real design will know more than the main fold did. The step from the short fold to the main one
says what more history brings, and is carried on in the logarithm of its length. The step from the
earlier fold to the short one says how much the traffic changes. That widens the range, as
do the noise within the window and the log's bursts.

A design's sizes are the same in every fold. Sizes that were chosen from the whole log have seen the
last window, and do too well there. That optimism is measured, and taken off, by scoring sizes that
were chosen in the same way from the requests before the window.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

import numpy as np

from scap_cli.base.arrays import Array, Floats, Ints
from scap_cli.base.compiled import on_threads
from scap_cli.forecast.bursts import Bursts
from scap_cli.forecast.demand import SCORED_SHARE
from scap_cli.forecast.estimate import DEVIATIONS, Estimate
from scap_cli.model.trace import PASSES, Chunk
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import FILLED, REQUESTS, Flows, Grouping
from scap_cli.simulation.metrics import (
    BlockSums,
    Measure,
    Metrics,
    block_sums,
    distance_to_origin,
    standard_error,
)
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.simulate import simulate_all

# With fewer requests than this, backtests say little.
ENOUGH_REQUESTS = 1500
# A log with fewer requests cannot be cut into the three folds. All of it is then scored cold.
_LEAST_REQUESTS = 8
# The error of an extrapolation, as a share of it.
_EXTRAPOLATION_ERROR = 0.2
# For the worse and the better end of a range, the multiples of the variance from bursts that are
# served and from others. A backtest limits the largest bursts, so it errs on the worse side.
_BURST_VARIANCES = np.array([[0.5, 1], [2, 2]])
# A correction is carried over to a design that saves up to this many times as much.
_LARGEST_RATIO = 1.5

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Fold:
    """A design is chosen from ``known``, for the next ``horizon`` requests. ``scenario`` scores it.

    Its flows are grouped by ``class_of`` their object, and ``weight`` is by class. That weighs the
    bursts to their share of the whole log, which changes the bytes by the factor ``byte_weight``.
    """

    known: Scenario
    horizon: float
    scenario: Scenario
    class_of: Ints
    weight: Floats
    byte_weight: float

    def run(self, designs: Sequence[Design]) -> list["_Trial"]:
        by_class = Grouping(lambda chunk: self.class_of[chunk.objects], len(self.weight))
        trials = []
        for design, flows in zip(
            designs, simulate_all(designs, self.scenario, by_class), strict=True
        ):
            amount = flows.amount * self.weight[flows.keys.group]
            amount[FILLED] *= self.byte_weight
            weighted = replace(flows, amount=amount)
            trials.append(_Trial(design, flows, weighted, block_sums(weighted)))
        return trials


class _Trial(NamedTuple):
    design: Design
    flows: Flows
    weighted: Flows
    sums: BlockSums


def _savings(trial: _Trial) -> Floats:
    """By measure, against no storage."""
    return np.subtract([distance_to_origin(trial.weighted), 1, 1], trial.sums.metrics())


DesignFor = Callable[[Key, Fold], Design]


class Tested(NamedTuple):
    estimate: Estimate
    flows: Flows  # of the main fold


class Backtest:
    """Folds of a log that is in memory. ``horizon`` is a share of its requests."""

    def __init__(self, log: Scenario, horizon: float) -> None:
        self._log, self._horizon, length = log, horizon * len(log), len(log)
        self._bursts = Bursts.of(log.history, log.sample)
        self._is_possible = length >= _LEAST_REQUESTS
        window = max(round(self._horizon), ENOUGH_REQUESTS)
        self._window = window = max(1, min(window, int(SCORED_SHARE * length)))
        cut, half = length - window, (length - window) // 2
        self.folds = [
            self._fold(range(start, end), range(end, end + window))
            for start, end in [(0, cut), (cut - half, cut), (cut - window - half, cut - window)]
            if self._is_possible
        ] or [self._fold(range(0), range(length))] * 3
        self._trials: dict[tuple[Hashable, Fold], _Trial] = {}
        self.first_requests, self.passes = self._unavoidable()

    def expect(
        self, keys: Sequence[Key], design_for: DesignFor[Key], retained: float = 1.0
    ) -> list[Tested]:
        """An estimate for each key's design, which is made anew for every fold.

        It takes three simulations, and counts the share ``retained`` of what the design saves. The
        range is meant to hold nine times in ten, which the benchmarks measure.
        """
        by_fold = on_threads(lambda fold: self._run(keys, design_for, fold), self.folds)
        by_key = zip(*by_fold, strict=True)
        return [Tested(self._estimate(trials, retained), trials[0].flows) for trials in by_key]

    def expect_like(
        self, keys: Sequence[Key], design_for: DesignFor[Key], like: Estimate
    ) -> list[Tested]:
        """Rough estimates from the main fold alone, corrected as a similar design's is."""
        trials = self._run(keys, design_for, self.folds[0])
        return [Tested(self._scaled(main, like), main.flows) for main in trials]

    def retained(
        self, seen: Key, unseen: Key, design_for: DesignFor[Key], measure: Measure
    ) -> float:
        """The share of a design's saving that is not due to its sizes having seen the last window.

        The sizes of ``unseen`` were chosen in the same way, but from the requests before that.
        """
        # The other folds of ``seen`` will be needed too, and can use the other cores meanwhile.
        work = zip(([seen, unseen], [seen], [seen]), self.folds, strict=True)
        trials, *_ = on_threads(lambda each: self._run(each[0], design_for, each[1]), list(work))
        own, fair = (_savings(trial)[measure] for trial in trials)
        return float(np.clip(fair / own, 0, _LARGEST_RATIO)) if own > 0 else 1.0

    @property
    def least(self) -> Metrics:
        """What passes and first requests must cost, if the latter fall as fast as 1 / length.

        The lengths are those in the middle of the last window, and of one that follows the log.
        """
        length, half = len(self._log), self._window / 2
        first = np.multiply(self.first_requests, (length - half) / (length + half))
        return Metrics.of(first + self.passes)

    def _run(self, keys: Sequence[Key], design_for: DesignFor[Key], fold: Fold) -> list[_Trial]:
        if new := [key for key in dict.fromkeys(keys) if (key, fold) not in self._trials]:
            trials = fold.run(on_threads(lambda key: design_for(key, fold), new))
            self._trials |= {(key, fold): trial for key, trial in zip(new, trials, strict=True)}
        return [self._trials[key, fold] for key in keys]

    def _fold(self, past: range, window: range) -> Fold:
        chunk = self._requests(window)
        requests, sent = self._log.weights(chunk)
        class_of, weight = self._bursts.classes(chunk.objects, requests)
        byte_weight = float((sent * weight[class_of[chunk.objects]]).sum() / (sent.sum() or 1))
        scenario = self._log.part(range(past.start, window.stop), len(past))
        horizon = min(self._horizon, len(window))
        return Fold(self._log.part(past), horizon, scenario, class_of, weight, byte_weight)

    def _requests(self, span: range) -> Chunk:
        return self._log.part(span).history.requests

    def _unavoidable(self) -> tuple[Metrics, Metrics]:
        """The parts of each measure that the last window's first requests and passes make up."""
        main = self.folds[0]
        chunk = self._requests(range(len(main.known), len(self._log)))
        objects, first = np.unique(chunk.objects, return_index=True)
        first = first[self._log.history.by_object(range(len(main.known)))[objects] == 0]
        passed = chunk.are(PASSES)
        requests, sent = self._log.weights(chunk) * main.weight[main.class_of[chunk.objects]]
        counted = sent if self._log.per_byte else requests
        travelled = counted * self._log.network.paths_to(0).distance[chunk.nodes]
        parts = (travelled, counted), (requests, requests), (sent, sent)

        def made_up_by(chosen: Array) -> Metrics:
            return Metrics(*(float(own[chosen].sum() / (whole.sum() or 1)) for own, whole in parts))

        return made_up_by(first[~passed[first]]), made_up_by(passed)

    def _estimate(self, trials: Sequence[_Trial], retained: float) -> Estimate:
        design, flows, _, sums = trials[0]
        main, short, earlier = (np.array(trial.sums.metrics()) for trial in trials)
        mean, margins = main, np.zeros((2, len(main)))
        if design.capacity.any() and self._is_possible:
            # Contents that adapt also learn from the requests that they serve.
            known = len(self.folds[0].known) + design.adapts * self._window / 2
            real = len(self._log) + design.adapts * self._horizon / 2
            halved = max(1.0, known - len(self.folds[0].known) / 2)
            step = np.log(real / known) / (np.log(known / halved) or 1)
            correction = np.minimum(0, main - short) * step
            if not design.adapts and self._horizon > self._window:
                # Fixed contents grow stale, so beyond the window they do as in its later half.
                late = sums.metrics(slice(flows.blocks // 2, None)) - main
                correction += np.maximum(0, late) * (1 - self._window / self._horizon)
            optimism = (1 - retained) * np.maximum(0, _savings(trials[0]))
            mean = self._possible(main + optimism + correction, trials[0])

            # The error is a difference of two windows. Both the drift and the blocks estimate it.
            variance = ((short - earlier) ** 2 + 2 * standard_error(sums.residuals()) ** 2) / 2
            variance *= (1 + max(1, self._window / self._horizon)) / 2
            # The optimism is measured once, so its error is of its own size.
            variance += (_EXTRAPOLATION_ERROR * correction) ** 2 + optimism**2
            variance = variance + _BURST_VARIANCES @ self._burst_variances(trials[0], mean)
            margins = DEVIATIONS * np.sqrt(variance)
        if len(self._log) < ENOUGH_REQUESTS and (design.capacity.any() or not self._is_possible):
            scale = np.array([self._log.network.paths_to(0).distance.max(), 1, 1])
            margins += scale * (2 / np.sqrt(self._window) if self._is_possible else 1)
        return Estimate.of(mean, margins, sums, retained)

    def _scaled(self, main: _Trial, like: Estimate) -> Estimate:
        """The correction and the range of ``like``, in the ratio of what the two designs save."""
        measured, own = np.array(main.sums.metrics()), _savings(main)
        saved = own + measured - like.measured
        ratio = np.clip(own / np.where(saved, saved, np.inf), 0, _LARGEST_RATIO)
        ratio *= main.design.capacity.any()
        mean = self._possible(measured + ratio * np.subtract(like.mean, like.measured), main)
        return Estimate.of(mean, ratio * [like.worse, like.better], main.sums, like.retained)

    def _possible(self, mean: Floats, main: _Trial) -> Floats:
        """First requests reach the origin, and a miss travels as far as those of the backtest."""
        design, flows, measured = main.design, main.weighted, main.sums.metrics()
        fetches_more = design.refiller or measured.origin_bytes > 1
        highest = [np.inf, 1, np.inf if fetches_more else 1]
        mean = np.clip(mean, self.least, highest)
        missed, weight = Measure.of_offload(self._log.per_byte), flows.weight
        of_misses = (weight * flows.distance)[flows.keys.cache == 0].sum() / (weight.sum() or 1)
        fewer_misses = min(1, mean[missed] / (measured[missed] or 1))
        mean[Measure.DISTANCE] = max(mean[Measure.DISTANCE], of_misses * fewer_misses)
        return np.asarray(mean)

    def _burst_variances(self, main: _Trial, mean: Floats) -> Floats:
        """Of each measure over the horizon, from bursts that are served and from the others.

        Bursts like the log's are taken to come at random times.
        """
        flows = main.flows
        in_burst = flows.amount[REQUESTS] * (flows.keys.group > 0)
        kept = in_burst[flows.keys.cache > 0].sum() / in_burst.sum() if in_burst.any() else 0.5
        missed = mean[[Measure.ORIGIN_REQUESTS, Measure.ORIGIN_BYTES]].clip(0, 1)
        effect = np.array([kept * missed**2, (1 - kept) * (1 - missed) ** 2])
        variance = effect * self._bursts.squares * len(self._log) / max(1.0, self._horizon)
        of_distance = variance[:, int(self._log.per_byte)] * distance_to_origin(main.weighted) ** 2
        return np.column_stack([of_distance, variance])
