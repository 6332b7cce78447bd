"""Plans on later traffic: what they deliver, how true their forecasts are, and what they take."""

import itertools
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from subprocess import DEVNULL, PIPE

import numpy as np

import scap_cli
from benchmarks.cdn import MAKE_CDN, made_up_cdn, plan_arguments, report_plan
from benchmarks.measure import command, have, report
from scap_cli.base import compiled
from scap_cli.caching.policies import POLICIES
from scap_cli.planning.algorithm import assessor_of
from scap_cli.planning.brief import targets_of
from scap_cli.planning.strategies import StrategyName
from scap_cli.planning.studies.budget import budget_for_targets
from scap_cli.planning.studies.choice import strategies_to_try
from scap_cli.simulation.metrics import Measure, statistics
from scap_cli.simulation.simulate import simulate
from testbed.common import DATA, ROOT, SCAP
from testbed.habits import write_cdn

warnings.simplefilter("ignore", scap_cli.InputWarning)
BU = DATA / "traces/bu1995_network.csv", DATA / "traces/bu1995.csv.gz"
MODES = {
    "fixed": {"mode": "fixed"},
    "refill": {"mode": "refill"},
    "any policy": {"mode": "cache", "policies": list(POLICIES)},
    "lru": {"mode": "cache"},
    "auto": {"mode": "auto"},
}


def instance(files, budget, until=None, holdout=0.3, **keys):
    demand = {"kind": "log", "path": files[1], "holdout": holdout, "until": until}
    topology = {"kind": "file", "path": files[0], "origin": "origin"}
    config = {"problem": "tree", "topology": topology, "demand": demand, "budget": budget}
    return scap_cli.instance(config | {"mode": "auto"} | keys)


def recommend(*arguments, **keys):
    posed = instance(*arguments, **keys)
    return scap_cli.evaluate(posed, scap_cli.solve(posed, "recommended"))


def made_up(name, **options):
    flags = [f"--{key}={value}" for key, value in options.items()]
    command(MAKE_CDN, name, *flags, program=[sys.executable])
    return Path(name, "network.csv").absolute(), Path(name, "log.csv").absolute()


def in_parallel(function, cases):
    with ProcessPoolExecutor(None, get_context("spawn"), compiled.limit_threads, (1,)) as pool:
        return list(pool.map(function, cases))


def _delivered(case):
    (files, budget), keys = case
    return recommend(files, budget, **keys)


def bench_delivered():
    if not have("traces/bu1995.csv.gz"):
        return
    cases = [(BU, "10MB"), (BU, "50MB"), (BU, "250MB"), (made_up("default"), "600MB")]
    limits = [(8.55, 7.4, 6.3), (7.7, 6.9, 5.25), (7.0, 6.85, 4.4), (39.5, 39.5, 43.5)]
    found = iter(in_parallel(_delivered, itertools.product(cases, MODES.values())))
    for (files, budget), most in zip(cases, limits, strict=True):
        name, distance = f"forecast: {'BU' if files is BU else 'made up'}, {budget}", {}
        for mode, limit in itertools.zip_longest(MODES, most):
            row = next(found)
            distance[mode] = row["holdout_distance"]
            offloads = [row[f"expected_offload{end}"] for end in ("", "_low", "_high")]
            detail = "{} expects {:.0%} ({:.0%} to {:.0%}) ".format(row["mode"], *offloads)
            detail += f"and delivers {row['holdout_offload']:.0%}"
            report(f"{name}, {mode}: later distance", distance[mode], None, limit, detail)
        best = min(distance[mode] for mode in ("fixed", "refill", "lru"))
        report(f"{name}: auto / the best of three", distance["auto"] / best, at_most=1.03)


def generated_logs():
    """Half are of each generator."""
    rng, cases = np.random.default_rng(15), []
    for seed in range(48):
        shape = {
            "requests": int(rng.choice([1e4, 3e4, 1e5])),
            "sites": int(rng.choice([5, 20, 100])),
        }
        shape["skew"], churn = rng.choice([0.6, 0.8, 0.9, 1.1]), rng.choice([0, 0.1, 0.3, 0.6])
        if seed % 2:
            folder = write_cdn(f"log-{seed}", seed, **shape, crowds=churn / 2).absolute()
            files = folder / "network.csv", folder / "log.csv"
        else:
            files = made_up(f"log-{seed}", **shape, churn=churn, seed=seed)
        kind = f"{'habits' if seed % 2 else 'make_cdn'}, {'with' if churn else 'no'} churn"
        cases.append((kind, files, str(rng.choice(["1%", "5%", "20%"])), None))
    cuts = ("1995-02-01", "1995-03-01", "1995-04-01", "1995-06-01")
    return cases + [("BU", BU, "10MB", until) for until in cuts]


def _target(numbered):
    """Whether a target is met on the later part, and its budget over the least that would do."""
    number, (_, files, budget, until) = numbered
    objective, measure = [("offload", Measure.ORIGIN_REQUESTS), ("distance", Measure.DISTANCE)][
        number // 2 % 2
    ]
    posed = instance(files, budget, until, objective=objective)
    mean = assessor_of(posed).propose(StrategyName("fixed"), posed.budget // 1).expected.mean
    value = mean.offload(measure) if objective == "offload" else mean.distance
    posed = instance(files, budget, until, objective=objective, **{f"target_{objective}": value})
    assessor = assessor_of(posed)
    (target,) = targets_of(assessor.brief.keys)
    found = budget_for_targets(assessor, strategies_to_try(assessor), [target])
    plan = scap_cli.solve(posed.with_budget(found), "recommended")
    row = scap_cli.evaluate(posed.with_budget(found), plan)
    strategy = assessor.strategy(StrategyName(row["mode"], row["policy"], row["copy"]))

    scoring = replace(plan.scenarios, instance=posed).scoring

    def meets(budget):
        design = plan.design
        if budget != found:
            design = strategy.design(strategy.split(budget // 1, assessor.brief.limits))
        return target.met_by(statistics(simulate(design, scoring)))

    low, high = (found / 16, found) if (met := meets(found)) else (found, 16 * found)
    for _ in range(5):
        low, high = (low, middle) if meets(middle := (low * high) ** 0.5) else (middle, high)
    return met, found / high


def bench_targets():
    """Each target is what fixed contents are expected to give with the case's budget."""
    if have("traces/bu1995.csv.gz"):
        met, ratio = np.array(in_parallel(_target, enumerate(generated_logs()[:-2]))).T
        report("forecast: share of targets met on the later part", met.mean(), at_least=0.85)
        report("forecast: median budget / the least that would do", np.median(ratio), at_most=1.3)


def bench_large_log():
    for requests, gigabytes, times in ((10**7, 1.5, 3), (10**8, 8, 1)):
        if folder := made_up_cdn(requests):
            what = f"forecast: the default plan, {requests:.0e} requests"
            report_plan(what, folder, [], 10, gigabytes, times)


def bench_time_limit():
    """From the note that the log has been read to the end of the process."""
    if not (large := made_up_cdn(10**7)):
        return
    wide = made_up("wide", requests=3e4, sites=2000)[0].parent
    cases = {"1e+07 requests": (large, []), "2,000 sites": (wide, ["--routing", "nearest"])}
    for name, (folder, options) in cases.items():
        line = plan_arguments(folder, "--budget", "5%", "--time-limit", "10", *options)
        seconds = [_after_reading(line) for _ in range(3)]
        report(f"forecast: --time-limit 10, {name}: seconds", np.median(seconds), at_most=15)


def _after_reading(arguments):
    with subprocess.Popen([*SCAP, *arguments], stdout=DEVNULL, stderr=PIPE, text=True) as process:
        (read,) = (time.monotonic() for line in process.stderr if "lines read" in line)
    assert process.returncode == 0
    return time.monotonic() - read


def bench_example():
    examples = ROOT / "examples"
    files = ["--topology", examples / "network.csv", "--demand", examples / "access.log"]
    files += ["--clients", examples / "clients.csv", "--origin", "Frankfurt"]
    plan = partial(command, "plan", *files, "--budget", "10%", "--fresh", times=5)
    auto, hindsight = plan(), plan("--mode", "hindsight")
    report(
        "forecast: the example / in hindsight", auto / hindsight, at_most=2, detail=f"{auto:.1f} s"
    )
