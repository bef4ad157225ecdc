"""The pooled bound by Lagrangian relaxation, without an LP solver.

The τ groups are merged into one pool of N slots, which may collect each beam τ times. Relaxing those limits
with multipliers λ ≥ 0 gives user i the surplus r[i] = Σ_s max(w[i,s] - λ[s], 0), and

    OPT ≤ L(λ) = τ Σ_s λ[s] + the sum of the N largest surpluses.

Any λ ≥ 0 gives a valid bound; docs/reference/proofs.md has the proof. L is convex, and subgradient.py
minimises it.
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel
from covsched.problems import CoverageProblem
from covsched.problems.weights import Rows
from covsched.solvers.coverage.greedy import gain_over
from covsched.solvers.coverage.selection import Knapsack, kth_largest
from covsched.solvers.coverage.subgradient import Relaxation, State, StepLimits, descend
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.rounding import widened

_SUBGRADIENT_WORK = 200_000_000  # steps × weights
_SECONDS_TO_SORT_AN_ENTRY = 4e-7


class Duals(NamedTuple):
    """A dual solution of the pooled relaxation, with the bound that it proves.

    Attributes:
        beams: shape (beam,): the multipliers λ.
        surplus: shape (user,): the surpluses r at those multipliers.
        capacity: the dual value of the capacity constraint, which is the N-th largest surplus.
        bound: L(λ), widened for rounding.
    """

    beams: Floats
    surplus: Floats
    capacity: float
    bound: float


def at_duals(problem: CoverageProblem, duals: Floats) -> Duals:
    """Evaluate the pooled bound at the given non-negative multipliers, one for each beam."""
    capacity = _total_capacity(problem)
    surplus = np.empty(problem.n_users)
    bound, capacity_dual = _evaluate(problem.arrays.rows, problem.n_groups, capacity, duals, surplus)
    # A weight passes through its user's sum, and then the sum over the non-zero multipliers and the slots.
    operations = problem.arrays.longest_signature + int(np.count_nonzero(duals)) + capacity + 3
    return Duals(duals, surplus, capacity_dual, widened(bound, operations))


def quick_duals(problem: CoverageProblem, deadline: Deadline = NO_DEADLINE) -> Duals:
    """Return the best of a few guesses at the multipliers, which is often optimal already.

    The first guess is zero. The next three set each multiplier to the beam's (τ + 1)-th or τ-th largest
    weight among the users whom the previous guess selects. The last takes each beam's largest weight. Only
    the first is tried if time is short, or if no beam has more than τ users.
    """
    arrays = problem.arrays
    guesses = [at_duals(problem, np.zeros(problem.n_beams))]
    is_contested = np.bincount(arrays.rows.columns).max(initial=0) > problem.n_groups
    if is_contested and deadline.allows(arrays.n_entries * _SECONDS_TO_SORT_AN_ENTRY):
        for rank in (problem.n_groups + 1, problem.n_groups, problem.n_groups + 1):
            is_chosen = guesses[-1].surplus >= guesses[-1].capacity
            guesses.append(at_duals(problem, ranked_weights(*arrays.by_beam, is_chosen, rank)))
        everyone = np.ones(problem.n_users, np.bool_)
        guesses.append(at_duals(problem, ranked_weights(*arrays.by_beam, everyone, 1)))
    return min(guesses, key=lambda duals: duals.bound)


def improve_duals(
    problem: CoverageProblem,
    start: Duals,
    value: float,
    steps: int,
    deadline: Deadline = NO_DEADLINE,
) -> Duals:
    """Lower the bound of ``start`` by at most ``steps`` subgradient steps, and fewer on a vast problem.

    ``value`` is that of a known solution, and is the target in Polyak's rule.
    """
    duals = minimise_bound(problem, _total_capacity(problem), None, start.beams, value, steps, deadline)
    return at_duals(problem, duals)


def minimise_bound(
    problem: CoverageProblem,
    capacity: int,
    knapsack: Knapsack | None,
    start: Floats,
    value: float,
    steps: int,
    deadline: Deadline,
) -> Floats:
    """Return the best multipliers that the subgradient method finds from ``start``, with no user fixed."""
    if deadline.passed:  # sorting the weights by beam cannot be interrupted
        return start
    held = np.zeros(problem.n_beams)
    steps = min(steps, _SUBGRADIENT_WORK // (problem.arrays.n_entries + 1) + 20)
    limits = StepLimits(steps, stall_limit=24, shortest_step=1e-5)
    relaxation = Relaxation(
        problem.arrays.by_beam, held, problem.n_groups, capacity, beam_scales(problem), limits
    )
    return descend(relaxation, knapsack, start, State(1.0, value), np.zeros(problem.n_users), deadline)[0]


def beam_scales(problem: CoverageProblem) -> Floats:
    """Return each beam's mean non-zero weight, relative to the largest weight of all.

    Powers span orders of magnitude, so each multiplier moves on the scale of its own beam's weights.
    """
    _, beams, weights = problem.arrays.rows
    sums = np.bincount(beams, weights / weights.max(initial=0), problem.n_beams)
    return sums / np.maximum(np.bincount(beams, minlength=problem.n_beams), 1)


def _total_capacity(problem: CoverageProblem) -> int:
    """Return N, the most users that the groups can hold together."""
    return min(int(problem.arrays.capacities.sum()), problem.n_users)


@kernel
def ranked_weights(starts: Ints, users: Ints, weights: Floats, chosen: Bools, rank: int) -> Floats:
    """Return each beam's ``rank``-th largest weight among the chosen users, or 0 if it has fewer."""
    duals = np.zeros(len(starts) - 1)
    for beam in range(len(duals)):
        seen = 0
        for entry in range(starts[beam], starts[beam + 1]):
            seen += chosen[users[entry]]
            if seen == rank:
                duals[beam] = weights[entry]
                break
    return duals


@kernel
def _evaluate(
    rows: Rows, n_groups: int, capacity: int, duals: Floats, surplus: Floats
) -> tuple[float, float]:
    """Compute the surpluses in ``surplus``, and return L(λ) and the N-th largest surplus ρ.

    The sum of the N largest surpluses is computed as N ρ + Σ_i max(r[i] - ρ, 0).
    """
    for user in range(len(surplus)):
        surplus[user] = gain_over(rows, user, duals)
    capacity_dual = kth_largest(surplus, capacity) if capacity else 0.0
    bound = capacity * capacity_dual + n_groups * duals.sum()
    for user_surplus in surplus:
        bound += max(user_surplus - capacity_dual, 0.0)
    return bound, capacity_dual
