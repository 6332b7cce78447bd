"""By how much some servers miss a plan's targets and its limit on the loads."""

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.model.failure import Failure
from scap_cli.planning.brief import targets_of
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.biller import Biller
from scap_cli.planning.studies.floors import MARGINS
from scap_cli.planning.studies.peak_trial import State
from scap_cli.problems.load_keys import LOAD_ROUNDING
from scap_cli.problems.loads import Overload


class Requirements:
    """For one strategy. A forecast asks for margins, which ``ease`` gives up one after another.

    Of the failures to survive, only those count that ``watch`` has found to matter.
    """

    def __init__(self, biller: Biller, name: StrategyName) -> None:
        self._biller, self._name, self._trial = biller, name, biller.trial
        self.targets, question = targets_of(biller.brief.keys), biller.trial.question
        self._limit = question.most if question.has_capacities else None
        self._is_cautious, self._margins = True, list(MARGINS)
        self._watched: dict[Failure, None] = {}

    def __bool__(self) -> bool:
        return bool(self.targets or self._limit)

    @property
    def easings(self) -> int:
        return (not self._is_cautious) + len(MARGINS) - len(self._margins)

    def violation(self, capacity: Floats) -> float:
        """0 if all is met, and else a sum of relative excesses."""
        return self.short_of_targets(capacity) + self.overload(capacity)

    def short_of_targets(self, capacity: Floats) -> float:
        if not self.targets:
            return 0.0
        expected = self._biller.assessed(self._name, capacity).expected
        figures = expected.cautious if self._is_cautious else expected.mean
        missed = [each for each in self.targets if not each.met_by(figures)]
        return sum((figures[measure] - most) / (most or 1) for measure, most in missed)

    def overload(self, capacity: Floats) -> float:
        if self._limit is None:
            return 0.0
        failures = [each for each in self._trial.survived(capacity) if each in self._watched]
        return float(self._excess(self._trial.states(self._name, capacity, failures)).sum())

    def _excess(self, states: list[State]) -> Floats:
        """By state and resource."""
        seen = np.array([each.peaks.max(axis=1) for each in states])
        level = seen + self._margins[0] * (self._trial.expected(states) - seen)
        return np.asarray((level / (self._limit or 1) - 1 - LOAD_ROUNDING).clip(min=0))

    def watch(self, capacity: Floats) -> bool:
        """Replay every failure, and say whether one that did not count yet breaks the limit."""
        if self._limit is None:
            return False
        before, states = len(self._watched), self._trial.all_states(self._name, capacity)
        excess = self._excess(states)
        for worst in np.unique(excess.argmax(axis=0)).tolist():
            if failure := states[worst].failure:
                self._watched[failure] = None
        return len(self._watched) > before

    def ease(self, capacity: Floats) -> bool:
        """Give up a margin of what these sizes miss. False if there is none left."""
        before = self.easings
        if self._biller.assessor and self.short_of_targets(capacity):
            self._is_cautious = False
        if self._biller.assessor and self.overload(capacity):
            self._margins = self._margins[1:] or self._margins
        return self.easings > before

    def expected_utilization(self, capacity: Floats) -> float | None:
        if self._limit is None or not self._biller.assessor:
            return None
        return float(self._trial.expected(self._trial.all_states(self._name, capacity)).max())

    def worst_load(self, capacity: Floats) -> Overload:
        return self._trial.worst(self._trial.all_states(self._name, capacity))
