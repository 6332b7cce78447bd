from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import scap_cli
from scap_cli import evaluate, solve
from scap_cli.problems.mesh.config import Operation
from scap_cli.problems.mesh.dynamic import replan
from scap_cli.problems.mesh.evaluate import Totals, operating_capacity
from scap_cli.problems.mesh.operation import Arrivals, operate

TIGHT = {"server_bandwidth": "250MB", "client_bandwidth": "50MB"}
MODES = [({}, None), ({"eviction": "aware"}, None), (TIGHT, None), ({}, replan), (TIGHT, replan)]


def table_1(seed=0, **operation):
    demand = {"kind": "zipf", "objects": 18, "skew": 0.7, "rate_skew": 0.7}
    config = {"problem": "mesh", "topology": {"kind": "complete", "nodes": 6}, "demand": demand}
    return scap_cli.instance(config | {"budget": 40, "operation": operation}, repeat=seed)


def capacity_under(instance, name):
    solution = solve(instance, name)
    storage = np.bincount(solution.nodes, minlength=6).astype(float)
    return operating_capacity(instance, instance.scenario, solution, storage)


@pytest.mark.solver
@pytest.mark.parametrize(("keys", "planner"), MODES)
def test_every_period_keeps_the_rules(keys, planner):
    for seed in range(3):
        scenario = (instance := table_1(seed, **keys)).scenario
        capacity, due, delivered = capacity_under(instance, "optimal"), 0, 0
        assert capacity.sum() == capacity_under(instance, "uniform").sum()
        for number, period in enumerate(operate(scenario, capacity, planner)):
            due, delivered = due + period.due, delivered + period.flow.sum()
            assert due == pytest.approx(delivered + period.backlog)
            age = (number + 1 - scenario.arrival).clip(min=0)
            assert due == np.minimum(age * 40e6, scenario.size[scenario.item]).sum()
            load = period.placement @ scenario.size
            assert load.sum() <= capacity.sum() if planner else (load <= capacity).all()
            assert period.placement.any(axis=0).all()
            assert not period.flow[~period.placement.T[scenario.item[period.active]]].any()
            assert (period.flow.sum(axis=0) <= scenario.spec.server_bandwidth + 1e-3).all()
            assert (period.flow.sum(axis=1) <= scenario.spec.client_bandwidth + 1e-3).all()
        assert (period.backlog > 0) == (keys == TIGHT)


@pytest.mark.parametrize(("keys", "planner"), MODES)
def test_no_decision_sees_a_later_period(keys, planner):
    scenario = (instance := table_1(periods=10, arrivals=10, **keys)).scenario
    other = replace(
        scenario, item=np.where(scenario.arrival >= 6, 17 - scenario.item, scenario.item)
    )
    runs = (
        operate(each, capacity_under(instance, "uniform"), planner) for each in (scenario, other)
    )
    same = [np.array_equal(a.placement, b.placement) for a, b in zip(*runs, strict=True)]
    assert same[:7] == [True] * 7
    assert not all(same)


def two_servers(**keys):
    """Contents 0 and 1, of 20 MB, start at server 0; server 1, ten away, has room for one."""
    spec = Operation(periods=4, arrivals=2, pace="10MB", **keys)
    distance, size = np.array([[0.0, 10], [10, 0]]), np.array([20e6, 20e6])
    requests = np.array([[1, 1, 1], [0, 0, 1], [0, 1, 1]])  # node, content, arrival
    return Arrivals(spec, distance, size, np.array([0, 0]), *requests)


def steps(scenario):
    periods = operate(scenario, np.array([40e6, 20e6]))
    return [((p.flow / 1e6).round(6).tolist(), p.backlog / 1e6, p.copied / 1e6) for p in periods]


def test_two_servers_step_by_step():
    assert steps(two_servers()) == [
        ([[10, 0]], 0, 20),  # a miss, and content 0 is copied in
        ([[0, 10], [0, 10], [10, 0]], 0, 20),  # content 1 misses and evicts content 0
        ([[10, 0], [0, 10]], 0, 20),  # content 0 misses again
        ([], 0, 0),
    ]
    assert steps(two_servers(eviction="aware"))[1:3] == [
        ([[0, 10], [0, 10], [10, 0]], 0, 0),  # both are awaited alike, so content 0 stays
        ([[0, 10], [10, 0]], 0, 0),
    ]
    assert steps(two_servers(client_bandwidth="6MB"))[:2] == [
        ([[6, 0]], 4, 20),
        ([[0, 6], [0, 6], [6, 0]], 16, 20),
    ]


@pytest.mark.solver
def test_a_busy_server_passes_requests_to_another_holder():
    flow, backlog, _ = steps(two_servers(server_bandwidth="16MB"))[1]
    assert (np.sum(flow, axis=0).tolist(), backlog) == ([14, 16], 0)


@pytest.mark.solver
@pytest.mark.parametrize("bandwidth", ["16MB", "10GB"])
def test_only_a_lack_of_bandwidth_causes_backlog(bandwidth):
    free_to_wait = two_servers(server_bandwidth=bandwidth, backlog_penalty=0)
    assert steps(free_to_wait) == steps(two_servers(server_bandwidth=bandwidth))


def test_origin_only_makes_no_copies():
    scenario = (instance := table_1()).scenario
    found, home = evaluate(instance, solve(instance, "origin-only")), scenario.origin[scenario.item]
    assert found["replication_cost"] == 0
    assert found["delivery_cost"] == pytest.approx(scenario.distance[scenario.node, home].sum())


def test_the_columns_are_equation_8():
    scenario = two_servers(client_bandwidth="6MB", backlog_penalty=2)
    first = next(operate(scenario, np.array([40e6, 20e6])))
    assert Totals.of(scenario, first).columns() == {
        "delivery_cost": 10 * 6 / 20,
        "backlog_cost": 2 * 4,
        "replication_cost": 20,
        "operation_cost": 31,
        "local_hit_ratio": 0,
    }


def test_dynamic_allocation_pays_for_its_copies():
    instance = table_1()
    found = evaluate(instance, solve(instance, "dynamic"))
    periods = list(operate(instance.scenario, capacity_under(instance, "uniform"), replan))
    made = sum(
        ((b.placement & ~a.placement) @ instance.scenario.size).sum() for a, b in pairwise(periods)
    )
    assert found["replication_cost"] == pytest.approx(made / 1e6)
    assert (
        found["local_hit_ratio"] > evaluate(instance, solve(instance, "uniform"))["local_hit_ratio"]
    )
