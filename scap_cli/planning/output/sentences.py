"""A plan in sentences: what to buy, how it compares, and how sure that is."""

from collections.abc import Iterator

from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.output import growth
from scap_cli.planning.output.bills import money
from scap_cli.planning.output.forecast_sentences import of_a_forecast
from scap_cli.planning.output.hindsight_sentences import of_hindsight
from scap_cli.planning.output.load_sentences import load_warnings, of_the_loads
from scap_cli.planning.output.phrases import (
    OBJECTIVES,
    PRICE_TITLE,
    likely,
    measures_in_order,
    objective,
)
from scap_cli.planning.output.purchase import Purchase
from scap_cli.planning.result import Candidate
from scap_cli.planning.studies.log_check import explanation
from scap_cli.planning.wording import capitalised, figure, listing, percent
from scap_cli.simulation.metrics import Measure

# By measure, how a plan does worse in it.
_WORSE = (
    "has a longer mean distance",
    "keeps fewer requests off the origin",
    "keeps fewer bytes off the origin",
)
# A plan is called worse only if it is so by this share of what no storage comes to.
_NOTICEABLE = 0.005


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


def headline(answer: PlanAnswer) -> list[str]:
    """A sentence for each measure, beginning with what the plan minimises."""
    found, terms, others, lines = answer.found, answer.terms, answer.found.rivals, []
    if answer.keys.prices:
        prices = [f"{figure(each.price or 0)} with {name}" for name, each in found.compared.items()]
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
    lines += of_a_forecast(answer, found.horizon) if found.horizon else of_hindsight(answer)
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
        named, currency = answer.found.compared, question.tariff.prices.currency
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
            line = f"Against no storage at all, the plan raises the {OBJECTIVES[measure]} {rise}."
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
