"""The searches for servers at one date: which strategies and amounts they try, and how long."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import repeat
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.base.progress import stage
from scap_cli.model.prices import ServerType
from scap_cli.model.solution import OverloadError
from scap_cli.planning.result import Candidate, Stage
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.biller import Biller, Stock
from scap_cli.planning.studies.choice import strategies_to_try
from scap_cli.planning.studies.requirements import Requirements
from scap_cli.planning.studies.server_search import ServerSearch
from scap_cli.problems.loads import Overload
from scap_cli.problems.storage import easing
from scap_cli.simulation.bill import Bill
from scap_cli.simulation.loads import requests_by_node
from scap_cli.simulation.metrics import Measure
from scap_cli.simulation.server_sets import Counts, cheapest_set

# A search simulates at most about so many requests in all, within these numbers of bills.
_SIMULATED, _FEWEST_BILLS, _MOST_BILLS = 1e8, 300, 1300
# A mode gets a share of that, by what one bill takes it. The first search gets so many times more,
# as the others begin with its answer.
_FIRST_EFFORT = 4
_EFFORT = {"cache": 0.25, "fixed": 0.15, "hindsight": 0.5, "refill": 0.04}
# Beyond the first few, each amount that is tried at a node is at least this many times the last.
_LEVEL_FACTOR = 1.15
# So many of the largest servers are the most that a node is tried with, and so many counts of one
# kind the most that an earlier date is tried with.
_MOST_SERVERS, _MOST_PARTS = 200, 30
# An earlier date is charged this, which is more than any bill, for servers that a later one lacks.
_BEYOND_THE_STOCK = 1e15
# Of the time that is left, the share for one search.
_SEARCHING_SHARE = 0.3
# Relative. A plainer strategy is taken if it costs no more than this beyond the cheapest.
SAME_BILL = 0.005
# The storage of the curve's points, as multiples of the plan's.
_MULTIPLES = (0.25, 0.5, 0.75, 1.5, 2, 3)


class Found(NamedTuple):
    """``is_met`` says whether the capacities meet the requirements, as those were eased."""

    capacity: Floats
    requirements: Requirements
    search: ServerSearch
    is_met: bool


def todays_strategy(biller: Biller) -> StrategyName:
    """Caches with the plainest rules that the options allow, unless the mode has no caches."""
    rules = biller.brief.caches
    if biller.brief.keys.mode in ("auto", "cache") or (
        not biller.assessor and biller.brief.keys.simulate
    ):
        uses = rules.min_uses if rules.server else None
        return StrategyName("cache", rules.policy, rules.copy, uses)
    return _for_the_bill(biller, StrategyName(biller.brief.keys.mode or "hindsight"))[0]


def _for_the_bill(biller: Biller, name: StrategyName) -> list[StrategyName]:
    """Contents are chosen for the bytes at the origin, and if links are billed for their way."""
    keys = biller.brief.keys
    if name.mode == "cache":
        return [name]
    name = biller.trial.with_quiet_refills(name)
    has_transit = bool(biller.tariff.transit(biller.log.network.network).any())
    by_way = has_transit or keys.target_distance is not None or keys.max_utilization is not None
    objectives = ["distance"] * by_way + ["offload"] * bool(
        biller.tariff.prices.egress or not by_way
    )
    has_target = keys.target_distance is not None or keys.target_offload is not None
    counted = [keys.contents_per or "byte", *[keys.contents_per or keys.cost_per] * has_target]
    names = (name._replace(contents_per=per, objective=o) for per in counted for o in objectives)
    # Refills are slow to simulate, and seldom differ enough to be worth a second objective.
    return list(dict.fromkeys(names))[:: len(objectives) if name.mode == "refill" else 1]


def _amounts(kinds: tuple[ServerType, ...], enough: float) -> Floats:
    """In bytes, up to the first that is ``enough``. No more storage is to be had for less."""
    amounts = [0.0]
    while amounts[-1] < enough:
        amounts.append(cheapest_set(kinds, _LEVEL_FACTOR * amounts[-1] + 1, 0.0).storage)
    # A set with less storage can be the cheapest for a peak.
    fast = [n * kind.storage for kind in kinds if kind.throughput < np.inf for n in (1, 2)]
    return np.unique([*amounts, *(each for each in fast if each < amounts[-1])])


class Buyer:
    """The searches of one date. Amounts are in the scenario's unit."""

    def __init__(self, biller: Biller, current: Floats) -> None:
        self._biller, self._current, self._unit = biller, current, biller.log.unit
        self._names, self._kinds = biller.brief.tree.names, biller.tariff.prices.servers
        self.owned = current * bool(biller.tariff.owned)
        self._passing = requests_by_node(biller.trial.without_storage())[1]

    def is_out_of_time(self) -> bool:
        assessor = self._biller.assessor
        return assessor.is_out_of_time() if assessor else self._biller.brief.deadline.passed

    def strategies(self) -> list[StrategyName]:
        """The plainest first."""
        assessor, today = self._biller.assessor, todays_strategy(self._biller)
        plain = strategies_to_try(assessor) if assessor else [today._replace(objective=None)]
        return list(
            dict.fromkeys(
                [today, *(n for name in plain for n in _for_the_bill(self._biller, name))]
            )
        )

    def today(self) -> Candidate:
        return self._biller.billed(
            self._biller.assessed(todays_strategy(self._biller), self._current)
        )

    def _levels(self, name: StrategyName, stock: Stock) -> list[Floats]:
        log, brief = self._biller.log, self._biller.brief
        overheads = brief.caches.most_added * len(log.size) if name.mode == "cache" else 0
        catalogue = (log.size.sum() / self._unit.scale + overheads) * log.growth.catalogue
        # Later traffic brings objects that the log does not have.
        enough = catalogue * (1 + brief.horizon * bool(self._biller.assessor))
        largest = max(kind.storage for kind in self._kinds)
        amounts, levels = _amounts(self._kinds, min(enough, _MOST_SERVERS * largest)), []
        is_useful = (
            (self._passing > 0) | brief.nearest | (brief.caches.route in ("nearest", "hash"))
        )
        for node, owned in enumerate(self.owned.tolist()):
            own = amounts if stock is None else self._parts_of(stock.get(self._names[node], ()))
            own = owned + self._unit.limit(own)
            levels.append(
                own[(own == owned) | (is_useful[node] & (own <= brief.limits.capacity[node]))]
            )
        return levels

    def _parts_of(self, counts: Counts) -> Floats:
        """The storage of some of these servers."""
        sums = np.zeros(1)
        for kind, count in zip(self._kinds, counts, strict=False):
            sums = np.unique(
                sums[:, None]
                + kind.storage * np.unique(np.geomspace(1, count + 1, _MOST_PARTS).round() - 1)
            )
        return sums

    def search(self, name: StrategyName, starts: list[Floats], stock: Stock = None) -> Found:
        biller, requirements = self._biller, Requirements(self._biller, name)
        levels, label = self._levels(name, stock), biller.trial.strategy(name).label
        effort = np.clip(_SIMULATED / biller.rough_requests, _FEWEST_BILLS, _MOST_BILLS)
        share = _EFFORT.get(name.mode, _EFFORT["fixed"]) * (1 if starts else _FIRST_EFFORT)

        def cost(capacity: Floats) -> float:
            stage(f"choosing servers for {label}", biller.brief.deadline.left)
            own = biller.rough_bill(name, capacity, stock)
            return own.total + _BEYOND_THE_STOCK * self._exceeds(own, stock)

        search = ServerSearch(
            levels,
            biller.brief.tree,
            self._passing,
            biller.brief.limits,
            cost,
            requirements.violation if requirements else None,
            min(1, share) * effort,
            biller.brief.deadline.part(_SEARCHING_SHARE),
        )
        fullest = np.array([each[-1] for each in levels])
        starts = [
            self.owned,
            *[self._current] * (stock is None),
            *starts,
            *[fullest] * bool(requirements),
        ]
        requirements.watch(self.owned)
        while (
            requirements.violation(fullest)
            and requirements.violation(self.owned)
            and requirements.ease(fullest)
        ):
            pass
        while True:
            starts.append(best := search.best(starts))
            if requirements.watch(best):
                continue
            if not (missed := requirements.violation(best)) or not requirements.ease(best):
                return Found(best, requirements, search, not missed)

    def finished(self, name: StrategyName, found: Found, stock: Stock = None) -> Candidate:
        """With all the storage of its servers, if that costs no more."""
        biller = self._biller
        plan = biller.billed(biller.assessed(name, found.capacity), stock)
        whole = self.owned + self._unit.limit(
            [
                sum(n * kind.storage for n, kind in zip(counts, self._kinds, strict=False))
                for counts in map(self._stock_of(plan.bill).get, self._names, repeat(()))
            ]
        )
        if (whole > found.capacity).any() and found.search.allows(whole):
            found.requirements.watch(whole)
            fuller = biller.billed(biller.assessed(name, whole), stock)
            if fuller.bill.total <= (
                1 + SAME_BILL
            ) * plan.bill.total and not found.requirements.violation(whole):
                plan = fuller
        return self.with_margin(plan, found)

    def with_margin(self, plan: Candidate, found: Found) -> Candidate:
        expected = found.requirements.expected_utilization(plan.capacity(self._biller.log))
        return replace(plan, expected_utilization=expected)

    def _stock_of(self, bill: Bill) -> dict[str, Counts]:
        counts = bill.server_counts
        return {node: tuple(counts[node, kind.name] for kind in self._kinds) for node, _ in counts}

    def _exceeds(self, bill: Bill, stock: Stock) -> bool:
        return stock is not None and any(
            np.greater(counts, stock.get(node, 0)).any()
            for node, counts in self._stock_of(bill).items()
        )

    def stage_before(self, later: Candidate) -> Stage:
        """The cheapest part of a later date's servers, run in the same way."""
        stock, capacity = self._stock_of(later.bill), later.capacity(self._biller.log)
        found = self.search(later.name, [capacity], stock)
        found = found if found.is_met else found._replace(capacity=capacity)
        plan, today = self.finished(later.name, found, stock), self.today()
        margin = self._biller.finance(plan, today).saving_margin
        return Stage(self._biller.log.growth, plan, today, margin)

    def curve(self, plan: Candidate, search: ServerSearch) -> Iterator[tuple[float, float]]:
        """Rough bills with more and less at the plan's nodes, corrected as the plan's is."""
        capacity, levels = plan.capacity(self._biller.log), self._levels(plan.name, None)
        yield plan.total, plan.bill.total
        rough = partial(self._biller.rough_bill, plan.name)
        correction = plan.bill.traffic / (rough(capacity).traffic or 1)
        if not (shape := capacity).any():  # the purchase that came nearest to paying
            bought = {key: cost for key, cost in search.costs.items() if any(key)}
            shape = np.array(min(bought, key=bought.__getitem__, default=capacity))
        others = {
            tuple(
                own[np.abs(own - multiple * amount).argmin()]
                for own, amount in zip(levels, shape, strict=True)
            )
            for multiple in (1, *_MULTIPLES)
        }
        for other in map(np.array, sorted(others)) if not self.is_out_of_time() else ():
            if other.any() and other.sum() != capacity.sum():
                own = rough(other)
                yield (
                    float(other.sum()) / self._unit.scale,
                    own.total + (correction - 1) * own.traffic,
                )

    def refusal(
        self, found: dict[StrategyName, Found], describe: Callable[[Overload], str]
    ) -> OverloadError:
        """For the strategy that came nearest. A search proves nothing."""
        name = min(found, key=lambda each: found[each].requirements.violation(found[each].capacity))
        (capacity, requirements, *_), limits = found[name], self._biller.brief.limits
        budget = ["the budget"] * (limits.budget < np.inf)
        if requirements.overload(capacity):
            return OverloadError(
                "no servers were found that keep the limit. With those that came nearest, "
                f"{describe(requirements.worst_load(capacity))} Add capacity there. Or: "
                + easing(limits, "the limit", *budget)
            )
        mean, measure = (
            self._biller.assessed(name, capacity).expected.mean,
            requirements.targets[-1].measure,
        )
        reached = (
            f"a distance of {mean.distance:.4g}"
            if measure == Measure.DISTANCE
            else f"an offload of {mean.offload(measure):.1%}"
        )
        return OverloadError(
            f"no servers were found that meet the target. Those that came nearest give {reached}. "
            + easing(limits, "the target", *budget)
        )
