"""A primal heuristic that turns a solution of a window relaxation into a feasible schedule.

The relaxation selects users, and says who collects each beam. Call such a pair of a user and a beam a claim.
A schedule of the same value must put the claimants of each beam into different groups, much as in graph
colouring. That is posed as another coverage problem, whose weights are the claims, and solved by annealing.
"""

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import Groups
from covsched.solvers.annealing import Annealer
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.lagrangian import ranked_weights
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from .windows import WindowModel


def assign_users(model: WindowModel, values: Floats, seed: int, deadline: Deadline) -> tuple[Groups, Ints]:
    """Assign the relaxation's users to groups, so that as many claims as possible are satisfied.

    Returns:
        The groups, and the beams in conflict: all those claimed by a user who also claims a beam that falls
        short. If there are none, the schedule is worth as much as the relaxation's solution ``values``.
    """
    problem = model.problem
    claims = problem.derived(weights=_claims(model, values))
    by_beam = claims.arrays.by_beam
    beam = by_beam.row_of_entry()
    within_quota = np.arange(len(beam)) - by_beam.starts[beam] < problem.n_groups
    promised = np.bincount(beam, by_beam.weights * within_quota, problem.n_beams)
    incumbent = Incumbent(claims, greedy_coverage(claims))
    incumbent.tighten(promised.sum(), "every claim satisfied")
    if not incumbent.proven:
        annealer = Annealer(incumbent, CoverageMoves(claims), seed)
        for sweeps in (10, 30, 100):
            annealer.run(sweeps, deadline)

    held = np.zeros((problem.n_groups + 1, problem.n_beams))  # the last row is for the users left out
    np.maximum.at(held, (incumbent.labels[by_beam.columns], beam), by_beam.weights)
    falls_short = held[:-1].sum(axis=0) < promised
    involved = np.unique(by_beam.columns[falls_short[beam]])
    return incumbent.groups, claims.arrays.rows.columns_in(involved)


def _claims(model: WindowModel, values: Floats) -> sparse.coo_array:
    """Return the claims as weights of shape (user, beam).

    A weight is 2 where the relaxation gives a user the beam, and 1 for the weakest of τ or more claimants.
    These weights lack the powers' orders of magnitude, which makes the problem easy for annealing.
    """
    problem = model.problem
    is_selected = values > 0.5
    threshold = ranked_weights(*model.pooled, is_selected, problem.n_groups)
    selected = model.pooled.only(is_selected[model.pooled.columns])
    beam = selected.row_of_entry()
    users = [selected.columns]
    beams = [beam]
    ranks = [1 + np.sign(selected.weights - threshold[beam])]
    for number, window in enumerate(model.windows):
        for members in model.chosen(values, number):
            covered = window.weights[members].any(axis=0)
            users.append(window.users[members[window.weights[members].argmax(axis=0)[covered]]])
            beams.append(window.beams[covered])
            ranks.append(np.full(covered.sum(), 2.0))
    coordinates = (np.concatenate(users), np.concatenate(beams))
    return sparse.coo_array((np.concatenate(ranks), coordinates), shape=(problem.n_users, problem.n_beams))
