"""What a design will deliver, from trials at rolling origins in the log (Tashman 2000).

The log is cut into fifths. Each but the first is scored by a trial whose sizes and contents are
chosen from the requests before it. Two further trials on the last fifth have the same design with
half the history, and with the fixed contents of the trial before. ``projection`` does the rest.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from scap_cli.base.arrays import Array, Floats
from scap_cli.base.clock import Deadline
from scap_cli.base.compiled import on_threads
from scap_cli.forecast.estimate import Estimate
from scap_cli.forecast.projection import Scores, project
from scap_cli.model.trace import PASSES
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import FILLED, Flows
from scap_cli.simulation.metrics import BlockSums, Measure, Metrics, block_sums, without_storage
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.simulate import simulate_all

# With fewer requests than this, backtests say little.
ENOUGH_REQUESTS = 1500
_PARTS = 5
# A log with fewer requests cannot be cut into folds. All of it is then scored cold.
_LEAST_REQUESTS = 2 * _PARTS
# A correction is carried over to a design that saves up to this many times as much.
_LARGEST_RATIO = 1.5

Key = TypeVar("Key", bound=Hashable)


@dataclass(frozen=True, eq=False)
class Fold:
    """Contents are chosen from ``known``, and sizes from ``sized_on``. ``scenario`` scores them."""

    known: Scenario
    sized_on: Scenario
    scenario: Scenario


class _Trial(NamedTuple):
    design: Design
    flows: Flows
    sums: BlockSums
    bare: BlockSums  # without storage

    @classmethod
    def of(cls, design: Design, flows: Flows) -> "_Trial":
        """A window has one refill more or less by chance, so it pays for its share of periods."""
        amount, scenario = flows.amount.copy(), flows.scenario
        if design.refiller and flows.refills:
            seconds = scenario.time_of(len(scenario) - 1) - scenario.time_of(scenario.warmup)
            count = len(flows.refills)
            amount[FILLED] *= min(seconds / design.refiller.period, count + 1) / count
        sums = block_sums(replace(flows, amount=amount))
        return cls(design, flows, sums, without_storage(flows, sums))

    @property
    def figures(self) -> Floats:
        return np.array(self.sums.metrics())

    @property
    def no_storage(self) -> Floats:
        return np.array(self.bare.metrics())


class Tested(NamedTuple):
    estimate: Estimate
    flows: Flows  # in the last window
    mean_moved: float  # by a refill


class Backtest(Generic[Key]):
    """Folds of a log that is in memory. ``horizon`` is a share of its requests.

    A design is given as a function from the requests that may choose its sizes to a key.
    ``design_for`` makes the design of a key from the requests that may choose its contents.
    """

    def __init__(
        self, log: Scenario, horizon: float, design_for: Callable[[Key, Scenario], Design]
    ) -> None:
        self._log, self._horizon, self._design_for, length = log, horizon, design_for, len(log)
        self._is_possible = length >= _LEAST_REQUESTS
        self.window = length // _PARTS if self._is_possible else length
        cuts = [length - n * self.window for n in range(1, _PARTS if self._is_possible else 2)]
        self._rolling = [self._fold(cut) for cut in cuts]
        self.last, cut = self._rolling[0], cuts[0]
        halved = log.part(range(cut // 2, length), cut - cut // 2)
        self._halved = Fold(log.part(range(cut // 2, cut)), self.last.known, halved)
        self._stale = replace(self._rolling[:2][-1], scenario=self.last.scenario)
        self._trials: dict[tuple[Key, Fold], _Trial] = {}
        self.first_requests, self.passes = self._unavoidable()

    def expect(
        self, designs: Sequence[Callable[[Scenario], Key]], deadline: Deadline
    ) -> list[Tested] | None:
        """An estimate for each design from five or six trials, or None if time runs out.

        The designs must be run in the same way.
        """
        if not self._is_possible:
            return self.expect_quickly(designs)
        folds = [self.last, self._halved, *self._rolling[1:]]
        found = on_threads(lambda fold: self._run(designs, fold, deadline), folds)
        if found[0] and not found[0][0].design.adapts:
            found.append(self._run(designs, self._stale, deadline))
        # Refills stop at a deadline, which spoils their trials.
        if not all(found) or (found[0][0].design.refiller and deadline.passed):
            return None
        return [
            self._tested([last, *others[: _PARTS - 2]], halved, *others[_PARTS - 2 :])
            for last, halved, *others in zip(*found, strict=True)
        ]

    def expect_quickly(self, designs: Sequence[Callable[[Scenario], Key]]) -> list[Tested]:
        """From the last window alone, with no corrections and a wider range."""
        return [self._tested([trial]) for trial in self._run(designs, self.last)]

    def expect_like(
        self, designs: Sequence[Callable[[Scenario], Key]], like: Estimate
    ) -> list[Tested]:
        """From the last window alone, corrected as a similar design's estimate is."""
        return [
            Tested(self._scaled(trial, like), trial.flows, trial.flows.mean_moved)
            for trial in self._run(designs, self.last)
        ]

    @property
    def least(self) -> Metrics:
        """What passes and first requests must cost, if the latter fall as fast as 1 / length.

        The lengths are those in the middle of the last window, and of one that follows the log.
        """
        length, half = len(self._log), self.window / 2
        first = np.multiply(self.first_requests, (length - half) / (length + half))
        return Metrics.of(first + self.passes)

    def _fold(self, cut: int) -> Fold:
        known = self._log.part(range(cut))
        return Fold(known, known, self._log.part(range(cut + self.window), cut))

    def _run(
        self,
        designs: Sequence[Callable[[Scenario], Key]],
        fold: Fold,
        deadline: Deadline = Deadline(None),  # noqa: B008
    ) -> list[_Trial]:
        """Empty if the deadline has passed. Each key is simulated only once in a fold."""
        if deadline.passed:
            return []
        keys = on_threads(lambda key_for: key_for(fold.sized_on), designs)
        if new := [key for key in dict.fromkeys(keys) if (key, fold) not in self._trials]:
            made = on_threads(lambda key: self._design_for(key, fold.known), new)
            trials = map(_Trial.of, made, simulate_all(made, fold.scenario))
            self._trials |= {(key, fold): trial for key, trial in zip(new, trials, strict=True)}
        return [self._trials[key, fold] for key in keys]

    def _unavoidable(self) -> tuple[Metrics, Metrics]:
        """The parts of each measure that the last window's first requests and passes make up."""
        cut = len(self.last.known)
        chunk = self._log.part(range(cut, len(self._log))).history.requests
        objects, first = np.unique(chunk.objects, return_index=True)
        first = first[self._log.history.by_object(range(cut))[objects] == 0]
        passed, (requests, sent) = chunk.are(PASSES), self._log.weights(chunk)
        counted = sent if self._log.per_byte else requests
        travelled = counted * self._log.network.origin_distance(chunk.nodes, chunk.objects)
        parts = (travelled, counted), (requests, requests), (sent, sent)

        def made_up_by(chosen: Array) -> Metrics:
            return Metrics(*(float(own[chosen].sum() / (whole.sum() or 1)) for own, whole in parts))

        return made_up_by(first[~passed[first]]), made_up_by(passed)

    def _tested(
        self, rolling: Sequence[_Trial], halved: _Trial | None = None, stale: _Trial | None = None
    ) -> Tested:
        """``rolling`` begins with the last window."""
        last, length = rolling[0], len(self._log)
        scores = Scores(
            [_in_pairs(trial.sums) for trial in reversed(rolling)],
            self.window / length,
            last.design.adapts,
            [_in_pairs(trial.bare) for trial in reversed(rolling)],
            halved.figures if halved else None,
            stale.figures if stale else None,
        )
        mean, worse, better, no_storage = project(scores, self._horizon)
        margins = np.array([worse, better])
        has_storage = any(trial.design.capacity.any() for trial in rolling)
        if length < ENOUGH_REQUESTS and (has_storage or not self._is_possible):
            scale = np.array([self._log.network.paths_to(0).distance.max(), 1, 1])
            margins += scale * (2 / np.sqrt(self.window) if self._is_possible else 1)
        moved = [refill.moved for trial in rolling for refill in trial.flows.refills]
        estimate = Estimate.of(
            self._possible(mean, last, no_storage), margins, last.sums, no_storage
        )
        estimate = estimate if halved else estimate.widened()
        return Tested(estimate, last.flows, sum(moved) / max(1, len(moved)))

    def _scaled(self, last: _Trial, like: Estimate) -> Estimate:
        """The correction and the range of ``like``, in the ratio of what the two designs save.

        The distance without storage differs between the windows too, so its correction and its
        range count in full.
        """
        own, saved = last.no_storage - last.figures, last.no_storage - like.measured
        ratio = np.clip(own / np.where(saved, saved, np.inf), 0, _LARGEST_RATIO)
        no_storage = np.array(like.no_storage)
        shift = no_storage - last.no_storage
        mean = last.figures + shift + ratio * (np.subtract(like.mean, like.measured) - shift)
        margins = np.maximum(ratio, [1, 0, 0]) * [like.worse, like.better]
        return Estimate.of(self._possible(mean, last, no_storage), margins, last.sums, no_storage)

    def _possible(self, mean: Floats, last: _Trial, no_storage: Floats) -> Floats:
        """First requests reach the origin, and a miss travels as far as those of the backtest."""
        flows, measured = last.flows, last.sums.metrics()
        fetches_more = last.design.refiller or measured.origin_bytes > 1
        least = np.minimum(self.least, no_storage)
        mean = np.clip(mean, least, [np.inf, 1, np.inf if fetches_more else 1])
        missed, weight = Measure.of_offload(self._log.per_byte), flows.weight
        of_misses = (weight * flows.distance)[flows.keys.cache == 0].sum() / (weight.sum() or 1)
        fewer_misses = min(1, mean[missed] / (measured[missed] or 1))
        further = no_storage[Measure.DISTANCE] / (last.no_storage[Measure.DISTANCE] or 1)
        mean[Measure.DISTANCE] = max(mean[Measure.DISTANCE], of_misses * fewer_misses * further)
        return np.asarray(mean)


def _in_pairs(sums: BlockSums) -> BlockSums:
    """Blocks of a thirtieth of the log, over which the requests of one visit have evened out."""
    if sums.part.shape[1] % 2:
        return sums
    return BlockSums(*(each[:, ::2] + each[:, 1::2] for each in sums))
