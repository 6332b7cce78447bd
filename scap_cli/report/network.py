"""A picture of a network in which nodes are sized by their storage."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from scap_cli.base.arrays import Floats, Ints
from scap_cli.errors import printable
from scap_cli.report.style import COLOURS

_MOST_LABELS, _MOST_SHAPES = 25, 3000


def draw_network(
    points: Floats, links: tuple[Ints, Ints], names: Sequence[str], storage: Floats, origin: int
) -> Figure:
    figure = Figure((4.8, 4.0), layout="constrained")
    axes = figure.add_subplot()
    many = len(links[0]) > _MOST_SHAPES
    lines = np.stack([points[end] for end in links], axis=1)
    axes.add_collection(
        LineCollection(list(lines), colors="#bbbbbb", linewidths=0.6, zorder=1, rasterized=many)
    )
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
    axes.scatter(
        points[origin, 0], points[origin, 1], s=45, marker="s", color=COLOURS[2], edgecolors="black"
    )
    axes.margins(0.1)
    axes.set_axis_off()
    figure.draw_without_rendering()
    taken: list[Bbox] = []
    for node in [origin, *np.argsort(-storage, kind="stable")[: min(_MOST_LABELS, held.sum())]]:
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
