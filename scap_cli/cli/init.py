"""``scap init``."""

from typing import Annotated

from typer import Argument

from scap_cli.cli.console import emit_text
from scap_cli.problems import NAMES, starter_config


def init(
    problem: Annotated[
        str,
        Argument(
            metavar="PROBLEM",
            help=", ".join(NAMES),
            autocompletion=lambda incomplete: [n for n in NAMES if n.startswith(incomplete)],
        ),
    ],
) -> None:
    """Print a commented config to start from."""
    emit_text(starter_config(problem))
