"""How true a forecast and its range are, on real traces and on generated logs."""

from dataclasses import replace

import numpy as np
import pandas as pd

import scap_cli
from benchmarks.forecast import generated_logs, in_parallel, instance
from benchmarks.measure import have, report
from scap_cli.problems import find_problem
from scap_cli.simulation.metrics import statistics
from scap_cli.simulation.simulate import simulate
from testbed.common import DATA

# The method was developed on the first two.
TRACES = ("retail2011", "bu1995", "blog2016", "epa1995")
_BUDGETS, _CUTS, _MODES = ("3%", "10%", "30%"), (0.6, 0.8, 1), ("cache", "fixed")
_MEASURES = ("offload", "byte_offload", "distance")
_MISSED_SHARE = 0.1


def real_files(trace):
    network = "bu1995_network.csv" if trace == "bu1995" else "sites_network.csv"
    return DATA / "traces" / network, DATA / "traces" / f"{trace}.csv.gz"


def real_cases():
    """Each log ends after a share of its requests, and the last 30% of what is left is held out."""
    for trace in (each for each in TRACES if have(f"traces/{each}.csv.gz")):
        time = pd.read_csv(real_files(trace)[1], usecols=["time"])["time"]
        for cut in _CUTS:
            until = str(int(time.quantile(cut)) + 1)
            for budget in _BUDGETS:
                yield from ((trace, real_files(trace), budget, until, {"mode": m}) for m in _MODES)


def scored(case):
    """The plan's row, what it delivers in each measure, and for caches the naive forecast."""
    kind, *posed, keys = case
    posed = instance(*posed, **keys)
    plan = scap_cli.solve(posed, "recommended")
    known, scoring = plan.scenarios.known, replace(plan.scenarios, instance=posed).scoring
    later = statistics(simulate(plan.design, scoring))
    last = replace(known, warmup=max(0, 2 * len(known) - len(scoring)))
    naive = statistics(simulate(plan.design, last)).origin_requests if plan.design.caches else None
    found = find_problem(posed.problem).evaluate(posed, plan)
    expected = {f"expected_{name}": own for name, (own,) in found.tables["forecast"].items()}
    return (
        expected
        | dict(found.columns)
        | {
            "kind": kind,
            "offload": 1 - later.origin_requests,
            "byte_offload": 1 - later.origin_bytes,
            "distance": later.distance,
            "naive": naive and 1 - naive,
        }
    )


def judged(rows, measure="offload"):
    """In points. The interval score is that of Gneiting and Raftery (2007), and less is better."""
    mean, low, high = (100 * rows[f"expected_{measure}{end}"] for end in ("", "_low", "_high"))
    real = 100 * rows[measure]
    outside = np.maximum(low - real, 0) + np.maximum(real - high, 0)
    score = high - low + 2 / _MISSED_SHARE * outside
    found = {"error": abs(mean - real), "signed": mean - real, "width": high - low, "score": score}
    return pd.DataFrame(found | {"holds": outside == 0}).mean()


def _report(name, rows, error=None, holds=None, width=None):
    found = judged(rows)
    detail = f"signed {found.signed:+.1f}, {len(rows)} cases"
    report(f"{name}: mean error, points", found.error, at_most=error, detail=detail)
    report(f"{name}: the range holds", found.holds, at_least=holds)
    report(f"{name}: its width", found.width, at_most=width, detail=f"score {found.score:.1f}")


def _report_other_measures(name, rows):
    for measure in _MEASURES[1:]:
        report(f"{name}: the range of the {measure} holds", judged(rows, measure).holds)


def bench_real():
    if not (cases := list(real_cases())):
        return
    rows = pd.DataFrame(in_parallel(scored, cases))
    _report("real", rows, error=2, holds=0.85, width=10)
    _report_other_measures("real", rows)
    is_developed = rows["kind"].isin(TRACES[:2])
    parts = {"all": rows, "developed on": rows[is_developed], "others": rows[~is_developed]}
    for name, own in parts.items():
        if own is not rows:
            _report(f"real, {name}", own)
        caches = own[own["mode"] == "cache"]
        naive = 100 * abs(caches["naive"] - caches["offload"]).mean()
        report(f"real, {name}: caches' error, at most the naive", judged(caches).error, None, naive)
    for trace, own in rows.groupby("kind"):
        _report(trace, own, error=3 if trace == "retail2011" else None)


def bench_generated():
    cases = [(*each, {}) for each in generated_logs() if each[0] != "BU"]
    rows = pd.DataFrame(in_parallel(scored, cases))
    _report("generated", rows, error=2, holds=0.85)
    too_high = rows.expected_offload - rows.offload > 0.03
    report("generated: share at most 3 points too high", 1 - too_high.mean(), at_least=0.95)
    _report_other_measures("generated", rows)
    for kind, own in rows.groupby("kind"):
        _report(kind, own)


def bench_far_ahead():
    """Plans from the first tenth of a trace, for the other nine."""
    cases = [
        (trace, real_files(trace), budget, None, {"mode": mode, "holdout": 0.9})
        for trace in TRACES[:2]
        if have(f"traces/{trace}.csv.gz")
        for budget in _BUDGETS
        for mode in _MODES
    ]
    if cases:
        for trace, own in pd.DataFrame(in_parallel(scored, cases)).groupby("kind"):
            _report(f"{trace}, from its first tenth", own, holds=1)
