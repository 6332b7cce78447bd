"""The search for the least budget, on a made-up curve."""

import pytest

from scap_cli.base.clock import Deadline
from scap_cli.planning.brief import Target
from scap_cli.planning.hindsight.target import least_budget
from scap_cli.simulation.metrics import Measure, Metrics


@pytest.mark.parametrize("step", [1, 7])
def test_the_least_budget_is_found_wherever_the_curve_falls(step):
    for needed in range(0, 200 * step, step):

        def solve(budget, close_gap, needed=needed):
            cost = 1 if budget >= needed else 3
            return Metrics(cost, 1, 1), cost

        found = least_budget(
            Target(Measure.DISTANCE, 2), solve, 500 * step, step, True, "", Deadline(None)
        )
        assert found == (needed, needed - step if needed else None, False)
