"""How much storage each node has, what it holds at first, and how it is run.

Amounts are in the scenario's unit of storage. A copy is the number object x nodes + node.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.caching.spec import Simulate
from scap_cli.simulation.scenario import Scenario


class Holdings(NamedTuple):
    """The capacity of each node, and the copies that the nodes hold now, in rising order."""

    capacity: Floats
    copies: Ints


class Moves(NamedTuple):
    """The copies that one refill adds and, in rising order, those that it drops."""

    added: Ints
    dropped: Ints


class Window(NamedTuple):
    """In seconds. A refill of the length 0 takes place in an instant."""

    start: float = 0.0
    length: float = 0.0


class Refiller(Protocol):
    """Renews the contents in its ``window`` after each multiple of ``period`` seconds."""

    @property
    def period(self) -> float: ...
    @property
    def window(self) -> Window: ...

    def most_moved(self, storage: float) -> float:
        """What one refill may add to this much storage."""

    def refill(self, so_far: Scenario, held: Sequence[Holdings]) -> list[Moves]:
        """The moves for each of ``held``. It is given no request that is still to come."""


@dataclass(frozen=True, eq=False)
class Design:
    """With ``caches`` the storage starts empty and fills itself, and the other fields are unused.

    Otherwise it holds ``contents``, in rising order, which a ``refiller`` may renew. A request then
    goes to the first copy on its way to the origin or, if ``nearest``, to the nearest one.
    ``ttl`` is the lifetime in seconds of placed objects that have none of their own.
    """

    capacity: Floats
    contents: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    nearest: bool = False
    refiller: Refiller | None = None
    caches: Simulate | None = None
    largest_stored: float = np.inf
    ttl: float = np.inf

    @property
    def adapts(self) -> bool:
        """Whether the contents follow the requests."""
        return bool(self.caches or self.refiller)
