"""Several designs on one log, which is read once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import cast

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.compiled import on_threads
from scap_cli.base.draws import Draws
from scap_cli.base.memo import once
from scap_cli.caching.spec import DRAWN_REQUESTS
from scap_cli.errors import InputError, InputNote, remembering, warn
from scap_cli.experiment.config.expansion import expand
from scap_cli.experiment.config.experiment import Experiment, interpret
from scap_cli.io.document import Document
from scap_cli.io.logs.spec import Log
from scap_cli.io.memory import memory_files, shown
from scap_cli.io.sources import Sources
from scap_cli.model.solution import Solution
from scap_cli.model.workload import Workload
from scap_cli.planning.brief import Brief
from scap_cli.planning.checks import warn_of_plain_amounts
from scap_cli.planning.output.loads import overloads
from scap_cli.planning.request import Request, check_rules, config_changes, for_the_origins
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.log_check import (
    NodeCheck,
    check_against_log,
    disagreement,
    with_sizes,
)
from scap_cli.planning.studies.slicing import slicing_advice
from scap_cli.planning.wording import Terms
from scap_cli.problems.caches import check_against
from scap_cli.problems.designs import Scenarios
from scap_cli.problems.load_keys import LoadQuestion
from scap_cli.problems.mode_keys import build_forecasting
from scap_cli.replaying.inheritance import inherited_keys, keys_of
from scap_cli.replaying.loading import Loader
from scap_cli.replaying.run_rules import rules_of, shared_cost_per, shared_rules
from scap_cli.replaying.stored import (
    DESIGN_OPTIONS,
    StoredDesign,
    design_names,
    inputs_of,
    read_design,
)
from scap_cli.report.tables import Row
from scap_cli.simulation.bill import Bill, bill
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.logged_hits import Hits, has_statuses, logged_hits
from scap_cli.simulation.peaks import LoadReport, load_report
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.simulate import simulate


@dataclass(frozen=True, eq=False)
class Replayed:
    """One design, how it is run in a few words, and the scenario that scores it."""

    name: str
    label: str
    design: Design
    brief: Brief
    scenario: Scenario
    may_be_todays: bool  # not so if it was planned from this log, or its traffic has grown

    @property
    def key(self) -> Row:
        """The cells that tell it from the others."""
        at = self.scenario.growth.at
        return {"design": self.name, "at": at} if at else {"design": self.name}

    @property
    def title(self) -> str:
        return " at ".join(map(str, self.key.values()))

    @property
    def flows(self) -> Flows:
        return self.simulated()

    @once
    def simulated(self) -> Flows:
        return simulate(self.design, self.scenario)

    @once
    def checks(self) -> list[NodeCheck]:
        """Its hit ratios beside the logged ones."""
        return check_against_log(self.design, self.flows) if has_statuses(self.scenario) else []


@dataclass(frozen=True, eq=False)
class Comparison:
    """``inputs`` has the hash of each file that was read, and ``notes`` what was said of them."""

    designs: list[Replayed]
    terms: Terms
    inputs: Mapping[str, str | None]
    notes: list[str]
    workload: Workload
    loads: LoadQuestion

    @property
    def is_log(self) -> bool:
        return self.workload.length > 0

    @once
    def load_report(self, own: Replayed) -> LoadReport:
        failures = self.loads.failures(own.scenario.network, own.design.capacity > 0)
        columns, tables = load_report(own.design, own.flows, failures, self.workload.time_cell)
        if (billed := self.bill(own)) is None:
            return LoadReport(columns, tables)
        return LoadReport(
            columns | {"monthly": billed.total}, tables | {"bill": billed.tables()["bill"]}
        )

    @once
    def bill(self, own: Replayed) -> Bill | None:
        tariff = self.loads.tariff
        return bill(own.design.capacity, own.flows, tariff) if tariff else None

    @cached_property
    def logged(self) -> Hits | None:
        """By client, the scored requests that have a status, and their hits."""
        found = logged_hits(self.designs[0].scenario)
        return found if found.requests.any() else None


def replay_designs(paths: Sequence[str], request: Request) -> Comparison:
    """The request's options fill in what a design does not state."""
    if not paths:
        raise InputError("the list is empty. Name a plan's folder or a nodes file.", "DESIGN")
    notes: list[str] = []
    with memory_files(request.memory_files), remembering(notes):
        check_rules(request)
        names = design_names(list(paths))
        stored = [read_design(path, request.reading(path)) for path in paths]
        rules = rules_of(stored, request)
        inputs = _Inputs(request, stored, rules, notes)
        designs = [
            inputs.load(*each, date)
            for each in zip(names, stored, rules, strict=True)
            for date in range(len(inputs.loads.dates))
        ]
    on_threads(Replayed.simulated, designs)
    workload = inputs.instance.workload
    terms = Terms(workload.size is not None, workload.per_byte, inputs.instance.units["distance"])
    found = Comparison(designs, terms, inputs.files, notes, workload, inputs.loads)
    with remembering(notes):
        for each in designs:
            for sentence in overloads(found.load_report(each).tables, inputs.loads.most):
                warn(sentence, each.title)
        _warn_if_none_explains_the_log(designs, terms)
        for each in designs if workload.has_parts else ():
            if advice := slicing_advice(each.design, each.scenario):
                warn(advice, each.name)
    return found


def _warn_if_none_explains_the_log(designs: Sequence[Replayed], terms: Terms) -> None:
    """A replay is not told which design is today's, so it takes the one that comes nearest."""
    checked = [each for each in designs if each.may_be_todays and each.checks()]
    if checked and all(any(node.disagrees for node in each.checks()) for each in checked):
        own = min(checked, key=lambda d: sum(abs(c.difference) * c.requests for c in d.checks()))
        differs = disagreement(
            with_sizes(own.checks(), own.design, own.scenario), own.design, terms
        )
        warn(f"if this storage wrote the log, {differs}", own.name)


class _Inputs:
    """The network and the log. Those that are not given are the first plan's."""

    def __init__(
        self,
        request: Request,
        designs: Sequence[StoredDesign],
        rules: Sequence[Request],
        notes: list[str],
    ) -> None:
        given = {name: v for name, v in request.options.items() if name not in DESIGN_OPTIONS}
        self._request, self._sources = replace(request, options=given), Sources()
        plan = next((design.plan for design in designs if design.plan), None)
        self._inherited = inherited_keys(plan, self._request)
        if "rules" not in given and (file := shared_rules(designs)):
            data = cast(dict[str, object], self._inherited.data) | {"rules": vars(file)}
            self._inherited = Document(data, self._inherited.places)
        shared: dict[str, object] = {"cost_per": shared_cost_per(request, designs)}
        if all(each.options.get("routing") == "nearest" for each in rules):
            shared["routing"] = "nearest"
        if self._experiment(Request(shared)).fixed["demand"]["kind"] == "log":  # type: ignore[index]
            shared["mode"] = "auto"  # which keeps the requests in order, if they have one
            if all(each.options.get("software") == "nginx" for each in rules):
                shared |= {"software": "nginx", "route": "path"}  # estimates allow for its clock
        experiment = self._experiment(Request(shared))
        if experiment.axes:
            raise InputError("a replay is on one network and log. Leave out the sweep.", "--set")
        expansion = expand(experiment, self._sources, notes=notes)
        self._config, self.files = keys_of(experiment), expansion.inputs
        self._draws = Draws(self._config.seed)
        self.instance = experiment.problem.build(self._config, self._sources, self._draws)
        if self.instance.loads is None:
            message = "a replay knows no load limits, peering or pinned originals. Leave those out."
            raise InputError(message, "scap replay")
        self.loads: LoadQuestion = self.instance.loads
        if fault := self.loads.network.capacity_fault:
            raise fault
        self._network = self.loads.network
        self._scenarios = {
            (nearest, date): Scenarios(self.instance, self._network, self._draws, nearest, date)
            for nearest in (False, True)
            for date in range(len(self.loads.dates))
        }
        if not self.instance.workload.length:
            warn(
                f"the demand has no order, so caches get {DRAWN_REQUESTS:,} drawn requests.",
                kind=InputNote,
            )

    def _experiment(self, rules: Request) -> Experiment:
        options = {**self._request.options, **rules.options}
        changes = config_changes(replace(self._request, options=options, places=rules.places))
        changes = for_the_origins(self._inherited, changes, self._sources, "scap replay")
        return interpret(self._inherited, "replay", "scap replay", changes, needs_algorithms=False)

    def load(self, name: str, stored: StoredDesign, rules: Request, date: int) -> Replayed:
        experiment, workload = self._experiment(rules), self.instance.workload
        keys = keys_of(experiment)
        if keys.policies:
            raise InputError(
                "a replay runs a design with one policy. Name one.", rules.place("policy")
            )
        scenarios = self._scenarios[keys.nearest, date]
        with experiment.located():
            check_against(keys.simulate, workload)
            build_forecasting(keys, self._network, workload, self._draws)
            brief = Brief.of(keys, scenarios)
        if workload.size is not None:
            warn_of_plain_amounts(keys, rules.place)
        loader, mode = Loader(stored, scenarios), str(keys.mode)
        capacity, known = loader.capacity, scenarios.known
        if not self.instance.later:  # every request is scored, so a strategy may know none
            known = replace(known, span=range(0))
        strategy = StrategyName("fixed" if mode == "hindsight" else mode).build(known, brief)
        label, contents = strategy.label, None
        if mode == "hindsight":
            label, contents = (
                "the best fixed contents in hindsight",
                self._in_hindsight(experiment, scenarios, capacity),
            )
        elif mode != "cache":
            contents = loader.contents(needed=not len(known) and mode != "refill")
        if contents is not None and workload.length and self._was_chosen_on_scored(stored, mode):
            warn(
                "its contents were chosen from this log, which flatters it on the requests that "
                "chose them. Replay a later log, or plan and replay with the same --holdout.",
                shown(stored.path),
            )
        design = strategy.design(capacity, contents)
        scenario = loader.with_own_throughput(scenarios.for_design(bool(design.caches)))
        is_as_logged = scenario.growth.catalogue == 1 and not date
        may_be_todays = is_as_logged and not self._was_planned_here(stored)
        return Replayed(name, label, design, brief, scenario, may_be_todays)

    def _in_hindsight(self, experiment: Experiment, scenarios: Scenarios, capacity: Floats) -> Ints:
        """The contents that the algorithm ``given`` chooses, as for today's storage in a plan."""
        problem, known = experiment.problem, scenarios.known
        instance = problem.build(keys_of(experiment), self._sources, self._draws)
        number = np.argsort(instance.hierarchy.node_of)
        given = np.floor(capacity[number] * known.storage_share) / known.unit.scale
        storage = replace(instance.storage, given=given)
        found = cast(Solution, problem.algorithm("given")(replace(instance, storage=storage)))
        return scenarios.placed(found.nodes, found.objects).contents

    def _was_planned_here(self, stored: StoredDesign) -> bool:
        """Whether a file of this log is one that the design's plan has read."""
        own = self._config.demand
        hashes = {self.files[path] for path in own.path} if isinstance(own, Log) else set()
        return stored.plan is not None and bool(inputs_of(stored.plan) & hashes)

    def _was_chosen_on_scored(self, stored: StoredDesign, mode: str) -> bool:
        """Whether the log is the plan's, unless the scored part is known to be a later one."""
        own = self._config.demand
        if mode == "hindsight" or stored.plan is None or not isinstance(own, Log):
            return mode == "hindsight" and not self.instance.later
        planned = keys_of(stored.plan).demand
        if not isinstance(planned, Log) or not self._was_planned_here(stored):
            return False
        if (own.since, own.until) == (planned.since, planned.until):
            return (own.holdout or 1) > (planned.holdout or 0)
        return own.since is None or own.since != planned.until
