"""The paper's greedy algorithm for coverage: Table I.

A group's coverage is f(G) = Σ_s max_{i in G} w[i,s], where w[i,s] is the weight of user i on beam s. Each
step adds the user with the largest marginal gain f(G + i) - f(G). Since f is submodular, gains only fall as a
group grows, so they can be evaluated lazily (Minoux, 1978).
"""

import itertools

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import CoverageProblem, Groups
from covsched.problems.weights import Rows
from covsched.settings.checks import true_or_false

_LEAST_BLOCK = 32


def greedy_coverage(problem: CoverageProblem, *, fill: bool = True) -> Groups:
    """Build the groups in turn, each time adding the remaining user with the largest marginal gain.

    This is the paper's Table I. Ties go to the lowest index. As printed, a group is filled even at zero gain;
    ``fill=False`` stops it there. One group reaches 1 - 1/e of its optimum. With several disjoint groups, the
    ratio to the optimum can fall towards 1/τ.

    >>> greedy_coverage(CoverageProblem([[1, 1, 0], [1, 1, 0], [0, 0, 1]], n_groups=2, group_size=2))
    ((0, 2), (1,))
    """
    fill = true_or_false("fill", fill)
    slots = _table_one(
        problem.arrays.rows, problem.n_beams, problem.arrays.capacities, problem.disjoint, fill
    )
    return groups_from_slots(slots, problem.arrays.capacities)


def groups_from_slots(slots: Ints, capacities: Ints) -> Groups:
    """Convert a flat array of slots to groups.

    Group k has ``capacities[k]`` consecutive slots. Each holds a user, or -1 if it is empty.
    """
    users = slots.tolist()
    spans = itertools.pairwise([0, *itertools.accumulate(capacities.tolist())])
    return tuple(tuple(sorted([user for user in users[start:end] if user >= 0])) for start, end in spans)


@step
def cover(rows: Rows, user: int, held: Floats) -> None:
    """Add a user to a group: raise ``held``, the group's largest weight on each beam, to the user's."""
    starts, beams, weights = rows
    for entry in range(starts[user], starts[user + 1]):
        held[beams[entry]] = max(held[beams[entry]], weights[entry])


@step
def gain_over(rows: Rows, user: int, levels: Floats) -> float:
    """Return Σ_s max(w[user,s] - levels[s], 0): the user's weight above each beam's level."""
    starts, beams, weights = rows
    total = 0.0
    for entry in range(starts[user], starts[user + 1]):
        total += max(weights[entry] - levels[beams[entry]], 0.0)
    return total


@kernel
def _table_one(rows: Rows, n_beams: int, capacities: Ints, disjoint: bool, fill: bool) -> Ints:
    """Run Table I with lazy evaluation, and return the user in each slot, or -1.

    A stale gain is an upper bound on the present one. The users are divided into blocks, and only the block
    with the highest such bound is evaluated again. A gain of -1 marks a user who is not available.
    """
    n_users = len(rows.starts) - 1
    block_size = max(_LEAST_BLOCK, int(np.sqrt(n_users)))
    block_bound = np.empty(n_users // block_size + 1)
    gain = np.empty(n_users)
    held = np.empty(n_beams)
    taken = np.zeros(n_users, np.bool_)
    slots = np.full(capacities.sum(), -1, np.int64)
    refreshed_at = np.full(len(block_bound), -1, np.int64)

    first_slot = 0
    for size in capacities:  # step 2
        held[:] = 0.0  # step 3
        block_bound[:] = np.inf
        for user in range(n_users):
            absent = rows.starts[user] == rows.starts[user + 1] or taken[user]
            gain[user] = -1.0 if absent else np.inf
        slot = first_slot
        while slot < first_slot + size:  # step 4
            block = int(block_bound.argmax())
            if block_bound[block] < 0 or (block_bound[block] == 0 and not fill):
                break
            low = block * block_size
            high = min(low + block_size, n_users)
            if refreshed_at[block] == slot:  # step 5: an up-to-date gain is at least every bound
                user = low + int(gain[low:high].argmax())
                cover(rows, user, held)  # step 6
                slots[slot] = user  # step 7
                taken[user] = disjoint
                gain[user] = -1.0
                slot += 1
                continue
            largest = -1.0
            for user in range(low, high):
                if gain[user] > 0 and gain[user] >= largest:
                    gain[user] = gain_over(rows, user, held)
                largest = max(largest, gain[user])
            refreshed_at[block] = slot
            block_bound[block] = largest
        first_slot += size
    return slots
