"""Fixed contents under limits on links and nodes, against exhaustive search in exact arithmetic.

SCAP_LOAD_CASES sets the number of random cases.
"""

import itertools
import os
from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import networkx as nx
import pytest
from hypothesis import event, given, settings
from hypothesis import strategies as st

import scap_cli
from testbed.common import write

pytestmark = [pytest.mark.solver, pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")]

CASES, SLOT = int(os.environ.get("SCAP_LOAD_CASES", "100")), 8
# Relative. A gap of 1e-9 counts as a proof, and the tables keep twelve digits.
PROOF, ROUNDING = 1.1e-9, 1e-11


class Case(NamedTuple):
    """A request is (slot, node, object). A capacity is in bytes a slot, which is bits a second."""

    graph: nx.Graph
    sizes: list
    origins: list
    requests: list
    nearest: bool
    keys: dict
    capacity: dict  # by link or node


def served(case, graph, failed, item, holders):
    """The distance of an object's requests, and its bytes by resource and slot."""
    distance, loads, origin = 0, Counter(), case.origins[item]
    for slot, node, _ in (each for each in case.requests if each[2] == item):
        far, ways = nx.single_source_dijkstra(graph, node)
        if origin in ways:
            reached = ways if case.nearest else ways[origin]
            server = min([origin, *(v for v in holders - failed if v in reached)], key=far.get)
            distance += far[server]
            for resource in (server, *itertools.pairwise(ways[server])):
                loads[resource, slot] += case.sizes[item]
    return distance, loads


class Search:
    def __init__(self, case):
        self.case, graph = case, case.graph
        sites = [v for v in graph if set(case.origins) != {v}]
        subsets = [
            frozenset(c) for n in range(len(sites) + 1) for c in itertools.combinations(sites, n)
        ]
        states = [(graph, set())]
        if case.keys.get("fail") in ("caches", "all"):
            states += [(graph, {v}) for v in sites]
        if case.keys.get("fail") in ("links", "all"):
            states += [(nx.restricted_view(graph, [], [link]), set()) for link in graph.edges]
        self.options = [
            {
                holders: [served(case, *state, item, holders) for state in states]
                for holders in subsets
            }
            for item in range(len(case.sizes))
        ]

    def loads(self, placement):
        """The peak of each link and node in any state."""
        peaks = Counter()
        for state in zip(*map(dict.get, self.options, placement), strict=True):
            for (resource, _), load in sum((own for _, own in state), Counter()).items():
                key = resource if isinstance(resource, int) else tuple(sorted(resource))
                peaks[key] = max(peaks[key], load)
        return peaks

    def cost(self, placement):
        """None if a limit is broken."""
        case, keys, disk = self.case, self.case.keys, self.case.keys.get("disk", 1)
        held = [
            sum(s for s, at in zip(case.sizes, placement, strict=True) if v in at)
            for v in case.graph
        ]
        storage = [-(-load // disk) * disk for load in held]
        most = {
            "budget": sum(storage),
            "ceiling": max(storage),
            "max_sites": sum(map(bool, storage)),
        }
        if any(value > keys.get(key, value) for key, value in most.items()):
            return None
        loads = self.loads(placement)
        if any(
            loads[key] > keys["max_utilization"] * limit for key, limit in case.capacity.items()
        ):
            return None
        distance = sum(own[at][0][0] for own, at in zip(self.options, placement, strict=True))
        if prices := keys.get("prices"):
            return distance + prices["storage"] * sum(storage) + prices["site"] * most["max_sites"]
        return Fraction(distance, len(case.requests)) if "budget" in keys else sum(storage)

    def optimum(self):
        costs = map(self.cost, itertools.product(*self.options))
        return min((cost for cost in costs if cost is not None), default=None)


@st.composite
def cases(draw):
    """Links are distinct powers of two long, so no paths tie. Capacities lie near a real load."""
    nodes, objects = draw(st.sampled_from([(4, 3), (3, 4), (3, 3), (4, 2), (5, 2), (2, 5)]))
    links = {(draw(st.integers(0, v - 1)), v) for v in range(1, nodes) for _ in range(2)}
    graph = nx.Graph()
    for link, power in zip(sorted(links), draw(st.permutations(range(len(links)))), strict=True):
        graph.add_edge(*link, weight=2**power)
    size = st.one_of(st.integers(1, 9), st.integers(1, 1000), st.sampled_from([10**6, 10**9]))
    sizes, several = [draw(size) for _ in range(objects)], draw(st.integers(0, 3)) == 3
    origins = [draw(st.integers(0, 1)) * several for _ in sizes]
    request = st.tuples(st.integers(1, 3), st.integers(0, nodes - 1), st.integers(0, objects - 1))
    requests = [(1 + k % 2, nodes - 1, k) for k in range(objects)]
    requests = sorted(requests + draw(st.lists(request, min_size=6, max_size=16)))

    def near_a_sum():
        return max(1, sum(s * draw(st.integers(0, 2)) for s in sizes) + draw(st.integers(-1, 1)))

    keys = {"max_utilization": draw(st.sampled_from([1, 0.5]))}
    question = draw(st.sampled_from(["budget", "least", "prices"]))
    if question == "budget":
        keys["budget"] = near_a_sum()
    if question == "prices":
        keys["prices"] = {
            "traffic": 1,
            "storage": draw(st.sampled_from([1, 2**-20, 64])),
            "site": draw(st.sampled_from([0, 5])),
        }
    further = {"ceiling": near_a_sum(), "disk": draw(st.sampled_from(sizes))}
    further |= {
        "max_sites": draw(st.integers(1, 2)),
        "fail": draw(st.sampled_from(["all", "links", "caches"])),
    }
    keys |= {key: value for key, value in further.items() if draw(st.integers(0, 4)) == 4}
    case = Case(graph, sizes, origins, requests, draw(st.booleans()), keys, {})
    search = Search(case)
    loads = search.loads([draw(st.sampled_from(list(own))) for own in search.options])
    for key in [*sorted(links), *range(nodes)]:
        if not case.capacity or draw(st.integers(0, 2)) < 1 + isinstance(key, tuple):
            limit = loads[key] + draw(st.sampled_from([0, 0, 0, 0, 1, min(sizes), -1]))
            case.capacity[key] = max(1, limit) / keys["max_utilization"]
    return case, search


def config_of(case):
    links = [
        (a, b, w, case.capacity.get((min(a, b), max(a, b)), ""))
        for a, b, w in case.graph.edges(data="weight")
    ]
    log = [(slot * SLOT, node, f"o{item}") for slot, node, item in case.requests]
    objects = [(f"o{k}", size, case.origins[k]) for k, size in enumerate(case.sizes)]
    nodes = [(v, case.capacity.get(v, "")) for v in case.graph]
    network = write("net.csv", [("source", "target", "distance", "capacity"), *links])
    config = case.keys | {
        "problem": "tree",
        "topology": {"kind": "file", "path": network, "origin": case.origins[0]},
        "demand": {"kind": "log", "path": write("log.csv", [("time", "node", "object"), *log])},
        "objects": write("objects.csv", [("object", "size", "origin"), *objects]),
        "nodes": write("nodes.csv", [("node", "throughput"), *nodes]),
        "slot": SLOT,
        "survive": "fail" in case.keys,
    }
    if case.nearest or len(set(case.origins)) > 1:
        routing = "nearest" if case.nearest else "tree"
        config |= {"problem": "mesh", "originals": "free", "routing": routing}
    return config


@settings(max_examples=CASES)
@given(cases())
def test_no_limit_is_broken_and_no_proof_is_false(drawn):
    (case, search), instance = drawn, scap_cli.instance(config_of(drawn[0]))
    optimum = search.optimum()
    try:
        answer = scap_cli.solve(instance, "optimal")
    except scap_cli.OverloadError as refusal:
        event("infeasible" if refusal.is_proved else "nothing found")
        assert optimum is None
        return
    placement = [set() for _ in case.sizes]
    for node, item in zip(answer.nodes, answer.objects, strict=True):
        placement[int(instance.object_names[item][1:])].add(int(instance.node_names[node]))
    cost, row = search.cost(list(map(frozenset, placement))), scap_cli.evaluate(instance, answer)
    event(row["status"])
    assert cost is not None
    assert row["cost"] == pytest.approx(float(cost), rel=ROUNDING)
    assert answer.bound <= optimum * (1 + ROUNDING)
    assert cost <= optimum * (1 + PROOF if row["status"] == "optimal" else 1.01)
