"""The subgradient method for the pooled bound, of a whole problem or of a subproblem with one group.

Let h[s] be the largest weight on beam s among the users who are fixed in, if any. For multipliers λ ≥ h, a
free user's surplus is r[i] = Σ_s max(w[i,s] - λ[s], 0). With τ groups and N free slots, the bound is

    L(λ) = τ Σ_s λ[s] + the sum of the N largest surpluses.

Under a budget, a fractional knapsack takes the place of that sum; see selection.py. Its users are the relaxed
solution. If n[s] of them have w[i,s] > λ[s], then d = n - τ is minus a subgradient of L. With the best known
value z and a scale c[s] for each beam, Polyak's step is

    λ[s] ← max(λ[s] + θ (L(λ) - z) c[s] d[s] / Σ_t c[t] d[t]², h[s]).

The step length θ is halved whenever the bound stalls, as in Held, Wolfe and Crowder (1974).
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.kernels.jit import kernel, squared, step
from covsched.problems.weights import Rows
from covsched.solvers.annealing import copy_into
from covsched.solvers.coverage.selection import Knapsack, kth_largest, mark_largest, solve_knapsack
from covsched.solvers.deadline import Deadline

_WORK_A_CALL = 10_000_000
_SECONDS_A_UNIT_OF_WORK = 1.5e-9
_SECONDS_A_CALL = 6e-5
_RECENT = 0.1  # the weight of the newest relaxed solution in the moving average ``recent_share``


class StepLimits(NamedTuple):
    """The limits of one descent."""

    steps: int
    stall_limit: int  # how many steps without an improved bound halve the step length
    shortest_step: float = 1e-3


class Relaxation(NamedTuple):
    """The data that the descent does not change."""

    by_beam: Rows  # each beam's free users, the strongest first
    held: Floats  # (beam,): the largest weight among the users who are fixed in
    n_groups: int
    free_slots: int  # how many users to select
    scales: Floats  # (beam,): the diagonal scaling of a step
    limits: StepLimits
    min_improvement: float = 0.0  # the descent stops once the bound is within this of the best value


class State(NamedTuple):
    """The scalars that the descent carries from one call of the kernel to the next."""

    step_length: float  # 0 once the descent has ended by itself
    best_value: float
    lowest_bound: float = np.inf
    steps_taken: int = 0
    steps_stalled: int = 0


def descend(
    relaxation: Relaxation,
    knapsack: Knapsack | None,
    start: Floats,
    state: State,
    recent_share: Floats,
    deadline: Deadline,
) -> tuple[Floats, Floats, State]:
    """Minimise the Lagrangian bound from the multipliers ``start``.

    ``recent_share`` says how often the latest relaxed solutions selected each free user, and is updated.

    Returns:
        The multipliers of the lowest bound, the best solution as a 0 or 1 for each free user, and the final
        state. That solution is meaningful only if the state's ``best_value`` has risen.
    """
    duals = start.copy()
    best_duals = start.copy()
    best_selected = np.zeros(len(recent_share))
    while state.step_length and state.steps_taken < relaxation.limits.steps and not deadline.passed:
        state, work = _descend(relaxation, knapsack, state, duals, best_duals, best_selected, recent_share)
        deadline.spend(_SECONDS_A_CALL + work * _SECONDS_A_UNIT_OF_WORK)
    return best_duals, best_selected, state


@kernel
def _descend(
    relaxation: Relaxation,
    knapsack: Knapsack | None,
    state: State,
    duals: Floats,
    best_duals: Floats,
    best_selected: Floats,
    recent_share: Floats,
) -> tuple[State, int]:
    """Take subgradient steps, update the last four arguments, and return the new state and the work done.

    The call ends when the steps run out, the bound is low enough, or it is time to look at the clock.
    """
    by_beam, held, n_groups, free_slots, scales, limits, min_improvement = relaxation
    step_length, best_value, lowest_bound, steps_taken, steps_stalled = state
    is_feasible = n_groups == 1 and knapsack is None  # of every relaxed solution
    surplus = np.empty(len(recent_share))
    selected = np.empty(len(surplus))
    direction = np.empty(len(duals))
    work = 0
    while steps_taken < limits.steps and work < _WORK_A_CALL:
        steps_taken += 1
        work += 2 * find_surpluses(by_beam, duals, surplus) + 12 * (len(surplus) + len(duals))
        bound = n_groups * duals.sum()
        if knapsack is None:
            mark_largest(surplus, free_slots, kth_largest(surplus, free_slots), selected)
            for user, share in enumerate(selected):
                bound += share * surplus[user]
                recent_share[user] += _RECENT * (share - recent_share[user])
        else:
            bound += solve_knapsack(knapsack, free_slots, surplus, selected)[0]
        value, squared_norm = _value_and_subgradient(relaxation, duals, selected, is_feasible, direction)

        if is_feasible and value > best_value:
            best_value = value
            copy_into(selected, best_selected)
        steps_stalled += 1
        if bound < lowest_bound:
            lowest_bound = bound
            steps_stalled = 0
            copy_into(duals, best_duals)
        elif steps_stalled >= limits.stall_limit:
            step_length /= 2
            steps_stalled = 0
        is_low_enough = lowest_bound <= best_value + 0.99 * min_improvement
        if is_low_enough or squared_norm == 0 or step_length < limits.shortest_step:
            step_length = 0.0
            break

        factor = step_length * (bound - best_value) / squared_norm  # Polyak's rule
        for beam in range(len(duals)):
            duals[beam] = max(duals[beam] + factor * scales[beam] * direction[beam], held[beam])
    return State(step_length, best_value, lowest_bound, steps_taken, steps_stalled), work


@kernel
def find_surpluses(by_beam: Rows, duals: Floats, surplus: Floats) -> int:
    """Compute each user's surplus in ``surplus``, and return the number of weights that add to one.

    Unsigned indices spare numba its test for negative ones.
    """
    starts, users, weights = by_beam
    work = 0
    surplus[:] = 0.0
    for beam, dual in enumerate(duals):
        for entry in range(np.uint64(starts[beam]), np.uint64(starts[beam + 1])):
            if weights[entry] <= dual:
                break
            surplus[np.uint64(users[entry])] += weights[entry] - dual
            work += 1
    return work


@step
def _value_and_subgradient(
    relaxation: Relaxation, duals: Floats, selected: Floats, needs_value: bool, direction: Floats
) -> tuple[float, float]:
    """Compute d in ``direction``, and return the selected users' coverage as one group, and Σ_s c[s] d[s]².

    A multiplier should rise if more than τ selected users lie above it, and fall if fewer do, unless it is
    already at its lower limit. The coverage is meaningful only with ``needs_value``, which scans further.
    """
    starts, users, weights = relaxation.by_beam
    value = 0.0
    squared_norm = 0.0
    for beam, dual in enumerate(duals):
        strongest = relaxation.held[beam] if needs_value else dual
        excess = -float(relaxation.n_groups)
        for entry in range(np.uint64(starts[beam]), np.uint64(starts[beam + 1])):
            weight = weights[entry]
            if weight <= dual and weight <= strongest:
                break
            share = selected[np.uint64(users[entry])]
            if not needs_value:
                excess += share
            elif share:
                excess += weight > dual
                strongest = max(strongest, weight)
        direction[beam] = excess if excess > 0 or dual > relaxation.held[beam] else 0.0
        value += strongest
        squared_norm += relaxation.scales[beam] * squared(direction[beam])
    return value, squared_norm
