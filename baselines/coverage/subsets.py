"""Column enumeration with reduced-cost fixing: the sets that a group could hold on a window of beams.

The pooled bound exceeds any schedule's value by a sum of non-negative losses. With the multipliers λ, a set G
of users loses, on the window's beams s,

    Σ_s (λ[s] + Σ_{i in G} max(w[i,s] - λ[s], 0) - max_{i in G} w[i,s]) + Σ_{i in G} p[i].

The penalty p[i] is how far the user's surplus falls short of the capacity constraint's dual value. A set that
alone loses more than the gap between the bound and the incumbent is in no better schedule.
"""

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel
from covsched.solvers.annealing import copy_into
from covsched.solvers.deadline import Deadline

_WORK_A_SECOND = 1e8  # well below the kernel's speed
_SECONDS_A_UNIT_OF_WORK = 2e-9
_MAX_STORED_MEMBERS = 12_000_000  # about 100 MB, and several times that as a model


def enumerate_subsets(
    weights: Floats,
    duals: Floats,
    penalties: Floats,
    size: int,
    gap: float,
    max_work: float,
    deadline: Deadline,
) -> tuple[Ints, Floats] | None:
    """Enumerate the sets of at most ``size`` users that lose at most ``gap`` and need every member.

    Args:
        weights: shape (user, beam), dense, for the window.
        duals: shape (beam,): the multipliers λ.
        penalties: shape (user,): the penalties p.

    Returns:
        Each set's members, padded with -1, and its coverage. None if the enumeration would take more than
        ``max_work`` steps, the time left or too much memory.
    """
    size = min(size, *weights.shape)
    work_a_visit = 20 + 2 * weights.shape[1]
    allowed = min(
        max_work,
        deadline.remaining * _WORK_A_SECOND,
        deadline.deterministic_time_left / _SECONDS_A_UNIT_OF_WORK,
    )
    costs = np.maximum(weights - duals, 0.0).sum(axis=1) + penalties
    max_visits = int(allowed / work_a_visit)
    count, visits, members, values = _search(weights, duals, costs, gap, size, max_visits)
    deadline.spend(visits * work_a_visit * _SECONDS_A_UNIT_OF_WORK)
    return None if count < 0 else (members[:count].copy(), values[:count].copy())


@kernel
def _search(
    weights: Floats, duals: Floats, costs: Floats, gap: float, size: int, max_visits: int
) -> tuple[int, int, Ints, Floats]:
    """Enumerate the sets depth first, adding users in rising order.

    ``costs`` has each user's surplus on the window plus its penalty. Row d of ``held``, ``owner`` and
    ``paid`` describes the set of the first d chosen users.

    Returns:
        The number of sets, or -1 past a limit; the number of sets visited; and the arrays of members and of
        coverages, of which only so many entries are written.
    """
    n_users, n_beams = weights.shape
    max_subsets = min(_MAX_STORED_MEMBERS // size, max_visits)
    members = np.empty((max_subsets, size), np.int64)  # only the part that is written takes up memory
    values = np.empty(max_subsets)
    held = np.zeros((size + 1, n_beams))
    owner = np.full((size + 1, n_beams), size, np.int64)  # the sole strongest member's depth, else size
    paid = np.zeros(size + 1)
    wins = np.zeros(size + 1, np.int64)
    chosen = np.full(size, -1, np.int64)  # which stays -1 below the present depth
    depth = 0
    count = 0
    visits = 0
    below_one_triple = 0
    while depth >= 0:
        chosen[depth] += 1
        user = chosen[depth]
        if user >= n_users:
            chosen[depth] = -1
            depth -= 1
            continue
        visits += 1
        # If the sets that begin with one triple take this long, all of them together will not finish.
        below_one_triple = below_one_triple + 1 if depth >= 3 else 0
        hopeless = below_one_triple > max(max_visits // 64, 30_000)
        if hopeless or visits > max_visits or count == max_subsets:
            return -1, visits, members, values
        child = depth + 1
        value = 0.0
        surplus = 0.0
        shortfall = 0.0
        for beam in range(n_beams):
            strongest = max(held[depth, beam], weights[user, beam])
            held[child, beam] = strongest
            value += strongest
            surplus += max(strongest - duals[beam], 0.0)
            shortfall += max(duals[beam] - strongest, 0.0)
        paid[child] = paid[depth] + costs[user]
        overpaid = paid[child] - surplus
        if overpaid > gap:  # this part of the loss only grows with more members
            continue
        # A member is needed only if it alone is the strongest on some beam.
        wins[:] = 0
        for beam in range(n_beams):
            weight = weights[user, beam]
            before = held[depth, beam]
            if weight > before:
                winner = depth
            elif weight < before:
                winner = owner[depth, beam]
            else:
                winner = size
            owner[child, beam] = winner
            wins[winner] += 1
        if not wins[:child].all():  # a needless member stays so in every larger set
            continue
        if overpaid + shortfall <= gap:  # the total loss
            copy_into(chosen, members[count])
            values[count] = value
            count += 1
        if child < size:
            depth = child
            chosen[depth] = user
    return count, visits, members, values
