"""One run: build or reuse the instance, solve, and let the evaluator judge."""

import json
import time
import warnings
import zlib
from dataclasses import dataclass, field, replace

import numpy as np

from scap_cli.base.arrays import Ints
from scap_cli.base.draws import Draws
from scap_cli.errors import InputWarning, OwnCodeError, summary_of
from scap_cli.experiment.config.algorithms import own_copy
from scap_cli.experiment.config.expansion import Job, Run, own_policies
from scap_cli.io.code.failures import blaming_own_code
from scap_cli.io.code.reference import Stored
from scap_cli.io.code.snapshot import untracked_files
from scap_cli.model.solution import InfeasibleError, OverloadError, Relaxation, Solution, require
from scap_cli.problems import find_problem
from scap_cli.problems.problem import Algorithm, AnyProblem, Instance, call, without_holdout
from scap_cli.report.tables import Cell, Row, tidy

# Relative. Within this gap a bound proves the optimum.
PROOF = 1e-9
# Relative, and absolute for a cost of 0. A bound further above the cost is wrong, not rounded.
_BOUND_EXCESS, _BOUND_ABOVE_ZERO = 1e-7, 1e-9
# Absolute. A plugin's bound may be a difference of sums near 1, beside a cost near 0.
_SUM_ROUNDING = 1e-14
# The record of a run that found no way to keep the limit on the loads.
OVERLOADED = json.dumps("overloaded")

Tables = dict[str, dict[str, list[Cell]]]


@dataclass(frozen=True)
class Outcome:
    """``tables`` and ``placement`` are packed: a long sweep holds one of each for every run."""

    cells: Row
    units: dict[str, str] = field(default_factory=dict)
    tables: bytes = b""
    placement: bytes = b""
    message: str = ""
    seconds: float = 0.0
    record: str = ""
    traceback: str = ""  # of the user's own code
    untracked: str = ""  # a file of theirs that it used and that its key does not cover

    @property
    def failed(self) -> bool:
        return self.cells["status"] == "failed"


def failure(message: str, traceback: str = "") -> Outcome:
    return Outcome({"status": "failed"}, message=message, traceback=traceback)


def _pack(tables: Tables) -> bytes:
    return zlib.compress(json.dumps(tables).encode(), 1)


def unpack(packed: bytes) -> Tables:
    """Tables by name, each as its columns."""
    tables: Tables = json.loads(zlib.decompress(packed)) if packed else {}
    return tables


def proof_cells(cost: float, bound: float) -> Row:
    """The columns ``bound``, ``gap`` and ``status`` of a solution."""
    gap = (cost - max(bound, 0)) / cost if cost else 0
    if gap <= PROOF:
        return {"bound": cost, "gap": 0, "status": "optimal"}
    return {"bound": bound, "gap": tidy(gap, 6), "status": "feasible"}


def judge(
    problem: AnyProblem, instance: Instance, answer: Solution | Relaxation
) -> tuple[Row, Tables, str]:
    """The cells of an answer's row, its other tables and its record."""
    require(
        isinstance(answer, Solution | Relaxation),
        f"the algorithm returned no Solution, but {type(answer).__name__}",
    )
    if isinstance(answer, Relaxation):
        return {"cost": tidy(answer.bound), "bound": tidy(answer.bound), "status": "bound"}, {}, ""
    found = problem.evaluate(instance, answer)
    cells: Row = {"cost": found.cost, "status": "feasible", "used": found.used}
    if answer.bound is not None:
        highest = (
            found.cost * (1 + _BOUND_EXCESS) + _SUM_ROUNDING if found.cost else _BOUND_ABOVE_ZERO
        )
        require(
            answer.bound <= highest,
            "the bound is above the cost",
            lambda: f"It is {answer.bound}, and the cost {found.cost}.",
        )
        cells |= proof_cells(found.cost, answer.bound)
    tables: Tables = {
        "allocation": {"node": list(found.storage), "storage": list(found.storage.values())}
    }
    tables = {
        name: {column: [tidy(cell) for cell in cells] for column, cells in table.items()}
        for name, table in (tables | found.tables).items()
    }
    return {key: tidy(v) for key, v in {**cells, **found.columns}.items()}, tables, found.record


class Executor:
    """Runs one after another, keeping the last instance and the incremental algorithms on it."""

    def __init__(self, job: Job) -> None:
        self._job, self._problem = job, find_problem(job.problem)
        self._built: tuple[int, int] | None = None
        self._instance: Instance | None = None
        self._running: dict[str, Algorithm] = {}
        stored = [code for code in job.own_code().values() if isinstance(code, Stored)]
        self._tracked = {path for code in stored for path in code.snapshot.files}

    def __call__(self, run: Run) -> Outcome:
        outcome, job = self._outcome(run), self._job
        if self._tracked and (late := untracked_files(self._tracked)):
            is_own = not isinstance(job.algorithms[run.algorithm], str)
            if is_own or any(own_policies(job.configs[run.point])):
                return replace(outcome, untracked=late[0])
        return outcome

    def _outcome(self, run: Run) -> Outcome:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # validation has shown them
                return self._solve(run)
        except InfeasibleError as error:
            return Outcome({"status": "infeasible"}, message=str(error))
        except OverloadError as error:
            status = "infeasible" if error.is_proved else "failed"
            return Outcome({"status": status}, message=str(error), record=OVERLOADED)
        except (Exception, SystemExit) as error:
            self._built = None
            lines = error.traceback if isinstance(error, OwnCodeError) else ""
            return failure(summary_of(error), lines)

    def _solve(self, run: Run) -> Outcome:
        job, problem, started = self._job, self._problem, time.perf_counter()
        config = job.configs[run.point]
        draws = Draws(config.seed, run.repeat)
        if self._built != (job.groups[run.point], run.repeat):
            self._built, self._instance, self._running = None, None, {}
            self._instance = problem.build(config, job.sources, draws)
            self._built = job.groups[run.point], run.repeat
        instance = problem.resize(self._instance, config)
        algorithm = job.algorithms[run.algorithm]
        limit = min(filter(None, [config.time_limit, job.deadline.left]), default=None)
        if isinstance(algorithm, str):
            answer = call(self._named(algorithm, instance), instance, draws, limit)
        else:
            keywords = own_copy(job.keywords_of(run))
            with blaming_own_code(InfeasibleError):
                answer = call(algorithm, instance, draws, limit, keywords)
        cells, tables, record = judge(problem, instance, answer)
        placement = _pack_copies(instance, answer) if job.placements else b""
        seconds = time.perf_counter() - started
        return Outcome(cells, instance.units, _pack(tables), placement, "", seconds, record)

    def _named(self, name: str, instance: Instance) -> Algorithm:
        if name in self._problem.incremental and name not in self._running:
            self._running[name] = self._problem.incremental[name](without_holdout(instance))
        return self._running.get(name) or self._problem.algorithm(name)


def _pack_copies(instance: Instance, answer: Solution | Relaxation) -> bytes:
    """Each copy is the number node x objects + object. The gaps between those compress well."""
    copies = answer if isinstance(answer, Solution) else Solution()
    nodes, objects = np.asarray(copies.nodes, np.int64), np.asarray(copies.objects, np.int64)
    numbers = np.sort(nodes * len(instance.object_names) + objects)
    return zlib.compress(np.diff(numbers, prepend=0).astype("<i8").tobytes(), 1)


def unpack_copies(packed: bytes, object_count: int) -> tuple[Ints, Ints]:
    """The nodes and objects of the copies, in the order of nodes and then objects."""
    return np.divmod(np.cumsum(np.frombuffer(zlib.decompress(packed), "<i8")), object_count)
