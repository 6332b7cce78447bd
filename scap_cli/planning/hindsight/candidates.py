"""The runs of a plan in hindsight, as the candidates that every plan is told in."""

import math
from dataclasses import replace

import numpy as np

from scap_cli.experiment.config.expansion import Run
from scap_cli.experiment.run.execution import Outcome, unpack
from scap_cli.experiment.run.results import Results
from scap_cli.forecast.estimate import Estimate
from scap_cli.planning.brief import minimised
from scap_cli.planning.hindsight.curve import adopt
from scap_cli.planning.problem import PlanProblem, RunExperiment, solved_in_time
from scap_cli.planning.result import Candidate, Recommendation, by_size
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.choice import MOST_NOISE
from scap_cli.problems.storage import priced, site_counts_around
from scap_cli.report.tables import Row, magnitude
from scap_cli.simulation.bill import Bill, Line
from scap_cli.simulation.metrics import Measure, Metrics, block_sums, standard_error
from scap_cli.simulation.simulate import simulate_all

LABELS = {
    "origin-only": "no storage",
    "uniform": "equal split",
    "given": "today's storage",
    "optimal": "static optimum",
    "cache-aware": "tuned to caches",
}


def metrics_of(row: Row, per_byte: bool, prefix: str = "") -> Metrics:
    """A row has one offload, and the column ``distance`` only where its cost is something else."""
    values = np.full(len(Measure), math.nan)
    values[Measure.DISTANCE] = magnitude(row.get(f"{prefix}distance", row["cost"]))
    values[Measure.of_offload(per_byte)] = 1 - magnitude(row[f"{prefix}offload"])
    return Metrics.of(values)


def candidate_of(problem: PlanProblem, algorithm: str, outcome: Outcome) -> Candidate:
    """As caches if the run has simulated some, and else with its fixed contents."""
    row, instance, rules = outcome.cells, problem.instance, problem.config.simulate
    tables = unpack(outcome.tables)
    allocation, per_byte = tables["allocation"], instance.workload.per_byte
    storage, name = np.array(allocation["storage"], float), StrategyName("fixed")
    mean = metrics_of(row, per_byte)
    later = metrics_of(row, per_byte, "holdout_") if "holdout_offload" in row else None
    if rules and "simulated_cost" in row:
        distance = math.nan if instance.storage.offloading else magnitude(row["simulated_cost"])
        missed = (1 - magnitude(row[column]) for column in ("hit_ratio", "byte_hit_ratio"))
        name, mean, later = (
            StrategyName("cache", rules.policy, rules.copy),
            Metrics(distance, *missed),
            None,
        )
    price, _ = priced(instance.storage, storage, mean[minimised(problem.config)], mean.distance)
    return Candidate(
        name=name,
        label=LABELS[algorithm],
        budget=float(storage.sum()),
        storage=by_size(list(map(str, allocation["node"])), storage),
        expected=Estimate(mean),
        price=price if instance.storage.traffic_price else None,
        delivered=later,
        bill=Bill(tuple(map(Line._make, zip(*tables.get("bill", {}).values(), strict=True)))),
        utilization=None if (most := row.get("max_utilization")) is None else float(most),
    )


def recommendation_in_hindsight(
    problem: PlanProblem, results: Results, site_counts: dict[int, Outcome]
) -> tuple[str, Recommendation]:
    """The algorithm to follow, and all rows. The held-out part of a log has no say in this."""
    found = {
        r.algorithm: candidate_of(problem, r.algorithm, results.outcomes[r]) for r in results.listed
    }
    chosen = best_algorithm({r.algorithm: o.cells for r, o in results.outcomes.items()})
    best = found[chosen]
    if declines := bool(best.storage) and _caches_gain_nothing(problem, best):
        chosen = "origin-only"
    return chosen, Recommendation(
        plan=found[chosen],
        no_storage=found["origin-only"],
        equal=found.get("uniform"),
        current=found.get("given"),
        declined=best if declines else None,
        alternatives=list(found.values()),
        site_counts={
            n: candidate_of(problem, "optimal", _unsimulated(o)) for n, o in site_counts.items()
        },
    )


def best_algorithm(rows: dict[str, Row]) -> str:
    """Sizes tuned to caches have beaten the other two on the earlier part of a log.

    Without a holdout they were tuned on drawn requests, and may lose on the log itself.
    """
    if "cache-aware" not in rows:
        return "optimal"
    if rows["cache-aware"].get("holdout_offload") is not None:
        return "cache-aware"
    rivals = (name for name in ("cache-aware", "optimal", "uniform") if name in rows)
    return min(rivals, key=lambda name: float(rows[name]["simulated_cost"] or 0))


def _caches_gain_nothing(problem: PlanProblem, candidate: Candidate) -> bool:
    """Whether no storage does as well on the requests that the plan may see, but for noise."""
    instance, measure = problem.instance, minimised(problem.config)
    if (caching := instance.caching) is None:
        return False
    if instance.later and caching.replayed:
        caching = replace(caching, replayed=range(instance.workload.length))
    scenario = caching.scenario(instance.workload)
    capacity = np.array([candidate.storage.get(name, 0.0) for name in instance.node_names])
    designs = [caching.design(each, scenario.unit) for each in (capacity, 0 * capacity)]
    own, none = map(block_sums, simulate_all(designs, scenario))
    noise = standard_error(own.residuals() - none.residuals())[measure]
    cost = own.metrics()[measure]
    return bool(none.metrics()[measure] <= cost + min(2 * noise, MOST_NOISE * cost))


def _unsimulated(outcome: Outcome) -> Outcome:
    return replace(outcome, cells={k: v for k, v in outcome.cells.items() if k != "simulated_cost"})


def solve_site_counts(
    problem: PlanProblem, run: RunExperiment, plan: Results
) -> dict[int, Outcome]:
    """By limit on the sites. A plan for fewer is one for more, and takes over if it costs less."""
    if (own := problem.config.max_sites) is None:
        return {}
    outcomes = {own: plan.outcomes[Run(0, 0, "optimal")]}
    if others := site_counts_around(own, len(problem.instance.node_names) - 1):
        budget = plan.expansion.job.configs[0].model_dump()["budget"]
        found = solved_in_time(problem, run, problem.site_trial(budget, others)).outcomes
        outcomes |= {others[each.point]: outcome for each, outcome in found.items()}
    counts, best = {}, None
    for count, outcome in sorted(outcomes.items()):
        counts[count] = best = outcome if best is None or count == own else adopt(outcome, best)
    return counts
