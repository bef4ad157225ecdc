"""Plain rows in HiGHS, in this process. Its bound counts only if the rows have been loosened for it."""

import math
from collections.abc import Sequence
from itertools import chain
from typing import Any, NamedTuple

import highspy
import numpy as np

from covsched.solvers.deadline import Deadline
from covsched.solvers.linear import run_highs

from .rows import Columns, Row, Values

#: What the largest cost is scaled to, far above the solver's tolerances.
_LARGEST_COST = 1e7
_DUAL_TOLERANCE = 1e-7
_UNEXPLAINED = 1e-10  # relative to the terms of the objective
_SECONDS_A_NODE = 2e-3  # nominal


class Found(NamedTuple):
    """A solver's best values, if any, and its bound on the objective, which is -inf if none are feasible."""

    values: Values | None
    bound: float = math.inf

    @property
    def is_impossible(self) -> bool:
        return self.bound == -math.inf


IMPOSSIBLE = Found(None, -math.inf)


def maximise_in_highs(
    columns: Columns,
    rows: Sequence[Row],
    objective: Values,
    deadline: Deadline,
    gap: float = 0.0,
    **options: Any,
) -> Found:
    """It may stop once its answer is within ``gap`` of its bound."""
    scale = _LARGEST_COST / max(map(abs, objective.values()), default=1.0)
    highs = _model(columns, rows, {column: -scale * gain for column, gain in objective.items()})
    settings = {
        "threads": 1,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": gap * scale,
        "time_limit": deadline.remaining,
    }
    if math.isfinite(deadline.effort_left):
        settings["mip_max_nodes"] = int(deadline.effort_left / _SECONDS_A_NODE) + 1
    for name, value in (settings | options).items():
        highs.setOptionValue(name, value)
    run_highs(highs)

    info = highs.getInfo()
    status = highs.getModelStatus()
    deadline.spend(max(info.mip_node_count, 1) * _SECONDS_A_NODE)
    distance = movement(columns, rows)
    if status in (highspy.HighsModelStatus.kInfeasible, highspy.HighsModelStatus.kUnboundedOrInfeasible):
        may_be_unbounded = objective and distance == math.inf
        if may_be_unbounded and not maximise_in_highs(columns, rows, {}, deadline).is_impossible:
            return Found(None)
        return IMPOSSIBLE
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Found(None)

    values = dict(zip(columns, highs.getSolution().col_value, strict=True))
    if any(column.is_integer for column in columns.values()):
        least_cost = info.mip_dual_bound
    else:
        least_cost = (
            info.objective_function_value if status == highspy.HighsModelStatus.kOptimal else -math.inf
        )
    overlooked = _DUAL_TOLERANCE * (10 + distance)
    magnitude = math.fsum(abs(gain * values[column]) for column, gain in objective.items())
    return Found(values, (overlooked - least_cost) / scale + _UNEXPLAINED * magnitude)


def movement(columns: Columns, rows: Sequence[Row]) -> float:
    """Return how far the columns and the slacks can move in all. A solver may overlook a little on each unit.

    The rows' other columns are binary.
    """
    width = {number: column.upper - column.lower for number, column in columns.items()}
    slacks = sum(abs(weight) * width.get(column, 1) for row in rows for column, weight in row.terms.items())
    return slacks + sum(width.values())


def _model(columns: Columns, rows: Sequence[Row], costs: Values) -> Any:
    place = {column: number for number, column in enumerate(columns)}
    _, lower, upper, is_integer = zip(*columns.values(), strict=True)
    model = highspy.HighsLp()
    model.num_col_ = len(columns)
    model.col_cost_ = np.array([costs.get(column, 0.0) for column in columns])
    model.col_lower_ = np.array(lower, float)
    model.col_upper_ = np.array(upper, float)
    kinds = (highspy.HighsVarType.kContinuous, highspy.HighsVarType.kInteger)
    model.integrality_ = [kinds[each] for each in is_integer] if any(is_integer) else []
    model.num_row_ = len(rows)
    model.row_lower_ = np.array([row.lower for row in rows], float)
    model.row_upper_ = np.array([row.upper for row in rows], float)
    matrix = model.a_matrix_
    matrix.format_ = highspy.MatrixFormat.kRowwise
    matrix.start_ = np.cumsum([0, *(len(row.terms) for row in rows)])
    matrix.index_ = [place[column] for row in rows for column in row.terms]
    matrix.value_ = np.fromiter(chain.from_iterable(row.terms.values() for row in rows), float)
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.passModel(model)
    return highs
