"""Complete a solution: find values of the remaining variables that satisfy linear constraints.

There are three outcomes. "Feasible" needs values that pass our own check of each constraint. "Infeasible"
needs exact arithmetic, or a solver's proof on a relaxation. Otherwise the question stays open, because time
ran out or no solver is precise enough.
"""

import math
from collections.abc import Sequence
from functools import partial

from covsched.solvers.deadline import Deadline
from covsched.system.locks import LOADING

from ..milp.constraints import Column, Columns, Constraint, Values, touched_by
from ..milp.highs import INFEASIBLE, Found, maximise_in_highs
from .bound_tightening import padded, tightened_bounds
from .resolution import ScaledModel, relaxed_for_floats, relaxed_for_integers, rescaled, suits_integers

#: In a column's own unit, a value below this is the solver's way of writing 0.
_NOISE = 1e-12
#: Larger models are mostly assignments with capacities, which an LP settles and a search without one cannot.
_MOST_COLUMNS_FOR_CP_SAT = 1000
_FINEST_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "mip_feasibility_tolerance": 1e-10}


def find_feasible(
    columns: Columns, constraints: Sequence[Constraint], objective: Values, first_own: int, deadline: Deadline
) -> Found:
    """Return values that satisfy the constraints, with the highest objective that a solver finds.

    The values cover the columns that occur in the constraints or the objective. Bounds are tightened for the
    columns from ``first_own`` on. The result's bound is -inf if the constraints are proven infeasible, and
    inf otherwise.
    """
    columns = {column: columns[column] for column in sorted({*touched_by(constraints), *objective})}
    tighten = partial(
        tightened_bounds,
        columns,
        [constraint for constraint in constraints if constraint.touches_from(first_own)],
        first_own,
    )
    tight = tighten(objective, is_strict=True) or tighten(objective)
    if tight is None:
        return INFEASIBLE

    def is_feasible(values: Values | None) -> bool:
        return values is not None and all(constraint.is_satisfied(values) for constraint in constraints)

    # No values can be better than these, so if they satisfy the constraints, no solver is needed.
    preferred = {
        number: _preferred_value(column, objective.get(number, 0.0)) for number, column in tight.items()
    }
    if all(map(math.isfinite, preferred.values())) and is_feasible(preferred):
        return Found(preferred)
    if not columns:
        return INFEASIBLE
    columns = padded(columns, tight)
    if suits_integers(tight) and len(tight) <= _MOST_COLUMNS_FOR_CP_SAT:
        with LOADING:
            from .integer_copies import maximise_in_integers
        found = maximise_in_integers(tight, relaxed_for_integers(tight, constraints), objective, deadline)
    else:
        found = _in_floats(columns, relaxed_for_floats(columns, constraints), objective, deadline)
    if found.is_infeasible:
        return INFEASIBLE
    if not is_feasible(found.values):
        found = _in_floats(columns, rescaled(columns, constraints), objective, deadline, **_FINEST_TOLERANCES)
    return Found(found.values if is_feasible(found.values) else None)


def _preferred_value(column: Column, gain: float) -> float:
    """Return the bound that the objective coefficient favours, or the midpoint if that is 0."""
    if gain:
        return column.upper if gain > 0 else column.lower
    bounds = [bound for bound in (column.lower, column.upper) if math.isfinite(bound)] or [0.0]
    middle = sum(bounds) / len(bounds)
    return round(middle) if column.is_integer else middle


def _in_floats(
    columns: Columns, scaled: ScaledModel, objective: Values, deadline: Deadline, **options: float
) -> Found:
    """Solve the scaled model with HiGHS, and return its values in the units and bounds of ``columns``."""
    found = maximise_in_highs(
        scaled.columns, scaled.constraints, scaled.in_units(objective), deadline, **options
    )
    if found.values is None:
        return found
    values = {}
    for number, value in found.values.items():
        column = columns[number]
        value = 0.0 if abs(value) < _NOISE else value * scaled.units.get(number, 1.0)
        values[number] = min(max(round(value) if column.is_integer else value, column.lower), column.upper)
    return Found(values)
