"""Linear programs on HiGHS, solved in slices so that a deadline or Ctrl-C can stop them."""

import highspy
import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.solvers.deadline import Deadline

#: Callers scale their largest objective coefficient to this. Tolerances are absolute, about 1e-7.
LARGEST_COST = 1e6
_ITERATIONS_PER_SLICE = 1000
_ITERATIONS_PER_VARIABLE = 50  # the simplex method needs a few, unless it is cycling
_SECONDS_PER_ITERATION_AND_NONZERO = 2e-9


def run_highs(highs: highspy.Highs) -> None:
    """Run HiGHS, and reset its global scheduler before and after.

    A run fixes the number of worker threads until such a reset, which would affect the user's own calls to
    HiGHS.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)


class HighsModel:
    """A maximisation on one thread of HiGHS. It begins with empty constraints, and columns are then added."""

    def __init__(self, constraint_lower: Floats, constraint_upper: Floats, **options: object) -> None:
        self.highs = highspy.Highs()
        for option, value in {"output_flag": False, "threads": 1, **options}.items():
            self.highs.setOptionValue(option, value)
        count = len(constraint_upper)
        none = np.zeros(0, np.int32)
        self.highs.addRows(
            count, constraint_lower, constraint_upper, 0, np.zeros(count, np.int32), none, np.zeros(0)
        )

    def add_columns(
        self,
        costs: Floats,
        upper: Floats,
        starts: Ints,
        rows: Ints,
        values: Floats,
        lower: Floats | float = 0.0,
    ) -> None:
        """Add variables with these objective coefficients and bounds.

        The matrix is in compressed sparse column form: column c has ``values[starts[c]:starts[c + 1]]`` in
        the matching ``rows``.
        """
        count = len(costs)
        self.highs.addCols(
            count,
            -costs,
            np.full(count, lower),
            upper,
            len(values),
            starts[:count].astype(np.int32),
            rows.astype(np.int32),
            values,
        )


class LinearProgram(HighsModel):
    """A linear program for column generation: columns may be added between solves, which start warm.

    The ``primal`` simplex method suits many such rounds, since new columns leave the last basis feasible. The
    objective value is never trusted as a bound: callers recompute theirs from the duals.
    """

    def __init__(self, constraint_lower: Floats, constraint_upper: Floats, primal: bool = False) -> None:
        super().__init__(
            constraint_lower,
            constraint_upper,
            presolve="off",
            solver="simplex",
            simplex_strategy=4 if primal else 1,
            simplex_iteration_limit=_ITERATIONS_PER_SLICE,
        )

    def solve(self, deadline: Deadline) -> bool:
        """Run the simplex method, and return whether it reached an optimum."""
        highs = self.highs
        variables = highs.getNumRow() + highs.getNumCol()
        for _ in range(variables * _ITERATIONS_PER_VARIABLE // _ITERATIONS_PER_SLICE + 5):
            if deadline.passed:
                break
            highs.setOptionValue("time_limit", highs.getRunTime() + deadline.remaining)
            run_highs(highs)
            iterations = highs.getInfo().simplex_iteration_count
            deadline.spend((iterations + 20) * (highs.getNumNz() + 2000) * _SECONDS_PER_ITERATION_AND_NONZERO)
            status = highs.getModelStatus()
            if status != highspy.HighsModelStatus.kIterationLimit:
                return bool(status == highspy.HighsModelStatus.kOptimal)
        return False

    def solution(self) -> tuple[Floats, Floats]:
        """Return the values of the columns, and the duals of the constraints for the maximisation."""
        solution = self.highs.getSolution()
        return np.array(solution.col_value), -np.array(solution.row_dual)
