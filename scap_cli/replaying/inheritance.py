"""What a replay takes over from a plan's config."""

import os

from scap_cli.base.settings import TableFile
from scap_cli.errors import InputError, warn
from scap_cli.experiment.config.experiment import Experiment, with_key
from scap_cli.io.document import Document
from scap_cli.io.networks.nodes import has_column
from scap_cli.io.sources import Sources
from scap_cli.planning.options import flag_name
from scap_cli.planning.request import Request
from scap_cli.problems.load_keys import DEFAULT_SLOT
from scap_cli.problems.mesh.config import MeshConfig
from scap_cli.problems.tree.config import TreeConfig


def keys_of(experiment: Experiment) -> TreeConfig | MeshConfig:
    if not isinstance(keys := experiment.only_config(), TreeConfig | MeshConfig):
        raise InputError("the problem follows from the routing. Leave it out.", experiment.source)
    return keys


def inherited_keys(plan: Experiment | None, request: Request) -> Document:
    """The keys of a plan's config that stand in for the inputs which are not given."""
    groups = {"topology": ["topology"], "demand": ["demand", "objects"]}
    data: dict[str, object] = {}
    for option, keys in groups.items():
        if option in request.options:
            continue
        if plan is None:
            raise InputError(
                "no design is a plan's, which would bring one. Add it.", flag_name(option)
            )
        data |= {key: plan.fixed[key] for key in keys if key in plan.fixed}
    if "topology" in request.options and "origin" not in request.options:
        raise InputError("the network is given without it. Add it.", "--origin")
    data["slot"] = DEFAULT_SLOT
    if plan is None:
        return Document(data)
    data |= {key: plan.fixed[key] for key in ("seed", "slot") if key in plan.fixed}
    if "topology" in data and _has_throughputs(keys_of(plan).nodes):
        data["nodes"] = plan.fixed["nodes"]
    file = keys_of(plan).price_file
    if "prices" not in request.options and file and not os.path.exists(file.path):
        warn("the plan's prices are gone, so there is no bill. Give --prices.", file.path)
    elif "prices" not in request.options and file:
        billing = ["price_file", *["max_utilization"] * ("topology" in data)]
        billing += ["keep_current", "nodes"] * bool(keys_of(plan).keep_current)
        data |= {key: plan.fixed[key] for key in billing if key in plan.fixed}
    places = {key: place for key, place in plan.places.items() if key.partition(".")[0] in data}
    return Document(with_key(data, "demand.holdout", None) if "demand" in data else data, places)


def _has_throughputs(nodes: TableFile | None) -> bool:
    return bool(nodes and os.path.exists(nodes.path) and has_column(nodes, "throughput", Sources()))
