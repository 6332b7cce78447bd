"""A template for lines in no known format, or for what follows a known one, from their tokens.

A token is a word, or a text in quotation marks or brackets. One with a label, as in ``xff="..."``,
is found by that label wherever it stands. The others are named by their position, and what
they hold is judged by their values.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from scap_cli.io.logs import values
from scap_cli.io.logs.syntax.template import LABEL_ENDS, WORD, Template
from scap_cli.io.logs.values import Field

_CLOSERS = {'"': '"', "[": "]", "(": ")", "": ""}
_QUOTED = r'"(?:[^"\\]|\\.)*"'
_TOKEN = re.compile(
    rf"(?P<label>[A-Za-z_][\w.-]{{0,40}})(?:{LABEL_ENDS})(?:{_QUOTED}|{WORD})?[,;]?"
    rf"|(?P<enclosed>{_QUOTED}|\[[^\]]*\]|\([^)]*\))(?=\s|$)|{WORD}",
    re.ASCII,
)
_LABELLED = rf"[\w.-]+(?:{LABEL_ENDS})(?:{_QUOTED}|{WORD})?[,;]?"
_TIME_LOCAL = re.compile(r"[0-9]{1,2}/[A-Za-z]{3}/[0-9]{4}:[0-9:.]{8,}(?: [-+][0-9]{4})?").fullmatch
# The share of the lines that must agree on the form of a token.
_AGREEING = 0.8
_MOST_TOKENS, _MOST_LINES, _LONGEST_LINE = 60, 200, 10_000


class _Column(NamedTuple):
    """The tokens at one position. ``opener`` is None if they have labels."""

    opener: str | None
    field: Field


def with_tail(known: Template, sample: Sequence[str]) -> Template:
    """The template, and after it the further fields that its lines have."""
    pattern = known.pattern(known.fields, lenient=False) + "(?P<tail>.*)"
    found = pl.Series(sample, dtype=pl.String).str.extract_groups(pattern).struct.field("tail")
    columns, labels = _columns(found.drop_nulls().to_list())
    names = [f"tail_{position}" for position in range(1, len(columns) + 1)]
    return _template(known, columns, names, labels)


def infer(sample: Sequence[str]) -> Template | None:
    """None unless the lines have a URL and a status, as those of an error log do not."""
    columns, labels = _columns(sample)
    names = [f"field_{position}" for position in range(1, len(columns) + 1)]
    _name_as_web_servers_do(columns, names)
    fields = [*(each.field for each in columns if each.opener is not None), *labels.values()]
    if not all(any(f.is_mostly(kind) for f in fields) for kind in (values.URL, values.HTTP_STATUS)):
        return None
    return _template(Template(("",), ()), columns, names, labels)


def _columns(lines: Sequence[str]) -> tuple[list[_Column], dict[str, Field]]:
    """The positions on whose form the lines agree, and the values of each label."""
    tokens = [list(_TOKEN.finditer(text[:_LONGEST_LINE])) for text in lines[:_MOST_LINES]]
    labelled: dict[str, list[str]] = {}
    for token in (token for line in tokens for token in line if token["label"]):
        value = token[0][len(token["label"]) :].lstrip('=: "').rstrip('",;')
        labelled.setdefault(token["label"], []).append(value)
    columns = []
    for position in range(_MOST_TOKENS):
        here = [line[position] for line in tokens if position < len(line)]
        openers = [None if t["label"] else t[0][0] if t["enclosed"] else "" for t in here]
        ((opener, count),) = Counter(openers).most_common(1) or [(None, 0)]
        if not count or count < _AGREEING * len(tokens):
            break
        texts = [t[0][1:-1] if opener else t[0] for t in here]
        columns.append(_Column(opener, Field("", texts)))
    while columns and columns[-1].opener is None:
        columns.pop()
    usual = sorted(labelled, key=lambda label: -len(labelled[label]))[:_MOST_TOKENS]
    return columns, {label: Field(label, labelled[label]) for label in labelled if label in usual}


def _name_as_web_servers_do(columns: list[_Column], names: list[str]) -> None:
    """Around the parts of the Common Log Format, a position says what a field is."""
    fields = [column.field for column in columns]
    is_request = [c.opener == '"' and c.field.is_mostly(values.REQUEST_LINE) for c in columns]
    is_time = [c.opener == "[" and c.field.is_mostly(_TIME_LOCAL) for c in columns]
    if any(is_time):
        names[is_time.index(True)] = "time_local"
    if not any(is_request):
        return
    names[request := is_request.index(True)] = "request"
    following = [("status", values.HTTP_STATUS), ("body_bytes_sent", values.WHOLE)]
    for position, (name, kind) in enumerate(following, start=request + 1):
        if (
            position == len(columns)
            or columns[position].opener
            or not fields[position].is_mostly(kind)
        ):
            break
        names[position] = name
    head = [n for n in range(request) if columns[n].opener == "" and not any(is_time[:n])]
    addresses = [n for n in head if fields[n].is_mostly(values.ADDRESS)]
    hosts = [n for n in head if fields[n].is_clearly(values.HOST)]
    if addresses and hosts:
        names[hosts[-1]] = "server_name"
    if len(addresses) == 1 or (head and not addresses):
        names[addresses[0] if addresses else head[-3:][0]] = "remote_addr"


def _template(
    known: Template, columns: list[_Column], names: list[str], labels: dict[str, Field]
) -> Template:
    literals, variables, shapes = list(known.literals), list(known.variables), dict(known.shapes)
    for (opener, _), name in zip(columns, names, strict=True):
        if opener is None:
            name = f"_{name}"
            shapes[name] = _LABELLED
        elif not opener and name.startswith(("field_", "tail_")):
            shapes[name] = WORD
        literals[-1] += " " * bool(variables) + (opener or "")
        literals.append(_CLOSERS[opener or ""])
        variables.append(name)
    template = Template(tuple(literals), tuple(variables), shapes)
    return Template(
        tuple(literals),
        tuple(variables),
        shapes,
        tuple(n for n in labels if n not in template.fields),
    )
