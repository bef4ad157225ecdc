"""Copies of the user's constraints in CP-SAT, whose integer arithmetic is exact."""

import math
from collections.abc import Container, Sequence
from typing import Any

import numpy as np

from covsched.solvers.deadline import Deadline

from ..milp.constraints import Columns, Constraint, Values, as_matrix
from ..milp.cp_sat import (
    TIGHT_PARAMETERS,
    add_constraints,
    cp_model,
    run_cp_sat,
    set_objective,
)
from ..milp.highs import Found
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
    model = restricted(cp_model.CpModel(), dict(enumerate(columns.values())), [], {})
    add_constraints(model, *as_matrix(constraints, columns))
    return _maximise(model, columns, objective, deadline)


def maximise_natively(
    native: Native,
    columns: Columns,
    fixed: Values,
    dropped: Container[int],
    objective: Values,
    deadline: Deadline,
) -> Found:
    """Maximise on a copy of the user's own ``CpModel``, which may have nonlinear constraints.

    ``columns`` has all of its variables. The binaries in ``fixed`` take those values. The user's constraints
    whose indices are ``dropped`` are left out.
    """
    model = restricted(native.model, {column: columns[column] for column in objective}, [], fixed)
    model.clear_hints()
    for number, place in enumerate(native.constraints):
        if number in dropped:
            constraint = model.proto.constraints[place]
            constraint.copy_from(type(constraint)())
    return _maximise(model, columns, objective, deadline)


def _maximise(model: Any, columns: Columns, objective: Values, deadline: Deadline) -> Found:
    """Maximise the objective, rounded away from 0 to about 15 digits of its range.

    ``columns`` are the model's variables, in order. The result's bound is -inf if the model is infeasible,
    and inf otherwise.
    """
    gains = np.array([objective.get(n, 0.0) * (each.lower < each.upper) for n, each in columns.items()])
    size = np.abs(gains) @ [column.max_abs for column in columns.values()]
    scaled = np.ldexp(gains, _OBJECTIVE_BITS - math.frexp(size)[1])
    set_objective(model, np.copysign(np.ceil(np.abs(scaled)), scaled).astype(np.int64))
    values, least = run_cp_sat(model, deadline, FOR_A_SOLVE if objective else _FOR_A_CHECK)
    return Found(None, -least) if values is None else Found(dict(zip(columns, values.tolist(), strict=True)))
