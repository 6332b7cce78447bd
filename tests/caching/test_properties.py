"""The compiled replay against ``naive``, on random networks."""

import itertools
from collections import Counter
from dataclasses import replace
from unittest import mock

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scap_cli.caching import state
from scap_cli.caching.forwarding import COPY_RULES, ROUTES
from scap_cli.caching.policies import POLICIES
from scap_cli.caching.replay import Caches, CacheSetup
from scap_cli.caching.routes import CacheNetwork
from scap_cli.caching.spec import Simulate
from scap_cli.caching.totals import replay_totals
from scap_cli.model.history import History
from scap_cli.model.network import Network
from scap_cli.model.trace import Chunk
from scap_cli.simulation.design import Design
from scap_cli.simulation.loads import caches_table, links_table, traffic_columns
from scap_cli.simulation.metrics import statistics
from scap_cli.simulation.scenario import Scenario
from scap_cli.simulation.simulate import simulate
from testbed import policies
from tests.caching import naive

OBJECTS, REQUESTS = 40, 400
RULES = st.fixed_dictionaries(
    {
        "copy": st.sampled_from(COPY_RULES),
        "route": st.sampled_from(ROUTES),
        "copy_probability": st.sampled_from([0.5, 0, 1]),
        "min_uses": st.sampled_from([1, 1, 2, 3]),
        "ttl": st.sampled_from([None, None, 1, 40]),
    }
)
SEEDS = st.integers(0, 2**32)


@pytest.fixture(autouse=True)
def _grow_often(monkeypatch):
    monkeypatch.setattr(state, "_FIRST_ENTRIES", 1)
    monkeypatch.setattr(state, "_FIRST_SLOTS", 1)
    monkeypatch.setattr(state, "_BUCKETS_PER_ENTRY", 1)


def random_case(seed, spec, most_nodes=7):
    """Links are distinct powers of two long, so no two paths tie."""
    rng = np.random.default_rng(seed)
    count, graph = int(rng.integers(2, most_nodes + 1)), nx.Graph()
    links = {(int(rng.integers(node)), node) for node in range(1, count) for _ in range(2)}
    for link, power in zip(sorted(links), rng.permutation(len(links)), strict=True):
        graph.add_edge(*link, weight=2.0**power)
    source, target, length = map(np.array, zip(*graph.edges(data="weight"), strict=True))
    network = Network([str(node) for node in range(count)], source, target, length)
    largest = int(rng.choice([1, 5, 60, 10**12]))
    size = np.ceil(largest * rng.random(OBJECTS) ** 3)
    capacity = np.floor(size.mean() * rng.choice([0, 0.5, 1, 3, 7, 13, 25, 120], count))
    origin = rng.integers(count if seed % 3 == 0 else 1, size=OBJECTS)
    limit = np.median(size) if seed % 5 == 0 else np.inf
    objects, time = rng.zipf(1.2, REQUESTS) % OBJECTS, np.arange(REQUESTS) // 2 * 1.0
    requests = Chunk(rng.integers(count, size=REQUESTS), objects, size[objects], time)
    caches = CacheNetwork(network, origin, np.arange(count))
    setup = CacheSetup(caches, spec, size, largest_stored=limit, seed=seed)
    peer = naive.Network(
        graph, capacity.tolist(), origin.tolist(), size.tolist(), spec, seed, limit
    )
    served = list(map(peer.serve, requests.nodes.tolist(), objects.tolist(), time.tolist()))
    return setup, capacity, requests, peer, served


def compare(setup, capacity, requests, peer, served):
    caches, servers = Caches(setup, capacity), []
    for start in range(0, REQUESTS, 7):
        found = caches.serve(requests.part(slice(start, start + 7))).cache
        servers += [caches.routes.node[cache] if cache else None for cache in found]
        assert np.all(caches.held[1:] <= capacity[caches.routes.node[1:]])
    assert servers == [server for server, _, _ in served]
    assert caches.held[1:].tolist() == [naive.total(*each.queues) for each in peer.caches.values()]


@pytest.mark.parametrize("policy", POLICIES)
@settings(max_examples=40)
@given(SEEDS, st.sampled_from([None, None, 30]))
def test_each_policy_equals_its_naive_version_and_stays_within_its_size(policy, seed, ttl):
    compare(*random_case(seed, Simulate(policy=policy, ttl=ttl), most_nodes=3))


@settings(max_examples=200)
@given(SEEDS, st.sampled_from(list(POLICIES)), RULES)
def test_every_route_copy_rule_and_admission_equals_the_naive_network(seed, policy, rules):
    compare(*random_case(seed, Simulate(policy=policy, **rules)))


@settings(max_examples=120)
@given(SEEDS, st.sampled_from([policies.LRU, policies.FIFO]), RULES)
def test_a_class_in_plain_python_serves_each_request_as_the_built_in_does(seed, kind, rules):
    """LRU has no ``remove`` for copies that expire, and FIFO has."""
    setup, *case = random_case(seed, Simulate(policy=kind.__name__.lower(), **rules))
    compare(setup, *case)
    compare(replace(setup, spec=Simulate(policy=kind, **rules)), *case)


@settings(max_examples=80)
@given(SEEDS, RULES, st.sampled_from([0, 150, REQUESTS - 1]))
def test_the_loads_equal_the_naive_ones_and_add_up_to_the_distance(seed, rules, warmup):
    setup, capacity, requests, peer, served = random_case(seed, Simulate(**rules))
    network = setup.network.network
    history = History(requests, setup.size, len(capacity))
    scenario = Scenario(
        setup.network, history, range(REQUESTS), setup.size, seed=seed, warmup=warmup
    )
    design = Design(capacity, caches=setup.spec, largest_stored=setup.largest_stored)
    with mock.patch("scap_cli.model.history._CHUNK", 100):
        flows = simulate(design, scenario)
    links, asked, distances = Counter(), Counter(), []
    for (_, way, caches), sent in list(zip(served, requests.sent, strict=True))[warmup:]:
        asked.update(caches)
        distances.append(nx.path_weight(peer.graph, way, "weight"))
        for link in itertools.pairwise(way):
            links[frozenset(link)] += sent
    ends = zip(network.source.tolist(), network.target.tolist(), strict=True)
    found, totals = links_table(flows), traffic_columns(flows)
    assert found["bytes"] == [links[frozenset(link)] for link in ends]
    nodes = np.arange(len(capacity))
    assert caches_table(flows, nodes)["requests"] == [asked[node] for node in nodes]
    assert found["requests"] @ network.length == sum(distances)
    assert statistics(flows).distance == pytest.approx(np.mean(distances), rel=1e-12)
    assert totals["origin_requests"] == [each[0] for each in served[warmup:]].count(None)
    for column, share in (("median_distance", 0.5), ("p95_distance", 0.95)):
        assert totals[column] == np.quantile(distances, share, method="inverted_cdf")
    summed = replay_totals(
        setup, capacity, [requests.part(slice(100)), requests.part(slice(100, None))], warmup
    )
    assert (summed.travelled, summed.origin_requests) == (sum(distances), totals["origin_requests"])
