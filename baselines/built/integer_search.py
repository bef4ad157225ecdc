"""The search in exact integers on CP-SAT, which takes over where a library's solver lacks the digits.

Each round solves a relaxation, so its bound holds for the user's model. A solution that violates the user's
constraints is cut off, and a better incumbent tightens the ranges, which makes the next round more precise.
"""

import math
import warnings

from covsched.problems import Groups
from covsched.solvers.deadline import Deadline

from ..milp.constraints import Constraint, at_most, touched_by
from ..milp.cp_sat import cp_sat_model
from ..milp.model import NO_RESULT, MilpResult
from .bound_tightening import narrowed
from .cp_sat_search import PROOF, search_with_costs
from .feasibility import FeasibilityCheck
from .integer_copies import restricted
from .projection import IntegerModel, projected
from .resolution import LARGEST_DOMAIN

_MOST_ROUNDS = 100
#: The rounding of a cost grows with its variable's range, so a wider integer is first taken as continuous.
_PRECISE_DOMAIN = 2.0**16


def search_in_integers(referee: FeasibilityCheck, seed: int, deadline: Deadline) -> None:
    """Improve the incumbent and the bound, and warn if they cannot be made to meet."""
    incumbent = referee.incumbent
    domains = [_PRECISE_DOMAIN, LARGEST_DOMAIN] if referee.own_costs else [LARGEST_DOMAIN]
    cuts: list[Constraint] = []
    is_bound_valid = True
    for _ in range(_MOST_ROUNDS):
        before = incumbent.value
        try:
            values, bound = _solve_relaxation(referee, cuts, domains[0], seed, deadline)
        except TimeoutError:
            return
        groups = referee.take(values, bound if is_bound_valid else math.inf, PROOF)
        if incumbent.proven or deadline.passed:
            return
        if groups and not (is_feasible := referee.verdict(groups).obeys):
            is_bound_valid &= is_feasible is not None
            cuts.append(_no_good_cut(referee, groups))
        elif incumbent.value == before:
            domains.pop(0)
            if not domains:
                break
    if incumbent.groups:
        warnings.warn(
            "the solution is feasible and the bound is valid, but the solvers cannot resolve this model's "
            "numbers finely enough to prove the optimum. Integer coefficients, and integer variables "
            "between close bounds, give a proof",
            stacklevel=2,
        )


def _solve_relaxation(
    referee: FeasibilityCheck, cuts: list[Constraint], largest_domain: float, seed: int, deadline: Deadline
) -> MilpResult:
    """Solve with the continuous variables, and the integers beyond ``largest_domain``, eliminated."""
    columns = referee.ranges()
    columns = narrowed(columns, [referee.objective_cutoff()], 0) or columns  # which may fix some x
    costs = referee.costs
    if native := referee.native:
        model = restricted(native.model, columns, cuts, {})
    else:
        removed = {
            n for n, column in columns.items() if not column.is_integer or column.reach > largest_domain
        }
        relaxation = projected(
            IntegerModel(columns, [*referee.rows, *cuts], costs), removed, referee.total_weight, deadline
        )
        if relaxation is None:
            return NO_RESULT
        columns, rows, costs = relaxation
        model = restricted(cp_sat_model(referee.formulation.milp, deadline), columns, rows, {})
    return search_with_costs(referee, model, columns, costs, seed, deadline)[0]


def _no_good_cut(referee: FeasibilityCheck, groups: Groups) -> Constraint:
    """Return a constraint that this infeasible x violates, and that every feasible x satisfies."""
    x = dict(enumerate(referee.formulation.x_of(groups).tolist()))
    signs = {column: 1.0 if value else -1.0 for column, value in x.items()}
    if broken := next((row for row in referee.rows_in_x if not row.is_met(x)), None):
        # Only a change that moves the sum back towards its limit can help. It takes away weight × sign.
        is_over = math.fsum(weight * x[column] for column, weight in broken.terms.items()) > broken.upper
        to_change = [n for n, weight in broken.terms.items() if (weight * signs[n] > 0) == is_over]
    else:
        to_change = [column for column in touched_by(referee.rows) if column < referee.n_x]
    return at_most(
        {column: signs[column] for column in to_change}, sum(x[column] for column in to_change) - 1.0
    )
