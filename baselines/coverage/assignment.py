"""From a solution of a window relaxation to a schedule: seat its users so that none loses a beam."""

import numpy as np
from scipy import sparse

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import Groups
from covsched.solvers.annealing import Annealer
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.moves import CoverageMoves
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from .windows import WindowModel


def seat_users(model: WindowModel, values: Floats, seed: int, deadline: Deadline) -> tuple[Groups, Ints]:
    """The best seating found, and the beams around the clashes that remain in it.

    With no clash, the schedule is worth as much as the relaxation's solution.
    """
    problem = model.problem
    claims = problem.derived(weights=_claims(model, values))
    by_beam = claims.arrays.by_beam
    beam = by_beam.row_of_entry()
    within_quota = np.arange(len(beam)) - by_beam.starts[beam] < problem.n_groups
    due = np.bincount(beam, by_beam.weights * within_quota, problem.n_beams)
    incumbent = Incumbent(claims, greedy_coverage(claims))
    incumbent.tighten(due.sum(), "every claim met")
    if not incumbent.proven:
        annealer = Annealer(incumbent, CoverageMoves(claims), seed)
        for sweeps in (10, 30, 100):
            annealer.run(sweeps, deadline)

    group = incumbent.labels[by_beam.columns]
    _, winners = np.unique(np.where(group >= 0, beam * problem.n_groups + group, -1), return_index=True)
    winners = winners[group[winners] >= 0]
    short = np.bincount(beam[winners], by_beam.weights[winners], problem.n_beams) < due
    involved = np.unique(by_beam.columns[short[beam]])
    return incumbent.groups, claims.arrays.rows.columns_in(involved)


def _claims(model: WindowModel, values: Floats) -> sparse.coo_array:
    """Users × beams: 2 where the relaxation gives a user the beam, and 1 where any of several tied will do.

    Free of the powers' orders of magnitude, this is an easy problem for the annealer.
    """
    problem = model.problem
    seated = model.pooled.only(values[model.pooled.columns] > 0.5)
    beam = seated.row_of_entry()
    contested = np.diff(seated.starts) > problem.n_groups
    threshold = np.zeros(problem.n_beams)
    threshold[contested] = seated.weights[seated.starts[:-1][contested] + problem.n_groups - 1]
    users = [seated.columns]
    beams = [beam]
    ranks = [1 + np.sign(seated.weights - threshold[beam])]
    for number, window in enumerate(model.windows):
        for members in model.chosen(values, number):
            covered = window.weights[members].any(axis=0)
            users.append(window.users[members[window.weights[members].argmax(axis=0)[covered]]])
            beams.append(window.beams[covered])
            ranks.append(np.full(covered.sum(), 2.0))
    coordinates = (np.concatenate(users), np.concatenate(beams))
    return sparse.coo_array((np.concatenate(ranks), coordinates), shape=(problem.n_users, problem.n_beams))
