"""``scap replay``: designs in each form, its tables, its advice, and what it refuses."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

import scap_cli
from testbed.common import write
from testbed.habits import write_cdn
from tests.support import outputs, rows
from tests.support import scap_in_process as scap

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")
FILES = ["--topology", "links.csv", "--origin", "o", "--demand", "log.csv"]
CDN = {"topology": "cdn/network.csv", "origin": "origin", "demand": "cdn/log.csv"}
# With 100 bytes at A and 300 at the hub: a miss, a hit at A, a hit at the hub, a miss, a hit at A.
LOG = [
    (0, "A", "x", 100),
    (1, "A", "x", 100),
    (2, "B", "x", 100),
    (3, "A", "y", 200),
    (4, "A", "x", 100),
]


@pytest.fixture(autouse=True)
def _small_files(_in_an_empty_folder):
    write("links.csv", "source,target,distance\no,hub,4\nhub,A,1\nhub,B,2\n")
    write("log.csv", [("time", "node", "object", "size"), *LOG])
    write("today.csv", "node,capacity\nA,100\nhub,300\n")


def planned(**options):
    write_cdn("cdn", seed=1, requests=2000, sites=4)
    return scap_cli.plan(**CDN, budget="10%", holdout=0.3, out="plan", no_plot=True, **options)


def replay(*arguments, **options):
    return rows(scap("replay", *arguments, **options).stdout)


def test_the_rows_and_files_are_those_worked_out_by_hand():
    write("none.yaml", "storage: {}\n")
    said = scap("replay", "today.csv", "none.yaml", *FILES).stdout
    assert said.splitlines() == [
        "design,storage,sites,distance,p95_distance,hit_ratio,byte_hit_ratio,origin_requests,"
        "origin_bytes,origin_peak_bps,max_utilization",
        "today,400,2,2.4,5,0.6,0.5,2,300,8,",
        "none,0,0,5.2,6,0,0,5,600,16,",
    ]
    out = Path("results/replay")
    assert (out / "results.csv").read_text() == said
    caches = {
        r["node"]: (r["design"], r["requests"], r["hit_ratio"]) for r in rows(out / "caches.csv")
    }
    assert caches == {"A": ("today", "4", "0.5"), "hub": ("today", "3", "0.333333333333")}
    links = {(r["design"], r["target"]): r["bytes"] for r in rows(out / "links.csv")}
    assert [links["today", node] for node in ("hub", "A", "B")] == ["300", "300", "100"]
    assert links["none", "hub"] == "600"


def test_a_holdout_only_warms_the_caches():
    (row,) = replay("today.csv", *FILES, "--holdout", "60%")
    assert (row["origin_requests"], row["distance"]) == ("1", "2.33333333333")


def test_python_gives_the_commands_tables():
    scap("replay", "today.csv", *FILES, "--policy", "fifo", "--out", "command")
    files = {"topology": "links.csv", "origin": "o", "demand": pd.read_csv("log.csv")}
    found = scap_cli.replay(["today.csv"], **files, policy="fifo", out="python")
    assert outputs("python") == outputs("command")
    for name, frame in (("results", found.table), ("caches", found.caches), ("links", found.links)):
        pd.testing.assert_frame_equal(frame, pd.read_csv(f"command/{name}.csv"))
    assert "today is run as FIFO caches" in found.summary


def test_copy_down_does_not_pass_over_a_cache_that_is_too_small():
    """A real cache stores what the one above reports as a hit, which that one then never does."""
    write("log.csv", [("time", "node", "object", "size"), *((n, "A", "x", 100) for n in range(4))])
    for hub, hits in ((0, "0.75"), (99, "0"), (100, "0.75")):
        write("sizes.csv", f"node,capacity\nA,100 B\nhub,{hub}\n")
        assert replay("sizes.csv", *FILES, "--copy", "down")[0]["hit_ratio"] == hits


def test_options_apply_to_designs_that_do_not_state_their_own():
    plan = planned(policy="gdsf", copy="everywhere")
    both = replay("plan", "plan/allocation.csv", "--holdout", 0.3)
    assert [row["design"] for row in both] == ["plan", "allocation"]
    assert float(both[0]["hit_ratio"]) == plan.table.holdout_offload.iloc[-1]
    assert both[0]["hit_ratio"] != both[1]["hit_ratio"]
    same = replay("plan", "plan/allocation.csv", "--holdout", 0.3, "--policy", "gdsf")
    assert same[0] == both[0] == same[1] | {"design": "plan"}
    assert "--policy: this changes none" in scap("replay", "plan", "--policy", "fifo").stderr


def test_an_edited_design_gets_contents_for_its_new_storage_and_is_never_replaced():
    planned(mode="fixed")
    (before,) = replay("plan", "--holdout", 0.3)
    design = yaml.safe_load(Path("plan/design.yaml").read_text())
    storage = dict.fromkeys(["region0", "region1", *design["storage"]], "9MB")
    write("plan/design.yaml", yaml.safe_dump(design | {"storage": storage}))
    done = scap("replay", "plan", "--holdout", 0.3)
    (after,) = rows(done.stdout)
    assert "so they are chosen anew" in done.stderr
    assert (after["storage"], after["sites"]) == (f"{9 * len(storage)}000000", str(len(storage)))
    assert float(after["hit_ratio"]) > float(before["hit_ratio"]) + 0.1
    assert "chosen for other storage than it has. With" in scap("replay", "plan").stderr
    write("plan/design.yaml", yaml.safe_dump(design | {"storage": {"region0": "1kB"}}))
    assert "do not fit its storage" in scap("replay", "plan", code=2).stderr
    with pytest.raises(scap_cli.InputError, match=r"design\.yaml: this file was edited"):
        planned(mode="fixed")


def test_a_folder_may_be_moved_and_a_design_copied():
    planned(mode="refill")
    files = [part for key, value in CDN.items() for part in (f"--{key}", value)]
    (before,) = replay("plan", "--holdout", 0.3)
    shutil.move("plan", "elsewhere/moved")
    shutil.copy("elsewhere/moved/design.yaml", "offer.yaml")
    found = replay("elsewhere/moved", "offer.yaml", *files, "--holdout", 0.3)
    assert found == [before | {"design": name} for name in ("moved", "offer")]


def test_contents_that_have_seen_the_scored_requests_get_a_warning():
    planned(mode="fixed")
    assert "flatters it" in scap("replay", "plan").stderr
    assert "flatters it" in scap("replay", "plan", "--holdout", 0.5).stderr
    assert "flatters it" not in scap("replay", "plan", "--holdout", 0.2).stderr
    assert "flatters it" in scap("replay", "plan", "--since", 0).stderr
    assert (
        "flatters it"
        in scap("replay", "plan", "--demand", shutil.copy("cdn/log.csv", "copy.csv")).stderr
    )
    write_cdn("next", seed=2, requests=500, sites=4)
    assert "flatters it" not in scap("replay", "plan", "--demand", "next/log.csv").stderr


def test_a_design_that_outlives_its_plan_does_not_take_the_next_plans_contents():
    planned(mode="refill")
    shutil.copy("plan/design.yaml", "plan/kept.yaml")
    (before,) = replay("plan/kept.yaml", "--holdout", 0.3)
    scap_cli.plan(**CDN, budget="40%", holdout=0.3, out="plan", no_plot=True)
    assert replay("plan/kept.yaml", "--holdout", 0.3) == [before]
    assert "invalid value" not in scap("replay", "plan", "--holdout", 0.6).stderr


def test_what_is_likely_misunderstood_gets_a_warning():
    write("d.yaml", "mode: refill\nfill: 0.1\nminimize: origin-bytes\nstorage: {A: 5, o: 1}")
    write("e.yaml", "cost_per: request\nstorage: {A: 1kB}")
    said = scap("replay", "d.yaml", "e.yaml", *FILES).stderr
    assert "d.yaml, line 2: 0.1 counts as bytes" in said
    assert "d.yaml: plain numbers count as bytes" in said
    assert "'o' is the origin" in said
    assert "by the byte and some by the request" in said


def test_a_cold_refill_knows_no_request_before_it_comes():
    """Each day asks for one new object ten times, so a refill is always too late."""
    log = [(day * 86400 + n, "A", day, 100) for day in range(6) for n in range(10)]
    for objects, hits in ((log, "0"), ([(t, v, "x", s) for t, v, _, s in log], "0.833333333333")):
        write("log.csv", [("time", "node", "object", "size"), *objects])
        assert (
            replay("today.csv", *FILES, "--mode", "refill", "--fill", "100%")[0]["hit_ratio"]
            == hits
        )


def test_a_plan_for_a_table_of_rates_is_replayed_exactly():
    write("rates.csv", "node,object,rate\nA,x,4\nB,x,3\nA,y,2\nB,z,1\n")
    scap("plan", *FILES[:4], "--demand", "rates.csv", "--budget", 2, "--no-plot", "--out", "plan")
    # A and B each hold x, so y and z travel 5 and 6.
    own, caches = replay("plan", write("all.csv", "node,capacity\nhub,3\n"))
    assert (own["distance"], own["hit_ratio"], own["origin_requests"]) == ("1.6", "0.7", "3")
    assert float(caches["distance"]) == pytest.approx(1.4, abs=0.01)


def test_the_terminal_says_where_storage_would_help_and_where_it_is_idle():
    """B asks for twenty objects in turn and has room for five. A's one object fits many times."""
    log = [(n, *(("A", "a") if n % 2 else ("B", n // 2 % 20)), 1000) for n in range(800)]
    write("log.csv", [("time", "node", "object", "size"), *log])
    write("[red]$x.csv", "node,capacity\nA,50kB\nB,5kB\n")
    said = scap("replay", "[red]$x.csv", "today.csv", *FILES, "--format", "table").stdout
    assert said.splitlines()[2].split() == ["[red]$x", "today"]
    helps, idle = said.split("\n\n")[2].split("Storage lies idle at:")
    assert "would help most at:\n    B: " in helps
    assert "A: " not in helps
    assert idle.startswith("\n    A (50 kB)")


def test_designs_of_one_name_are_told_apart_and_names_stay_text():
    write(
        "links.csv", [("source", "target"), ("o", "NO"), ("o", "=1+1"), ("o", "007"), ("o", "a: b")]
    )
    write(
        "log.csv",
        [("node", "object"), *((node, "=x") for node in ("NO", "=1+1", "007", "a: b") * 2)],
    )
    for out in ("a/plan", "b/plan"):
        scap("plan", *FILES, "--budget", 4, "--mode", "hindsight", "--no-plot", "--out", out)
    found = json.loads(scap("replay", "a/plan", "b/plan", "--format", "json").stdout)
    assert [(row["design"], row["sites"], row["hit_ratio"]) for row in found] == [
        ("a/plan", 4, 1),
        ("b/plan", 4, 1),
    ]


@pytest.mark.parametrize(
    ("name", "text", "options", "said"),
    [
        (
            "d.yaml",
            "storage: {hib: 1kB}",
            [],
            "d.yaml, line 1: node 'hib' is not in the network. Did",
        ),
        ("d.yaml", "storage:\n  A: lots", [], "d.yaml, line 2: storage 'lots' is not a number"),
        ("d.yaml", "storage: {A: -1}", [], "out of range"),
        ("d.yaml", "storage: [A]", [], "write each node and its amount"),
        ("d.yaml", "storage: {A: 1kB}\npolcy: lru", [], "line 2: polcy: unknown key. Did you mean"),
        ("d.yaml", "storage: {A: 1kB}\npolicy: lur", [], "line 2: 'lur' is not a policy"),
        (
            "d.yaml",
            "storage: {A: 1kB}\nttl: soon",
            [],
            "line 2: simulate.ttl: 'soon' is not a span",
        ),
        ("d.yaml", "storage: {A: 1kB}\nmode: fxed", [], "Did you mean 'fixed'"),
        (
            "d.yaml",
            "format: 2\nstorage: {}\nservers: 1",
            [],
            "format 2, and this scap reads up to 1",
        ),
        ("d.yaml", "problem: tree", [], "this is not a design"),
        ("d.csv", "node,ceiling\nA,1", [], "no column capacity"),
        ("d.csv", "node,capacity\nA,1\na,2", [], "has a row above too"),
        ("d.csv", "algorithm,node,storage\np,A,1\nq,A,2", [], "Keep the rows of one"),
        ("d.csv", "node,capacity\nA,1kB", ["--mode", "fixed"], "Add --holdout"),
        ("d.csv", "node,capacity\nA,1kB", ["--mode", "auto"], "in one mode"),
        ("d.csv", "node,capacity\nA,1kB", ["--policy", "any"], "Name one"),
        ("d.csv", "node,capacity\nA,1kB", ["--set", "demand.sizes=false"], "have no sizes"),
        ("d/other.txt", "", [], "so it is no plan's"),
    ],
)
def test_a_bad_design_gets_one_message(name, text, options, said):
    write(name, text)
    assert (
        said
        in scap("replay", name.partition("/")[0], *FILES, *options, code=2).stderr.splitlines()[-1]
    )
    assert not Path("results").exists()


def test_a_replay_needs_its_inputs_and_leaves_a_plans_folder_alone():
    assert "--topology: " in scap("replay", "today.csv", code=2).stderr
    planned(mode="hindsight")
    before = outputs("plan")
    assert "a plan's folder" in scap("replay", "plan", "--out", "plan", code=2).stderr
    assert outputs("plan") == before
