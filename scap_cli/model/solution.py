"""What an algorithm proposes and what an evaluator says of it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from scap_cli.base.arrays import Array, Floats, Ints

Cell = str | float | None
# Relative. A solver stops within this gap, which is a tenth of what the tables count as a proof.
PROVED = 1e-10


def _nothing() -> Ints:
    return np.zeros(0, np.int64)


@dataclass(frozen=True, eq=False)
class Solution:
    """Copy i is object ``objects[i]`` at node ``nodes[i]``.

    ``bound`` is a proved lower bound on the cost of every solution. ``capacity`` is the storage
    given to each node, where that is not simply what its copies take.
    """

    nodes: Ints = field(default_factory=_nothing)
    objects: Ints = field(default_factory=_nothing)
    bound: float | None = None
    capacity: Floats | None = None


@dataclass(frozen=True)
class Relaxation:
    """A lower bound that comes with no placement."""

    bound: float


class InfeasibleError(Exception):
    """The instance is proved to have no solution."""


class InvalidSolutionError(Exception):
    """An algorithm's answer breaks a rule of the problem."""


@dataclass(frozen=True)
class Evaluation:
    """``columns`` are the problem's own; each of ``tables``, as columns, becomes a CSV file.

    ``record`` is JSON for whoever asked for the run. It is kept with the run, and goes to no file.
    """

    cost: float
    used: float
    storage: dict[str, float]
    columns: Mapping[str, Cell] = field(default_factory=dict)
    tables: dict[str, dict[str, list[Cell]]] = field(default_factory=dict)
    record: str = ""


def require(condition: object, rule: str) -> None:
    if not condition:
        raise InvalidSolutionError(rule)


def offload_of(origin_share: float) -> float:
    """One minus the share that reaches the origin, without the rounding noise of that sum."""
    return max(0.0, round(1 - origin_share, 14))


def copies_by_object(solution: Solution, node_count: int, object_count: int) -> tuple[Ints, Ints]:
    """The copies as (nodes, objects) ordered by object, once they are known to be well formed."""
    nodes, objects = np.asarray(solution.nodes), np.asarray(solution.objects)
    require(nodes.ndim == 1 and nodes.shape == objects.shape, "a copy lacks its node or object")
    require(_are_indices(nodes, node_count), "unknown node")
    require(_are_indices(objects, object_count), "unknown object")
    pairs = np.sort(objects.astype(np.int64) * node_count + nodes.astype(np.int64))
    require(np.all(pairs[1:] != pairs[:-1]), "a node holds an object twice")
    objects, nodes = np.divmod(pairs, node_count)
    return nodes, objects


def _are_indices(values: Array, count: int) -> bool:
    is_whole = values.dtype.kind in "iu" or np.all(values % 1 == 0)
    return bool(is_whole and np.all((values >= 0) & (values < count)))
