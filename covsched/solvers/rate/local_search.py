"""``local-search`` and ``auto`` for the rate problem: annealing from any schedule."""

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems import CoverageProblem, Groups, RateProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.rate.loads import MaximumRatio
from covsched.solvers.annealing import Annealer
from covsched.solvers.coverage.gmc import gmc
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.rate.bounds import rate_bound
from covsched.solvers.rate.moves import RateMoves

#: With few pilots the groups are large, and a good schedule is harder to find.
_MOVES_A_USER = 25
_MOVES_A_SLOT = 8
_CROWDED_MOVES_A_USER = (60, 80)  # under MR, and under the others
_LEAST_WORK = 3e6  # a small network gets more rounds, which cost it little


def search_rate(
    problem: RateProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Improve ``start``, by default the paper's schedule, by simulated annealing. It never gets worse."""
    return improve_rate(problem, start or paper_schedule(problem), seed, deadline).answer()


def auto_rate(
    problem: RateProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    """Run `search_rate` from the better of ``start`` and the paper's schedule."""
    return improve_rate(problem, initial_solution(problem, start), seed, deadline).answer()


def initial_solution(problem: RateProblem, start: Start) -> Groups:
    """Return the paper's schedule, or ``start`` if there is one that is no worse."""
    schedule = paper_schedule(problem)
    return max(start, schedule, key=problem.arrays.score) if start else schedule


def improve_rate(problem: RateProblem, start: Groups, seed: int, deadline: Deadline) -> Incumbent:
    """Anneal from ``start``, and return the incumbent with its bound."""
    incumbent = Incumbent(problem, start)
    incumbent.tighten(rate_bound(problem), "each user alone, on the rate model")
    moves = RateMoves(problem)
    if moves.sweep:
        if moves.is_crowded:
            sweeps = (
                _CROWDED_MOVES_A_USER[not isinstance(problem.arrays.model, MaximumRatio)] / problem.n_groups
            )
        else:
            a_user = _MOVES_A_USER + _MOVES_A_SLOT * min(int(problem.arrays.capacities.max()), 10)
            sweeps = max(a_user // problem.n_groups, 1)
        rounds = int(np.clip(_LEAST_WORK / (sweeps * moves.sweep * moves.work_per_move), 1, 16))
        Annealer(incumbent, moves, seed).finish(sweeps, rounds, deadline)
    return incumbent


def paper_schedule(problem: RateProblem) -> Groups:
    """Run the greedy coverage of Hajri and Assaad's Tables II and III in each cell, with group k on pilot k.

    Under ``fill``, any capacity that is left is then filled.
    """
    pilots = np.full((problem.n_cells, problem.n_users), -1)
    for cell in range(problem.n_cells):
        weights = problem.masks[cell] * problem.powers[cell, cell]
        scaled, _ = CoverageProblem(weights, problem.n_groups, problem.group_sizes).normalised()
        pilots[cell] = labels_of(gmc(scaled), problem.n_users)
    fill_to_capacity(problem, pilots)
    return groups_of(pilots.ravel(), problem.n_groups)


def fill_to_capacity(problem: RateProblem, pilots: Ints) -> None:
    """Give each cell's unused capacity to its strongest unserved users, in place, if ``fill`` is set."""
    if not problem.fill:
        return
    for cell, own in enumerate(pilots.reshape(problem.n_cells, -1)):
        free_capacity = problem.arrays.capacities - np.bincount(own[own >= 0], minlength=problem.n_groups)
        free = np.nonzero(np.arange(free_capacity.max())[:, None] < free_capacity)[1]
        waiting = np.flatnonzero(problem.arrays.is_eligible[cell] & (own < 0))
        strength = (problem.masks[cell] * problem.powers[cell, cell]).sum(axis=1)
        chosen = waiting[np.argsort(-strength[waiting], kind="stable")[: len(free)]]
        own[chosen] = free[: len(chosen)]
