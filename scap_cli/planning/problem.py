"""A request as a config. Its solves are runs of the experiment runner, so that they are kept."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from scap_cli.base.clock import Deadline
from scap_cli.base.draws import Draws
from scap_cli.base.settings import TableFile
from scap_cli.errors import InputError, InputNote, InputWarning, remembering, warn
from scap_cli.experiment.config.expansion import Expansion, expand, expand_configs
from scap_cli.experiment.config.experiment import Change, Experiment, interpret
from scap_cli.experiment.config.validation import validated
from scap_cli.experiment.run.execution import OVERLOADED
from scap_cli.experiment.run.results import Results
from scap_cli.io.document import Document
from scap_cli.io.memory import shown
from scap_cli.io.networks.nodes import has_column
from scap_cli.io.networks.specs import build_network
from scap_cli.io.prices import read_prices
from scap_cli.io.rules import read_rules
from scap_cli.io.sources import Sources
from scap_cli.io.workload.objects import UniformSizes
from scap_cli.model.lifetimes import Rule
from scap_cli.model.network import Network
from scap_cli.planning.algorithm import assessor_of
from scap_cli.planning.brief import targets_of, why_no_forecast
from scap_cli.planning.checks import check_question, check_request, has_question, written_target
from scap_cli.planning.request import (
    CACHE_OPTIONS,
    Request,
    config_changes,
    demand_keys,
    for_the_origins,
)
from scap_cli.planning.studies.budget import budget_for_targets
from scap_cli.planning.studies.choice import strategies_to_try
from scap_cli.problems.load_keys import DEFAULT_SLOT
from scap_cli.problems.mesh.config import MeshConfig
from scap_cli.problems.mesh.instance import MeshInstance
from scap_cli.problems.mode_keys import RECOMMENDED
from scap_cli.problems.problem import without_holdout
from scap_cli.problems.tree.config import TreeConfig
from scap_cli.problems.tree.instance import TreeInstance

# The mesh's ``uniform`` splits in proportion to capacities that it draws, so these make it equal.
_EQUAL_CAPACITIES = {"low": 1, "high": 1}

# A forecast from more requests than this comes without the rows and the curve in hindsight, which
# would take most of its time and memory.
LONG_LOG = 5_000_000
# Up to this many requests or pairs times nodes, each comparison is quick enough for any time limit.
_SMALL = 2_000_000

RunExperiment = Callable[[Expansion], Results]


class RunFailedError(RuntimeError):
    """A run that the plan depends on gave no answer."""

    def __init__(self, results: Results) -> None:
        super().__init__("; ".join(outcome.message for _, outcome in results.messages()))
        self.results = results


@dataclass(frozen=True)
class Trial:
    """Solves beside the plan's own: each algorithm at each budget. A budget of None is no limit."""

    budgets: Sequence[float | str | None]
    algorithms: Sequence[str] = ("optimal",)
    close_gap: bool = True
    whole_disks: bool = True
    within_limit: bool = True  # the one on the loads
    complete: bool = False  # with the placements and the simulation, as the plan's own rows are


class PlanProblem:
    """A request, validated and with every file read once."""

    def __init__(self, request: Request) -> None:
        check_request(request)
        self._request, self._sources, given = request, Sources(), request.options
        mode = given.get("mode")
        if mode is None and demand_keys(request)["kind"] == "log":
            mode = "cache" if any(name in given for name in CACHE_OPTIONS) else "auto"
        self._read(mode)
        if self.config.forecasts and (reason := why_no_forecast(self.instance)):
            if "mode" in given:
                message = f"no forecast can be made: {reason}. Use --mode hindsight."
                raise InputError(message, "--mode")
            self._read(None, self._base)
            with remembering(self._base.remarks):
                warn(f"the plan is the best in hindsight: {reason}.", "", InputNote)
        self.target, self.inputs = None, self._base.inputs
        if written := written_target(request):
            (self.target, *_) = targets_of(self.config.model_copy(update=dict([written])))
        with remembering(self._base.remarks):
            check_question(self._base, self.config, self.instance, self.target is not None)
        self.deadline = Deadline(self.config.time_limit)
        self.experiment(0 if self.target else None)  # it refuses what an algorithm cannot honour

    @property
    def has_hindsight(self) -> bool:
        """Beside a forecast, the best contents in hindsight would say nothing of its loads."""
        config = self.config
        is_about_loads = self.limits_loads or config.fail or config.price_file or config.grows
        is_long = self.instance.workload.length > LONG_LOG
        return not (config.recommends and (is_long or is_about_loads))

    @property
    def limits_loads(self) -> bool:
        return self.config.max_utilization is not None

    @property
    def may_leave_out(self) -> bool:
        """Whether what only stands beside the plan gives way to the time limit."""
        workload = self.instance.workload
        size = (workload.length or len(workload.requests.rates)) * len(self.instance.node_names)
        return self.config.time_limit is not None and size > _SMALL

    def _read(self, mode: str | None, earlier: Expansion | None = None) -> None:
        request = replace(self._request, options={**self._request.options, "mode": mode})
        forecasts, notes = mode not in (None, "hindsight"), earlier.remarks if earlier else []
        self._changes = [Change("slot", DEFAULT_SLOT, "--slot"), *config_changes(request)]
        if not forecasts and any(each.key == "policies" for each in self._changes):
            message = "policies are compared by backtests on a log, and not in hindsight. Name one."
            raise InputError(message, "--policy")
        if buys := self._buys(request):
            self._changes.append(request.change("prices", "minimize", "price"))
        if (forecasts or buys) and (target := written_target(request)):
            self._changes.insert(1, request.change(target[0], *target))
        with remembering(notes):
            self._changes = for_the_origins(Document({}), self._changes, self._sources, "scap plan")
        self._base: Expansion = expand(self._experiment({}), self._sources, earlier, notes)
        config = self._base.job.configs[0]
        if not isinstance(config, TreeConfig | MeshConfig):
            raise InputError("a plan's problem follows from --routing. Leave it out.", "--set")
        self.config: TreeConfig | MeshConfig = config
        self.instance: TreeInstance | MeshInstance = self._base.experiment.problem.build(
            config, self._sources, Draws(config.seed)
        )

    def _buys(self, request: Request) -> bool:
        """Prices are minimised by default, if they have servers to choose from."""
        path, minimize = map(request.options.get, ("prices", "minimize"))
        if path is None or minimize not in (None, "price"):
            return False
        file = validated(TableFile, {"path": path, **request.reading(path)})
        if self._sources.read(read_prices, file).servers:
            return True
        if minimize or not has_question(request):
            message = "it lists no servers to choose from. Add some, or give --budget."
            raise InputError(message, shown(path))
        return False

    def budget_by_backtests(self, deadline: Deadline) -> tuple[float, bool]:
        """The least that is expected to meet the target, and whether time ran out."""
        assessor = assessor_of(without_holdout(self.instance), deadline)
        with self._base.experiment.located():
            found = budget_for_targets(
                assessor, strategies_to_try(assessor), targets_of(self.config)
            )
        return math.ceil(found / assessor.known.unit.scale), assessor.is_cut_short

    def network(self) -> Network:
        return build_network(self.config.topology, self._sources, Draws(self.config.seed))

    def rules(self) -> tuple[Rule, ...]:
        file = self.config.rules_file
        return self._sources.read(read_rules, file).rules if file else ()

    def experiment(self, budget: float | None) -> Expansion:
        """The plan beside what it is compared with, as a config that ``scap run`` can repeat.

        ``budget`` is the one that a target called for, and None if there is no target.
        """
        config, algorithms = self.config, ["origin-only"]
        keys: dict[str, object] = {}
        if budget is not None or config.budget is not None:
            algorithms.append("uniform")
            if isinstance(config, MeshConfig):
                keys["capacities"] = _EQUAL_CAPACITIES
        if budget is not None:
            keys["budget"] = int(budget)
        if has_column(config.nodes, "capacity", self._sources):
            algorithms.append("given")
        algorithms.append("optimal")
        has_caches = config.simulate and config.mode not in ("fixed", "refill")
        if has_caches and not config.prices and "uniform" in algorithms:
            algorithms.append("cache-aware")
        if config.recommends:
            algorithms = [*(algorithms if self.has_hindsight else algorithms[:1]), RECOMMENDED]
        experiment = self._experiment(keys | {"algorithms": algorithms})
        expansion = expand(experiment, self._sources, self._base)
        expansion.job.placements, expansion.job.deadline = True, self.deadline
        if isinstance(self.instance, TreeInstance) and self.instance.budget_only:
            expansion.slowest = RECOMMENDED, "cache-aware", "uniform"
        return expansion

    def trial(self, trial: Trial) -> Expansion:
        changes: dict[str, object] = {"close_gap": self.config.close_gap and trial.close_gap}
        if not trial.whole_disks:
            changes["disk"] = None
        if not trial.complete:
            changes |= self._unreported(trial.within_limit)
        if isinstance(self.config, MeshConfig) and "uniform" in trial.algorithms:
            changes["capacities"] = UniformSizes.model_validate(_EQUAL_CAPACITIES)
        configs = [self.config.model_copy(update=changes | {"budget": b}) for b in trial.budgets]
        expansion = self._beside_the_plan(trial.algorithms, "budget", configs)
        expansion.job.placements = trial.complete
        return expansion

    def site_trial(self, budget: object, counts: Sequence[int]) -> Expansion:
        """The optimum with this budget, under each of these limits on the sites."""
        changes = {"budget": budget, "close_gap": False, **self._unreported(within_limit=True)}
        configs = [self.config.model_copy(update=changes | {"max_sites": n}) for n in counts]
        return self._beside_the_plan(("optimal",), "max_sites", configs)

    def _unreported(self, within_limit: bool) -> dict[str, object]:
        """The keys to unset for a solve of which only the cost and the storage count."""
        money = ["price_file", "keep_current"]
        if within_limit and self.limits_loads:
            return dict.fromkeys(["simulate", *["fail"] * (not self.config.survive)])
        return dict.fromkeys(["simulate", "slot", "max_utilization", "fail", "survive", *money])

    def _beside_the_plan(
        self, algorithms: Sequence[str], axis: str, configs: Sequence[TreeConfig | MeshConfig]
    ) -> Expansion:
        # A trial leaves out a part of the input on purpose, which would be warned of.
        with warnings.catch_warnings(action="ignore", category=InputWarning):
            expansion = expand_configs(self._base, algorithms, axis, configs)
        expansion.job.deadline = self.deadline
        return expansion

    def _experiment(self, keys: dict[str, object]) -> Experiment:
        own = [Change(key, value, "scap plan") for key, value in keys.items()]
        return interpret(Document({}), "plan", "scap plan", self._changes + own, bool(keys))


class LimitNotKeptError(InputError):
    """No design was found that keeps the limit on the loads."""


def solved_in_time(problem: PlanProblem, run: RunExperiment, expansion: Expansion) -> Results:
    """For runs that the plan can do without.

    Those for which no time is left become ``omitted``, as do those that break the limit on loads.
    """
    expansion.may_stop = problem.may_leave_out
    if expansion.may_stop and problem.deadline.passed:
        expansion.omitted |= frozenset(expansion.runs())
    results = run(expansion)
    for each, outcome in results.messages():
        if outcome.record == OVERLOADED:
            expansion.omitted |= {each}
            del results.outcomes[each]
    return _checked(results)


def solved(run: RunExperiment, expansion: Expansion) -> Results:
    """The results, if every run gave an answer."""
    return _checked(run(expansion))


def _checked(results: Results) -> Results:
    for _, outcome in results.messages():
        if outcome.record == OVERLOADED:
            is_limited = getattr(results.expansion.job.configs[0], "max_utilization", None)
            raise LimitNotKeptError(
                outcome.message, "--max-utilization" if is_limited else "scap plan"
            )
    if results.messages():
        raise RunFailedError(results)
    return results
