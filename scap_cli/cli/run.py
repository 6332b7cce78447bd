"""``scap run``."""

from typing import Annotated

from typer import Argument

from scap_cli.cli import options


def run(
    configs: Annotated[
        list[str], Argument(metavar="CONFIG...", help="YAML files; - for standard input.")
    ],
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
    """Run configs, and write their tables and figures."""
    from scap_cli.cli.running import Choices, run_all
    from scap_cli.experiment.config.experiment import load, parse_change

    changes = [parse_change("--set", text) for text in sets or ()]
    choices = Choices(out, form, jobs, dry_run, no_plot, placements, fresh, scheduler, columns)
    run_all([load(path, changes) for path in configs], choices)
