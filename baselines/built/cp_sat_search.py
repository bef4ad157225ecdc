"""Searches on CP-SAT, which resolves constraints in integers exactly."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from covsched.problems import OPTIMALITY_GAP, Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import sum_of_bounds

from ..milp.cp_sat import (
    TIGHT_PARAMETERS,
    WholeObjective,
    add_hint,
    add_to_model,
    run_cp_sat,
    search_model,
    set_objective,
)
from ..milp.highs import IMPOSSIBLE, Found
from ..milp.model import MilpAnswer
from ..milp.rows import Columns, Row, Values, renumbered
from ..milp.solver_import import importing
from .formulation import Additions, Formulation
from .narrowing import narrowed
from .referee import Referee

with importing("OR-Tools"):
    from ortools.sat.python import cp_model

_OBJECTIVE_BITS = 50
#: The LP is usually close to the optimum, so these steps cost more than they save.
_FOR_A_SOLVE = {"cp_model_probing_level": 0, "symmetry_level": 0, "add_lp_constraints_lazily": False}
_FOR_A_CHECK = {**TIGHT_PARAMETERS, "linearization_level": 0}


def restricted(model: Any, columns: Columns, fixed: Values) -> Any:
    """Return a copy of the model, within the bounds of those columns and with those binaries fixed."""
    model = model.clone()
    for number, column in columns.items():
        stated = model.proto.variables[number].domain
        domain = cp_model.Domain(int(column.lower), int(column.upper))
        domain = domain.intersection_with(cp_model.Domain.from_flat_intervals(list(stated)))
        if domain.is_empty():
            model.add_bool_or([])
        else:
            stated.clear()
            stated.extend(domain.flattened_intervals())
    if fixed:
        literals = [column if value else -column - 1 for column, value in fixed.items()]
        model.proto.constraints.add().bool_and.literals.extend(literals)
    return model


def maximise_in_integers(
    columns: Columns, rows: Sequence[Row], objective: Values, deadline: Deadline
) -> Found:
    """Maximise under linear constraints in integers. There is no bound but -inf."""
    in_order, rows, objective = renumbered(columns, rows, objective)
    found = _maximise(add_to_model(cp_model.CpModel(), in_order, rows), in_order, objective, deadline)
    return found._replace(values=found.values and dict(zip(columns, found.values.values(), strict=True)))


def maximise_natively(
    formulation: Formulation,
    added: Additions,
    ones: Values | None,
    kept: Sequence[int],
    objective: Values,
    deadline: Deadline,
) -> Found:
    """Maximise in a model with nonlinear constraints. ``ones`` fixes x, and ``kept`` numbers the rows."""
    assert added.native is not None
    n_x = formulation.n_x
    # A helper that the objective drives up may be 0 under any x. That of a negative edge may not.
    fixed = dict.fromkeys(np.flatnonzero(formulation.milp.objective > 0).tolist(), 0.0)
    if ones is not None:
        fixed |= {column: ones.get(column, 0.0) for column in range(n_x)}
    stated = {n: each.fixed_at(fixed[n]) if n in fixed else each for n, each in added.columns.items()}
    rows = [row for number in kept if (row := added.rows[number]).touches_from(n_x)]
    if (columns := narrowed(stated, rows, n_x)) is None:
        return IMPOSSIBLE
    model = restricted(added.native.model, {column: columns[column] for column in objective}, fixed)
    model.clear_hints()
    for number in set(range(len(added.rows))) - set(kept):
        constraint = model.proto.constraints[added.native.constraints[number]]
        constraint.copy_from(type(constraint)())
    return _maximise(model, columns, objective, deadline)


def _maximise(model: Any, columns: Columns, objective: Values, deadline: Deadline) -> Found:
    """Maximise the objective, rounded to about 15 digits of its range. There is no bound but -inf.

    Where a solution rules out most of that range, the search is repeated with the digits that this frees.
    """
    size = _size_of(objective, columns)
    exponent = _OBJECTIVE_BITS - math.frexp(size)[1]
    free = [column for column in objective if columns[column].lower < columns[column].upper]
    scaled = [-math.ldexp(objective[column], exponent) for column in free]
    whole = [round(cost) or int(math.copysign(1, cost)) for cost in scaled]
    model.clear_objective()
    if divisor := math.gcd(*whole):
        model.proto.objective.vars.extend(free)
        model.proto.objective.coeffs.extend([cost // divisor for cost in whole])
    solution, least = run_cp_sat(model, deadline, _FOR_A_SOLVE if objective else _FOR_A_CHECK)
    if solution is None:
        return Found(None, -least)
    values = {column: float(solution[column]) for column in columns}
    if whole == scaled:
        return Found(values)

    reached = math.fsum(gain * values[column] for column, gain in objective.items())
    tighter = narrowed(columns, [Row("", objective, reached, math.inf)], 0)
    if tighter is None or 2 * _size_of(objective, tighter) >= size:
        return Found(values)
    model = restricted(model, {column: tighter[column] for column in objective}, {})
    return Found(_maximise(model, tighter, objective, deadline).values or values)


def _size_of(objective: Values, columns: Columns) -> float:
    """Return the most that the terms which are not fixed can add up to, in absolute value."""
    ranges = ((gain, columns[column]) for column, gain in objective.items())
    return sum(abs(gain) * column.reach for gain, column in ranges if column.lower < column.upper)


def search_in_cp_sat(
    original: Any,
    options: Mapping[str, Any],
    referee: Referee,
    best: Incumbent,
    hint: Groups | None,
    seed: int,
    deadline: Deadline,
    fixed: Values,
) -> bool:
    """Run a `Library`'s search, on a copy of the ``original`` model and with the user's parameters."""
    columns = referee.ranges(best.value)
    model = restricted(original, {n: column for n, column in columns.items() if n >= referee.n_x}, fixed)
    if hint is not None and not len(model.proto.solution_hint.vars):
        add_hint(model, referee.formulation.x_of(hint).ravel().astype(float))
    (values, bound), has_finished = search_with_costs(
        referee, model, columns, referee.costs, seed, deadline, best.bound, **options
    )
    referee.take(best, values, math.inf if fixed else bound, "CP-SAT")
    return has_finished and referee.has_costs


def search_with_costs(
    referee: Referee,
    model: Any,
    columns: Columns,
    costs: Values,
    seed: int,
    deadline: Deadline,
    enough: float = math.inf,
    **parameters: Any,
) -> tuple[MilpAnswer, bool]:
    """Maximise the weights and the costs, and return also whether the search has finished.

    An absolute gap is in the user's units.
    """
    # A fixed variable's cost joins the constant, where its size takes no digits from the others.
    free = {column: cost for column, cost in costs.items() if columns[column].lower < columns[column].upper}
    fixed = (Fraction(costs[column]) * int(columns[column].lower) for column in costs.keys() - free.keys())
    exact_constant = Fraction(referee.constant) + sum(fixed)
    constant = float(exact_constant)
    milp, added_size = referee.formulation.with_costs(columns, free)
    objective = WholeObjective.of(milp)
    set_objective(model, objective.coefficients)
    settings = _FOR_A_SOLVE | parameters
    if "absolute_gap_limit" in settings:
        settings["absolute_gap_limit"] /= math.ldexp(objective.unit, -referee.formulation.exponent)
    values, bound = search_model(model, objective, deadline, seed, enough - constant, settings)

    rounded = objective.coefficients * objective.unit
    allowances = [2 * objective.allowance(added_size), math.ulp(constant) * (constant != exact_constant)]
    # Where a cost was rounded up, a variable that is negative loses by that.
    allowances += [abs(rounded[n] - cost) * max(-columns[n].lower, 0) for n, cost in free.items()]
    reached = -math.inf if values is None else float(rounded @ values[: len(rounded)])
    target = min(bound, enough - constant)
    has_finished = target - reached <= OPTIMALITY_GAP * (abs(target) + added_size + abs(constant)) < math.inf
    return MilpAnswer(values, sum_of_bounds([bound, *allowances, constant])), has_finished
