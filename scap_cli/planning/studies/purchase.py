"""The whole servers, and the way of running them, with the least monthly bill."""

from collections.abc import Callable, Sequence

from scap_cli.base.arrays import Floats
from scap_cli.base.progress import stage
from scap_cli.planning.result import Recommendation, Stage
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.biller import Biller
from scap_cli.planning.studies.buyer import SAME_BILL, Buyer, Found
from scap_cli.planning.studies.horizon import horizon_of
from scap_cli.problems.loads import Overload


def purchase(
    billers: Sequence[Biller], current: Floats, describe: Callable[[Overload], str]
) -> Recommendation:
    """For the last of the ``billers``' dates. ``current`` is today's storage.

    The plan is never expected to cost more than today's storage or buying nothing, where those meet
    the requirements. Nothing else is guaranteed. Raises ``OverloadError`` if none are found to.
    """
    biller, buyer = billers[-1], Buyer(billers[-1], current)
    names, found = buyer.strategies(), dict[StrategyName, Found]()
    for name in sorted(names, key=lambda each: each.mode != "cache"):
        if not (any(each.is_met for each in found.values()) and buyer.is_out_of_time()):
            found[name] = buyer.search(name, [each.capacity for each in found.values()])
    met = {name: found[name] for name in names if name in found and found[name].is_met}
    if not met:
        raise buyer.refusal(found, describe)
    stage("comparing the bills")
    tried = [
        biller.billed(biller.assessed(n, own.capacity), sampled=True) for n, own in met.items()
    ]
    safest = min(each.requirements.easings for each in met.values())
    among = [each for each in tried if met[each.name].requirements.easings == safest]
    least = min(each.bill.total for each in among)
    name = next(each.name for each in among if each.bill.total <= (1 + SAME_BILL) * least)

    plan, today = buyer.finished(name, met[name]), buyer.today()
    for rival in (today, biller.billed(biller.assessed(today.name, buyer.owned))):
        own, capacity = met.get(rival.name), rival.capacity(biller.log)
        if own and own.requirements.easings <= safest and rival.bill.total <= plan.bill.total:
            own.requirements.watch(capacity)
            if own.search.allows(capacity) and not own.requirements.violation(capacity):
                plan = buyer.with_margin(rival, own)
    finance = biller.finance(plan, today)
    stages = [Stage(biller.log.growth, plan, today, finance.saving_margin)]
    for earlier in reversed(billers[:-1]):
        stages.insert(0, Buyer(earlier, current).stage_before(stages[0].plan))
    none = biller.billed(biller.assessed(today.name, 0 * current))
    curve = tuple(sorted({(0.0, none.bill.total), *buyer.curve(plan, met[plan.name].search)}))
    return Recommendation(
        plan=plan,
        no_storage=none,
        current=today if today.storage else None,
        alternatives=[plan if each.name == plan.name else each for each in tried],
        horizon=horizon_of(biller.assessor, plan) if biller.assessor else None,
        is_cut_short=biller.brief.deadline.passed,
        finance=finance._replace(curve=curve, stages=tuple(stages)),
    )
