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
from covsched.solvers.pilots.notes import must_stop
from covsched.solvers.pilots.rules import least_contamination
from covsched.solvers.pilots.walk import anneal_by_walking

DEFAULT_CALLS = 5000
_CALLS_BESIDE_THE_WALK = 3  # the start, its check, and a change that is under way
_SWEEPS = 150
_ROUNDS = 2
#: The default deterministic time under a function, in seconds for each user, and in all.
_SECONDS_A_USER = 0.009
_MOST_SECONDS = 10.0


def search_pilots(
    problem: PilotProblem,
    *,
    start: Start = None,
    max_calls: int | None = None,
    seed: int = 0,
    deadline: Deadline = NO_DEADLINE,
) -> Answer:
    """Improve ``start`` by simulated annealing. The result is never worse than it.

    The default start is ``least-contamination``'s solution. ``max_calls`` limits the calls of a function of
    the full assignment. With no time limit it is 5,000.
    """
    deadline = within_calls(problem, max_calls, deadline)
    incumbent = first_assignment(problem, start)
    time = searching_time(problem, deadline)
    improve_pilots(problem, incumbent, seed, time)
    if not isinstance(problem.arrays, LsfdArrays):  # whose annealing fills any time limit by design
        must_stop(time)
    return finished(problem, incumbent, deadline)


def within_calls(problem: PilotProblem, max_calls: int | None, deadline: Deadline) -> Deadline:
    """Return the deadline, with ``max_calls`` turned into a limit on deterministic time."""
    if not isinstance(problem.arrays, AssignmentFunction):
        if max_calls is not None:
            raise InputError(
                "max_calls is for a problem made by from_assignments, with no surrogate; "
                "give this one a time_limit"
            )
        return deadline
    if max_calls is None and deadline.limited:
        return deadline
    calls = checked_integer(
        "max_calls", DEFAULT_CALLS if max_calls is None else max_calls, _CALLS_BESIDE_THE_WALK
    )
    return deadline.with_deterministic_limit((calls - _CALLS_BESIDE_THE_WALK) * SECONDS_AN_ASSIGNMENT)


def with_deterministic_budget(problem: PilotProblem, deadline: Deadline) -> Deadline:
    """Return the deadline, limited to the default deterministic time of a search under a function."""
    if isinstance(problem.arrays, AssignmentFunction):
        return within_calls(problem, DEFAULT_CALLS, deadline)
    return deadline.with_deterministic_limit(min(_SECONDS_A_USER * problem.n_users, _MOST_SECONDS))


def improve_pilots(problem: PilotProblem, incumbent: Incumbent, seed: int, deadline: Deadline) -> None:
    """Anneal the incumbent until the time limit or, without one, for a fixed amount of work."""
    if problem.n_groups == 1:
        return
    if isinstance(problem.arrays, LsfdArrays):
        # For the worst user most moves are taken, so few sets come up again, and a move costs more.
        max_work = MAX_WORK / 2 if problem.objective == "min" else MAX_WORK
        Annealer(incumbent, LsfdMoves(problem), seed).finish(_SWEEPS, _ROUNDS, deadline, max_work)
        return
    if not deadline.limited and math.isinf(deadline.deterministic_time_left):
        deadline = with_deterministic_budget(problem, deadline)
    if not (incumbent.proven or deadline.passed):
        anneal_by_walking(problem, incumbent, seed, deadline)


class _FeasibleIncumbent(Incumbent):
    """An incumbent that renumbers offered groups to suit the fixed users, and ignores infeasible ones.

    A search that sees only sets of users may number them in any way.
    """

    def offer(self, groups: Groups) -> None:
        arrays = cast(PilotArrays, self.problem.arrays)
        if arrays.sharing:
            groups = arrays.sharing.renumbered(groups)
            if arrays.sharing.violated_by(labels_of(groups, arrays.n_users)):
                return
        super().offer(groups)


def first_assignment(problem: PilotProblem, start: Start = None) -> Incumbent:
    """Return an incumbent with the trivial bounds, from ``start`` or else from ``least-contamination``."""
    incumbent = _FeasibleIncumbent(problem, start or least_contamination(problem))
    incumbent.tighten(alone_bound(problem), "each user alone")
    if problem.n_groups == 1:
        incumbent.tighten(incumbent.value * (1 + problem.arrays.error), "the only assignment")
    return incumbent


def alone_bound(problem: PilotProblem) -> float:
    """Return the objective with each user on a pilot of its own under ``lsfd``, and otherwise infinity.

    Under ``lsfd`` a user's SE only falls when another joins its pilot. Under other models it can rise.
    """
    arrays = problem.arrays
    return (
        float(arrays.combined(arrays.alone)) * (1 + arrays.error)
        if isinstance(arrays, LsfdArrays)
        else math.inf
    )
