"""The QoS problem as the runner sees it."""

from scap_cli.problems.problem import Problem
from scap_cli.problems.qos.best import best
from scap_cli.problems.qos.config import QosConfig, validate
from scap_cli.problems.qos.evaluate import evaluate
from scap_cli.problems.qos.greedy import HEURISTICS, with_level
from scap_cli.problems.qos.instance import build, resize
from scap_cli.problems.qos.optimal import lp, optimal

PROBLEM = Problem(
    name="qos",
    summary="The cheapest replicas of one object that keep every node within its distance",
    config=QosConfig,
    validate=validate,
    build=build,
    evaluate=evaluate,
    algorithms={f"0-{name}": function for name, function in HEURISTICS.items()}
    | {"best": best, "optimal": optimal, "lp": lp},
    family=with_level,
    labels={
        "qos.mean": "Mean QoS requirement ({distance})",
        "qos.kind": "Requirements",
        "storage_cost.mean": "Mean storage cost of a replica",
        "alpha": "Weight of the storage cost",
        "storage_total": "Storage cost, unweighted",
        "update_total": "Update cost, unweighted",
    },
    storage_keys=("service", "qos", "storage_cost", "alpha", "update_rate"),
    resize=resize,
)
