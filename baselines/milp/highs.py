"""The HiGHS back end. Its bound counts only on constraints that it can resolve."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import highspy
import numpy as np

from covsched.solvers.deadline import Deadline
from covsched.solvers.linear import HighsModel, run_highs

from .constraints import Columns, Constraint, Values, as_matrix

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
    rows: Sequence[Constraint],
    objective: Values,
    deadline: Deadline,
    gap: float = 0.0,
    **options: Any,
) -> Found:
    """It may stop once its answer is within ``gap`` of its bound. A model without integers gets no bound."""
    scale = _LARGEST_COST / (max(map(abs, objective.values()), default=0) or 1.0)
    if math.isfinite(deadline.deterministic_time_left):
        options["mip_max_nodes"] = int(deadline.deterministic_time_left / _SECONDS_A_NODE) + 1
    gains = np.array([scale * objective.get(column, 0.0) for column in columns])
    lower, upper, is_integer = np.array([column[1:] for column in columns.values()], float).T
    matrix, *limits = as_matrix(rows, columns)
    model = HighsModel(
        *limits, mip_rel_gap=0.0, mip_abs_gap=gap * scale, time_limit=deadline.remaining, **options
    )
    by_column = matrix.tocsc()
    model.add_columns(gains, upper, by_column.indptr, by_column.indices, by_column.data, lower)
    highs = model.highs
    highs.changeColsIntegrality(len(columns), np.arange(len(columns)), is_integer.astype(np.uint8))
    run_highs(highs)

    info = highs.getInfo()
    deadline.spend(max(info.mip_node_count, 1) * _SECONDS_A_NODE)
    distance = movement(columns, rows)
    if highs.getModelStatus() in (
        highspy.HighsModelStatus.kInfeasible,
        highspy.HighsModelStatus.kUnboundedOrInfeasible,
    ):
        may_be_unbounded = objective and distance == math.inf
        if may_be_unbounded and not maximise_in_highs(columns, rows, {}, deadline).is_impossible:
            return Found(None)
        return IMPOSSIBLE
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Found(None)

    values = dict(zip(columns, highs.getSolution().col_value, strict=True))
    least_cost = info.mip_dual_bound if is_integer.any() else -math.inf
    overlooked = _DUAL_TOLERANCE * (10 + distance)
    magnitude = math.fsum(abs(gain * values[column]) for column, gain in objective.items())
    return Found(values, (overlooked - least_cost) / scale + _UNEXPLAINED * magnitude)


def movement(columns: Columns, rows: Sequence[Constraint]) -> float:
    """Return how far the columns and the slacks can move in all. A solver may overlook a little on each unit.

    The rows' other columns are binary.
    """
    width = {number: column.upper - column.lower for number, column in columns.items()}
    slacks = sum(abs(weight) * width.get(column, 1) for row in rows for column, weight in row.terms.items())
    return slacks + sum(width.values())
