"""The paper's greedy algorithm for coverage: Table I."""

import itertools

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import CoverageProblem, Groups
from covsched.problems.weights import Rows
from covsched.settings.checks import true_or_false

_LEAST_BLOCK = 32


def greedy_coverage(problem: CoverageProblem, *, fill: bool = True) -> Groups:
    """Table I: build the groups in turn, each time adding the remaining user with the largest gain.

    Ties go to the lowest index. As printed, a group is filled even at zero gain; ``fill=False`` stops it
    there. One group reaches 1 - 1/e of its optimum. Several disjoint groups can fall towards 1/τ.

    >>> greedy_coverage(CoverageProblem([[1, 1, 0], [1, 1, 0], [0, 0, 1]], n_groups=2, group_size=2))
    ((0, 2), (1,))
    """
    fill = true_or_false("fill", fill)
    seated = _table_one(problem.arrays.rows, problem.n_beams, problem.arrays.seats, problem.disjoint, fill)
    return seated_groups(seated, problem.arrays.seats)


def seated_groups(seated: Ints, seats: Ints) -> Groups:
    """Groups from one user for each seat, group after group, with -1 for an empty seat."""
    users = seated.tolist()
    spans = itertools.pairwise([0, *itertools.accumulate(seats.tolist())])
    return tuple(tuple(sorted([user for user in users[start:end] if user >= 0])) for start, end in spans)


@step
def cover(rows: Rows, user: int, held: Floats) -> None:
    """Raise each beam's strongest weight so far to the user's."""
    starts, beams, weights = rows
    for entry in range(starts[user], starts[user + 1]):
        held[beams[entry]] = max(held[beams[entry]], weights[entry])


@step
def gain_over(rows: Rows, user: int, levels: Floats) -> float:
    """Return the sum of the user's weights above each beam's level."""
    starts, beams, weights = rows
    total = 0.0
    for entry in range(starts[user], starts[user + 1]):
        total += max(weights[entry] - levels[beams[entry]], 0.0)
    return total


@kernel
def _table_one(rows: Rows, n_beams: int, seats: Ints, disjoint: bool, fill: bool) -> Ints:
    # Gains only fall as a group grows, so a stale gain is a ceiling. Users sit in blocks, and only the block
    # with the highest ceiling is ever refreshed.
    n_users = len(rows.starts) - 1
    block_size = max(_LEAST_BLOCK, int(np.sqrt(n_users)))
    ceiling = np.empty(n_users // block_size + 1)
    gain = np.empty(n_users)
    held = np.empty(n_beams)
    taken = np.zeros(n_users, np.bool_)
    seated = np.full(seats.sum(), -1, np.int64)
    refreshed_at = np.full(len(ceiling), -1, np.int64)

    first_seat = 0
    for size in seats:  # step 2
        held[:] = 0.0  # step 3
        ceiling[:] = np.inf
        for user in range(n_users):
            absent = rows.starts[user] == rows.starts[user + 1] or taken[user]
            gain[user] = -1.0 if absent else np.inf
        seat = first_seat
        while seat < first_seat + size:  # step 4
            block = int(ceiling.argmax())
            if ceiling[block] < 0 or (ceiling[block] == 0 and not fill):
                break
            low = block * block_size
            high = min(low + block_size, n_users)
            if refreshed_at[block] == seat:  # step 5: an up-to-date gain tops every ceiling
                user = low + int(gain[low:high].argmax())
                cover(rows, user, held)  # step 6
                seated[seat] = user  # step 7
                taken[user] = disjoint
                gain[user] = -1.0
                seat += 1
                continue
            largest = -1.0
            for user in range(low, high):
                if gain[user] > 0 and gain[user] >= largest:
                    gain[user] = gain_over(rows, user, held)
                largest = max(largest, gain[user])
            refreshed_at[block] = seat
            ceiling[block] = largest
        first_seat += size
    return seated
