"""Lines that follow a template, as most servers write them."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import polars as pl

from scap_cli.io.logs.blocks import Block
from scap_cli.io.logs.rows import (
    Reason,
    Rows,
    Section,
    Task,
    frame_of,
    in_line_order,
    numbered_lines,
)
from scap_cli.io.logs.syntax import words
from scap_cli.io.logs.syntax.template import LABEL_ENDS, WORD, Template


def matches(template: Template, sample: Sequence[str]) -> int:
    """How many of these lines have all the fields of a template."""
    pattern = template.pattern(template.fields, lenient=True)
    return int(pl.Series(sample, dtype=pl.String).str.contains(pattern).sum())


def section(templates: Sequence[Template], sample: list[str], blocks: Iterator[Block]) -> Section:
    """A line takes the first template that fits it."""
    fields = list(dict.fromkeys(name for template in templates for name in template.fields))
    fields += [label for label in templates[0].labels if label not in fields]
    data = "".join(f"{text}\n" for text in sample).encode()
    numbered = {str(position): name for position, name in enumerate(fields)}
    parsed = _parse(templates, numbered, Block(data, 1, len(sample)))
    values = {name: parsed[column].fill_null("").to_list() for column, name in numbered.items()}

    def read(wanted: Mapping[str, str]) -> Iterator[Task]:
        is_labelled = not set(wanted.values()).isdisjoint(templates[0].labels)
        places = None if is_labelled else words.places(templates[0], set(wanted.values()))
        return (partial(_parse, templates, wanted, block, places) for block in blocks)

    return Section("lines", fields, values, read)


def _parse(
    templates: Sequence[Template],
    wanted: Mapping[str, str],
    block: Block,
    places: Mapping[str, words.Place] | None = None,
) -> Rows:
    frames, unread = [frame_of([], list(wanted))], pl.lit(True)
    has_comments = b"#" in block.data and (block.data[:1] == b"#" or b"\n#" in block.data)
    if places and not has_comments and (split := words.split(places, wanted, block)):
        parsed, fits = split
        if fits.all():
            return Rows(parsed)
        frames.append(parsed.filter(fits))
        unread = pl.lit(~fits)
    rest = Rows(numbered_lines(block).filter(unread))
    rest.drop(rest["text"].str.contains(r"^\s*#"), Reason.BLANK)
    for template, lenient in itertools.product(templates, (False, True)):
        if rest.frame.height:
            parsed, fits = _extract(template, wanted, lenient, rest.frame)
            frames.append(parsed.filter(fits))
            rest.frame = rest.frame.filter(~fits)
    rest.drop(rest["text"].str.strip_chars() == "", Reason.BLANK)
    rest.drop(rest["text"].is_not_null(), Reason.MALFORMED, "text")
    return Rows(in_line_order(frames), rest.skipped, rest.examples)


def _extract(
    template: Template, wanted: Mapping[str, str], lenient: bool, lines: pl.DataFrame
) -> tuple[pl.DataFrame, pl.Series]:
    """The wanted fields of each line, and whether it fits."""
    pattern = template.pattern(set(wanted.values()), lenient) + "(?P<fits>)"
    groups = lines["text"].str.extract_groups(pattern).struct.unnest()
    columns = {
        role: pl.col(template.group_of(name))
        if name in template.fields
        else pl.lit(None, pl.String)
        for role, name in wanted.items()
    }
    for role, name in wanted.items():
        if name in template.labels:
            value = f'(?:^|\\s){pl.escape_regex(name)}(?:{LABEL_ENDS})("[^"]*"|{WORD})'
            columns[role] = pl.lit(lines["text"].str.extract(value).str.strip_chars('",;'))
    return groups.select(lines["line"], **columns), groups["fits"].is_not_null()
