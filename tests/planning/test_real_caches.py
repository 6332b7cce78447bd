"""Plans, replays and curves for logs with passes, lifetimes, ranges and a cache status."""

import itertools
import math
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import scap_cli
from testbed.common import write
from tests.simulation.naive import Item, Request, Tree
from tests.support import rows, said
from tests.support import scap_in_process as scap

PARENT = {"hub": "origin", "a": "hub", "b": "hub"}
NETWORK = {"topology": "net.csv", "origin": "origin"}
INPUTS = "--topology", "net.csv", "--origin", "origin", "--demand", "log.csv"
pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")


@pytest.fixture(autouse=True)
def _network(_in_an_empty_folder):
    write("net.csv", "source,target,distance\norigin,hub,5\nhub,a,1\nhub,b,2\n")


def traffic(count=6000, seed=0):
    """A fifth of the requests is for /session, and a tenth for /news. One comes each minute."""
    rng = np.random.default_rng(seed)
    folder = rng.choice(["img", "session", "news"], count, p=[0.7, 0.2, 0.1])
    number = (np.where(folder == "img", 400, 4) ** rng.random(count)).astype(int)
    urls = [f"/{name}/{n}" for name, n in zip(folder, number, strict=True)]
    nodes, time = rng.choice(["a", "b"], count), 1.8e9 + 60 * np.arange(count)
    return pd.DataFrame({"time": time, "node": nodes, "object": urls, "size": 1000})


def with_statuses(log, capacity, lifetimes, software=None, revalidates=False):
    """As edge caches write them that know no word for an answer which cannot be stored."""
    items = {
        url: Item(1000, lifetimes.get(url.split("/")[1], math.inf), revalidates)
        for url in set(log["object"])
    }
    peer, statuses = Tree(PARENT, capacity, items, {"software": software}), []
    for time, node, url, _ in log.itertuples(index=False):
        was_held, hits = (url, 0) in peer.held[node], peer.hits
        peer.serve(Request(time, node, url))
        stale = "REVALIDATED" if revalidates else "EXPIRED"
        statuses.append("HIT" if peer.hits > hits else stale if was_held else "MISS")
    return log.assign(cache_status=statuses)


@pytest.mark.parametrize("mode", ["fixed", "refill", "cache", "hindsight"])
@pytest.mark.parametrize("source", ["rule", "status", "header"])
def test_what_passes_is_never_placed_and_always_reaches_the_origin(mode, source):
    log, options = traffic(), {}
    passes = log["object"].str.startswith("/session")
    if source == "rule":
        options["rules"] = pd.DataFrame({"pattern": ["/session/*"], "ttl": ["pass"]})
    elif source == "status":
        log["cache_status"] = np.where(passes, "BYPASS", "MISS")
    else:
        log["cache_control"] = np.where(passes, "private", "")
    plan = scap_cli.plan(
        **NETWORK,
        demand=log,
        budget="300%",
        mode=mode,
        holdout=0.3,
        out="plan",
        no_plot=True,
        **options,
    )
    assert not plan.placement["object"].str.startswith("/session").any()
    table, later = plan.table.set_index("algorithm"), passes[4200:].mean()
    assert table.loc["optimal", "offload"] == pytest.approx(1 - passes[:4200].mean())
    delivered = table.loc[plan.algorithm, "holdout_offload"]
    assert 1 - later - 0.1 < delivered <= 1 - later
    assert scap_cli.replay("plan", holdout=0.3).table["hit_ratio"][0] == delivered


@pytest.mark.parametrize("routing", ["tree", "nearest"])
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"minimize": "origin-requests"},
        {"cost_per": "byte"},
        {"traffic_price": 1, "storage_price": "9/kB"},
    ],
    ids=str,
)
def test_hindsight_with_some_passing_requests_equals_brute_force(routing, options):
    rng = np.random.default_rng(1)
    log = pd.DataFrame({"node": rng.choice(["a", "b"], 60), "object": rng.choice([*"wxyz"], 60)})
    log["size"] = log["object"].map({"w": 1000, "x": 1000, "y": 2000, "z": 1000})
    log["cache_status"] = np.where(
        rng.random(60) < 0.2 + (log["object"] == "w") * 0.7, "PASS", "HIT"
    )
    far = {"a": {"a": 0, "hub": 1, "origin": 6}, "b": {"b": 0, "hub": 2, "origin": 7}}
    if routing == "nearest":
        far["a"]["b"] = far["b"]["a"] = 3

    def cost(copies):
        total = 0
        for node, item, size, status in log.itertuples(index=False):
            holders = [
                v for v, held in copies if held == item and v in far[node] and status != "PASS"
            ]
            distance = min(far[node][v] for v in ["origin", *holders])
            total += (
                (not holders)
                if "minimize" in options
                else distance * size ** ("cost_per" in options)
            )
        if "traffic_price" in options:
            return total + 9 * used(copies) / 1000
        return total / (log["size"].sum() if "cost_per" in options else len(log))

    def used(copies):
        return sum(1000 * (1 + (item == "y")) for _, item in copies)

    every = list(itertools.product(PARENT, "wxyz"))
    choices = (c for n in range(4) for c in itertools.combinations(every, n) if used(c) <= 3000)
    plan = scap_cli.plan(
        **NETWORK, demand=log, budget="3kB", mode="hindsight", routing=routing, **options
    )
    best = plan.table.set_index("algorithm").loc["optimal"]
    assert (best["cost"], best["status"]) == (pytest.approx(min(map(cost, choices))), "optimal")


@pytest.mark.parametrize("mode", ["auto", "hindsight"])
def test_a_log_in_which_everything_passes_gets_no_storage(mode):
    rules = write("rules.csv", "pattern,ttl\n*,pass\n")
    plan = scap_cli.plan(**NETWORK, demand=traffic(), budget="10%", rules=rules, mode=mode)
    assert plan.summary.startswith("Add no storage")
    assert set(plan.table["offload"]) == {0}


def test_rules_apply_to_a_table_of_rates():
    rates = write("rates.csv", "node,object,rate\na,/p,3\na,/s,1\n")
    rules = write("rules.csv", "pattern,ttl\n/p,pass\n/s,1m\n")
    plan, warned = said(scap_cli.plan, **NETWORK, demand=rates, budget=2, rules=rules, out="plan")
    assert "no copy expires" in warned
    assert plan.table.set_index("algorithm").loc["optimal", "offload"] == 0.25
    caches = write("today.csv", "node,capacity\na,2\n")
    assert scap_cli.replay(["plan", caches]).table["hit_ratio"].tolist() == pytest.approx(
        [0.25] * 2, abs=0.002
    )


def test_fixed_contents_expire_and_hindsight_says_that_it_leaves_that_out():
    inputs = NETWORK | {"demand": traffic(), "budget": "300%", "holdout": 0.3}
    plan = scap_cli.plan(**inputs, mode="fixed", ttl="1s")
    assert plan.table.set_index("algorithm").loc["recommended", "holdout_offload"] < 0.001
    rules = write("rules.csv", "pattern,ttl\n*,1s\n")
    _, warned = said(scap_cli.plan, **inputs, mode="hindsight", rules=rules)
    assert "take no copy to expire" in warned
    assert "0.1% of the requests" in warned


def films(with_status=True):
    """Ten different ranges of 1 MB from each of 200 films of 1 GB."""
    lines = [
        [n, "a", f"/film{n // 10}", 206, 10**6, f"bytes {first}-{first + 999_999}/{10**9}"]
        for n in range(2000)
        for first in [n % 10 * 10**8]
    ]
    log = pd.DataFrame(lines, columns=["time", "node", "url", "status", "bytes", "content_range"])
    return log if with_status else log.drop(columns="status")


@pytest.mark.parametrize("with_status", [True, False])
def test_films_of_which_no_byte_is_requested_twice_give_no_byte_offload(with_status):
    inputs, today = (
        NETWORK | {"demand": films(with_status)},
        write("t.csv", "node,capacity\na,9GB\n"),
    )
    whole, warned = said(scap_cli.replay, today, **inputs)
    assert whole.table.loc[0, ["hit_ratio", "origin_bytes"]].tolist() == [0.9, 200e9]
    assert whole.table["byte_hit_ratio"][0] == whole.caches["byte_hit_ratio"][0] == -99
    assert "With --slice 1MB it would send 100%" in warned
    sliced = scap_cli.replay(today, **inputs, slice="1MB").table
    assert sliced.loc[0, ["hit_ratio", "byte_hit_ratio", "origin_bytes"]].tolist() == [0, 0, 2e9]
    plan, warned = said(scap_cli.plan, **inputs, budget="20GB")
    assert plan.modes["expected_byte_offload"].max() <= 0.01
    assert "--slice 1MB" in warned
    assert (
        not scap_cli.plan(**inputs, budget="20GB", minimize="origin-bytes")
        .allocation.query("algorithm == 'recommended'")["storage"]
        .any()
    )
    curves = [scap_cli.mrc(inputs["demand"], size="9GB", slice=each) for each in (None, "1MB")]
    assert [each["byte_miss_ratio"][0] for each in curves] == [100, 1]


def test_a_304_that_misses_fetches_the_object():
    lines = "0,a,/x,304,0\n1,a,/x,200,500\n2,a,/x,304,0\n"
    write("log.csv", f"time,node,url,status,bytes\n{lines}")
    (row,) = rows(scap("replay", write("t.csv", "node,capacity\na,1kB\n"), *INPUTS).stdout)
    assert (row["origin_requests"], row["origin_bytes"]) == ("1", "500")


def test_ranges_whose_place_is_not_logged_are_warned_of_and_spread():
    log = films().assign(object_size=10**9).drop(columns="content_range")
    today = write("t.csv", "node,capacity\na,9GB\n")
    found, warned = said(scap_cli.replay, today, **NETWORK, demand=log, slice="1MB")
    assert "do not show their range (2,000)" in warned
    assert found.table["hit_ratio"][0] < 0.02


@pytest.mark.parametrize(("software", "lifetime"), [(None, 3600), ("nginx", 3600), (None, 5400)])
@pytest.mark.parametrize("revalidates", [False, True])
def test_lifetimes_are_estimated_from_statuses_and_can_be_given_back(
    software, lifetime, revalidates
):
    capacity = dict.fromkeys("ab", 600_000 if software else 150_000)
    lifetimes = {"news": lifetime, "session": None}
    with_statuses(traffic(), capacity, lifetimes, software, revalidates).to_csv(
        "log.csv", index=False
    )
    write("today.csv", [["node", "capacity"], *([v, f"{size}B"] for v, size in capacity.items())])
    line = "replay", "today.csv", *INPUTS, *["--software", software] * bool(software)
    done = scap(*line)
    estimated = {
        row.pop("pattern"): row for row in rows(Path("results/replay/estimated-rules.csv"))
    }
    assert {pattern: row["ttl"] for pattern, row in estimated.items()} == {
        "/news/*": {3600: "1h", 5400: "90m"}[lifetime],
        "/session/*": "pass",
    }
    (row,) = rows(done.stdout)
    assert row["hit_ratio"] == row["logged_hit_ratio"]
    assert "warning" not in done.stderr
    stale = (pd.read_csv("log.csv")["cache_status"] == "REVALIDATED").sum()
    assert int(row["origin_bytes"]) == 1000 * (int(row["origin_requests"]) - stale)
    assert (
        scap(*line, "--rules", "results/replay/estimated-rules.csv", "--out", "o").stdout
        == done.stdout
    )


def test_objects_of_one_folder_can_each_have_their_own_lifetime():
    log = traffic(12_000)
    log["object"] = "/" + log["object"].str.split("/").str[2].astype(int).mod(60).astype(str) + "/x"
    lifetimes = {str(n): [600, 7200, math.inf][n % 3] for n in range(60)}
    log = with_statuses(log, dict.fromkeys("ab", 50_000), lifetimes)
    log["object"] = log["object"].str.replace("/x", ".bin")
    today = write("today.csv", "node,capacity\na,50kB\nb,50kB\n")
    caches = scap_cli.replay(today, **NETWORK, demand=log).caches
    assert caches["hit_ratio"].tolist() == pytest.approx(
        caches["logged_hit_ratio"].tolist(), abs=0.005
    )


def test_an_estimate_never_sees_the_holdout_and_passes_no_object_with_a_stated_lifetime():
    early = traffic(4200).assign(cache_status="MISS")
    late = with_statuses(traffic()[4200:], dict.fromkeys("ab", 10**6), {"news": 600})
    today, log = write("today.csv", "node,capacity\na,1MB\n"), pd.concat([early, late])
    scap_cli.replay(today, **NETWORK, demand=log, holdout=0.3, out="held")
    assert not Path("held/estimated-rules.csv").exists()
    log = traffic()
    passes = log["object"].str.startswith("/session")
    log = log.assign(
        cache_status=np.where(passes, "BYPASS", "MISS"), ttl=np.where(passes, "", "1d")
    )
    scap_cli.replay(today, **NETWORK, demand=log, out="all")
    assert Path("all/estimated-rules.csv").read_text() == "pattern,ttl\n/session/*,pass\n"


def test_storage_that_does_not_explain_the_logged_hits_is_warned_of():
    log = with_statuses(traffic(), {"a": 40_000, "b": 100_000}, {})
    right = write("right.csv", "node,capacity\na,40kB\nb,100kB\n")
    wrong = write("wrong.csv", "node,capacity\na,200kB\nb,100kB\nhub,1MB\n")
    found, warned = said(scap_cli.replay, wrong, **NETWORK, demand=log)
    assert "more than 3 points after the warm-up, at a (" in warned
    assert "Likely causes of fewer real hits" in warned
    assert "Caches of 40" in warned
    logged = found.caches.set_index("node")["logged_hit_ratio"]
    assert logged["a"] == pytest.approx((log.query("node == 'a'")["cache_status"] == "HIT").mean())
    assert math.isnan(logged["hub"])
    assert not said(scap_cli.replay, [wrong, right], **NETWORK, demand=log)[1]

    inputs = NETWORK | {"demand": log, "budget": "10%", "mode": "fixed"}
    assert "with today's storage, the simulated" in said(scap_cli.plan, **inputs, nodes=wrong)[1]
    plan = scap_cli.plan(**inputs, nodes=right)
    assert "to within 0.0 points" in plan.summary
    sizes = scap_cli.plan(**inputs).log_check.set_index("node")["explaining_storage"]
    assert sizes.to_dict() == pytest.approx({"a": 40_000, "b": 100_000}, rel=0.02)
    assert (
        "No size explains"
        in scap_cli.plan(
            **inputs | {"demand": log.assign(cache_status="HIT", object=range(6000))}
        ).summary
    )


def test_a_log_without_a_status_has_no_logged_column():
    found = scap_cli.replay(write("t.csv", "node,capacity\na,9kB\n"), **NETWORK, demand=traffic())
    assert "logged_hit_ratio" not in [*found.table, *found.caches]


@pytest.mark.parametrize("software", ["nginx", "varnish"])
def test_a_plan_for_a_server_searches_its_settings_and_its_design_repeats_it(software):
    """Each other request is for a large object that is never asked for again."""
    log = traffic(8000)
    log.loc[::12, "object"], log.loc[::12, "size"] = [f"/once/{n}" for n in range(667)], 400_000
    options = {"demand": log, "holdout": 0.3, "budget": "1.5MB", "software": software}
    plan = scap_cli.plan(**NETWORK, **options, out="plan", no_plot=True)
    design, row = yaml.safe_load(plan.design), plan.table.set_index("algorithm").loc["recommended"]
    assert (design["software"], design["mode"], design["policy"]) == (software, "cache", "lru")
    assert design["min_uses"] > 1 or "max_size" in design or design["copy"] == "down"
    assert set(plan.modes["min_uses"]) == ({1, 2, 3} if software == "nginx" else {1})
    assert software == "nginx" or min(float(v[:-2]) for v in design["storage"].values()) >= 2**20
    assert scap_cli.replay("plan", holdout=0.3).table["hit_ratio"][0] == row["holdout_offload"]
    plain = scap_cli.plan(**NETWORK, **options, min_uses=1, copy="everywhere", max_size="1GB")
    assert len(plain.modes) == 1
    assert plain.modes["holdout_offload"][0] < row["holdout_offload"] - 0.1


@pytest.mark.parametrize(
    "options",
    [{"policy": "s3fifo"}, {"mode": "refill"}, {"mode": "hindsight", "policy": "arc"}],
    ids=str,
)
def test_a_plan_that_no_stock_server_runs_says_what_one_would_give(options):
    inputs = NETWORK | {"demand": traffic(), "budget": "10%"}
    assert "Stock LRU caches with as much storage" in scap_cli.plan(**inputs, **options).summary
    assert "Stock LRU" not in scap_cli.plan(**inputs, policy="lru").summary


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--software nginx --policy arc", "--policy: simulate.policy: nginx has no policy 'arc'"),
        ("--software nginx --policy lru,arc", "nginx has no policy 'arc'"),
        ("--software nginx --mode refill", "--software: the mode refill has no caches"),
        ("--software nginx --routing nearest", "no route 'nearest'"),
        ("--software varnish --slice 1MB", "--slice: simulate.slice: Varnish stores whole"),
        ("--software squid", "--software"),
        ("--overhead 1kB", "Name it with --software"),
        ("--slice 0", "holds nothing"),
        ("--slice 10%", "is a share"),
        ("--software nginx --set demand.sizes=false", "the objects have no sizes"),
    ],
)
def test_options_that_cannot_go_together_are_refused(options, message):
    traffic(50).to_csv("log.csv", index=False)
    assert message in scap("plan", *INPUTS, "--budget", "10%", *options.split(), code=2).stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("/a,soon,", "ttl 'soon' is not a lifetime"),
        ("/a,,", "ttl is empty"),
        ("/a,-5,", "not a lifetime"),
        (",1h,", "pattern is empty"),
        ("/a,1h,keep", "on_expiry is 'keep'"),
        ("https://a.test/*,1h,", "has a scheme"),
        ("/[z-a],1h,", "runs backwards"),
        (f"/{'é' * 300},1h,", "too long"),
    ],
)
def test_a_bad_rule_is_refused_with_its_line(line, message):
    traffic(50).to_csv("log.csv", index=False)
    write("rules.csv", f"pattern,ttl,on_expiry\n/img/*,1h,\n{line}\n")
    error = scap("mrc", "log.csv", "--rules", "rules.csv", "--no-plot", code=2).stderr
    assert "rules.csv, line 3" in error
    assert message in error


@pytest.mark.parametrize("url", ["/p/a?b.css", "p/a", "https://x.test/p/a", "x.test/p/a"])
def test_a_rule_is_for_the_path_and_the_first_that_fits_holds(url):
    log = pd.DataFrame({"time": range(4), "object": [url] * 4})
    rules = write("rules.csv", "pattern,ttl\n*.css,forever\n/p/*,PASS\n/p/a,1d\n")
    found, warned = said(scap_cli.mrc, log, size=1, rules=rules, policy="lru,offline")
    assert found["miss_ratio"].tolist() == [1, 1]
    assert "rules.csv, line 2: '*.css' holds for no object" in warned


def test_a_curve_with_every_feature_equals_the_replay_of_that_size():
    log = traffic().assign(node="a", size=lambda own: 300 * own["object"].str.len())
    options = {"rules": write("rules.csv", "pattern,ttl\n/session/*,pass\n/news/*,10m\n")}
    options |= {"software": "nginx", "slice": "2kB", "ttl": "1d"}
    curve = scap_cli.mrc(log, size="100kB,500kB,2MB", **options)
    today = write("t.csv", "node,capacity\na,500kB\n")
    replayed = scap_cli.replay(today, **NETWORK, demand=log, **options).table
    assert 1 - curve.iloc[1, 3:].to_numpy() == pytest.approx(replayed.iloc[0, 5:7].to_numpy())


def test_a_config_takes_the_rules_under_simulate():
    traffic().to_csv("log.csv", index=False)
    write("rules.csv", "pattern,ttl\n/img/*,pass\n")
    write(
        "config.yaml",
        "problem: tree\ntopology: {kind: file, path: net.csv, origin: origin}\nbudget: 1MB\n"
        "demand: {kind: log, path: log.csv}\nalgorithms: [uniform, cache-aware]\n"
        "simulate: {rules: rules.csv, software: nginx, slice: 1MB}\n",
    )
    for row in rows(scap("run", "config.yaml").stdout):
        assert 0.28 < float(row["hit_ratio"]) <= float(row["offload"]) < 0.32


def test_details_that_only_a_later_file_has_are_kept():
    traffic()[:3000].to_csv("1.csv", index=False)
    later = traffic()[3000:].assign(cache_status="PASS", object=lambda own: "/v2" + own["object"])
    later.to_csv("2.csv", index=False)
    today, inputs = (
        write("t.csv", "node,capacity\nhub,1MB\n"),
        NETWORK | {"demand": ["1.csv", "2.csv"]},
    )
    assert scap_cli.replay(today, **inputs, holdout=0.5).table["hit_ratio"][0] == 0
    first = scap_cli.replay(today, **NETWORK, demand="1.csv").table["hit_ratio"][0]
    assert scap_cli.replay(today, **inputs).table["hit_ratio"][0] == pytest.approx(first / 2)
