"""Tables for a paper or a page, as LaTeX and Markdown. No cell can act as markup."""

import re
import unicodedata
from collections.abc import Callable, Iterator

from rich.cells import cell_len

from scap_cli.report.tables import Cell, Table
from scap_cli.report.terminal import Rounded, WithMargin, cell_text, is_text, number_text

# Each of these compiles without a package, in LaTeX's default font encoding too.
_LATEX = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*"},  # after \\ these would be its arguments
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "±": r"$\pm$\,",
}
# The letters beyond ASCII that pdfLaTeX has in that encoding: these, and ASCII with these accents.
_LATEX_LETTERS = "ßæÆœŒøØłŁı–—‘’“”"  # noqa: RUF001
_LATEX_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_MOST_DECIMALS = 7
_LAST_LATIN = "\u017f"
_EXPONENT = re.compile(r"(?<![\w.])([0-9.]+)e([-+])0*([0-9]+)")
_MARKDOWN = re.compile(r"[\\`*\[\]<>|~$&]|(?<![^\W_])_|_(?![^\W_])")


def latex(table: Table, caption: str = "") -> str:
    """A ``tabular`` to ``\\input``. The caption is a comment, since the paper has its own."""
    rows = [" & ".join(cells).rstrip() + r" \\" for cells in _cells(table, _latex_cell)]
    sides = "".join("l" if _has_text(table, name) else "r" for name in table.columns)
    lines = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", rows[0], r"\hline", *rows[1:], r"\hline"]
    comment = [f"% {cell_text(caption)}"] if caption else []
    return "\n".join([*comment, *lines, r"\end{tabular}", ""])


def markdown(table: Table) -> str:
    """A pipe table, as GitHub and Pandoc read it."""
    header, *rows = _cells(table, lambda text, _: _MARKDOWN.sub(r"\\\g<0>", text))
    rule = [
        "-" * cell_len(text) if _has_text(table, name) else "-" * (cell_len(text) - 1) + ":"
        for name, text in zip(table.columns, header, strict=True)
    ]
    return "".join(f"| {' | '.join(cells)} |\n" for cells in [header, rule, *rows])


def _has_text(table: Table, column: str) -> bool:
    return any(is_text(row.get(column)) for row in table.rows)


def _cells(table: Table, escaped: Callable[[str, bool], str]) -> Iterator[tuple[str, ...]]:
    """The header and the rows, padded so that the source reads as a table too."""
    columns = []
    for name in table.columns:
        has_text = _has_text(table, name)
        texts = [escaped(cell_text(name), False)]
        cells = [row.get(name) for row in table.rows]
        for cell, text in zip(cells, _with_like_decimals(cells), strict=True):
            texts.append(escaped(text, isinstance(cell, int | float | Rounded)))
        size = max(3, *map(cell_len, texts))
        pads = [" " * (size - cell_len(text)) for text in texts]
        columns.append([t + p if has_text else p + t for t, p in zip(texts, pads, strict=True)])
    return zip(*columns, strict=True)


def _with_like_decimals(cells: list[Cell]) -> list[str]:
    """A column's numbers, so that their points line up. A margin decides how many digits count."""
    margins = [cell.numbers[1] for cell in cells if isinstance(cell, WithMargin)]
    shown = [number_text(margin, 2) for margin in margins if margin]
    shown = shown or [cell_text(cell) for cell in cells if isinstance(cell, int | float)]
    decimals = max((len(text.partition(".")[2]) for text in shown), default=0)
    if not decimals or decimals > _MOST_DECIMALS or any("e" in text for text in shown):
        return list(map(cell_text, cells))
    texts = []
    for cell in cells:
        if isinstance(cell, WithMargin):
            texts.append(" ±".join(f"{number:.{decimals}f}" for number in cell.numbers))
        else:
            texts.append(
                f"{cell:.{decimals}f}" if isinstance(cell, int | float) else cell_text(cell)
            )
    return texts


def _latex_cell(text: str, is_number: bool) -> str:
    text = "".join(_LATEX.get(mark, mark) for mark in unicodedata.normalize("NFC", text))
    text = re.sub(r"([-,])(?=\1)", r"\1{}", text)  # or they would join into one sign
    text = re.sub(r"[^\x00-\x7f]+", _beyond_ascii, text)
    if is_number:
        text = _EXPONENT.sub(lambda m: rf"${m[1]}\times10^{{{m[2].strip('+')}{m[3]}}}$", text)
        text = re.sub("^-", "$-$", text)
    return text


def _beyond_ascii(match: re.Match[str]) -> str:
    """XeLaTeX and LuaLaTeX take any character. pdfLaTeX would stop, and gets a stand-in."""
    stand_in = ""
    for mark in match[0]:
        base, *accents = list(unicodedata.normalize("NFD", mark))
        is_latin = base.isascii() and base.isalpha()
        has_accent = is_latin and mark <= _LAST_LATIN and set(accents) <= set(_LATEX_ACCENTS)
        if mark in _LATEX_LETTERS or has_accent:
            stand_in += mark
        else:
            stand_in += base if is_latin else f"(U+{ord(mark):04X})"
    if stand_in == match[0]:
        return stand_in
    return rf"\ifdefined\Umathchar{{{match[0]}}}\else{{{stand_in}}}\fi{{}}"
