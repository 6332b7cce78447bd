"""One design on one log has one set of figures: in its plan, in a replay, and in a naive replay."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import scap_cli
from testbed.habits import write_cdn
from tests.replaying import naive
from tests.support import data, rows
from tests.support import scap_in_process as scap

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")
MODES = ["fixed", "refill", "cache", "hindsight"]
LIMITS = {
    "a budget": {},
    "disks": {"disk": "0.2%"},
    "ceilings": {"ceiling": "0.3%"},
    "sites": {"max_sites": 2},
    "nearest": {"routing": "nearest"},
}
TRACES = {
    "made up": None,
    "blog2016": ("traces/sites_network.csv", "traces/blog2016.csv.gz"),
    "bu1995": ("traces/bu1995_network.csv", "traces/bu1995.csv.gz"),
}


def files_of(trace):
    if TRACES[trace]:
        network, log = map(data, TRACES[trace])
    else:
        folder = write_cdn("cdn", seed=2, requests=3000, sites=6, crowds=0.3)
        network, log = folder / "network.csv", folder / "log.csv"
    return {"topology": network, "origin": "origin", "demand": log}


@pytest.mark.parametrize("limit", LIMITS)
@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize(
    "trace", [pytest.param(name, marks=[pytest.mark.slow] * bool(TRACES[name])) for name in TRACES]
)
def test_a_plan_its_replay_and_its_own_sizes_as_todays_agree(trace, mode, limit):
    files = files_of(trace)
    options = files | {"budget": "2%", "mode": mode, "holdout": 0.3} | LIMITS[limit]
    options |= {"set": "close_gap=false"} | (
        {"period": "7d"} if trace == "bu1995" and mode == "refill" else {}
    )
    plan = scap_cli.plan(**options, out="plan", no_plot=True)
    own = plan.table.set_index("algorithm").loc[plan.algorithm]

    (row,) = rows(scap("replay", "plan", "--holdout", 0.3).stdout)
    found = [float(row[column]) for column in ("distance", "hit_ratio", "byte_hit_ratio")]
    assert found[:2] == pytest.approx([own.holdout_distance, own.holdout_offload], rel=1e-9)
    assert found[1] > 0

    served, filled = naive.replayed("plan", files["topology"], pd.read_csv(files["demand"]), 0.3)
    distance, sent, hit = np.array(served, float).T
    by_bytes = ((sent * hit).sum() - filled) / sent.sum()
    assert found == pytest.approx([distance.mean(), hit.mean(), by_bytes], rel=1e-9)
    assert float(row["p95_distance"]) == np.quantile(distance, 0.95, method="inverted_cdf")
    assert float(row["origin_bytes"]) == (sent * (1 - hit)).sum() + filled

    sizes = plan.allocation.query("algorithm == @plan.algorithm")[["node", "storage"]]
    today = sizes.rename(columns={"storage": "capacity"})
    again = scap_cli.plan(**options, nodes=today, out="again", no_plot=True)
    if mode == "hindsight":
        figures = again.table.set_index("algorithm")[["cost", "offload", "holdout_distance"]]
        assert list(figures.loc["given"]) == list(figures.loc["optimal"])
    else:
        outlook = pd.read_csv("again/outlook.csv").set_index("split").filter(like="expected_")
        assert outlook.loc["current"].to_dict() == pytest.approx(
            own[outlook.columns].to_dict(), rel=1e-9
        )


@pytest.mark.parametrize(
    "options",
    [
        {"mode": "fixed", "cost_per": "byte"},
        {"mode": "refill", "minimize": "origin-bytes", "fill": "100kB", "period": "12h"},
        {"policy": "random", "copy_probability": 0.4, "set": "seed=5"},
        {"policy": "s3fifo", "route": "hash", "minimize": "origin-requests", "routing": "nearest"},
        {"policy": "lru", "route": "edge", "min_uses": 2, "max_size": "50kB", "ttl": "6h"},
        {
            "policy": "gdsf",
            "mode": "hindsight",
            "routing": "nearest",
            "route": "hash",
            "minimize": "origin-requests",
        },
    ],
    ids=str,
)
def test_a_design_file_has_every_rule_of_its_plan(options):
    plan = scap_cli.plan(
        **files_of("made up"), budget="10%", holdout=0.3, out="plan", no_plot=True, **options
    )
    own = plan.table.set_index("algorithm").loc[plan.algorithm]
    assert Path("plan/design.yaml").read_text() == plan.design
    row = scap_cli.replay("plan/design.yaml", holdout=0.3).table.iloc[0]
    assert row.storage > 0
    if options.get("mode") == "hindsight":
        columns = ["hit_ratio", "byte_hit_ratio", "origin_bytes", "p95_distance"]
        assert list(row[columns]) == list(own[columns])
    else:
        offload = row.byte_hit_ratio if "byte" in str(options) else row.hit_ratio
        assert [row.distance, offload] == [own.holdout_distance, own.holdout_offload]


@pytest.mark.parametrize("routing", ["tree", "nearest"])
@pytest.mark.parametrize("mode", ["fixed", "refill", "hindsight"])
def test_a_plans_sizes_in_its_mode_are_the_plan(mode, routing):
    files, options = files_of("made up"), {"mode": mode, "routing": routing, "holdout": 0.3}
    nodes = pd.DataFrame({"node": ["region0", "site1"], "capacity": ["1MB", "500kB"]})
    plan = scap_cli.plan(**files, **options, budget="5%", nodes=nodes)
    algorithm = "given" if mode == "hindsight" else plan.algorithm
    sizes = plan.allocation.query("algorithm == @algorithm")[["node", "storage"]]
    row = scap_cli.replay(sizes, **files, **options).table.iloc[0]
    own = plan.table.set_index("algorithm").loc[algorithm]
    assert [row.distance, row.hit_ratio] == pytest.approx(
        [own.holdout_distance, own.holdout_offload], rel=1e-9
    )
