"""``scap plot``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option


def plot(
    folder: Annotated[str, Argument(metavar="FOLDER", help="The output of run, sweep or mrc.")],
    out: Annotated[Path, Option("--out", metavar="FILE", help="A .pdf, .svg or .png.")],
    sets: Annotated[
        list[str] | None,
        Option(
            "--set",
            metavar="figure.KEY=VALUE",
            help="Change the figure, as in figure.width=one-column. Repeatable.",
        ),
    ] = None,
) -> None:
    """Draw a figure again from stored results. Nothing is solved."""
    from scap_cli.api.results import draw_stored
    from scap_cli.experiment.config.experiment import parse_change

    draw_stored(folder, [parse_change("--set", text) for text in sets or ()], out, "--out")
