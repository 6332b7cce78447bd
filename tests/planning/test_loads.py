"""Capacities, failures and origins in plans and replays, on a network that is worked out by hand.

origin --10 kbit/s-- hub --- a        Each link is 1 long, but for the one from b to the
   |                  |               origin, which is 5 long and has 4 kbit/s.
   b -----------------+
"""

from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import scap_cli
from testbed.capacities import with_capacities, with_ring
from testbed.common import write
from testbed.habits import write_cdn
from tests.support import rows, said
from tests.support import scap_in_process as scap

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")

NETWORK = """\
source,target,distance,capacity
origin,hub,1,10kbps
hub,a,1,
hub,b,1,1 Mbit/s
origin,b,5,4000
"""
# In its second slot of ten seconds, a asks for 10,000 bytes and b for 5,000. That is 12 kbit/s.
LOG = [(3, "a", "x", 2000), *[(12, "a", "x", 2000)] * 5, (13, "b", "y", 5000), (35, "b", "z", 500)]
INPUTS = "--topology", "net.csv", "--origin", "origin", "--demand", "log.csv", "--slot", "10s"
HINDSIGHT = "plan", *INPUTS, "--mode", "hindsight", "--format", "table"


@pytest.fixture(autouse=True)
def _files():
    write("net.csv", NETWORK)
    write("log.csv", [("time", "node", "object", "size"), *LOG])
    write("none.csv", "node,capacity\na,0\n")


def table(name, folder="replay", **where):
    found = rows(Path("results", folder, f"{name}.csv"))
    return [row for row in found if where.items() <= row.items()]


def test_a_replay_gives_the_rates_and_warns_of_a_full_link():
    done = scap("replay", "none.csv", *INPUTS)
    (link,) = table("links", source="origin", target="hub")
    names = "peak_bps", "p95_bps", "capacity_bps", "utilization", "peak_time"
    assert [link[name] for name in names] == ["12000", "12000", "10000", "1.2", "10"]
    assert table("links", target="a")[0]["utilization"] == ""
    assert (
        rows(done.stdout)[0].items()
        >= {"origin_peak_bps": "12000", "max_utilization": "1.2"}.items()
    )
    assert "the link origin - hub is above 100%: it peaks at 120% of its 10 kbit/s" in done.stderr
    assert "links without a capacity (1 of 4) count as unlimited: 'a - hub'" in done.stderr


def test_failures_are_ranked_and_name_who_is_cut_off():
    write("cache.csv", "node,capacity,throughput\na,2kB,8kbps\n")
    shown = scap("replay", "cache.csv", *INPUTS, "--fail", "all", "--format", "table").stdout
    found = {row["failure"]: row for row in table("failures")}
    assert [row["max_utilization"] for row in found.values()] == ["1.2", "1", "1", "1", "0.4"]
    assert (found["cache a"]["max_utilization"], found["cache a"]["worst_link"]) == (
        "1.2",
        "origin - hub",
    )
    assert float(found["link origin - hub"]["distance"]) == (7 + 5 + 5) / 8
    cut = found["link hub - a"]
    assert (cut["unserved"], cut["cut_off"], cut["hit_ratio"]) == ("6", "a", "0")
    assert table("links", source="origin", target="hub")[0]["worst_failure"] == "cache a"
    assert table("throughput", node="a")[0]["utilization"] == "1"
    assert "a (6 requests)" in shown


def test_the_rows_of_one_failure_fail_together():
    write("failures.csv", "Failure;Node;Other\nstorm;origin;hub\nSTORM;B;origin\ndisk;a;\n")
    scap("replay", "none.csv", *INPUTS, "--fail", "failures.csv")
    assert {row["failure"]: row["unserved"] for row in table("failures")} == {
        "storm": "8",
        "disk": "0",
    }


@pytest.mark.parametrize(
    ("options", "storage"),
    [
        (["--max-utilization", "100%"], {"2000"}),
        (["--max-utilization", "30%"], {"7000"}),
        (["--max-utilization", "100%", "--fail", "caches", "--survive"], {"4000"}),
        (["--max-utilization", "100%", "--disk", "3kB"], {"3000"}),
        (["--max-utilization", "100%", "--target-offload", "85%"], {"2500"}),
    ],
)
def test_the_limit_alone_finds_the_least_storage(options, storage):
    shown = scap(*HINDSIGHT, *options, "--no-plot").stdout
    held = [float(row["storage"]) for row in table("allocation", "plan", algorithm="optimal")]
    assert {f"{sum(held):g}"} == storage
    assert "while no link or node exceeds" in shown
    assert table("results", "plan", algorithm="optimal")[0]["status"] == "optimal"


def test_a_load_that_no_cache_can_remove_is_named():
    write("rules.csv", "pattern,ttl\n*x,pass\n")
    said = scap(*HINDSIGHT, "--max-utilization", "50%", "--rules", "rules.csv", code=2).stderr
    assert "infeasible" in said
    assert "the link origin - hub carries 8 kbit/s in the slot at 10 s, which is 80.0%" in said


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (
            ["--max-utilization", "30%", "--budget", "6kB"],
            "it is proved that no placement keeps it",
        ),
        (["--budget", "1kB", "--survive"], "this needs a limit"),
        (["--max-utilization", "1", "--survive"], "this needs failures"),
        (["--max-utilization", "80"], "Write 0.3 or 30%"),
        (["--max-utilization", "0"], "--max-utilization"),
        (["--budget", "1kB", "--fail", "wrong.csv"], "no link joins 'a' and 'b'"),
        (["--budget", "1kB", "--fail", "link"], "link"),
        (["--max-utilization", "1", "--topology", "plain.csv"], "no link has a capacity"),
        (["--max-utilization", "1", "--topology", "bytes.csv"], "is not a rate in bits"),
        (["--budget", "1kB", "--origin", "cdn.example=a"], "no object's name has a host"),
    ],
)
def test_a_question_without_an_answer_is_refused(options, message):
    write("wrong.csv", "failure,node,other\nf,a,b\n")
    write("plain.csv", "source,target\norigin,a\norigin,b\n")
    write("bytes.csv", NETWORK.replace("10kbps", "10MB/s"))
    assert message in scap(*HINDSIGHT, *options, code=2).stderr


def test_a_table_of_rates_is_one_slot():
    rates = pd.DataFrame({"node": ["a", "b"], "object": ["x", "y"], "rate": [1, 0.1]})
    sizes = pd.DataFrame({"object": ["x", "y"], "size": [1000, 5000]})
    graph = scap_cli.read_topology("net.csv")
    assert graph.edges["hub", "b"]["capacity"] == 1e6
    plan = scap_cli.plan(
        topology=graph, origin="origin", demand=rates, objects=sizes, max_utilization=1
    )
    assert list(plan.table.max_utilization) == [1.2, 0.4]
    assert list(plan.placement.object) == ["x"]


@pytest.mark.parametrize("routing", ["tree", "nearest"])
@pytest.mark.parametrize("mode", ["hindsight", "fixed", "refill", "cache"])
def test_each_host_has_its_own_origin(mode, routing):
    log = pd.read_csv(write_cdn(".", 1, 4000, 6) / "log.csv")
    is_video = log.object.str[-1].isin(list("123"))
    log["host"] = is_video.map({True: "video.example", False: "www.example"})
    graph = nx.from_pandas_edgelist(with_ring(pd.read_csv("network.csv")), edge_attr=True)
    origins = ["origin", "video.example=site1"]
    inputs = {"topology": graph, "origin": origins, "demand": log, "holdout": 0.25}
    plan = scap_cli.plan(**inputs, budget="10%", mode=mode, routing=routing, out="plan")
    far = dict(nx.all_pairs_dijkstra_path_length(graph, weight="distance"))
    lengths = [
        far[v]["site1" if video else "origin"] for v, video in zip(log.node, is_video, strict=True)
    ]
    own = plan.table.set_index("algorithm")
    assert own.cost["origin-only"] == pytest.approx(pd.Series(lengths[:3000]).mean())
    replayed = scap_cli.replay("plan", holdout=0.25).table.distance[0]
    assert replayed == pytest.approx(own.holdout_distance[plan.algorithm])
    assert replayed < 0.9 * pd.Series(lengths[3000:]).mean()
    assert "The squares are the origins" in Path("plan/report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["auto", "refill", "cache"])
def test_a_forecast_keeps_its_limit_under_each_failure_and_replays_alike(mode):
    folder = write_cdn("cdn", 2, 40_000, 12, days=14, crowds=0, tail=4)
    network = with_ring(pd.read_csv(folder / "network.csv"))
    network.to_csv("net.csv", index=False)
    inputs = {"topology": "net.csv", "origin": "origin", "demand": folder / "log.csv", "slot": "1h"}
    bare = scap_cli.replay(
        write("none.csv", "node,capacity\nsite0,0"), fail="links", **inputs
    ).links
    capacity = 0.8 * bare.worst_peak_bps * (bare.source == "origin")
    with_capacities(network, bare, capacity).to_csv("net.csv", index=False)
    question = {"max_utilization": 1, "fail": "links", "holdout": 0.3}
    plan, warned = said(scap_cli.plan, **inputs, **question, survive=True, mode=mode, out="plan")
    assert "above the limit" not in warned
    own = plan.failures.query("design == 'plan'").drop(columns="algorithm")
    assert 0.5 < own.max_utilization.max() <= 1
    assert own.unserved.max() > 0
    replayed = scap_cli.replay("plan", fail="links", holdout=0.3).failures
    pd.testing.assert_frame_equal(own.reset_index(drop=True), replayed)
    assert ("fill_window" in plan.design) == ("mode: refill" in plan.design)
    assert "<h2>Failures</h2>" in Path("plan/report.html").read_text()
