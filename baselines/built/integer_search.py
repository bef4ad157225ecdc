"""An exact search on CP-SAT, which takes over where the library's solver is not precise enough.

Each round solves an integer relaxation of the user's model (see `projection`), so its bound is valid. A
solution that violates the user's constraints is removed by a no-good cut. A better incumbent tightens the
variables' bounds, which makes the next relaxation more precise.
"""

import math
import warnings

from covsched.problems import Groups
from covsched.solvers.deadline import Deadline

from ..milp.constraints import Constraint, at_most, touched_by
from ..milp.cp_sat import cp_sat_model
from ..milp.model import NO_RESULT, MilpResult
from .bound_tightening import tightened_bounds
from .cp_sat_search import PROOF, search_with_costs
from .feasibility import FeasibilityCheck
from .integer_copies import restricted
from .projection import projected
from .resolution import LARGEST_DOMAIN

_MAX_ROUNDS = 100
#: The rounding of a cost grows with its variable's range, so a wider integer is first taken as continuous.
_PRECISE_DOMAIN = 2.0**16


def search_in_integers(checker: FeasibilityCheck, seed: int, deadline: Deadline) -> None:
    """Improve the incumbent and the bound, and warn if a gap remains that more time cannot close."""
    incumbent = checker.incumbent
    domains = [_PRECISE_DOMAIN, LARGEST_DOMAIN] if checker.own_costs else [LARGEST_DOMAIN]
    cuts: list[Constraint] = []
    is_bound_valid = True
    for _ in range(_MAX_ROUNDS):
        before = incumbent.value
        (values, bound), has_finished = _solve_relaxation(checker, cuts, domains[0], seed, deadline)
        groups = checker.take(values, bound if is_bound_valid else math.inf, PROOF)
        if incumbent.proven or deadline.passed or (deadline.limited and not has_finished):
            return
        if groups and not (is_feasible := checker.verdict(groups).is_feasible):
            is_bound_valid &= is_feasible is not None
            cuts.append(_no_good_cut(checker, groups))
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
    checker: FeasibilityCheck, cuts: list[Constraint], largest_domain: float, seed: int, deadline: Deadline
) -> tuple[MilpResult, bool]:
    """Solve with the continuous variables, and the integers beyond ``largest_domain``, projected out.

    Return the result, and False if the solver was stopped.
    """
    columns = checker.ranges()
    columns = tightened_bounds(columns, [checker.objective_cutoff()], 0) or columns  # which may fix some x
    costs = checker.costs
    if native := checker.native:
        model = restricted(native.model, columns, cuts, {})
    else:
        removed = {
            n for n, column in columns.items() if not column.is_integer or column.max_abs > largest_domain
        }
        relaxation = projected(
            columns, [*checker.stated, *cuts], costs, removed, checker.total_weight, deadline
        )
        if relaxation is None:
            return NO_RESULT, True
        columns, constraints, costs = relaxation
        model = restricted(cp_sat_model(checker.formulation.milp, deadline), columns, constraints, {})
    return search_with_costs(checker, model, columns, costs, seed, deadline)


def _no_good_cut(checker: FeasibilityCheck, groups: Groups) -> Constraint:
    """Return an inequality that this infeasible x violates, and that every feasible x satisfies.

    The inequality says that some variable of the user's constraints must change: Σ_{j: x_j = 1} (1 - z_j) +
    Σ_{j: x_j = 0} z_j ≥ 1, where z is the new x.
    """
    x = checker.formulation.x_of(groups)
    signs = {column: 1.0 if x[column] else -1.0 for column in touched_by(checker.stated) if column < len(x)}
    return at_most(signs, x[list(signs)].sum() - 1)
