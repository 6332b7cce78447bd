"""``scap inspect``."""

import json
import warnings
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING

from scap_cli.cli import options
from scap_cli.cli.console import emit_text, for_people, for_print, show
from scap_cli.errors import InputWarning, printable
from scap_cli.planning.options import LogOptions

if TYPE_CHECKING:
    from scap_cli.io.logs.account import Inspection

_SHOWN_NODES = 12


@options.with_flags(LogOptions)
def inspect(logs: options.Logs, form: options.Form = None, **given: object) -> None:
    """Say what is understood of a log, before anything is planned."""
    from scap_cli.experiment.config.validation import naming_flags
    from scap_cli.io.logs.reading import inspect_logs
    from scap_cli.planning.request import log_spec

    # On a terminal the warnings are lines of the account.
    quiet = warnings.catch_warnings(action="ignore", category=InputWarning)
    with naming_flags(), quiet if for_people(form) else nullcontext():
        account = inspect_logs(log_spec(logs, given))
    if for_people(form):
        emit_text(_text(account))
    else:
        _print_for_scripts(account, form)


def _print_for_scripts(account: "Inspection", form: options.OutputFormat | None) -> None:
    from scap_cli.report.tables import Cell, Row, Table, tidy

    def plain(value: object) -> object:
        if isinstance(value, dict):
            return {name: plain(inner) for name, inner in value.items()}
        return tidy(value) if isinstance(value, float) else value

    def cell(value: object) -> Cell:
        if isinstance(value, Mapping):
            texts = {k: f"({cell(v)})" if isinstance(v, Mapping) else v for k, v in value.items()}
            return "; ".join(f"{name}={text}" for name, text in texts.items())
        if isinstance(value, list):
            return "; ".join(value)
        return value if value is None or isinstance(value, int | float) else str(value)

    facts = {key: plain(value) for key, value in account.items()}
    if form in (options.OutputFormat.JSON, options.OutputFormat.JSONL):
        indent = 2 if form == options.OutputFormat.JSON else None
        emit_text(json.dumps(facts, indent=indent, ensure_ascii=False) + "\n")
    elif for_print(form):  # one row would be wider than any page
        rows: list[Row] = [{"fact": key, "value": cell(value)} for key, value in facts.items()]
        show(Table(["fact", "value"], rows), form)
    else:
        show(Table(list(facts), [{key: cell(value) for key, value in facts.items()}]), form)


def _text(account: "Inspection") -> str:
    from scap_cli.base.amounts import byte_text, span_of_time

    nodes = sorted(account.nodes.items(), key=lambda pair: -pair[1])
    busiest = [f"{name} {count:,.0f}" for name, count in nodes[:_SHOWN_NODES]]
    if nodes[_SHOWN_NODES:]:
        busiest.append(f"and {len(nodes) - _SHOWN_NODES:,} more")
    sizes = account.catalogue_bytes, account.requested_bytes
    catalogue, sent = (byte_text(size) if size else "not logged" for size in sizes)
    lines = [
        ("format", account.format),
        ("fields", ", ".join(f"{role}={name}" for role, name in account.columns.items())),
        ("ignored", ", ".join(account.ignored) or "none"),
        ("lines", f"{account.lines:,}"),
        *(("skipped", f"{count:,} {reason}") for reason, count in account.skipped.items()),
        ("requests", f"{account.requests:,.0f}"),
        ("objects", f"{account.objects:,}, of which {account.seen_once:,} are requested once"),
        ("their size", catalogue),
        ("bytes sent", sent),
        ("time", f"{account.start} to {account.end}" if account.start else "no dates"),
        ("span", "no times" if account.span is None else span_of_time(account.span)),
        ("nodes", ", ".join(busiest)),
        *_cache_lines(account, [name for name, _ in nodes[:_SHOWN_NODES]]),
        *(("warning", doubt) for doubt in account.warnings),
    ]
    return "".join(f"{title:<11} {printable(text)}\n" for title, text in lines)


def _cache_lines(account: "Inspection", nodes: list[str]) -> Iterator[tuple[str, str]]:
    from scap_cli.base.amounts import span_of_time

    def shares(requests: float | None, sent: float | None) -> str:
        return f"{requests:.1%} of the requests" + (
            "" if sent is None else f", {sent:.1%} of the bytes"
        )

    counts = [
        f"{count:,.0f} {name}" for name, count in (account.cache_status or {}).items() if count
    ]
    yield "cache", ", ".join(counts) or "no status logged"
    if counts:
        yield "logged hits", shares(account.logged_hit_ratio, account.logged_byte_hit_ratio)
    for name in (name for name in nodes if name in account.logged_by_node and len(nodes) > 1):
        yield "", f"{name}: {shares(*account.logged_by_node[name].values())}"
    if account.uncacheable_share is not None:
        yield "uncacheable", f"{account.uncacheable_share:.1%} of the requests"
    if account.median_ttl is not None:
        yield (
            "lifetime",
            f"{span_of_time(account.median_ttl)}, the median over the requests that have one",
        )
