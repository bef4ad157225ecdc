"""Plain rows of whole numbers in CP-SAT, which resolves them exactly."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from covsched.problems import OPTIMALITY_GAP
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import sum_of_bounds

from ..milp.cp_sat import TIGHT_PARAMETERS, WholeObjective, run_cp_sat, search_model
from ..milp.model import MilpAnswer
from ..milp.solver_import import importing
from .highs_copies import Found
from .live import LiveModel
from .narrowing import narrowed
from .rows import Columns, Row, Values

with importing("OR-Tools"):
    from ortools.sat.python import cp_model

_UNBOUNDED = 2**62
_OBJECTIVE_BITS = 50
#: The LP is usually close to the optimum, so these steps cost more than they save.
FOR_A_SOLVE = {"cp_model_probing_level": 0, "symmetry_level": 0, "add_lp_constraints_lazily": False}
FOR_A_CHECK = {**TIGHT_PARAMETERS, "linearization_level": 0}


def add_rows(model: Any, columns: Columns, rows: Sequence[Row]) -> Mapping[int, int]:
    """A column that the model has already gets tighter bounds. Returns each column's place in the model."""
    proto = model.proto
    n_before = len(proto.variables)
    place = {}
    for number, column in columns.items():
        place[number] = number if number < n_before else len(proto.variables)
        variable = proto.variables[number] if number < n_before else proto.variables.add()
        domain = cp_model.Domain(int(column.lower), int(column.upper))
        if number < n_before:
            domain = domain.intersection_with(cp_model.Domain.from_flat_intervals(list(variable.domain)))
        if domain.is_empty():
            model.add_bool_or([])
        else:
            variable.domain.clear()
            variable.domain.extend(domain.flattened_intervals())
    for row in rows:
        linear = proto.constraints.add().linear
        linear.vars.extend([place[column] for column in row.terms])
        linear.coeffs.extend([int(weight) for weight in row.terms.values()])
        lower = int(max(row.lower, -_UNBOUNDED))
        upper = int(min(row.upper, _UNBOUNDED))
        linear.domain.extend((lower, upper) if lower <= upper else ())
    return place


def maximise_in_integers(
    columns: Columns, rows: Sequence[Row], objective: Values, deadline: Deadline
) -> Found:
    model = cp_model.CpModel()
    place = add_rows(model, columns, rows)
    return maximise_model(model, columns, place, objective, deadline)


def maximise_model(
    model: Any, columns: Columns, place: Mapping[int, int], objective: Values, deadline: Deadline
) -> Found:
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
        model.proto.objective.vars.extend([place[column] for column in free])
        model.proto.objective.coeffs.extend([cost // divisor for cost in whole])
    solution, least = run_cp_sat(model, deadline, FOR_A_SOLVE if objective else FOR_A_CHECK)
    if solution is None:
        return Found(None, -least)
    values = {column: float(solution[place[column]]) for column in columns}
    if whole == scaled:
        return Found(values)

    reached = math.fsum(gain * values[column] for column, gain in objective.items())
    tighter = narrowed(columns, [Row("", objective, reached, math.inf)], 0)
    if tighter is None or 2 * _size_of(objective, tighter) >= size:
        return Found(values)
    add_rows(model, {place[column]: tighter[column] for column in objective}, [])
    return Found(maximise_model(model, tighter, place, objective, deadline).values or values)


def _size_of(objective: Values, columns: Columns) -> float:
    """Return the most that the terms which are not fixed can add up to, in absolute value."""
    ranges = ((gain, columns[column]) for column, gain in objective.items())
    return sum(abs(gain) * column.reach for gain, column in ranges if column.lower < column.upper)


def set_objective(model: Any, objective: WholeObjective) -> None:
    """It minimises the opposite."""
    model.clear_objective()
    model.proto.objective.vars.extend(range(len(objective.coefficients)))
    model.proto.objective.coeffs.extend((-objective.coefficients).tolist())


def search_with_costs(
    built: LiveModel,
    model: Any,
    columns: Columns,
    costs: Values,
    constant: float,
    deadline: Deadline,
    seed: int,
    enough: float,
    parameters: Mapping[str, Any],
) -> tuple[MilpAnswer, bool]:
    """Maximise the weights and the costs, and return also whether the search has finished.

    An absolute gap is in the units of the costs.
    """
    # A fixed variable's cost joins the constant, where its size takes no digits from the others.
    free = {column: cost for column, cost in costs.items() if columns[column].lower < columns[column].upper}
    fixed = (Fraction(costs[column]) * int(columns[column].lower) for column in costs.keys() - free.keys())
    exact_constant = Fraction(constant) + sum(fixed)
    constant = float(exact_constant)
    milp, added_size = built.with_costs(columns, free)
    objective = WholeObjective.of(milp)
    set_objective(model, objective)
    settings = dict(parameters)
    if "absolute_gap_limit" in settings:
        settings["absolute_gap_limit"] /= objective.unit
    values, bound = search_model(model, objective, deadline, seed, enough - constant, settings)

    rounded = objective.coefficients * objective.unit
    allowances = [2 * objective.allowance(added_size), math.ulp(constant) * (constant != exact_constant)]
    # Where a cost was rounded up, a variable that is negative loses by that.
    allowances += [abs(rounded[n] - cost) * max(-columns[n].lower, 0) for n, cost in free.items()]
    reached = -math.inf if values is None else float(rounded @ values[: len(rounded)])
    target = min(bound, enough - constant)
    has_finished = target - reached <= OPTIMALITY_GAP * (abs(target) + added_size + abs(constant)) < math.inf
    return MilpAnswer(values, sum_of_bounds([bound, *allowances, constant])), has_finished
