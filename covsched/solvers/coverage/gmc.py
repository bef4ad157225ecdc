"""The paper's power-aware algorithm: Tables II and III."""

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import CoverageProblem, Groups
from covsched.problems.weights import Rows
from covsched.solvers.coverage.greedy import cover, seated_groups


def gmc(problem: CoverageProblem) -> Groups:
    """Tables II-III: grow each group by the densest user, then by users who win all their beams.

    A group costs at most its size times the non-zeros. Several disjoint groups can fall towards 1/τ of
    the optimum. docs/reference/model.md gives our reading of each step.

    >>> gmc(CoverageProblem([[9, 1, 0], [0, 4, 0], [0, 0, 3]], n_groups=1, group_size=2))
    ((0, 1),)
    """
    arrays = problem.arrays
    totals = arrays.rows.totals()
    by_power = arrays.active[np.argsort(-totals[arrays.active], kind="stable")]
    seated = _table_two(arrays.rows, problem.n_beams, arrays.seats, problem.disjoint, totals, by_power)
    return seated_groups(seated, arrays.seats)


@step
def _sift_down(heap: Floats, root: int, count: int) -> None:
    """Restore a heap, largest first, in which only ``root`` may be out of place."""
    sinking = heap[root]
    while 2 * root + 1 < count:
        child = 2 * root + 1
        if child + 1 < count and heap[child + 1] > heap[child]:
            child += 1
        if heap[child] <= sinking:
            break
        heap[root] = heap[child]
        root = child
    heap[root] = sinking


@step
def _density(rows: Rows, user: int, held: Floats, uncovered: Floats) -> float:
    """The best, over j, of (residuals on covered beams + the j strongest uncovered beams) / (1 + j)."""
    starts, beams, weights = rows
    value = 0.0
    count = 0
    for entry in range(starts[user], starts[user + 1]):
        if held[beams[entry]] > 0:
            value += max(weights[entry] - held[beams[entry]], 0.0)
        else:
            uncovered[count] = weights[entry]
            count += 1
    density = value
    for root in range(count // 2 - 1, -1, -1):
        _sift_down(uncovered, root, count)
    for j in range(count):
        if uncovered[0] < density:  # a beam below the average can only lower it
            break
        value += uncovered[0]
        density = max(density, value / (2 + j))
        uncovered[0] = uncovered[count - 1 - j]
        _sift_down(uncovered, 0, count - 1 - j)
    return density


@step
def _table_three(
    rows: Rows, totals: Floats, alone: Floats, remaining: Ints, held: Floats, group: Ints, uncovered: Floats
) -> None:
    starts, beams, weights = rows
    count = 0
    while count < len(group):  # step 2; a member has no residual, so it is never chosen again
        densest = -1
        largest = 0.0
        for user in remaining:  # step 3
            if totals[user] < largest:  # no density exceeds its user's total, and totals only fall
                break
            density = _density(rows, user, held, uncovered) if count else alone[user]
            if density > largest or (density == largest and user < densest):
                densest = user
                largest = density
        if densest < 0:
            return
        cover(rows, densest, held)  # step 4
        group[count] = densest
        count += 1

        if count > 1:  # residuals only fall, so whoever failed step 6 once fails it again
            continue
        for user in remaining:  # step 5
            if count == len(group):
                return
            for entry in range(starts[user], starts[user + 1]):  # step 6
                if weights[entry] <= held[beams[entry]]:
                    break
            else:
                cover(rows, user, held)  # step 7
                group[count] = user
                count += 1


@kernel
def _table_two(
    rows: Rows, n_beams: int, seats: Ints, disjoint: bool, totals: Floats, remaining: Ints
) -> Ints:
    """``remaining`` lists the users, the strongest first. It is overwritten."""
    seated = np.full(seats.sum(), -1, np.int64)
    taken = np.zeros(len(totals) + 1, np.bool_)  # the last is for an empty seat
    alone = np.empty(len(totals))
    held = np.zeros(n_beams)
    uncovered = np.empty(n_beams)
    for user in range(len(totals)):  # each user's density in an empty group
        alone[user] = _density(rows, user, held, uncovered)
    first_seat = 0
    for size in seats:  # step 2
        if not len(remaining):
            break
        group = seated[first_seat : first_seat + size]
        held[:] = 0.0
        _table_three(rows, totals, alone, remaining, held, group, uncovered)  # step 3
        if held.sum() < totals[remaining[0]]:  # steps 4 to 9
            group[:] = -1
            group[0] = remaining[0]
        first_seat += size
        if disjoint:
            for user in group:
                taken[user] = True
            kept = 0
            for user in remaining:
                remaining[kept] = user
                kept += not taken[user]
            remaining = remaining[:kept]
    return seated
