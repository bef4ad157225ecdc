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
    """Return the k-th largest value, counting from 1, by Hoare's quickselect.

    numba's own ``np.partition`` takes seconds to compile.
    """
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


@step
def mark_largest(values: Floats, k: int, threshold: float, selected: Floats) -> None:
    """Set ``selected`` to 1 for the k largest values, and to 0 for the rest.

    ``threshold`` lies between the k-th largest value and the next. Ties go to the lowest index.
    """
    slots_for_ties = k
    for index in range(len(values)):
        selected[index] = values[index] > threshold
        slots_for_ties -= values[index] > threshold
    for index in range(len(values)):
        if slots_for_ties <= 0:
            break
        if values[index] == threshold:
            selected[index] = 1.0
            slots_for_ties -= 1


@kernel
def solve_knapsack(
    knapsack: Knapsack, capacity: int, surplus: Floats, selected: Floats
) -> tuple[float, float]:
    """Compute the fractional knapsack's solution z in ``selected``, and return K(μ) and μ.

    K is minimised by Kelley's cutting-plane method. Each selection of users gives a line below K. One that
    exceeds the budget falls with μ, and one within the budget rises. The next μ is where the latest two
    meet, and z is the mixture of those two that spends the budget exactly.
    """
    dual = 0.0
    over, over_value, over_slack = _select(knapsack, capacity, surplus, dual)
    within, within_value, within_slack = _select(knapsack, capacity, surplus, np.inf)
    bound = over_value
    share_of_over = 1.0
    if over_slack < 0 <= within_slack:
        for _ in range(_MAX_CUTTING_PLANES):
            dual = max((over_value - within_value) / (within_slack - over_slack), 0.0)
            users, value, slack = _select(knapsack, capacity, surplus, dual)
            bound = value + dual * slack
            gap = bound - (over_value + dual * over_slack)
            if slack < 0:
                over, over_value, over_slack = users, value, slack
            else:
                within, within_value, within_slack = users, value, slack
            if gap <= _RELATIVE_GAP * abs(bound):
                break
        share_of_over = within_slack / (within_slack - over_slack)
    for user in range(len(selected)):
        selected[user] = within[user] + share_of_over * (over[user] - within[user])
    return bound, dual


@kernel
def _select(knapsack: Knapsack, capacity: int, surplus: Floats, dual: float) -> tuple[Floats, float, float]:
    """Return the selection z that attains K(μ), its value Σ (r - c) z, and the budget that it leaves.

    An infinite μ selects the required users alone.
    """
    prices, slack, costs, required = knapsack
    profit = np.empty(len(surplus))
    n_profitable = 0
    for user in range(len(profit)):
        profit[user] = np.inf if required[user] else surplus[user] - costs[user] - dual * prices[user]
        n_profitable += profit[user] > 0
    selected = np.empty(len(profit))
    threshold = kth_largest(profit, capacity) if n_profitable > capacity else 0.0
    mark_largest(profit, min(n_profitable, capacity), threshold, selected)
    value = 0.0
    for user, is_selected in enumerate(selected):
        if is_selected:
            value += surplus[user] - costs[user]
            slack -= prices[user]
    return selected, value, slack
