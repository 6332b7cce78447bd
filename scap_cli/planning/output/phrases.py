"""The parts that several of a plan's sentences share."""

import math
from collections.abc import Iterator

from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.hindsight.candidates import metrics_of
from scap_cli.planning.result import Candidate
from scap_cli.planning.wording import figure, percent
from scap_cli.simulation.metrics import Measure

PRICE_TITLE = "price for the time that the demand covers"
# By measure, what a plan that minimises it lowers.
OBJECTIVES = ("distance", "requests at the origin", "bytes from the origin")


def objective(answer: PlanAnswer) -> str:
    if answer.is_least and not answer.target:
        return "storage"
    return "price" if answer.keys.prices else OBJECTIVES[answer.measure]


def measures_in_order(answer: PlanAnswer) -> list[Measure]:
    """Those that are known, and first the one that is minimised."""
    known = [m for m in answer.terms.measures if not math.isnan(answer.found.plan.expected.mean[m])]
    return sorted(known, key=lambda measure: measure != answer.measure)


def likely(candidate: Candidate, measure: Measure) -> str:
    if measure == Measure.DISTANCE:
        return " to ".join(figure(end, 3) for end in candidate.expected.distance_range())
    low, high = candidate.expected.offload_range(measure)
    return f"{percent(low, 0)} to {percent(high, 0)}"


def least_found(answer: PlanAnswer, budget: float) -> str:
    limit = " and the limit" * (answer.keys.max_utilization is not None)
    return f"{answer.terms.amount(budget)} is the least found to meet the target{limit}"


def of_the_optimum(answer: PlanAnswer, prefix: str = "") -> str:
    return answer.terms.phrase(metrics_of(answer.optimum, answer.terms.per_byte, prefix))


def delivered(answer: PlanAnswer) -> Iterator[str]:
    if later := answer.found.plan.delivered:
        yield (
            "On the later part of the log, which the plan has not seen, it delivered "
            f"{answer.terms.phrase(later)}."
        )
