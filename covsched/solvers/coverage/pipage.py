"""Pipage rounding of the pooled LP (Ageev and Sviridenko, 2004), which reaches 1 - 1/e of the LP's value.

Let x[i,k] be the share of user i in group k, and F(x) the expected coverage if each user joins each group
independently with that probability: the multilinear extension. The LP's solution has F(x) ≥ (1 - 1/e) LP. The
fractional shares are the edges of a bipartite graph of users and groups. A move adds +ε and -ε in turn along
a cycle or a maximal path of it, until a share reaches 0 or 1. F is convex in ε, so one of the two directions
does not lower it. docs/reference/proofs.md has the proof.

The kernels hold x as ``units``, an integer array of shape (user, group) in which ``_ONE`` stands for 1.
"""

import math
import warnings

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import CoverageProblem, Groups
from covsched.problems.groups import groups_of
from covsched.problems.weights import Rows
from covsched.solvers.coverage.greedy import greedy_coverage
from covsched.solvers.coverage.lagrangian import improve_duals, quick_duals
from covsched.solvers.coverage.overlapping_groups import for_each_size
from covsched.solvers.coverage.pooled import Pooled, solve_pooled
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer

GUARANTEE = 1 - 1 / math.e

# Shares are integer multiples of 1 / _ONE, so the tests for integrality and capacity are exact.
_ONE = 1 << 40
_MOVES_BETWEEN_CLOCK_CHECKS = 200
_FEW_USERS = 100


@for_each_size
def pipage(problem: CoverageProblem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Solve the pooled LP, and round it to a solution worth at least 1 - 1/e of the optimum.

    The method is deterministic. Its guarantee holds for the paper's problems (10) and (11), for every τ and
    for unequal sizes. If time runs out first, the solution is greedy's, with a warning unless its bound
    proves the factor.
    """
    pooled = solve_pooled(problem, deadline.share())
    groups = round_pooled(problem, pooled, deadline.share()) if pooled else None
    incumbent = Incumbent(problem, groups or greedy_coverage(problem))
    relaxed = pooled or improve_duals(
        problem, quick_duals(problem, deadline), incumbent.value, 300, deadline.share()
    )
    incumbent.tighten(relaxed.bound, "pooled bound")
    if not groups and incumbent.value < GUARANTEE * incumbent.bound:
        warnings.warn(
            "pipage ran out of time, so this is greedy's solution, which does not carry its guarantee. "
            "Give it a longer time_limit",
            stacklevel=2,
        )
    return incumbent.answer()


def round_pooled(problem: CoverageProblem, pooled: Pooled, deadline: Deadline) -> Groups | None:
    """Spread the LP's solution evenly over each block's groups and round it. Return None if time runs out."""
    capacities = problem.arrays.capacities
    block = np.searchsorted(pooled.sizes, capacities)
    # On a large problem, setting aside the users whom the LP leaves out pays for itself.
    users = np.flatnonzero(pooled.shares.any(axis=0) | (problem.n_users <= _FEW_USERS))
    shares = pooled.shares[:, users][block].T / np.bincount(block)[block]
    shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1.0)  # undo the solver's tolerance
    units = np.ascontiguousarray(shares * _ONE, dtype=np.int64)
    for group, excess in enumerate(units.sum(axis=0) - capacities * _ONE):
        if excess > 0:  # by that tolerance again, which is far less than the group's largest share
            units[units[:, group].argmax(), group] -= excess

    pool = (problem if len(users) == problem.n_users else problem.derived(members=users)).arrays
    while not _round(pool.rows, pool.by_beam, units, _MOVES_BETWEEN_CLOCK_CHECKS):
        if deadline.passed:
            return None
    labels = np.full(problem.n_users, -1)
    selected, their_groups = np.nonzero(units)
    labels[users[selected]] = their_groups
    return groups_of(labels, problem.n_groups)


@step
def _slope(by_user: Rows, by_beam: Rows, units: Ints, user: int, group: int) -> float:
    """Return ∂F/∂x[user, group]: the user's expected gain over the group's other random members."""
    starts, beams, weights = by_user
    beam_starts, beam_users, beam_weights = by_beam
    slope = 0.0
    for entry in range(starts[user], starts[user + 1]):
        none_stronger = 1.0
        for other in range(beam_starts[beams[entry]], beam_starts[beams[entry] + 1]):
            if beam_users[other] != user:
                share = units[beam_users[other], group] / _ONE
                slope += none_stronger * share * max(weights[entry] - beam_weights[other], 0.0)
                none_stronger *= 1 - share
        slope += none_stronger * weights[entry]
    return slope


@step
def _walk(units: Ints, start: int, trail: Ints) -> tuple[int, int]:
    """Follow fractional edges from the vertex ``start``, until a dead end or until a cycle closes.

    The vertices are the users, then the groups. Those visited go into ``trail``. It holds each group at
    most once before it ends, so it is short.

    Returns:
        ``first`` and ``last``, such that ``trail[first:last + 1]`` is the cycle. At a dead end ``first`` is
        -1, and the path is ``trail[:last + 1]``.
    """
    n_users, n_groups = units.shape
    trail[0] = start
    last = 0
    while True:
        here = trail[last]
        came_from = trail[last - 1] if last else -1
        low, high = (n_users, n_users + n_groups) if here < n_users else (0, n_users)
        for onward in range(low, high):
            if onward != came_from and 0 < units[min(here, onward), max(here, onward) - n_users] < _ONE:
                break
        else:
            return -1, last
        last += 1
        trail[last] = onward
        for first in range(last):
            if trail[first] == onward:
                return first, last


@step
def _edge_ends(trail: Ints, edge: int, n_users: int) -> tuple[int, int]:
    """Return the user and the group at the ends of an edge of the trail."""
    return min(trail[edge], trail[edge + 1]), max(trail[edge], trail[edge + 1]) - n_users


@kernel
def _round(by_user: Rows, by_beam: Rows, units: Ints, moves: int) -> bool:
    """Make up to ``moves`` pipage moves on ``units``, and return whether every share is now 0 or 1."""
    n_users, n_groups = units.shape
    trail = np.empty(n_users + n_groups + 1, np.int64)
    for start in range(n_users):
        while True:
            first, last = _walk(units, start, trail)
            if last == 0:
                break
            if moves == 0:
                return False
            moves -= 1
            if first < 0:  # from one dead end, a second walk finds a cycle or a maximal path
                first, last = _walk(units, trail[last], trail)
            first = max(first, 0)

            slope = 0.0
            most_up = most_down = _ONE
            for edge in range(first, last):
                user, group = _edge_ends(trail, edge, n_users)
                gain = _slope(by_user, by_beam, units, user, group)
                falls = edge % 2  # the edges rise and fall in turn, so that each vertex keeps its total
                slope += -gain if falls else gain
                room_up = units[user, group] if falls else _ONE - units[user, group]
                most_up = min(most_up, room_up)
                most_down = min(most_down, _ONE - room_up)
            shift = most_up if slope >= 0 else -most_down  # F is convex along the move: uphill stays uphill
            for edge in range(first, last):
                units[_edge_ends(trail, edge, n_users)] += -shift if edge % 2 else shift
    return True
