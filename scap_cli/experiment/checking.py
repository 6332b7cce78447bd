"""A regression check: rerun an experiment, compare it with its baseline, and test its claims."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from scap_cli.experiment.baseline import differences, read_baseline
from scap_cli.experiment.claims import Verdict
from scap_cli.experiment.folder import Draft, writing
from scap_cli.experiment.output import verdicts
from scap_cli.experiment.results import Results
from scap_cli.report.tables import Row, Table, magnitude, write_csv


@dataclass(frozen=True)
class Findings:
    faults: list[str]
    verdicts: list[Verdict]

    @property
    def passed(self) -> bool:
        return not self.faults and all(verdict.as_expected for verdict in self.verdicts)


def compare(results: Results, path: Path) -> Findings:
    """Repeats that were not rerun are taken from the baseline when the claims are tested."""
    outline, fresh, keys = results.expansion.experiment.outline, results.table, results.keys
    faults = [
        f"failed: {results.describe(run)}: {outcome.message}"
        for run, outcome in results.messages()
        if outcome.failed
    ]
    if not path.exists():
        faults.append(f"no baseline: write {path} with --update")
        return Findings(faults, verdicts(results, fresh))
    stored = read_baseline(path, fresh, keys)
    rerun, later = list[Row](), list[Row]()
    for row in stored.rows:
        skipped = results.expansion.repeats <= magnitude(row["repeat"]) < outline.repeats
        (later if skipped else rerun).append(row)
    faults += differences(Table(stored.columns, rerun), fresh, keys, outline.check.tolerance)
    later = [row for row in later if set(keys) <= set(row)]
    each = len(fresh.rows) // results.expansion.repeats
    if (wanted := each * (outline.repeats - results.expansion.repeats)) != len(later):
        faults.append(f"later repeats: the baseline has {len(later):,} rows of {wanted:,}")
    return Findings(faults, verdicts(results, Table(fresh.columns, fresh.rows + later)))


def write_baseline(results: Results, path: Path) -> None:
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with closing(Draft(path.parent)) as draft:
            write_csv(draft.stream(path.name), results.table)
            draft.publish()
