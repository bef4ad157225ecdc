"""The search for the optimum of a PuLP model, which trusts a solver only on rows that it can resolve.

The solver gets loosened rows, so its bound holds for the user's. That bound counts only if every variable has
a finite range, since the solver's tolerance could otherwise hide any gain.
"""

import math
from typing import Any

from covsched.problems import Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import sum_of_bounds

from ..milp.cbc import Costs, pulp_model
from ..milp.constraints import Values
from ..milp.highs import movement
from ..milp.model import NO_RESULT, MilpResult
from .feasibility import FeasibilityCheck
from .pulp_solvers import Request, ask, name_of
from .resolution import Restated, is_exact_in_floats, loosened_for_floats, rescaled, suits_integers

#: A solver's errors are relative to the objective's terms, which costs can make larger than their sum.
_UNEXPLAINED = 1e-10
#: A solver has finished if its own gap is below this share of its largest cost.
_FINISHED_GAP = 1e-7
#: If all weights are multiples of this share of the largest, or of more, two values cannot nearly tie.
_CLEAR_STEP = 1e-4


def search_in_pulp(
    solver: Any,
    start: Values,
    referee: FeasibilityCheck,
    hint: Groups | None,
    seed: int,
    deadline: Deadline,
    fixed: Values,
) -> bool:
    """Run a `Library`'s search. ``start`` has the values of x for a solver with ``warmStart``."""
    columns = referee.ranges_for_floats()
    columns |= {number: columns[number].fixed_at(value) for number, value in fixed.items()}
    is_all_integer = suits_integers(columns)
    if is_all_integer and any(row.lower == row.upper and not is_exact_in_floats(row) for row in referee.rows):
        return True  # hardly any solution to a rounded equality satisfies the true one
    proof = f"compact MILP with your rows on {name_of(solver)}"
    loosened = loosened_for_floats(columns, referee.rows)
    (values, bound), lacks_precision = _ask(solver, start, referee, loosened, seed, deadline)
    groups = referee.take(values, math.inf if fixed else bound, proof)
    if groups is None or referee.verdict(groups).obeys:
        return lacks_precision
    if not is_all_integer:
        found, _ = _ask(solver, start, referee, rescaled(columns, referee.rows), seed, deadline.share())
        referee.take(found.values, math.inf, proof)
    return True


def _ask(
    solver: Any, start: Values, referee: FeasibilityCheck, restated: Restated, seed: int, deadline: Deadline
) -> tuple[MilpResult, bool]:
    """Solve, and return also whether the solver could do no better with more time."""
    if deadline.passed:
        return NO_RESULT, False
    formulation = referee.formulation
    milp, added_size = formulation.with_costs(restated.columns, restated.in_units(referee.costs))
    costs = Costs(
        formulation.milp, milp.objective, movement(referee.without_x(restated.columns), restated.rows)
    )
    objective = {column: cost for column, cost in enumerate(costs.values.tolist()) if cost}
    columns = {**formulation.columns, **restated.columns}
    problem, variables = pulp_model(columns, formulation.rows + restated.rows, objective)
    for column, value in start.items():
        variables[column].varValue = value
    has_no_near_ties = referee.step > _CLEAR_STEP * costs.largest
    cost_of_one = math.ldexp(costs.scale / costs.largest, formulation.exponent)
    report = ask(solver, Request(problem, variables.values(), deadline, seed, has_no_near_ties, cost_of_one))
    values = None if report.is_infeasible else report.values
    if report.has_crashed or costs.overlooked == math.inf:
        return MilpResult(values, math.inf), True
    if report.is_infeasible:
        return MilpResult(None, -math.inf), True
    reached = math.inf
    if values is not None:
        if referee.groups_at(values) is None:
            return NO_RESULT, False
        reached = float(costs.values @ values[: len(costs.values)])
    bound = sum_of_bounds([costs.bound_at(report.least_cost), _UNEXPLAINED * added_size, referee.constant])
    has_finished = report.is_finished or reached - report.least_cost <= _FINISHED_GAP * costs.scale
    return MilpResult(values, bound), has_finished
