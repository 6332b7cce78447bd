import json
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import scap_cli
from scap_cli.experiment.run import pool
from testbed.common import write
from tests.support import SMALL, outputs, rows, scap, scap_in_process

MINE = """
import scap_cli
from helper import first

print("imported")

def top(instance, count=1, seen=None):
    print("called")
    return scap_cli.Solution([1] * count, range(first(), first() + count))

def needy(instance, count): ...
def nothing(): ...
"""


def config(algorithms, more="", folder="study"):
    write(f"{folder}/mine.py", MINE)
    write(f"{folder}/helper.py", "def first(): return 0")
    return write(f"{folder}/c.yaml", SMALL.replace("[greedy, optimal]", algorithms) + more)


@pytest.mark.parametrize("use", ["mine.py:top", "./mine.py:top", "mine:top", "{use: mine.py:top}"])
def test_a_function_is_found_beside_the_config_and_prints_nothing_into_the_results(use):
    done = scap("run", config(f"[{use}]"), "--no-plot")
    assert [(row["algorithm"], row["used"]) for row in rows(done.stdout)] == [("top", "1")]
    assert done.stderr.split() == ["imported", "called"]


def test_a_keyword_sweeps_and_the_other_algorithms_are_solved_once():
    sweep = "compare_to: optimal\nsweep: {algorithms.mine.count: 1..3}"
    path = config("[{use: mine.py:top, name: mine, count: 5}, greedy]", sweep)
    (counted,) = rows(scap_in_process("run", path, "--dry-run").stdout)
    assert (counted["points"], counted["runs"]) == ("3", "5")
    found = scap_cli.run(path, out="out")
    assert found[["algorithms.mine.count", "used"]].values.tolist() == [
        *([1, 1], [1, 5], [2, 2], [2, 5], [3, 3], [3, 5])
    ]
    assert found.ratio.notna().all()
    more = scap_in_process("sweep", path, "--vary", "algorithms.mine.count=1..4", "--out", "out")
    assert "reusing 5 of 6 runs" in more.stderr
    fixed = scap_cli.run(path, {"algorithms.mine.count": 4})
    assert (list(fixed.used), "algorithms.mine.count" in fixed) == ([4, 5], False)
    written = json.loads(Path("out/run.json").read_text())["config"]["algorithms"]
    assert written == [{"use": "mine.py:top", "name": "mine", "count": 5}, "greedy"]


def test_keywords_arrive_in_pythons_own_types_and_as_copies():
    write(
        "mine.py",
        "def show(instance, **keywords):\n"
        "    said = repr(keywords)\n"
        "    keywords['steps'].append(0)\n"
        "    raise ValueError(said)",
    )
    entry = "[{use: mine.py:show, steps: [1e3, 1.0, NO, null], on: true}]"
    text = SMALL.replace("[greedy, optimal]", entry) + "sweep: {algorithms.show.x: 0..1:0.5}"
    messages = scap_cli.run(write("c.yaml", text), {"repeats": 2}).attrs["messages"]
    for message, x in zip(messages, [0.0, 0.0, 0.5, 0.5, 1.0, 1.0], strict=True):
        assert repr({"steps": [1000, 1.0, "NO", None], "on": True, "x": x}) in message


def test_two_folders_each_have_their_own_helper_and_leave_no_module_behind():
    config("[]", folder="before")
    path = config("[{use: ../before/mine.py:top, name: old}, mine.py:top]")
    write("before/helper.py", "def first(): return 7")
    old, new = scap_cli.run(path).cost
    assert old > new
    assert not {"mine", "helper"} & set(sys.modules)


def test_an_edit_between_two_calls_in_one_process_counts():
    path = config("[mine.py:top]")
    before = scap_cli.run(path, out="out").cost[0]
    write("study/helper.py", "def first(): return 7")
    assert scap_cli.run(path, out="out").cost[0] == scap_cli.run(path).cost[0] > before
    write("study/notes.py", "unrelated = 1")
    scap_cli.run(path, out="out")
    assert json.loads(Path("out/run.json").read_text())["runs"]["reused"] == 1


def test_the_code_that_runs_is_the_code_that_was_read():
    write("helper.py", "ITEM = 0")
    write(
        "mine.py",
        "import pathlib, scap_cli\n"
        "def top(instance):\n"
        "    pathlib.Path('helper.py').write_text('ITEM = 9')\n"
        "    import helper\n"
        "    return scap_cli.Solution([1], [helper.ITEM])",
    )
    path = write("c.yaml", SMALL.replace("greedy, optimal", "mine.py:top"))
    assert scap_cli.run(path, out="out").cost[0] < scap_cli.run(path, out="out").cost[0]


@pytest.mark.parametrize("use", ["pack/inner/algo.py:top", "pack.inner.algo:top", "random.py:top"])
def test_packages_search_paths_dataclasses_and_odd_file_names_work(use, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    body = """
import dataclasses, random, sys, os, scap_cli, yaml
sys.path.insert(0, os.path.abspath("far"))
import distant
@dataclasses.dataclass
class Copy:
    item: "int"
def top(instance):
    return scap_cli.Solution([1], [Copy(random.choice([distant.ITEM])).item])
"""
    write("pack/__init__.py", "VALUE = 1")
    write("pack/inner/__init__.py", "")
    write("pack/inner/algo.py", "from .. import VALUE" + body)
    write("random.py", body)
    write("far/distant.py", "ITEM = 3")
    path = write("c.yaml", SMALL.replace("greedy, optimal", use))
    try:
        before = scap_cli.run(path, out="out").cost[0]
        write("far/distant.py", "ITEM = 0")
        assert scap_cli.run(path, out="out").cost[0] < before
    finally:
        sys.modules.pop("distant", None)
    assert list(json.loads(Path("out/run.json").read_text())["code"]["top"]["libraries"]) == [
        "yaml"
    ]


def test_a_module_that_is_found_only_while_running_keeps_no_run():
    source = """import sys, scap_cli
def top(instance):
    sys.path.append("lib")
    import late
    return scap_cli.Solution([1] * late.COUNT, range(late.COUNT))"""
    write("mine.py", source)
    path = write("c.yaml", SMALL.replace("greedy", "mine.py:top"))
    for count in (2, 4):
        write("lib/late.py", f"COUNT = {count}" + "#" * count)
        done = scap("run", path, "--no-plot")
        assert rows(done.stdout)[0]["used"] == str(count)
        assert "late.py: this module was found only while running" in done.stderr
    assert "reusing 1 of 2" in done.stderr


def test_an_algorithm_may_start_processes_and_gets_an_array_as_it_was_given():
    def pooled(instance, wanted):
        with ProcessPoolExecutor(1) as workers:
            return scap_cli.Solution([1, 1], list(workers.map(abs, wanted * 2)))

    found = scap_cli.run(
        config("[]"), {"algorithms": [{"use": pooled, "wanted": np.arange(2)}]}, jobs=1
    )
    assert (found.attrs["messages"], found.used[0]) == ([], 2)


@pytest.mark.parametrize(
    ("solution", "said"),
    [
        (([1] * 6, range(6)), "the budget is exceeded. It is 5, and the solution takes 6."),
        (([1, 2, 2], [3, 4, 4]), "twice. The first is object 4 at node 2."),
        (([1.5], [0]), "unknown node. 1.5 is no whole number from 0 to 3."),
        (([1, 1], [True, False]), "unknown object. True is no whole number"),
        (([1], ["0"]), "unknown object. 0 is no whole number"),
    ],
)
def test_an_invalid_solution_is_explained(solution, said):
    found = scap_cli.run(config("[]"), {"algorithms": [lambda _: scap_cli.Solution(*solution)]})
    assert said in found.attrs["messages"][0]


def test_a_function_named_as_a_built_in_one_is_not_mistaken_for_it():
    path = config("[{use: mine.py:top, name: greedy}, {use: greedy, name: theirs}]")
    scap_cli.run(write("plain.yaml", SMALL), out="out")
    assert list(scap_cli.run(path, out="out").used) == [1, 5]


def test_the_evaluator_and_no_list_of_names_decides_whether_a_limit_is_kept():
    found = scap_cli.run(config("[mine.py:top]"), {"max_sites": 1, "disk": 2})
    assert (found.status[0], found.used[0]) == ("feasible", 1)
    assert scap_cli.run(config("[mine.py:top]"), {"max_sites": 0}).status[0] == "failed"


@pytest.mark.parametrize(
    ("algorithms", "more", "said"),
    [
        ("[mine.py]", "", "line 5: algorithms: 'mine.py' names no function"),
        ("[mine.py: top]", "", "without a space"),
        ("[yours.py:top]", "", "line 5: algorithms: 'study/yours.py' cannot be read"),
        ("[yours:top]", "", "the module 'yours' is not found"),
        ("[mine.py:tip]", "", "no function or class 'tip'. Did you mean 'top'?"),
        ("[{use: mine.py:top, cuont: 2}]", "", "line 5: algorithms.top.cuont: 'top' takes no"),
        ("[mine.py:top]", "sweep: {algorithms.top.cuont: [1]}", "line 6: algorithms.top.cuont"),
        ("[mine.py:top]", "sweep: {algorithms.tip.count: [1]}", "Did you mean 'top'?"),
        ("[mine.py:top]", "sweep: {algorithms.top: [1]}", "Write algorithms.NAME.KEYWORD"),
        ("[mine.py:needy]", "", "needs the keyword 'count'"),
        ("[mine.py:nothing]", "", "takes no instance"),
        ("[{use: greedy, depth: 2}]", "", "'greedy' takes no keywords"),
        ("[mine.py:top, mine:top]", "", "'top' is listed twice"),
        ("[mine.py:top]", "compare_to: helper.py:top", "another algorithm is called 'top' too"),
        ("[broken.py:top]", "", "study/broken.py, line 2: this code cannot be imported (Syntax"),
        ("[lacking.py:top]", "", "study/lacking.py, line 1: this code cannot be imported (Module"),
        ("[script.py:top]", "", '__name__ == "__main__"'),
    ],
)
def test_bad_code_is_refused_before_any_run(algorithms, more, said):
    write("study/broken.py", "\ndef top(:")
    write("study/lacking.py", "import no_such_library")
    write("study/script.py", "raise SystemExit(1)")
    assert said in scap_in_process("run", config(algorithms, more), code=2).stderr
    assert not Path("results").exists()


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_files_and_functions_give_the_same_rows_in_workers(method, monkeypatch):
    monkeypatch.setattr(pool, "START_METHOD", method)
    item = 4
    path, changes = config("[]"), {"sweep.budget": [3, 4]}
    own = [lambda instance: scap_cli.Solution([1], [item]), "study/mine.py:top"]
    scap_cli.run(path, changes | {"algorithms": own}, out="here")
    found = scap_cli.run(path, changes | {"algorithms": own}, out="there", jobs=2)
    assert list(found.algorithm) == ["lambda", "top"] * 2
    assert outputs("here") == outputs("there")
    item = 0
    assert scap_cli.run(path, changes | {"algorithms": own}, out="there").cost[0] == found.cost[1]


def test_solve_takes_a_function_and_its_keywords():
    instance = scap_cli.instance(config("[mine.py:top]", "sweep: {algorithms.top.count: 1..2}"))

    def careless(own, rng, count):
        own.tree.length[:] = 0
        return scap_cli.Solution([1] * count, rng.permutation(20)[:count])

    first, second = (scap_cli.solve(instance, careless, seed=3, count=2) for _ in range(2))
    assert list(first.objects) == list(second.objects)
    assert instance.tree.length.sum() == 3
    assert len(scap_cli.solve(instance, "study/mine.py:top", count=3).nodes) == 3
    with pytest.raises(ZeroDivisionError):
        scap_cli.solve(instance, lambda _: 1 / 0)


@pytest.mark.parametrize("jobs", [None, 2])
def test_a_graph_and_a_frame_give_what_their_files_give(jobs):
    graph = nx.Graph([("o", "a", {"distance": 5}), ("a", 7, {"distance": 0.5})])
    rates = pd.DataFrame({"node": ["a", 7, 7], "object": ["x", "x", "y"], "rate": [1, 2, 4]})
    write("net.csv", "source,target,distance\no,a,5\na,7,0.5\n")
    rates.to_csv("rates.csv", index=False)
    keys = {"problem": "tree", "budget": 2, "algorithms": ["optimal", "greedy"]}
    files = {
        "topology": {"kind": "file", "path": "net.csv", "origin": "o"},
        "demand": {"kind": "file", "path": "rates.csv"},
    }
    expected = scap_cli.run(keys | files)
    for changes in (
        {"topology": {"graph": graph, "origin": "o"}},
        {"topology": graph, "topology.origin": "o"},
        {"topology.path": graph, "demand.path": rates},
    ):
        assert scap_cli.run(keys | files, changes, out="out", jobs=jobs).equals(expected)
    assert Path("out/input-topology.json").exists()
    longer = nx.Graph([("o", "a", {"distance": 50}), ("a", 7, {"distance": 0.5})])
    swept = scap_cli.run(
        keys | files, {"sweep.topology.graph": [graph, longer], "budget": 1}, out="out"
    )
    assert swept.cost[2] > swept.cost[0]
