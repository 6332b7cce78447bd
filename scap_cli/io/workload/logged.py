"""The workload of a log: what algorithms may see and, with a holdout, what scores them."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from scap_cli.base.arrays import Ints
from scap_cli.base.names import positions
from scap_cli.errors import InputWarning, remembering
from scap_cli.io.logs.holdout import split
from scap_cli.io.logs.reading import ReadLog, mapping_tables, read_logs
from scap_cli.io.logs.spec import Log, Order
from scap_cli.io.rules import RulesFile
from scap_cli.io.sources import Sources
from scap_cli.io.table import Table
from scap_cli.io.workload.handling import with_handling
from scap_cli.io.workload.objects import describe
from scap_cli.model.demand import Demand
from scap_cli.model.trace import Requests
from scap_cli.model.workload import Workload, Workloads


def logged_workloads(
    spec: Log,
    objects: Table | None,
    nodes: Sequence[str],
    clients: Ints,
    sources: Sources,
    ordered: Order,
) -> Workloads:
    """The files are read once, whatever the holdout and the table of objects."""
    prefixes, node_map = mapping_tables(spec, sources)
    only = int(clients[0]) if len(clients) == 1 else None
    files = spec.model_copy(update={"holdout": None, "sizes": True})
    arguments = files, prefixes, node_map, tuple(nodes), only
    if spec.holdout is not None or sources.has(read_logs, *arguments, "needed"):
        ordered = "needed"
    elif ordered is None and sources.has(read_logs, *arguments, "wanted"):
        ordered = "wanted"
    log = sources.read(read_logs, *arguments, ordered)
    return sources.read(_from_log, log, objects, tuple(nodes), spec.holdout, spec.sizes)


def workload_without_network(
    spec: Log, rules: RulesFile | None = None, whole_seconds: bool = False
) -> tuple[Workload, Sequence[str]]:
    """A log in time order, and the nodes that it names."""
    log = read_logs(spec, *mapping_tables(spec, Sources()), None, None, ordered="needed")
    workload = _from_log(log, None, log.nodes, None, spec.sizes).seen
    workload = replace(workload, bytes_as_logged=workload.size is not None)
    if rules or log.requests.stated:
        workload = with_handling(Workloads(workload, None), rules, Sources(), whole_seconds).seen
    return workload, log.nodes


def _from_log(
    log: ReadLog, table: Table | None, nodes: Sequence[str], holdout: float | None, sized: bool
) -> Workloads:
    """With a holdout, the earlier part is read as if the log ended there."""

    def described(part: Requests) -> Workload:
        size = part.size if sized and part.size.any() else None
        return describe(Workload(part.demand(len(nodes)), part.names, size, log=part), table, nodes)

    if holdout is None:
        return Workloads(described(log.requests), None)
    parts = split(log, holdout)
    seen = replace(described(parts.earlier), planned=parts.planned)
    with warnings.catch_warnings(action="ignore", category=InputWarning), remembering([]):
        whole = described(parts.later)

    number = positions(seen.names)
    renumbered = np.array([number.setdefault(name, len(number)) for name in whole.names])
    order = np.argsort(renumbered)
    later = replace(parts.later, objects=renumbered[parts.later.objects], names=list(number))
    return Workloads(
        seen,
        Workload(
            later.demand(len(nodes)),
            later.names,
            None if seen.size is None or whole.size is None else whole.size[order],
            None if whole.origin is None else whole.origin[order],
            log=later,
        ),
    )


def bytes_as_sent(workload: Workload) -> Demand | None:
    """The bytes by node and object, if the log shows any. Other requests weigh their object."""
    log, requests, is_shown = workload.log, workload.requests, False
    if log is None:
        return None
    sent = np.zeros(len(requests.rates))
    for pairs in log.pairs():
        objects, is_shown = log.objects[pairs.items], is_shown or bool(pairs.sent.any())
        entries = requests.entries(pairs.nodes, objects)
        np.add.at(sent, entries[entries >= 0], pairs.bytes(workload.sizes[objects])[entries >= 0])
    return requests.with_rates(sent) if is_shown else None
