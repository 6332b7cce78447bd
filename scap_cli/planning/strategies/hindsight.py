"""The mode ``hindsight`` in a search for servers: Greedy's contents for the known requests."""

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.memo import once
from scap_cli.model.constraints import StorageConstraints
from scap_cli.planning.contents import ContentSolver
from scap_cli.planning.strategies import Strategy


class Hindsight(Strategy):
    label, instruction = "fixed contents in hindsight", "keep the contents fixed"

    def split(self, budget: float, limits: StorageConstraints) -> Floats:
        return self._solver().best_split(budget, limits)

    def contents(self, capacity: Floats) -> Ints:
        return self._solver().filling(capacity)

    @once
    def _solver(self) -> ContentSolver:
        return ContentSolver(self.known, self.brief, None)


STRATEGY = Hindsight
