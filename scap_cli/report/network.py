"""A picture of a network in which nodes are sized by their storage, and links coloured by load."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import BoundaryNorm, ListedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from matplotlib.transforms import Bbox

from scap_cli.base.arrays import Floats, Ints
from scap_cli.errors import printable
from scap_cli.report.style import COLOURS

_MOST_LABELS, _MOST_SHAPES = 25, 3000
# The classes of utilization. They get darker and thicker, so that they can be told apart in grey.
_BOUNDS = (0, 0.25, 0.5, 0.75, 1)
_LOAD_COLOURS = ("#a6cee3", "#fdc86d", "#f07c32", "#c2182b", "#3d0040")


def draw_network(
    points: Floats,
    links: tuple[Ints, Ints],
    names: Sequence[str],
    storage: Floats,
    origins: Sequence[int],
    utilization: Floats | None = None,
) -> Figure:
    """``utilization`` is by link, and NaN for one without a capacity."""
    figure = Figure((4.8, 4.0), layout="constrained")
    axes = figure.add_subplot()
    many = len(links[0]) > _MOST_SHAPES
    lines = np.stack([points[end] for end in links], axis=1)
    axes.add_collection(
        LineCollection(list(lines), colors="#bbbbbb", linewidths=0.6, zorder=1, rasterized=many)
    )
    if utilization is not None:
        _colour_links(figure, axes, lines, utilization)
    axes.scatter(points[:, 0], points[:, 1], s=5, color="#777777", rasterized=many)
    area, held = 500 * storage / (storage.max() or 1), storage > 0
    axes.scatter(
        points[held, 0],
        points[held, 1],
        s=area[held],
        color=(COLOURS[1], 0.45),
        edgecolors=COLOURS[1],
        rasterized=many,
    )
    at = points[list(origins)]
    axes.scatter(at[:, 0], at[:, 1], s=45, marker="s", color=COLOURS[2], edgecolors="black")
    axes.margins(0.1)
    axes.set_axis_off()
    figure.draw_without_rendering()
    taken: list[Bbox] = []
    named = [*origins[:_MOST_LABELS], *np.argsort(-storage, kind="stable")[: held.sum()]]
    if utilization is not None:  # the ends of the fullest link
        named[1:1] = [end[np.nan_to_num(utilization).argmax()] for end in links]
    for node in list(dict.fromkeys(named))[: 1 + _MOST_LABELS]:
        offset = 0, 4 + np.sqrt(max(area[node], 45)) / 2
        name = printable(names[node])
        text = axes.annotate(
            name if len(name) <= 30 else f"{name[:27]}...",
            points[node],
            offset,
            textcoords="offset points",
            ha="center",
            fontsize=8,
        )
        box = text.get_window_extent()
        if box.count_overlaps(taken):  # a larger node has the place
            text.remove()
        else:
            taken.append(box)
    return figure


def _colour_links(figure: Figure, axes: Axes, lines: Floats, utilization: Floats) -> None:
    order = np.argsort(utilization)[: np.count_nonzero(utilization >= 0)]  # the fullest on top
    colours = ListedColormap(_LOAD_COLOURS)
    coloured = LineCollection(
        list(lines[order]),
        array=np.nextafter(utilization[order], 0),  # a link at 100% is not above it
        cmap=colours,
        norm=BoundaryNorm(_BOUNDS, colours.N, extend="max"),
        linewidths=1 + 2.5 * np.minimum(utilization[order], 1),
        zorder=1,
        rasterized=len(order) > _MOST_SHAPES,
    )
    axes.add_collection(coloured)
    figure.colorbar(
        coloured,
        location="bottom",
        shrink=0.7,
        aspect=30,
        format=PercentFormatter(1),
        label="Peak of a link, as a share of its capacity",
    )
