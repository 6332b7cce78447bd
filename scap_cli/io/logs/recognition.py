"""Recognising a log's syntax and format by its first bytes and lines."""

import itertools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import polars as pl

from scap_cli.base import limits
from scap_cli.base.settings import TableFile
from scap_cli.errors import InputError, quote, suggest
from scap_cli.io.header import SEARCHED_LINES, SEPARATORS, Header, candidates, find_header, fold
from scap_cli.io.logs import values
from scap_cli.io.logs.assignment import UnknownFormatError, has_object
from scap_cli.io.logs.blocks import (
    BLOCK,
    Block,
    assuming_windows_1252,
    escaping_stray_bytes,
    line_blocks,
)
from scap_cli.io.logs.formats import FORMATS
from scap_cli.io.logs.formats.combined import check_size, has_late_client
from scap_cli.io.logs.formats.format import Format
from scap_cli.io.logs.rows import Rows, Section, Task
from scap_cli.io.logs.spec import RATE_COLUMNS, Log
from scap_cli.io.logs.syntax import (
    SAMPLED,
    delimited,
    inference,
    json_document,
    json_lines,
    lines,
    oracle_general,
    parquet,
    w3c,
    wrappers,
)
from scap_cli.io.logs.syntax.format_string import parse_format_string
from scap_cli.io.logs.syntax.template import Template
from scap_cli.io.logs.values import Field, squash
from scap_cli.io.memory import shown
from scap_cli.io.streams import ZIP_MAGIC, Stream
from scap_cli.io.table import parse_table
from scap_cli.io.text import marked_encoding, split_lines, whole_stream
from scap_cli.io.workbook import sheet_text

_IDS = Format(
    name="one object a line", templates=[Template.parse("$object", object=r"[^\s\x00]+\s*$")]
)
_TIME_ID_SIZE = Format(name="time id size", roles={"time": ["1"], "object": ["2"], "size": ["3"]})
_BY_POSITION = Format(name="columns by position")
_IS_DATA = re.compile(rf"[-/0-9]|\w+://|(?:{values.METHODS}) /").match
_ONLY_A_URL = re.compile(r"(?:[A-Z]+ )?(?:/|\w+://)\S*(?: HTTP/\S+)?").fullmatch
_TRACE_LINE = re.compile(r"[0-9]+(?:\.[0-9]+)?\s+\S+\s+[0-9]+(?:\s+-?[0-9.]+)*")
# Other names that --log-format takes. Those of a syntax only confirm what the content shows.
_ALSO_CALLED = {
    "iis": "w3c",
    "elb": "alb",
    "ats": "squid",
    "trafficserver": "squid",
    "clf": "common",
    "varnish": "combined",
    "varnishncsa": "combined",
    "apache": "combined",
    "main": "nginx",
    "google": "gcp",
    "frontdoor": "azure",
    "vhost": "vhost_combined",
    "oraclegeneral": "libcachesim",
}
_SYNTAXES = ("csv", "tsv", "json", "jsonl", "parquet", "lrb", "ids", "common_extended", "docker")
# Bytes of a file's start that are searched for its first lines.
_HEAD = 1 << 21
# Headers and records around a line, one inside the other.
_MOST_WRAPPERS = 3
# The number 0xaceface, with which each segment of its binary log starts.
_TRAFFIC_SERVER = (0xACEFACE).to_bytes(4, "little")


class Recognised(NamedTuple):
    section: Section
    format: Format


def stated_format(text: str | None) -> Format | None:
    """The format that ``log_format`` names or spells out."""
    if text is None or (name := text.strip().casefold()) in _SYNTAXES:
        return None
    if "$" in text or "%" in text:
        server, template = parse_format_string(text)
        fields = set(template.fields)
        has_only_paths = bool(fields & {"uri", "path"}) and not fields & {"url", "request_url"}
        # HAProxy logs HTTP/2 requests with scheme and host, and Traffic Server paths without "/".
        return Format(
            name="the given format",
            templates=[template],
            splits_urls=server == "HAProxy",
            relative_paths=server == "Traffic Server" and has_only_paths,
        )
    if (name := _ALSO_CALLED.get(name, name)) not in FORMATS:
        raise InputError(
            f"{quote(text)} is no known format, and has no $variable or %directive. In a shell, "
            f"put a format string in single quotes. {suggest(name, [*FORMATS, *_SYNTAXES])}",
            key="demand.log_format",
        )
    return FORMATS[name]


def recognise(stream: Stream, spec: Log, stated: Format | None) -> Iterator[Recognised]:
    """The sections of a file. Each must be read to its end before the next is asked for."""
    if stream.head.startswith(_TRAFFIC_SERVER):
        raise UnknownFormatError(
            "this is a binary log of Traffic Server. Turn it into text with `traffic_logcat`.",
            shown(stream.path),
        )
    if parquet.is_parquet(stream.head):
        yield from (_by_fields(section, stated) for section in parquet.sections(stream))
    elif oracle_general.is_oracle_general(stream.head):
        form = replace(FORMATS["libcachesim"], name="libCacheSim oracleGeneral")
        yield Recognised(oracle_general.section(stream), form)
    else:
        blocks = _text_blocks(stream, spec)
        if first := next(blocks, None):
            yield from _Text(first, blocks, stream.path, spec, stated).sections()


def _text_blocks(stream: Stream, spec: Log) -> Iterator[Block]:
    if stream.head.startswith(ZIP_MAGIC):
        file = TableFile.model_construct(path=stream.path, decimal=spec.decimal)
        text = sheet_text(whole_stream(stream), file, RATE_COLUMNS, ())
        return iter([Block(text.encode(), 1, text.count("\n"))])
    encoding = marked_encoding(stream.head[:400], stream.path) or spec.encoding or "utf-8"
    if json_document.is_document(stream.head.decode(encoding, "ignore")):
        return json_document.as_lines(stream.chunks(BLOCK), encoding, stream.path)
    return line_blocks(stream, spec.encoding)


def _by_fields(section: Section, stated: Format | None) -> Recognised:
    fields = {squash(name) for name in section.fields}

    def is_shown(form: Format) -> bool:
        return any(fields.issuperset(map(squash, names)) for names in form.signatures)

    form = (
        stated if stated and stated.signatures else next(filter(is_shown, FORMATS.values()), None)
    )
    return Recognised(section, form or Format(name=section.syntax))


class _Text:
    """A text file, of which the first lines have been looked at."""

    def __init__(
        self,
        first: Block,
        rest: Iterator[Block],
        path: str,
        spec: Log,
        stated: Format | None,
        depth: int = 0,
    ) -> None:
        self._depth = depth
        self._path, self._spec, self._stated = path, spec, stated
        self._blocks: Iterator[Block] = itertools.chain([first], rest)
        self._look_at(first)
        template = stated.templates[0] if stated and stated.templates else None
        for _ in range(_MOST_WRAPPERS):  # a relay may add its header to the sender's
            if not wrappers.has_prefixes(self._sample):
                break
            fitted = lines.matches(template, self._sample) if template else 0
            self._look_at(inner := wrappers.without_prefixes(first))
            if template and lines.matches(template, self._sample) < fitted:
                self._look_at(first)  # the format string includes what looks like a header
                break
            first, self._blocks = inner, map(wrappers.without_prefixes, self._blocks)

    def _look_at(self, first: Block) -> None:
        start = first.data[: max(first.data.rfind(b"\n", 0, _HEAD), first.data.find(b"\n"))]
        self._head = start.decode("utf-8", "replace").split("\n")[:SAMPLED]
        self._sample = [text.strip() for text in self._head if text.strip()[:1] not in "#"]

    def sections(self) -> Iterator[Recognised]:
        sample, stated = self._sample, self._stated
        as_table = assuming_windows_1252(self._blocks, self._path)
        is_json = 2 * sum(text.startswith("{") for text in sample) >= len(sample) > 0
        template = stated.templates[0] if stated and stated.templates else None
        if (
            stated
            and template
            and not (is_json and not template.literals[0].lstrip().startswith("{"))
        ):
            yield self._as_stated(stated)
        elif w3c.starts_with_fields(self._head):
            parts = w3c.sections(escaping_stray_bytes(self._blocks))
            yield from (_by_fields(section, stated) for section in parts)
        elif is_json:
            yield from self._records(json_lines.section(self._head, as_table, self._path))
        elif (
            not wrappers.is_header_with_a_message(self._head[0])
            and (form := self._line_format(least=len(sample) / 2))
            and not has_late_client(sample)
        ):
            yield self._as_lines(form)
        elif find_header(self._head, RATE_COLUMNS):
            yield Recognised(self._rate_table(as_table), FORMATS["rates"])
        elif header := self._header():
            layout = delimited.Layout(header.separator, header.columns, header.line)
            yield from self._records(self._delimited(layout, as_table))
        elif sample:
            yield from self._without_known_header(as_table)

    def _records(self, section: Section) -> Iterator[Recognised]:
        """Records only wrap the lines of a log if no field of their own names the object."""
        recognised, stated = _by_fields(section, self._stated), self._stated
        stated = stated if stated and stated.templates else None
        fields = (Field(name, section.sample[name]) for name in section.fields)
        has_urls = any(field.distinct > 1 and field.is_mostly(values.URL) for field in fields)
        has_own = has_urls or self._spec.columns.object or recognised.format.signatures
        name = wrappers.message_field(section, stated is not None)
        if name and (stated or not has_own) and self._depth < _MOST_WRAPPERS:
            inner = wrappers.unwrapped(section, name)
            text = _Text(next(inner), inner, self._path, self._spec, self._stated, self._depth + 1)
            yield from text.sections()
        else:
            yield self._as_stated(stated) if stated else recognised

    def _line_format(self, least: float) -> Format | None:
        """The first format that fits at least half as many lines as the one that fits most."""
        known = [form for form in FORMATS.values() if form.templates]
        fitted = [lines.matches(form.templates[0], self._sample) for form in known]
        if max(fitted) < max(least, 1):
            return None
        return next(f for f, count in zip(known, fitted, strict=True) if 2 * count > max(fitted))

    def _as_stated(self, form: Format) -> Recognised:
        fitted = max(lines.matches(template, self._sample) for template in form.templates)
        if 2 * fitted < len(self._sample):
            unfit = next(t for t in self._sample if not lines.matches(form.templates[0], [t]))
            raise UnknownFormatError(
                f"only {fitted} of the first {len(self._sample)} lines fit {form.name}; "
                f"{quote(unfit)} does not. Check --log-format against the server's config.",
                shown(self._path),
            )
        return self._as_lines(form)

    def _as_lines(self, form: Format) -> Recognised:
        if form.check and "size" not in self._spec.columns.model_fields_set:
            form.check(self._sample, shown(self._path))
        templates = list(form.templates)
        if (
            form.has_tail
            and (longer := inference.with_tail(templates[0], self._sample)) != templates[0]
        ):
            templates.insert(0, longer)
        blocks = escaping_stray_bytes(self._blocks)
        return Recognised(lines.section(templates, self._sample, blocks), form)

    def _header(self) -> Header | None:
        """The first line that names the object's column. Lines above it are a title."""
        named = self._spec.columns.object
        for header in [*candidates(self._head), *self._spaced_header()]:
            if named and not named.isdecimal():
                fits = squash(named) in map(squash, header.columns)
            else:
                fits = has_object(header.columns, list(FORMATS.values()))
            if fits and (len(header.columns) > 1 or header.line == 1):
                return header
        return None

    def _spaced_header(self) -> list[Header]:
        """Names between spaces are a header, and no sentence, if the lines below are as wide."""
        words = self._head[0].lstrip("# ").split()
        if not _most(len(text.split()) == len(words) for text in self._sample):
            return []
        is_name = all(re.fullmatch(r"[^\W\d][\w.()-]*", word) for word in words)
        return [Header(1, " ", [fold(word) for word in words])] if is_name else []

    def _delimited(self, layout: delimited.Layout, blocks: Iterator[Block]) -> Section:
        decimal = self._spec.decimal or ("comma" if layout.separator == ";" else "point")
        return delimited.section("CSV", layout, self._head[layout.header_line :], blocks, decimal)

    def _without_known_header(self, as_table: Iterator[Block]) -> Iterator[Recognised]:
        sample, named = self._sample[:SEARCHED_LINES], self._spec.columns.object or ""
        if any("\0" in text for text in sample) and not self._line_format(least=1):
            message = "this is binary data in no known format. Give a log as text or Parquet."
            raise UnknownFormatError(message, shown(self._path))
        separator = next((m for m in SEPARATORS if _is_separator(m, sample)), " ")
        split = [delimited.Layout(separator, []).cells(text) or [] for text in sample]
        width = sorted(map(len, split))[len(split) // 2]
        records = [cells for cells in split if len(cells) == width and _most(map(bool, cells))]
        columns = [Field("", column) for column in zip(*records, strict=True)]
        names, form = [str(index + 1) for index in range(width)], None
        is_trace = _most(bool(_TRACE_LINE.fullmatch(text)) for text in sample)
        has_header = records and not is_trace and not any(map(_IS_DATA, records[0]))
        if is_trace and not named and _is_in_time_order(split):
            form = _TIME_ID_SIZE
        elif separator != " " and (known := _by_positions(columns)):
            form, names = known[0], [*known[1], *names[len(known[1]) :]][:width]
        elif named.isdecimal() and width > 1:
            form = _BY_POSITION
        elif separator != " " and has_header:
            line = next(
                n
                for n, text in enumerate(self._head, 1)
                if text.strip() == sample[split.index(records[0])]
            )
            layout = delimited.Layout(separator, [*map(fold, records[0])], line)
            yield from self._records(self._delimited(layout, as_table))
            return
        elif separator != " " and any(column.is_mostly(_ONLY_A_URL) for column in columns):
            form = _BY_POSITION
        if form:
            yield Recognised(
                self._delimited(delimited.Layout(separator, names, 0, "#"), as_table), form
            )
        else:
            yield self._as_lines(self._of_lines(sample))

    def _of_lines(self, sample: list[str]) -> Format:
        if template := inference.infer(self._sample):
            return Format(name="lines of their own layout", templates=[template], check=check_size)
        if form := self._line_format(least=1):
            return form
        is_table = any(_is_separator(mark, sample) for mark in SEPARATORS)
        for text in (text for text in sample if is_table or re.search(r"\s", text)):
            raise UnknownFormatError(
                f"{quote(text)} is in no known format, and there is no header. Paste the server's "
                "format into --log-format, or give the columns by position: --column time=1 "
                "--column object=2 --column size=3, say.",
                shown(self._path),
            )
        return _IDS

    def _rate_table(self, blocks: Iterator[Block]) -> Section:
        """It is read as a table and not as a log, so a row that cannot be read is an error."""
        data, path = bytearray(), self._path
        for block in blocks:
            data += block.data
            limits.FILE.check(len(data), shown(path))
        file = TableFile.model_construct(path=path, decimal=self._spec.decimal)
        table = parse_table(file, split_lines(data.decode(), path), RATE_COLUMNS)
        cells = {name: table.names(name) for name in ("node", "object")}
        cells["rate"] = [repr(rate) for rate in table.numbers("rate").tolist()]

        def read(wanted: Mapping[str, str]) -> Iterator[Task]:
            frame = pl.DataFrame({role: cells[name] for role, name in wanted.items()})
            yield partial(Rows, frame.with_columns(line=pl.Series(table.lines)))

        return Section("CSV", list(cells), cells, read)


def _is_separator(mark: str, sample: Sequence[str]) -> bool:
    """Most lines have it, and no other mark cuts them into more cells of the same number."""

    def usual_count(each: str) -> int:
        counts = Counter(len(delimited.Layout(each, []).cells(text) or ()) for text in sample)
        return next((cells for cells, n in counts.most_common(1) if 2 * n > len(sample)), 0)

    is_usual = _most(mark in text for text in sample)
    return is_usual and usual_count(mark) >= max(map(usual_count, SEPARATORS))


def _by_positions(columns: Sequence[Field]) -> tuple[Format, Sequence[str]] | None:
    """The vendor whose table has such values at these positions, and the names of its columns."""
    for form in FORMATS.values():
        for names in form.positions:
            own = dict(zip(names, columns, strict=False))
            if all(
                name in own and own[name].is_mostly(kind) for name, kind in form.shown_by.items()
            ):
                return form, names
    return None


def _most(answers: Iterator[bool]) -> bool:
    listed = list(answers)
    return 2 * sum(listed) > len(listed)


def _is_in_time_order(records: Sequence[Sequence[str]]) -> bool:
    """Whether the first column seldom falls. Requests that overlap may be logged out of order."""
    times = [float(cells[0]) for cells in records if cells and re.fullmatch(r"\d+\.?\d*", cells[0])]
    falls = sum(later < earlier for earlier, later in itertools.pairwise(times))
    return 4 * falls <= len(times) or min(times) > max(times) / 2 > 1e8
