"""The made-up CDN of ../shared/tools/make_cdn.py, and DuckDB as the peer that reads its log."""

import statistics
import sys
from functools import cache
from pathlib import Path

from benchmarks.measure import command, report, watched
from testbed.common import DATA

MAKE_CDN = DATA.parent / "tools/make_cdn.py"
GROUP_BY = """
import duckdb, sys
pairs = duckdb.read_csv(sys.argv[1]).aggregate("node, object, count(*)", "node, object")
print(pairs.count("*").fetchall())
"""


@cache
def made_up_cdn(requests):
    """The folder of a CDN with 100 sites, or None if the generator is absent."""
    if not MAKE_CDN.exists():
        print("skipped: ../shared/tools/make_cdn.py is absent", file=sys.stderr)
        return None
    folder = Path(f"cdn-{requests:g}").absolute()  # later benchmarks work in other folders
    command(MAKE_CDN, folder, "--requests", requests, "--sites", 100, program=[sys.executable])
    return folder


def plan_arguments(folder, *options):
    files = "--topology", folder / "network.csv", "--demand", folder / "log.csv"
    return "plan", *files, "--origin", "origin", "--no-plot", "--fresh", *options


def against_duckdb(folder, measure, times=3):
    """The median seconds of ``measure()``, and of a group-by of the log that runs in between."""
    own, peer = [], []
    for _ in range(times):
        peer.append(command("-c", GROUP_BY, folder / "log.csv", program=[sys.executable]))
        own.append(measure())
    peer.append(command("-c", GROUP_BY, folder / "log.csv", program=[sys.executable]))
    return statistics.median(own), statistics.median(peer)


def report_plan(what, folder, options, most_ratio, most_gigabytes, times=3):
    """A plan for a budget of 5%: its time against DuckDB's, and its memory with its workers'."""
    runs = []

    def measure():
        runs.append(watched(*plan_arguments(folder, "--budget", "5%", *options)))
        return runs[-1][0]

    own, peer = against_duckdb(folder, measure, times)
    report(f"{what} / DuckDB", own / peer, at_most=most_ratio, detail=f"{own:.1f} s, {peer:.1f} s")
    report(f"{what}, GB", max(memory for _, memory in runs) / 1e9, at_most=most_gigabytes)
    return own
