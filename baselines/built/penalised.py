"""The user's rows as the annealers take them: in x alone."""

import numpy as np

from covsched.solvers.penalties import Penalties, penalties_of

from ..milp.constraints import FEASIBILITY_TOLERANCE, Constraint, as_matrix
from .feasibility import FeasibilityCheck


def penalties_for(referee: FeasibilityCheck, allows_slack: bool) -> Penalties:
    """The annealer's answers are checked afterwards, so a row may be looser here than it is."""
    rows = [_in_x_alone(row, referee, allows_slack) for row in referee.rows]
    matrix, lower, upper = as_matrix([row for row in rows if row.terms], range(referee.n_x))

    worth = referee.formulation.costs_of_x(referee.costs)
    gains = np.abs(referee.problem.arrays.rows.weights)
    typical_gain = (gains.mean() if len(gains) else 0.0) + np.abs(worth).mean()
    return penalties_of(matrix, lower, upper, worth, float(typical_gain) or 1.0)


def _in_x_alone(row: Constraint, referee: FeasibilityCheck, allows_slack: bool) -> Constraint:
    """Each of the user's own variables takes whichever of its bounds helps most.

    Without slack, the row's costliest variable stays at 0, which makes a soft constraint hard.
    """
    terms = {column: weight for column, weight in row.terms.items() if column < referee.n_x}
    own = row.terms.keys() - terms.keys()
    gains = {column: referee.costs.get(column, 0.0) / abs(row.terms[column]) for column in own}
    if not allows_slack and min(gains.values(), default=0.0) < 0:
        own.remove(min(gains, key=gains.__getitem__))
    lower, upper = row.lower, row.upper
    for column in own:
        ends = [row.terms[column] * bound for bound in referee.narrow_columns[column][1:3]]
        lower -= max(ends)
        upper -= min(ends)
    # The annealer's running sums drift in their last digits.
    drift = 0.0 if row.is_whole else FEASIBILITY_TOLERANCE / 100 * sum(map(abs, terms.values()))
    return Constraint(row.name, terms, lower - drift, upper + drift)
