"""The interval against series that are drawn from its own models, and a projection by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scap_cli.forecast.interval import prediction_margin
from scap_cli.forecast.projection import Scores, project
from scap_cli.simulation.metrics import BlockSums

PAST, AHEAD = 24, 12
WEIGHTS = np.append(np.zeros(18), np.full(6, 1 / 6))


def drawn(rng, share, variogram):
    """With Var(y[i] - y[j]) = 2 x variogram(i - j), and y = 0 one step before the first."""

    def mixed(lag):
        return share * variogram(np.abs(lag)) + (1 - share) * (lag != 0)

    step = np.arange(1, PAST + AHEAD + 1)
    covariance = mixed(step)[:, None] + mixed(step) - mixed(step[:, None] - step)
    return rng.multivariate_normal(np.full(len(step), 50), covariance)


def test_the_interval_holds_nine_times_in_ten_where_its_models_are_true():
    rng, held = np.random.default_rng(0), []
    for variogram in (lambda lag: np.log(1 + 2 * lag) / np.log(3), np.sqrt):
        for share in [0, 0.1, 0.25, 0.5, 0.75, 1] * 100:
            past, future = np.split(drawn(rng, share, variogram), [PAST])
            margin = prediction_margin(past, WEIGHTS, AHEAD, 0.9, np.inf)
            held.append(abs(future.mean() - WEIGHTS @ past) <= margin)
    assert np.mean(held) == pytest.approx(0.9, abs=0.025)  # three standard errors


def sums(missed):
    part = np.tile(np.asarray(missed, float), (3, 1))
    return BlockSums(part, np.ones_like(part))


def scores(missed, adapts, halved=None, stale=None):
    windows = [sums(each) for each in np.reshape(missed, (4, 6))]
    others = (None if each is None else np.full(3, each) for each in (halved, stale))
    return Scores(windows, 0.2, adapts, [sums(np.ones(6))] * 4, *others)


def test_a_steady_score_is_expected_at_any_horizon():
    for adapts, horizon in [(True, 0.01), (True, 1e6), (False, 0.01), (False, 1e6)]:
        found = project(scores([0.6] * 24, adapts, 0.6, None if adapts else 0.6), horizon)
        assert [*found.mean, *found.worse] == pytest.approx([0.6] * 3 + [0] * 3, abs=1e-12)


def test_contents_that_lose_a_share_of_their_saving_lose_it_again_at_four_times_the_age():
    ageing = scores([0.6] * 24, False, halved=0.6, stale=0.7)
    near, far = (1 - project(ageing, horizon).mean[1] for horizon in (1, 4))
    assert far / near == pytest.approx(0.3 / 0.4)


def test_what_a_longer_history_gives_caches_is_counted_for_one_log_ahead():
    learning = scores([0.6] * 24, True, halved=0.65)
    soon, later, far = (project(learning, horizon).mean[1] for horizon in (0.3, 1, 50))
    assert 0.6 > soon > later == far > 0.5


@given(
    st.lists(st.sampled_from([0, 1e-9, 0.3, 0.31, 0.9, 1]), min_size=26, max_size=26),
    st.booleans(),
    st.lists(st.floats(1, 1e9), min_size=2, max_size=2).map(sorted),
)
def test_beyond_the_log_a_range_holds_those_of_shorter_horizons(missed, adapts, horizons):
    found = scores(missed[:24], adapts, missed[24], None if adapts else missed[25])
    near, far = (project(found, horizon) for horizon in horizons)
    assert np.all(far.mean + far.worse >= near.mean + near.worse - 1e-9)
    assert np.all(far.mean - far.better <= near.mean - near.better + 1e-9)
