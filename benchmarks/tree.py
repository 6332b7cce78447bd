"""The tree problem."""

import scap_cli
from benchmarks.measure import peak, report, timed
from scap_cli import evaluate, solve


def tree(levels, objects, budget, overlap=1, **keys):
    demand = {"kind": "zipf", "objects": objects, "skew": 0.9, "overlap": overlap}
    topology = {"kind": "qary", "arity": 4, "levels": levels}
    config = {"problem": "tree", "topology": topology, "demand": demand, "budget": budget}
    return scap_cli.instance(config | keys)


def bench_against_ilp():
    instance = tree(3, 1000, 2000)
    fast, ours = timed(lambda: solve(instance, "optimal"), 20)
    slow, theirs = timed(lambda: solve(instance, "ilp"))
    report(
        "tree: ilp / optimal, time",
        slow / fast,
        at_least=2000,
        detail=f"{slow:.1f} s, {fast * 1e3:.1f} ms",
    )
    difference = abs(evaluate(instance, ours)["cost"] - evaluate(instance, theirs)["cost"])
    report("tree: ilp - optimal, cost", difference, at_most=1e-9)


def _proved(objects, budget, overlap):
    instance = tree(4, objects, budget, overlap)
    assert evaluate(instance, solve(instance, "optimal"))["status"] == "optimal"
    return instance.demand.rates.nbytes


def bench_a_million_objects():
    small = tree(4, 100_000, 100_000)
    tenth, _ = timed(lambda: solve(small, "optimal"), 7)
    large = tree(4, 1_000_000, 1_000_000)
    one_sum, _ = timed(large.demand.rates.sum, 7)
    seconds, _ = timed(lambda: solve(large, "optimal"), 5)
    report(
        "tree, 1e6 objects: optimal / one NumPy sum",
        seconds / one_sum,
        at_most=100,
        detail=f"{seconds:.2f} s",
    )
    report("tree, 1e6 objects: optimal / optimal at 1e5", seconds / tenth, at_most=12)
    seconds, _ = timed(lambda: solve(large, "igreedy"))
    report(
        "tree, 1e6 objects: igreedy / one NumPy sum", seconds / one_sum, detail=f"{seconds:.2f} s"
    )
    memory, array = peak(_proved, 1_000_000, 1_000_000, 1)
    report(
        "tree, 1e6 objects: peak memory / demand array",
        memory / array,
        at_most=2,
        detail=f"{memory / 1e6:.0f} MB",
    )


def bench_shared_ranking():
    base, large = (peak(_proved, objects, 1_000_000, None)[0] for objects in (10**6, 10**7))
    report(
        "tree, shared ranking: bytes for each further object, 64 clients",
        (large - base) / 9e6,
        at_most=128,
        detail=f"{large / 1e6:.0f} MB at 1e7",
    )
