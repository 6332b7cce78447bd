"""The general solver: plans with disks, nearest copies and a limit on sites, and its bounds."""

import csv
from contextlib import suppress
from functools import partial
from pathlib import Path
from unittest import mock

import networkx as nx

import scap_cli
from benchmarks.cdn import made_up_cdn, plan_arguments
from benchmarks.measure import command, have, report, timed, watched
from benchmarks.mesh import table_1
from scap_cli import evaluate, solve
from scap_cli.solvers import highs, milp
from testbed.common import DATA

# With the largest gap that each may have.
OPTIONS = {"--disk 25MB": 0.02, "--routing nearest": 0.02, "--max-sites 10": 0.05}


def hindsight_plan(folder, option):
    """The seconds, the gigabytes and the proved gap."""
    options = "--budget", "6GB", "--mode", "hindsight", "--out", "plan", *option.split()
    seconds, memory = watched(*plan_arguments(folder, *options))
    with Path("plan/results.csv").open() as stream:
        (gap,) = (row["gap"] for row in csv.DictReader(stream) if row["algorithm"] == "optimal")
    return seconds, memory / 1e9, float(gap)


def bench_plans():
    if not (small := made_up_cdn(1e6)):
        return
    for option in ("", *OPTIONS):  # which compiles the kernels
        command(*plan_arguments(small, "--budget", "6GB", "--mode", "hindsight", *option.split()))
    plain, _, _ = hindsight_plan(small, "")
    for option, widest in OPTIONS.items():
        seconds, memory, gap = hindsight_plan(small, option)
        what, detail = f"placement: {option}, 1e6", f"{seconds:.1f} s, {plain:.1f} s"
        report(f"{what}, gap", gap, at_most=widest)
        report(f"{what} / the plain plan", seconds / plain, at_most=20, detail=detail)
        report(f"{what}, GB", memory, at_most=1.5)
        longer, memory, gap = hindsight_plan(made_up_cdn(1e7), option)
        what, detail = f"placement: {option}, 1e7", f"{longer:.0f} s, gap {gap:.2%}"
        report(f"{what} / 1e6", longer / seconds, at_most=12, detail=detail)
        report(f"{what}, GB", memory, at_most=4)


def solved(instance, algorithm, **options):
    seconds, solution = timed(lambda: solve(instance, algorithm, **options))
    return seconds, evaluate(instance, solution)


def replication(topology, objects=200, **keys):
    demand = {"kind": "zipf", "objects": objects, "skew": 0.7}
    config = {"problem": "replication", "topology": topology, "demand": demand, "capacity": "5%"}
    return scap_cli.instance(config | keys)


def saved(graph, name):
    links = nx.to_pandas_edgelist(nx.convert_node_labels_to_integers(graph))
    links.to_csv(f"{name}.csv", index=False)
    return {"kind": "file", "path": f"{name}.csv"}


def bench_replication():
    """Graphs of about 3,200 nodes, with storage at their leaves or at all nodes."""
    if not have("topologies"):
        return
    real = {"kind": "file", "path": DATA / "topologies/19980101.as-rel.txt"}
    shapes = {
        "the AS graph of 1998": (real, "leaves"),
        "a tree with 2,744 leaves": ({"kind": "qary", "arity": 14, "levels": 4}, "leaves"),
        "a Waxman graph": ({"kind": "waxman", "nodes": 3233, "links": 5773}, "all"),
        "a grid": (saved(nx.grid_2d_graph(57, 57), "grid"), "all"),
        "a Barabási-Albert graph": (saved(nx.barabasi_albert_graph(3233, 2, 1), "ba"), "all"),
    }
    rows = {}
    for name, (topology, sites) in shapes.items():
        seconds, rows[name] = solved(replication(topology, sites=sites), "best")
        report(
            f"placement: gap on {name}", rows[name]["gap"], at_most=0.02, detail=f"{seconds:.0f} s"
        )
    seconds, longer = solved(replication(real, effort=1000), "best")
    report(
        "placement: rise of the AS graph's bound at five times the effort",
        longer["bound"] / rows["the AS graph of 1998"]["bound"] - 1,
        at_least=1e-4,
        detail=f"{seconds:.0f} s, gap {longer['gap']:.2%}",
    )


def few_disks(network, origin, disks, objects=1000, **keys):
    """Each disk holds a tenth of the catalogue."""
    topology = {"kind": "file", "path": DATA / f"topologies/{network}.graphml", "origin": origin}
    demand = {"kind": "zipf", "objects": objects, "skew": 0.8, "rate_skew": 0.5}
    config = {"problem": "mesh", "originals": "free", "topology": topology, "demand": demand}
    return scap_cli.instance(config | {"disk": "10%", "budget": f"{10 * disks}%"} | keys)


def bench_few_disks():
    if not have("topologies"):
        return
    for network, origin, counts in (
        ("Geant2012", "NL", (1, 2, 3, 5, 8, 12, 20, 35)),
        ("Cogentco", "Paris", (2, 4, 10, 40, 150)),
    ):
        found = [solved(few_disks(network, origin, disks), "optimal") for disks in counts]
        report(
            f"placement: largest gap on {network}, {counts[0]} to {counts[-1]} disks",
            max(row["gap"] for _, row in found),
            at_most=0.05,
            detail=f"slowest {max(seconds for seconds, _ in found):.1f} s",
        )


def highs_seconds(solving):
    """HiGHS's own time until its gap is 1%, without that of building the program."""
    runs = []

    def run_once(*arguments):
        runs.append(highs.run_highs(*arguments))
        raise StopIteration

    with (
        mock.patch.object(highs, "OBJECTIVE_ROUNDING", 0.01),
        mock.patch.object(milp, "run_highs", run_once),
        suppress(StopIteration),
    ):
        solving()
    return runs[0].seconds


def own_seconds(instance, algorithm):
    """The time of the first run that proves 1%, under time limits that grow by a quarter."""
    limit = 0.002
    while True:
        seconds, row = solved(instance, algorithm, time_limit=limit)
        if row["gap"] <= 0.01:
            return seconds
        limit *= 1.25
        assert limit < 60


def bench_against_highs():
    if not have("topologies"):
        return
    geant = {"kind": "file", "path": DATA / "topologies/Geant2012.graphml"}
    instances = {
        "a mesh, 50 servers, 150 contents": (table_1(150), "optimal"),
        "replication on Geant, 100 objects": (replication(geant, 100, sites="all"), "best"),
        "Geant, 12 disks, 200 objects": (few_disks("Geant2012", "NL", 12, 200), "optimal"),
        "Cogentco, 10 disks, 30 objects": (few_disks("Cogentco", "Paris", 10, 30), "optimal"),
    }
    for name, (instance, algorithm) in instances.items():
        solve(instance, algorithm, time_limit=5)  # which compiles the kernels
        own, peer = own_seconds(instance, algorithm), highs_seconds(partial(solve, instance, "ilp"))
        what, detail = f"placement: HiGHS / own to 1%, {name}", f"{peer:.1f} s, {own:.3f} s"
        report(what, peer / own, at_least=30, detail=detail)
