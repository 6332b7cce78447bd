"""Comparisons agree with one another, and no answer is worse than having no storage unsaid."""

import html
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import scap_cli
from testbed.common import ROOT, write
from tests.support import data
from tests.support import scap_in_process as scap

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")
EXAMPLES = ROOT / "examples"
EXAMPLE = {"topology": EXAMPLES / "network.csv", "origin": "Frankfurt"}
EXAMPLE |= {"demand": EXAMPLES / "access.log", "clients": EXAMPLES / "clients.csv"}
FLAGS = [part for key, value in EXAMPLE.items() for part in (f"--{key}", value)]
PRICES = {"traffic_price": "0.001/GB", "storage_price": "0.05/GB", "site_price": 0.2}


def planned(**options):
    return scap_cli.plan(**EXAMPLE | {"out": "out", "no_plot": True} | options)


def own(plan):
    return plan.table.set_index("algorithm").loc[plan.algorithm]


def sizes(plan):
    return (
        plan.allocation.query("algorithm == @plan.algorithm and storage > 0")
        .set_index("node")
        .storage
    )


def outlook():
    return pd.read_csv("out/outlook.csv").set_index("split")


def report():
    return html.unescape(re.sub(r"<[^>]*>", " ", Path("out/report.html").read_text("utf-8")))


def test_the_headline_leads_with_what_is_minimised_and_says_what_is_worse():
    options = {"budget": "10%", "holdout": 0.3, "nodes": EXAMPLES / "nodes.csv", "no_plot": False}
    plan = planned(**options)
    lines = plan.summary.splitlines()
    assert lines[1].startswith("The plan minimises the distance. The mean distance per request")
    assert [line.partition(":")[0] for line in lines[2:4]] == [
        "Requests kept off the origin",
        "Bytes kept off the origin",
    ]
    assert "keeps fewer requests off the origin than today's storage and an equal split" in lines[4]
    assert sizes(plan).min() > 10e6  # and no crumb of 664 kB at Milan
    assert sizes(plan).sum() == pytest.approx(1.7507e9, rel=1e-4)

    plan = planned(**options, minimize="origin-bytes")
    lines = plan.summary.splitlines()
    assert lines[1].startswith("The plan minimises the bytes from the origin. Bytes kept off")
    assert "has a longer mean distance than today's storage and an equal split" in plan.summary
    assert report().index("Maximised: Bytes kept") < report().index("Mean distance per byte")


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["fixed", "cache"])
@pytest.mark.parametrize("trace", ["bu1995", "blog2016", "epa1995"])
def test_each_objective_wins_in_its_own_measure_on_later_traffic(trace, mode):
    network = data(f"traces/{'bu1995' if trace == 'bu1995' else 'sites'}_network.csv")
    files = {"topology": network, "origin": "origin", "demand": data(f"traces/{trace}.csv.gz")}
    count = len(pd.read_csv(files["demand"]))
    prices = {"traffic_price": 1 / count, "storage_price": "0.2/MB"}
    for name in ("distance", "origin-requests", "origin-bytes", "price"):
        options = {"budget": "5%", "mode": mode, "minimize": name} | (
            prices if name == "price" else {}
        )
        scap_cli.plan(**files, **options, holdout=0.3, out=name, no_plot=True)
    names = ["distance", "origin-requests", "origin-bytes", "price"]
    found = scap_cli.replay(names, holdout=0.3, cost_per="request").table.set_index("design")
    found["price"] = found.distance + 0.2e-6 * found.storage
    for name in names:
        cost = found[name.replace("-", "_")]
        assert cost[name] <= 1.01 * cost.min(), found  # a percent allows for noise
        assert cost[name] < cost.max()


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"minimize": "price"}, "there are no prices"),
        ({"minimize": "distance", "traffic_price": 1}, "prices find the cheapest plan"),
        ({"minimize": "origin-requests", "cost_per": "byte"}, "needs 'cost_per: request'"),
        ({"minimize": "offload"}, "--minimize"),
    ],
)
def test_an_objective_that_conflicts_is_refused(options, said):
    with pytest.raises(scap_cli.InputError, match=said):
        planned(budget="1%", **options)


def test_the_plans_own_sizes_as_todays_storage_get_its_figures():
    options = {"budget": "10%", "max_sites": 2, "policy": "lru", "minimize": "origin-requests"}
    first = planned(**options)
    again = planned(**options, nodes=sizes(first).rename("capacity").reset_index())
    assert outlook().expected_offload["current"] == own(first).expected_offload
    assert re.search(r"origin: (\S+) with the plan \([^)]*\), \1 with today's", again.summary)


@pytest.mark.parametrize("mode", ["fixed", "cache"])
def test_sites_that_were_busiest_by_chance_are_not_expected_to_stay_so(mode):
    """Any 20 of 200 like sites see a tenth of the requests."""
    rng, graph = np.random.default_rng(0), nx.star_graph(200)
    log = pd.DataFrame({"node": rng.integers(1, 201, 3000), "object": rng.integers(3, size=3000)})
    options = {"budget": 60, "max_sites": 20, "mode": mode, "set": "close_gap=false"}
    row = own(scap_cli.plan(topology=graph, origin=0, demand=log, **options))
    assert row.expected_offload_low < 0.1 < row.expected_offload_high
    assert row.expected_offload < 0.12


def test_the_row_of_a_plan_without_caches_has_its_own_hit_ratio():
    row = own(planned(budget="10%", mode="auto", policy="lru", holdout=0.3))
    assert (row["mode"], row.hit_ratio) == ("refill", row.holdout_offload)


def test_todays_storage_has_one_price_and_it_is_that_of_its_own_size():
    plan = planned(
        **PRICES, disk="700MB", nodes=EXAMPLES / "nodes.csv", mode="fixed", no_plot=False
    )
    today, sent = outlook().loc["current"], scap_cli.instance("out/plan-config.yaml").demand.total
    by_hand = 4 * 0.05 + 2 * 0.2 + today.expected_distance * sent * 0.001e-9
    assert today.expected_price == pytest.approx(by_hand, rel=1e-9)
    for text in (plan.summary, report()):
        assert f"{by_hand:.4g} with today's storage" in text
    in_hindsight = plan.table.set_index("algorithm").cost["given"]
    assert f"{in_hindsight:.4g}" not in report()


@pytest.mark.parametrize("mode", ["cache", "fixed"])
def test_the_same_sites_and_sizes_have_the_same_figures_at_every_limit(mode):
    counts = planned(budget="10%", max_sites=2, mode=mode, disk="1GB").site_counts
    by_count = counts.groupby("max_sites").apply(lambda rows: (*rows.node, *rows.storage))
    figures = counts.groupby("max_sites").first().filter(like="expected_")
    assert by_count.nunique() < len(by_count)
    assert (figures.groupby(by_count).nunique() == 1).all(axis=None)
    assert figures.expected_distance.is_monotonic_decreasing


def test_todays_storage_says_how_it_is_run_and_is_also_given_as_plain_caches():
    as_caches = {
        "budget": "10%",
        "nodes": EXAMPLES / "nodes.csv",
        "policy": "lru",
        "copy": "everywhere",
    }
    planned(**as_caches)
    plain = outlook().loc["current"]
    plan = planned(budget="10%", nodes=EXAMPLES / "nodes.csv", mode="fixed")
    assert outlook()["mode"]["current"] == "fixed"
    assert list(outlook().loc["current-lru"]) == list(plain)
    assert "are run as the plan is: fixed contents. As plain LRU caches, today's" in plan.summary
    assert f"{plain.expected_offload:.1%} of the requests" in plan.summary


@pytest.mark.parametrize(
    "command",
    [
        ["plan", *FLAGS, "--print-config", "--budget", "1%", "--origin", "Frankfurt"],
        [
            "plan",
            *FLAGS,
            "--print-config",
            "--budget=1%",
            "--nodes",
            "gone",
            "--nodes",
            EXAMPLES / "nodes.csv",
        ],
        ["inspect", EXAMPLES / "access.log", "--key", "url", "--key", "path"],
        ["sweep", "--dry-run", "--skew", "0.6", "--skew", "0.7"],
    ],
)
def test_a_repeated_option_warns_and_the_last_holds(command):
    assert f"{command[-2]}: this is given 2 times" in scap(*command).stderr


def test_options_that_may_be_repeated_do_not_warn():
    assert (
        "given"
        not in scap(
            "sweep", "--dry-run", "--dry-run", "--set", "seed=1", "--set", "repeats=2"
        ).stderr
    )


@pytest.mark.parametrize("mode", ["cache", "hindsight"])
@pytest.mark.parametrize("rules", [{"route": "hash"}, {"ttl": "1s"}], ids=str)
@pytest.mark.parametrize("holdout", [None, 0.3])
def test_storage_that_gains_nothing_is_not_bought(rules, mode, holdout):
    plan = planned(budget="10%", policy="lru", mode=mode, holdout=holdout, no_plot=False, **rules)
    later = scap_cli.replay(["out", write("none.yaml", "storage:")], holdout=0.3).table
    if "ttl" in rules or not len(sizes(plan)):
        assert plan.summary.startswith("Add no storage.")
        assert "would not lower the distance" in plan.summary
        assert list(later.storage) == [0, 0]
    else:
        assert later.distance[0] < later.distance[1]


def test_a_log_in_which_nothing_repeats_gets_no_storage():
    log = pd.DataFrame({"time": np.arange(2000) * 600, "object": range(2000), "size": 1000})
    plan = scap_cli.plan(topology=nx.path_graph(["o", "A"]), origin="o", demand=log, budget="10%")
    assert plan.summary.startswith("Add no storage.")
    assert (own(plan).used, own(plan).expected_offload) == (0, 0)


def test_refills_that_add_to_the_origins_load_get_a_warning():
    done = scap("plan", *FLAGS, "--budget", "10%", "--period", "1h", "--no-plot")
    raised = -pd.read_csv("results/plan/results.csv").expected_byte_offload.iloc[-1]
    assert raised > 0.2
    assert (
        f"Against no storage at all, the plan raises the bytes from the origin by {raised:.0%}"
        in done.stderr
    )


def test_no_forecast_is_better_than_what_first_requests_allow():
    """Every client of the example is at least 5 from the origin, and 20 on average."""
    with pytest.raises(scap_cli.InputError, match=r"can give is a distance of [12]\.\d"):
        planned(target_distance=0.5)
    free = own(planned(traffic_price=1, storage_price=0))
    assert free.expected_distance > 15 * (1 - free.expected_offload) > 1
    assert free.expected_price > 0


@pytest.mark.parametrize(("budget", "flattens"), [("1%", False), ("600%", True)])
def test_a_curve_flattens_only_near_what_any_storage_could_give(budget, flattens):
    plan = planned(budget=budget, policy="lru", no_plot=False, minimize="origin-requests")
    assert ("Less would do" in plan.summary) == flattens
    assert ("The curve flattens" in report()) == flattens


@pytest.mark.parametrize("year", [1970, 2099])
def test_a_line_with_a_stray_date_gets_a_warning_and_changes_nothing(year):
    lines = (EXAMPLES / "access.log").read_text().splitlines(keepends=True)
    at = 0 if year == 1970 else -1
    lines[at] = lines[at].replace("/2026:", f"/{year}:")
    clean = planned(budget="10%")
    with pytest.warns(scap_cli.InputWarning, match=rf"dated long \w+ all others \(1, as {year}"):
        stray = planned(budget="10%", demand=write("stray.log", "".join(lines)))
    assert stray.summary.splitlines()[0] == clean.summary.splitlines()[0]
    assert "next 4.7 days" in stray.summary
    assert own(stray).expected_offload == pytest.approx(own(clean).expected_offload, abs=0.005)
