"""Reading long logs and planning from them, against awk and DuckDB."""

import os
import statistics
import warnings
from functools import partial

import numpy as np
import polars as pl

import scap_cli
from benchmarks.cdn import against_duckdb, made_up_cdn, plan_arguments, report_plan
from benchmarks.measure import command, peak, report, timed, watched
from scap_cli.io.workload.zipf import zipf
from testbed.common import SCAP, write

warnings.simplefilter("ignore", scap_cli.InputWarning)
NODES, OBJECTS, MILLION = 16, 100_000, 1_000_000


def write_log(name, millions):
    """The same million requests again and again, so that only the number of lines grows."""
    rng = np.random.default_rng(0)
    clients = rng.integers([NODES, 256, 256], size=(MILLION, 3)).tolist()
    items = rng.choice(OBJECTS, MILLION, p=zipf(OBJECTS, 0.9)).tolist()
    block = "".join(
        f'10.{a}.{b}.{c} - - [17/May/2015:10:05:03 +0000] "GET /media/{item}/video.mp4 HTTP/1.1" '
        f'200 {1000 + item} "https://example.org/" "Mozilla/5.0 (X11; Linux x86_64)"\n'
        for (a, b, c), item in zip(clients, items, strict=True)
    )
    with open(name, "w") as stream:
        stream.writelines([block] * millions)
    return name


def requests(path):
    clients = write(
        "clients.csv", [("prefix", "node"), *((f"10.{n}.0.0/16", n) for n in range(NODES))]
    )
    config = {"problem": "tree", "topology": {"kind": "qary", "arity": 4, "levels": 3}}
    config |= {"demand": {"kind": "log", "path": path, "clients": clients}, "budget": 0}
    return scap_cli.instance(config).demand.total


def bench_reading():
    short, long = write_log("short.log", 2), write_log("long.log", 10)
    requests(short)
    count = "{ count[$7]++ } END { for (url in count) print url, count[url] }"
    own, inspecting, peer = [], [], []
    for _ in range(5):
        seconds, total = timed(lambda: requests(long))
        assert total == 10 * MILLION
        own.append(seconds)
        inspecting.append(command("inspect", long))
        peer.append(command(count, long, program=["awk"]))
    for what, seconds in (("inspect", inspecting), ("a demand by client", own)):
        ours = statistics.median(seconds)
        ratio, detail = statistics.median(peer) / ours, f"{ours:.1f} s"
        report(f"logs: awk / {what}, 10 million lines", ratio, at_least=1, detail=detail)
    (few, _), (many, _) = peak(requests, short), peak(requests, long)
    report(
        "logs: peak memory, 10 / 2 million lines of the same pairs",
        many / few,
        at_most=1.1,
        detail=f"{many / 1e6:.0f} MB",
    )


def bench_larger_than_memory():
    """The address space is capped, which is stricter than a cap on resident memory."""
    log, cap = write_log("huge.log", 30), 2_500_000_000
    capped = ["prlimit", f"--as={cap}", *SCAP]
    seconds, memory = watched("inspect", log, program=capped)
    detail = f"{seconds:.0f} s, {memory / 1e6:.0f} MB resident"
    report(
        "logs: a log that is read / the cap on memory", os.path.getsize(log) / cap, 1, detail=detail
    )
    os.remove(log)


def with_statuses(folder):
    """A folder with the same log and a column of nginx's cache statuses."""
    log = pl.read_csv(folder / "log.csv", infer_schema=False)
    words = pl.Series(["HIT"] * 6 + ["MISS", "MISS", "EXPIRED", "BYPASS"])
    (other := folder.with_name(f"{folder.name}-statuses")).mkdir()
    drawn = words.sample(log.height, with_replacement=True, seed=0)
    log.with_columns(cache_status=drawn).write_csv(other / "log.csv")
    return other


def bench_inspect():
    if not (large := made_up_cdn(10**7)):
        return
    for what, folder in (("", large), (" with a cache status", with_statuses(large))):
        own, peer = against_duckdb(folder, partial(command, "inspect", folder / "log.csv"), 5)
        name, detail = (
            f"logs: inspect / DuckDB, 10 million requests{what}",
            f"{own:.1f} s, {peer:.1f} s",
        )
        report(name, own / peer, at_most=3, detail=detail)


def bench_plan():
    if not (large := made_up_cdn(10**7)):
        return
    options = "--mode", "hindsight"
    few = command(*plan_arguments(made_up_cdn(10**6), "--budget", "5%", *options), times=3)
    own = report_plan("logs: plan from 10 million requests", large, options, 12, 2)
    report("logs: plan, 10 / 1 million requests", own / few, at_most=12, detail=f"{few:.1f} s")
