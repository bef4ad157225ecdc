"""Values that meet some plain rows, with the highest objective that a solver finds.

"Yes" needs values that pass our own check of each row. "No" needs exact arithmetic, or a solver's proof on
loosened rows. Otherwise the matter stays open: time has run out, or no solver can tell.
"""

import math
from collections.abc import Sequence
from functools import partial

from covsched.solvers.deadline import Deadline
from covsched.system.locks import LOADING

from ..milp.constraints import Column, Columns, Constraint, Values, touched_by
from ..milp.highs import IMPOSSIBLE, Found, maximise_in_highs
from .bound_tightening import narrowed, padded
from .resolution import Restated, loosened_for_floats, loosened_for_integers, rescaled, suits_integers

#: In a column's own unit, a value below this is the solver's way of writing 0.
_NOISE = 1e-12
_FINEST_TOLERANCES = {"primal_feasibility_tolerance": 1e-10, "mip_feasibility_tolerance": 1e-10}


def meet(
    columns: Columns, rows: Sequence[Constraint], objective: Values, first_own: int, deadline: Deadline
) -> Found:
    """The values are of the columns that the rows or the objective touch. There is no bound but -inf."""
    columns = {column: columns[column] for column in sorted({*touched_by(rows), *objective})}
    tighten = partial(narrowed, columns, [row for row in rows if row.touches_from(first_own)], first_own)
    narrow = tighten(objective, is_strict=True) or tighten(objective)
    if narrow is None:
        return IMPOSSIBLE

    def are_met_by(values: Values | None) -> bool:
        return values is not None and all(row.is_met(values) for row in rows)

    # No values can be better than these, so if they meet the rows, no solver is needed.
    likeliest = {number: _likeliest(column, objective.get(number, 0.0)) for number, column in narrow.items()}
    if all(map(math.isfinite, likeliest.values())) and are_met_by(likeliest):
        return Found(likeliest)
    if not columns:
        return IMPOSSIBLE
    columns = padded(columns, narrow)
    if suits_integers(narrow):
        with LOADING:
            from .integer_copies import maximise_in_integers
        found = maximise_in_integers(narrow, loosened_for_integers(narrow, rows), objective, deadline)
    else:
        found = _in_floats(columns, loosened_for_floats(columns, rows), objective, deadline)
    if found.is_impossible:
        return IMPOSSIBLE
    if not are_met_by(found.values):
        found = _in_floats(columns, rescaled(columns, rows), objective, deadline, **_FINEST_TOLERANCES)
    return Found(found.values if are_met_by(found.values) else None)


def _likeliest(column: Column, gain: float) -> float:
    """The bound that the objective prefers. If it has no preference, the middle of the bounds."""
    if gain:
        return column.upper if gain > 0 else column.lower
    bounds = [bound for bound in (column.lower, column.upper) if math.isfinite(bound)] or [0.0]
    middle = sum(bounds) / len(bounds)
    return round(middle) if column.is_integer else middle


def _in_floats(
    columns: Columns, restated: Restated, objective: Values, deadline: Deadline, **options: float
) -> Found:
    found = maximise_in_highs(
        restated.columns, restated.rows, restated.in_units(objective), deadline, **options
    )
    if found.values is None:
        return found
    values = {}
    for number, value in found.values.items():
        column = columns[number]
        value = 0.0 if abs(value) < _NOISE else value * restated.units.get(number, 1.0)
        values[number] = min(max(round(value) if column.is_integer else value, column.lower), column.upper)
    return Found(values)
