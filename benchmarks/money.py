"""How cheap a purchase is, how true its bill is, and how well growth is predicted."""

import itertools
import warnings

import numpy as np
import pandas as pd
import yaml

import scap_cli
from benchmarks.calibration import TRACES, real_files
from benchmarks.cdn import made_up_cdn, plan_arguments
from benchmarks.forecast import in_parallel
from benchmarks.measure import have, report, watched
from testbed.common import write
from testbed.habits import write_cdn
from testbed.purchases import bills_of_case

_MONTH = 30 * 86400


def _small_case(seed):
    """Four sites have more assignments than a plan tries."""
    return bills_of_case(f"purchase-{seed}", seed, 4 if seed % 7 == 0 else 3 - seed % 7 // 4)


def bench_small_cases():
    plan, least, today, nothing = np.transpose(in_parallel(_small_case, range(200)))
    excess, searched = plan / least - 1, np.arange(200) % 7 == 0
    for what, own in {"200 small cases": excess, "those with four sites": excess[searched]}.items():
        detail = f"worst {own.max():.2%}"
        report(
            f"purchase: within 2% of the cheapest, {what}",
            (own <= 0.02).mean(),
            at_least=0.95,
            detail=detail,
        )
    dearer = plan > np.minimum(today, nothing) + 0.005
    report("purchase: cases above today's bill or that of no purchase", dearer.sum(), at_most=0)
    report("purchase: share in which buying pays", (least < nothing).mean())


def prices_for(log, path, transit):
    """Without storage, egress costs 1,000 a month, and with ``transit`` each hop about 300."""
    catalogue, seconds = log.groupby("object")["size"].max().sum(), np.ptp(log.time)
    rate, kinds = (
        log["size"].sum() / seconds,
        {"small": (0.005, 4), "medium": (0.03, 15), "large": (0.15, 50)},
    )
    servers = [
        {"name": n, "storage": f"{share * catalogue:.0f}B", "monthly": m}
        for n, (share, m) in kinds.items()
    ]
    prices = {"currency": "USD", "servers": servers, "site": 2}
    prices |= {
        "egress": f"{1e12 / (rate * _MONTH):.6f}/GB",
        "transit": f"{transit * 3e8 / (8 * rate):.6f}/Mbps",
    }
    return write(path, yaml.safe_dump(prices))


def _held_out(case):
    number, (kind, (network, path), cut, mode, transit) = case
    log = pd.read_csv(path)
    until = int(log.time.quantile(cut)) + 1
    prices = prices_for(
        log[log.time < log.time.quantile(0.7 * cut)], f"prices-{number}.yaml", transit
    )
    inputs = {"topology": network, "origin": "origin", "demand": path, "until": until}
    with warnings.catch_warnings(action="ignore"):
        plan = scap_cli.plan(
            **inputs,
            prices=prices,
            holdout=0.3,
            mode=mode,
            slot="1h",
            **{"copy": "everywhere"} if mode == "cache" else {},
        )
    row = plan.table.query("algorithm == 'recommended'").iloc[0]
    return {"kind": kind, **row.filter(like="monthly").to_dict()}


def bench_range():
    ways, cases = list(itertools.product(("cache", "fixed"), (False, True))), []
    for trace in (each for each in TRACES if have(f"traces/{each}.csv.gz")):
        if "size" in pd.read_csv(real_files(trace)[1], nrows=1):
            cases += [(trace, real_files(trace), cut, *way) for cut in (0.7, 1) for way in ways]
    for seed in range(24):
        folder = write_cdn(
            f"bills-{seed}", seed, 30_000, 8, (4, 10, 30)[seed % 3], tail=1.5 + seed // 12 * 1.5
        )
        cases.append(
            ("generated", (folder / "network.csv", folder / "log.csv"), 1, *ways[seed % 4])
        )
    found = pd.DataFrame(in_parallel(_held_out, list(enumerate(cases))))
    found["holds"] = found.holdout_monthly.between(
        found.expected_monthly_low, found.expected_monthly_high
    )
    found["width"] = (
        found.expected_monthly_high - found.expected_monthly_low
    ) / found.expected_monthly
    for kind, own in found.groupby(np.where(found.kind == "generated", "generated", "real")):
        detail = f"{len(own)} cases, median width {own.width.median():.0%} of the bill"
        report(f"bill: the range holds, {kind}", own.holds.mean(), at_least=0.8, detail=detail)


def _half_against_whole(seed):
    folder = write_cdn(f"growth-{seed}", seed, 200_000, 12, skew=(0.6, 0.8, 1.0)[seed % 3])
    log, network = pd.read_csv(folder / "log.csv"), pd.read_csv(folder / "network.csv")
    objects = log.groupby("object")["size"].max()
    half = objects.sample(frac=0.5, random_state=seed).index
    storage = (0.002, 0.01)[seed % 2] * objects.sum()
    design = pd.DataFrame({"node": network.target, "capacity": round(storage)})
    inputs = {"topology": folder / "network.csv", "origin": "origin"}
    doubled = {"growth": "2x", "catalogue_growth": "2x"}
    whole = scap_cli.replay(design, demand=log, **inputs).table
    predicted = scap_cli.replay(
        design, demand=log[log.object.isin(half)], **inputs, **doubled
    ).table
    return abs(predicted.hit_ratio[0] - whole.hit_ratio[0])


def bench_growth():
    errors = 100 * np.array(in_parallel(_half_against_whole, range(24)))
    what = "growth: mean error of the hit ratio from half the objects, points"
    report(what, errors.mean(), at_most=2, detail=f"worst {errors.max():.1f}")


def bench_long_log():
    if folder := made_up_cdn(1e7):
        log = pd.read_csv(folder / "log.csv", usecols=["time", "object", "size"])
        prices = prices_for(log, "prices.yaml", transit=True)
        default, _ = watched(*plan_arguments(folder, "--budget", "5%"))
        own, memory = watched(*plan_arguments(folder, "--prices", prices))
        detail = f"{own:.0f} s, {default:.0f} s, {memory / 1e9:.1f} GB"
        report(
            "the cheapest plan / the default, ten million requests",
            own / default,
            at_most=3,
            detail=detail,
        )
