"""The strategy and the sizes of a plan that is to keep a limit on the loads."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.model.solution import OverloadError
from scap_cli.planning.brief import ROW_ROUNDING, targets_of
from scap_cli.planning.result import Candidate
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.assessor import Assessor
from scap_cli.planning.studies.budget import SAME_BUDGET
from scap_cli.planning.studies.choice import shortfall, simplest_of_the_best
from scap_cli.planning.studies.floors import Fit, FloorSearch, NoFitError
from scap_cli.planning.studies.peak_trial import PeakTrial
from scap_cli.planning.wording import Terms
from scap_cli.problems.loads import Overload
from scap_cli.problems.storage import easing

# Beside floors, a target is tried with so many bisections of the other storage.
_BISECTIONS = 5


class WithinLimit:
    """``describe`` puts a load into words."""

    def __init__(
        self,
        assessor: Assessor,
        trial: PeakTrial,
        terms: Terms,
        describe: Callable[[Overload], str],
    ) -> None:
        self._assessor, self._trial, self._terms, self._describe = assessor, trial, terms, describe
        self._targets, self._refusals = targets_of(assessor.brief.keys), list[NoFitError]()

    def named(self, name: StrategyName) -> StrategyName:
        """Refills take the quiet hours. If only the loads count, contents are chosen for bytes."""
        name = self._trial.with_quiet_refills(name)
        return self._for_bytes(name) if self._assessor.is_least and not self._targets else name

    def _for_bytes(self, name: StrategyName) -> StrategyName:
        brief = self._assessor.brief
        is_open = name.mode != "cache" and not (brief.per_byte or brief.keys.contents_per)
        return name._replace(contents_per="byte") if is_open else name

    def choose(self, proposed: list[Candidate]) -> tuple[Candidate, list[Candidate]]:
        """The plan, and each of the candidates that was made to fit. Raises ``OverloadError``.

        Those that keep the whole margin go first. As the limit makes none cheaper, a candidate is
        left out if it costs more than one that fits already.
        """
        assessor, fitted = self._assessor, list[Candidate]()
        for each in proposed if assessor.is_least else sorted(proposed, key=assessor.cost):
            if safe := list(filter(self._has_margin, fitted)):
                is_beaten = min(map(assessor.cost, safe)) < assessor.cost(each) / SAME_BUDGET
                if assessor.is_out_of_time() or (is_beaten and not assessor.is_least):
                    continue
            found = self._fitted(each, each.name)
            if not (found and self._has_margin(found)) and self._for_bytes(each.name) != each.name:
                others = filter(None, [found, self._fitted(each, self._for_bytes(each.name))])
                found = min(others, key=lambda own: own.expected_utilization or 0, default=None)
            fitted += [found] if found else []
        if not fitted:
            raise self._refusal()
        modes = [each.name.mode for each in proposed]
        fitted.sort(key=lambda each: modes.index(each.name.mode))
        safest = min(fitted, key=lambda each: each.expected_utilization or 0)
        among = list(filter(self._has_margin, fitted)) or [safest]
        if not assessor.is_least:
            return simplest_of_the_best(assessor, among, self._targets), fitted
        nearest = min(shortfall(each, self._targets) for each in among)
        among = [each for each in among if shortfall(each, self._targets) == nearest]
        least = min(each.total for each in among)
        return next(each for each in among if each.total <= SAME_BUDGET * least), fitted

    def _has_margin(self, candidate: Candidate) -> bool:
        limit = (self._trial.question.most or 1) * (1 + ROW_ROUNDING)
        return (candidate.expected_utilization or 0) <= limit

    def _fitted(self, proposed: Candidate, name: StrategyName) -> Candidate | None:
        assessor = self._assessor
        wanted = assessor.planned_sizes(proposed)
        search = FloorSearch(assessor, self._trial, name, wanted)
        try:
            fit = search.fit()
        except NoFitError as refusal:
            self._refusals.append(refusal)
            return None
        if name == proposed.name and np.array_equal(fit.capacity, wanted):
            found = assessor.with_storage(proposed, wanted)
        else:
            if self._targets and assessor.is_least:
                fit = self._least_for_the_targets(search, name, wanted, fit)
            found = assessor.assess_given(name, fit.capacity)
        budget = found.total if assessor.brief.limits.budget == np.inf else proposed.budget
        return replace(found, budget=budget, expected_utilization=fit.expected)

    def _least_for_the_targets(
        self, search: FloorSearch, name: StrategyName, wanted: Floats, fit: Fit
    ) -> Fit:
        """The floors help a target too, so less of the ``wanted`` sizes may meet it."""
        assess = self._assessor.assess_given
        allowed, low, high = shortfall(assess(name, fit.capacity), self._targets), 0.0, 1.0
        for step in range(_BISECTIONS):
            if not high or self._assessor.is_out_of_time():
                break
            share = (low + high) / 2 if step else 0.0
            smaller = self._assessor.brief.limits.storage(np.floor(share * wanted))
            other = search.fits(smaller, fit.floors)
            if other and shortfall(assess(name, other.capacity), self._targets) <= allowed:
                fit, high = other, share
            else:
                low = share
        return fit

    def _refusal(self) -> OverloadError:
        """For the strategy that came nearest. A backtest proves nothing."""
        capacity, limits = self._trial.resources.capacity, self._assessor.brief.limits
        nearest = min(
            self._refusals,
            key=lambda each: (each.needed or np.inf, each.load.rate / capacity[each.load.resource]),
        )
        load, start = self._describe(nearest.load), "no plan was found that keeps the limit"
        if nearest.needed is None:
            return OverloadError(
                f"{start}. With all the storage that could help, {load} No cache removed that load "
                f"in the backtest. Add capacity there. Or: {easing(limits, 'the limit')}",
                is_proved=False,
            )
        needed = self._terms.amount(nearest.needed / self._assessor.known.unit.scale)
        return OverloadError(
            f"{start} within the budget, with which {load} The least storage found to keep it is "
            f"{needed}, without a margin. Raise --budget, or leave it out.",
            is_proved=False,
        )
