import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scap_cli.forecast.demand import fit
from scap_cli.forecast.locality import Locality, Shares
from scap_cli.model.history import History, recency
from scap_cli.model.trace import Chunk
from scap_cli.model.tree import qary_tree
from tests.problems.tree import naive


def history_of(nodes, objects, tree):
    count = len(nodes)
    return History(
        Chunk(nodes, objects, np.ones(count), np.zeros(count)),
        np.ones(objects.max() + 1),
        len(tree),
    )


@given(st.integers(0, 1000), st.sampled_from([1e-6, 0.5, 1e9]), st.sampled_from([0, 0.05, 1]))
def test_shares_follow_the_dirichlet_tree_wherever_a_copy_could_pay(seed, strength, least):
    tree, rng = naive.random_case(seed)[0].tree, np.random.default_rng(seed)
    nodes, objects = rng.integers(len(tree), size=30), rng.integers(4, size=30)
    shares = Shares(
        tree, history_of(nodes, objects, tree), range(30), Locality(1, 1, strength, strength)
    )
    item, weight = objects[:1], recency(range(30), 1)
    demand = shares.demand(item, np.ones(1), np.array([least * 1.0]))
    of_all = 0.9 * weight / weight.sum() + 0.1 / 30

    def below(node, at, amounts):
        return sum(a for v, a in zip(at, amounts, strict=True) if node in naive.path_up(tree, v))

    def share(node):
        if node == 0 or not below(node, nodes, of_all):
            return float(node == 0)
        above, own = tree.parent[node], weight * (objects == item[0])
        prior = below(node, nodes, of_all) / below(above, nodes, of_all)
        return (
            share(above)
            * (below(node, nodes, own) + strength * prior)
            / (below(above, nodes, own) + strength)
        )

    for node in range(1, len(tree)):
        found = below(node, demand.nodes, demand.rates)
        if found or share(node) * tree.distance[node] > least * (1 + 1e-9):
            assert found == pytest.approx(share(node))


@pytest.mark.parametrize("local", [False, True])
def test_the_fit_finds_whether_objects_belong_to_their_sites(local):
    tree, rng = qary_tree(8, 2), np.random.default_rng(0)
    objects = rng.integers(300, size=6000)
    nodes = 2 + (objects % 8 if local else rng.integers(8, size=6000))
    strength = fit(tree, history_of(nodes, objects, tree), 2000).locality.strength
    assert strength <= 0.4 if local else strength >= 25


def test_objects_that_fade_and_objects_seen_once_are_discounted():
    """A third of the requests each: ten lasting objects, brief ones, and one-offs."""
    tree, index = qary_tree(1, 1), np.arange(9000)
    objects = np.choose(index % 3, [index // 3 % 10, 10 + index // 90, 200 + index // 3])
    history = history_of(np.ones(9000, np.int32), objects, tree)
    rates = fit(tree, history, 3000).popularity.rates(history, range(9000), history.size)
    assert rates[:10].sum() == pytest.approx(1 / 3, abs=0.05)
    assert rates[10:].sum() < 0.04
