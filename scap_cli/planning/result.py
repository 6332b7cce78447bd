"""What a plan has found out, whether from a forecast or in hindsight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.forecast.estimate import Estimate
from scap_cli.model.growth import Growth
from scap_cli.planning.strategies import StrategyName
from scap_cli.simulation.bill import Bill
from scap_cli.simulation.metrics import Measure, Metrics
from scap_cli.simulation.scenario import Scenario


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """A design with its expected result. Amounts are in bytes, or objects if they have no sizes.

    A measure that is not known is NaN. ``delivered`` is on the held-out part of the log.
    """

    name: StrategyName
    label: str
    instruction: str = ""
    budget: float
    storage: Mapping[str, float]  # by node that has any, the largest first
    expected: Estimate
    price: float | None = None  # for the time that the log covers
    filled: float | None = None  # the mean amount that a refill moved
    delivered: Metrics | None = None
    is_thorough: bool = False  # whether sizes are searched with the strategy's full effort
    has_given_sizes: bool = False  # whether its trials have its sizes, and choose none
    expected_utilization: float | None = None  # the highest, with a margin, under a limit
    utilization: float | None = None  # the highest in normal operation, on the requests scored
    bill: Bill = Bill(())  # noqa: RUF009
    traffic_by_period: tuple[float, ...] = ()  # the part of its bill that is uncertain

    @property
    def total(self) -> float:
        return sum(self.storage.values())

    def capacity(self, scenario: Scenario) -> Floats:
        """By the scenario's node, and in its unit."""
        return scenario.unit.count([self.storage.get(n, 0) for n in scenario.network.network.names])

    def cost(self, measure: Measure) -> float:
        """What a plan minimises: the price if there is one, and else this measure."""
        return self.expected.mean[measure] if self.price is None else self.price


class Horizon(NamedTuple):
    """What a forecast covers, and the ``least`` that first requests alone will cost in it.

    ``doubts`` are sentences about what the log cannot show of it.
    """

    start: float | None
    requests: int
    seconds: float | None
    sampled_share: float
    least: Metrics
    doubts: tuple[str, ...] = ()


class Stage(NamedTuple):
    """The plan's servers at one date, today's storage then, and how far the saving may be off."""

    growth: Growth
    plan: Candidate
    today: Candidate
    saving_margin: float

    @property
    def saving(self) -> float:
        return self.today.bill.total - self.plan.bill.total


class Finance(NamedTuple):
    """``today`` is run as it is now, and is no storage if none is given.

    The plan's bill and its saving may be off by the margins. ``curve`` has the storage and the bill
    of other purchases. The last of the ``stages`` is the plan.
    """

    today: Candidate
    bill_margin: float
    saving_margin: float
    curve: tuple[tuple[float, float], ...] = ()
    stages: tuple[Stage, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    """The ``plan``, and all that it is compared with.

    ``equal`` and ``current`` are run as the plan is, and ``current_as_caches`` as plain LRU caches.
    ``stock`` is plain LRU caches with the plan's budget, if the plan needs more than such servers.
    ``declined`` is the best storage that was found, if the plan is to add none as it gains nothing.
    ``alternatives`` are the best of each strategy or, in hindsight, of each algorithm.
    """

    plan: Candidate
    no_storage: Candidate
    equal: Candidate | None = None
    current: Candidate | None = None
    current_as_caches: Candidate | None = None
    stock: Candidate | None = None
    declined: Candidate | None = None
    alternatives: list[Candidate]
    curve: list[Candidate] = field(default_factory=list)
    site_counts: dict[int, Candidate] = field(default_factory=dict)
    horizon: Horizon | None = None  # None in hindsight
    is_cut_short: bool = False  # by a time limit
    finance: Finance | None = None  # with a file of prices

    @property
    def bill_range(self) -> tuple[float, float]:
        """Only the traffic's part is uncertain."""
        own, margin = self.plan.bill, self.finance.bill_margin if self.finance else 0.0
        return own.total - min(margin, own.traffic), own.total + margin

    @property
    def rivals(self) -> dict[str, Candidate]:
        """Today's storage and the equal split, if they have any, as a sentence names them."""
        named = {"today's storage": self.current, "an equal split": self.equal}
        return {name: each for name, each in named.items() if each and each.storage}

    @property
    def compared(self) -> dict[str, Candidate]:
        """The plan, its rivals and no storage, likewise."""
        return {"the plan": self.plan, **self.rivals, "no storage": self.no_storage}

    def with_plan(self, plan: Candidate) -> "Recommendation":
        """With these figures wherever the plan's are listed."""

        def own(each: Candidate) -> Candidate:
            return plan if each is self.plan else each

        return replace(
            self,
            plan=plan,
            alternatives=list(map(own, self.alternatives)),
            curve=list(map(own, self.curve)),
            site_counts={count: own(each) for count, each in self.site_counts.items()},
        )


def by_size(nodes: Sequence[str], storage: Floats) -> dict[str, float]:
    """The nodes that have any, the largest first."""
    order = np.argsort(-storage, kind="stable")[: np.count_nonzero(storage)]
    return {nodes[node]: float(storage[node]) for node in order.tolist()}
