"""A plan's purchase and its bill, in sentences for someone who does not know scap."""

from collections import Counter
from collections.abc import Iterator, Mapping

from scap_cli.base.amounts import span_of_time
from scap_cli.errors import quote
from scap_cli.planning.answer import PlanAnswer
from scap_cli.planning.brief import ROW_ROUNDING
from scap_cli.planning.output.bills import money
from scap_cli.planning.output.growth import assumptions, date_text, traffic_text
from scap_cli.planning.output.loads import utilization_text
from scap_cli.planning.result import Finance, Stage
from scap_cli.planning.wording import COUNTED, capitalised, listing, percent
from scap_cli.simulation.bill import GIGABYTE, MEGABIT, Bill, Line, Tariff
from scap_cli.simulation.metrics import Measure

_NAMED_SITES = 4


class Purchase:
    """The money of a plan that has a file of prices."""

    def __init__(self, answer: PlanAnswer, finance: Finance, tariff: Tariff) -> None:
        self.answer, self.finance, self.prices = answer, finance, tariff.prices
        self.plan, self.today, self._keeps = answer.found.plan, finance.today, bool(tariff.owned)
        self.growth = finance.stages[-1].growth if finance.stages else answer.keys.dates[-1]
        self.last = Stage(self.growth, self.plan, self.today, finance.saving_margin)
        self.saving, self.when = self.last.saving, traffic_text(self.growth)
        # With growth, the comparison is at that date and not with today's bill.
        self.as_today = "if storage stays as it is" if answer.keys.grows else "today"

    @classmethod
    def of(cls, answer: PlanAnswer) -> "Purchase | None":
        finance, question = answer.found.finance, answer.instance.loads
        return (
            cls(answer, finance, question.tariff)
            if finance and question and question.tariff
            else None
        )

    def money(self, amount: float) -> str:
        return money(amount, self.prices.currency)

    def between(self, low: float, high: float) -> str:
        return f"{self.money(low)} to {money(high, '')}"

    @property
    def bills(self) -> dict[str, Bill]:
        bills = {"plan": self.plan.bill, "today": self.today.bill}
        return bills | (
            {"no storage": self.answer.found.no_storage.bill} if self.today.storage else {}
        )

    @property
    def saving_range(self) -> tuple[float, float]:
        return self.saving - self.finance.saving_margin, self.saving + self.finance.saving_margin

    @property
    def _changes_nothing(self) -> bool:
        """Whether the plan has the servers that today's storage is billed as."""
        return (
            not self._keeps
            and self.plan.storage == self.today.storage
            and self.plan.bill.servers == self.today.bill.servers
        )

    @property
    def purchase_price(self) -> float:
        return self._price_of(self.plan.bill)

    def _price_of(self, bill: Bill) -> float:
        price = {kind.name: kind.price for kind in self.prices.servers}
        return sum(line.quantity * price[line.item] for line in bill.servers)

    def _paying_back(self, stage: Stage) -> str:
        """The time is the price over what is saved before that price is written off."""
        part, bill = {kind.name: kind.written_off for kind in self.prices.servers}, stage.plan.bill
        saved = stage.saving + sum(line.quantity * part[line.item] for line in bill.servers)
        start = "The bill spreads the servers' price over their months of use. Without that part,"
        if saved <= 0:
            return f"{start} nothing is saved either, so the purchase is never paid back."
        months, is_later = self._price_of(bill) / saved, bool(traffic_text(stage.growth))
        return (
            f"{start} {self.money(saved)} a month is saved, so the purchase pays back in "
            f"{months:,.1f} months{' of that traffic' * is_later}."
        )

    @property
    def dearest_first(self) -> list[Line]:
        """The plan's servers, by what their sites cost."""
        cents = Counter[str]()
        for line in self.plan.bill.servers:
            cents[line.where] += round(100 * line.monthly)
        return sorted(self.plan.bill.servers, key=lambda line: -cents[line.where])

    def what_to_buy(self) -> str:
        lines, terms = self.plan.bill.servers, self.answer.terms
        if not lines:
            if not self.today.storage:
                return "Buy nothing: no server was found that saves what it costs."
            if self.plan.storage:
                return "Buy nothing, and keep today's storage."
            reason = ": it costs more than it saves" * (self.saving > 0)
            return f"Buy nothing, and give up today's storage{reason}."
        if self._changes_nothing:
            return (
                "Buy nothing, and keep today's storage, which is billed as "
                f"{_kinds(self.plan.bill)}."
            )
        sites = list(dict.fromkeys(line.where for line in self.dearest_first))
        where = listing(sites) if len(sites) <= _NAMED_SITES else f"{len(sites):,} sites"
        size = {kind.name: kind.storage for kind in self.prices.servers}
        total = terms.amount(sum(line.quantity * size[line.item] for line in lines))
        count, kinds = int(sum(line.quantity for line in lines)), _kinds(self.plan.bill)
        when = f" by {date_text(self.growth)}" if self.growth.months else ""
        if (first := (self.finance.stages or [self.last])[0]).growth != self.growth:
            sooner = f"by {date_text(first.growth)}" if first.growth.months else "now"
            when += f", {first.plan.bill.server_counts.total() or 'none'} of them {sooner}"
        return f"Buy {count:,} server{'s' * (count > 1)} ({kinds}; {total}) for {where}{when}."

    def first_step(self) -> Iterator[str]:
        """With several dates, the purchase for the first."""
        if len(self.finance.stages) < 2 or not self.plan.bill.servers:
            return
        first = self.finance.stages[0]
        when = f"by {date_text(first.growth)}" if first.growth.months else "now"
        if not first.plan.bill.servers:
            return
        price = self._price_of(first.plan.bill)
        needed = by_site(first.plan.bill.server_counts)
        plan, today = (self.money(each.bill.total) for each in (first.plan, first.today))
        sentences = [
            f"To buy {when}: {needed}{f', for {self.money(price)}' * bool(price)}.",
            f"The monthly bill is then {plan}, against {today} {self.as_today}.",
            *self._the_saving(first),
        ]
        if price:
            sentences.append(self._paying_back(first))
        yield " ".join(sentences)

    def _the_saving(self, stage: Stage) -> Iterator[str]:
        amount, margin = abs(stage.saving), stage.saving_margin
        likely = f" (likely {self.between(amount - margin, amount + margin)})"
        likely *= self.answer.found.horizon is not None
        if stage.saving > 0:
            yield f"That saves {self.money(amount)} a month{likely}."
        elif stage.saving < 0:
            yield f"That is {self.money(amount)} a month more{likely}."
        if 0 < stage.saving < margin:
            yield "The saving is not certain: the plan may cost more than it saves."

    def the_prices(self) -> str:
        prices, parts = self.prices, []

        def exact(amount: float) -> str:
            return f"{prices.currency} {amount:,.10g}".strip()

        for kind in prices.servers:
            terms = [f"{exact(kind.monthly - kind.written_off)} a month"] * (
                kind.monthly > kind.written_off or not kind.price
            )
            if kind.price:
                terms.insert(
                    0, f"{exact(kind.price)} over {kind.price / kind.written_off:.4g} months"
                )
            parts.append(
                f"a server {quote(kind.name)} with {self.answer.terms.amount(kind.storage)}, "
                f"{' and '.join(terms)}"
            )
        parts += [f"each site with storage, {exact(prices.site)} a month"] * bool(prices.site)
        parts += [f"traffic from the origin, {exact(prices.egress * GIGABYTE)} a GB"] * bool(
            prices.egress
        )
        parts += [f"transit, {exact(prices.transit * MEGABIT)} a month for each Mbit/s"] * bool(
            prices.transit
        )
        return f"These prices were given: {'; '.join(parts)}."

    def how_to_run(self) -> Iterator[str]:
        if not self.plan.storage:
            return
        if self.today.storage and self.plan.bill.servers and not self._changes_nothing:
            today = self.answer.terms.amount(self.today.total)
            yield (
                f"Today's storage ({today}) stays, and is taken to be paid for."
                if self._keeps
                else (
                    f"These replace today's storage ({today}), which is billed as the cheapest "
                    "servers that would hold it."
                )
            )
        yield (
            f"Give the sites {self.answer.terms.amount(self.plan.total)} in all, and "
            f"{self.plan.instruction}."
        )

    def the_bill(self) -> Iterator[str]:
        plan, today = (self.money(each.bill.total) for each in (self.plan, self.today))
        is_forecast, against = self.answer.found.horizon is not None, f"{today} {self.as_today}"
        likely = f" (likely {self.between(*self.answer.found.bill_range)})" * is_forecast
        without = " (without storage)" * (not self.today.storage)
        start = f"With the traffic {self.when}, the" if self.when else "The"
        yield f"{start} monthly bill is {plan}{likely}, against {against}{without}."
        yield from self._the_saving(self.last)
        if (price := self.purchase_price) and not self._changes_nothing:
            yield f"The servers cost {self.money(price)} to buy. {self._paying_back(self.last)}"

    def hit_ratios(self) -> Iterator[str]:
        terms = self.answer.terms
        for measure, counted in COUNTED.items():
            plan, today = (
                terms.value(each.expected.mean, measure) for each in (self.plan, self.today)
            )
            yield (
                f"{capitalised(counted)} served from storage: {plan} with the plan, {today} "
                f"{self.as_today}."
            )

    def how_sure(self) -> Iterator[str]:
        answer, horizon = self.answer, self.answer.found.horizon
        if horizon is None:
            yield (
                "These figures are for the given requests in hindsight, so they have no range. "
                "Later traffic is likely to save less."
            )
        else:
            span = span_of_time(horizon.seconds) if horizon.seconds else "the traffic"
            yield (
                "The figures come from a simulation of the log, which is the record of past "
                f"requests. They are a forecast for {span} after it, scaled to a month of 30 days. "
                "A range is meant to hold nine times in ten, if traffic changes no more than it "
                "did in the log. It allows for no error in the prices"
                f"{' or the growth' * bool(self.when)}."
            )
        if (later := answer.row.get("holdout_monthly")) is not None:
            yield (
                "On the last part of the log, which the plan has not seen, its bill comes to "
                f"{self.money(float(later))}."
            )
        yield from assumptions(self.growth)

    def requirements(self) -> Iterator[str]:
        if (target := self.answer.target) and self.answer.keys.buys:
            met = f"a mean distance of at most {target.most:g}"
            if target.measure != Measure.DISTANCE:
                met = (
                    f"{percent(1 - target.most, 0)} of the {COUNTED[target.measure]} served from "
                    "storage"
                )
            is_safe = target.met_by(self.plan.expected.cautious)
            yield (
                f"The plan was required to reach {met}, and does "
                f"so{', though with no margin for error' * (not is_safe)}."
            )
        if (most := self.answer.keys.max_utilization) and self.answer.keys.buys:
            failures = ", under each failure too" * bool(self.answer.keys.survive)
            yield (
                f"As required, the plan keeps each link and server within {100 * most:g}% of its "
                f"capacity{failures}."
            )
        if (full := next(filter(self._is_over, self.finance.stages), None)) and full.growth.months:
            yield (
                "With today's storage the fullest link or node reaches "
                f"{utilization_text(full.today.utilization)} by {date_text(full.growth)}."
            )

    def _is_over(self, stage: Stage) -> bool:
        return (stage.today.utilization or 0) > (
            self.answer.keys.max_utilization or 1
        ) + ROW_ROUNDING


def by_site(counts: Mapping[tuple[str, str], int]) -> str:
    parts = [f"{count:,} \u00d7 {server} at {node}" for (node, server), count in counts.items()]
    left_out = len(parts) - _NAMED_SITES
    return listing(parts[:_NAMED_SITES] + [f"{left_out:,} more"] * (left_out > 0))


def _kinds(bill: Bill) -> str:
    counts = Counter[str]()
    for line in bill.servers:
        counts[line.item] += int(line.quantity)
    return ", ".join(f"{count:,} \u00d7 {name}" for name, count in counts.most_common())
