"""What a plan with a forecast says of its horizon, its other choices and its curve."""

from collections.abc import Iterator

from scap_cli.base.amounts import span_of_time
from scap_cli.forecast.backtest import ENOUGH_REQUESTS
from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.output.phrases import delivered, least_found, of_the_optimum
from scap_cli.planning.problem import LONG_LOG
from scap_cli.planning.result import Horizon
from scap_cli.planning.wording import figure, listing, percent

# Relative. Another policy is clearly better if it is expected to cost this much less.
_CLEARLY_BETTER = 0.03
# A curve has flattened where it has this share of its gain at twice the budget or more, and the
# second share of the gain that first requests allow. Below that it may just not have begun to rise.
_NEARLY_ALL, _MUCH = 0.95, 0.5


def of_a_forecast(answer: PlanAnswer, horizon: Horizon) -> Iterator[str]:
    found, terms = answer.found, answer.terms
    if others := answer.found.rivals:
        amounts = listing([f"{name} ({terms.amount(each.total)})" for name, each in others.items()])
        verb = "are" if len(others) > 1 else "is"
        line = f"In these figures {amounts} {verb} run as the plan is: {found.plan.label}."
        if plain := found.current_as_caches:
            line += (
                f" As plain LRU caches, today's storage gives {terms.phrase(plain.expected.mean)}."
            )
        yield line
    is_limited = answer.keys.max_utilization is not None
    if not is_limited and (flat := _flattens_at(answer, horizon)) and flat < found.plan.total:
        yield f"Less would do: {terms.amount(flat)} has {_NEARLY_ALL:.0%} of the gain."
    covered = f"{figure(horizon.requests, 1)} requests"
    if horizon.seconds:
        covered = f"{span_of_time(horizon.seconds)}, about {covered}"
    yield f"The forecast is for the next {covered}."
    if answer.target:
        least = least_found(answer, found.plan.budget)
        if answer.target.met_by(found.plan.expected.cautious):
            yield f"{least} with a margin for the forecast's error."
        elif found.is_cut_short:
            yield f"{least} in the time given. It has no margin for the forecast's error."
        else:
            yield f"{least} as expected. No budget leaves a margin for error."
    yield from delivered(answer)
    if not is_limited:  # there, another choice may cost less as it has more storage or no margin
        yield from _of_better_choices(answer)
    if answer.instance.workload.length < ENOUGH_REQUESTS:
        yield "The log is too short to forecast from, so the range is wide."
    if not answer.optimum:
        if answer.instance.workload.length > LONG_LOG:
            yield "For so long a log the best contents in hindsight are left to --mode hindsight."
        return
    line = (
        f"The best contents in hindsight (optimal in the tables) show {of_the_optimum(answer)}, "
        "but only on the log that chose them."
    )
    if "holdout_offload" in answer.optimum:
        line += f" On the later part they give {of_the_optimum(answer, 'holdout_')}."
    yield line


def _of_better_choices(answer: PlanAnswer) -> Iterator[str]:
    found, terms = answer.found, answer.terms
    best = min(found.alternatives, key=lambda each: each.cost(answer.measure))
    clearly = found.plan.cost(answer.measure) * (1 - _CLEARLY_BETTER)
    policy = best.name.policy
    if best.cost(answer.measure) < clearly and policy and not best.name.min_uses:
        yield (
            f"The policy {policy} would do clearly better: {terms.phrase(best.expected.mean)}. "
            f"--policy {policy} plans for it."
        )
    elif best.cost(answer.measure) < found.plan.cost(answer.measure) and not answer.target:
        yield (
            f"One other choice ({best.label}) is expected to do a little better. The plan takes "
            "the plainer one where the difference is small."
        )


def more_budget(answer: PlanAnswer, horizon: Horizon) -> Iterator[str]:
    """The far end of the curve against what any storage could give, and where it has flattened."""
    last, terms = answer.found.curve[-1], answer.terms
    yield f"With {terms.amount(last.budget)}, expect {terms.phrase(last.expected.mean)}."
    passes = " and passes" * bool(answer.instance.workload.passing)
    yield (
        f"First requests{passes} reach the origin, so no amount of storage is expected to do "
        f"better than {terms.phrase(horizon.least)}."
    )
    if flat := _flattens_at(answer, horizon):
        yield (
            f"The curve flattens at {terms.amount(flat)}, which has {_NEARLY_ALL:.0%} of the gain "
            f"of {terms.amount(last.budget)}."
        )


def _flattens_at(answer: PlanAnswer, horizon: Horizon) -> float | None:
    none = answer.found.no_storage.expected.mean[answer.measure]
    gains = {each.budget: none - each.expected.mean[answer.measure] for each in answer.found.curve}
    enough = max(_NEARLY_ALL * max(gains.values()), _MUCH * (none - horizon.least[answer.measure]))
    return next(
        (b for b, gain in gains.items() if 0 < enough <= gain and 2 * b <= max(gains)), None
    )


def assumptions(answer: PlanAnswer, horizon: Horizon) -> Iterator[str]:
    yield (
        "The expected figures come from trials on the later parts of the log, with sizes and "
        "contents chosen from the requests before each. A range is meant to hold nine times in "
        "ten. Traffic that changes more than it did in the log can leave it."
    )
    if horizon.sampled_share < 1:
        yield f"Those trials used a sample of {percent(horizon.sampled_share)} of the objects."
    if answer.found.plan.filled is not None:
        yield "Bytes that a refill moves count as traffic from the origin."
