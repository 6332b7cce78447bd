"""The general solver's parts, and what it does on many objects or when it is stopped."""

import itertools
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import scap_cli
from scap_cli import evaluate, solve
from scap_cli.base import compiled, progress
from scap_cli.model.constraints import StorageConstraints
from scap_cli.problems.tree.general import tree_task
from scap_cli.problems.tree.subproblem import solve_subproblem
from scap_cli.solvers.placement import incumbent
from scap_cli.solvers.placement.nearest import nearest_task
from scap_cli.solvers.placement.sampling import sampled
from scap_cli.solvers.placement.savings import placement_of
from scap_cli.solvers.placement.subproblem import solve_subproblems
from scap_cli.solvers.placement.task import Pairs
from testbed.common import write

pytestmark = [pytest.mark.solver, pytest.mark.filterwarnings("ignore::scap_cli.errors.InputNote")]


def task_of(instance):
    nodes = len(instance.tree)
    pairs = Pairs.of(instance.demand, np.arange(nodes), 1.0)
    unlimited = StorageConstraints(np.append(0, np.full(nodes - 1, np.inf)))
    return tree_task(instance.tree, pairs, instance.workload.sizes_in_units, unlimited)


@pytest.mark.parametrize("seed", range(4))
def test_on_a_tree_dual_ascent_equals_the_dynamic_program(seed):
    topology = {"kind": "waxman", "nodes": 25}
    demand = {"kind": "zipf", "objects": 40, "skew": 0.8, "overlap": 0.5, "at": "all"}
    config = {"problem": "tree", "topology": topology, "demand": demand, "budget": 1}
    instance = scap_cli.instance(config, repeat=seed)
    task = task_of(instance)
    for price in np.quantile(task.origin_cost, [0.1, 0.5, 0.9]) / 3:
        found = solve_subproblems(task, np.full(task.site_count, price))
        exact = solve_subproblem(instance, np.arange(len(task.size)), price)
        optimum = exact.cost.sum() + price * exact.copies.sum()
        assert (task.pairs.rate * found.multiplier).sum() == pytest.approx(optimum, rel=1e-12)
        cost = placement_of(task, found.copies).cost + price * len(found.saving)
        assert optimum * (1 - 1e-12) <= cost <= optimum * 1.01


@given(st.data())
@settings(max_examples=60)
def test_one_objects_bound_and_copies_enclose_its_optimum(data):
    sites, clients = data.draw(st.integers(1, 5)), data.draw(st.integers(1, 4))

    def array(count, *values):
        return np.array([data.draw(st.sampled_from(values)) for _ in range(count)], float)

    distance = array((sites + 1) * clients, 0, 1, 2, 2, 5, 1e6).reshape(-1, clients)
    rate, price = array(clients, 1e-9, 1, 3, 1e9), array(sites, 0, 1e-9, 1, 4, 1e12)
    capacity = array(sites, 0, 1, 2, np.inf)
    pairs = Pairs(np.array([0, clients]), np.arange(clients, dtype=np.int32), rate, np.zeros(0))
    rows = np.arange(sites), np.array([sites])
    task = nearest_task(pairs, distance, *rows, np.array([2.0]), StorageConstraints(capacity))

    def cost(holders):
        return rate @ distance[[*holders, sites]].min(axis=0) + 2 * price[list(holders)].sum()

    fitting = np.flatnonzero(capacity >= 2)
    optimum = min(cost(c) for n in range(sites + 1) for c in itertools.combinations(fitting, n))
    found = solve_subproblems(task, price)
    assert rate @ found.multiplier <= optimum * (1 + 1e-13)
    assert set(found.copies.site) <= set(fitting)
    if clients == 1:
        assert cost(found.copies.site) == pytest.approx(optimum, rel=1e-12)


def many_objects(problem, **keys):
    """30,000 objects, most of which one or two of twelve nodes request."""
    rng = np.random.default_rng(0)
    item = np.append(np.arange(30_000), rng.zipf(1.2, 30_000) % 30_000)
    rows = zip(rng.integers(1, 13, len(item)).tolist(), item.tolist(), strict=True)
    log = write(
        "log.csv", [("node", "object", "size"), *((n, k, 1 + k * k % 997) for n, k in rows)]
    )
    topology = {"kind": "waxman", "nodes": 16, "origin": "0"}
    config = {"problem": problem, "topology": topology, "demand": {"kind": "log", "path": log}}
    free = {"originals": "free"} if problem == "mesh" else {}
    return scap_cli.instance(config | {"budget": 3_000_000} | free | keys)


def test_a_sample_estimates_the_cost_and_the_size_of_the_catalogue():
    task = task_of(many_objects("tree"))
    sample = sampled(task, 2000)
    assert len(sample.size) == pytest.approx(2000, abs=1)
    assert sample.origin_cost.sum() == pytest.approx(task.origin_cost.sum(), rel=0.01)
    assert sample.size.sum() == pytest.approx(task.size.sum(), rel=0.03)


@pytest.mark.parametrize("problem", ["tree", "mesh"])
@pytest.mark.parametrize("limit", [{"ceiling": 300_000}, {"disk": 250_000}, {"max_sites": 3}])
def test_many_objects_get_a_narrow_gap_and_one_answer_on_any_threads(problem, limit, monkeypatch):
    instance, answers = many_objects(problem, **limit), []
    for threads in (1, 3):
        monkeypatch.setattr(compiled, "_threads", threads)
        found = solve(instance, "optimal")
        answers.append((found.nodes.tolist(), found.objects.tolist(), found.bound))
    assert answers[0] == answers[1]
    assert 0 <= evaluate(instance, found)["gap"] <= 0.02


def test_the_bound_on_many_objects_is_below_the_dynamic_programs_placement():
    """A disk of one byte changes nothing, but takes the instance to the general solver."""
    exact, general = many_objects("tree"), many_objects("tree", disk=1)
    exact, general = (evaluate(each, solve(each, "optimal")) for each in (exact, general))
    assert exact["bound"] <= general["cost"] <= 1.003 * exact["cost"]
    assert 0.997 * exact["cost"] <= general["bound"] <= exact["cost"]


def few_disks():
    demand = {"kind": "zipf", "objects": 30, "skew": 0.8, "rate_skew": 0.5}
    topology = {"kind": "waxman", "nodes": 15, "origin": "0"}
    config = {"problem": "mesh", "originals": "free", "topology": topology, "demand": demand}
    return scap_cli.instance(config | {"disk": 10, "budget": 40, "close_gap": False})


def test_the_choice_of_sites_is_inside_the_bound():
    instance = few_disks()
    ours, exact = (evaluate(instance, solve(instance, name)) for name in ("optimal", "ilp"))
    assert 0.98 * exact["cost"] <= ours["bound"] <= exact["cost"] <= ours["cost"] * (1 + 1e-12)
    assert ours["gap"] <= 0.02


@pytest.mark.parametrize("make", [few_disks, lambda: many_objects("mesh", max_sites=3)])
def test_a_run_that_is_stopped_at_once_gives_a_plan_and_a_true_bound(make):
    instance = make()
    stopped, whole = (
        evaluate(instance, solve(instance, "optimal", time_limit=t)) for t in (1e-9, None)
    )
    assert stopped["status"] == "feasible"
    assert stopped["bound"] <= whole["cost"]
    assert stopped["cost"] < 0.9 * evaluate(instance, solve(instance, "origin-only"))["cost"]


def test_progress_shows_the_cost_and_the_gap_so_far(monkeypatch):
    said, instance = [], few_disks()
    monkeypatch.setattr(incumbent, "_SECONDS_BETWEEN_REPORTS", 0)
    monkeypatch.setattr(progress, "_listener", said.append)
    row = evaluate(instance, solve(instance, "optimal"))
    figures = np.array(
        [re.fullmatch(r"cost (.*), gap (.*)%", line.text).groups() for line in said], float
    )
    assert (np.diff(figures, axis=0) <= 0).all()
    assert list(figures[-1]) == pytest.approx([row["cost"], 100 * row["gap"]], abs=0.01)


def test_sites_at_one_distance_from_each_other_get_a_bound_that_rises_with_effort():
    """Hundreds of leaves below one provider are typical of AS graphs."""
    config = {"problem": "replication", "topology": {"kind": "as-like", "nodes": 400}}
    config |= {"demand": {"kind": "zipf", "objects": 40, "skew": 0.7}, "capacity": "5%"}
    table = scap_cli.run(config, {"algorithms": "best", "sweep.effort": [20, 60, 200]})
    assert table.bound[0] < table.bound[1] < table.bound[2]
    assert table.gap[2] <= 0.02
