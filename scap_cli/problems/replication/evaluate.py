"""The cost of a placement: equation (2)."""

import numpy as np

from scap_cli.model.solution import Evaluation, Solution, copies_by_object, require_at_each_node
from scap_cli.problems.caches import with_caches
from scap_cli.problems.nearest import offload_columns, serve_nearest
from scap_cli.problems.replication.instance import ReplicationInstance


def evaluate(instance: ReplicationInstance, solution: Solution) -> Evaluation:
    names, workload = instance.node_names, instance.workload
    nodes, objects = copies_by_object(solution, len(names), len(workload.names))
    load, capacity = workload.loads(nodes, objects), np.zeros(len(names))
    capacity[instance.sites] = instance.capacity
    fitting = workload.unit.count(load) <= workload.unit.limit(capacity)
    require_at_each_node(fitting, "a node holds more than its capacity")
    service = serve_nearest(instance.reach, workload, instance.origin, nodes, objects)
    columns = offload_columns(service, instance.holdout, nodes, objects)
    storage = {names[site]: load[site] for site in instance.sites.tolist()}
    found = Evaluation(service.distance, load.sum(), storage, columns)
    _, later, later_origin = instance.holdout or (None, None, None)
    # The capacities are given, so they are the caches' for every solution that uses any storage.
    for_caches = capacity if len(nodes) else load
    return with_caches(found, instance.caching, for_caches, workload, later, later_origin)
