"""Optimise the full built model with CP-SAT."""

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from covsched.problems import Groups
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

PROOF = "compact MILP with your constraints on CP-SAT"


def search_in_cp_sat(
    original: Any,
    options: Mapping[str, Any],
    checker: FeasibilityCheck,
    hint: Groups | None,
    seed: int,
    deadline: Deadline,
    fixed: Values,
) -> bool:
    """Solve a copy of the user's ``CpModel``, and update the incumbent and its bound.

    ``options`` are the user's CP-SAT parameters. The other arguments and the result are those of a `Library`.
    """
    columns = checker.ranges()
    model = restricted(original, checker.without_x(columns), [], fixed)
    if hint is not None and not len(model.proto.solution_hint.vars):
        add_hint(model, checker.formulation.x_of(hint))
    (values, bound), has_finished = search_with_costs(
        checker, model, columns, checker.costs, seed, deadline, **options
    )
    checker.take(values, math.inf if fixed else bound, PROOF)
    return has_finished


def search_with_costs(
    checker: FeasibilityCheck,
    model: Any,
    columns: Columns,
    costs: Values,
    seed: int,
    deadline: Deadline,
    **parameters: Any,
) -> tuple[MilpResult, bool]:
    """Maximise the total on a CP-SAT model, and return the result and whether the search finished.

    The objective is rounded to integers, and the bound allows for that rounding.

    Args:
        checker: supplies the formulation, the objective's constant, and a bound at which to stop.
        model: a ``CpModel``, whose objective is replaced.
        columns: the bounds of the variables that have costs.
        costs: the user's objective coefficients, in normalised units.
        seed: CP-SAT's random seed.
        deadline: when to stop.
        **parameters: CP-SAT's parameters.
    """
    # A fixed variable's cost joins the constant, where its size takes no digits from the others.
    free = {column: cost for column, cost in costs.items() if columns[column].lower < columns[column].upper}
    fixed = (Fraction(costs[column]) * int(columns[column].lower) for column in costs.keys() - free.keys())
    exact_constant = Fraction(checker.constant) + sum(fixed)
    constant = float(exact_constant)
    milp, added_size = checker.formulation.with_costs(columns, free)
    objective = IntegerObjective.of(milp)
    set_objective(model, objective.coefficients)
    (values, bound), has_finished = search_model(
        model,
        objective,
        deadline,
        seed,
        checker.incumbent.bound - constant,
        FOR_A_SOLVE | parameters,
        checker.incumbent.gap,
        constant,
    )

    rounded = objective.coefficients * objective.unit
    allowances = [2 * objective.allowance(added_size), math.ulp(constant) * (constant != exact_constant)]
    # Rounding a cost up lowers the objective where its variable is negative, so the bound must cover that.
    allowances += [abs(rounded[n] - cost) * max(-columns[n].lower, 0) for n, cost in free.items()]
    return MilpResult(values, sum_of_bounds([bound, *allowances, constant])), has_finished
