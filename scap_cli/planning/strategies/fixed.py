"""The mode ``fixed``: contents are placed once, for a forecast of the whole horizon."""

from scap_cli.base.arrays import Floats, Ints
from scap_cli.base.memo import once
from scap_cli.forecast.demand import DemandModel, fit
from scap_cli.model.constraints import StorageConstraints
from scap_cli.planning.contents import ContentSolver
from scap_cli.planning.long_fill import fill_by_shards, shard_count
from scap_cli.planning.strategies import Strategy
from scap_cli.simulation.scenario import Scenario


class Fixed(Strategy):
    label, instruction = "fixed contents", "keep the contents fixed"

    @once
    def split(self, budget: float, limits: StorageConstraints) -> Floats:
        return self._solver(self.known.sampled).best_split(budget, limits)

    def split_like(self, capacity: Floats, budget: float, limits: StorageConstraints) -> Floats:
        return self.split(budget, limits)

    def contents(self, capacity: Floats) -> Ints:
        if shard_count(self.known, capacity) > 1:
            return fill_by_shards(self.known, self.brief, self._model(), capacity)
        solver = self._solver(self.known)
        return solver.filling(capacity) if self.brief.is_trial else solver.best_filling(capacity)

    @once
    def _model(self) -> DemandModel:
        history = self.known.sampled.history
        return fit(self.brief.tree, history, self.brief.horizon * len(history))

    @once
    def _solver(self, known: Scenario) -> ContentSolver:
        return ContentSolver(known, self.brief, self._model())


STRATEGY = Fixed
