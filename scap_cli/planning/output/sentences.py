"""A plan in sentences: what to buy, how it compares, and how sure that is."""

import math
from collections.abc import Iterator
from decimal import ROUND_FLOOR

from scap_cli.base.amounts import span_of_time
from scap_cli.caching.own_policy import policy_label
from scap_cli.forecast.backtest import ENOUGH_REQUESTS
from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.hindsight.candidates import metrics_of
from scap_cli.planning.output import growth
from scap_cli.planning.output.bills import money
from scap_cli.planning.output.load_sentences import load_warnings, of_the_loads
from scap_cli.planning.output.purchase import Purchase
from scap_cli.planning.problem import LONG_LOG
from scap_cli.planning.result import Candidate, Horizon
from scap_cli.planning.studies.log_check import explanation
from scap_cli.planning.wording import capitalised, figure, listing, percent
from scap_cli.report.tables import magnitude
from scap_cli.simulation.metrics import Measure

PRICE_TITLE = "price for the time that the demand covers"
# By measure: what a plan that minimises it lowers, and how a plan does worse in it.
_OBJECTIVES = ("distance", "requests at the origin", "bytes from the origin")
_WORSE = (
    "has a longer mean distance",
    "keeps fewer requests off the origin",
    "keeps fewer bytes off the origin",
)
# A plan is called worse only if it is so by this share of what no storage comes to.
_NOTICEABLE = 0.005
# Relative. Another policy is clearly better if it is expected to cost this much less.
_CLEARLY_BETTER = 0.03
# A curve has flattened where it has this share of its gain at twice the budget or more, and the
# second share of the gain that first requests allow. Below that it may just not have begun to rise.
_NEARLY_ALL, _MUCH = 0.95, 0.5


def findings(answer: PlanAnswer) -> list[str]:
    if answer.keys.buys and (own := Purchase.of(answer)):
        lines = [
            own.what_to_buy(),
            *own.first_step(),
            *own.the_bill(),
            *own.hit_ratios(),
            *own.how_to_run(),
        ]
        lines += [*own.requirements(), *of_the_loads(answer), *_on_stock_servers(answer)]
        return [*lines, *_doubts(answer), *own.how_sure()]
    return [purchase(answer), *headline(answer), *remarks(answer)]


def purchase(answer: PlanAnswer) -> str:
    plan = answer.found.plan
    if not plan.storage:
        return "Add no storage."
    total = answer.terms.amount(plan.total)
    nodes = f"{len(plan.storage):,} of {len(answer.network.names):,} nodes"
    return f"Put {total} at {nodes}{f', and {plan.instruction}' * bool(plan.instruction)}."


def objective(answer: PlanAnswer) -> str:
    if answer.is_least and not answer.target:
        return "storage"
    return "price" if answer.keys.prices else _OBJECTIVES[answer.measure]


def measures_in_order(answer: PlanAnswer) -> list[Measure]:
    """Those that are known, and first the one that is minimised."""
    known = [m for m in answer.terms.measures if not math.isnan(answer.found.plan.expected.mean[m])]
    return sorted(known, key=lambda measure: measure != answer.measure)


def likely(candidate: Candidate, measure: Measure) -> str:
    if measure == Measure.DISTANCE:
        return " to ".join(figure(end, 3) for end in candidate.expected.distance_range())
    low, high = candidate.expected.offload_range(measure)
    return f"{percent(low, 0)} to {percent(high, 0)}"


def headline(answer: PlanAnswer) -> list[str]:
    """A sentence for each measure, beginning with what the plan minimises."""
    found, terms, others, lines = answer.found, answer.terms, answer.found.rivals, []
    if answer.keys.prices:
        priced = {"the plan": found.plan, **others, "no storage": found.no_storage}
        prices = [f"{figure(each.price or 0)} with {name}" for name, each in priced.items()]
        lines.append(f"The {PRICE_TITLE} is {listing(prices)}.")
    for measure in measures_in_order(answer):
        title, own = terms.title(measure), terms.value(found.plan.expected.mean, measure)
        values = [f"{terms.value(c.expected.mean, measure)} with {n}" for n, c in others.items()]
        has_range = found.horizon and found.plan.storage
        spread = f" (likely {likely(found.plan, measure)})" if has_range else ""
        if measure == Measure.DISTANCE:
            before = terms.value(found.no_storage.expected.mean, measure)
            beside = f" It is {listing(values)}." * bool(values)
            lines.append(
                f"The {title} goes from {before} without storage to {own}{spread}.{beside}"
            )
        else:
            lines.append(
                f"{capitalised(title)}: {listing([f'{own} with the plan{spread}', *values])}."
            )
    aim = f"The plan minimises the {objective(answer)}{_under_the_limit(answer)}."
    return [f"{aim} {lines[0]}", *lines[1:]]


def _under_the_limit(answer: PlanAnswer) -> str:
    if (most := answer.keys.max_utilization) is None:
        return ""
    failures = ", under each failure too" * bool(answer.keys.survive)
    return f" while no link or node exceeds {100 * most:g}% of its capacity{failures}"


def remarks(answer: PlanAnswer) -> list[str]:
    found, terms = answer.found, answer.terms
    lines = [*harms(answer), *_shortcomings(answer), *of_the_loads(answer)]
    if found.declined:
        lines.append(
            f"The best use found for {terms.amount(found.declined.total)} ({found.declined.label}) "
            f"would not lower the {objective(answer)} beyond noise. It would give "
            f"{terms.phrase(found.declined.expected.mean)}."
        )
    lines += _on_stock_servers(answer)
    lines += [*_of_the_bill(answer), *_doubts(answer)]
    lines += _of_a_forecast(answer, found.horizon) if found.horizon else _of_hindsight(answer)
    return lines


def _doubts(answer: PlanAnswer) -> Iterator[str]:
    yield from map(capitalised, (*load_warnings(answer), *answer.checked.doubts))
    yield from _of_the_logged_hits(answer)


def _of_the_bill(answer: PlanAnswer) -> Iterator[str]:
    """For a plan that minimises something else."""
    question = answer.instance.loads
    if own := Purchase.of(answer):
        yield from own.the_bill()
    elif question and question.tariff:
        named = {
            "the plan": answer.found.plan,
            **answer.found.rivals,
            "no storage": answer.found.no_storage,
        }
        currency = question.tariff.prices.currency
        bills = [f"{money(each.bill.total, currency)} with {name}" for name, each in named.items()]
        yield f"The monthly bill is {listing(bills)}."
    yield from growth.assumptions(answer.keys.dates[-1])


def _on_stock_servers(answer: PlanAnswer) -> Iterator[str]:
    plan, stock = answer.found.plan, answer.found.stock
    if answer.keys.buys and plan.storage and plan.name.mode in ("fixed", "refill"):
        yield "nginx and Varnish do not load such contents by themselves. --software plans for one."
    if metrics := stock.expected.mean if stock else answer.checked.as_stock:
        needs = {"fixed": "its contents loaded beforehand", "refill": "refills"}.get(plan.name.mode)
        need = f"{needs}, which nginx and Varnish do not do by themselves"
        yield (
            f"The plan needs {need if needs else 'caches that nginx and Varnish cannot run'}. "
            f"Stock LRU caches with as much storage would give {answer.terms.phrase(metrics)}. "
            "--software nginx or --software varnish plans for such a server."
        )


def _of_the_logged_hits(answer: PlanAnswer) -> Iterator[str]:
    if not (nodes := answer.checked.nodes):
        return
    if not answer.found.current:
        yield f"{explanation(nodes, answer.terms)} Give today's storage with --nodes to check that."
    elif not any(each.disagrees for each in nodes):
        most = 100 * max(abs(each.difference) for each in nodes)
        yield f"Today's storage, simulated, has the logged hit ratios to within {most:.1f} points."


def _is_worse(answer: PlanAnswer, own: Candidate, other: Candidate, measure: Measure) -> bool:
    allowed = _NOTICEABLE * answer.found.no_storage.expected.mean[measure]
    return own.expected.mean[measure] > other.expected.mean[measure] + allowed


def harms(answer: PlanAnswer) -> Iterator[str]:
    """Where the plan is worse than having no storage, as refills and detours can be."""
    found = answer.found
    for measure in () if answer.keys.buys else measures_in_order(answer):
        if _is_worse(answer, found.plan, found.no_storage, measure):
            own, none = (each.expected.mean[measure] for each in (found.plan, found.no_storage))
            rise = f"by {percent(own / none - 1, 0)}" if none else f"to {figure(own)}"
            harmless = [
                each
                for each in found.alternatives
                if each.storage and not _is_worse(answer, each, found.no_storage, measure)
            ]
            line = f"Against no storage at all, the plan raises the {_OBJECTIVES[measure]} {rise}."
            if best := min(harmless, key=lambda each: each.cost(answer.measure), default=None):
                line += f" The best design that does not is {best.label}."
            yield f"{line} {_remedy(measure)}"


def _remedy(measure: Measure) -> str:
    return f"--minimize {measure.option} plans for that measure."


def _shortcomings(answer: PlanAnswer) -> Iterator[str]:
    plan, others = answer.found.plan, answer.found.rivals
    for measure in measures_in_order(answer) if plan.storage and not answer.is_least else ():
        if better := [
            name for name, each in others.items() if _is_worse(answer, plan, each, measure)
        ]:
            is_minimised = measure == answer.measure and not answer.keys.prices
            remedy = "" if is_minimised else f" {_remedy(measure)}"
            if answer.keys.max_utilization is not None and is_minimised:
                remedy = " Only the plan is held to the limit."
            if all(others[name].total > (1 + _NOTICEABLE) * plan.total for name in better):
                remedy = " It has less storage."
            yield f"The plan {_WORSE[measure]} than {listing(better)}.{remedy}"


def _of_a_forecast(answer: PlanAnswer, horizon: Horizon) -> Iterator[str]:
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
        least = _least_found(answer, found.plan.budget)
        if answer.target.met_by(found.plan.expected.cautious):
            yield f"{least} with a margin for the forecast's error."
        elif found.is_cut_short:
            yield f"{least} in the time given. It has no margin for the forecast's error."
        else:
            yield f"{least} as expected. No budget leaves a margin for error."
    yield from _delivered(answer)
    if not is_limited:  # there, another choice may cost less as it has more storage or no margin
        yield from _of_better_choices(answer)
    if answer.instance.workload.length < ENOUGH_REQUESTS:
        yield "The log is too short to forecast from, so the range is wide."
    if not answer.optimum:
        if answer.instance.workload.length > LONG_LOG:
            yield "For so long a log the best contents in hindsight are left to --mode hindsight."
        return
    line = (
        f"The best contents in hindsight (optimal in the tables) show {_of_the_optimum(answer)}, "
        "but only on the log that chose them."
    )
    if "holdout_offload" in answer.optimum:
        line += f" On the later part they give {_of_the_optimum(answer, 'holdout_')}."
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


def _least_found(answer: PlanAnswer, budget: float) -> str:
    limit = " and the limit" * (answer.keys.max_utilization is not None)
    return f"{answer.terms.amount(budget)} is the least found to meet the target{limit}"


def _of_the_optimum(answer: PlanAnswer, prefix: str = "") -> str:
    return answer.terms.phrase(metrics_of(answer.optimum, answer.terms.per_byte, prefix))


def _delivered(answer: PlanAnswer) -> Iterator[str]:
    if later := answer.found.plan.delivered:
        yield (
            "On the later part of the log, which the plan has not seen, it delivered "
            f"{answer.terms.phrase(later)}."
        )


def _of_hindsight(answer: PlanAnswer) -> Iterator[str]:
    row, terms, storage, plan = (
        answer.optimum,
        answer.terms,
        answer.instance.storage,
        answer.found.plan,
    )
    if plan.name.policy:
        part = " on the later part of the log" * bool(answer.instance.later)
        yield (
            f"These figures are for {policy_label(plan.name.policy)} caches (copy {plan.name.copy})"
            f"{part}, with the plan's sizes ({plan.label}; {answer.algorithm} in the tables). The "
            "next lines are about the static optimum, whose contents stay fixed. It gives "
            f"{_of_the_optimum(answer)}."
        )
    if "traffic_price" in row:
        parts = (figure(magnitude(row[f"{n}_price"])) for n in ("storage", "traffic", "site"))
        yield "The price is {} for storage, {} for traffic and {} for sites.".format(*parts)
    gap = math.ceil(float(row["gap"] or 0) * 1e5) / 1e3  # rounded up to a thousandth of a percent
    margin = f" by more than {gap:g}%" if gap else ""
    if gap < 100:
        within = " within the limit" * (answer.keys.max_utilization is not None)
        yield f"It is proved that no placement{within} lowers the {objective(answer)}{margin}."
    else:
        yield "Nothing is proved about how near to the best this placement is."
    if answer.target:
        line = _least_found(answer, storage.budget)
        if answer.infeasible_budget is not None:
            line += f"; {terms.amount(answer.infeasible_budget, ROUND_FLOOR)} is proved too little"
        yield f"{line}."
    if (free_split := answer.without_disks) is not None:
        cost = magnitude(row["cost"])
        loss = percent(cost / free_split - 1) if free_split else figure(cost)
        yield (
            f"Whole disks of {terms.amount(storage.disk)} raise the {objective(answer)} by {loss} "
            f"over a free split ({figure(free_split)})."
        )
    yield from _delivered(answer)
    if answer.instance.workload.log is not None and not answer.instance.later:
        yield "This is the best in hindsight, and flatters itself: --holdout 0.3 tests it."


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
