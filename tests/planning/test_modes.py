"""Plans for later traffic, replayed naively from the files that they write."""

import itertools
import re
from datetime import datetime
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import scap_cli
from scap_cli.simulation import scenario
from testbed.common import write
from testbed.habits import write_cdn
from tests.replaying.naive import replayed
from tests.support import data, rows

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")
FILES = {"topology": "cdn/network.csv", "origin": "origin", "demand": "cdn/log.csv"}


@pytest.fixture
def log():
    write_cdn("cdn", seed=1, requests=4000, sites=6, crowds=0.3)
    return pd.read_csv("cdn/log.csv")


def planned(**options):
    plan = scap_cli.plan(**FILES | {"holdout": 0.3, "no_plot": True} | options)
    return plan.table.set_index("algorithm").loc["recommended"]


def own_rows(name):
    return [row for row in rows(Path(f"out/{name}.csv")) if row["algorithm"] == "recommended"]


def check_schedule(log, most_filled):
    """It starts with the placement, and no refill moves or holds too much."""
    size = dict(zip(log.object, log["size"], strict=True))
    storage = {each["node"]: float(each["storage"]) for each in own_rows("allocation")}
    held, filled = set(), []
    for _, moves in itertools.groupby(rows(Path("out/schedule.csv")), key=lambda m: m["time"]):
        before = set(held)
        for move in moves:
            {"add": held.add, "drop": held.remove}[move["action"]]((move["node"], move["object"]))
        assert filled or held == {(each["node"], each["object"]) for each in own_rows("placement")}
        assert all(sum(size[k] for v, k in held if v == at) <= storage[at] for at in storage)
        filled.append(sum(size[item] for _, item in held - before))
    assert 0 < max(filled[1:]) <= most_filled


@pytest.mark.parametrize(
    "options",
    [
        {"mode": "fixed"},
        {"mode": "fixed", "routing": "nearest", "set": "close_gap=false"},
        {"mode": "refill"},
        {"mode": "refill", "fill": "100kB", "period": "12h", "ceiling": "1.5MB"},
        {"policy": "lru"},
        {"policy": "gdsf", "copy": "down", "disk": "1MB", "set": "close_gap=false"},
    ],
    ids=str,
)
def test_a_naive_replay_of_the_files_gives_the_holdout_figures(log, options):
    row = planned(budget="4MB", out="out", **options)
    if row["mode"] == "refill":
        check_schedule(log, most_filled=100e3 if "fill" in options else 400e3)
    expected = np.mean(replayed("out", "cdn/network.csv", log, 0.3)[0], axis=0)[::2]
    assert [row.holdout_distance, row.holdout_offload] == pytest.approx(expected, rel=1e-9)
    storage = np.array([float(each["storage"]) for each in own_rows("allocation")])
    assert 3.9e6 < storage.sum() <= 4e6
    assert storage.max() <= (1.5e6 if "ceiling" in options else 4e6)
    assert "disk" not in options or not (storage % 1e6).any()
    assert row.expected_offload_low < row.expected_offload < row.expected_offload_high


def test_a_refill_depends_on_no_later_request_and_has_times_as_the_log_does(log):
    log["time"] = pd.to_datetime(log.time, unit="s").dt.strftime("%Y-%m-%dT%H:%M:%SZ")
    changed, schedules = log.copy(), []
    changed.loc[3400:, "object"] = changed.object[:3399:-1].to_numpy()
    changed.loc[3400:, "size"] *= 3
    for frame in (log, changed):
        planned(demand=frame, budget="4MB", mode="refill", out="out")
        schedules.append(pd.read_csv("out/schedule.csv"))
    before = [each[each.time <= log.time[3400]] for each in schedules]
    assert before[0].equals(before[1])
    assert before[0].time.nunique() > 1
    assert not schedules[0].equals(schedules[1])
    assert datetime.fromisoformat(schedules[0].time.iloc[-1]).hour == 0


def test_auto_takes_the_way_that_the_traffic_calls_for():
    rng, times = np.random.default_rng(0), np.arange(6000) * 10
    lasting = rng.choice(600, 6000, p=(weight := np.arange(1.0, 601) ** -0.8) / weight.sum())
    passing = np.arange(6000) // 30 + rng.integers(5, size=6000)
    for objects, mode in ((lasting, "fixed"), (passing, "cache")):
        frame = pd.DataFrame({"time": times, "object": objects})
        row = planned(topology=nx.path_graph(["origin", "A"]), demand=frame, budget=30)
        assert row["mode"] == mode
        assert row.holdout_offload == pytest.approx(row.expected_offload, abs=0.03)


def test_a_forecast_beats_hindsight_on_later_traffic_also_from_a_sample(log, monkeypatch):
    monkeypatch.setattr(scenario, "_MOST_UNSAMPLED", 1500)
    plan = scap_cli.plan(**FILES, budget="30%", holdout=0.3, mode="fixed")
    later = plan.table.set_index("algorithm").holdout_distance
    assert later["recommended"] < 0.95 * later["optimal"]
    curve = plan.curve[plan.curve.algorithm == "recommended"]
    assert curve.budget.is_monotonic_increasing
    assert curve.expected_offload.is_monotonic_increasing
    assert curve.expected_offload.iloc[0] == 0


@pytest.mark.parametrize(("budget", "most"), [("10MB", 8.55), ("250MB", 7.0)])
@pytest.mark.slow
def test_fixed_contents_on_a_real_trace(budget, most):
    demand = {"kind": "log", "path": data("traces/bu1995.csv.gz"), "holdout": 0.3}
    topology = {"kind": "file", "path": data("traces/bu1995_network.csv"), "origin": "origin"}
    config = {"problem": "tree", "topology": topology, "demand": demand, "budget": budget}
    found = scap_cli.run(config, {"mode": "fixed", "algorithms": "recommended"})
    assert found.holdout_distance[0] <= most


@pytest.mark.usefixtures("log")
def test_a_target_is_met_with_a_margin_or_refused_with_what_can_be_reached():
    row = planned(target_offload="40%", policy="lru")
    assert row.expected_offload_low < 0.4 < (row.expected_offload_low + row.expected_offload) / 2
    with pytest.raises(
        scap_cli.InputError, match=r"--target-offload.* can give is an offload of [78]"
    ):
        planned(target_offload="99%", policy="lru")


def test_first_requests_limit_what_is_expected():
    """A tenth of the requests are for new objects. The others repeat after a third of the log."""
    index = np.arange(6000)
    frame = pd.DataFrame({"object": np.where(index % 10, index % 2000, 2000 + index)})
    graph = nx.path_graph(["origin", "A"])
    row = planned(topology=graph, demand=frame, budget=9000, policy="lru", holdout=None)
    assert 0.89 < row.expected_offload < 0.93


@pytest.mark.usefixtures("log")
@pytest.mark.slow
def test_prices_buy_what_is_expected_to_pay():
    cheap, dear, too_dear = (
        planned(traffic_price=1, storage_price=f"{price}/MB", mode="fixed")
        for price in (300, 3000, 10**9)
    )
    assert cheap.used > dear.used > too_dear.used == 0
    assert cheap.expected_price < dear.expected_price < too_dear.expected_price


@pytest.mark.parametrize("requests", [1, 9, 200])
def test_a_short_log_gets_a_warning_and_a_wide_range(log, requests):
    with pytest.warns(scap_cli.InputWarning, match="too short to forecast from"):
        row = planned(demand=log[:requests], budget="50%", holdout=None)
    assert row.expected_offload_high - row.expected_offload_low > 0.25


def test_a_log_of_counts_is_planned_in_hindsight_unless_a_mode_is_asked_for(log):
    options = FILES | {"demand": log.assign(count=2), "budget": "1MB"}
    assert scap_cli.plan(**options).algorithm == "optimal"
    with pytest.raises(scap_cli.InputError, match="no order"):
        scap_cli.plan(**options, mode="auto")


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"mode": "fixed", "period": "1d"}, "--period"),
        ({"mode": "refill", "policy": "lru"}, "has no caches"),
        ({"mode": "hindsight", "policy": "any"}, "Name one"),
        ({"mode": "hindsight", "horizon": "7d"}, "--horizon"),
        ({"period": "1s"}, "longer period"),
        ({"horizon": "soon"}, "not a span of time"),
    ],
)
@pytest.mark.usefixtures("log")
def test_options_that_conflict_are_refused(options, said):
    with pytest.raises(scap_cli.InputError, match=said):
        planned(budget="1MB", **options)


def test_the_report_keeps_names_as_text_and_needs_no_other_file(log):
    name = '</script><img src=x onerror="alert(1)">'
    links = pd.read_csv("cdn/network.csv").replace("site0", name)
    write("links.csv", links.to_csv(index=False))
    options = {"topology": "links.csv", "demand": log.replace("site0", name)}
    planned(**options, budget="4MB", out="out", no_plot=False)
    page = Path("out/report.html").read_text("utf-8")
    assert "&lt;/script&gt;&lt;img src=x" in page
    assert (page.count("<script"), page.count("</script"), page.count("<img")) == (1, 1, 3)
    assert not re.search(r"https?:", page)
