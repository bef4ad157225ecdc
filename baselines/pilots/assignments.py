"""Complete enumeration of the assignments of a few users, for a function of the full assignment.

A split is a partition of the users: it says who shares a pilot. An assignment also says which pilot that
is. Trying one assignment for each split is a proof only if the caller has declared the pilots
interchangeable.
"""

import math
from collections.abc import Iterator

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Ints
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.pilots.functions import AssignmentFunction
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from .pace import stopwatch

MAX_ASSIGNMENTS = 200_000
_MOST_USERS_COUNTED = 60  # with more, even two pilots give too many


def count_assignments(arrays: AssignmentFunction) -> float:
    """Return how many assignments a proof must try, or infinity if there are too many users to count."""
    if arrays.n_users > _MOST_USERS_COUNTED:
        return math.inf
    total = 0
    ways = [1] + [0] * arrays.n_users  # to split the first n users into the sets so far
    for n_sets in range(1, min(arrays.n_groups, arrays.n_users) + 1):
        # The last user's set has some size, and the others are split into one set fewer.
        ways = [
            sum(
                math.comb(n - 1, size - 1) * ways[n - size]
                for size in range(1, min(arrays.largest_set, n) + 1)
            )
            for n in range(arrays.n_users + 1)
        ]
        total += ways[-1] * (1 if arrays.interchangeable_pilots else math.perm(arrays.n_groups, n_sets))
    return total


def enumerate_assignments(arrays: AssignmentFunction, incumbent: Incumbent, deadline: Deadline) -> None:
    """Prove the optimum, unless time runs out."""
    is_too_slow = stopwatch(incumbent.problem, count_assignments(arrays), "assignments", deadline)
    for number, pilots in enumerate(_assignments(arrays, []), 1):
        if is_too_slow(number):
            return
        if arrays.sharing.fixed and arrays.interchangeable_pilots:
            pilots = labels_of(arrays.sharing.renumbered(groups_of(pilots, arrays.n_groups)), arrays.n_users)
        if arrays.sharing and arrays.sharing.violated_by(pilots):
            continue
        if arrays.combined(arrays.assignment_rates(pilots[None])) > incumbent.value:
            incumbent.offer_labels(pilots)

    proof = "enumeration"
    if arrays.interchangeable_pilots:
        _refuse_a_false_declaration(arrays, incumbent)
        proof += ", resting on your declaration that the pilots are interchangeable"
    incumbent.tighten(incumbent.value * (1 + 2 * arrays.error), proof)


def _refuse_a_false_declaration(arrays: AssignmentFunction, incumbent: Incumbent) -> None:
    """Raise `InputError` if rotating the incumbent's pilots changes an SE.

    This can catch a mistaken ``interchangeable_pilots=True``. Passing it proves nothing.
    """
    pilots = incumbent.labels
    rates = arrays.rates(incumbent.groups)
    for shift in range(1, min(arrays.n_groups, arrays.n_users + 1)):
        renumbered = (pilots + shift) % arrays.n_groups
        if not np.allclose(rates, arrays.assignment_rates(renumbered[None]), rtol=1e-9, atol=0):
            raise InputError(
                f"interchangeable_pilots=True is false: rates gives other SEs for {renumbered.tolist()} "
                f"than for {pilots.tolist()}"
            )


def _assignments(arrays: AssignmentFunction, first_pilots: list[int]) -> Iterator[Ints]:
    """Yield the assignments within the capacity that begin with ``first_pilots``.

    Interchangeable pilots come into use in order, which gives one assignment for each split.
    """
    if len(first_pilots) == arrays.n_users:
        yield np.array(first_pilots)
        return
    n_open = max(first_pilots, default=-1) + 2 if arrays.interchangeable_pilots else arrays.n_groups
    for pilot in range(min(n_open, arrays.n_groups)):
        if first_pilots.count(pilot) < arrays.largest_set:
            yield from _assignments(arrays, [*first_pilots, pilot])
