"""Running configs and single algorithms from Python."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Literal, overload

from scap_cli.base.draws import Draws
from scap_cli.errors import InputError
from scap_cli.experiment.config.document import Document
from scap_cli.experiment.config.expansion import expand
from scap_cli.experiment.config.experiment import (
    Change,
    Experiment,
    as_changes,
    interpret,
    load,
    plain,
)
from scap_cli.experiment.output.files import write_results
from scap_cli.experiment.output.folder import open_folder
from scap_cli.experiment.run.execution import judge
from scap_cli.experiment.run.runner import Watcher, Workers, execute
from scap_cli.model.solution import Relaxation, Solution
from scap_cli.problems import find_problem
from scap_cli.problems.problem import Instance, call
from scap_cli.report.tables import Row, to_frame

if TYPE_CHECKING:
    import pandas as pd

Config = str | os.PathLike[str] | Mapping[str, object]
Changes = Mapping[str, object]


def run(
    config: Config,
    changes: Changes | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int | None = None,
) -> "pd.DataFrame":
    """The results as a pandas DataFrame; ``changes`` acts as ``--set`` does.

    Files are written, and runs kept, only if ``out`` is given. Without ``jobs`` the runs take
    place in this process. ``attrs["messages"]`` says why runs failed.
    """
    expansion, workers = expand(_experiment(config, changes)), Workers(jobs or 0)
    if out is None:
        results = execute(expansion, workers, Watcher())
    else:
        with open_folder(Path(out), fresh=False) as folder:
            results = execute(expansion, workers, Watcher(), folder.store)
            write_results(folder, results, plot=True)
    frame = to_frame(results.table)
    frame.attrs["messages"] = [f"{results.describe(r)}: {o.message}" for r, o in results.messages()]
    return frame


def instance(config: Config, changes: Changes | None = None, *, repeat: int = 0) -> Instance:
    """The instance of a config that has one point. It need not list algorithms."""
    experiment = _experiment(config, changes, needs_algorithms=False)
    job = expand(experiment).job
    if len(job.configs) > 1:
        raise InputError(f"this is a sweep. Fix {', '.join(experiment.axes)} with `changes`.")
    with experiment.located():
        draws = Draws(job.configs[0].seed, repeat)
        built: Instance = experiment.problem.build(job.configs[0], job.sources, draws)
    return built


@overload
def solve(
    instance: Instance,
    algorithm: Literal["optimal", "best", "ilp", "greedy", "igreedy", "uniform", "origin-only"],
    *,
    seed: int = 0,
    time_limit: float | None = None,
) -> Solution: ...
@overload
def solve(
    instance: Instance, algorithm: str, *, seed: int = 0, time_limit: float | None = None
) -> Solution | Relaxation: ...
def solve(
    instance: Instance, algorithm: str, *, seed: int = 0, time_limit: float | None = None
) -> Solution | Relaxation:
    """Run one algorithm, named as in ``scap list``. An LP gives a ``Relaxation``."""
    function = find_problem(instance.problem).algorithm(algorithm)
    return call(function, instance, Draws(seed), time_limit)


def evaluate(instance: Instance, solution: Solution | Relaxation) -> Row:
    """The columns that a run would report for this solution, ``cost`` among them."""
    return judge(find_problem(instance.problem), instance, solution)[0]


def _experiment(
    config: Config, changes: Changes | None, needs_algorithms: bool = True
) -> Experiment:
    edits = as_changes(changes or {}, "changes")
    if not needs_algorithms:
        edits += [Change(key, None, "") for key in ("compare_to", "figure", "claims")]
    if isinstance(config, Mapping):
        return interpret(Document(plain(config)), "config", "config", edits, needs_algorithms)
    return load(os.fspath(config), edits, needs_algorithms)
