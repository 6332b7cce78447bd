"""The algorithm ``recommended``: the planner as a config names it, and its columns and tables."""

import json
from dataclasses import replace
from decimal import ROUND_CEILING
from functools import partial

import numpy as np
from pydantic import TypeAdapter

from scap_cli.base.clock import Deadline
from scap_cli.errors import InputError
from scap_cli.model.solution import Evaluation
from scap_cli.model.workload import Workload
from scap_cli.planning.brief import Brief, why_no_forecast
from scap_cli.planning.output import forecast_tables
from scap_cli.planning.result import Candidate, Recommendation
from scap_cli.planning.studies.assessor import Assessor
from scap_cli.planning.studies.peak_trial import PeakTrial
from scap_cli.planning.studies.recommend import recommend
from scap_cli.planning.studies.within_limit import WithinLimit
from scap_cli.planning.wording import Terms
from scap_cli.problems.designs import Designed, Scenarios
from scap_cli.problems.loads import describe_overload, with_loads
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
    A time limit leaves out backtests and searches, which widens the range.
    """
    scenarios, assessor = assessor_of(instance, Deadline(time_limit))
    known, node_of = scenarios.known, instance.hierarchy.node_of
    current = known.unit.limit(instance.storage.given)[node_of]
    if len(known.network.origins) == 1:
        current[0] = 0
    trial, limit, workload = None, None, instance.workload
    if question := instance.loads:
        trial = PeakTrial(known, assessor.brief, question)
    if trial and trial.question.most is not None:
        describe = partial(
            describe_overload, resources=trial.resources, question=trial.question, workload=workload
        )
        limit = WithinLimit(
            assessor, trial, Terms(True, workload.per_byte, "", ROUND_CEILING), describe
        )
    found = recommend(assessor, current, workload.size is not None, limit)
    design = assessor.strategy(found.plan.name).design(assessor.capacity(found.plan))
    objects, nodes = np.divmod(design.contents, len(node_of))
    if design.caches:
        nodes, objects = caches_after(
            design, replace(known, span=known.span[-_MOST_WARMING:])
        ).contents()
    if is_late := assessor.brief.deadline.passed and len(design.contents) > 0:
        # The fill may have been cut short, and those of the trials were not.
        found = found.with_plan(replace(found.plan, expected=found.plan.expected.widened()))
    found = replace(found, is_cut_short=assessor.is_cut_short or is_late)
    return Designed(
        node_of[nodes],
        objects,
        capacity=design.capacity[np.argsort(node_of)] / known.unit.scale,
        design=design,
        scenarios=scenarios,
        describe=partial(_described, found, assessor, workload, design, trial),
    )


def assessor_of(
    instance: TreeInstance | MeshInstance,
    deadline: Deadline = Deadline(None),  # noqa: B008
) -> tuple[Scenarios, Assessor]:
    given = instance.forecasting
    reason = why_no_forecast(instance) if given else "the config has no 'mode'"
    if given is None or reason:
        raise InputError(f"no forecast can be made: {reason}. Use the mode hindsight.", key="mode")
    scenarios = Scenarios(instance, given.network, given.draws, instance.nearest)
    brief = replace(Brief.of(given.keys, scenarios), deadline=deadline)
    return scenarios, Assessor(scenarios.known, brief, instance.storage)


def _described(
    found: Recommendation,
    assessor: Assessor,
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
    backtest = assessor.last_trial(found.plan)
    sites = {"sites": sites_table(later[0] if later else assessor.last_hours(found.plan))}
    columns = forecast_tables.strategy_row(found.plan, known.per_byte)
    return replace(
        evaluation,
        columns={**evaluation.columns, **columns},
        tables=evaluation.tables | forecast_tables.tables(found, backtest, known, later) | sites,
        record=json.dumps(TypeAdapter(Recommendation).dump_python(found)),
    )


def _with_utilizations(
    found: Recommendation, assessor: Assessor, trial: PeakTrial, planned: Flows, is_later: bool
) -> Recommendation:
    """Of the plan, of today's storage and of none, all on the requests that scored the plan."""

    def measured(each: Candidate, flows: Flows | None = None) -> Candidate:
        capacity = assessor.capacity(each)
        if flows is None and is_later:
            flows = simulate(assessor.strategy(each.name).design(capacity), planned.scenario)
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
