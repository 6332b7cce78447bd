"""One pass over all the files of a log. Blocks are parsed on threads, and counted in order."""

import hashlib
import math
import os
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from contextvars import copy_context
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TypeVar

import numpy as np
import polars as pl

from scap_cli.base import machine
from scap_cli.base.arrays import Ints
from scap_cli.base.progress import Steps
from scap_cli.errors import InputError, quote, some, warn
from scap_cli.io.logs.assignment import UnknownFormatError, assign
from scap_cli.io.logs.logged_hits import HitTally
from scap_cli.io.logs.recognition import Recognised, recognise, stated_format
from scap_cli.io.logs.requests import Batch, Interpreted, Interpreter
from scap_cli.io.logs.rows import Example, Reason, Rows, Section, Task
from scap_cli.io.logs.selection import Rules
from scap_cli.io.logs.sites import Sites
from scap_cli.io.logs.small_files import SmallFile, grouped
from scap_cli.io.logs.spec import Log
from scap_cli.io.logs.tally import ObjectTally
from scap_cli.io.logs.times import Clock, date_order, serial_or_seconds, why_unreadable
from scap_cli.io.memory import shown
from scap_cli.io.paths import files_of, is_collection
from scap_cli.io.streams import Stream, open_streams
from scap_cli.io.text import at_line

Result = TypeVar("Result")

# Beyond this many, the one thread that counts is the limit, and more blocks only take memory.
_MOST_THREADS = 6
# Lines after which a file that is mostly unreadable is refused without reading the rest.
_ENOUGH_TO_JUDGE = 100_000
# Lines that are held back in the hope of a date that shows whether the day comes first.
_SEARCHED_FOR_A_DATE = 2_000_000
_NUMBERS = {"serial": "a spreadsheet's serial dates", "seconds": "seconds"}


@dataclass
class Findings:
    """What a pass has seen, apart from the requests. An example is a place and a text."""

    formats: dict[str, None] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    ignored: dict[str, None] = field(default_factory=dict)
    other_addresses: dict[str, None] = field(default_factory=dict)
    unknown: dict[str, tuple[int, str, str]] = field(default_factory=dict)  # by role
    used: int = 0
    skipped: Counter[Reason] = field(default_factory=Counter)
    examples: dict[Reason, tuple[str, str]] = field(default_factory=dict)
    untimed: int = 0
    unreadable_time: tuple[str, str] | None = None
    start: float = math.inf
    end: float = -math.inf
    calendar: bool = True
    numeric_times: bool = True
    counted: bool = False  # whether a line may stand for several requests

    def add(self, found: Interpreted, path: str) -> None:
        def placed(example: Example) -> tuple[str, str]:
            return at_line(path, example.line), example.text

        self.used += len(found.batch.nodes)
        self.skipped += found.rows.skipped
        for reason, example in found.rows.examples.items():
            self.examples.setdefault(reason, placed(example))
        for role, (count, example) in found.unknown.items():
            before, *first = self.unknown.get(role, (0, *placed(example)))
            self.unknown[role] = before + count, first[0], first[1]
        self.untimed += found.untimed
        if found.unreadable_time and not self.unreadable_time:
            self.unreadable_time = placed(found.unreadable_time)
        self.start = float(np.fmin.reduce(found.batch.time, initial=self.start))
        self.end = float(np.fmax.reduce(found.batch.time, initial=self.end))
        self.counted |= found.batch.weight is not None


class Scan:
    """When ``batches`` has ended, ``objects`` and ``findings`` are complete.

    ``hits`` then has the subrequests, and the caller adds the batches to it.
    """

    def __init__(self, spec: Log, sites: Sites) -> None:
        self._spec, self._sites = spec, sites
        self._stated = stated_format(spec.log_format)
        self._dates: str | None = spec.dates
        self._span = _span(spec)
        self._heads: dict[tuple[bytes, int | None], str] = {}
        self._progress = _Progress(spec.path)
        self.objects, self.findings, self.hits = ObjectTally(), Findings(), HitTally()

    def batches(self) -> Iterator[tuple[Ints, Batch]]:
        """Each batch, after the numbers of its objects."""
        spec, seen = self._spec, set[tuple[str, int | None]]()
        nodes: list[int | None] = [*map(self._sites.named, spec.node)] or [None]
        for position, given in enumerate(spec.path):
            node, unknown, logs = nodes[position % len(nodes)], list[UnknownFormatError](), 0
            for file in grouped(_new_streams(given, node, seen)):
                if isinstance(file, list) and (together := self._read_as_one(file, node)):
                    yield from self._small_files(file, together, node)
                    logs += 1
                    continue
                for stream, content in _one_by_one(file):
                    try:
                        yield from self._file(stream, content, node)
                        logs += 1
                    except UnknownFormatError as error:
                        if not is_collection(given) and stream.path == given:
                            raise
                        unknown.append(error)
            if unknown and not logs:
                raise unknown[0]
            if unknown:
                files = some(error.place for error in unknown)
                warn(f"files in no known format ({len(unknown):,}) are left out: {files}.", given)

    def _read_as_one(self, files: list[SmallFile], node: int | None) -> list[Interpreted]:
        """Empty if there is something to say about a line, for that needs its file and number."""
        if len(files) == 1:
            return []
        stream = Stream.of(b"".join(file.data for file in files), files[0].path)
        try:
            parts = [
                found
                for recognised in recognise(stream, self._spec, self._stated)
                for _, found in self._section(recognised, stream.path, node, ObjectTally())
            ]
        except InputError:
            return []
        told = self.findings.examples.keys() - {Reason.MALFORMED}
        if any(
            found.untimed
            or found.unknown.keys() - self.findings.unknown.keys()
            or found.rows.examples.keys() - told
            for found in parts
        ):
            return []
        return parts

    def _small_files(
        self, files: list[SmallFile], parts: list[Interpreted], node: int | None
    ) -> Iterator[tuple[Ints, Batch]]:
        for found in parts:
            self._count(items := self.objects.number(found.batch.keys), found, files[0].path)
            if len(items):
                yield items, found.batch
        for file in files:
            self._warn_if_read_before(file.path, node, file.data)

    def _file(
        self, stream: Stream, content: bytes, node: int | None
    ) -> Iterator[tuple[Ints, Batch]]:
        """``content`` is all of a small file, and empty for any other."""
        own = Findings()
        for recognised in recognise(stream, self._spec, self._stated):
            for items, found in self._section(recognised, stream.path, node, self.objects):
                own.add(found, stream.path)
                self._progress.tell(stream)
                if own.used + own.skipped.total() >= _ENOUGH_TO_JUDGE:
                    _refuse_if_unreadable(own, recognised.format.name)
                self._count(items, found, stream.path)
                if len(items):
                    yield items, found.batch
            _refuse_if_unreadable(own, recognised.format.name)
        if own.start < own.end:
            summary = stream.head + repr((own.start, own.end, own.used)).encode()
            self._warn_if_read_before(stream.path, node, content or summary)

    def _count(self, items: Ints, found: Interpreted, path: str) -> None:
        self.findings.add(found, path)
        self.objects.add(items, found.batch)
        if found.subrequests is not None:
            self.hits.add_subrequests(found.subrequests)

    def _warn_if_read_before(self, path: str, node: int | None, identity: bytes) -> None:
        """logrotate leaves access.log.1 beside access.log.1.gz while it compresses."""
        earlier = self._heads.setdefault((hashlib.sha256(identity).digest(), node), path)
        if earlier != path:
            message = f"it seems to be a copy of {quote(shown(earlier))}, and both count."
            warn(f"{message} Leave one out if so.", shown(path))

    def _section(
        self, recognised: Recognised, path: str, node: int | None, objects: ObjectTally
    ) -> Iterator[tuple[Ints, Interpreted]]:
        (section, form), spec, findings = recognised, self._spec, self.findings
        roles = assign(section, form, spec, shown(path))
        if form.rates and node is not None:
            raise InputError("a table of rates names its nodes. Leave out 'node'.", shown(path))
        if self._span and "time" not in roles.fields:
            message = "no field is known to hold the time. Name it (--column time=NAME)"
            raise InputError(f"{message}, or leave out --since and --until.", shown(path))
        locating = self._sites.roles_used(roles.fields, path) if node is None else []
        unused = {"node", "client", "forwarded"}.difference(locating)
        wanted = {role: name for role, name in roles.fields.items() if role not in unused}
        rules = Rules.of(section, form, roles, spec.where, shown(path))
        clock, tasks = self._clock(section, wanted, section.read(wanted | rules.fields), path)
        doubtful = section.syntax == "CSV" and not (spec.decimal or form.rates)
        interpret = Interpreter(
            path,
            spec,
            form,
            roles,
            section.decimal,
            clock,
            self._span,
            self._sites,
            node,
            doubtful,
            rules,
        )
        findings.formats[form.name] = None
        findings.calendar &= clock.calendar
        findings.numeric_times &= clock.numeric
        findings.ignored |= {
            name: None for name in roles.ignored if name not in rules.fields.values()
        }
        if rules.source:
            findings.columns.setdefault("source", rules.source)
        if "client" in locating:
            findings.other_addresses |= dict.fromkeys(roles.other_addresses)

        def work(task: Task) -> tuple[Ints, Interpreted]:
            found = interpret(task())
            rows = replace(found.rows, frame=pl.DataFrame())
            return objects.number(found.batch.keys), found._replace(rows=rows)

        # Without a table of clients, the account still says where they would be found.
        idle = unused - {"node"} if node is None else set()
        sampled = {role for role in idle if any(section.sample.get(roles.fields.get(role, ""), ()))}
        for items, found in _in_order(partial(work, task) for task in tasks):
            for role, name in roles.fields.items():
                if role in found.filled_roles or role in sampled:
                    findings.columns.setdefault(role, name)
            yield items, found

    def _clock(
        self, section: Section, wanted: Mapping[str, str], tasks: Iterator[Task], path: str
    ) -> tuple[Clock, Iterator[Task]]:
        """A file that does not settle the order of day and month takes that of the one before."""
        name = wanted.get("date") or wanted.get("time", "")
        times, is_a_date = section.sample.get(name, []), bool(re.search("(?i)date|day", name))
        if self._spec.dates not in ("serial", "seconds") and (
            kind := serial_or_seconds(times, is_a_date, section.decimal)
        ):
            other = "seconds" if kind == "serial" else "serial"
            warn(
                f"times such as {quote(next(filter(None, times)))} are read as {_NUMBERS[kind]}. "
                f"If they are {_NUMBERS[other]}, give --dates {other}; if not, --dates {kind}.",
                shown(path),
            )
            return Clock.of(times, kind, section.decimal), tasks
        if not self._spec.dates and (order := date_order(pl.Series(times, dtype=pl.String))):
            if order == "open":
                order, tasks = _settle_dates(tasks)
            self._dates = order or self._dates
        return Clock.of(times, self._dates, section.decimal), tasks


class _Progress:
    """By the bytes of the files as they are stored."""

    def __init__(self, paths: Iterable[str]) -> None:
        total = 0
        with suppress(OSError, InputError):  # the reader will say what is wrong
            total = sum(os.path.getsize(file) for path in paths for file in files_of(path))
        self._steps, self._earlier, self._given = Steps(total), 0, Counter[int]()

    def tell(self, stream: Stream) -> None:
        if stream.volume.given is not self._given:
            self._earlier, self._given = self._earlier + self._given[0], stream.volume.given
        self._steps.tell("reading the log", self._earlier + self._given[0])


def _new_streams(
    given: str, node: int | None, seen: set[tuple[str, int | None]]
) -> Iterator[Stream]:
    """Two globs may overlap, so a file that is in ``seen`` is left out."""
    for file in files_of(given):
        if (key := (os.path.realpath(file), node)) not in seen:
            seen.add(key)
            yield from open_streams(file)


def _one_by_one(file: Stream | list[SmallFile]) -> Iterable[tuple[Stream, bytes]]:
    if isinstance(file, Stream):
        return [(file, b"")]
    return ((Stream.of(data, path), data) for path, data in file)


def _in_order(jobs: Iterable[Callable[[], Result]]) -> Iterator[Result]:
    """The results of jobs that run on threads, a few ahead of the caller."""
    threads = min(machine.cores(), _MOST_THREADS)
    running = deque[Future[Result]]()
    with ThreadPoolExecutor(threads) as pool:
        for job in jobs:
            running.append(pool.submit(copy_context().run, job))
            if len(running) > threads:
                yield running.popleft().result()
        while running:
            yield running.popleft().result()


def _settle_dates(tasks: Iterator[Task]) -> tuple[str | None, Iterator[Task]]:
    """Read ahead until a date shows its order. Returns that order, and all the tasks again."""
    held, lines, order = list[Rows](), 0, "open"
    for task in tasks:
        held.append(rows := task())
        order = date_order(rows["date" if "date" in rows else "time"]) or "open"
        lines += rows.frame.height
        if order != "open" or lines > _SEARCHED_FOR_A_DATE:
            break

    def again() -> Iterator[Task]:
        while held:
            rows = held.pop(0)
            yield partial(Rows, rows.frame, rows.skipped, rows.examples)
        yield from tasks

    return None if order == "open" else order, again()


def _span(spec: Log) -> tuple[float, float] | None:
    """From ``since`` up to but not including ``until``."""

    def seconds(key: str, text: str | None, default: float) -> float:
        if text is None:
            return default
        texts = pl.Series([text.encode("utf-8", "replace").decode().strip()])
        dates = spec.dates or date_order(texts)
        value: float | None = Clock.of(texts.to_list(), dates, "point").seconds(texts).item()
        if value is None:
            raise InputError(f"{quote(text)} {why_unreadable(texts[0])}.", key=f"demand.{key}")
        return value

    if spec.since is None and spec.until is None:
        return None
    start, end = seconds("since", spec.since, -math.inf), seconds("until", spec.until, math.inf)
    if start >= end:
        raise InputError("it is not after 'since'. Give a later time.", key="demand.until")
    return start, end


def _refuse_if_unreadable(file: Findings, format_name: str) -> None:
    lines = file.used + file.skipped.total() - file.skipped[Reason.BLANK]
    if 2 * (malformed := file.skipped[Reason.MALFORMED]) > lines:
        place, text = file.examples[Reason.MALFORMED]
        raise InputError(
            f"{malformed:,} of {lines:,} lines cannot be read as {format_name}; this is the first, "
            f"with {quote(text)}. Give the format with --log-format, or the fields with --column.",
            place,
        )
