"""The objective ``min`` under ``lsfd``, as a sequence of constraint satisfaction problems.

Each asks for an assignment in which every user's SE exceeds a level, and is solved by backtracking with
forward checking. The variables are the users, and their domains are the pilots still open to them. No SE
rises when a user joins a pilot, so a pilot that leaves a domain stays out in the subtree.

The next variable is the user with the smallest ratio of domain size to failure weight, much as in dom/wdeg
(Boussemart, Hemery, Lecoutre and Sais, 2004). That soon finds the few users who decide the level.
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import Groups
from covsched.problems.groups import groups_of
from covsched.problems.pilots.lsfd import Lsfd, LsfdArrays, Scratch, scratch_for, value_set
from covsched.solvers.annealing import copy_into
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.value_steps import next_value

PROOF = "backtracking on the worst user"
_NONE = -1
_FIRST_WORK = 20_000  # in sets valued
_SECONDS_A_CALL = 0.02
_MAX_TABLE = 50_000_000


class _Path(NamedTuple):
    """The state of the backtracking search, which can be resumed."""

    pilot: Ints  # (user,), or _NONE
    placed: Ints  # (depth,): the user, or _NONE before one is chosen
    is_open: Bools  # (depth, user, pilot): the domains
    failure_weight: Floats  # (user,): grows at dead ends, and is kept from search to search
    members: Ints  # scratch
    clashes: Bools  # as in `Sharing`
    n_kept: int  # the first pilots are those of the fixed users


def maximise_least_se(arrays: LsfdArrays, incumbent: Incumbent, deadline: Deadline) -> None:
    """Maximise the least SE, and tighten the incumbent's bound.

    Each round tests a level just above the incumbent, and then one half way to the bound. The work limit
    grows after a round that finds no solution. If the domains would take too much memory, do nothing.
    """
    if (arrays.n_users + 1) ** 2 * arrays.n_groups > _MAX_TABLE:
        return
    failure_weight = 1 / (1.0 + arrays.alone.argsort().argsort())  # at first, the weakest have the most
    work = _FIRST_WORK
    while not incumbent.proven and not deadline.passed:
        for share_of_gap, allowed_work in ((0.0, work), (0.5, work // 4)):
            level = next_value(
                incumbent.problem, incumbent.value + share_of_gap * (incumbent.bound - incumbent.value)
            )
            found, is_complete = _exceed(arrays, level, failure_weight, allowed_work, deadline)
            if found:
                incumbent.offer(found)
                break
            if is_complete:
                incumbent.tighten(level * (1 + arrays.error), PROOF)
                if share_of_gap == 0:
                    return
        else:
            work = int(work * 1.5)


def _exceed(
    arrays: LsfdArrays, level: float, failure_weight: Floats, work: int, deadline: Deadline
) -> tuple[Groups | None, bool]:
    """Search for an assignment in which every SE exceeds the level, evaluating about ``work`` sets at most.

    Return the assignment or None, and whether it is proven that none exists.
    """
    scratch = scratch_for(arrays.model)
    n_users = arrays.n_users
    fixed = list(arrays.sharing.fixed)
    kept, pilots_of_fixed = np.unique(arrays.sharing.pilot_of[fixed], return_inverse=True)
    path = _Path(
        pilot=np.full(n_users, _NONE),
        placed=np.full(n_users + 1, _NONE),
        is_open=np.ones((n_users + 1, n_users, arrays.n_groups), bool),
        failure_weight=failure_weight,
        members=np.empty(n_users + 1, np.int64),
        clashes=arrays.sharing.clashes,
        n_kept=len(kept),
    )
    path.is_open[0] = arrays.alone[:, None] > level
    path.is_open[0, fixed] &= pilots_of_fixed[:, None] == np.arange(arrays.n_groups)
    seconds_a_set = arrays.seconds_a_set(n_users / arrays.n_groups)
    depth = 0
    while 0 <= depth < n_users and work > 0 and not deadline.passed:
        most_work = min(work, int(_SECONDS_A_CALL / seconds_a_set) + 1)
        depth, done = _search(arrays.model, scratch, level, arrays.largest_set, path, depth, most_work)
        deadline.spend(done * seconds_a_set)
        work -= done
    found = groups_of(path.pilot, arrays.n_groups) if depth == n_users else None
    return found, depth < 0


@kernel
def _search(
    model: Lsfd, scratch: Scratch, level: float, largest_set: int, path: _Path, depth: int, most_work: int
) -> tuple[int, int]:
    """Continue until all users are assigned, the tree is exhausted, or the work limit is reached.

    Return the depth, which is -1 if the tree is exhausted, and the work done.
    """
    work = 0
    while 0 <= depth < len(path.pilot) and work < most_work:
        work += 1
        if path.placed[depth] == _NONE:
            path.placed[depth] = _select_user(path, depth)
        user = path.placed[depth]
        path.pilot[user] = _NONE
        pilot = _next_pilot(path, depth, user)
        if pilot == _NONE:
            path.placed[depth] = _NONE
            depth -= 1
            continue
        path.pilot[user] = pilot
        path.is_open[depth, user, pilot] = False  # so that it is not tried again
        shut_out, n_valued = _forward_check(model, scratch, level, largest_set, path, depth, pilot)
        work += n_valued
        if shut_out != _NONE:
            path.failure_weight[shut_out] += 1.0
            path.failure_weight[user] += 0.5
        elif _usable_capacity(path, depth + 1, largest_set) < len(path.pilot):
            path.failure_weight[user] += 0.5
        else:
            depth += 1
    return depth, work


@step
def _usable_capacity(path: _Path, depth: int, largest_set: int) -> int:
    """Return an upper bound on how many users the pilots can hold, or stop once it covers them all.

    A pilot can end with at most its members and the users to whom it is still open.
    """
    total = 0
    for pilot in range(path.is_open.shape[2]):
        n_possible = 0
        for user in range(len(path.pilot)):
            is_waiting = path.pilot[user] == _NONE and path.is_open[depth, user, pilot]
            n_possible += is_waiting or path.pilot[user] == pilot
        total += min(n_possible, largest_set)
        if total >= len(path.pilot):
            break
    return total


@step
def _select_user(path: _Path, depth: int) -> int:
    """Return the unassigned user with the smallest ratio of domain size to failure weight."""
    chosen = _NONE
    least = np.inf
    for user in range(len(path.pilot)):
        if path.pilot[user] == _NONE:
            freedom = path.is_open[depth, user].sum() / path.failure_weight[user]
            if freedom < least:
                chosen = user
                least = freedom
    return chosen


@step
def _next_pilot(path: _Path, depth: int, user: int) -> int:
    """Return the highest pilot in the user's domain, or _NONE.

    Unused pilots are symmetric, so only the first of them is considered.
    """
    highest_used = path.n_kept - 1
    for pilot in path.pilot:
        highest_used = max(highest_used, pilot)
    pilot = min(highest_used + 1, path.is_open.shape[2] - 1)
    while pilot != _NONE and not path.is_open[depth, user, pilot]:
        pilot -= 1
    return int(pilot)


@step
def _forward_check(
    model: Lsfd, scratch: Scratch, level: float, largest_set: int, path: _Path, depth: int, pilot: int
) -> tuple[int, int]:
    """Copy the domains to the next depth, and remove the pilot for the users who can no longer join it.

    Return a user whose domain is now empty, or _NONE, and the number of sets evaluated.
    """
    size = 0
    for user in range(len(path.pilot)):
        path.members[size] = user
        size += path.pilot[user] == pilot
    n_valued = 0
    for user in range(len(path.pilot)):
        if path.pilot[user] != _NONE:
            continue
        copy_into(path.is_open[depth, user], path.is_open[depth + 1, user])
        if size == largest_set or (len(path.clashes) and path.clashes[path.placed[depth], user]):
            path.is_open[depth + 1, user, pilot] = False
        elif path.is_open[depth, user, pilot]:
            path.members[size] = user
            value_set(model, path.members, size + 1, scratch)
            n_valued += 1
            for place in range(size + 1):
                if not scratch.se[place] > level:
                    path.is_open[depth + 1, user, pilot] = False
        if not path.is_open[depth + 1, user].any():
            return user, n_valued
    return _NONE, n_valued
