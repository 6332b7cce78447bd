"""From log files to an account of them, and to their requests by node and object."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from scap_cli.base.arrays import Array, Floats, Ints
from scap_cli.base.names import natural
from scap_cli.errors import InputError, InputNote, quote, remembering, warn
from scap_cli.io.logs.account import Account, Inspection
from scap_cli.io.logs.catalogue import catalogue, only_host, without_host
from scap_cli.io.logs.details import details_of
from scap_cli.io.logs.doubts import warn_of_doubts
from scap_cli.io.logs.requests import Batch
from scap_cli.io.logs.rows import Reason
from scap_cli.io.logs.scanning import Findings, Scan
from scap_cli.io.logs.sites import Sites
from scap_cli.io.logs.spec import Log, Order
from scap_cli.io.logs.strays import move_strays
from scap_cli.io.logs.tally import PairTally, StatedTally, TraceTally
from scap_cli.io.logs.times import iso_time, why_unreadable
from scap_cli.io.memory import shown
from scap_cli.io.sources import Sources
from scap_cli.io.table import Table, read_table
from scap_cli.model.trace import Requests

# The share of the requests that may be lost, or lack a time, without a warning or an error.
_NEGLIGIBLE = 0.01
# Nodes are numbered in 32 bits.
_MOST_NODES = 2**31 - 1


@dataclass(frozen=True, eq=False)
class ReadLog:
    """If the log has several hosts, ``host_length`` is that of each object's name; else None."""

    requests: Requests
    host_length: Ints | None
    nodes: Sequence[str]


def mapping_tables(spec: Log, sources: Sources) -> tuple[Table | None, Table | None]:
    """The tables that map clients and sites to nodes."""
    clients, sites = spec.clients, spec.node_map
    return (
        sources.read(read_table, clients, ("prefix", "node")) if clients else None,
        sources.read(read_table, sites, ("name", "node")) if sites else None,
    )


def inspect_logs(spec: Log) -> Inspection:
    """Read a log without a network. O(lines) time, and O(objects) memory."""
    doubts: list[str] = []
    with remembering(doubts):
        totals = _Totals(spec, Sites(None, None, *mapping_tables(spec, Sources())))
        for _, batch in totals.scan.batches():
            totals.add(batch)
        _check_times(totals.scan.findings, totals.place, needed=bool(spec.since or spec.until))
        account = totals.finish()[0]
    return Inspection(**vars(account), warnings=doubts)


def read_logs(
    spec: Log,
    prefixes: Table | None,
    node_map: Table | None,
    nodes: Sequence[str] | None,
    only: int | None,
    ordered: Order,
) -> ReadLog:
    """``only`` is the node of all requests if the network has just one place for clients.

    ``ordered`` keeps the requests in time order, on disk; if that is only "wanted", a log that has
    no order is read without. It is always wanted if the first lines have a cache status, since
    lifetimes are estimated from that. Without ``nodes`` the log names its own.
    """
    sites = Sites(nodes, only, prefixes, node_map)
    totals = _Totals(spec, sites)
    findings, node_count = totals.scan.findings, len(nodes) if nodes else _MOST_NODES
    pairs, stated = PairTally(node_count), StatedTally(node_count)
    trace, has_parts, unplaced = TraceTally() if ordered else None, False, 0
    for number, (items, batch) in enumerate(totals.scan.batches()):
        if not (number or ordered or batch.cache_status is None):
            trace, ordered = TraceTally(), "wanted"
        totals.add(batch)
        if details := details_of(batch):
            stated.add(batch.nodes, items, batch.sent, details, batch.weight)
        if batch.parts:
            has_parts = True
            unplaced += int(np.count_nonzero(batch.parts.is_part & np.isnan(batch.parts.first)))
        if trace and findings.counted:
            pairs.add_trace(trace.sorter.sorted())
            trace = None
        if trace:
            trace.add(items, batch, details)
        else:
            pairs.add(batch.nodes, items, batch.sent, batch.weight)
    no_order = _why_no_order(findings, totals.place) if ordered else None
    if no_order and ordered == "needed":
        raise no_order
    _check_times(findings, totals.place, needed=bool(spec.since or spec.until))
    if ordered == "needed" and findings.start > findings.end:
        warn("no line has a readable time, so the order of the lines is used.", totals.place)
    account, items_table = totals.finish()
    for sentence in account.summary():
        warn(sentence, totals.place, InputNote)

    names, objects = catalogue(items_table["name"])
    size = largest(objects, items_table["size"].to_numpy(), len(names))
    host_length = items_table["host_length"].to_numpy()
    in_order = trace.sorter.sorted() if trace else None
    if in_order and no_order:
        pairs.add_trace(in_order)
        in_order = None
    if in_order and findings.start < findings.end:
        move_strays(in_order, findings.numeric_times, totals.place)
    return ReadLog(
        Requests(
            range(in_order.size) if in_order else pairs.pairs(),
            objects,
            names,
            size,
            in_order,
            findings.numeric_times,
            stated.stated(len(objects)),
            bool(host_length.any()),
            has_parts,
            unplaced,
        ),
        largest(objects, host_length, len(names)) if host_length.any() else None,
        list(sites.numbers),
    )


def largest(groups: Ints, values: Array, count: int) -> Array:
    """The largest value in each of ``count`` groups, and at least 0."""
    found = np.zeros(count, values.dtype)
    np.maximum.at(found, groups, values)
    return found


class _Totals:
    """What every pass adds up, whether or not a plan follows."""

    def __init__(self, spec: Log, sites: Sites) -> None:
        self.scan, self._sites = Scan(spec, sites), sites
        self.place = ", ".join(map(shown, spec.path[:3])) + (" and more" if spec.path[3:] else "")
        self._by_node: Floats = np.zeros(0)
        self._sent = 0.0

    def add(self, batch: Batch) -> None:
        by_node = np.bincount(batch.nodes, batch.weight, len(self._by_node)).astype(float)
        self._by_node = by_node + np.pad(self._by_node, (0, len(by_node) - len(self._by_node)))
        sent = np.where(np.isnan(batch.sent), batch.size, batch.sent)
        self.scan.hits.add(batch, sent)
        self._sent += float(sent.sum() if batch.weight is None else (sent * batch.weight).sum())

    def finish(self) -> tuple[Account, pl.DataFrame]:
        """Warn of what is doubtful. Returns the account, and the table of items."""
        findings = self.scan.findings
        _check_skipped(findings, bool(self._by_node.any()), self.place)
        items = objects = self.scan.objects.table()
        host_length = items["host_length"].to_numpy()
        if host := only_host(items["name"], host_length):
            names = without_host(items["name"], host_length, host)
            items = objects = items.with_columns(name=names, host_length=0)
            if not host_length.all():  # a line without a host may name the same object
                sums = pl.col("count").sum(), pl.exclude("name", "count").max()
                objects = items.group_by("name").agg(*sums)
        warn_of_doubts(objects, findings, int(np.count_nonzero(self._by_node)), self.place)
        (hits := self.scan.hits).finish(has_statuses="cache_status" in findings.columns)
        names_of_nodes = list(self._sites.numbers)
        nodes = {names_of_nodes[n]: self._by_node[n] for n in np.flatnonzero(self._by_node)}
        timed = findings.calendar and findings.start <= findings.end
        overall = hits.ratios()
        by_node = [(n, hits.ratios(self._sites.numbers[n])) for n in sorted(nodes, key=natural)]
        account = Account(
            format=" and ".join(findings.formats),
            columns=findings.columns,
            lines=findings.used + findings.skipped.total(),
            requests=float(self._by_node.sum()),
            objects=objects.height,
            catalogue_bytes=float(objects["size"].sum()) or None,
            requested_bytes=self._sent or None,
            seen_once=int((objects["count"] == 1).sum()),
            start=iso_time(findings.start) if timed else None,
            end=iso_time(findings.end) if timed else None,
            nodes={name: float(nodes[name]) for name in sorted(nodes, key=natural)},
            skipped={str(reason): n for reason, n in sorted(findings.skipped.items())},
            ignored=list(findings.ignored),
            span=findings.end - findings.start if findings.start <= findings.end else None,
            cache_status=hits.by_class(float(self._by_node.sum())),
            logged_hit_ratio=overall.hit_ratio if overall else None,
            logged_byte_hit_ratio=overall.byte_hit_ratio if overall else None,
            logged_by_node={name: own._asdict() for name, own in by_node if own},
            uncacheable_share=hits.uncacheable_share,
            median_ttl=hits.median_lifetime,
        )
        return account, items


def _check_skipped(findings: Findings, any_request: bool, place: str) -> None:
    """Warn of lines that may be requests and do not count, or refuse a log with nothing else."""
    remedies = {
        Reason.MALFORMED: "The first has {}. Check the format.",
        Reason.UNMAPPED: "The first client in no prefix is {}. Add its prefix, or a row for *.",
        Reason.NO_SITE: "Give --clients, or a row for * in --node-map.",
    }
    if not any_request:
        reasons = ", ".join(f"{n:,} {reason}" for reason, n in sorted(findings.skipped.items()))
        remedy = "Check the file, its format and the options."
        for reason in remedies.keys() & findings.examples.keys():
            remedy = remedies[reason].format(quote(findings.examples[reason][1]))
        raise InputError(
            f"no line is a usable request ({reasons or 'it is empty'}). {remedy}", place
        )
    for reason, remedy in remedies.items():
        if findings.skipped[reason] > _NEGLIGIBLE * findings.used:
            line, text = findings.examples[reason]
            count = f"{findings.skipped[reason]:,} of {findings.used + findings.skipped.total():,}"
            warn(f"{count} lines are skipped: {reason}. {remedy.format(quote(text))}", line)


def _why_no_order(findings: Findings, place: str) -> InputError | None:
    if findings.counted:
        return InputError(
            "the demand holds counts, so it has no order for a holdout, a forecast or a replay. "
            "Give single requests, or leave that option out.",
            place,
        )
    return _why_no_times(findings, place)


def _why_no_times(findings: Findings, place: str) -> InputError | None:
    """None if nearly every line has a time, or if none has one."""
    if findings.untimed <= _NEGLIGIBLE * (findings.used + findings.skipped[Reason.OUTSIDE]):
        return None
    if findings.unreadable_time:
        line, text = findings.unreadable_time
        return InputError(f"time {quote(text)} {why_unreadable(text)}.", line)
    if findings.used and findings.start > findings.end:
        return None
    return InputError(
        "the demand mixes lines with and without a time, so it has no order. Give every line a "
        "time, or leave out the option that needs one.",
        place,
    )


def _check_times(findings: Findings, place: str, needed: bool) -> None:
    """``needed`` says whether the times select the requests."""
    if needed and (error := _why_no_times(findings, place)):
        raise error
    if findings.unreadable_time:
        line, text = findings.unreadable_time
        message = f"time {quote(text)} {why_unreadable(text)}."
        warn(f"{message} Lines without a readable time: {findings.untimed:,}.", line)
