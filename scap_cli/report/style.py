"""The look of all figures, and their files."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.figure import Figure

COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#777777")
FONT_SIZE = 9.0
# For each kind of file, what would differ from one run to the next.
_UNDATED: dict[str, dict[str, None]] = {
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "svg": {"Date": None, "Creator": None},
    "png": {"Software": None},
}
KINDS = tuple(_UNDATED)
_STYLE: Any = {
    "text.parse_math": False,  # a name such as $x$ is text
    "pdf.fonttype": 42,  # TrueType: publishers refuse the default, Type 3
    "svg.fonttype": "none",  # text, and not the outlines of its letters
    "svg.hashsalt": "scap",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e3e3e3",
}
# A picture has at least this many pixels across, so that a narrow one is sharp too.
_DOTS_PER_INCH, _FEWEST_PIXELS = 160, 768


@contextmanager
def house_style(font_size: float = FONT_SIZE) -> Iterator[None]:
    """The same picture whatever the user's matplotlibrc says."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Data has no positive|constrained_layout")
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE | {"font.size": font_size})
        yield


class StyledFigure(Figure):
    """It keeps the style when a caller saves it later, and a notebook shows it."""

    font_size = FONT_SIZE

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with house_style(self.font_size):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        return render(self, "png")


def render(figure: Figure, kind: str) -> bytes:
    stream, dpi = io.BytesIO(), max(_DOTS_PER_INCH, _FEWEST_PIXELS / figure.get_figwidth())
    figure.savefig(stream, format=kind, dpi=round(dpi), metadata=_UNDATED[kind])
    return stream.getvalue()
