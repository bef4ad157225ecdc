"""The paper's power-aware algorithm, a greedy method for generalised maximum coverage: Tables II and III.

Let h[s] be the largest weight that a group holds on beam s so far. A user's residual on that beam is
max(w[i,s] - h[s], 0). Its density is the largest ratio of residual weight to cost, where the user costs 1 and
so does each beam that it newly covers. The steps in the comments are those of the paper's tables.
"""

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import CoverageProblem, Groups
from covsched.problems.weights import Rows
from covsched.solvers.coverage.greedy import cover, groups_from_slots


def gmc(problem: CoverageProblem) -> Groups:
    """Build each group from the users of highest density, and those who win all their beams.

    These are the paper's Tables II and III, and docs/reference/model.md gives our reading of each step. A
    group takes time at most proportional to its size times the number of non-zero weights. With several
    disjoint groups, the ratio to the optimum can fall towards 1/τ.

    >>> gmc(CoverageProblem([[9, 1, 0], [0, 4, 0], [0, 0, 3]], n_groups=1, group_size=2))
    ((0, 1),)
    """
    arrays = problem.arrays
    totals = arrays.rows.totals()
    by_power = arrays.active[np.argsort(-totals[arrays.active], kind="stable")]
    slots = _table_two(arrays.rows, problem.n_beams, arrays.capacities, problem.disjoint, totals, by_power)
    return groups_from_slots(slots, arrays.capacities)


@step
def _density(rows: Rows, user: int, held: Floats, at_least: float) -> float:
    """Return a user's density in a group that holds the weights ``held``, if it reaches ``at_least``.

    The density is the maximum over j of (its residuals on covered beams + its j largest weights on uncovered
    beams) / (1 + j). Dinkelbach's method finds it without sorting: each pass takes the uncovered beams whose
    weight exceeds the last ratio, until the ratio stops rising. If the density is below ``at_least``, so is
    the first ratio, which is then the result.
    """
    starts, beams, weights = rows
    ratio = at_least
    while True:
        value = 0.0
        cost = 1
        for entry in range(starts[user], starts[user + 1]):
            level = held[beams[entry]]
            if level > 0:
                value += max(weights[entry] - level, 0.0)
            elif weights[entry] > ratio:
                value += weights[entry]
                cost += 1
        if value / cost <= ratio:
            return value / cost
        ratio = value / cost


@step
def _table_three(
    rows: Rows, totals: Floats, alone: Floats, remaining: Ints, held: Floats, group: Ints
) -> None:
    """Fill ``group`` from the ``remaining`` users by Table III, and update ``held``.

    ``totals`` has each user's total weight, and ``alone`` its density in an empty group.
    """
    starts, beams, weights = rows
    count = 0
    while count < len(group):  # step 2; a member has no residual, so it is never chosen again
        densest = -1
        largest = 0.0
        for user in remaining:  # step 3
            if totals[user] < largest:  # no density exceeds its user's total, and totals only fall
                break
            density = _density(rows, user, held, largest) if count else alone[user]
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
    rows: Rows, n_beams: int, capacities: Ints, disjoint: bool, totals: Floats, remaining: Ints
) -> Ints:
    """Build the groups in turn by Table II, and return the user in each slot, or -1.

    ``remaining`` lists the users by falling total weight, and is overwritten. A group is replaced by the
    strongest remaining user if that user alone is worth more.
    """
    slots = np.full(capacities.sum(), -1, np.int64)
    taken = np.zeros(len(totals) + 1, np.bool_)  # the last is for an empty slot, which holds -1
    held = np.zeros(n_beams)
    alone = np.empty(len(totals))
    for user in range(len(totals)):
        alone[user] = _density(rows, user, held, 0.0)
    first_slot = 0
    for size in capacities:  # step 2
        if not len(remaining):
            break
        group = slots[first_slot : first_slot + size]
        held[:] = 0.0
        _table_three(rows, totals, alone, remaining, held, group)  # step 3
        if held.sum() < totals[remaining[0]]:  # steps 4 to 9
            group[:] = -1
            group[0] = remaining[0]
        first_slot += size
        if disjoint:
            for user in group:
                taken[user] = True
            kept = 0
            for user in remaining:
                remaining[kept] = user
                kept += not taken[user]
            remaining = remaining[:kept]
    return slots
