"""Horizons, what trials may know, long logs and time limits."""

from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import scap_cli
from scap_cli.base import clock
from scap_cli.forecast.backtest import Backtest
from scap_cli.io.logs import catalogue
from scap_cli.model import demand
from scap_cli.planning import long_fill, problem
from scap_cli.planning.studies import assessor
from scap_cli.simulation import scenario
from testbed.habits import write_cdn
from tests.replaying.naive import replayed
from tests.support import data, said

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")
FILES = {"topology": "cdn/network.csv", "origin": "origin", "demand": "cdn/log.csv"}
LINK = {"topology": nx.path_graph(["origin", "A"]), "origin": "origin"}


def own(plan):
    return plan.table.set_index("algorithm").loc["recommended"]


def steady(count, seconds=7 * 86400, objects=2000):
    weight = np.arange(1.0, objects + 1) ** -0.8
    items = np.random.default_rng(0).choice(objects, count, p=weight / weight.sum())
    return pd.DataFrame({"time": np.linspace(0, seconds, count), "object": items})


@pytest.mark.parametrize("mode", ["cache", "fixed"])
def test_a_week_of_steady_traffic_is_not_expected_to_do_much_better_in_a_year(mode):
    log = steady(400_000, 280 * 86400)
    plan, warned = said(scap_cli.plan, **LINK, demand=log, budget=150, mode=mode, holdout=0.975)
    assert own(plan).expected_offload == pytest.approx(own(plan).holdout_offload, abs=0.03)
    assert own(plan).expected_offload_low < own(plan).holdout_offload
    assert "the horizon is 39 times as long as the log" in warned


@pytest.mark.parametrize("mode", ["cache", "fixed"])
def test_further_ahead_is_less_sure_and_fixed_contents_decay(mode):
    """Half of the requests are for objects that last about a day."""
    log, rng = steady(10_000), np.random.default_rng(1)
    log.loc[::2, "object"] = 5000 + np.arange(5000) // 20 + rng.geometric(1 / 30, 5000)
    plans = [
        scap_cli.plan(**LINK, demand=log, budget=200, mode=mode, horizon=horizon)
        for horizon in ("7d", "3mo", "1y")
    ]
    assert "next 365 days" in plans[-1].summary
    found = pd.DataFrame(map(own, plans))
    ranges = pd.concat(plan.forecast for plan in plans)
    for measure in ("request_offload", "byte_offload", "distance"):
        assert ranges[f"{measure}_low"].is_monotonic_decreasing
        assert ranges[f"{measure}_high"].is_monotonic_increasing
    assert (np.diff(found.expected_offload_high - found.expected_offload_low) > 0).all()
    change = np.diff(found.expected_offload)
    assert (change < 0).all() if mode == "fixed" else not change.any()


def test_a_log_of_some_hours_and_caches_that_it_cannot_fill_are_warned_of():
    _, warned = said(
        scap_cli.plan, **LINK, demand=steady(3000, 5 * 3600), budget=5000, policy="lru"
    )
    assert "the log spans 5 hours, less than a daily cycle" in warned
    assert "too short to fill the planned caches" in warned
    _, warned = said(scap_cli.plan, **LINK, demand=steady(3000), budget=100, policy="lru")
    assert not any(text in warned for text in ("daily cycle", "to fill", "horizon"))


def test_no_trial_depends_on_the_requests_that_score_it(monkeypatch):
    """Only the last fifth of the two logs differs, so every design of the trials is the same."""
    write_cdn("cdn", seed=1, requests=4000, sites=6)
    log, designs, expect = pd.read_csv("cdn/log.csv"), [], Backtest.expect

    def watched(self, *arguments):
        found = expect(self, *arguments)
        designs[-1] = designs[-1] or sorted(
            (*trial.design.capacity, *trial.design.contents) for trial in self._trials.values()
        )
        return found

    monkeypatch.setattr(Backtest, "expect", watched)
    for each in (log, log.assign(node=log.node.where(log.index < 3200, "site0"))):
        designs.append(None)
        scap_cli.plan(**FILES | {"demand": each}, budget="4MB", mode="fixed")
    assert len(designs[0]) == 6
    assert designs[0] == designs[1]


@pytest.mark.slow
def test_caches_for_a_trace_with_one_busy_site_are_expected_to_give_what_they_do():
    files = {"topology": data("traces/sites_network.csv"), "origin": "origin"}
    files["demand"] = data("traces/retail2011.csv.gz")
    row = own(scap_cli.plan(**files, budget="20%", policy="lru", holdout=0.3))
    assert row.expected_offload == pytest.approx(row.holdout_offload, abs=0.03)


@pytest.fixture
def log():
    write_cdn("cdn", seed=2, requests=20_000, sites=6)
    return pd.read_csv("cdn/log.csv")


@pytest.fixture
def as_if_long(monkeypatch):
    def lower():
        for module, name, value in [
            (problem, "LONG_LOG", 5000),
            (problem, "_SMALL", 0),
            (assessor, "_LONG", 5000),
            (long_fill, "_MOST_AT_ONCE", 5000),
            (long_fill, "_SHARD_REQUESTS", 4000),
            (long_fill, "_LEAST_OBJECTS", 10),
            (scenario, "_MOST_UNSAMPLED", 8000),
            (scenario, "_MOST_READ_IN_TURN", 0),
            (catalogue, "_MOST_LISTED", 1000),
            (demand, "_LEAST_RUN", 0),
        ]:
            monkeypatch.setattr(module, name, value)

    return lower


def delivers_what_its_files_say(plan, log):
    expected = np.mean(replayed("out", "cdn/network.csv", log, 0.3)[0], axis=0)[::2]
    return [own(plan).holdout_distance, own(plan).holdout_offload] == pytest.approx(expected)


def test_a_long_log_is_filled_in_shards_and_has_no_rows_in_hindsight(log, as_if_long):
    options = FILES | {"budget": "30%", "holdout": 0.3, "mode": "fixed"}
    at_once = scap_cli.plan(**options)
    as_if_long()
    plan = scap_cli.plan(**options, out="out")
    assert list(plan.table.algorithm) == ["origin-only", "recommended"]
    assert set(plan.curve.algorithm) == {"recommended"}
    assert delivers_what_its_files_say(plan, log)
    assert own(plan).holdout_distance == pytest.approx(own(at_once).holdout_distance, rel=0.02)
    assert "What more budget would buy" in Path("out/report.html").read_text("utf-8")


@pytest.mark.usefixtures("log")
@pytest.mark.parametrize("options", [{}, {"mode": "hindsight", "disk": "1MB", "max_sites": 2}])
def test_a_time_limit_that_is_not_reached_changes_nothing(options, monkeypatch):
    monkeypatch.setattr(problem, "_SMALL", 0)
    options = FILES | {"budget": "3MB", "set": "close_gap=false", "until": 1767400000} | options
    free, limited = (scap_cli.plan(**options, time_limit=each) for each in (None, 9000))
    assert limited.table.equals(free.table)
    assert limited.curve.equals(free.curve)
    assert limited.summary == free.summary


@pytest.fixture
def ticking(monkeypatch):
    """A second passes with each look at the clock, so a limit ends at the same step every time."""

    class Clock:
        now = 0

        def monotonic(self):
            self.now += 1
            return self.now

    monkeypatch.setattr(clock, "time", Clock())


@pytest.mark.usefixtures("ticking")
@pytest.mark.parametrize(
    ("options", "limit"),
    [
        *(({"budget": "10%"}, limit) for limit in (1, 100, 300, 1000)),
        ({"budget": "10%", "mode": "refill"}, 60),
        ({"budget": "10%", "policy": "lru", "max_sites": 2}, 60),
        ({"budget": "10%", "routing": "nearest", "mode": "fixed"}, 60),
        ({"target_offload": "20%"}, 60),
        ({"traffic_price": 1, "storage_price": "300/MB"}, 60),
    ],
    ids=str,
)
def test_wherever_time_runs_out_the_plan_is_valid_and_says_so(log, as_if_long, options, limit):
    as_if_long()
    plan, warned = said(
        scap_cli.plan, **FILES, **options, holdout=0.3, time_limit=limit, out="out", no_plot=True
    )
    assert ("the time limit has cut the work short" in warned) or limit == 1000
    assert delivers_what_its_files_say(plan, log)
    assert own(plan).holdout_offload > 0.1
    assert own(plan).expected_offload_low < own(plan).holdout_offload


@pytest.mark.usefixtures("log", "ticking")
@pytest.mark.parametrize("options", [{}, {"mode": "refill"}, {"horizon": "1y"}], ids=str)
def test_a_plan_that_is_cut_short_has_a_wider_range_and_a_small_one_keeps_its_rows(options):
    options = FILES | {"budget": "10%"} | options
    full, cut = (scap_cli.plan(**options, time_limit=each) for each in (None, 1))
    assert "mode" not in options or own(cut).filled > 0
    widths = [own(p).expected_offload_high - own(p).expected_offload_low for p in (full, cut)]
    assert widths[1] > widths[0]
    assert list(cut.table.algorithm) == list(full.table.algorithm)


@pytest.mark.usefixtures("log", "ticking")
def test_in_hindsight_the_curve_gives_way_to_the_time_limit(as_if_long):
    as_if_long()
    options = {"mode": "hindsight", "disk": "1MB", "max_sites": 2, "time_limit": 1, "out": "out"}
    plan, warned = said(scap_cli.plan, **FILES, budget="10%", **options)
    assert "stopped at a wider gap; comparisons in hindsight are left out" in warned
    assert plan.curve.empty
    assert plan.table.set_index("algorithm").status["optimal"] == "feasible"
