"""A user's program passes strict mypy, and sees real types."""

import re
from pathlib import Path

import pytest

import scap_cli
from testbed.common import ROOT, write

PROGRAM = """
import networkx as nx
import pandas as pd

import scap_cli

graph = reveal_type(scap_cli.read_topology("Abilene.graphml", distance="coordinates"))
plan = reveal_type(scap_cli.plan(topology=graph, origin="A", demand=pd.DataFrame(), budget="10%"))
reveal_type((plan.table, plan.allocation, plan.placement, plan.summary))
plan.write("results/mine")
reveal_type(scap_cli.replay(["results/mine", pd.DataFrame()], holdout=0.3, policy="lru").table)
own: "nx.Graph[int]" = nx.Graph()
scap_cli.plan(topology=own, origin=0, demand=["a.log", "b.log"], target_offload=0.8)

reveal_type(scap_cli.run("c.yaml", {"budget": 5}, jobs=2))
instance = reveal_type(scap_cli.instance({"problem": "tree", "budget": 5}))
solution = reveal_type(scap_cli.solve(instance, "optimal"))
reveal_type(scap_cli.solve(instance, "lp").bound)
reveal_type(scap_cli.evaluate(instance, solution))
def mine(instance: scap_cli.TreeInstance, shared: float) -> scap_cli.Solution:
    return scap_cli.Solution()
reveal_type(scap_cli.solve(instance, mine, shared=0.3))
reveal_type(scap_cli.plot("results/c", {"figure.title": ""}, out="c.pdf"))
reveal_type((scap_cli.summary("results/c"), scap_cli.claims(pd.DataFrame())))
reveal_type(scap_cli.compare("results/c", baseline="igreedy", column="used"))
reveal_type(scap_cli.mrc("a.log", policy=["lru", dict], size=[1, "2GB"], key="path"))
reveal_type(scap_cli.inspect(["a.log"], column={"object": 2}).objects)
reveal_type(scap_cli.Greedy(instance, improved=True).at("10%"))
if isinstance(instance, scap_cli.TreeInstance):
    reveal_type(instance.budget)

scap_cli.plan(topology=graph, origin="A", demand="a.log", bugdet=5)
scap_cli.paln
"""


def test_no_type_is_any_and_a_wrong_name_is_flagged(monkeypatch):
    mypy = pytest.importorskip("mypy.api")
    monkeypatch.setenv("MYPYPATH", str(Path(scap_cli.__file__).parent.parent))
    options = [f"--config-file={ROOT}/pyproject.toml", f"--cache-dir={ROOT}/.mypy_cache"]
    report = mypy.run([*options, write("program.py", PROGRAM)])[0]
    revealed = re.findall(r'Revealed type is "(.*)"', report)
    assert len(revealed) == PROGRAM.count("reveal_type"), report
    assert not [kind for kind in revealed if "Any" in kind]
    keyword, name = re.findall(r"error: (.*)", report)
    assert 'Unexpected keyword argument "bugdet"' in keyword
    assert 'has no attribute "paln"' in name


def test_every_public_name_is_there_at_run_time():
    assert all(getattr(scap_cli, name).__name__ == name for name in scap_cli.__all__)
    assert set(scap_cli.__all__) <= set(dir(scap_cli))
