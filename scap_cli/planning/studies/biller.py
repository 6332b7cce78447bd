"""From a strategy and its sizes to a monthly bill: the one place where a plan's bills are made."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.forecast.bills import margin_of, traffic_by_period
from scap_cli.forecast.estimate import Estimate
from scap_cli.planning.brief import Brief
from scap_cli.planning.result import Candidate, Finance, by_size
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.assessor import Assessor
from scap_cli.planning.studies.peak_trial import PeakTrial
from scap_cli.problems.load_keys import LoadQuestion
from scap_cli.simulation.bill import EGRESS, Bill, bill
from scap_cli.simulation.metrics import statistics
from scap_cli.simulation.scenario import Scenario, Slot
from scap_cli.simulation.server_sets import Counts

# In seconds. A sample gets longer slots, so that each has as many requests, but none longer than
# this, which still shows the evening's peak.
_LONGEST_SLOT = 7200

Stock = Mapping[str, Counts] | None


class Biller:
    """For one date. Without an ``assessor`` everything is in hindsight."""

    def __init__(
        self, log: Scenario, brief: Brief, question: LoadQuestion, assessor: Assessor | None
    ) -> None:
        assert question.tariff is not None
        self.log, self.brief, self.assessor, self.tariff = log, brief, assessor, question.tariff
        self.trial = self._sampled = PeakTrial(log, brief, question, assessor is None)
        if (sample := log.sampled) is not log and (slot := question.slot):
            longer = max(slot.seconds, min(slot.seconds / sample.sample.share, _LONGEST_SLOT))
            question = replace(question, slot=Slot(longer) if slot.timed else slot)
            self._sampled = PeakTrial(sample, brief, question, assessor is None)
        self._all_seen = PeakTrial(sample, brief, question, in_hindsight=True)

    @property
    def rough_requests(self) -> int:
        return len(self._sampled.scenario)

    def rough_bill(self, name: StrategyName, capacity: Floats, stock: Stock = None) -> Bill:
        """For a search. Caches choose nothing from the requests, so all of those can score them."""
        trial = self._all_seen if name.mode == "cache" else self._sampled
        return bill(capacity, trial.played(name, capacity)[1], self.tariff, stock=stock)

    def assessed(self, name: StrategyName, capacity: Floats) -> Candidate:
        """With its expected hit ratios, and no bill."""
        if self.assessor:
            return self.assessor.assess_given(name, capacity)
        strategy, amounts = self.trial.strategy(name), capacity / self.log.unit.scale
        return Candidate(
            name=name,
            label=strategy.label,
            instruction=strategy.instruction,
            budget=float(amounts.sum()),
            storage=by_size(self.brief.tree.names, amounts),
            expected=Estimate(statistics(self.trial.played(name, capacity)[1])),
        )

    def billed(self, candidate: Candidate, stock: Stock = None, sampled: bool = False) -> Candidate:
        """The bill of its backtest, with the egress that follows from its expected hit ratio.

        Its servers also cover their peaks under the failures that are to be survived.
        """
        trial, capacity = self._sampled if sampled else self.trial, candidate.capacity(self.log)
        flows, peaks = trial.played(candidate.name, capacity)[1], None
        assert flows.rates is not None
        if failures := () if sampled or not capacity.any() else trial.survived(capacity):
            states = trial.states(candidate.name, capacity, failures)
            peaks = np.max([state.highest.rate for state in states], axis=0)
        own, missed = (
            bill(capacity, flows, self.tariff, peaks, stock),
            statistics(flows).origin_bytes,
        )
        if self.assessor and missed:
            own = own.scaled(EGRESS, candidate.expected.mean.origin_bytes / missed)
        series = traffic_by_period(flows.rates, self.tariff, own).tolist() if self.assessor else []
        most = float(flows.rates.utilization.max()) if trial.question.has_capacities else None
        return replace(candidate, bill=own, traffic_by_period=tuple(series), utilization=most)

    def finance(self, plan: Candidate, today: Candidate) -> Finance:
        """Both are billed. The saving is less uncertain than either bill, as they move together."""
        own, other = np.array(plan.traffic_by_period), np.array(today.traffic_by_period)
        if not len(own):
            return Finance(today, 0.0, 0.0)
        horizon = self.trial.horizon
        return Finance(today, margin_of(own, horizon), margin_of(other - own, horizon))
