"""A design's loads as part of its evaluation."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from scap_cli.base.amounts import rate_text, time_text
from scap_cli.errors import quote
from scap_cli.model.solution import Evaluation
from scap_cli.model.workload import Workload
from scap_cli.problems.load_keys import LOAD_ROUNDING, LoadQuestion
from scap_cli.simulation.bill import bill
from scap_cli.simulation.design import Design
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.peaks import load_report
from scap_cli.simulation.rates import Resources
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.simulate import simulate, simulate_failures


class Overload(NamedTuple):
    """A rate in bits a second on a resource, from the time ``start`` and under a ``failure``."""

    resource: int
    start: float | None
    failure: str | None
    rate: float


def describe_overload(
    load: Overload, resources: Resources, question: LoadQuestion, workload: Workload
) -> str:
    """As in "the link A - B carries 2 Gbit/s from 20:05, which is 200% of its 1 Gbit/s."."""
    capacity = float(resources.capacity[load.resource])
    verb = "sends" if load.resource >= resources.first_node else "carries"
    when = ""
    if load.start is not None and question.slot:
        when = f" in the slot at {time_text(workload.time_cell(load.start))}"
    failure = f"under the failure {quote(load.failure)}, " if load.failure else ""
    return (
        f"{failure}{resources.describe(load.resource)} {verb} {rate_text(load.rate)}{when}, which "
        f"is {load.rate / capacity:,.1%} of its {rate_text(capacity)}."
    )


def with_loads(
    found: Evaluation, design: Design, flows: Flows, question: LoadQuestion, workload: Workload
) -> Evaluation:
    failures = question.failures(flows.scenario.network, design.capacity > 0)
    columns, tables = load_report(design, flows, failures, workload.time_cell)
    if flows.rates is None:
        columns = {}
    elif question.tariff:
        own = bill(design.capacity, flows, question.tariff)
        columns, tables = columns | {"monthly": own.total}, tables | own.tables()
    if at := question.dates[-1].at:
        columns["at"] = at
    return replace(found, columns={**found.columns, **columns}, tables=found.tables | tables)


def keeps_the_limit(design: Design, scenario: Scenario, question: LoadQuestion) -> bool:
    """Also under each failure that is to be survived."""

    def fits(flows: Flows) -> bool:
        most = (question.most or np.inf) * (1 + 2 * LOAD_ROUNDING)
        return flows.rates is None or bool(flows.rates.utilization.max() <= most)

    normal = simulate(design, scenario)
    failures = question.survived(scenario.network, design.capacity > 0)
    return fits(normal) and all(simulate_failures(design, normal, failures, fits))
