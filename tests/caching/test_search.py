import numpy as np
import pytest

import scap_cli
from scap_cli import solve
from tests.support import write

REFERENCE = {
    "problem": "tree",
    "topology": {"kind": "qary", "arity": 4, "levels": 3},
    "demand": {"kind": "zipf", "objects": 10_000, "skew": 0.9},
    "budget": 2100,
    "simulate": {"warmup": 100_000, "requests": 2_000_000},
}


def irregular(seed, **simulate):
    """A random tree with unequal links, rates and rankings."""
    rng = np.random.default_rng(seed)
    links = [
        (rng.integers(node), node, rng.integers(1, 6)) for node in range(1, rng.integers(8, 26))
    ]
    path = write("links.csv", [("source", "target", "distance"), *links])
    demand = {"kind": "zipf", "objects": 2000, "skew": 0.6 + seed % 5 / 10, "rate_skew": 1}
    changes = {
        "topology": {"kind": "file", "path": path, "origin": "0"},
        "budget": 1500,
        "seed": seed,
    }
    changes["demand"] = demand | ({"overlap": 0.8} if seed % 3 == 0 else {})
    changes["simulate"] = {"warmup": 100_000, "requests": 500_000} | simulate
    return REFERENCE | changes | {"algorithms": ["uniform", "optimal", "cache-aware"]}


@pytest.mark.parametrize(("skew", "most"), [(0.9, 2.01), (0.7, 2.49)])
def test_the_search_reaches_the_best_split_by_level(skew, most):
    instance = scap_cli.instance(REFERENCE, {"demand.skew": skew})
    solution = solve(instance, "cache-aware")
    assert solution.capacity.sum() == 2100
    assert scap_cli.evaluate(instance, solution)["simulated_cost"] <= most


@pytest.mark.parametrize(
    ("seed", "policy", "copy"),
    [(0, "lru", "everywhere"), (1, "sieve", "down"), (2, "lfu", "everywhere")],
)
def test_the_search_is_no_worse_than_the_other_sizes(seed, policy, copy):
    *others, ours = scap_cli.run(irregular(seed, policy=policy, copy=copy)).simulated_cost
    assert ours <= min(others) * 1.002


@pytest.mark.parametrize(
    ("changes", "total"),
    [({"budget": 0}, 0), ({"ceiling": 3}, 50), ({"disk": 7}, 49), ({"budget": 10**6}, 10**6)],
)
def test_the_budget_is_conserved_within_the_rules(changes, total):
    small = {"demand.objects": 40, "budget": 50, "simulate": {"requests": 2000}}
    instance = scap_cli.instance(REFERENCE, small | changes)
    solution = solve(instance, "cache-aware")
    assert solution.capacity.sum() == total
    assert scap_cli.evaluate(instance, solution)["status"] == "feasible"
