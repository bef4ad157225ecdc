"""The pooled bound without an LP solver: any non-negative beam prices give a valid bound.

All groups are merged into one pool that may serve each beam ``n_groups`` times. With prices λ, a user
is worth Σ_s max(w[i,s] - λ_s, 0), and no schedule beats ``n_groups`` · Σλ plus the best-worth users
that fit in the seats. docs/reference/proofs.md has the proof.
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel
from covsched.problems import CoverageProblem
from covsched.problems.weights import Rows
from covsched.solvers.annealing import copy_into
from covsched.solvers.coverage.greedy import gain_over
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.randomness import next_state, upper_half_below
from covsched.solvers.rounding import widened

_ENTRIES_BETWEEN_CLOCK_CHECKS = 5_000_000
_PATIENCE = 12  # steps without a lower bound, after which they shorten

_SECONDS_TO_SORT_AN_ENTRY = 4e-7
_SECONDS_TO_PRICE_AN_ENTRY = 2e-9


class Duals(NamedTuple):
    """Beam prices, what each user is worth at them, the price of a seat, and the bound they prove."""

    beams: Floats
    worth: Floats
    seat: float
    bound: float


class _State(NamedTuple):
    """What a descent carries from one call to the next."""

    lowest_bound: float
    step_factor: float
    steps_stalled: int


def at_duals(problem: CoverageProblem, duals: Floats) -> Duals:
    seats = _pool_seats(problem)
    worth = np.empty(problem.n_users)
    bound, seat = _evaluate(problem.arrays.rows, problem.n_groups, seats, duals, worth)
    # A weight passes through its user's sum, and then the sum over the priced beams and the seats.
    operations = problem.arrays.longest_signature + int(np.count_nonzero(duals)) + seats + 3
    return Duals(duals, worth, seat, widened(bound, operations))


def quick_duals(problem: CoverageProblem, deadline: Deadline = NO_DEADLINE) -> Duals:
    """The best of a few guesses, each a pass or two over the weights. Often already the pooled LP's."""
    arrays = problem.arrays
    guesses = [at_duals(problem, np.zeros(problem.n_beams))]
    is_contested = np.bincount(arrays.rows.columns).max(initial=0) > problem.n_groups
    if is_contested and deadline.allows(arrays.n_entries * _SECONDS_TO_SORT_AN_ENTRY):
        for rank in (problem.n_groups + 1, problem.n_groups, problem.n_groups + 1):
            is_chosen = guesses[-1].worth >= guesses[-1].seat
            guesses.append(at_duals(problem, _ranked_weights(*arrays.by_beam, is_chosen, rank)))
        everyone = np.ones(problem.n_users, np.bool_)
        guesses.append(at_duals(problem, _ranked_weights(*arrays.by_beam, everyone, 1)))
    return min(guesses, key=lambda duals: duals.bound)


def improve_prices(
    problem: CoverageProblem,
    start: Duals,
    value: float,
    steps: int,
    deadline: Deadline = NO_DEADLINE,
) -> Duals:
    """Subgradient descent towards ``value``, which some schedule reaches."""
    rows = problem.arrays.rows
    best = start.beams.copy()
    scale = beam_scales(problem)
    duals = best.copy()
    state = _State(start.bound, 1.0, 0)
    batch = max(_ENTRIES_BETWEEN_CLOCK_CHECKS // (len(rows.weights) + 10 * problem.n_users + 1), 1)
    seats = _pool_seats(problem)
    while steps > 0 and state.step_factor > 1e-5 and not deadline.passed:
        state = _descend(rows, problem.n_groups, seats, scale, value, min(batch, steps), duals, best, state)
        deadline.spend(min(batch, steps) * len(rows.weights) * _SECONDS_TO_PRICE_AN_ENTRY)
        steps -= batch
    return at_duals(problem, best)


def beam_scales(problem: CoverageProblem) -> Floats:
    """Powers span orders of magnitude, so each beam's price moves on the scale of its own weights."""
    _, beams, weights = problem.arrays.rows
    sums = np.bincount(beams, weights / weights.max(initial=0), problem.n_beams)
    return sums / np.maximum(np.bincount(beams, minlength=problem.n_beams), 1)


def _pool_seats(problem: CoverageProblem) -> int:
    return min(int(problem.arrays.seats.sum()), problem.n_users)


@kernel
def _ranked_weights(starts: Ints, users: Ints, weights: Floats, chosen: Bools, rank: int) -> Floats:
    """Each beam's ``rank``-th largest weight among the chosen users, or 0."""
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
def kth_largest(values: Floats, k: int) -> float:
    # Quickselect: numba's np.partition alone takes seconds to compile.
    work = values.copy()
    low = 0
    high = len(values) - 1
    state = np.uint64(0x2545F4914F6CDD1D)
    while low < high:
        state = next_state(state)  # a fixed pivot is quadratic on some orders of users
        pivot = work[low + upper_half_below(state, high - low + 1)]
        left = low
        right = high
        while left <= right:
            while work[left] > pivot:
                left += 1
            while work[right] < pivot:
                right -= 1
            if left <= right:
                work[left], work[right] = work[right], work[left]
                left += 1
                right -= 1
        if right < k - 1:
            low = left
        if k - 1 < left:
            high = right
    return float(work[k - 1])


@kernel
def _evaluate(rows: Rows, n_groups: int, seats: int, duals: Floats, worth: Floats) -> tuple[float, float]:
    for user in range(len(worth)):
        worth[user] = gain_over(rows, user, duals)
    seat = kth_largest(worth, seats) if seats else 0.0
    bound = seats * seat
    for price in duals:
        bound += n_groups * price
    for total in worth:
        bound += max(total - seat, 0.0)
    return bound, seat


@kernel
def _descend(
    rows: Rows,
    n_groups: int,
    seats: int,
    scale: Floats,
    value: float,
    steps: int,
    duals: Floats,
    best: Floats,
    state: _State,
) -> _State:
    """Subgradient steps of Polyak's length. ``best`` keeps the prices of the lowest bound."""
    starts, beams, weights = rows
    lowest_bound, step_factor, steps_stalled = state
    worth = np.empty(len(starts) - 1)
    excess = np.empty(len(duals))
    for _ in range(steps):
        bound, seat = _evaluate(rows, n_groups, seats, duals, worth)
        steps_stalled += 1
        if bound < lowest_bound:
            lowest_bound = bound
            steps_stalled = 0
            copy_into(duals, best)
        elif steps_stalled >= _PATIENCE:
            step_factor *= 0.7
            steps_stalled = 0

        # The subgradient: how many more than τ of the seated users lie above each beam's price.
        tied_seats = seats
        for total in worth:
            tied_seats -= total > seat
        excess[:] = -n_groups
        for user, total in enumerate(worth):
            if total > seat or (total == seat and tied_seats > 0):
                tied_seats -= total == seat
                for entry in range(starts[user], starts[user + 1]):
                    excess[beams[entry]] += weights[entry] > duals[beams[entry]]
        norm = 0.0
        for beam in range(len(duals)):
            if duals[beam] > 0 or excess[beam] > 0:
                norm += scale[beam] * excess[beam] ** 2
        if norm == 0 or lowest_bound <= value:
            step_factor = 0.0
            break
        step = step_factor * (bound - value) / norm
        for beam in range(len(duals)):
            duals[beam] = max(duals[beam] + step * scale[beam] * excess[beam], 0.0)
    return _State(lowest_bound, step_factor, steps_stalled)
