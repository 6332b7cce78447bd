"""Ways to run the storage. Each file here is a value of ``--mode``, and names its ``STRATEGY``."""

from abc import ABC, abstractmethod
from dataclasses import replace
from importlib import import_module
from typing import NamedTuple

import numpy as np

from scap_cli.base.arrays import Floats, Ints
from scap_cli.model.constraints import StorageConstraints
from scap_cli.planning.brief import Brief
from scap_cli.problems.split import split_by_shares
from scap_cli.simulation.design import Design
from scap_cli.simulation.scenario import Scenario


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
        return Design(capacity, np.sort(contents), self.brief.nearest)


class StrategyName(NamedTuple):
    mode: str
    policy: str | None = None
    copy: str | None = None

    def build(self, known: Scenario, brief: Brief) -> Strategy:
        rules = {"policy": self.policy, "copy": self.copy} if self.policy else {}
        kind: type[Strategy] = import_module(f"{__name__}.{self.mode}").STRATEGY
        return kind(known, replace(brief, caches=brief.caches.model_copy(update=rules)))
