"""A user's program. It uses the names for planning that commit bb9c32d documented."""

import warnings

import pandas as pd

import scap_cli

warnings.simplefilter("ignore", scap_cli.InputWarning)
graph = scap_cli.read_topology("network.csv", None, keep=None, encoding="utf-8", decimal="point")
plan = scap_cli.plan(
    topology=graph,
    origin="origin",
    demand=pd.read_csv("log.csv"),
    nodes="nodes.csv",
    column={"object": "object"},
    budget="10%",
    max_sites=2,
    holdout=0.3,
    policy=["lru", "fifo"],
    min_uses=1,
    routing="tree",
    node=(),
    ttl=None,
    set={"close_gap": False},
    jobs=2,
)
print("algorithm", plan.algorithm, *plan.table.algorithm)
for name in ("table", "allocation", "placement", "curve", "modes", "site_counts"):
    print(name, *getattr(plan, name).columns)
print("hindsight", *plan.table.cost.round(6)[:4])
print("texts", *(type(each).__name__ for each in (plan.summary, plan.notes, plan.config)))
plan.write("mine", no_plot=True)
