"""Linear and integer programs, solved by HiGHS through PuLP 3.3 or 4.

Variables and rows are known by number, so no text of a user's reaches the solver.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scap_cli import limits
from scap_cli.arrays import Array, Floats, Ints

# HiGHS works to absolute tolerances near 1e-7. Costs are scaled to lie between these two if they
# can, and a cost that still falls below the third counts as zero.
_SMALLEST, _LARGEST, _VISIBLE = 1.0, 1e9, 1e-5


@dataclass(frozen=True)
class Answer:
    """``values`` is None if no point was found. ``bound`` is infinite if there is none to find."""

    values: Floats | None
    bound: float


class Model:
    """Minimise ``cost @ x`` over ``0 <= x <= most`` and the added rows. Costs are non-negative."""

    def __init__(self) -> None:
        self._cost: Floats = np.zeros(0)
        self._kinds: list[tuple[float, bool]] = []
        self._blocks: list[tuple[Any, Array, bool]] = []

    def variables(self, cost: ArrayLike, whole: bool = False, most: float = 1) -> Ints:
        """Add one variable for each cost and return their numbers."""
        added = np.asarray(cost, float)
        first = len(self._cost)
        limits.MODEL.check(first + added.size)
        self._cost = np.concatenate([self._cost, added.ravel()])
        self._kinds += [(most, whole)] * added.size
        return np.arange(first, len(self._cost)).reshape(added.shape)

    def rows(
        self, limit: ArrayLike, *terms: tuple[ArrayLike, ArrayLike, ArrayLike], equal: bool = False
    ) -> None:
        """Add the rows ``sum <= limit``, or ``== limit``, one for each limit.

        A term is (row, variable, coefficient): three arrays that are broadcast together.
        """
        from scipy.sparse import csr_array

        right = np.atleast_1d(np.asarray(limit, float))
        spread = [[part.ravel() for part in np.broadcast_arrays(*term)] for term in terms]
        row, variable, weight = (np.concatenate(parts) for parts in zip(*spread, strict=True))
        entries = (weight.astype(float), (row.astype(int), variable.astype(int)))
        self._blocks.append((csr_array(entries, (len(right), len(self._cost))), right, equal))

    def implies(self, first: Ints, second: Ints) -> None:
        """Add ``x[first] <= x[second]``, pair by pair."""
        each = np.arange(len(first))
        self.rows(np.zeros(len(first)), (each, first, 1), (each, second, -1))

    def relax(self, time_limit: float | None = None) -> float:
        """The value of the linear relaxation."""
        answer = self.solve(time_limit, relax=True)
        if answer.values is None and answer.bound < np.inf:
            raise TimeoutError("the LP was not solved within time_limit")
        return answer.bound

    def solve(
        self, time_limit: float | None = None, relax: bool = False, branches: int | None = None
    ) -> Answer:
        """Solve to a zero gap, or until ``time_limit`` seconds of the solver's own time.

        ``branches`` is a limit that, unlike time, gives the same answer in every run.
        The status comes from HiGHS, because PuLP 3 calls a stopped run optimal.
        """
        import highspy
        import pulp

        if not len(self._cost):
            return Answer(np.zeros(0), 0.0)
        positive = self._cost[self._cost > 0]
        scale = min(_SMALLEST / positive.min(), _LARGEST / positive.max()) if len(positive) else 1
        # Dropping a cost can only lower the optimum, so the bound stays a proof.
        problem, variables = self._translate(
            np.where(self._cost * scale < _VISIBLE, 0.0, self._cost * scale)
        )
        integer = not relax and any(whole for _, whole in self._kinds)
        # HiGHS refuses a thread count other than that of an earlier solve in this process.
        highspy.Highs.resetGlobalScheduler(False)
        solver = pulp.HiGHS(
            mip=integer,
            msg=False,
            threads=1,
            timeLimit=time_limit,
            gapRel=0,
            gapAbs=0,
            mip_max_nodes=2**31 - 1 if branches is None else branches,
            mip_feasibility_tolerance=1e-9 if integer else 1e-6,
        )
        with suppress(KeyError):  # PuLP has no name for a stop at the limit on branches
            problem.solve(solver)
        status, info = problem.solverModel.getModelStatus().name, problem.solverModel.getInfo()
        if status in ("kInfeasible", "kUnboundedOrInfeasible"):
            return Answer(None, np.inf)
        if status not in ("kOptimal", "kTimeLimit", "kSolutionLimit"):
            raise RuntimeError(f"HiGHS stopped with status {status}")
        if integer:
            found = info.primal_solution_status == highspy.kSolutionStatusFeasible
            bound = info.mip_dual_bound
        else:
            found = status == "kOptimal"
            bound = info.objective_function_value if found else 0.0
        values = np.array([x.varValue or 0.0 for x in variables]) if found else None
        return Answer(values, float(bound / scale) if bound > _VISIBLE else 0.0)

    def _translate(self, cost: Floats) -> tuple[Any, list[Any]]:
        import pulp

        # PuLP 4 builds an expression through a factory, PuLP 3 through the constructor.
        expression = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
        problem = pulp.LpProblem("scap", pulp.LpMinimize)
        variables = [
            problem.add_variable(f"x{index:08d}", 0, most, "Integer" if whole else "Continuous")
            for index, (most, whole) in enumerate(self._kinds)
        ]
        problem += expression(list(zip(variables, cost.tolist(), strict=True)))
        for matrix, right, equal in self._blocks:
            starts = matrix.indptr.tolist()
            terms = [
                (variables[index], weight)
                for index, weight in zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True)
            ]
            for row, limit in enumerate(right.tolist()):
                total = expression(terms[starts[row] : starts[row + 1]])
                problem += (total == limit) if equal else (total <= limit)
        return problem, variables
