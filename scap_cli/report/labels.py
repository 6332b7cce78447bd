"""Text in figures. A config may write mathematics; a name from the data is always plain."""

import re
import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from matplotlib.text import Text

from scap_cli.errors import printable, quote, warn

# As in Pandoc, no space may follow the first dollar sign or precede the second, and no digit may
# follow that. So "from $5 to $10" is no formula.
_FORMULA = re.compile(r"((?<!\\)\$(?!\s)(?:[^$\\\n]|\\.)+(?<!\s)\$(?!\d))")
# The first of Unicode's private characters, which stand in for formulas while lines are broken.
_PRIVATE, _JOINER = 0xF0000, "\u2060"


class Piece(NamedTuple):
    text: str
    is_formula: bool = False


@dataclass(frozen=True)
class Label:
    pieces: tuple[Piece, ...] = ()

    @classmethod
    def plain(cls, value: object) -> "Label":
        return cls((Piece(printable(str(value))),))

    @classmethod
    def written(cls, text: str) -> "Label":
        """Text of the config, with formulas between dollar signs, and its own line breaks."""
        pieces = []
        for index, part in enumerate(_FORMULA.split(text)):
            if index % 2 and _can_typeset(part):
                pieces.append(Piece(part, True))
            else:
                if index % 2:
                    warn(
                        f"{quote(part)} is no formula that Matplotlib knows, and is drawn as text."
                    )
                lines = part.replace(r"\$", "$").split("\n")
                pieces.append(Piece("\n".join(map(printable, lines))))
        return cls(tuple(pieces))

    @classmethod
    def joined(cls, separator: str, labels: Iterable["Label"]) -> "Label":
        """Empty ones are left out."""
        pieces = [p for label in labels if len(label) for p in (Piece(separator), *label.pieces)]
        return cls(tuple(pieces[1:]))

    def __len__(self) -> int:
        """About how many characters wide it is on one line."""
        return sum(_width(piece) for piece in self.pieces)

    def put(self, target: Text, width: int = 1000) -> None:
        """Set a text of the figure, in lines of at most ``width`` characters."""
        formulas = [piece.text for piece in self.pieces if piece.is_formula]
        marks = (chr(_PRIVATE + index) for index in range(len(formulas)))
        text = "".join(
            next(marks).ljust(_width(piece), _JOINER) if piece.is_formula else piece.text
            for piece in self.pieces
        )
        lines = [
            textwrap.fill(line, max(8, width), max_lines=4, break_on_hyphens=False)
            for line in text.split("\n")
        ]
        text = "\n".join(lines)
        if formulas:
            text = text.replace("$", r"\$").replace(_JOINER, "")
            text = text.translate(dict(enumerate(formulas, start=_PRIVATE)))
        target.set(text=text, parse_math=bool(formulas))


def _width(piece: Piece) -> int:
    if not piece.is_formula:
        return len(piece.text)
    return max(1, len(re.sub(r"[$^_{} ]", "", re.sub(r"\\[A-Za-z]+", "x", piece.text))))


@cache
def _can_typeset(formula: str) -> bool:
    from matplotlib.mathtext import MathTextParser

    try:
        MathTextParser("path").parse(formula)
    except (ValueError, RecursionError):
        return False
    return True
