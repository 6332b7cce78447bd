"""Placed contents against a search on NetworkX, and the loads by the hour."""

import itertools
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scap_cli.caching.routes import CacheNetwork
from scap_cli.caching.spec import Simulate
from scap_cli.model.history import History
from scap_cli.model.solution import InvalidSolutionError
from scap_cli.model.trace import Chunk
from scap_cli.model.tree import qary_tree
from scap_cli.simulation.design import Design, Moves, Window
from scap_cli.simulation.loads import by_hour, links_table, sites_table
from scap_cli.simulation.metrics import statistics
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.simulate import simulate
from tests.caching.test_properties import OBJECTS, REQUESTS, SEEDS, random_case


@given(SEEDS, st.booleans(), st.booleans(), st.sampled_from([0, 150, REQUESTS - 1]))
def test_placed_contents_serve_as_a_search_of_the_graph_does(seed, nearest, per_byte, warmup):
    setup, capacity, requests, peer, _ = random_case(seed, Simulate())
    rng, nodes = np.random.default_rng(seed), len(capacity)
    held = [(k, v) for k in range(OBJECTS) for v in peer.caches if rng.random() < 0.3]
    design = Design(capacity, np.array([k * nodes + v for k, v in held], int), nearest)
    history = History(requests, setup.size, nodes)
    scenario = Scenario(
        setup.network, history, range(REQUESTS), setup.size, per_byte=per_byte, warmup=warmup
    )
    flows, links, served = simulate(design, scenario), Counter(), []
    for client, item, sent in list(zip(*requests[:3], strict=True))[warmup:]:
        origin = peer.origin[item]
        reached = peer.graph if nearest else peer.paths[client][origin]
        holders = [origin, *(v for v in reached if (item, v) in held)]
        server = min(holders, key=lambda v, client=client: peer.length(client, v))
        served.append((peer.length(client, server), server == origin, sent))
        for link in itertools.pairwise(peer.paths[client][server]):
            links[frozenset(link)] += sent
    distance, missed, sent = np.array(served).T
    expected = (
        np.average(distance, weights=sent if per_byte else None),
        missed.mean(),
        np.average(missed, weights=sent),
    )
    assert statistics(flows) == pytest.approx(expected, rel=1e-12)
    table = links_table(flows)
    found = {
        frozenset(map(int, link)): load for *link, _, load in zip(*table.values(), strict=True)
    }
    assert found == {frozenset(link): links[frozenset(link)] for link in peer.graph.edges}


def one_cache(times, size=1.0):
    count, network = len(times), CacheNetwork.of_tree(qary_tree(1, 1), np.ones(1, int))
    sizes, nodes = np.full(2, size), np.ones(count, int)
    history = History(
        Chunk(nodes, 0 * nodes, np.full(count, size), np.array(times, float)), sizes, 2
    )
    return Scenario(network, history, range(count), sizes)


def test_a_peak_is_one_hour_however_long_the_log_is():
    scenario = one_cache([*range(0, 3600 * 1000, 3600), *[3600 * 1000 + 5] * 9], size=400)
    table = sites_table(simulate(Design(np.zeros(2)), scenario, by_hour(scenario)))
    assert table["peak_upstream"] == [9 * 400 / 3600]


@pytest.mark.parametrize(
    ("added", "dropped", "limit", "said"),
    [([1, 3], [], 9, "overfills"), ([], [1], 9, "missing copy"), ([1], [], 0, "moves too much")],
)
def test_a_refill_that_breaks_a_limit_is_refused(added, dropped, limit, said):
    class Careless:
        period, window = 10, Window()

        def most_moved(self, storage):
            return limit

        def refill(self, so_far, held):
            assert len(so_far) == 1
            return [Moves(np.array(added, int), np.array(dropped, int))]

    with pytest.raises(InvalidSolutionError, match=said):
        simulate(Design(np.array([0, 1.0]), refiller=Careless()), one_cache([0, 15]))
