"""``scap check``."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from scap_cli.cli import options
from scap_cli.cli.console import emit_text, plural
from scap_cli.errors import InputError, printable


def check(
    configs: Annotated[
        list[str] | None, Argument(metavar="[CONFIG...]", help="[default: all in configs/]")
    ] = None,
    update: Annotated[bool, Option("--update", help="Write the baselines, all repeats.")] = False,
    baseline: Annotated[Path, Option(metavar="DIR", help="Folder of the baselines.")] = Path(
        "results/baseline"
    ),
    repeats: Annotated[
        int | None,
        Option(min=1, metavar="N", help="Rerun the first N repeats. [default: check.repeats]"),
    ] = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Rerun configs, compare them with their baselines and test their claims."""
    from scap_cli.cli.progress import watching
    from scap_cli.cli.running import expand_all
    from scap_cli.experiment.config.experiment import load
    from scap_cli.experiment.output.checking import compare, write_baseline
    from scap_cli.experiment.run.runner import Workers, execute

    found = [str(path) for path in Path("configs").glob("*") if path.suffix in (".yaml", ".yml")]
    if not configs and not found:
        raise InputError("no configs are here. Name the configs to check.", "configs/")
    if update and repeats:
        raise InputError("a baseline holds every repeat. Leave out --repeats.", "--update")
    passed = True
    for expansion in expand_all([load(path) for path in configs or sorted(found)]):
        name, outline = expansion.experiment.name, expansion.experiment.outline
        path = baseline / f"{name}.csv"
        if not update:
            wanted = repeats or outline.check.repeats or outline.repeats
            expansion.repeats = min(wanted, outline.repeats)
        with watching(name, kept=False) as watcher:
            results = execute(expansion, Workers(jobs, scheduler), watcher)
        if written := update and not results.failed:
            write_baseline(results, path)
        findings = compare(results, path)
        passed &= findings.passed
        heading = f"{name}: {'ok' if findings.passed else 'FAILED'}, "
        heading += f"{plural(len(results.table.rows), 'row')} {'written' if written else 'rerun'}"
        if expansion.repeats < outline.repeats:
            heading += f" ({expansion.repeats} of {outline.repeats} repeats)"
        lines = [f"  {fault}" for fault in findings.faults]
        for verdict in findings.verdicts:
            paper = f"paper: {verdict.claim.paper}; " if verdict.claim.paper else ""
            lines.append(
                f"  {verdict.word}: {verdict.claim.says} ({paper}ours: {verdict.explained})"
            )
        emit_text("".join(f"{printable(line)}\n" for line in [heading, *lines]))
    raise Exit(not passed)
