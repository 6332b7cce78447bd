"""The rates of links and nodes, with and without failures, against a replay with dictionaries."""

import itertools
import math
from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scap_cli.caching.routes import CacheNetwork
from scap_cli.caching.spec import Simulate
from scap_cli.model.failure import Failure
from scap_cli.model.history import History
from scap_cli.simulation.design import Design, Moves, Window
from scap_cli.simulation.peaks import load_report
from scap_cli.simulation.scenario import Scenario, Slot
from scap_cli.simulation.simulate import simulate
from tests.caching import naive
from tests.caching.test_properties import OBJECTS, REQUESTS, RULES, SEEDS, random_case

PERIOD = 50


class RandomRefills:
    """It drops some copies and adds others, and keeps a list of what it did."""

    period = PERIOD

    def __init__(self, seed, window, possible):
        self.rng, self.window, self.possible, self.done = (
            np.random.default_rng(seed),
            window,
            possible,
            {},
        )

    def most_moved(self, storage):
        return math.inf

    def refill(self, so_far, held):
        copies = held[0].copies
        added = self.rng.permutation(np.setdiff1d(self.possible, copies))[:5]
        self.done[len(so_far)] = Moves(added, copies[self.rng.random(len(copies)) < 0.3])
        return [self.done[len(so_far)]]


class Placed:
    """Copies as {(object, node): the time from which it serves}."""

    def __init__(self, peer, design):
        self.peer, self.design, self.nodes = peer, design, len(design.capacity)
        self.held = {divmod(copy, self.nodes): -math.inf for copy in design.contents.tolist()}

    def serve(self, client, item, now):
        peer, origin = self.peer, self.peer.origin[item]
        reached = peer.paths[client] if self.design.nearest else peer.paths[client][origin]
        holders = [
            v for v in reached if v in peer.caches and self.held.get((item, v), math.inf) <= now
        ]
        server = min([origin, *holders], key=lambda v: peer.length(client, v))
        way = peer.paths[client][server]
        return (None, way, []) if server == origin else (server, way, [server])

    def refill(self, request, now):
        """Yields the time, the node and the object of each copy that it adds."""
        refiller = self.design.refiller
        if refiller is None or request not in refiller.done:
            return
        added, dropped = (
            [divmod(c, self.nodes) for c in own.tolist()] for own in refiller.done[request]
        )
        start = (now - refiller.window.start) // PERIOD * PERIOD + refiller.window.start
        for copy in dropped:
            del self.held[copy]
        for position, (item, node) in enumerate(added):
            before, total = (
                sum(self.peer.size[k] for k, v in some if v == node)
                for some in (added[:position], added)
            )
            self.held[item, node] = start + math.floor(refiller.window.length * (before / total))
            yield self.held[item, node], node, item


def naive_replay(peer, design, requests, warmup, slot, caches=(), links=()):
    """The bytes by resource and slot, and for each served request its distance and its hit."""
    storage = peer if design.caches else Placed(peer, design)
    sent, served, unserved = defaultdict(Counter), [], 0
    first, last = requests.time[warmup] // slot, requests.time[-1] // slot

    def carry(time, way, senders, item):
        for resource in [*((b, a) for a, b in itertools.pairwise(way)), *senders]:
            sent[resource][time // slot] += peer.size[item]

    for number, (client, item, _, time) in enumerate(
        zip(*(c.tolist() for c in requests[:4]), strict=True)
    ):
        if number == warmup:
            peer.fail(caches, links)
        for arrival, node, added in () if design.caches else storage.refill(number, time):
            if node in peer.caches and (origin := peer.origin[added]) in peer.paths[node]:
                carry(arrival, peer.paths[node][origin], [origin, "origins"], added)
        if (origin := peer.origin[item]) not in peer.paths[client]:
            unserved += 1
            continue
        server, way, asked = storage.serve(client, item, time)
        if number >= warmup:
            carry(time, way, asked + [origin, "origins"] * (server is None), item)
            length = sum(peer.graph.edges[link]["weight"] for link in itertools.pairwise(way))
            served.append((length, server is not None))
    slots = np.arange(first, last + 1).tolist()
    rates = {key: [own[each] * 8 / slot for each in slots] for key, own in sent.items()}
    return defaultdict(lambda: [0] * len(slots), rates), served, unserved


def percentile(rates):
    return sorted(rates, reverse=True)[len(rates) * 5 // 100]


@settings(max_examples=150)
@given(
    seed=SEEDS,
    mode=st.sampled_from(["cache", "cache", "fixed", "refill"]),
    rules=RULES,
    policy=st.sampled_from(["lru", "fifo", "s3fifo", "random"]),
    warmup=st.sampled_from([0, 150, REQUESTS - 1]),
    slot=st.sampled_from([0.25, 1, 7, 300]),
    window=st.sampled_from([Window(), Window(10, 30), Window(45, 20)]),
)
def test_loads_and_failures_equal_a_naive_replay(seed, mode, rules, policy, warmup, slot, window):
    spec = Simulate(policy=policy, **rules)
    setup, capacity, requests, peer, _ = random_case(seed, spec)
    rng, nodes, links = np.random.default_rng(seed), len(capacity), list(peer.graph.edges)
    limits = {key: rng.choice([1, 1e3, 1e12, np.inf]) for key in [*links, *range(nodes)]}
    limits[links[0]] = 8.0
    values = np.array(list(limits.values()))
    network = replace(
        setup.network.network, capacity=values[: len(links)], throughput=values[len(links) :]
    )
    limits |= {link[::-1]: limits[link] for link in links}
    design = Design(capacity, caches=spec, largest_stored=setup.largest_stored)
    if mode != "cache":
        possible = np.array([k * nodes + v for k in range(OBJECTS) for v in peer.caches], int)
        refiller = RandomRefills(seed, window, possible) if mode == "refill" else None
        contents, room = possible[rng.random(len(possible)) < 0.3], setup.size.sum()
        design = Design(room * (capacity > 0), contents, spec.route == "nearest", refiller)
    failing = [((v,), ()) for v in peer.caches] + [((), (link,)) for link in links]
    failing.append((tuple(peer.caches)[:2], tuple(links[-2:])))
    failures = [
        Failure(str(n), tuple(map(str, caches)), tuple((str(a), str(b)) for a, b in cut))
        for n, (caches, cut) in enumerate(failing)
    ]
    caches = CacheNetwork(network, np.array(peer.origin), np.arange(nodes))
    history = History(requests, setup.size, nodes)
    scenario = Scenario(
        caches, history, range(REQUESTS), setup.size, seed=seed, warmup=warmup, slot=Slot(slot)
    )
    columns, tables = load_report(design, simulate(design, scenario), failures, float)

    def replayed(*failure):
        fresh = naive.Network(
            peer.graph, capacity.tolist(), peer.origin, peer.size, spec, seed, peer.largest
        )
        return naive_replay(fresh, design, requests, warmup, slot, *failure)

    def overall(rates):
        most = max(max(rates[key]) / limit for key, limit in limits.items())
        return {"origin_peak_bps": max(rates["origins"]), "max_utilization": most}

    def rows(name):
        return [
            dict(zip(tables[name], row, strict=True))
            for row in zip(*tables[name].values(), strict=True)
        ]

    normal, outcomes = replayed()[0], [replayed(*each) for each in failing]
    assert columns == overall(normal)
    for row in rows("links") + rows("throughput"):
        ends = [int(row[name]) for name in ("source", "target", "node") if name in row]
        keys = ends if "node" in row else [tuple(ends), tuple(ends[::-1])]
        peak, limit = max(max(normal[key]) for key in keys), limits[keys[0]]
        assert (row["peak_bps"], row["p95_bps"]) == (
            peak,
            max(percentile(normal[key]) for key in keys),
        )
        assert row["utilization"] == (peak / limit if limit < math.inf else None)
        worst = [max(max(rates[key]) for key in keys) for rates, _, _ in outcomes]
        assert row["worst_peak_bps"] == max(peak, *worst)
        assert (row["worst_failure"] is None) == (max(worst) <= peak)
        assert row["worst_failure"] is None or worst[int(row["worst_failure"])] == max(worst)
    assert len(rows("failures")) == len(failing)
    for row in rows("failures"):
        rates, served, unserved = outcomes[int(row["failure"])]
        assert {name: row[name] for name in columns} == overall(rates)
        assert row["unserved"] == unserved
        means = pytest.approx(np.mean(served, axis=0).tolist(), rel=1e-12) if served else [None] * 2
        assert [row["distance"], row["hit_ratio"]] == means
