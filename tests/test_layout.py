"""Imports point one way, and an addition takes one file and one line."""

import ast
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import networkx as nx
import pytest

import scap_cli
from scap_cli.problems import NAMES, find_problem
from testbed.common import ROOT, write
from testbed.habits import write_cdn
from tests.support import SMALL, rows, scap

SOURCE = Path(scap_cli.__file__).parent
MANUAL = (ROOT / "docs/development.md").read_text("utf-8")
# A module may import from its own layer and from those after it.
LAYERS = [
    "cli",
    "api",
    "exporting",
    "replaying",
    "planning",
    "experiment.output",
    "experiment.run",
    "experiment.config",
    "report",
    "problems",
    "forecast",
    "simulation",
    "caching",
    "solvers",
    "io",
    "model",
    "base",
    "errors",
]


def imports(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def layer(module):
    return next(n for n, name in enumerate(LAYERS) if f"{module}.".startswith(f"scap_cli.{name}."))


def test_imports_point_down_the_layers():
    upwards = []
    for path in SOURCE.rglob("*.py"):
        module = ".".join(path.relative_to(SOURCE.parent).with_suffix("").parts)
        if module in ("scap_cli.__init__", "scap_cli.__main__", "scap_cli.experiment.__init__"):
            continue
        for name in imports(path):
            ours = name.startswith("scap_cli.") and name != "scap_cli.__version__"
            if ours and layer(name) < layer(module):
                upwards.append(f"{module} imports {name}")
    assert upwards == []


def test_only_planning_replaying_and_the_api_know_a_problem_by_name():
    for path in SOURCE.rglob("*.py"):
        if path.parent != SOURCE and not {"planning", "replaying"} & set(path.parts):
            for problem in set(NAMES) - {path.parent.name}:
                own = f"scap_cli.problems.{problem}."
                assert not any(name.startswith(own) for name in imports(path)), path


def test_no_modules_import_one_another_in_a_cycle():
    """Imports inside functions and for type checkers count too."""
    paths = {
        ".".join(p.relative_to(SOURCE.parent).with_suffix("").parts).removesuffix(".__init__"): p
        for p in SOURCE.rglob("*.py")
    }
    del paths["scap_cli"]  # it names the public API, and gives every module the version
    graph = nx.DiGraph()
    for module, path in paths.items():
        for name in imports(path):
            if (other := name if name in paths else name.rpartition(".")[0]) in paths:
                graph.add_edge(module, other)
    assert graph.number_of_edges() > len(paths)
    assert [part for part in nx.strongly_connected_components(graph) if len(part) > 1] == []


def test_benchmarks_import_nothing_from_the_tests():
    paths = [*ROOT.glob("benchmarks/*.py"), *ROOT.glob("testbed/*.py")]
    assert [name for path in paths for name in imports(path) if name.startswith("tests")] == []


@pytest.mark.parametrize("problem", NAMES)
def test_every_listed_algorithm_exists_and_says_what_it_is(problem):
    assert all(function.__doc__ for function in find_problem(problem).algorithms.values())


def test_help_loads_no_numeric_library():
    line = [sys.executable, "-X", "importtime", "-m", "scap_cli", "plan", "--help"]
    loaded = subprocess.run(line, capture_output=True, text=True, check=True).stderr.split()
    assert "typer" in loaded
    assert not {"numpy", "numba", "pandas", "networkx", "scipy", "matplotlib"} & set(loaded)


def copy_of_scap():
    """An environment in which scap is the copy in site/."""
    shutil.copytree(SOURCE, "site/scap_cli")
    return os.environ | {"PYTHONPATH": os.path.abspath("site")}


def edit(file, old, new):
    text = Path("site/scap_cli", file).read_text("utf-8")
    assert old in text
    write(f"site/scap_cli/{file}", text.replace(old, new, 1))


def with_addition(file, source, table, before, line):
    """An environment with a copy of scap that has one more file and one more line."""
    env = copy_of_scap()
    write(f"site/scap_cli/{file}", source)
    edit(table, before, f"{line}\n{before}")
    return env


def example(file):
    return re.search(rf"(?s)file={file}\n(.*?)```", MANUAL)[1]


def test_a_strategy_is_one_file():
    env = copy_of_scap()
    write("site/scap_cli/planning/strategies/popular.py", example("popular.py"))
    options = ["--budget", "20%", "--holdout", 0.3, "--mode", "popular", "--format", "table"]
    said = scap("plan", *small_cdn(), *options, env=env).stdout
    assert "and fill it with what each node's clients ask for most." in said
    (row,) = rows(scap("replay", "results/plan", "--holdout", 0.3, env=env).stdout)
    assert row["hit_ratio"] == rows(Path("results/plan/results.csv"))[-1]["holdout_offload"] != "0"


def test_an_option_is_two_edits():
    env, edits = copy_of_scap(), re.findall(r"```diff (\S+)\n (.*\n)\+(.*\n)```", MANUAL)
    assert len(edits) == 2
    for file, before, line in edits:
        edit(file, before, before + line)
    assert "Place no rarer object." in scap("plan", "--help", env=env).stdout
    plan = ["plan", *small_cdn(), "--budget", "1%", "--print-config", "--least-requests"]
    assert "--least-requests" in scap(*plan, 0, code=2, env=env).stderr
    write("again.yaml", scap(*plan, 3, env=env).stdout)
    script = """
import scap_cli
files = {"topology": "cdn/network.csv", "origin": "origin", "demand": "cdn/log.csv"}
assert "least_requests: 2" in scap_cli.plan(**files, budget=0, least_requests=2).config
assert scap_cli.instance("again.yaml").forecasting.keys.least_requests == 3
"""
    subprocess.run([sys.executable, "-c", script], env=env, check=True)


def small_cdn():
    write_cdn("cdn", seed=1, requests=2000, sites=4)
    return "--topology", "cdn/network.csv", "--origin", "origin", "--demand", "cdn/log.csv"


def test_an_algorithm_is_one_file_and_one_line():
    source = "from scap_cli.model.solution import Solution\ndef first(i): return Solution([1], [0])"
    table = "problems/tree/problem.py", '"greedy": "', '"first": "first:first",'
    env = with_addition("problems/tree/first.py", source, *table)
    done = scap("run", write("c.yaml", SMALL), "--set", "algorithms=first", "--no-plot", env=env)
    assert rows(done.stdout)[0]["used"] == "1"


def test_a_network_format_is_one_file_and_one_line():
    source = """
from scap_cli.io.networks.formats.listing import ENDS, Listing, Record, tabulate

def read(source):
    if "<=>" not in source.first_data_line:
        return None
    links = [Record(n, dict(zip(ENDS, text.split("<=>")))) for n, text in source.data_lines]
    return Listing(tabulate(source.file, links, ENDS))
"""
    table = "io/networks/formats/__init__.py", '"edge list":', '"arrows": "arrows:read",'
    env = with_addition("io/networks/formats/arrows.py", source, *table)
    (found,) = rows(scap("topology", write("net", "a <=> b\nb <=> c\n"), env=env).stdout)
    assert (found["format"], found["nodes"], found["diameter"]) == ("arrows", "3", "2")


def test_a_policy_is_one_file_and_one_line():
    source = example("mru.py")
    table = "caching/policies/__init__.py", '"fifo":', '"mru": "mru:MRU",'
    env = with_addition("caching/policies/mru.py", source, *table)
    log = write("log", "a\nb\nc\na\nb\nc\n")
    done = scap("mrc", log, "--policy", "mru", "--size", 2, "--no-plot", env=env)
    assert float(rows(done.stdout)[0]["miss_ratio"]) == pytest.approx(4 / 6)


def test_a_log_format_is_one_file_and_one_line():
    source = """
from scap_cli.io.logs.formats.format import Format

ROLES = {"object": ["asset"], "node": ["edge"]}
ACME = Format(name="Acme", signatures=[["asset", "edge"]], roles=ROLES)
"""
    table = "io/logs/formats/__init__.py", '"w3c":', '"acme": "acme:ACME",'
    env = with_addition("io/logs/formats/acme.py", source, *table)
    log = write("log", '{"asset": "a", "edge": "x"}\n{"asset": "a", "edge": "y"}\n')
    found = json.loads(scap("inspect", log, "--format", "json", env=env).stdout)
    assert (found["format"], found["objects"], found["nodes"]) == ("Acme", 1, {"x": 1, "y": 1})
