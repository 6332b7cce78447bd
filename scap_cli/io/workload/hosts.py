"""The origin of each object, from the host in its name."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

import numpy as np
import polars as pl

from scap_cli.errors import InputError, quote, some, warn
from scap_cli.io.logs.catalogue import name_series
from scap_cli.io.networks.origins import KEY, plain_host, read_origins
from scap_cli.model.workload import Workload, Workloads

# All before the first slash of the path.
_HOST = r"^((?:[A-Za-z][A-Za-z0-9+.-]*://[^/?]*)|[^/?]+/)"


def with_hosts(
    workloads: Workloads, written: str | tuple[str, ...], nodes: Sequence[str]
) -> Workloads:
    """An origin from the objects file goes first, then a host's own, then the first pattern."""
    (by_host, rest), whole = read_origins(written, nodes), workloads.later or workloads.seen
    starts = name_series(whole.names).str.extract(_HOST).fill_null("")
    hosts = {start: plain_host(start) for start in starts.unique().sort()}
    patterns = sorted(by_host, key=lambda pattern: "*" in pattern)
    fitting = {
        start: next((p for p in patterns if host and fnmatchcase(host, p.replace("[", "[[]"))), "")
        for start, host in hosts.items()
    }
    known = sorted(set(hosts.values()) - {""})
    if not known:
        raise InputError(
            "no object's name has a host. If the log has only one, give a plain --origin NODE. "
            "Else name the field with --column host=NAME and leave out --key, or give each "
            "object's origin in a file, with --objects.",
            key=KEY,
        )
    for pattern in (each for each in patterns if each not in fitting.values()):
        warn(f"no object has the host {quote(pattern)}. The hosts are {some(known)}.", "--origin")
    nodes_by_start = {start: by_host.get(pattern, -1) for start, pattern in fitting.items()}
    origin = starts.replace_strict(nodes_by_start, return_dtype=pl.Int64).to_numpy().copy()
    if whole.origin is not None:
        origin = np.where(whole.origin < 0, origin, whole.origin)
    if rest is None and origin.min() < 0:
        name = quote(whole.names[int(origin.argmin())])
        message = f"{name} has none of these hosts. Add its host, or a plain NODE for the rest."
        raise InputError(message, key=KEY)

    def own(part: Workload) -> Workload:
        return replace(part, origin=origin[: len(part.names)])

    return Workloads(own(workloads.seen), workloads.later and own(workloads.later))
