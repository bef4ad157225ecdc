"""Convert the user's constraints to the annealers' penalties, which are in x alone."""

import numpy as np

from covsched.solvers.penalties import Penalties, penalties_of

from ..milp.constraints import FEASIBILITY_TOLERANCE, Constraint, as_matrix
from .feasibility import FeasibilityCheck

#: A conflict, x + y ≤ 1, gets so many times the usual penalty weight. There may be thousands, and with
#: weights that let each be violated now and then, a cut would never satisfy all of them at once.
_CONFLICT_FACTOR = 1000


def penalties_for(checker: FeasibilityCheck, allows_slack: bool) -> Penalties:
    """Return the penalties for the user's constraints and the costs of x.

    The annealer's solutions are checked afterwards, so its constraints may be relaxations of the user's.
    """
    in_x = (_in_x_alone(constraint, checker, allows_slack) for constraint in checker.constraints)
    matrix, lower, upper = as_matrix([each for each in in_x if each.terms], range(checker.n_x))

    weights = np.abs(checker.problem.arrays.rows.weights)
    typical_gain = (weights.mean() if len(weights) else 0.0) + np.abs(checker.gains).mean() or 1.0
    if checker.problem.kind == "cut":
        is_conflict = (np.diff(matrix.indptr) == 2) & (lower <= 0) & (upper == 1) & (matrix.sum(axis=1) == 2)
        typical_gain *= np.where(is_conflict, _CONFLICT_FACTOR, 1)
    return penalties_of(matrix, lower, upper, checker.gains, checker.allowed, typical_gain)


def _in_x_alone(constraint: Constraint, checker: FeasibilityCheck, allows_slack: bool) -> Constraint:
    """Remove the own variables from a constraint, by giving each the bound that helps most.

    Unless ``allows_slack``, the costliest own variable is held at 0, which makes a soft constraint hard.
    """
    terms = {column: weight for column, weight in constraint.terms.items() if column < checker.n_x}
    own = constraint.terms.keys() - terms.keys()
    gains = {column: checker.costs.get(column, 0.0) / abs(constraint.terms[column]) for column in own}
    if not allows_slack and min(gains.values(), default=0.0) < 0:
        own.remove(min(gains, key=gains.__getitem__))
    lower, upper = constraint.lower, constraint.upper
    for column in own:
        ends = [constraint.terms[column] * bound for bound in checker.tight_columns[column].bounds]
        lower -= max(ends)
        upper -= min(ends)
    # The annealer's running sums drift in their last digits.
    drift = 0.0 if constraint.is_integral else FEASIBILITY_TOLERANCE / 100 * sum(map(abs, terms.values()))
    return Constraint(constraint.name, terms, lower - drift, upper + drift)
