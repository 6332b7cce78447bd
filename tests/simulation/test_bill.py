"""Bills and sets of servers against plain enumeration."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scap_cli.caching.spec import Simulate
from scap_cli.model.growth import Growth
from scap_cli.model.history import History
from scap_cli.model.prices import PriceList, ServerType
from scap_cli.simulation.bill import Owned, Tariff, bill
from scap_cli.simulation.design import Design
from scap_cli.simulation.scenario import Scenario, Slot
from scap_cli.simulation.server_sets import cheapest_set
from scap_cli.simulation.simulate import simulate
from tests.caching import naive
from tests.caching.test_properties import REQUESTS, RULES, SEEDS, random_case
from tests.simulation.test_loads import naive_replay, percentile

KINDS = st.lists(
    st.tuples(
        st.integers(1, 9),
        st.sampled_from([1, 2, 5, math.inf]),
        st.sampled_from([0, 1, 2.5, 7, 1e9]),
    ),
    min_size=1,
    max_size=3,
)


def least_price(kinds, storage, throughput, most=12):
    def total(counts, field):
        return sum(n * getattr(kind, field) for n, kind in zip(counts, kinds, strict=True) if n)

    every = itertools.product(range(most + 1), repeat=len(kinds))
    enough = (
        c for c in every if total(c, "storage") >= storage and total(c, "throughput") >= throughput
    )
    return min((total(counts, "monthly") for counts in enough), default=None)


@given(KINDS, st.integers(0, 12), st.integers(0, 12), st.sampled_from([12, 2]))
def test_a_set_of_servers_is_the_cheapest_that_covers(kinds, storage, throughput, most):
    kinds = tuple(ServerType(str(n), *kind) for n, kind in enumerate(kinds))
    stock, least = (
        None if most == 12 else (most,) * len(kinds),
        least_price(kinds, storage, throughput, most),
    )
    found = cheapest_set(kinds, storage, throughput, stock)
    least = least_price(kinds, storage, throughput) if least is None else least
    assert (found.monthly, found.storage >= storage, found.throughput >= throughput) == (
        least,
        True,
        True,
    )


@settings(max_examples=60)
@given(
    SEEDS,
    RULES,
    KINDS,
    st.sampled_from([0, 150, REQUESTS - 1]),
    st.sampled_from([1, 7, 300]),
    st.sampled_from([1, 2]),
)
def test_a_bill_equals_a_naive_calculation_to_the_cent(seed, rules, kinds, warmup, slot, factor):
    setup, capacity, requests, peer, _ = random_case(seed, spec := Simulate(**rules))
    capacity = np.array([peer.capacity.get(node, 0) for node in range(len(capacity))], float)
    design = Design(capacity, caches=spec, largest_stored=setup.largest_stored)
    fresh = naive.Network(
        peer.graph, capacity.tolist(), peer.origin, peer.size, spec, seed, peer.largest
    )
    rates = naive_replay(fresh, design, requests, warmup, slot)[0]
    highest, largest = factor * max(map(max, rates.values())), max(1, capacity.max())
    kinds = tuple(
        ServerType(str(n), s * largest / 7.3, t * highest / 7.3, m)
        for n, (s, t, m) in enumerate(kinds)
    )
    prices = PriceList("USD", kinds, 300, 0.05 / setup.size.mean(), 0.4 / setup.size.mean())
    owned = {"1": Owned(capacity[1] / 2, math.inf)} if seed % 2 else {}

    seconds = requests.time[-1] - requests.time[warmup] or slot
    expected = factor * sum(rates["origins"]) * slot / 8 / seconds * 30 * 86400 * prices.egress
    for link in peer.graph.edges:
        expected += (
            factor * max(percentile(rates[link]), percentile(rates[link[::-1]])) * prices.transit
        )
    for node, size in peer.capacity.items():
        paid = owned.get(str(node), Owned())
        peak = factor * max(rates[node]) - paid.throughput
        expected += prices.site + least_price(kinds, size - paid.storage, peak, 8)

    history = History(requests, setup.size, len(capacity))
    scenario = Scenario(
        setup.network,
        history,
        range(REQUESTS),
        setup.size,
        seed=seed,
        warmup=warmup,
        slot=Slot(slot),
        growth=Growth(factor),
    )
    assert bill(capacity, simulate(design, scenario), Tariff(prices, owned)).total == pytest.approx(
        expected, abs=0.004, rel=1e-13
    )


def test_prices_in_proportion_to_the_storage_leave_little_to_search():
    kinds = tuple(ServerType(str(n), n * 1e12, n * 1e9, 10 * n) for n in (1, 2, 4, 8, 16, 32))
    assert cheapest_set(kinds, 1000.5e12, 1200.5e9).monthly == 12010
    assert cheapest_set(kinds, 1000.5e12, 0).monthly == 10010
