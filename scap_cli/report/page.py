"""One HTML page that needs no other file. All text is escaped, and its one script only sorts."""

import base64
import hashlib
import html
from collections.abc import Iterable, Mapping, Sequence
from importlib.resources import files
from typing import NamedTuple

from scap_cli.report.tables import Cell, Row, Table
from scap_cli.report.terminal import cell_text

_MOST_ROWS = 500
# A cell with more characters than this, its tags included, may take several lines.
_LONG_CELL = 30


class Tile(NamedTuple):
    """A headline number, with a line above it and some below."""

    label: str
    value: str
    remarks: Sequence[str]


class Picture(NamedTuple):
    caption: str
    svg: bytes


class Section(NamedTuple):
    """``sort_keys`` has a row for each of the table's, and makes it sortable by those values.

    With ``ends_in_text``, the last column is aligned to the left and may take several lines.
    """

    heading: str
    sentences: Sequence[str] = ()
    table: Table | None = None
    pictures: Sequence[Picture] = ()
    sort_keys: Sequence[Row] = ()
    ends_in_text: bool = False


def _tag(name: str, cells: Iterable[Cell]) -> str:
    return "".join(f"<{name}>{html.escape(cell_text(cell))}</{name}>" for cell in cells)


def _table(table: Table, sort_keys: Sequence[Row], ends_in_text: bool) -> str:
    header, rows = _tag("th", table.columns), []
    if sort_keys:
        header = "".join(f"<th>{_tag('button', [column])}</th>" for column in table.columns)
    for index, row in enumerate(table.rows[:_MOST_ROWS]):
        cells = [_tag("td", [row.get(column)]) for column in table.columns]
        cells = [
            cell.replace("<td>", '<td class="long">', 1) if len(cell) > _LONG_CELL else cell
            for cell in cells
        ]
        for position, key in enumerate(
            map(sort_keys[index].get, table.columns) if sort_keys else ()
        ):
            if isinstance(key, int | float):
                cells[position] = cells[position].replace("<td>", f'<td data-key="{key!r}">', 1)
        rows.append(f"<tr>{''.join(cells)}</tr>\n")
    text = f"<thead><tr>{header}</tr></thead><tbody>\n{''.join(rows)}</tbody>"
    text = f'<div class="{"wide text" if ends_in_text else "wide"}"><table>{text}</table></div>'
    if len(table.rows) > _MOST_ROWS:
        text += _tag("p", [f"These are the first {_MOST_ROWS} of {len(table.rows):,}."])
    return text


def _section(section: Section) -> str:
    parts = [_tag("h2", [section.heading]), _tag("p", section.sentences)]
    if section.table and section.table.rows:
        parts.append(_table(section.table, section.sort_keys, section.ends_in_text))
    figures = "".join(
        f'<figure><img alt="{html.escape(caption)}" src="data:image/svg+xml;base64,'
        f'{base64.b64encode(svg).decode()}">{_tag("figcaption", [caption])}</figure>\n'
        for caption, svg in section.pictures
    )
    if figures:
        parts.append(f'<div class="pictures">{figures}</div>')
    return f"<section>{''.join(parts)}</section>"


def _notes(notes: Sequence[str]) -> str:
    return f'<h2>What was read and assumed</h2><ul class="notes">{_tag("li", notes)}</ul>'


def fragment(findings: Sequence[str], tables: Mapping[str, Table], notes: Sequence[str]) -> str:
    """The page's words and tables for a notebook, whose MathJax must leave a name alone."""
    parts = [f"<ul>{_tag('li', findings)}</ul>"]
    parts += [_section(Section(name, table=table)) for name, table in tables.items() if table.rows]
    if notes:
        parts.append(_notes(notes))
    body = "".join(parts).replace("h2>", "h4>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def page(
    title: str,
    findings: Sequence[str],
    sections: Sequence[Section],
    notes: Sequence[str],
    tiles: Sequence[Tile] = (),
) -> str:
    """The first finding leads, and the ``tiles`` stand between it and the others."""
    style, script = (
        files(__package__).joinpath(n).read_text("utf-8") for n in ("page.css", "sort.js")
    )
    policy, sorts = "default-src 'none'; img-src data:; style-src 'unsafe-inline'", ""
    if any(section.sort_keys for section in sections):
        digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
        policy, sorts = f"{policy}; script-src 'sha256-{digest}'", f"<script>{script}</script>"
    headline = "".join(
        f"<div>{_tag('span', [label])}{_tag('strong', [value])}{_tag('span', remarks)}</div>"
        for label, value, remarks in tiles
    )
    parts = [
        '<!doctype html>\n<html lang="en">\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
        f"<style>\n{style}</style>{_tag('title', [title])}{_tag('h1', [title])}",
        f'<div class="lead">{_tag("p", findings[:1])}</div><div class="figures">{headline}</div>',
        f"<ul>{_tag('li', findings[1:])}</ul>",
        *(_section(each) for each in sections if each.table is None or each.table.rows),
    ]
    return "\n".join([*parts, _notes(notes) if notes else "", sorts, "</html>\n"])
