"""Copies of the user's constraints in CP-SAT, whose integer arithmetic is exact."""

import math
from collections.abc import Container, Sequence
from typing import Any

from covsched.solvers.deadline import Deadline

from ..milp.constraints import Columns, Constraint, Values, as_matrix
from ..milp.cp_sat import (
    TIGHT_PARAMETERS,
    add_constraints,
    cp_model,
    run_cp_sat,
)
from ..milp.highs import Found
from .bound_tightening import tightened_bounds
from .formulation import Native

_OBJECTIVE_BITS = 50
#: The LP is usually close to the optimum, so these steps cost more than they save.
FOR_A_SOLVE = {"cp_model_probing_level": 0, "symmetry_level": 0, "add_lp_constraints_lazily": False}
_FOR_A_CHECK = {**TIGHT_PARAMETERS, "linearization_level": 0}


def restricted(model: Any, columns: Columns, constraints: Sequence[Constraint], fixed: Values) -> Any:
    """Return a copy of a ``CpModel`` with tighter bounds, further constraints and fixed binaries.

    Columns that the model lacks are appended, and must come in order.
    """
    model = model.clone()
    variables = model.proto.variables
    for number, column in columns.items():
        if number == len(variables):
            variables.add().domain.extend((int(column.lower), int(column.upper)))
            continue
        stated = variables[number].domain
        domain = cp_model.Domain(int(column.lower), int(column.upper))
        domain = domain.intersection_with(cp_model.Domain.from_flat_intervals(list(stated)))
        if domain.is_empty():
            model.add_bool_or([])
        else:
            stated.clear()
            stated.extend(domain.flattened_intervals())
    add_constraints(model, *as_matrix(constraints, range(len(variables))))
    if fixed:
        literals = [column if value else -column - 1 for column, value in fixed.items()]
        model.proto.constraints.add().bool_and.literals.extend(literals)
    return model


def maximise_in_integers(
    columns: Columns, constraints: Sequence[Constraint], objective: Values, deadline: Deadline
) -> Found:
    """Maximise over bounded integer columns, under linear constraints with integer coefficients.

    The result's bound is -inf if the constraints are infeasible, and inf otherwise.
    """
    in_order = dict(enumerate(columns.values()))
    model = restricted(cp_model.CpModel(), in_order, [], {})
    add_constraints(model, *as_matrix(constraints, columns))
    gains = {number: objective[column] for number, column in enumerate(columns) if column in objective}
    found = _maximise(model, in_order, gains, deadline)
    return found._replace(values=found.values and dict(zip(columns, found.values.values(), strict=True)))


def maximise_natively(
    native: Native,
    columns: Columns,
    fixed: Values,
    dropped: Container[int],
    objective: Values,
    deadline: Deadline,
) -> Found:
    """Maximise on a copy of the user's own ``CpModel``, which may have nonlinear constraints.

    The binaries in ``fixed`` take those values. The user's constraints whose indices are ``dropped`` are left
    out.
    """
    model = restricted(native.model, {column: columns[column] for column in objective}, [], fixed)
    model.clear_hints()
    for number, place in enumerate(native.constraints):
        if number in dropped:
            constraint = model.proto.constraints[place]
            constraint.copy_from(type(constraint)())
    return _maximise(model, columns, objective, deadline)


def _maximise(model: Any, columns: Columns, objective: Values, deadline: Deadline) -> Found:
    """Maximise the objective, rounded to about 15 digits of its range.

    If the solution rules out most of that range, the search is repeated on the rest with finer rounding. The
    result's bound is -inf if the model is infeasible, and inf otherwise.
    """
    size = _size_of(objective, columns)
    exponent = _OBJECTIVE_BITS - math.frexp(size)[1]
    free = [column for column in objective if columns[column].lower < columns[column].upper]
    scaled = [-math.ldexp(objective[column], exponent) for column in free]
    rounded = [round(cost) or int(math.copysign(1, cost)) for cost in scaled]
    model.clear_objective()
    if divisor := math.gcd(*rounded):
        model.proto.objective.vars.extend(free)
        model.proto.objective.coeffs.extend([cost // divisor for cost in rounded])
    solution, least = run_cp_sat(model, deadline, FOR_A_SOLVE if objective else _FOR_A_CHECK)
    if solution is None:
        return Found(None, -least)
    values = {column: float(solution[column]) for column in columns}
    if rounded == scaled:
        return Found(values)

    reached = math.fsum(gain * values[column] for column, gain in objective.items())
    tighter = tightened_bounds(columns, [Constraint("", objective, reached, math.inf)], 0)
    if tighter is None or 2 * _size_of(objective, tighter) >= size:
        return Found(values)
    model = restricted(model, {column: tighter[column] for column in objective}, [], {})
    return Found(_maximise(model, tighter, objective, deadline).values or values)


def _size_of(objective: Values, columns: Columns) -> float:
    """Return an upper bound on Σ |coefficient × value| over the variables that are not fixed."""
    ranges = ((gain, columns[column]) for column, gain in objective.items())
    return sum(abs(gain) * column.max_abs for gain, column in ranges if column.lower < column.upper)
