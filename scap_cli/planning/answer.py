"""All that was found out for one request, as the output needs it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from decimal import ROUND_CEILING
from functools import cached_property

import numpy as np

from scap_cli.experiment.config.expansion import Run
from scap_cli.experiment.run.execution import Tables, unpack
from scap_cli.experiment.run.results import Results
from scap_cli.io.memory import MemoryFile
from scap_cli.model.lifetimes import Rule
from scap_cli.model.network import Network
from scap_cli.planning.brief import Target, minimised
from scap_cli.planning.output.forecast_tables import expected_row, site_rows, strategy_row
from scap_cli.planning.result import Recommendation
from scap_cli.planning.studies.log_check import NodeCheck
from scap_cli.planning.wording import Terms
from scap_cli.problems.load_keys import PEAK_TABLES
from scap_cli.problems.mesh.instance import MeshInstance
from scap_cli.problems.mode_keys import MODE_TABLES, RECOMMENDED, ModeKeys
from scap_cli.problems.tree.instance import TreeInstance
from scap_cli.report.tables import Row, Table, rows_of, tidy_row
from scap_cli.simulation.metrics import Measure, Metrics

_SITE_COUNT_COLUMNS = ("cost", "bound", "gap", "status", "offload", "distance")


@dataclass(frozen=True)
class Checked:
    """The logged hits by node, sentences for warnings, and the plan's sizes as stock caches."""

    nodes: list[NodeCheck] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    as_stock: Metrics | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanAnswer:
    found: Recommendation
    algorithm: str  # whose rows in ``results`` are the plan
    results: Results
    hindsight_curve: Results  # the best and the equal split at other budgets
    hindsight_site_counts: Mapping[int, Row]
    keys: ModeKeys
    network: Network
    origin: int
    instance: TreeInstance | MeshInstance  # with the plan's budget
    without_disks: float | None  # the least cost in hindsight if storage need not be whole disks
    target: Target | None
    infeasible_budget: float | None  # the largest that is proved to miss the target
    config: str  # the YAML that repeats ``results``
    memory_files: Mapping[str, MemoryFile]
    rules: tuple[Rule, ...]  # the user's
    checked: Checked = field(default_factory=Checked)

    @property
    def measure(self) -> Measure:
        return minimised(self.keys)

    @property
    def is_least(self) -> bool:
        """Whether it is the least storage for a limit on the loads, and for a target if any."""
        is_limited = self.keys.max_utilization is not None
        return is_limited and self.keys.budget is None and not (self.keys.prices or self.keys.buys)

    @cached_property
    def terms(self) -> Terms:
        workload = self.instance.workload
        rounding = ROUND_CEILING if self.target or self.is_least else None  # so that it is enough
        unit = self.results.units["distance"]
        return Terms(workload.size is not None, workload.per_byte, unit, rounding)

    @property
    def optimum(self) -> Row:
        """The row of the best fixed contents in hindsight. A forecast may have none."""
        outcome = self.results.outcomes.get(Run(0, 0, "optimal"))
        return outcome.cells if outcome else {}

    @property
    def row(self) -> Row:
        """The plan's own."""
        return self.results.outcomes[Run(0, 0, self.algorithm)].cells

    @cached_property
    def tables(self) -> Tables:
        """The plan's own further tables, by their columns."""
        return unpack(self.results.outcomes[Run(0, 0, self.algorithm)].tables)

    def details(self, table: str) -> list[Row]:
        """The rows of one of the plan's own further tables."""
        return rows_of(self.tables.get(table, {}))

    @property
    def origins(self) -> list[int]:
        """As the network numbers them."""
        is_tree = isinstance(self.instance, TreeInstance)
        return [self.origin] if is_tree else np.unique(self.instance.origin).tolist()

    @property
    def curve_table(self) -> Table:
        """The rows in hindsight, and then the expected ones."""
        same: Row = {"repeat": 0, "algorithm": RECOMMENDED, "status": "expected"}
        rows: list[Row] = [
            {
                **same,
                "budget": each.budget,
                "cost": each.cost(self.measure),
                **expected_row(each, self.terms.per_byte),
            }
            for each in self.found.curve
        ]
        for storage, monthly in self.found.finance.curve if self.found.finance else ():
            rows.append({**same, "budget": storage, "cost": monthly, "expected_monthly": monthly})
        return _table(self.hindsight_curve.table.rows + rows, self.hindsight_curve.table.columns)

    def by_design(self, name: str) -> Table:
        """One of the further tables of all rows, with the column ``design`` as a replay has it."""
        table, names = (
            self.results.detail(name),
            {"origin-only": "no storage", "given": "today", self.algorithm: "plan"},
        )
        rows = [{"design": names.get(own := str(r["algorithm"]), own)} | r for r in table.rows]
        return Table(["design", *PEAK_TABLES[name], "algorithm"], rows)

    @property
    def modes_table(self) -> Table:
        tried = self.found.alternatives if self.found.horizon else []
        columns = [c for c in MODE_TABLES["modes"] if self.keys.prices or "price" not in c]
        return _table([strategy_row(each, self.terms.per_byte) for each in tried], columns)

    @property
    def site_counts_table(self) -> Table:
        rows = []
        for count, each in self.found.site_counts.items():
            figures = expected_row(each, self.terms.per_byte)
            if cells := self.hindsight_site_counts.get(count):
                figures = {key: cells[key] for key in _SITE_COUNT_COLUMNS if key in cells}
            rows += [row | figures for row in site_rows(count, each)]
        return _table(rows, ["max_sites", "node", "storage"])


def _table(rows: list[Row], first_columns: list[str]) -> Table:
    columns = list(dict.fromkeys([*first_columns, *(key for row in rows for key in row)]))
    return Table(columns, list(map(tidy_row, rows)))
