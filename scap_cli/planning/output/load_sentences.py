"""What a plan says of its loads and of the limit on them."""

from collections.abc import Iterator

from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.brief import ROW_ROUNDING
from scap_cli.planning.output.growth import traffic_text
from scap_cli.planning.output.loads import load_sentences, overloads, utilization_text
from scap_cli.planning.studies.peak_trial import KNOWN_SHARE
from scap_cli.planning.wording import listing


def scored_part(answer: PlanAnswer) -> str:
    """The requests that the plan's loads are from, and how far they have grown."""
    grown = traffic_text(answer.keys.dates[-1])
    return _scored_requests(answer) + f", with the traffic {grown}" * bool(grown)


def _scored_requests(answer: PlanAnswer) -> str:
    if answer.instance.later:
        return "on the later part of the log"
    if answer.found.horizon:
        return f"in a test on the last {1 - KNOWN_SHARE:.0%} of the log"
    return "on the log" if answer.instance.workload.log else "at the demand's rates"


def of_the_loads(answer: PlanAnswer) -> Iterator[str]:
    found = answer.found
    if lines := list(load_sentences(answer.tables)):
        yield " ".join([f"Loads {scored_part(answer)}:", lines[0][0].lower() + lines[0][1:]])
        yield from lines[1:]
    shares = [
        f"{utilization_text(each.utilization)} with {name}"
        for name, each in found.compared.items()
        if each.utilization is not None and (each.storage or name != "the plan")
    ]
    if len(shares) > 1:
        yield f"While nothing fails, the highest utilization is {listing(shares)}."
    if (expected := found.plan.expected_utilization) is not None:
        failures = " and any one failure" * bool(answer.keys.survive)
        yield (
            f"With a margin for the spread of the daily peaks{failures}, it is expected to "
            f"stay below {utilization_text(expected)}."
        )


def load_warnings(answer: PlanAnswer) -> Iterator[str]:
    most = answer.keys.max_utilization
    yield from (f"{scored_part(answer)}, {each}" for each in overloads(answer.tables, most))
    if most and (expected := answer.found.plan.expected_utilization or 0) > most + ROW_ROUNDING:
        yield (
            "the limit holds in the test on the log, but no storage was found that leaves the "
            f"whole margin: a later peak may reach {utilization_text(expected)}. Add capacity, or "
            "ease the other limits."
        )
