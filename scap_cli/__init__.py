"""Where storage should go in a content network, how much, and what it should hold.

The names in ``__all__`` are the public API; everything else is private. Type checkers and editors
read the imports below. At run time each name is imported on first use, so that ``scap --help``
loads no numeric library.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "0.1.0"

__all__ = [
    "CooperationInstance",
    "Greedy",
    "InfeasibleError",
    "InputError",
    "InputWarning",
    "Inspection",
    "Instance",
    "InvalidSolutionError",
    "MeshInstance",
    "OverloadError",
    "OwnCodeError",
    "Plan",
    "QosInstance",
    "Relaxation",
    "Replay",
    "ReplicationInstance",
    "Solution",
    "TreeInstance",
    "claims",
    "compare",
    "evaluate",
    "export",
    "inspect",
    "instance",
    "mrc",
    "plan",
    "plot",
    "read_topology",
    "replay",
    "run",
    "solve",
    "summary",
]

if TYPE_CHECKING:
    from scap_cli.api.experiments import evaluate, instance, run, solve
    from scap_cli.api.logs import inspect, mrc
    from scap_cli.api.plans import export, plan, read_topology, replay
    from scap_cli.api.results import claims, compare, plot, summary
    from scap_cli.errors import InputError, InputWarning, OwnCodeError
    from scap_cli.io.logs.account import Inspection
    from scap_cli.model.solution import (
        InfeasibleError,
        InvalidSolutionError,
        OverloadError,
        Relaxation,
        Solution,
    )
    from scap_cli.planning.plan import Plan
    from scap_cli.problems.cooperation.instance import CooperationInstance
    from scap_cli.problems.mesh.instance import MeshInstance
    from scap_cli.problems.problem import Instance
    from scap_cli.problems.qos.instance import QosInstance
    from scap_cli.problems.replication.instance import ReplicationInstance
    from scap_cli.problems.tree.greedy import Greedy
    from scap_cli.problems.tree.instance import TreeInstance
    from scap_cli.replaying.output import Replay
else:
    _MODULES = {
        "api.experiments": ["evaluate", "instance", "run", "solve"],
        "api.plans": ["export", "plan", "read_topology", "replay"],
        "api.logs": ["inspect", "mrc"],
        "api.results": ["claims", "compare", "plot", "summary"],
        "errors": ["InputError", "InputWarning", "OwnCodeError"],
        "io.logs.account": ["Inspection"],
        "model.solution": [
            "InfeasibleError",
            "InvalidSolutionError",
            "OverloadError",
            "Relaxation",
            "Solution",
        ],
        "replaying.output": ["Replay"],
        "planning.plan": ["Plan"],
        "problems.cooperation.instance": ["CooperationInstance"],
        "problems.mesh.instance": ["MeshInstance"],
        "problems.problem": ["Instance"],
        "problems.qos.instance": ["QosInstance"],
        "problems.replication.instance": ["ReplicationInstance"],
        "problems.tree.greedy": ["Greedy"],
        "problems.tree.instance": ["TreeInstance"],
    }

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
