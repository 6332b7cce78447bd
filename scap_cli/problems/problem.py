"""All that the runner knows of a problem."""

import inspect
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from scap_cli.base.draws import Draws
from scap_cli.base.settings import Count, Positive, Settings
from scap_cli.errors import InputError, quote, suggest
from scap_cli.io.sources import Sources
from scap_cli.model.solution import Evaluation, Relaxation, Solution
from scap_cli.problems.plugins import load_plugin, plugins


class ProblemConfig(Settings):
    """The keys of one point of a sweep. Each problem adds its own."""

    seed: Count = 0
    time_limit: Positive | None = None


class Instance(Protocol):
    """What the instances of all problems have. Copies are indices into the two lists of names."""

    problem: ClassVar[str]

    @property
    def node_names(self) -> Sequence[str]: ...
    @property
    def object_names(self) -> Sequence[str]: ...
    @property
    def units(self) -> dict[str, str]:
        """What ``distance``, ``storage`` and ``cost`` measure."""


OFFLOAD_LABELS = {
    "offload": "Share of the demand kept from the origin",
    "holdout_distance": "Mean distance in the later part of the log ({distance})",
    "holdout_offload": "Share kept from the origin in the later part of the log",
}
Config = TypeVar("Config", bound=ProblemConfig)
OwnInstance = TypeVar("OwnInstance", bound=Instance)
# Takes the instance, and ``rng`` and ``time_limit`` if it names them.
Algorithm = Callable[..., Solution | Relaxation]


@dataclass(frozen=True)
class Problem(Generic[Config, OwnInstance]):
    """A problem's config model, instance builder, evaluator and algorithms.

    ``validate`` refuses what the named algorithms cannot do and returns the bytes that one run
    is expected to need. ``labels`` gives the axis label of each column and key; it must name all
    of the problem's own columns, with ``#`` for a number. ``family`` finds the algorithms
    whose name holds a parameter. ``tables`` lists the columns of the evaluator's own tables; the
    first tells the rows of one run apart.

    Points that differ only in ``storage_keys`` share one instance, which ``resize`` adapts. For
    such points an ``incremental`` entry replaces the algorithm of its name: it is called once and
    returns an algorithm that keeps its work from one point to the next.
    """

    name: str
    summary: str
    config: type[Config]
    validate: Callable[[Config, Sequence[str], Sources], float]
    build: Callable[[Config, Sources, Draws], OwnInstance]
    evaluate: Callable[[OwnInstance, Solution], Evaluation]
    algorithms: Mapping[str, Algorithm]
    labels: Mapping[str, str]
    tables: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    family: Callable[[str], Algorithm | None] = lambda _: None
    storage_keys: tuple[str, ...] = ()
    resize: Callable[[OwnInstance, Config], OwnInstance] = lambda instance, _: instance
    incremental: Mapping[str, Callable[[OwnInstance], Algorithm]] = field(default_factory=dict)

    def algorithm(self, name: str) -> Algorithm:
        if found := self.algorithms.get(name) or self.family(name):
            return found
        if name in plugins(self.name):
            return load_plugin(self.name, name)
        remedy = suggest(name, [*self.algorithms, *plugins(self.name)])
        raise InputError(f"unknown algorithm {quote(name)} for {self.name}. {remedy}")

    def label_key(self, column: str) -> str:
        return re.sub(r"[0-9]+$", "#", column)

    def label(self, column: str) -> str | None:
        return self.labels.get(self.label_key(column))


# A problem that was found by name, so that its own types are not known.
AnyProblem = Problem[Any, Any]


def without_holdout(instance: OwnInstance) -> OwnInstance:
    """The instance as an algorithm may see it: without the requests that will score it."""
    if getattr(instance, "holdout", None) is None:
        return instance
    return replace(instance, holdout=None)  # type: ignore[type-var]


def call(
    algorithm: Algorithm,
    instance: Instance,
    draws: Draws,
    time_limit: float | None,
    keywords: Mapping[str, object] = {},
) -> Solution | Relaxation:
    """Run an algorithm with these keywords, and ``rng`` and ``time_limit`` if it asks for them."""
    wanted = inspect.signature(algorithm).parameters
    options: dict[str, object] = {}
    if "rng" in wanted:
        options["rng"] = draws.stream("algorithm")
    if "time_limit" in wanted:
        options["time_limit"] = time_limit
    return algorithm(without_holdout(instance), **options | dict(keywords))
