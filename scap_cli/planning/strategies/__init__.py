"""Ways to run the storage. Each file here is a value of ``--mode``, and names its ``STRATEGY``."""

from abc import ABC, abstractmethod
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.caching.servers import ROUTES, SERVERS, why_not
from scap_cli.caching.spec import Simulate
from scap_cli.model.constraints import StorageConstraints
from scap_cli.planning.brief import Brief
from scap_cli.problems.split import split_by_shares
from scap_cli.report.tables import Row
from scap_cli.simulation.design import Design
from scap_cli.simulation.scenario import Scenario

_PLACING = ("fill_window", "contents_per", "objective")


class Strategy(ABC):
    """It proposes designs from the ``known`` requests, and holds no others.

    Amounts are in the scenario's unit of storage, and for all objects even if it is a sample.
    """

    label: str  # for tables, as in "fixed contents"
    instruction: str  # it follows "Put 5 GB at 3 nodes, and"

    def __init__(self, known: Scenario, brief: Brief) -> None:
        self.known, self.brief = known, brief

    @abstractmethod
    def split(self, budget: float, limits: StorageConstraints) -> Floats:
        """The capacity of each node. A long log's ``sampled`` requests are enough for this."""

    def thorough_split(self, budget: float, limits: StorageConstraints) -> Floats:
        """The same with more effort, which only the chosen strategy is asked for."""
        return self.split(budget, limits)

    def split_like(self, capacity: Floats, budget: float, limits: StorageConstraints) -> Floats:
        """For a point of a curve: in proportion to another budget's split, which is quick."""
        if not capacity.any():
            return self.split(budget, limits)
        return split_by_shares(limits, budget, capacity)

    def contents(self, capacity: Floats) -> Ints:
        """The first copies for these capacities, each as object x nodes + node."""
        return np.zeros(0, np.int64)

    def design(self, capacity: Floats, contents: Ints | None = None) -> Design:
        """How these capacities are run, with these first contents or else with its own."""
        if contents is None:
            can_choose = len(self.known) and capacity.any()
            contents = self.contents(capacity) if can_choose else np.zeros(0, np.int64)
        lifetime = self.brief.caches.lifetime
        return Design(capacity, np.sort(contents), self.brief.nearest, ttl=lifetime)


class StrategyName(NamedTuple):
    """A mode, and the rules of caches that replace the brief's. ``max_size`` is in bytes.

    The last three fields replace the config's keys of those names.
    """

    mode: str
    policy: str | None = None
    copy: str | None = None
    min_uses: int | None = None
    max_size: int | None = None
    route: str | None = None
    fill_window: str | None = None
    contents_per: str | None = None
    objective: str | None = None

    @property
    def placing(self) -> dict[str, str]:
        return {key: value for key in _PLACING if (value := getattr(self, key))}

    def rules(self, given: Simulate) -> Simulate:
        own = self._asdict().items()
        return given.model_copy(update={k: v for k, v in own if v and k not in ("mode", *_PLACING)})

    def build(self, known: Scenario, brief: Brief) -> Strategy:
        kind: type[Strategy] = import_module(f"{__name__}.{self.mode}").STRATEGY
        largest = self.max_size * known.unit.scale if self.max_size else brief.largest_stored
        keys, caches = brief.keys.model_copy(update=self.placing), self.rules(brief.caches)
        return kind(known, replace(brief, keys=keys, caches=caches, largest_stored=largest))

    def is_stock(self, given: Simulate) -> bool:
        """Whether these are caches that one of the real servers can run."""
        rules = vars(self.rules(given))
        return self.mode == "cache" and not all(why_not(each, rules) for each in SERVERS.values())

    def columns(self) -> Row:
        """The settings of a server have columns only where a plan has searched them."""
        names = self._fields[: 5 if self.min_uses else 3]
        return dict(zip(names, self, strict=False))


PLAIN_CACHES = StrategyName("cache", "lru", "everywhere")


def stock_caches(given: Simulate) -> StrategyName:
    """Plain LRU caches, with a route that a real server has."""
    return PLAIN_CACHES if given.route in ROUTES else PLAIN_CACHES._replace(route="path")
