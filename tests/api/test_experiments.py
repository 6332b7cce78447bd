import tracemalloc

import numpy as np
import pytest

import scap_cli
from testbed.common import pairs, write
from tests.support import SMALL


def test_numpy_values_and_ranges_act_as_plain_ones():
    config = write("c.yaml", SMALL)
    plain = scap_cli.run(config, {"sweep.budget": [2, 3], "demand.skew": 0.5})
    for budgets in (np.arange(2, 4), range(2, 4), [np.int64(2), np.int32(3)]):
        changes = {"sweep.budget": budgets, "demand.skew": np.float32(0.5)}
        assert scap_cli.run(config, changes).equals(plain)


def test_greedy_takes_an_amount_and_only_a_tree():
    config = write("c.yaml", SMALL)
    greedy = scap_cli.Greedy(scap_cli.instance(config))
    assert pairs(greedy.at("25%")) == pairs(greedy.at(5))
    with pytest.raises(scap_cli.InputError, match="not an amount"):
        greedy.at("much")
    with pytest.raises(scap_cli.InputError, match="for the problem 'tree'"):
        scap_cli.Greedy(scap_cli.instance(config, {"problem": "mesh", "algorithms": None}))


def test_an_instance_is_the_callers_own_and_holds_its_rates_once():
    demand = {"kind": "zipf", "objects": 50_000, "skew": 0.9, "overlap": 1}
    topology = {"kind": "qary", "arity": 4, "levels": 4}
    config = {"problem": "tree", "topology": topology, "demand": demand, "budget": 1}
    changed = scap_cli.instance(config)
    changed.demand.rates[:], changed.tree.length[:] = 0, 0
    tracemalloc.start()
    try:
        other, peak = scap_cli.instance(config), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert other.demand.rates.all()
    assert other.tree.length[1:].all()
    assert peak < 1.5 * other.demand.rates.nbytes
