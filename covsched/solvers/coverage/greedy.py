"""The paper's greedy algorithm for coverage: Table I."""

import itertools

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import CoverageProblem, Groups
from covsched.settings.checks import true_or_false

_BLOCK = 32


def greedy_coverage(problem: CoverageProblem, *, fill: bool = True) -> Groups:
    """Table I: build the groups in turn, each time adding the remaining user with the largest gain.

    Ties go to the lowest index. As printed, a group is filled even at zero gain; ``fill=False`` stops it
    there. One group reaches 1 - 1/e of its optimum. Several disjoint groups can fall towards 1/τ.

    >>> greedy_coverage(CoverageProblem([[1, 1, 0], [1, 1, 0], [0, 0, 1]], n_groups=2, group_size=2))
    ((0, 2), (1,))
    """
    fill = true_or_false("fill", fill)
    seated = _table_one(*problem.arrays.rows, problem.n_beams, problem.arrays.seats, problem.disjoint, fill)
    return seated_groups(seated, problem.arrays.seats)


def seated_groups(seated: Ints, seats: Ints) -> Groups:
    """Groups from one user for each seat, group after group, with -1 for an empty seat."""
    users = seated.tolist()
    ends = list(itertools.accumulate(seats.tolist()))
    spans = zip([0, *ends], ends, strict=False)
    return tuple(tuple(sorted([user for user in users[start:end] if user >= 0])) for start, end in spans)


@step
def _first_largest(values: Floats, start: int, end: int) -> int:
    best = start
    for index in range(start + 1, end):
        if values[index] > values[best]:
            best = index
    return best


@kernel
def _table_one(
    starts: Ints, beams: Ints, weights: Floats, n_beams: int, seats: Ints, disjoint: bool, fill: bool
) -> Ints:
    # Gains only fall as a group grows, so a stale gain is a ceiling. Users sit in blocks under a
    # tournament tree, and only the block with the highest ceiling is ever refreshed.
    n_users = len(starts) - 1
    n_blocks = (n_users + _BLOCK - 1) // _BLOCK
    leaves = 1
    while leaves < n_blocks:
        leaves *= 2
    ceiling = np.empty(2 * leaves)
    gain = np.empty(n_users)
    held = np.empty(n_beams)
    taken = np.zeros(n_users, np.bool_)
    seated = np.full(seats.sum(), -1, np.int64)
    refreshed_at = np.full(leaves, -1, np.int64)

    first_seat = 0
    for size in seats:  # step 2
        held[:] = 0.0  # step 3
        ceiling[:] = np.inf
        for user in range(n_users):
            absent = starts[user] == starts[user + 1] or (disjoint and taken[user])
            gain[user] = -1.0 if absent else np.inf
        seat = first_seat
        while seat < first_seat + size and (ceiling[1] > 0 or (fill and ceiling[1] == 0)):  # step 4
            node = 1
            while node < leaves:
                node = 2 * node + (ceiling[2 * node] < ceiling[2 * node + 1])
            block = node - leaves
            low = block * _BLOCK
            high = min((block + 1) * _BLOCK, n_users)
            if refreshed_at[block] == seat:  # step 5: an up-to-date gain tops every ceiling
                user = _first_largest(gain, low, high)
                for entry in range(starts[user], starts[user + 1]):  # step 6
                    held[beams[entry]] = max(held[beams[entry]], weights[entry])
                seated[seat] = user  # step 7
                taken[user] = True
                gain[user] = -1.0
                seat += 1
                continue
            largest = -1.0
            for user in range(low, high):
                if gain[user] > 0 and gain[user] >= largest:
                    total = 0.0
                    for entry in range(starts[user], starts[user + 1]):
                        total += max(weights[entry] - held[beams[entry]], 0.0)
                    gain[user] = total
                largest = max(largest, gain[user])
            refreshed_at[block] = seat
            ceiling[node] = largest
            while node > 1:
                node //= 2
                ceiling[node] = max(ceiling[2 * node], ceiling[2 * node + 1])
        first_seat += size
    return seated
