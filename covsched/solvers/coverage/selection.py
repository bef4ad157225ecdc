"""The subproblem of the pooled bound: which users to select, given their surpluses r.

Without a budget, these are the N users of largest surplus. With prices p, a budget B and costs c, they solve
a fractional knapsack problem with a cardinality constraint:

    maximise    Σ_i (r[i] - c[i]) z[i]
    subject to  Σ_i p[i] z[i] ≤ B,  Σ_i z[i] ≤ N,  0 ≤ z ≤ 1,  z[i] = 1 for each required user.

Relaxing the budget with a multiplier μ ≥ 0 gives user i the profit r[i] - c[i] - μ p[i], and the upper bound

    K(μ) = μ B + the required users' profits + the largest positive profits of as many others as fit in N.

K is convex and piecewise linear, and its minimum is the knapsack's optimum.
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats
from covsched.kernels.jit import kernel, step
from covsched.solvers.randomness import next_state, upper_half_below

_MAX_CUTTING_PLANES = 30
_RELATIVE_GAP = 1e-5  # at which the minimisation of K stops


class Knapsack(NamedTuple):
    """A budget on the served users, with their costs. Each array has shape (user,)."""

    prices: Floats
    budget: float
    costs: Floats  # the user's least cost in any group, or infinity for one who cannot be served
    required: Bools


@kernel
def kth_largest(values: Floats, k: int) -> float:
    """Return the k-th largest value, counting from 1, by quickselect. The 0th is infinity.

    Its loops do not branch on the values. numba's own ``np.partition`` takes seconds to compile.
    """
    if not k:
        return np.inf
    work = values.copy()
    state = np.uint64(0x2545F4914F6CDD1D)
    while True:
        state = next_state(state)  # a fixed pivot is quadratic on some orders of users
        pivot = work[upper_half_below(state, len(work))]
        n_above = 0
        n_not_below = len(work)
        for value in work:
            n_above += value > pivot
            n_not_below -= value < pivot
        if n_above < k <= n_not_below:
            return float(pivot)
        is_above = k <= n_above
        if not is_above:
            k -= n_not_below
        n_kept = 0
        for value in work:
            work[n_kept] = value
            n_kept += value > pivot if is_above else value < pivot
        work = work[:n_kept]


@step
def mark_largest(values: Floats, k: int, threshold: float, selected: Floats) -> None:
    """Set ``selected`` to 1 for the k largest values, and to 0 for the rest.

    ``threshold`` lies between the k-th largest value and the next. Ties go to the lowest index.
    """
    slots_for_ties = k
    for value in values:
        slots_for_ties -= value > threshold
    for index, value in enumerate(values):
        wins_tie = value == threshold and slots_for_ties > 0
        selected[index] = (value > threshold) | wins_tie
        slots_for_ties -= wins_tie


@kernel
def solve_knapsack(
    knapsack: Knapsack, capacity: int, surplus: Floats, selected: Floats
) -> tuple[float, float]:
    """Minimise K, and return K(μ) and μ. ``selected`` receives a selection z that attains K(μ).

    This is Kelley's cutting-plane method. Each selection of users gives a line below K. One that exceeds the
    budget falls with μ, and one within the budget rises. The next μ is where the latest two meet.
    """
    dual = 0.0
    within_value, within_slack = _select(knapsack, capacity, surplus, np.inf, selected)
    over_value, over_slack = _select(knapsack, capacity, surplus, dual, selected)
    bound = over_value
    if over_slack < 0 <= within_slack:
        for _ in range(_MAX_CUTTING_PLANES):
            dual = max((over_value - within_value) / (within_slack - over_slack), 0.0)
            value, slack = _select(knapsack, capacity, surplus, dual, selected)
            bound = value + dual * slack
            if bound - (over_value + dual * over_slack) <= _RELATIVE_GAP * abs(bound):
                break
            if slack < 0:
                over_value, over_slack = value, slack
            else:
                within_value, within_slack = value, slack
    return bound, dual


@kernel
def _select(
    knapsack: Knapsack, capacity: int, surplus: Floats, dual: float, selected: Floats
) -> tuple[float, float]:
    """Compute the z that attains K(μ) in ``selected``, and return Σ (r - c) z and the budget that it leaves.

    An infinite μ selects the required users alone.
    """
    prices, slack, costs, required = knapsack
    profit = np.empty(len(surplus))
    n_profitable = 0
    for user in range(len(profit)):
        profit[user] = np.inf if required[user] else surplus[user] - costs[user] - dual * prices[user]
        n_profitable += profit[user] > 0
    threshold = kth_largest(profit, capacity) if n_profitable > capacity else 0.0
    mark_largest(profit, min(n_profitable, capacity), threshold, selected)
    value = 0.0
    for user, is_selected in enumerate(selected):
        if is_selected:
            value += surplus[user] - costs[user]
            slack -= prices[user]
    return value, slack
