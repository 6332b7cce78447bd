"""From an experiment to its runs, all of them validated."""

import copy
import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from pydantic import BaseModel

from scap_cli.base import limits
from scap_cli.base.draws import Draws
from scap_cli.base.settings import listed
from scap_cli.errors import InputError, quote, remembering
from scap_cli.experiment.config.columns import check_columns
from scap_cli.experiment.config.experiment import Experiment, Outline, with_key
from scap_cli.experiment.config.validation import validated
from scap_cli.io.sources import Sources, hash_meanwhile
from scap_cli.problems.problem import ProblemConfig
from scap_cli.report.tables import Cell, Row, tidy


class Run(NamedTuple):
    point: int
    repeat: int
    algorithm: str


@dataclass(eq=False)
class Job:
    """All that a worker needs. Points with the same number in ``groups`` share an instance."""

    problem: str
    configs: list[ProblemConfig] = field(default_factory=list)
    groups: list[int] = field(default_factory=list)
    sources: Sources = field(default_factory=Sources)
    placements: bool = False


@dataclass(eq=False)
class Expansion:
    """``points`` holds the swept values of each point, ``inputs`` the hash of each file read."""

    experiment: Experiment
    job: Job
    repeats: int
    points: list[Row] = field(default_factory=list)
    inputs: dict[str, str | None] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    memory: float = 0
    omitted: frozenset[Run] = frozenset()
    slowest: tuple[str, ...] = ()  # algorithms that start before the others

    def runs(self) -> Iterator[Run]:
        """In the order of the tables."""
        each = range(len(self.points)), range(self.repeats), self.experiment.solved
        runs = itertools.starmap(Run, itertools.product(*each))
        return (run for run in runs if run not in self.omitted)


def expand(
    experiment: Experiment,
    sources: Sources | None = None,
    earlier: Expansion | None = None,
    notes: list[str] | None = None,
) -> Expansion:
    """Validate every point and read every file, so that bad input is found before any run.

    An ``earlier`` expansion of the same files shares their hashes and the warnings about them.
    ``notes`` are warnings that were given already, and it gets the new ones.
    """
    problem, axes = experiment.problem, experiment.axes
    job = Job(problem.name, sources=sources or Sources())
    expansion = Expansion(experiment, job, experiment.outline.repeats)
    if notes is not None:
        expansion.remarks = notes
    if earlier:
        expansion.inputs, expansion.remarks = dict(earlier.inputs), earlier.remarks
    with experiment.located(), remembering(expansion.remarks):
        count = (
            math.prod(map(len, axes.values())) * expansion.repeats * (len(experiment.solved) or 1)
        )
        limits.RUNS.check(count, key="sweep" if axes else "repeats")
        for values in itertools.product(*axes.values()):
            data = experiment.fixed
            # A whole mapping comes before the keys inside it.
            for key, value in sorted(zip(axes, values, strict=True), key=lambda pair: len(pair[0])):
                data = with_key(data, key, value)
            job.configs.append(config := validated(problem.config, data))
            expansion.points.append(
                {key: _cell(value, config, key) for key, value in zip(axes, values, strict=True)}
            )
        _refuse_repeated_values(expansion)
        check_columns(experiment)
        _prepare(expansion)
    return expansion


def expand_configs(
    base: Expansion, algorithms: Sequence[str], axis: str, configs: Sequence[ProblemConfig]
) -> Expansion:
    """Runs for configs that are valid already and differ in the key ``axis``, on the same files."""
    experiment = copy.copy(base.experiment)
    values = [getattr(config, axis) for config in configs]
    experiment.axes = {axis: values}
    experiment.outline = Outline(problem=base.job.problem, algorithms=tuple(algorithms))
    job = Job(base.job.problem, list(configs), sources=base.job.sources)
    points = [{axis: tidy(value, 17)} for value in values]
    expansion = Expansion(experiment, job, 1, points, dict(base.inputs))
    with experiment.located(), remembering(expansion.remarks):
        _prepare(expansion)
    return expansion


def _prepare(expansion: Expansion) -> None:
    """Read each config's files, estimate its memory, and group those that share an instance."""
    experiment, job = expansion.experiment, expansion.job
    problem, groups = experiment.problem, dict[ProblemConfig, int]()
    built_from, instance = None, None
    every_path = dict.fromkeys(path for config in job.configs for path in file_paths(config))
    hashes = hash_meanwhile([path for path in every_path if path not in expansion.inputs])
    for config in job.configs:
        memory = problem.validate(config, experiment.solved, job.sources)
        expansion.memory = max(expansion.memory, memory)
        group = config.model_copy(update=dict.fromkeys(problem.storage_keys))
        job.groups.append(groups.setdefault(group, len(groups)))
        if any(file_paths(config)):
            # Only building shows whether the files agree with one another.
            alike = group.model_copy(update={"seed": 0, "time_limit": None})
            if built_from != alike:
                built_from, instance = alike, problem.build(config, job.sources, Draws(config.seed))
            problem.resize(instance, config)
    expansion.inputs |= hashes()


def file_paths(value: object) -> Iterator[str]:
    """The files that a validated config names, which are all under keys called ``path``."""
    if isinstance(value, BaseModel):
        for key, inner in vars(value).items():
            if key == "path":
                yield from listed(inner)
            elif isinstance(inner, BaseModel):
                yield from file_paths(inner)


def _cell(written: object, config: ProblemConfig, key: str) -> Cell:
    used: object = config
    for name in key.split("."):
        used = getattr(used, name, None)
    if isinstance(written, int | float) and not isinstance(written, bool):
        return getattr(written, "text", used) if isinstance(used, str) else tidy(written, 17)
    return None if written is None else flow(written)


def flow(value: object) -> str:
    """A config value on one line."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    return str(value).lower() if isinstance(value, bool) else str(getattr(value, "text", value))


def _refuse_repeated_values(expansion: Expansion) -> None:
    stride = len(expansion.points)
    for key, values in expansion.experiment.axes.items():
        stride //= len(values)
        seen = set()
        for point in expansion.points[: stride * len(values) : stride]:
            if point[key] in seen:
                raise InputError(f"{quote(point[key])} is swept twice. Keep one.", key=key)
            seen.add(point[key])
