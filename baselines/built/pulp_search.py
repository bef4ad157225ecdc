"""Optimise the full built model with a PuLP solver.

The solver gets relaxed constraints that it can resolve (see `resolution`), so its bound is valid for the
user's model. That bound counts only if every variable has a finite range, since the solver's tolerance could
otherwise hide any gain.
"""

import math
from itertools import chain
from typing import Any

from covsched.problems import Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import sum_of_bounds

from ..milp.cbc import SHARE_FOR_BUILDING, Costs, pulp_model
from ..milp.constraints import Values
from ..milp.highs import total_range
from ..milp.model import NO_RESULT, MilpResult
from .feasibility import FeasibilityCheck
from .pulp_solvers import Request, ask, name_of
from .resolution import ScaledModel, is_exact_in_floats, relaxed_for_floats, rescaled, suits_integers

#: A relative margin on the bound, for errors that the tolerances do not explain.
#: A solver's errors are relative to the objective's terms, which costs can make larger than their sum.
_SAFETY_MARGIN = 1e-10
#: A solver has finished if its own gap is below this share of its largest cost.
_FINISHED_GAP = 1e-7
#: If all weights are multiples of this share of the largest, or of more, two values cannot nearly tie.
_CLEAR_STEP = 1e-4


def search_in_pulp(
    solver: Any,
    start: Values,
    checker: FeasibilityCheck,
    hint: Groups | None,
    seed: int,
    deadline: Deadline,
    fixed: Values,
) -> bool:
    """Solve a copy of the model with a PuLP solver, and update the incumbent and its bound.

    ``start`` has the values of x for a solver with ``warmStart``. The other arguments and the result are
    those of a `Library`.
    """
    columns = checker.ranges_for_floats()
    columns |= {number: columns[number].fixed_at(value) for number, value in fixed.items()}
    is_all_integer = suits_integers(columns)
    if is_all_integer and any(
        constraint.lower == constraint.upper and not is_exact_in_floats(constraint)
        for constraint in checker.stated
    ):
        return True  # hardly any solution to a rounded equality satisfies the true one
    proof = f"compact MILP with your constraints on {name_of(solver)}"
    relaxed = relaxed_for_floats(columns, checker.stated)
    (values, bound), lacks_precision = _ask(solver, start, checker, relaxed, seed, deadline)
    groups = checker.take(values, math.inf if fixed else bound, proof)
    if groups is None or checker.verdict(groups).is_feasible:
        return lacks_precision
    if not is_all_integer:
        found, _ = _ask(solver, start, checker, rescaled(columns, checker.stated), seed, deadline.share())
        checker.take(found.values, math.inf, proof)
    return True


def _ask(
    solver: Any, start: Values, checker: FeasibilityCheck, scaled: ScaledModel, seed: int, deadline: Deadline
) -> tuple[MilpResult, bool]:
    """Solve under the scaled constraints, and return the result and whether more time would be useless."""
    if deadline.passed:
        return NO_RESULT, False
    formulation = checker.formulation
    milp, added_size = formulation.with_costs(scaled.columns, scaled.in_units(checker.costs))
    costs = Costs(
        formulation.milp, milp.objective, total_range(checker.without_x(scaled.columns), scaled.constraints)
    )
    objective = {column: cost for column, cost in enumerate(costs.values.tolist()) if cost}
    columns = {**formulation.milp.columns(), **scaled.columns}
    constraints = chain(formulation.milp.constraints(), scaled.constraints)
    try:
        problem, variables = pulp_model(columns, constraints, objective, deadline.share(SHARE_FOR_BUILDING))
    except TimeoutError:
        return NO_RESULT, False
    for column, value in start.items():
        variables[column].varValue = value
    has_no_near_ties = checker.step > _CLEAR_STEP * costs.largest
    cost_of_one = math.ldexp(costs.scale / costs.largest, formulation.exponent)
    # The solver's objective lacks the constant, so only an absolute gap means the same to both.
    gap = costs.scaled(checker.incumbent.share_of_gap() if checker.constant else checker.incumbent.gap)
    request = Request(problem, variables.values(), deadline, seed, has_no_near_ties, cost_of_one, gap)
    report = ask(solver, request)
    values = None if report.is_infeasible else report.values
    if report.has_crashed or costs.hidden_gain == math.inf:
        return MilpResult(values, math.inf), True
    if report.is_infeasible:
        return MilpResult(None, -math.inf), True
    reached = math.inf
    if values is not None:
        if checker.groups_at(values) is None:
            return NO_RESULT, False
        reached = float(costs.values @ values[: len(costs.values)])
    bound = sum_of_bounds([costs.bound_at(report.dual_bound), _SAFETY_MARGIN * added_size, checker.constant])
    has_finished = report.is_finished or reached - report.dual_bound <= _FINISHED_GAP * costs.scale
    return MilpResult(values, bound), has_finished
