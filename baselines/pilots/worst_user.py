"""The objective ``min``: a backtracking search for an assignment in which every user reaches some SE.

A user's SE only falls when another joins, so a pilot that a user cannot join stays closed to it. The search
places next the user with the fewest open pilots for the dead ends that it has caused. That soon finds the few
users on whom the answer hangs.
"""

from typing import NamedTuple

import numpy as np

from covsched._arrays import Bools, Floats, Ints
from covsched._jit import kernel
from covsched.problems import Groups, PilotProblem
from covsched.problems.groups import groups_of
from covsched.problems.pilots.lsfd import Lsfd, Scratch, scratch_for, value_set
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.value_steps import next_value

PROOF = "backtracking on the worst user"
_FIRST_WORK, _WORK_A_CALL, _SECONDS_A_SET = 20_000, 20_000, 6e-7
_MAX_TABLE = 50_000_000


class _Stack(NamedTuple):
    pilot: Ints  # (user,), or -1
    placed: Ints  # (depth,): the user, or -1 before one is chosen
    is_open: Bools  # (depth, user, pilot)
    blame: Floats  # (user,)
    depth: Ints


def raise_the_worst(problem: PilotProblem, best: Incumbent, deadline: Deadline) -> None:
    """With ever more effort, ask for just above the best, and then for a level half way to the bound."""
    if (problem.n_users + 1) ** 2 * problem.n_groups > _MAX_TABLE:
        return
    blame, work = _first_blame(problem), _FIRST_WORK
    while not best.proven and not deadline.passed:
        for share, allowed in ((0.0, work), (0.5, work // 4)):
            level = next_value(problem, best.value + share * (best.bound - best.value))
            found, is_complete = _reach(problem, level, blame, allowed, deadline)
            if found:
                best.offer(found)
                break
            if is_complete:
                best.tighten(level * (1 + problem.arrays.error), PROOF)
            if is_complete and not share:
                return
        else:
            work = int(work * 1.5)


def _first_blame(problem: PilotProblem) -> Floats:
    return np.asarray(1 / (1.0 + problem.arrays.rates(problem.arrays.alone).argsort().argsort()))


def _reach(
    problem: PilotProblem, level: float, blame: Floats, work: int, deadline: Deadline
) -> tuple[Groups | None, bool]:
    """An assignment in which all exceed the level, if one is found, and whether the search was complete."""
    users, model = problem.n_users, problem.arrays.model
    is_open = np.ones((users + 1, users, problem.n_groups), np.bool_)
    is_open[0] = problem.arrays.rates(problem.arrays.alone)[:, None] > level
    stack, scratch = (
        _Stack(np.full(users, -1), np.full(users + 1, -1), is_open, blame, np.zeros(1, np.int64)),
        scratch_for(model),
    )
    while 0 <= stack.depth[0] < users and work > 0 and not deadline.passed:
        done = _search(model, scratch, level, stack, min(work, _WORK_A_CALL))
        deadline.spend(done * _SECONDS_A_SET)
        work -= done
    return groups_of(stack.pilot, problem.n_groups) if stack.depth[0] == users else None, stack.depth[0] < 0


@kernel
def _search(model: Lsfd, scratch: Scratch, level: float, stack: _Stack, max_work: int) -> int:
    pilot, placed, is_open, blame, _ = stack
    depth, (users, n_pilots), work = stack.depth[0], is_open.shape[1:], 0
    members = np.empty(users + 1, np.int64)
    while 0 <= depth < users and work < max_work:
        if placed[depth] < 0:
            least = np.inf
            for user in range(users):
                if pilot[user] < 0:
                    urgency = is_open[depth, user].sum() / blame[user]
                    if urgency < least:
                        least, placed[depth] = urgency, user
        user, work = placed[depth], work + 1
        pilot[user] = -1
        choice = min(pilot.max() + 1, n_pilots - 1)  # the unused pilots are alike, so one stands for all
        while choice >= 0 and not is_open[depth, user, choice]:
            choice -= 1
        if choice < 0:
            placed[depth], depth = -1, depth - 1
            continue
        pilot[user], is_open[depth, user, choice], size = choice, False, 0
        for other in range(users):
            members[size], size = other, size + (pilot[other] == choice)
        is_dead = False
        for other in range(users):
            if pilot[other] < 0 and not is_dead:
                for number in range(n_pilots):
                    is_open[depth + 1, other, number] = is_open[depth, other, number]
                if is_open[depth, other, choice]:
                    members[size], work = other, work + 1
                    value_set(model, members, size + 1, scratch)
                    is_open[depth + 1, other, choice] = scratch.se[: size + 1].min() > level
                is_dead = not is_open[depth + 1, other].any()
                blame[other] += is_dead
        blame[user] += 0.5 * is_dead
        depth += not is_dead
    stack.depth[0] = depth
    return work
