"""``scap topology``."""

from typing import Annotated

from typer import Argument

from scap_cli.cli import options
from scap_cli.cli.console import emit_text, for_people, show
from scap_cli.errors import printable, warn
from scap_cli.planning.options import NetworkOptions, ReadingOptions


@options.with_flags(NetworkOptions, ReadingOptions)
def topology(
    file: Annotated[str, Argument(metavar="FILE", help="A network file, or catalog:NAME.")],
    form: options.Form = None,
    **given: str | None,
) -> None:
    """Print a network's size, leaves and mean distances."""
    from scap_cli.experiment.config.validation import network_spec
    from scap_cli.io.networks import reading
    from scap_cli.io.sources import Sources
    from scap_cli.model.statistics import statistics
    from scap_cli.report.tables import Table, tidy
    from scap_cli.report.terminal import cell_text

    distance, keep = given["distance"], given.pop("keep")
    spec = network_spec(file, format=given.pop("network_format"), **given)
    file_format, listing = reading.list_network(spec, Sources())
    network = reading.assemble(listing, distance)
    if keep is not None:
        network = reading.connected(network, keep, file)
    elif len(parts := network.parts()) > 1:
        warn(f"{reading.describe_parts(network, parts)}. --keep chooses one.", file)
    row = {"format": file_format} | {k: tidy(v) for k, v in statistics(network).items()}
    if sampled := row.get("sampled_nodes"):
        warn(
            f"the network is large, so the means are estimates from {sampled:,} nodes chosen at "
            "random, and the diameter is a lower limit.",
            file,
        )
    if for_people(form):
        emit_text("".join(f"{key:<19} {printable(cell_text(v))}\n" for key, v in row.items()))
    else:
        show(Table(list(row), [row]), form)
