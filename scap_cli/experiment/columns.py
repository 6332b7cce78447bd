"""The columns of the results, and their labels in figures."""

from collections.abc import Iterator, Mapping

from scap_cli.errors import InputError, quote, suggest
from scap_cli.experiment.config import Experiment

STANDARD = ("cost", "bound", "gap", "status", "used")
_LABELS = {
    "repeat": "Repeat",
    "algorithm": "Algorithm",
    "cost": "{cost}",
    "budget": "Storage budget ({storage})",
    "bound": "Proved lower bound on the cost",
    "gap": "Proved gap (share of the cost)",
    "used": "Storage used ({storage})",
    "ratio": "Cost relative to {compare_to}",
    "seed": "Seed",
    "time_limit": "Time limit (s)",
    "demand.skew": "Zipf skew",
    "demand.overlap": "Overlap (share of a client's objects common to all)",
    "demand.objects": "Objects",
    "topology.nodes": "Nodes",
    "topology.arity": "Children per node",
    "topology.levels": "Levels",
}


def label(experiment: Experiment, column: str, units: Mapping[str, str]) -> str:
    text = experiment.problem.label(column) or _LABELS.get(column)
    if not text:
        return column
    text = text.format(**units, compare_to=experiment.outline.compare_to)
    return text[0].upper() + text[1:]


def check_columns(experiment: Experiment) -> None:
    """Refuse a figure or claim that names a column or an algorithm which cannot appear."""
    known = [*experiment.axes, *experiment.dropped, "repeat", "algorithm", *STANDARD, "ratio"]
    own = [name for name in experiment.problem.labels if "." not in name]
    for key, column in _named_columns(experiment):
        if column not in known and (not experiment.problem.label(column) or "." in column):
            remedy = suggest(column, known + [name.replace("#", "1") for name in own])
            raise InputError(f"the results have no column {quote(column)}. {remedy}", key=key)
    for key, selection in _selections(experiment):
        with experiment.located(key):
            for name in selection.get("algorithm", ()):
                experiment.problem.algorithm(str(name))


def _selections(experiment: Experiment) -> Iterator[tuple[str, Mapping[str, tuple[object, ...]]]]:
    yield "figure.where", experiment.outline.figure.where
    for index, claim in enumerate(experiment.outline.claims):
        for part in ("where", "over", "minus"):
            yield f"claims.{index}.{part}", getattr(claim, part)


def _named_columns(experiment: Experiment) -> Iterator[tuple[str, str]]:
    figure = experiment.outline.figure
    yield from (("figure.y", name) for name in figure.y)
    for part in ("x", "panels"):
        if name := getattr(figure, part):
            yield f"figure.{part}", name
    for key, selection in _selections(experiment):
        yield from ((key, name) for name in selection)
    for index, claim in enumerate(experiment.outline.claims):
        for part in ("column", "rises_with", "falls_with"):
            if name := getattr(claim, part):
                yield f"claims.{index}.{part}", name
