"""The pooled bound by Lagrangian relaxation, without an LP solver.

The τ groups are merged into one pool of N slots, which may collect each beam τ times. Relaxing those limits
with multipliers λ ≥ 0 gives user i the surplus r[i] = Σ_s max(w[i,s] - λ[s], 0), and

    OPT ≤ L(λ) = τ Σ_s λ[s] + the sum of the N largest surpluses.

Any λ ≥ 0 gives a valid bound; docs/reference/proofs.md has the proof. L is convex, and is minimised by the
projected subgradient method with Polyak's step length, as in Held, Wolfe and Crowder (1974).

Under a budget, a fractional knapsack takes the place of the N largest surpluses; see selection.py.
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import CoverageProblem
from covsched.problems.weights import Rows
from covsched.solvers.annealing import copy_into
from covsched.solvers.coverage.greedy import gain_over
from covsched.solvers.coverage.selection import Knapsack, kth_largest, mark_largest, solve_knapsack
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.rounding import widened

_ENTRIES_BETWEEN_CLOCK_CHECKS = 5_000_000
_STALL_LIMIT = 12  # steps without an improved bound, after which the step length shrinks

_SECONDS_TO_SORT_AN_ENTRY = 4e-7
_SECONDS_TO_EVALUATE_AN_ENTRY = 2e-9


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


class _State(NamedTuple):
    """The scalars that the subgradient method carries from one call of the kernel to the next."""

    lowest_bound: float
    step_factor: float
    steps_stalled: int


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
            guesses.append(at_duals(problem, _ranked_weights(*arrays.by_beam, is_chosen, rank)))
        everyone = np.ones(problem.n_users, np.bool_)
        guesses.append(at_duals(problem, _ranked_weights(*arrays.by_beam, everyone, 1)))
    return min(guesses, key=lambda duals: duals.bound)


def improve_duals(
    problem: CoverageProblem,
    start: Duals,
    value: float,
    steps: int,
    deadline: Deadline = NO_DEADLINE,
) -> Duals:
    """Lower the bound of ``start`` by at most ``steps`` subgradient steps.

    ``value`` is that of a known solution, and is the target in Polyak's rule.
    """
    capacity = _total_capacity(problem)
    return at_duals(
        problem, minimise_bound(problem, capacity, None, start.beams, start.bound, value, steps, deadline)
    )


def minimise_bound(
    problem: CoverageProblem,
    capacity: int,
    knapsack: Knapsack | None,
    start: Floats,
    bound: float,
    value: float,
    steps: int,
    deadline: Deadline,
) -> Floats:
    """Return the best multipliers that the subgradient method finds, or ``start`` if none beat ``bound``."""
    rows = problem.arrays.rows
    best_duals = start.copy()
    scale = beam_scales(problem)
    duals = best_duals.copy()
    state = _State(bound, 1.0, 0)
    batch = max(_ENTRIES_BETWEEN_CLOCK_CHECKS // (problem.arrays.n_entries + 10 * problem.n_users + 1), 1)
    while steps > 0 and state.step_factor > 1e-5 and not deadline.passed:
        state = _descend(
            rows,
            problem.n_groups,
            capacity,
            knapsack,
            scale,
            value,
            min(batch, steps),
            duals,
            best_duals,
            state,
        )
        deadline.spend(min(batch, steps) * problem.arrays.n_entries * _SECONDS_TO_EVALUATE_AN_ENTRY)
        steps -= batch
    return best_duals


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
def _ranked_weights(starts: Ints, users: Ints, weights: Floats, chosen: Bools, rank: int) -> Floats:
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


@step
def _find_surpluses(rows: Rows, duals: Floats, surplus: Floats) -> None:
    """Compute each user's surplus in ``surplus``."""
    for user in range(len(surplus)):
        surplus[user] = gain_over(rows, user, duals)


@kernel
def _evaluate(
    rows: Rows, n_groups: int, capacity: int, duals: Floats, surplus: Floats
) -> tuple[float, float]:
    """Compute the surpluses in ``surplus``, and return L(λ) and the N-th largest surplus ρ.

    The sum of the N largest surpluses is computed as N ρ + Σ_i max(r[i] - ρ, 0).
    """
    _find_surpluses(rows, duals, surplus)
    capacity_dual = kth_largest(surplus, capacity) if capacity else 0.0
    bound = capacity * capacity_dual
    for dual in duals:
        bound += n_groups * dual
    for user_surplus in surplus:
        bound += max(user_surplus - capacity_dual, 0.0)
    return bound, capacity_dual


@kernel
def _descend(
    rows: Rows,
    n_groups: int,
    capacity: int,
    knapsack: Knapsack | None,
    scale: Floats,
    value: float,
    steps: int,
    duals: Floats,
    best_duals: Floats,
    state: _State,
) -> _State:
    """Take up to ``steps`` subgradient steps on ``duals``, and return the new state.

    With d minus a subgradient, c the ``scale`` and θ the step factor, a step is

        λ[s] ← max(λ[s] + θ (L(λ) - value) c[s] d[s] / Σ_t c[t] d[t]², 0).

    The sum leaves out the multipliers that stay at 0. ``best_duals`` keeps the multipliers of the lowest
    bound.
    """
    starts, beams, weights = rows
    lowest_bound, step_factor, steps_stalled = state
    surplus = np.empty(len(starts) - 1)
    selected = np.empty(len(surplus))
    direction = np.empty(len(duals))
    for _ in range(steps):
        if knapsack is None:
            bound, capacity_dual = _evaluate(rows, n_groups, capacity, duals, surplus)
            mark_largest(surplus, capacity, capacity_dual, selected)
        else:
            _find_surpluses(rows, duals, surplus)
            bound = n_groups * duals.sum() + solve_knapsack(knapsack, capacity, surplus, selected)[0]
        steps_stalled += 1
        if bound < lowest_bound:
            lowest_bound = bound
            steps_stalled = 0
            copy_into(duals, best_duals)
        elif steps_stalled >= _STALL_LIMIT:
            step_factor *= 0.7
            steps_stalled = 0

        # Minus a subgradient: how many more than τ of the selected users lie above each multiplier.
        direction[:] = -n_groups
        for user, share in enumerate(selected):
            if share:
                for entry in range(starts[user], starts[user + 1]):
                    direction[beams[entry]] += share * (weights[entry] > duals[beams[entry]])
        norm = 0.0
        for beam in range(len(duals)):
            if duals[beam] > 0 or direction[beam] > 0:
                norm += scale[beam] * direction[beam] ** 2
        if norm == 0 or lowest_bound <= value:
            step_factor = 0.0
            break
        length = step_factor * (bound - value) / norm
        for beam in range(len(duals)):
            duals[beam] = max(duals[beam] + length * scale[beam] * direction[beam], 0.0)
    return _State(lowest_bound, step_factor, steps_stalled)
