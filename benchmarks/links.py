"""Plans under a limit on the loads, and the replay of failures."""

import itertools
import sys
import warnings
from functools import cache
from pathlib import Path
from unittest import mock

import networkx as nx
import numpy as np
import pandas as pd

import scap_cli
from benchmarks.cdn import MAKE_CDN, made_up_cdn
from benchmarks.forecast import in_parallel
from benchmarks.measure import command, have, report, timed, watched
from benchmarks.placement import highs_seconds
from scap_cli.problems import fitting
from scap_cli.solvers import milp
from scap_cli.solvers.placement.loads.program import solve_with_rows
from scap_cli.solvers.placement.loads.solver import place_within
from testbed.capacities import with_capacities, with_ring
from testbed.common import DATA, write
from testbed.habits import write_cdn

# So many of the plain plan's busiest links get a share of their peak, which is by the slot.
_TIGHT_LINKS, _TIGHT_SHARES = 8, {"5m": 0.5, "1h": 0.75, "1d": 0.8}
_NO_STORAGE = [("node", "capacity")]


def backbones():
    return ("Geant2012", "Cogentco") if MAKE_CDN.exists() and have("topologies") else ()


@cache
def backbone(name, requests):
    """The files of a real network, whose nodes are the sites of a made-up CDN's log."""
    folder = Path(f"{name}-{requests:g}").absolute()
    with warnings.catch_warnings(action="ignore"):
        graph = scap_cli.read_topology(DATA / f"topologies/{name}.graphml", "coordinates")
    command(
        MAKE_CDN, folder, "--requests", requests, "--sites", len(graph), program=[sys.executable]
    )
    write(folder / "sites.csv", [("name", "node"), *((f"site{n}", v) for n, v in enumerate(graph))])
    write(folder / "network.csv", [("source", "target", "distance"), *graph.edges(data="distance")])
    return folder, max(graph, key=graph.degree)


def tighten(folder, links, slot):
    """Write tight.csv, and count the links that these loads overfill in it."""
    is_tight = links.peak_bps.rank(ascending=False, method="first") <= _TIGHT_LINKS
    capacity = np.where(is_tight, _TIGHT_SHARES[slot] * links.peak_bps, 2 * links.peak_bps.max())
    with_capacities(pd.read_csv(folder / "network.csv"), links, capacity).to_csv(
        folder / "tight.csv", index=False
    )
    return int((links.peak_bps > capacity).sum())


def of_the_optimum(name):
    return pd.read_csv(f"plan/{name}.csv").query("algorithm == 'optimal'")


def bench_backbones():
    """Single large objects make the peaks of five minutes, and many requests those of an hour."""
    for network, slot in itertools.product(backbones(), ("5m", "1h")):
        (folder, origin), name = backbone(network, 1e6), f"{network}, {slot}"
        common = "plan", "--demand", folder / "log.csv", "--node-map", folder / "sites.csv"
        common += (
            "--slot",
            slot,
            "--origin",
            origin,
            "--mode",
            "hindsight",
            "--no-plot",
            "--fresh",
            "--out",
            "plan",
        )
        plain = command(*common, "--topology", folder / "network.csv", "--budget", "5%", times=2)
        report(
            f"{name}: links that the plain plan overloads",
            tighten(folder, of_the_optimum("links"), slot),
            at_least=5,
        )
        for question, budget in {"with a budget": ("--budget", "5%"), "alone": ()}.items():
            limit = "--topology", folder / "tight.csv", "--max-utilization", "100%"
            seconds, what = command(*common, *limit, *budget), f"{name}, limit {question}:"
            (row,) = of_the_optimum("results").itertuples()
            report(f"{what} highest utilization", row.max_utilization, at_most=1)
            report(f"{what} proved gap", row.gap, at_most=0.02)
            report(
                f"{what} time / plain plan",
                seconds / plain,
                at_most=10,
                detail=f"{seconds:.1f} s, {plain:.1f} s",
            )


def plain_rows(_, rows):
    """Scaled, as anyone would pose them. scap's own exact form would slow HiGHS down."""
    largest = np.ones(len(rows.limit))
    np.maximum.at(largest, rows.row, rows.weight)
    return [rows._replace(weight=rows.weight / largest[rows.row], limit=rows.limit / largest)]


def against_highs(name, objects, budget):
    """scap's gap and seconds, and HiGHS's seconds to a gap of 1% or to its time limit.

    With ``objects`` the demand is a table of rates, and else a week's log in slots of a day. HiGHS
    is given the slots that matter, which scap has to find.
    """
    folder, origin = backbone(name, 2e4)
    demand = {"kind": "log", "path": folder / "log.csv", "node_map": folder / "sites.csv"}
    if objects:
        demand = {"kind": "zipf", "objects": objects, "skew": 0.8, "rate_skew": 0.5}
    topology = {"kind": "file", "path": folder / "network.csv", "origin": origin}
    config = {"problem": "tree", "topology": topology, "demand": demand, "slot": "1d"}
    config["objects"] = {"kind": "uniform", "low": "1MB", "high": "10MB"}
    scap_cli.run(config | {"budget": budget or "10%", "algorithms": "optimal"}, out="plan")
    tighten(folder, of_the_optimum("links"), "1d")
    topology["path"] = folder / "tight.csv"
    instance, posed = scap_cli.instance(config | {"max_utilization": 1, "budget": budget}), []

    def to_one_percent(task, limits, start, deadline, on_paths, _):
        posed[:] = task, limits
        return place_within(task, limits, start, deadline, on_paths, 0.01)

    with mock.patch.object(fitting, "place_within", to_one_percent):
        own, answer = timed(lambda: scap_cli.solve(instance, "optimal"), times=3)
    with mock.patch.object(milp.Model, "_digit_rows", plain_rows):
        peer = highs_seconds(lambda: solve_with_rows(posed[0], posed[1].rows, np.inf, 60, None))
    return scap_cli.evaluate(instance, answer)["gap"], own, peer


def bench_against_highs():
    cases = [("Geant2012", 200, "100%"), ("Cogentco", 50, "200%"), ("Geant2012", 200, None)]
    cases += [("Geant2012", None, "10%"), ("Geant2012", None, None)]
    for name, objects, budget in cases if backbones() else ():
        gap, own, peer = against_highs(name, objects, budget)
        what = f"{name}, {f'{objects} objects' if objects else 'a log'}, {budget or 'limit alone'}:"
        detail = f"{peer:.1f} s, {own:.2f} s"
        if gap <= 0.01:
            report(f"{what} HiGHS / own to 1%", peer / own, at_least=30, detail=detail)
        else:
            report(f"{what} proved gap", gap, at_most=0.01, detail=detail)


def bench_failures():
    if not (folder := made_up_cdn(1e6)):
        return
    network = pd.read_csv(folder / "network.csv")
    network.assign(capacity="1Gbps").to_csv("network.csv", index=False)
    write("nodes.csv", [("node", "capacity"), *((v, "100MB") for v in sorted(set(network.target)))])
    common = (
        "replay",
        "nodes.csv",
        "--topology",
        "network.csv",
        "--origin",
        "origin",
        "--format",
        "csv",
    )
    common += "--demand", folder / "log.csv", "--out", "replay"
    one = command(*common, times=3)
    seconds, memory = watched(*common, "--fail", "all")
    count = len(pd.read_csv("replay/failures.csv"))
    detail = f"{count} failures in {seconds:.1f} s, one replay in {one:.1f} s"
    report(
        "all single failures / as many replays",
        seconds / (count * one),
        at_most=0.25,
        detail=detail,
    )
    report("all single failures, GB", memory / 1e9, at_most=1.5)


def graph_of(network):
    return nx.from_pandas_edgelist(network, edge_attr=True)


def held_out(case):
    """For the limit alone and with ``survive``: the highest later utilization, and the storage.

    The links from the origin get a share of the peak that they have without storage before the
    holdout, in normal operation or in their worst failure. The others get twice that peak.
    """
    seed, (tail, crowds, slot, share, mode) = case
    warnings.simplefilter("ignore")
    folder = write_cdn(f"peaks-{seed}", seed, 100_000, 18, days=14, crowds=crowds, tail=tail)
    network, log = with_ring(pd.read_csv(folder / "network.csv")), pd.read_csv(folder / "log.csv")
    inputs = {"origin": "origin", "slot": slot}
    none = write(folder / "none.csv", [*_NO_STORAGE, ("site0", 0)])
    bare = scap_cli.replay(
        none, topology=graph_of(network), demand=log[:70_000], fail="links", **inputs
    ).links
    found = {"tail": tail, "crowds": crowds, "slot": slot, "mode": mode}

    def sized(peak):
        shares = np.where(bare.source == "origin", share, 2)
        return graph_of(with_capacities(network, bare, peak * shares))

    def unavoidable(peak, **options):
        """The highest later utilization with unlimited caches at every node."""
        everywhere = pd.DataFrame({"node": network.target.unique(), "capacity": "1PB"})
        own = scap_cli.replay(
            everywhere, topology=sized(peak), demand=log, holdout=0.3, **inputs, **options
        )
        return max([*own.table.max_utilization, *own.failures.get("max_utilization", [])])

    def planned(peak, **options):
        try:
            plan = scap_cli.plan(
                topology=sized(peak),
                demand=folder / "log.csv",
                holdout=0.3,
                max_utilization=1,
                mode=mode,
                **inputs,
                **options,
            )
        except scap_cli.InputError:
            return np.nan, np.nan
        row = plan.table.query("algorithm == 'recommended'").iloc[0]
        highest = max(
            [row.max_utilization, *plan.failures.query("design == 'plan'").max_utilization]
        )
        return highest, row.cost / log[:70_000].groupby("object")["size"].max().sum()

    found["least limit"] = unavoidable(bare.peak_bps)
    found["least survive"] = unavoidable(bare.worst_peak_bps, fail="links")
    found["limit"], _ = planned(bare.peak_bps)
    found["survive"], found["surviving"] = planned(bare.worst_peak_bps, fail="links", survive=True)
    _, found["normal"] = planned(bare.worst_peak_bps)
    return found


def bench_held_out():
    """Sizes with the tail 1.5 have no variance. One new object, and no hour, then makes a peak."""
    slots, shares, modes = ("5m", "1h"), (0.7, 0.85), ("auto", "cache", "fixed", "refill")
    kinds = [*itertools.product([3], (0, 0.1), slots, shares, modes)]
    kinds += itertools.product([1.5], [0], ["1h"], shares, modes)
    found = pd.DataFrame(in_parallel(held_out, list(enumerate(kinds))))
    for (tail, own), name in itertools.product(found.groupby("tail"), ("limit", "survive")):
        planned, what = own[name].dropna(), f"forecast, tail {tail:g}, {name}: holds when held out"
        detail = (
            f"{len(planned)} plans, {len(own) - len(planned)} refusals, worst {planned.max():.0%}"
        )
        report(what, (planned <= 1).mean(), at_least=0.8, detail=detail)
        possible = planned[own[f"least {name}"] <= 1]
        what = "the same where unlimited caches would hold it"
        report(what, (possible <= 1).mean(), detail=f"{len(possible)} plans")
    both = found.query("tail == 3").dropna(subset=["surviving", "normal"])
    for name, what in {"normal": "with nothing down", "surviving": "to survive"}.items():
        report(f"forecast: median storage {what} / catalogue", both[name].median())
