"""The algorithm ``recommended``: the planner as a config names it, and its columns and tables."""

import json
from dataclasses import replace
from decimal import ROUND_CEILING
from functools import partial

import numpy as np
from pydantic import TypeAdapter

from scap_cli.base.arrays import Floats
from scap_cli.base.clock import Deadline
from scap_cli.errors import InputError
from scap_cli.model.solution import Evaluation
from scap_cli.model.workload import Workload
from scap_cli.planning.brief import Brief, why_no_forecast
from scap_cli.planning.output import forecast_tables
from scap_cli.planning.result import Candidate, Recommendation
from scap_cli.planning.studies.assessor import Assessor
from scap_cli.planning.studies.biller import Biller
from scap_cli.planning.studies.buyer import todays_strategy
from scap_cli.planning.studies.peak_trial import PeakTrial
from scap_cli.planning.studies.purchase import purchase
from scap_cli.planning.studies.recommend import recommend
from scap_cli.planning.studies.within_limit import WithinLimit
from scap_cli.planning.wording import Terms
from scap_cli.problems.designs import Designed, Scenarios
from scap_cli.problems.loads import Overload, describe_overload, with_loads
from scap_cli.problems.mesh.instance import MeshInstance
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.loads import sites_table
from scap_cli.simulation.metrics import statistics
from scap_cli.simulation.simulate import caches_after, simulate

# Caches are shown with what this many of the latest requests leave in them.
_MOST_WARMING = 2_000_000


def recommended(instance: TreeInstance | MeshInstance, time_limit: float | None = None) -> Designed:
    """Storage for the traffic that comes next, run in the way that backtests favour.

    Each strategy that ``mode`` allows proposes a design, which is scored on the last requests of
    the log. Nothing is proved about later traffic; the expected figures are estimates with a range.
    A time limit leaves out backtests and searches, which widens the range. With a file of prices
    to minimise, the storage is whole servers, and that also works in hindsight.
    """
    deadline, workload, question = Deadline(time_limit), instance.workload, instance.loads
    scenarios, brief, assessor = _studies(instance, deadline, -1)
    known, node_of = scenarios.known, instance.hierarchy.node_of
    current = known.unit.limit(instance.storage.given)[node_of]
    if len(known.network.origins) == 1:
        current[0] = 0
    biller = _biller(scenarios, brief, assessor) if question and question.tariff else None
    trial = biller.trial if biller else PeakTrial(known, brief, question) if question else None

    def describe(load: Overload) -> str:
        assert trial is not None
        return describe_overload(load, trial.resources, trial.question, workload)

    if biller and brief.keys.buys:
        dates = range(len(biller.trial.question.dates) - 1)
        earlier = [_biller(*_studies(instance, deadline, date)) for date in dates]
        found = purchase([*earlier, biller], current, describe)
    else:
        assert assessor is not None
        terms, limit = Terms(True, workload.per_byte, "", ROUND_CEILING), None
        if trial and trial.question.most is not None and trial.question.has_capacities:
            limit = WithinLimit(assessor, trial, terms, describe)
        found = recommend(assessor, current, workload.size is not None, limit)
        found = _with_bills(found, biller, current) if biller else found
    capacity = found.plan.capacity(known)
    if assessor:
        design = assessor.strategy(found.plan.name).design(capacity)
    elif trial:
        design = trial.played(found.plan.name, capacity)[0]
    objects, nodes = np.divmod(design.contents, len(node_of))
    if design.caches:
        log = biller.log if biller else known
        nodes, objects = caches_after(
            design, replace(log, span=log.span[-_MOST_WARMING:])
        ).contents()
    if is_late := assessor is not None and deadline.passed and len(design.contents) > 0:
        # The fill may have been cut short, and those of the trials were not.
        found = found.with_plan(replace(found.plan, expected=found.plan.expected.widened()))
    is_cut_short = found.is_cut_short or is_late or bool(assessor and assessor.is_cut_short)
    found = replace(found, is_cut_short=is_cut_short)
    return Designed(
        node_of[nodes],
        objects,
        capacity=design.capacity[np.argsort(node_of)] / known.unit.scale,
        design=design,
        scenarios=scenarios,
        describe=partial(_described, found, assessor, workload, design, trial),
    )


def _studies(
    instance: TreeInstance | MeshInstance, deadline: Deadline, date: int
) -> tuple[Scenarios, Brief, Assessor | None]:
    """A purchase in hindsight has no assessor."""
    given = instance.forecasting
    reason = (
        given.keys.forecasts and why_no_forecast(instance) if given else "the config has no 'mode'"
    )
    if given is None or reason:
        raise InputError(f"no forecast can be made: {reason}. Use the mode hindsight.", key="mode")
    scenarios = Scenarios(instance, given.network, given.draws, instance.nearest, date)
    brief = replace(Brief.of(given.keys, scenarios), deadline=deadline)
    forecasts = given.keys.forecasts
    return (
        scenarios,
        brief,
        Assessor(scenarios.known, brief, instance.storage) if forecasts else None,
    )


def assessor_of(
    instance: TreeInstance | MeshInstance,
    deadline: Deadline = Deadline(None),  # noqa: B008
) -> Assessor:
    """For an instance that has a forecast."""
    _, _, assessor = _studies(instance, deadline, -1)
    assert assessor is not None
    return assessor


def _biller(scenarios: Scenarios, brief: Brief, assessor: Assessor | None) -> Biller:
    assert scenarios.instance.loads is not None
    known, question = scenarios.known, scenarios.instance.loads
    log = known if len(known) else scenarios.unordered(has_caches=bool(brief.keys.simulate))
    return Biller(log, brief, question, assessor)


def _with_bills(found: Recommendation, biller: Biller, current: Floats) -> Recommendation:
    """For a plan that minimises something else."""
    plan, today = map(
        biller.billed, (found.plan, biller.assessed(todays_strategy(biller), current))
    )
    priced = replace(found.with_plan(plan), no_storage=biller.billed(found.no_storage))
    return replace(priced, finance=biller.finance(plan, today))


def _described(
    found: Recommendation,
    assessor: Assessor | None,
    known: Workload,
    design: Design,
    trial: PeakTrial | None,
    evaluation: Evaluation,
    later: tuple[Flows, Workload] | None,
) -> Evaluation:
    if later:
        filled = later[0].mean_moved if later[0].refills else found.plan.filled
        found = found.with_plan(replace(found.plan, delivered=statistics(later[0]), filled=filled))
    if trial:
        scored = (design, later[0]) if later else trial.played(found.plan.name, design.capacity)
        loaded = with_loads(evaluation, *scored, trial.question, later[1] if later else known)
        # Simulated caches have counted the requests and the bytes of the whole log.
        links = loaded.tables["links"] | evaluation.tables.get("links", {})
        evaluation = replace(loaded, tables=loaded.tables | {"links": links})
        if trial.question.has_capacities and trial.question.slot:
            found = _with_utilizations(found, assessor, trial, scored[1], later is not None)
    columns = {**evaluation.columns, **forecast_tables.strategy_row(found.plan, known.per_byte)}
    tables = dict(evaluation.tables)
    if found.finance:
        scored_bill, (low, high) = columns.pop("monthly"), found.bill_range
        columns |= {"holdout_monthly": scored_bill} if later else {}
        columns |= {"expected_monthly": found.plan.bill.total}
        columns |= {"expected_monthly_low": low, "expected_monthly_high": high}
        tables |= found.plan.bill.tables()
    if assessor:
        tables |= forecast_tables.tables(found, assessor.last_trial(found.plan), known, later)
        tables["sites"] = sites_table(later[0] if later else assessor.last_hours(found.plan))
    record = json.dumps(TypeAdapter(Recommendation).dump_python(found))
    return replace(evaluation, columns=columns, tables=tables, record=record)


def _with_utilizations(
    found: Recommendation,
    assessor: Assessor | None,
    trial: PeakTrial,
    planned: Flows,
    is_later: bool,
) -> Recommendation:
    """Of the plan, of today's storage and of none, all on the requests that scored the plan."""

    def measured(each: Candidate, flows: Flows | None = None) -> Candidate:
        capacity = each.capacity(planned.scenario)
        if flows is None and is_later:
            strategy = assessor.strategy(each.name) if assessor else trial.strategy(each.name)
            flows = simulate(strategy.design(capacity), planned.scenario)
        rates = (flows or trial.played(each.name, capacity)[1]).rates
        return replace(each, utilization=float(rates.utilization.max()) if rates else None)

    return replace(
        found.with_plan(measured(found.plan, planned)),
        no_storage=measured(found.no_storage),
        current=found.current and measured(found.current),
    )


def read_record(record: str) -> Recommendation:
    """The recommendation of a run, which may have taken place elsewhere or earlier."""
    return TypeAdapter(Recommendation).validate_python(json.loads(record))
