"""``scap export``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from scap_cli.cli import options
from scap_cli.cli.console import show
from scap_cli.planning.options import ExportOptions

_DESIGN = "A plan's folder, a design.yaml, a nodes file (node,capacity) or an allocation.csv."


@options.with_flags(ExportOptions, required=("addresses",))
def export(
    design: Annotated[str, Argument(metavar="DESIGN", help=_DESIGN)],
    software: Annotated[str, Option("--for", metavar="nginx|varnish", help="The server.")],
    out: options.Out = None,
    form: options.Form = None,
    **given: object,
) -> None:
    """Write a cache server's config for each node of a design.

    A plan's folder brings its network and its rules. The other options fill in what a design does
    not state.
    """
    from scap_cli.exporting.export import export_design
    from scap_cli.planning.request import Request

    show(export_design(design, software, Request.of(given), out or Path("results/export")), form)
