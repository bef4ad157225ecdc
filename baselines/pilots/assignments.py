"""Complete enumeration of the assignments of a few users, for a function of the full assignment.

A split is a partition of the users: it says who shares a pilot. An assignment also says which pilot that
is. Trying one assignment for each split is a proof only if the caller has declared the pilots
interchangeable.
"""

import math
import warnings
from collections.abc import Iterator

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Ints
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.pilots.functions import AssignmentFunction
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.pilots.notes import proof_seconds

from .pace import Pace

MAX_ASSIGNMENTS = 200_000
_MOST_USERS_COUNTED = 60  # with more, even two pilots give too many


def count_splits(arrays: AssignmentFunction) -> float:
    """Return the number of splits within the capacity, or infinity if there are too many users to count."""

    return sum(_splits_by_sets(arrays))


def count_assignments(arrays: AssignmentFunction) -> float:
    """Return the number of assignments. A split into k sets can take its pilots in τ! / (τ - k)! ways."""

    by_sets = enumerate(_splits_by_sets(arrays), 1)
    return sum(count * math.perm(arrays.n_groups, n_sets) for n_sets, count in by_sets)


def _splits_by_sets(arrays: AssignmentFunction) -> Iterator[float]:
    """Yield the number of splits within the capacity that have exactly 1, 2, ... sets."""
    if arrays.n_users > _MOST_USERS_COUNTED:
        yield math.inf
        return
    ways = [1] + [0] * arrays.n_users  # to split the first n users into the sets so far
    for _ in range(min(arrays.n_groups, arrays.n_users)):
        # The last user's set has some size, and the others are split into one set fewer.
        ways = [
            sum(
                math.comb(n - 1, size - 1) * ways[n - size]
                for size in range(1, min(arrays.largest_set, n) + 1)
            )
            for n in range(arrays.n_users + 1)
        ]
        yield ways[-1]


def enumerate_assignments(arrays: AssignmentFunction, incumbent: Incumbent, deadline: Deadline) -> None:
    """Prove the optimum, unless time runs out. If only the splits are few enough, search those."""
    tries_all = not arrays.interchangeable_pilots and count_assignments(arrays) <= MAX_ASSIGNMENTS
    count = count_assignments(arrays) if tries_all else count_splits(arrays)
    pace = Pace(incumbent.problem, count, "assignments", deadline)
    for n_done, pilots in enumerate(_assignments(arrays, [], tries_all)):
        if deadline.passed or (n_done and pace.gives_up(n_done)):
            return
        if arrays.sharing.fixed and not tries_all:
            pilots = labels_of(arrays.sharing.renumbered(groups_of(pilots, arrays.n_groups)), arrays.n_users)
        if arrays.sharing and arrays.sharing.violated_by(pilots):
            continue
        deadline.spend(arrays.seconds_for(1))
        if arrays.combined(arrays.assignment_rates(pilots[None])[0]) > incumbent.value:
            incumbent.offer_labels(pilots)

    proof_seconds.set(0.0)
    bound = incumbent.value * (1 + 2 * arrays.error)
    if tries_all:
        incumbent.tighten(bound, "enumeration")
    elif arrays.interchangeable_pilots:
        _refuse_a_false_declaration(arrays, incumbent)
        incumbent.tighten(
            bound, "enumeration, resting on your declaration that the pilots are interchangeable"
        )
    else:
        warnings.warn(
            f"there is no proof, since {count_assignments(arrays):,} assignments are too many to try. One "
            "numbering of the pilots was tried for each split of the users. If renumbering the pilots never "
            "changes an SE, declare interchangeable_pilots=True, and that becomes a proof",
            stacklevel=2,
        )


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


def _assignments(arrays: AssignmentFunction, first_pilots: list[int], tries_all: bool) -> Iterator[Ints]:
    """Yield the assignments within the capacity that begin with ``first_pilots``.

    Unless ``tries_all``, the pilots come into use in order, which gives one assignment for each split.
    """
    if len(first_pilots) == arrays.n_users:
        yield np.array(first_pilots)
        return
    n_open = arrays.n_groups if tries_all else min(max(first_pilots, default=-1) + 2, arrays.n_groups)
    for pilot in range(n_open):
        if first_pilots.count(pilot) < arrays.largest_set:
            yield from _assignments(arrays, [*first_pilots, pilot], tries_all)
