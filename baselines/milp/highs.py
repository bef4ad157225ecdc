"""The HiGHS back end. Its bound is valid only for constraints that are scaled and rounded to suit it."""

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
_SAFETY_MARGIN = 1e-10  # relative to the terms of the objective
_SECONDS_PER_NODE = 2e-3  # deterministic time


class Found(NamedTuple):
    """A solver's best values by column, if any, and its upper bound on the objective."""

    values: Values | None
    bound: float = math.inf

    @property
    def is_infeasible(self) -> bool:
        """True if the model is proven infeasible, which the bound -inf stands for."""
        return self.bound == -math.inf


INFEASIBLE = Found(None, -math.inf)


def maximise_in_highs(
    columns: Columns,
    constraints: Sequence[Constraint],
    objective: Values,
    deadline: Deadline,
    gap: float = 0.0,
    **options: Any,
) -> Found:
    """Maximise the objective with HiGHS, and return a bound that allows for its tolerances.

    The search may stop at an absolute gap of ``gap``. A model without integer variables gets the bound inf.
    ``options`` are those of HiGHS.
    """
    scale = _LARGEST_COST / (max(map(abs, objective.values()), default=0) or 1.0)
    if math.isfinite(deadline.deterministic_time_left):
        options["mip_max_nodes"] = int(deadline.deterministic_time_left / _SECONDS_PER_NODE) + 1
    gains = np.array([scale * objective.get(column, 0.0) for column in columns])
    lower, upper, is_integer = np.array([column[1:] for column in columns.values()], float).T
    matrix, *limits = as_matrix(constraints, columns)
    model = HighsModel(
        *limits, mip_rel_gap=0.0, mip_abs_gap=gap * scale, time_limit=deadline.remaining, **options
    )
    by_column = matrix.tocsc()
    model.add_columns(gains, upper, by_column.indptr, by_column.indices, by_column.data, lower)
    highs = model.highs
    highs.changeColsIntegrality(len(columns), np.arange(len(columns)), is_integer.astype(np.uint8))
    run_highs(highs)

    info = highs.getInfo()
    deadline.spend(max(info.mip_node_count, 1) * _SECONDS_PER_NODE)
    distance = total_range(columns, constraints)
    if highs.getModelStatus() in (
        highspy.HighsModelStatus.kInfeasible,
        highspy.HighsModelStatus.kUnboundedOrInfeasible,
    ):
        may_be_unbounded = objective and distance == math.inf
        if may_be_unbounded and not maximise_in_highs(columns, constraints, {}, deadline).is_infeasible:
            return Found(None)
        return INFEASIBLE
    if info.primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
        return Found(None)

    values = dict(zip(columns, highs.getSolution().col_value, strict=True))
    dual_bound = info.mip_dual_bound if is_integer.any() else -math.inf
    hidden_gain = _DUAL_TOLERANCE * (10 + distance)
    magnitude = math.fsum(abs(gain * values[column]) for column, gain in objective.items())
    return Found(values, (hidden_gain - dual_bound) / scale + _SAFETY_MARGIN * magnitude)


def total_range(columns: Columns, constraints: Sequence[Constraint]) -> float:
    """Return the sum of the ranges of all variables and of all constraints' slacks.

    A solver may miss its dual tolerance for each unit of this. Variables that are not in ``columns`` are
    taken to be binary.
    """
    width = {number: column.upper - column.lower for number, column in columns.items()}
    slacks = sum(
        abs(weight) * width.get(column, 1)
        for constraint in constraints
        for column, weight in constraint.terms.items()
    )
    return slacks + sum(width.values())
