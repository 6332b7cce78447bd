"""What a design is expected to deliver."""

from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.simulation.metrics import BlockSums, Measure, Metrics, standard_error

# A range is to hold with this probability, which a normal variable has within so many deviations.
LEVEL, DEVIATIONS = 0.9, 1.645
_EXACT = Metrics(0, 0, 0)


class Estimate(NamedTuple):
    """The ``mean``, and by how much it may turn out ``worse`` or ``better``.

    The last backtest ``measured`` its own figures. Their ``residuals`` are by measure and block.
    ``no_storage`` is the mean of the same requests without any.
    """

    mean: Metrics
    worse: Metrics = _EXACT
    better: Metrics = _EXACT
    measured: Metrics = _EXACT
    residuals: tuple[tuple[float, ...], ...] = ()
    no_storage: Metrics = _EXACT

    @classmethod
    def of(
        cls, mean: Floats, margins: Floats, backtest: BlockSums, no_storage: Floats
    ) -> "Estimate":
        worse, better = map(Metrics.of, margins)
        residuals = tuple(map(tuple, backtest.residuals().tolist()))
        return cls(
            Metrics.of(mean), worse, better, backtest.metrics(), residuals, Metrics.of(no_storage)
        )

    @property
    def cautious(self) -> Metrics:
        """One standard deviation worse than the mean, which is enough in five cases of six."""
        return Metrics.of(np.add(self.mean, np.divide(self.worse, DEVIATIONS)))

    def offload_range(self, measure: Measure) -> tuple[float, float]:
        """It reaches below 0 only if the mean does, as storage seldom adds to the origin's load."""
        value = self.mean.offload(measure)
        low, high = value - self.worse[measure], value + self.better[measure]
        return low if value < 0 else max(low, 0), min(high, 1)

    def distance_range(self) -> tuple[float, float]:
        mean = self.mean.distance
        return max(0, mean - self.better.distance), mean + self.worse.distance

    def widened(self) -> "Estimate":
        """For work that was left out. One window of the four would double a standard error."""
        worse, better = map(Metrics.of, 2 * np.array([self.worse, self.better]))
        return self._replace(worse=worse, better=better)

    def blended(self, other: "Estimate", share: float) -> "Estimate":
        """This ``share`` of the way towards the other."""
        parts = np.multiply(self[:3], 1 - share) + np.multiply(other[:3], share)
        mean, worse, better = map(Metrics.of, parts)
        return self._replace(mean=mean, worse=worse, better=better)

    def noise_against(self, other: "Estimate", measure: Measure) -> float:
        """The standard error of the difference of two designs on the same requests."""
        return float(standard_error(np.subtract(self.residuals[measure], other.residuals[measure])))
