"""The sets of users that one group could hold on a window of beams, in a schedule better than the best."""

from typing import NamedTuple

import numpy as np

from covsched._arrays import Floats, Ints
from covsched._jit import kernel
from covsched.solvers.deadline import Deadline

_WORK_A_SECOND = 1e8  # well below the kernel's speed


class Subsets(NamedTuple):
    """``members`` is (subset, largest size), padded with -1, and ``values`` is what each covers."""

    members: Ints
    values: Floats


def list_subsets(
    weights: Floats, prices: Floats, penalties: Floats, size: int, gap: float, max_work: float, time: Deadline
) -> Subsets | None:
    """List every subset in which each member is needed and whose loss is within ``gap``.

    The pooled bound exceeds any schedule's value by a sum of non-negative losses: for each beam of each
    group, its price plus its members' surpluses less the weight collected, and a penalty for each
    seated user who is worth less than a seat. One subset alone can thus lose no more than the gap.

    Args:
        weights: shape (user, beam), dense, for the window.

    Returns:
        None if the listing takes more than ``max_work`` steps or the time left.
    """
    size = min(size, *weights.shape)
    visits = int(min(max_work, time.remaining * _WORK_A_SECOND) / (20 + 2 * weights.shape[1]))
    members, values = np.empty((visits, size), np.int64), np.empty(visits)
    costs = np.maximum(weights - prices, 0.0).sum(axis=1) + penalties
    count = _search(np.ascontiguousarray(weights), prices, costs, gap, members, values)
    return None if count < 0 else Subsets(members[:count].copy(), values[:count].copy())


@kernel
def _search(weights: Floats, prices: Floats, costs: Floats, gap: float, members: Ints, values: Floats) -> int:
    (n_users, n_beams), size = weights.shape, members.shape[1]
    held = np.zeros((size + 1, n_beams))
    owner = np.full((size + 1, n_beams), size, np.int64)  # the sole strongest member's depth, else size
    paid, wins = np.zeros(size + 1), np.zeros(size + 1, np.int64)
    chosen = np.full(size, -1, np.int64)
    depth, count, visits = 0, 0, 0
    while depth >= 0:
        chosen[depth] += 1
        user = chosen[depth]
        if user >= n_users:
            depth -= 1
            continue
        visits += 1
        if visits > len(values):
            return -1
        value, surplus, shortfall = 0.0, 0.0, 0.0
        for beam in range(n_beams):
            strongest = max(held[depth, beam], weights[user, beam])
            held[depth + 1, beam] = strongest
            value += strongest
            surplus += max(strongest - prices[beam], 0.0)
            shortfall += max(prices[beam] - strongest, 0.0)
        paid[depth + 1] = paid[depth] + costs[user]
        if paid[depth + 1] - surplus > gap:  # this part of the loss only grows with more members
            continue
        wins[:] = 0
        for beam in range(n_beams):
            weight, before = weights[user, beam], held[depth, beam]
            owner[depth + 1, beam] = (
                depth if weight > before else owner[depth, beam] if weight < before else size
            )
            wins[owner[depth + 1, beam]] += 1
        needless = False
        for member in range(depth + 1):
            needless |= wins[member] == 0
        if needless:  # and it stays so in every larger set
            continue
        if paid[depth + 1] - surplus + shortfall <= gap:
            for member in range(size):
                members[count, member] = chosen[member] if member <= depth else -1
            values[count] = value
            count += 1
        if depth + 1 < size:
            depth += 1
            chosen[depth] = user
    return count
