"""``--max-sites``: the plan, the cost against the number of sites, and limits that conflict."""

import itertools
from pathlib import Path

import pandas as pd
import pytest

import scap_cli
from testbed.common import ROOT, write
from testbed.habits import write_cdn

pytestmark = pytest.mark.filterwarnings("ignore::scap_cli.InputWarning")

# Each node's distance from the origin along one line, and its requests for the one object.
LINE = {"a": (4, 1), "=b": (5, 6), "<c>": (9, 2), "d": (20, 3)}


def on_the_line(**options):
    ends = [("o", 0), *((name, at) for name, (at, _) in LINE.items())]
    links = [(a, b, to - start) for (a, start), (b, to) in itertools.pairwise(ends)]
    rates = [(name, "it", rate) for name, (_, rate) in LINE.items()]
    return scap_cli.plan(
        topology=write("line.csv", [("source", "target", "distance"), *links]),
        demand=write("rates.csv", [("node", "object", "rate"), *rates]),
        origin="o",
        **options,
    )


def on_the_example(**options):
    files = {"topology": "network.csv", "demand": "access.log", "clients": "clients.csv"}
    files = {key: ROOT / "examples" / name for key, name in files.items()}
    return scap_cli.plan(**files, origin="Frankfurt", **options)


def on_a_small_cdn(**options):
    write_cdn("cdn", seed=1, requests=400, sites=3)
    files = {"topology": "cdn/network.csv", "origin": "origin", "demand": "cdn/log.csv"}
    return scap_cli.plan(**files, set={"close_gap": False}, **options)


@pytest.mark.parametrize("routing", ["tree", "nearest"])
def test_each_number_of_sites_gets_the_best_of_all_choices(routing):
    def cost(sites):
        places = [0, *(LINE[name][0] for name in sites)]
        return sum(
            rate * min(abs(at - p) for p in places if routing == "nearest" or p <= at)
            for at, rate in LINE.values()
        )

    plan = on_the_line(max_sites=2, routing=routing, out="out")
    table = plan.site_counts
    assert sorted(set(table.max_sites)) == [1, 2, 3, 4]
    for count, rows in table.groupby("max_sites"):
        best = min(map(cost, itertools.combinations(LINE, count)))
        assert cost(rows.node) == best
        assert list(rows.cost) == pytest.approx([best / 12] * count)
    assert len(pd.read_csv("out/site_counts.csv")) == len(table)
    page = Path("out/report.html").read_text()
    assert "Number of sites" in page
    assert "&lt;c&gt;" in page
    assert "<c>" not in page


@pytest.mark.parametrize(
    "options",
    [
        {"mode": "fixed", "disk": "2%"},
        {"mode": "refill", "routing": "nearest"},
        {"mode": "cache"},
        {"mode": "hindsight", "policy": "lru", "routing": "nearest"},
    ],
    ids=lambda options: options["mode"],
)
@pytest.mark.parametrize(
    "planned", [on_a_small_cdn, pytest.param(on_the_example, marks=pytest.mark.slow)]
)
def test_the_limit_holds_in_every_mode_and_for_every_row(planned, options):
    plan = planned(budget="10%", max_sites=2, **options)
    stocked = plan.allocation.query("storage > 0")
    assert stocked.groupby("algorithm").size().max() == 2
    counts = plan.site_counts
    assert (counts.groupby("max_sites").size() <= sorted(set(counts.max_sites))).all()
    own = stocked[stocked.algorithm == ("optimal" if "policy" in options else plan.algorithm)]
    assert set(counts.query("max_sites == 2").node) == set(own.node)


def test_no_sites_means_no_storage():
    assert on_the_line(max_sites=0, budget=3).summary.startswith("Add no storage.")


def test_a_target_that_the_limits_rule_out_names_them():
    with pytest.raises(scap_cli.InputError, match="Ease the target or --max-sites 1"):
        on_the_line(max_sites=1, target_distance=0.5)
    with pytest.raises(scap_cli.InputError, match="the target, --max-sites 2 or the ceilings"):
        on_the_line(max_sites=2, ceiling=1, target_distance=0.5)
    with pytest.raises(scap_cli.InputError, match="the mode or --max-sites 1"):
        on_a_small_cdn(max_sites=1, target_distance=0.5, mode="fixed")


def test_originals_count_as_sites():
    config = {"problem": "mesh", "topology": {"kind": "complete", "nodes": 4}, "max_sites": 1}
    config |= {"demand": {"kind": "zipf", "objects": 40, "skew": 1}, "algorithms": "optimal"}
    found = scap_cli.run(config)
    assert list(found.status) == ["infeasible"]
    assert "the originals are at 4 nodes, and max_sites is 1" in found.attrs["messages"][0]


@pytest.mark.parametrize("value", [-1, 2.5, "many", "10%"])
def test_a_limit_that_is_no_count_is_refused(value):
    with pytest.raises(scap_cli.InputError, match="--max-sites"):
        on_the_line(max_sites=value, budget=1)
