"""``local-search`` and ``auto`` for the rate problem: annealing from any schedule."""

import numpy as np

from covsched.problems import CoverageProblem, Groups, RateProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.solvers.annealing import Annealer
from covsched.solvers.coverage.gmc import gmc
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.rate.bounds import rate_bound
from covsched.solvers.rate.greedy import completed
from covsched.solvers.rate.moves import RateMoves

#: With few pilots the groups are large, and a good schedule is harder to find.
_MOVES_A_USER, _MOVES_A_SEAT = 25, 8
_LEAST_WORK = 3e6  # a small network gets more rounds, which cost it little


def search_rate(
    problem: RateProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Improve ``start``, by default the paper's schedule. Never returns less than it."""
    return improve_rate(problem, None if start is None else problem.check(start), seed, deadline).answer()


def auto_rate(problem: RateProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Answer:
    """At least the paper's schedule, on the model."""
    return search_rate(problem, seed=seed, deadline=deadline)


def improve_rate(problem: RateProblem, start: Groups | None, seed: int, deadline: Deadline) -> Incumbent:
    best = Incumbent(problem, paper_schedule(problem) if start is None else start)
    best.tighten(rate_bound(problem), "each user alone, on the rate model")
    moves = RateMoves(problem)
    if moves.sweep:
        sweeps = max(
            (_MOVES_A_USER + _MOVES_A_SEAT * min(int(problem.arrays.seats.max()), 10)) // problem.n_groups, 1
        )
        rounds = int(np.clip(_LEAST_WORK / (sweeps * moves.sweep * moves.work_per_move), 1, 16))
        Annealer(best, moves, seed).finish(sweeps, rounds, deadline)
    return best


def paper_schedule(problem: RateProblem) -> Groups:
    """Tables II and III in each cell, with group k on pilot k. ``fill`` then fills any seat left empty."""
    pilots = np.full((problem.n_cells, problem.n_users), -1)
    for cell in range(problem.n_cells):
        weights = np.where(problem.masks[cell], problem.powers[cell, cell], 0.0)
        scaled, _ = CoverageProblem(weights, problem.n_groups, problem.group_sizes).normalised()
        pilots[cell] = labels_of(gmc(scaled), problem.n_users)
    groups = groups_of(pilots.ravel(), problem.n_groups)
    has_room = ((pilots >= 0).sum(axis=1) < problem.arrays.served).any()
    return completed(problem, groups) if problem.fill and has_room else groups
