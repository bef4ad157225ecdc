"""``local-search`` and ``auto`` for a cell-free network: the search that suits its model."""

import math
from typing import cast

from covsched.errors import InputError
from covsched.problems import Groups, PilotProblem
from covsched.problems.groups import labels_of
from covsched.problems.pilots.arrays import PilotArrays
from covsched.problems.pilots.functions import SECONDS_AN_ASSIGNMENT, AssignmentFunction
from covsched.problems.pilots.lsfd import LsfdArrays
from covsched.settings.checks import checked_integer
from covsched.solvers.annealing import MAX_WORK, Annealer
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.pilots.finishing import finished, searching_time
from covsched.solvers.pilots.moves import LsfdMoves
from covsched.solvers.pilots.rules import least_contamination
from covsched.solvers.pilots.walk import anneal_by_walking

DEFAULT_CALLS = 5000
_CALLS_BESIDE_THE_WALK = 3  # the start, its check, and the final score
_SWEEPS = 150
_ROUNDS = 2
#: The fixed effort under a function, in nominal seconds for each user, and in all.
_EFFORT_A_USER = 0.009
_MOST_EFFORT = 10.0


def search_pilots(
    problem: PilotProblem,
    *,
    start: Start = None,
    max_calls: int | None = None,
    seed: int = 0,
    deadline: Deadline = NO_DEADLINE,
) -> Answer:
    """Improve ``start``, by default ``least-contamination``'s answer. Never returns less than it.

    ``max_calls`` is for a function of the whole assignment. With no time limit it is 5,000.
    """
    deadline = within_calls(problem, max_calls, deadline)
    best = first_assignment(problem, start)
    improve_pilots(problem, best, seed, searching_time(problem, deadline))
    return finished(problem, best, deadline)


def auto_pilots(
    problem: PilotProblem,
    *,
    start: Start = None,
    max_calls: int | None = None,
    seed: int = 0,
    deadline: Deadline = NO_DEADLINE,
) -> Answer:
    """At least ``start`` and ``least-contamination``."""
    return search_pilots(
        problem, start=initial_solution(problem, start), max_calls=max_calls, seed=seed, deadline=deadline
    )


def within_calls(problem: PilotProblem, max_calls: int | None, deadline: Deadline) -> Deadline:
    if not isinstance(problem.arrays, AssignmentFunction):
        if max_calls is not None:
            raise InputError(
                "max_calls is for a problem made by from_assignments; give this one a time_limit"
            )
        return deadline
    if max_calls is None and deadline.limited:
        return deadline
    calls = (
        DEFAULT_CALLS
        if max_calls is None
        else checked_integer("max_calls", max_calls, _CALLS_BESIDE_THE_WALK)
    )
    return deadline.with_deterministic_limit((calls - _CALLS_BESIDE_THE_WALK) * SECONDS_AN_ASSIGNMENT)


def with_deterministic_budget(problem: PilotProblem, deadline: Deadline) -> Deadline:
    """Return the deadline, with no more effort than a search under a function takes by default."""
    if isinstance(problem.arrays, AssignmentFunction):
        return within_calls(problem, DEFAULT_CALLS, deadline)
    return deadline.with_deterministic_limit(min(_EFFORT_A_USER * problem.n_users, _MOST_EFFORT))


def improve_pilots(problem: PilotProblem, incumbent: Incumbent, seed: int, deadline: Deadline) -> None:
    """A fixed effort, or all of a limited time."""
    if problem.n_groups == 1:
        return
    if isinstance(problem.arrays, LsfdArrays):
        # For the worst user most moves are taken, so few sets come up again, and a move costs more.
        max_work = MAX_WORK / 2 if problem.objective == "min" else MAX_WORK
        Annealer(incumbent, LsfdMoves(problem), seed).finish(_SWEEPS, _ROUNDS, deadline, max_work)
        return
    if not deadline.limited and math.isinf(deadline.deterministic_time_left):
        deadline = with_deterministic_budget(problem, deadline)
    if incumbent.proven or deadline.passed:
        return
    anneal_by_walking(problem, incumbent, seed, deadline)


def initial_solution(problem: PilotProblem, start: Start) -> Start:
    return None if start is None else max(start, least_contamination(problem), key=problem.arrays.score)


class _Obedient(Incumbent):
    """A search that sees only sets may number them in any way."""

    def offer(self, groups: Groups) -> None:
        arrays = cast(PilotArrays, self.problem.arrays)
        if arrays.sharing:
            groups = arrays.sharing.renumbered(groups)
            if arrays.sharing.violated_by(labels_of(groups, arrays.n_users)):
                return
        super().offer(groups)


def first_assignment(problem: PilotProblem, start: Start = None) -> Incumbent:
    incumbent = _Obedient(problem, least_contamination(problem) if start is None else start)
    incumbent.tighten(alone_bound(problem), "each user alone")
    if problem.n_groups == 1:
        incumbent.tighten(incumbent.value * (1 + problem.arrays.error), "the only assignment")
    return incumbent


def alone_bound(problem: PilotProblem) -> float:
    """Under ``lsfd`` a user's SE only falls when another joins its pilot. Under other models it can rise."""
    arrays = problem.arrays
    return arrays.score(arrays.alone) * (1 + arrays.error) if isinstance(arrays, LsfdArrays) else math.inf
