"""``scap_cli.plan`` and ``scap_cli.read_topology``."""

import inspect
import io
import os
import re
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

import scap_cli
from scap_cli import InputError, InputWarning
from testbed.common import ROOT, write
from tests.support import outputs
from tests.support import scap_in_process as scap

NETWORK = ROOT / "examples/network.csv"
EXAMPLE = {"topology": NETWORK, "origin": "Frankfurt", "demand": ROOT / "examples/access.log"}
EXAMPLE["clients"] = ROOT / "examples/clients.csv"
GRAPH = nx.Graph([(0, 1, {"distance": 4}), (1, 2, {"distance": 1}), (1, 3, {"distance": 1})])
RATES = pd.DataFrame({"node": [2, 3, 2, 3], "object": list("xxyz"), "rate": [4, 3, 2, 1]})


def small(**keywords):
    return scap_cli.plan(**{"topology": GRAPH, "origin": 0, "demand": RATES} | keywords)


def as_saved(frame):
    return pd.read_csv(io.StringIO(frame.to_csv(index=False)))


@pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")
@pytest.mark.parametrize(
    "question",
    [
        {"budget": "1%", "nodes": ROOT / "examples/nodes.csv", "mode": "hindsight"},
        {"budget": "2GB", "holdout": 0.3},
        {"target_distance": 15, "set": "close_gap=false", "policy": "lru"},
        {"budget": "10%"},
        {"budget": "2GB", "holdout": 0.3, "policy": "lru", "nodes": ROOT / "examples/nodes.csv"},
        {"target_distance": 15, "routing": "nearest", "set": "close_gap=false", "mode": "fixed"},
    ],
)
def test_python_and_the_command_give_equal_tables(question):
    options = EXAMPLE | question
    flags = [
        part for key, value in options.items() for part in (f"--{key.replace('_', '-')}", value)
    ]
    said = scap("plan", *flags, "--no-plot", "--format", "table", "--out", "command").stdout
    plan = scap_cli.plan(**options | {"topology": scap_cli.read_topology(NETWORK)})
    assert os.listdir() == ["command"]
    assert said == f"{plan!r}\n"
    assert said.startswith(f"{plan.summary}\n\n")
    tables = {"results": plan.table, "allocation": plan.allocation, "placement": plan.placement}
    for name, frame in (tables | {"curve": plan.curve}).items():
        pd.testing.assert_frame_equal(as_saved(frame), pd.read_csv(f"command/{name}.csv"))
    plan.write("python", no_plot=True)
    assert outputs("python") == outputs("command")


def test_every_flag_that_shapes_a_plan_is_a_keyword():
    flags = set(re.findall(r"(?m)^  --([a-z-]+)", scap("plan", "--help").stdout))
    keywords = {name.replace("_", "-") for name in inspect.signature(scap_cli.plan).parameters}
    assert keywords - {"jobs"} == flags - {"format", "print-config", "jobs"}
    with pytest.raises(TypeError, match="bugdet"):
        small(bugdet=1)


def test_a_plan_prints_nothing():
    keywords = {key: str(value) for key, value in EXAMPLE.items()} | {"budget": "10%"}
    script = f"import scap_cli; assert 'lines read' in scap_cli.plan(**{keywords}).notes[0]"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert (done.stdout, done.stderr, os.listdir()) == (b"", b"", [])


@pytest.mark.parametrize(
    "demand",
    [
        RATES,
        RATES.astype({"node": float, "object": "category"}),
        RATES.set_index(["node", "object"]),
        RATES.loc[RATES.index.repeat(RATES.rate), ["node", "object"]],
    ],
    ids=["rates", "other types", "index", "log"],
)
def test_a_graph_and_a_frame_give_the_hand_solved_plan(demand):
    """x at the hub serves seven requests from one link away, and y at its client serves two."""
    plan = small(demand=demand, budget=2, jobs=2, mode="hindsight")
    placed = plan.placement[plan.placement.algorithm == plan.algorithm]
    assert set(zip(placed.node, placed.object, strict=True)) == {("1", "x"), ("2", "y")}
    assert plan.table.set_index("algorithm").cost["optimal"] == (7 * 1 + 1 * 5) / 10


def test_a_frame_of_requests_is_split_by_its_times():
    times = pd.to_datetime(["2026-03-04", "2026-03-01", "2026-03-02", "2026-03-03"], utc=True)
    log = pd.DataFrame({"time": times, "node": 2, "object": list("yxxx"), "size": 1000.0})
    found = small(demand=log, budget="100%", holdout=0.25, mode="hindsight").table.iloc[-1]
    assert (found.used, found.offload, found.holdout_offload) == (1000, 1, 0)


def test_a_budget_of_zero_is_a_question_and_has_an_empty_placement():
    plan = small(budget=0)
    assert plan.summary.startswith("Add no storage.")
    assert (list(plan.placement)[-2:], len(plan.placement)) == (["node", "object"], 0)


def test_a_written_plan_repeats_from_its_own_folder_and_keeps_the_users_files():
    plan = small(budget=3000, objects=pd.DataFrame({"object": list("xyz"), "size": "1kB"}))
    plan.write("mine")
    assert Path("mine/report.html").exists()
    assert scap_cli.run("mine/plan-config.yaml").equals(plan.table)
    write("other/input-demand.csv", "mine")
    with pytest.raises(InputError, match="was not written by scap"):
        plan.write("other")


def test_names_stay_text_in_a_notebook():
    names = ["<b>", "=1+1", "'=2", "$x$", 'a, "b"', "# c"]
    graph = nx.star_graph(["o", *names])
    plan = small(
        topology=graph, origin="o", demand=pd.DataFrame({"node": names, "object": names}), budget=6
    )
    assert set(plan.placement.node) == set(plan.placement.object) == set(names)
    shown = plan._repr_html_()
    assert "<td>&lt;b&gt;</td>" in shown
    assert "<b>" not in shown


def test_a_graph_keeps_its_unit_and_coordinates():
    nodes = 'node [ id 0 label "A" Latitude 0 Longitude 0 ] node [ id 1 Latitude 0 Longitude 90 ]'
    path = write("two.gml", f"graph [ {nodes} edge [ source 0 target 1 ] ]")
    graph = scap_cli.read_topology(path, distance="coordinates")
    assert graph.edges["A", "1"]["distance"] == pytest.approx(10_007.5 / 200, rel=1e-4)
    assert graph.nodes["1"] == {"longitude": 90, "latitude": 0}
    demand = pd.DataFrame({"node": ["1"], "object": ["x"]})
    assert (
        "(ms from coordinates) goes from 50.04"
        in small(topology=graph, origin="A", demand=demand, budget=1).summary
    )


def test_links_with_another_attribute_than_distance_get_a_warning():
    graph = nx.Graph([(a, b, {"weight": length}) for a, b, length in GRAPH.edges(data="distance")])
    with pytest.warns(InputWarning, match="hops are counted"):
        assert small(topology=graph, budget=0).table.cost[0] == 2
    assert small(topology=graph, budget=0, distance="weight").table.cost[0] == 5


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"demand": RATES.assign(rate=[1, 1, -1, 1])}, "the DataFrame 'demand', row 2: rate -1"),
        ({"demand": RATES.assign(node=9)}, "row 0: node '9' is not in the network"),
        ({"demand": RATES[:0]}, "the DataFrame 'demand': no rows"),
        ({"demand": [RATES, RATES]}, "pandas.concat"),
        ({"demand": {"x": 1}}, "demand: this is a dict. Give a path or a DataFrame"),
        ({"demand": []}, "the list is empty"),
        ({"topology": nx.compose(GRAPH, nx.Graph([(3, 4)]))}, "link '3' - '4': distance is empty"),
        ({"routing": "near"}, "Did you mean 'nearest'"),
        ({"budget": None}, "the question is missing"),
    ],
)
def test_bad_input_names_its_place(keywords, said):
    with pytest.raises(InputError, match=said):
        small(**{"budget": 1} | keywords)
