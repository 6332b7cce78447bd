"""The monthly bill of a design, from its flows."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats
from scap_cli.model.failure import link_name
from scap_cli.model.network import Network
from scap_cli.model.prices import MONTH, PriceList
from scap_cli.simulation.flows import Flows
from scap_cli.simulation.loads import Columns
from scap_cli.simulation.rates import Rates
from scap_cli.simulation.server_sets import Counts, cheapest_set

SITE, EGRESS, TRANSIT = ITEMS = "site", "egress", "transit"
PURCHASE_COLUMNS = ("node", "server", "count")
GIGABYTE, MEGABIT = 1e9, 1e6


class Owned(NamedTuple):
    """The bytes that a node has paid for already, and the bits a second that they can send."""

    storage: float = 0.0
    throughput: float = 0.0


@dataclass(frozen=True, eq=False)
class Tariff:
    """``owned`` is by the node's name. Servers may run at this ``utilization`` at most."""

    prices: PriceList
    owned: Mapping[str, Owned] = field(default_factory=dict)
    utilization: float = 1.0

    def transit(self, network: Network) -> Floats:
        """By link, for a bit/s."""
        own = np.full(len(network.length), np.nan) if network.transit is None else network.transit
        return np.where(np.isnan(own), self.prices.transit, own)


class Line(NamedTuple):
    """``quantity`` counts servers, sites, gigabytes of egress in a month, or Mbit/s of transit."""

    item: str
    where: str
    quantity: float
    monthly: float


class Bill(NamedTuple):
    """Nothing in it is rounded."""

    lines: tuple[Line, ...]

    @property
    def total(self) -> float:
        return sum(line.monthly for line in self.lines)

    @property
    def servers(self) -> list[Line]:
        return [line for line in self.lines if line.item not in ITEMS]

    @property
    def server_counts(self) -> Counter[tuple[str, str]]:
        """By node and kind of server."""
        return Counter({(line.where, line.item): int(line.quantity) for line in self.servers})

    @property
    def traffic(self) -> float:
        return self.of(EGRESS) + self.of(TRANSIT)

    def of(self, item: str) -> float:
        return sum(line.monthly for line in self.lines if line.item == item)

    def scaled(self, item: str, factor: float) -> "Bill":
        def own(line: Line) -> Line:
            return line._replace(quantity=line.quantity * factor, monthly=line.monthly * factor)

        return Bill(tuple(own(line) if line.item == item else line for line in self.lines))

    def tables(self) -> dict[str, Columns]:
        bought = [(line.where, line.item, line.quantity) for line in self.servers]
        return {
            name: {column: [row[n] for row in rows] for n, column in enumerate(columns)}
            for name, columns, rows in (
                ("bill", Line._fields, self.lines),
                ("purchase", PURCHASE_COLUMNS, bought),
            )
        }


def bill(
    capacity: Floats,
    flows: Flows,
    tariff: Tariff,
    peaks: Floats | None = None,
    stock: Mapping[str, Counts] | None = None,
) -> Bill:
    """Each node gets the cheapest servers that cover its storage and its peak.

    ``peaks`` are by resource, if they are higher than those of the flows. With a ``stock`` by node,
    those servers are taken where they suffice. Time is linear in the flows and their rates.
    """
    scenario, rates, prices = flows.scenario, flows.rates, tariff.prices
    assert rates is not None
    network, lines = scenario.network.network, list[Line]()
    sent = (rates.peaks.rate if peaks is None else peaks)[rates.resources.first_node :]
    for node in np.flatnonzero(capacity).tolist():
        owned = tariff.owned.get(name := network.names[node], Owned())
        storage = max(0.0, capacity[node] / scenario.unit.scale - owned.storage)
        throughput = max(0.0, sent[node] / tariff.utilization - owned.throughput)
        if prices.servers:
            most = None if stock is None else stock.get(name, (0,) * len(prices.servers))
            counts = cheapest_set(prices.servers, float(storage), float(throughput), most).counts
            own = zip(prices.servers, counts, strict=True)
            lines += [Line(kind.name, name, n, n * kind.monthly) for kind, n in own if n]
        if prices.site:
            lines.append(Line(SITE, name, 1, prices.site))
    from_origin, origins = flows.keys.cache == 0, scenario.network.origins.tolist()
    egress = np.bincount(flows.keys.origin[from_origin], flows.moved[from_origin], len(origins))
    for node, own_bytes in zip(origins, (egress * MONTH / _seconds(flows)).tolist(), strict=True):
        if prices.egress:
            lines.append(
                Line(EGRESS, network.names[node], own_bytes / GIGABYTE, own_bytes * prices.egress)
            )
    if (price := tariff.transit(network)).any():
        billed, ends = billed_rates(rates), scenario.network.upper_and_lower
        for link in np.flatnonzero(price * billed).tolist():
            name, rate = (
                link_name(*(network.names[end] for end in ends[:, link])),
                float(billed[link]),
            )
            lines.append(Line(TRANSIT, name, rate / MEGABIT, rate * float(price[link])))
    return Bill(tuple(lines))


def billed_rates(rates: Rates) -> Floats:
    """By link, the 95th percentile of its busier direction."""
    return np.asarray(rates.percentile_95[: rates.resources.first_node].reshape(2, -1).max(axis=0))


def _seconds(flows: Flows) -> float:
    """From the first scored request to the last, or one slot if those are at one time."""
    scenario, slot = flows.scenario, flows.scenario.slot
    assert slot is not None
    if not slot.timed:
        return slot.seconds
    return scenario.time_of(len(scenario) - 1) - scenario.time_of(scenario.warmup) or slot.seconds
