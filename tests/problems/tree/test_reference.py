"""Values that were computed independently of this project."""

import pytest

import scap_cli


def config(arity, levels, budget, algorithms, **demand):
    return {
        "problem": "tree",
        "topology": {"kind": "qary", "arity": arity, "levels": levels},
        "demand": {"kind": "zipf", "objects": 10_000, "skew": 0.9} | demand,
        "budget": budget,
        "algorithms": algorithms,
    }


@pytest.mark.parametrize(
    ("arity", "levels", "budget", "costs"),
    [
        (2, 3, 250, [2.017823466, 1.910091566, 1.891299455]),
        (2, 3, 5000, [1.049903012, 0.902249701, 0.877188569]),
        (4, 3, 1000, [1.803028110, 1.753436821, 1.749960765]),
        (3, 4, 5000, [1.953902377, 1.834200953, 1.825034027]),
    ],
)
def test_mean_hops(arity, levels, budget, costs):
    found = scap_cli.run(config(arity, levels, budget, ["greedy", "igreedy", "lp"]))
    assert list(found.cost) == pytest.approx(costs, abs=1e-9)


def test_the_printed_lp_is_far_weaker_than_the_tight_one():
    found = scap_cli.run(config(2, 3, 500, ["lp-big-m", "lp", "igreedy"], objects=1000))
    assert list(found.cost) == pytest.approx([0.380663, 1.037366, 1.067745], abs=1e-6)
    assert list(found.status) == ["bound", "bound", "feasible"]


def test_distance_from_the_bound_in_figure_1_and_beyond():
    base = config(2, 3, 0, ["greedy", "igreedy"]) | {"compare_to": "lp"}
    worst = scap_cli.run(base, {"sweep.budget": "250..5000:250"}).groupby("algorithm").ratio.max()
    assert worst.round(3).to_dict() == {"greedy": 1.197, "igreedy": 1.029}
    later = scap_cli.run(base, {"sweep.budget": "5000..20000:1000", "algorithms": "igreedy"})
    assert round(later.ratio.max(), 3) == 1.088


def test_skew_moves_storage_to_the_leaves():
    found = scap_cli.run(config(4, 3, 2000, ["igreedy"]), {"sweep.demand.skew": [0.6, 1.0]})
    assert list(found.level_1) == pytest.approx([0.10, 0.40], abs=0.005)


def test_overlap_moves_storage_to_the_root_unless_the_tree_is_binary():
    sweep = {"sweep": {"topology.arity": [2, 4], "demand.overlap": [0, 1]}, "repeats": 10}
    found = scap_cli.run(config(4, 3, 1000, ["igreedy"], objects=1000) | sweep)
    root = found.groupby(["topology.arity", "demand.overlap"]).level_3.mean()
    assert list(root) == pytest.approx([0, 0, 0, 0.39], abs=0.015)
