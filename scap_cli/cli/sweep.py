"""``scap sweep``."""

from importlib.resources import files
from typing import Annotated

from typer import Argument, Option

from scap_cli.cli import options


def sweep(
    config: Annotated[
        str | None, Argument(metavar="[CONFIG]", help="[default: a built-in tree experiment]")
    ] = None,
    skew: Annotated[str | None, Option(metavar="RANGE", help="Values of demand.skew.")] = None,
    budget: Annotated[str | None, Option(metavar="RANGE", help="Values of budget.")] = None,
    overlap: Annotated[
        str | None, Option(metavar="RANGE", help="Values of demand.overlap.")
    ] = None,
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=RANGE", help="Values of any dotted key. Repeatable.")
    ] = None,
    sets: options.Sets = None,
    out: options.Out = None,
    form: options.Form = None,
    columns: options.Columns = None,
    jobs: options.Jobs = None,
    dry_run: options.DryRun = False,
    no_plot: options.NoPlot = False,
    placements: options.Placements = False,
    fresh: options.Fresh = False,
    scheduler: options.Scheduler = None,
) -> None:
    """Run a config with axes from flags.

    A RANGE includes both ends: 0.6..1.0 (in steps of the last decimal place), 250..5000:250,
    100..10000:x10 or 1,2,5.
    """
    from scap_cli.cli.running import Choices, run_all
    from scap_cli.experiment.config.experiment import Change, interpret, load, parse_change
    from scap_cli.io.document import parse

    changes = [parse_change("--set", text) for text in sets or ()]
    for key, values in {"demand.skew": skew, "budget": budget, "demand.overlap": overlap}.items():
        if values is not None:
            changes.append(Change(key, values, f"--{key.rpartition('.')[2]} {values}", swept=True))
    changes += [parse_change("--vary", text, swept=True) for text in vary or ()]
    if config is None:
        source = "the built-in experiment"
        text = (files("scap_cli.experiment.config") / "sweep.yaml").read_text("utf-8")
        experiment = interpret(parse(text, source), "sweep", source, changes)
    else:
        experiment = load(config, changes)
    run_all(
        [experiment],
        Choices(out, form, jobs, dry_run, no_plot, placements, fresh, scheduler, columns),
    )
