"""The curve of cost against budget, on which more budget never costs more.

Each run is solved alone, and one that stops short of the optimum can be beaten by a run with less
storage. A solution for one budget is one for every larger budget, so it then takes over.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from scap_cli.experiment.config.expansion import Run
from scap_cli.experiment.run.execution import Outcome, proof_cells, unpack
from scap_cli.experiment.run.results import Results
from scap_cli.planning.problem import PlanProblem, RunExperiment, Trial, solved, solved_in_time
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.report.tables import magnitude

# The curve's budgets, as multiples of the plan's.
_MULTIPLES = (0, 0.125, 0.25, 0.5, 0.75, 1, 1.5, 2, 3)
# Filling an equal split takes three times as long as finding the best one. Above this many objects
# it is done at the following positions of the curve only.
_MANY_OBJECTS, _FEW_EQUAL_SPLITS = 1_000_000, (0, 2, 5)
# With so few possible copies the relaxation is weak, and a 0-1 program for each point is quick.
_FEW_COPIES = 100


def curve_budgets(planned: float, catalogue: float, budget_step: float) -> list[int]:
    """Budgets around the ``planned`` one, or around a tenth of the catalogue if that is 0."""
    scale = max(planned or catalogue / 10, 2 * budget_step)
    return sorted({int(scale * multiple // budget_step * budget_step) for multiple in _MULTIPLES})


def _closes_gaps(problem: PlanProblem) -> bool:
    instance = problem.instance
    return len(instance.object_names) * len(instance.node_names) <= _FEW_COPIES


def solve_curve(
    problem: PlanProblem, run: RunExperiment, budgets: Sequence[int], plan: Results, planned: float
) -> Results:
    """The best and the equal split at each budget. At the ``planned`` one they are the plan's.

    It knows no limit on the loads. It has no runs if the plan has none in hindsight, or if the time
    does not suffice for all.
    """
    algorithms = ("uniform", "optimal") if problem.has_hindsight else ("origin-only",)
    trial = Trial(budgets, algorithms, _closes_gaps(problem), within_limit=False)
    expansion = problem.trial(trial)
    nothing = Results(replace(expansion, omitted=frozenset(expansion.runs())), {})
    if Run(0, 0, "optimal") not in plan.outcomes:
        return nothing
    omitted = set[Run]()
    if len(problem.instance.object_names) > _MANY_OBJECTS and len(budgets) == len(_MULTIPLES):
        omitted = {Run(p, 0, "uniform") for p in range(len(budgets)) if p not in _FEW_EQUAL_SPLITS}
    known: dict[Run, Outcome] = {}
    instance = problem.instance
    # Only the general solver would differ at the plan's own budget, by not closing its gap.
    same = isinstance(instance, TreeInstance) and instance.budget_only
    if (
        same
        and instance.workload.unit.scale == 1
        and planned >= 1
        and math.floor(planned) in budgets
    ):
        point = budgets.index(math.floor(planned))
        found = {run.algorithm: outcome for run, outcome in plan.outcomes.items()}
        known = {Run(point, 0, n): found[n] for n in ("uniform", "optimal") if n in found}
    expansion.omitted = frozenset(omitted | known.keys())
    curve = solved_in_time(problem, run, expansion)
    if expansion.omitted != omitted | known.keys():
        return nothing
    expansion.omitted = frozenset(omitted)
    for own, outcome in known.items():
        columns = curve.outcomes[own._replace(point=0)].cells  # the curve simulates nothing
        cells = {key: cell for key, cell in outcome.cells.items() if key in columns}
        curve.outcomes[own] = replace(outcome, cells=cells)
    return curve


def _cost(outcome: Outcome) -> float:
    return magnitude(outcome.cells["cost"])


def _allocation(outcome: Outcome) -> list[float]:
    return list(map(magnitude, unpack(outcome.tables)["allocation"]["storage"]))


def cheaper_rival(
    results: Results, run: Run, budget: float, among: Sequence[Results]
) -> tuple[Results, Run] | None:
    """The cheapest run that fits the budget and could stand for ``run``, if it beats that.

    An equal split stays an equal split. With prices it pays for its whole budget, so it may rise.
    """
    own = results.outcomes[run]
    if run.algorithm == "optimal":
        algorithms = {"optimal", "uniform"}
    elif run.algorithm == "uniform" and "traffic_price" not in own.cells:
        algorithms = {"uniform"}
    else:
        return None
    rivals = [
        (source, other)
        for source in among
        for other, outcome in sorted(source.outcomes.items())
        if other.algorithm in algorithms and _cost(outcome) < _cost(own)
        if sum(_allocation(outcome)) <= budget
    ]
    return min(rivals, key=lambda rival: _cost(rival[0].outcomes[rival[1]]), default=None)


def adopt(own: Outcome, better: Outcome) -> Outcome:
    """The better solution under the bound that was proved for the budget of ``own``."""
    if _cost(better) >= _cost(own):
        return own
    if "bound" not in own.cells:
        return better
    proof = proof_cells(_cost(better), magnitude(own.cells["bound"]))
    return replace(better, cells=better.cells | proof)


def never_rising(curve: Results, others: Sequence[Results]) -> Results:
    """The curve, with the best solution known at each budget."""
    outcomes = dict(curve.outcomes)
    for run, own in curve.outcomes.items():
        budget = magnitude(curve.expansion.points[run.point]["budget"])
        if rival := cheaper_rival(curve, run, budget, [curve, *others]):
            better = rival[0].outcomes[rival[1]]
            cells = {key: cell for key, cell in better.cells.items() if key in own.cells}
            outcomes[run] = adopt(own, replace(better, cells=cells))
    return replace(curve, outcomes=outcomes)


def with_best_known(
    problem: PlanProblem, run: RunExperiment, results: Results, curve: Results, budget: float
) -> Results:
    """The plan's results, in which a row gives way to a cheaper solution within its budget."""
    outcomes = dict(results.outcomes)
    for own in results.outcomes:
        rival = cheaper_rival(results, own, budget, [results, curve])
        if rival is None:
            continue
        source, better = rival
        if source is curve and problem.may_leave_out and problem.deadline.passed:
            continue
        if source is curve:  # which has kept no placements, and has simulated nothing
            smaller = curve.expansion.points[better.point]["budget"]
            trial = Trial([smaller], [better.algorithm], _closes_gaps(problem), complete=True)
            source, better = solved(run, problem.trial(trial)), better._replace(point=0)
        outcomes[own] = adopt(outcomes[own], source.outcomes[better])
    best, today = (Run(0, 0, name) for name in ("optimal", "given"))
    if {today, best} <= outcomes.keys() and _allocation(outcomes[today]) == _allocation(
        outcomes[best]
    ):
        outcomes[best] = adopt(outcomes[best], outcomes[today])  # the same sizes have one cost
        cells = {
            key: cell for key, cell in outcomes[best].cells.items() if key in outcomes[today].cells
        }
        outcomes[today] = replace(outcomes[best], cells=cells | {"status": "feasible"})
    return replace(results, outcomes=outcomes)
