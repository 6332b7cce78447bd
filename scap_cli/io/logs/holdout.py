"""A log in two parts: what a plan may see, and what scores it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import polars as pl

from scap_cli.base.arrays import Floats
from scap_cli.errors import InputError
from scap_cli.io.logs.catalogue import Catalogue, catalogue, only_host, without_host
from scap_cli.io.logs.details import Details
from scap_cli.io.logs.reading import ReadLog, largest
from scap_cli.io.logs.tally import PairTally, StatedTally
from scap_cli.model.trace import Pairs, Requests, Stated, Trace


class Split(NamedTuple):
    """``earlier`` is the log as if it ended after its first ``planned`` requests.

    ``later`` has the pairs of the other requests, and all else from the whole log.
    """

    planned: int
    earlier: Requests
    later: Requests


def split(log: ReadLog, holdout: float) -> Split:
    """Keep back the last share ``holdout`` of the requests."""
    whole, trace = log.requests, log.requests.trace
    if trace is None:
        raise ValueError("the log was not read in time order")
    planned = round(trace.size * (1 - holdout))
    if not 0 < planned < trace.size:
        raise InputError(
            f"of {trace.size:,} requests, one part would be empty. Use a share nearer 0.5.",
            key="demand.holdout",
        )
    early_size = np.zeros(len(whole.names))
    for records in trace.chunks(0, planned):
        np.maximum.at(early_size, whole.objects[records["item"]], records["size"])
    node_count = int(whole.pairs.nodes.max()) + 1
    early_pairs, early_stated = _summed(whole, trace, range(planned), node_count)
    is_early = np.zeros(len(whole.names), bool)
    is_early[whole.objects[early_pairs.items]] = True

    names = pl.Series(whole.names, dtype=pl.String)
    if log.host_length is not None:  # the second host may turn up only in the later part
        host = only_host(names.filter(is_early), log.host_length[is_early])
        names = without_host(names, log.host_length, host)
    early, every = catalogue(names, is_early), catalogue(names)
    early_size = largest(early.objects[is_early], early_size[is_early], len(early.names))
    size = largest(every.objects, whole.size, len(every.names))
    later_pairs, later_stated = _summed(whole, trace, range(planned, trace.size), node_count)
    stated = whole.stated
    if stated:
        passed = later_stated.passed if later_stated else PairTally(node_count).pairs()
        stated = stated._replace(passed=passed)

    def part(found: Catalogue, pairs: Pairs, size: Floats, stated: Stated | None) -> Requests:
        objects = found.objects[whole.objects]
        return replace(
            whole, pairs=pairs, objects=objects, names=found.names, size=size, stated=stated
        )

    earlier = part(early, early_pairs, early_size, early_stated)
    return Split(planned, earlier, part(every, later_pairs, size, stated))


def _summed(log: Requests, trace: Trace, span: range, nodes: int) -> tuple[Pairs, Stated | None]:
    pairs, stated = PairTally(nodes), StatedTally(nodes)
    for records in trace.chunks(span.start, span.stop):
        requests = records["node"], records["item"].astype(np.int64), records["sent"]
        pairs.add(*requests)
        if log.stated:
            stated.add(*requests, Details._make(records[name] for name in Details._fields))
    return pairs.pairs(), stated.stated(len(log.objects))
