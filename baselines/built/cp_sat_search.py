"""The search for the optimum of a whole model on CP-SAT."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from covsched.problems import OPTIMALITY_GAP, Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import sum_of_bounds

from ..milp.constraints import Columns, Values
from ..milp.cp_sat import (
    IntegerObjective,
    add_hint,
    search_model,
    set_objective,
)
from ..milp.model import MilpResult
from .feasibility import FeasibilityCheck
from .integer_copies import FOR_A_SOLVE, restricted

PROOF = "compact MILP with your rows on CP-SAT"


def search_in_cp_sat(
    original: Any,
    options: Mapping[str, Any],
    referee: FeasibilityCheck,
    hint: Groups | None,
    seed: int,
    deadline: Deadline,
    fixed: Values,
) -> bool:
    """Run a `Library`'s search, on a copy of the ``original`` model and with the user's parameters."""
    columns = referee.ranges()
    model = restricted(original, referee.without_x(columns), [], fixed)
    if hint is not None and not len(model.proto.solution_hint.vars):
        add_hint(model, referee.formulation.x_of(hint))
    (values, bound), has_finished = search_with_costs(
        referee, model, columns, referee.costs, seed, deadline, referee.incumbent.bound, **options
    )
    referee.take(values, math.inf if fixed else bound, PROOF)
    return has_finished and referee.has_costs


def search_with_costs(
    referee: FeasibilityCheck,
    model: Any,
    columns: Columns,
    costs: Values,
    seed: int,
    deadline: Deadline,
    enough: float = math.inf,
    **parameters: Any,
) -> tuple[MilpResult, bool]:
    """Maximise the weights and the costs, and return also whether the search has finished.

    An absolute gap is in the user's units.
    """
    # A fixed variable's cost joins the constant, where its size takes no digits from the others.
    free = {column: cost for column, cost in costs.items() if columns[column].lower < columns[column].upper}
    fixed = (Fraction(costs[column]) * int(columns[column].lower) for column in costs.keys() - free.keys())
    exact_constant = Fraction(referee.constant) + sum(fixed)
    constant = float(exact_constant)
    milp, added_size = referee.formulation.with_costs(columns, free)
    objective = IntegerObjective.of(milp)
    set_objective(model, objective.coefficients)
    settings = FOR_A_SOLVE | parameters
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
    return MilpResult(values, sum_of_bounds([bound, *allowances, constant])), has_finished
