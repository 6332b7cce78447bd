"""What a plan in hindsight says of its proof."""

import math
from collections.abc import Iterator
from decimal import ROUND_FLOOR

from scap_cli.caching.own_policy import policy_label
from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.output.phrases import delivered, least_found, objective, of_the_optimum
from scap_cli.planning.wording import figure, percent
from scap_cli.report.tables import magnitude


def of_hindsight(answer: PlanAnswer) -> Iterator[str]:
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
            f"{of_the_optimum(answer)}."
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
        line = least_found(answer, storage.budget)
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
    yield from delivered(answer)
    if answer.instance.workload.log is not None and not answer.instance.later:
        yield "This is the best in hindsight, and flatters itself: --holdout 0.3 tests it."
