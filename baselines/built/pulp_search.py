"""Optimise the full built model with a PuLP solver.

The solver gets relaxed constraints that it can resolve (see `resolution`), so its bound is valid for the
user's model. That bound counts only if every variable has a finite range, since the solver's tolerance could
otherwise hide any gain.
"""

import math
from collections.abc import Iterable
from typing import Any

from covsched.problems import Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import sum_of_bounds

from ..milp.cbc import Costs, Request
from ..milp.constraints import Values
from ..milp.highs import total_range
from .feasibility import FeasibilityCheck
from .pulp_solvers import ask, name_of
from .resolution import relaxed_for_floats

#: A relative margin on the bound, for errors that the tolerances do not explain.
#: A solver's errors are relative to the objective's terms, which costs can make larger than their sum.
_SAFETY_MARGIN = 1e-10
#: A solver has finished if its own gap is below this share of its largest cost.
_FINISHED_GAP = 1e-7
#: If all weights are multiples of this share of the largest, or of more, two values cannot nearly tie.
_CLEAR_STEP = 1e-4


def search_in_pulp(
    solver: Any,
    x: Iterable[Any],
    checker: FeasibilityCheck,
    hint: Groups | None,
    seed: int,
    deadline: Deadline,
    fixed: Values,
) -> bool:
    """Solve a copy of the model with a PuLP solver, and update the incumbent and its bound.

    ``x`` has the user's variables, whose values serve a solver with ``warmStart``. The other arguments and
    the result are those of a `Library`.
    """
    columns = checker.ranges_for_floats()
    columns |= {number: columns[number].fixed_at(value) for number, value in fixed.items()}
    formulation = checker.formulation
    relaxed = relaxed_for_floats(columns, checker.stated)
    milp, added_size = formulation.with_costs(relaxed.columns, relaxed.in_units(checker.costs))
    costs = Costs(
        formulation.milp, milp.objective, total_range(checker.without_x(relaxed.columns), relaxed.constraints)
    )
    problem, variables = costs.in_pulp(relaxed.columns, relaxed.constraints, deadline)
    for column, variable in enumerate(x):
        variables[column].varValue = variable.varValue
    has_no_near_ties = checker.step > _CLEAR_STEP * costs.largest
    # The solver's objective lacks the constant, so only an absolute gap means the same to both.
    gap = costs.scaled(checker.incumbent.share_of_gap() if checker.constant else checker.incumbent.gap)
    request = Request(problem, variables, deadline, seed, gap, may_cut=has_no_near_ties)
    values, dual_bound, is_finished = ask(solver, request)

    if values is not None:
        if checker.groups_at(values) is None:
            return False
        reached = float(costs.values @ values[: len(costs.values)])
        # A solver that has closed the user's gap on the rounded model may still miss it on the true one.
        accepted = gap.absolute + gap.relative * max(abs(reached), abs(dual_bound))
        is_finished |= reached - dual_bound <= accepted + _FINISHED_GAP * costs.scale < math.inf
    if fixed or costs.hidden_gain == math.inf:
        bound, is_finished = math.inf, True
    elif dual_bound == math.inf:
        bound, is_finished = -math.inf, True
    else:
        bound = sum_of_bounds([costs.bound_at(dual_bound), _SAFETY_MARGIN * added_size, checker.constant])
    groups = checker.take(values, bound, f"compact MILP with your constraints on {name_of(solver)}")
    return is_finished or bool(groups and not checker.verdict(groups).is_feasible)
