"""``exact`` and ``brute-force`` for a cell-free network. What can be proven depends on the model."""

import math
from functools import cached_property
from typing import cast

import numpy as np

from covsched.errors import TooLargeError
from covsched.problems import PilotProblem
from covsched.problems.pilots.arrays import SetArrays
from covsched.problems.pilots.functions import AssignmentFunction
from covsched.problems.pilots.lsfd import LsfdArrays
from covsched.solvers.deadline import MOST, NO_DEADLINE, Deadline
from covsched.solvers.method import Answer, Start
from covsched.solvers.pilots.finishing import finished, searching_time
from covsched.solvers.pilots.local_search import (
    alone_bound,
    auto_pilots,
    first_assignment,
    improve_pilots,
    initial_solution,
    with_deterministic_budget,
)
from covsched.solvers.pilots.moves import LsfdMoves
from covsched.solvers.rounding import sum_of_bounds
from covsched.solvers.stages import ANNEALING_TO_THE_END, Fallback, Search, Stage, annealing

from ..partition.branch_and_price import solve_partition
from .assignments import MAX_ASSIGNMENTS, count_splits, enumerate_assignments
from .bottleneck import raise_the_bottleneck
from .column_enumeration import MAX_SETS, ListedPricer, count_sets, list_sets, require_as_listed
from .enumeration import MAX_USERS, enumerate_pilots, enumeration_seconds
from .parts import bound_by_parts
from .pricing import LsfdPricer
from .worst_user import raise_the_worst

MAX_PRICED = 200
#: A network is bounded by parts first if it has more users than this, and more than this many to a pilot.
_PRICED_WHOLE = 50
_PRICED_WHOLE_A_PILOT = 3.5
#: Among near twins, pricing takes several times its nominal effort. So enumeration takes over early.
_PATIENCE = 0.25


class _Exact(Search[PilotProblem]):
    @property
    def lsfd(self) -> LsfdArrays:
        """For the stages that apply under that model alone."""
        return cast(LsfdArrays, self.problem.arrays)

    @cached_property
    def moves(self) -> LsfdMoves:
        return LsfdMoves(self.problem)

    def is_for_the_worst(self) -> bool:
        return self.problem.objective == "min"

    def is_large(self) -> bool:
        priced_whole = max(_PRICED_WHOLE, min(_PRICED_WHOLE_A_PILOT * self.problem.n_groups, MAX_PRICED))
        return not self.is_for_the_worst() and self.has_time_limit and self.problem.n_users > priced_whole

    def can_price(self) -> bool:
        return not self.is_for_the_worst() and self.problem.n_users <= MAX_PRICED

    def raise_the_worst(self, deadline: Deadline) -> None:
        """Backtracking is quick while the weak can sit alone. Where seats are short, an LP does better."""
        arrays = self.lsfd
        n_sets = count_sets(arrays.n_users, arrays.largest_set)
        seconds = n_sets * arrays.seconds_a_set(arrays.largest_set) if n_sets <= MAX_SETS else math.inf
        backtracking = [Stage("backtracking", lambda _, time: raise_the_worst(arrays, self.incumbent, time))]
        self.run(
            backtracking, deadline, Fallback(Stage("bisection", _Exact.list_and_price), seconds, _PATIENCE)
        )
        self.run(backtracking, deadline)

    def bound_by_parts(self, deadline: Deadline) -> None:
        bound_by_parts(self.problem, self.lsfd, self.incumbent, self.seed, deadline)

    def price(self, deadline: Deadline) -> None:
        solve_partition(
            LsfdPricer(self.lsfd), self.incumbent, self.anneal_before_closing, self.seed, deadline
        )

    def can_prove(self) -> bool:
        return not obstacle_to_a_proof(self.problem)

    def needs_a_start(self) -> bool:
        """With few users, a proof is quicker than a walk."""
        return self.problem.n_users > MAX_USERS

    def walk(self, deadline: Deadline) -> None:
        improve_pilots(self.problem, self.incumbent, self.seed, deadline)

    def walk_to_the_end(self, deadline: Deadline) -> None:
        if deadline.limited and math.isinf(deadline.deterministic_time_left):
            self.walk(deadline)

    def list_and_price(self, deadline: Deadline) -> None:
        arrays = cast(SetArrays, self.problem.arrays)
        if (table := list_sets(self.problem, arrays, deadline)) is None:
            return
        if self.is_for_the_worst():
            raise_the_bottleneck(arrays, table, self.incumbent, self.seed, deadline)
        else:
            self.incumbent.tighten(sum_of_bounds(table.best_terms.tolist()), "each user in its best set")
            if not self.incumbent.proven:
                solve_partition(
                    ListedPricer(arrays, table), self.incumbent, lambda _: None, self.seed, deadline
                )
        pilots = self.incumbent.labels
        require_as_listed(arrays, table, pilots == np.unique(pilots)[:, None])

    def enumerate(self, deadline: Deadline) -> None:
        arrays = self.problem.arrays
        if isinstance(arrays, AssignmentFunction):
            enumerate_assignments(arrays, self.incumbent, deadline)
        else:
            enumerate_pilots(cast(SetArrays, arrays), self.incumbent, deadline)


_STAGES_UNDER_LSFD = (
    annealing(150, 2),
    Stage("the worst user", _Exact.raise_the_worst, _Exact.is_for_the_worst, MOST),
    Stage("bound by parts", _Exact.bound_by_parts, _Exact.is_large, MOST),
    Stage("set partition", _Exact.price, _Exact.can_price, MOST),
    ANNEALING_TO_THE_END,
)
_STAGES_FOR_SETS = (
    Stage("walk", _Exact.walk, _Exact.needs_a_start, deterministic_limit=0.1),
    Stage("set partition", _Exact.list_and_price, _Exact.can_prove, MOST),
    Stage("walk", _Exact.walk_to_the_end),
)
_STAGES_FOR_ASSIGNMENTS = (
    Stage("enumeration", _Exact.enumerate, _Exact.can_prove, MOST),
    Stage("walk", _Exact.walk),
)


def exact_pilots(
    problem: PilotProblem,
    *,
    start: Start = None,
    seed: int = 0,
    deadline: Deadline = NO_DEADLINE,
    heuristic_deadline: Deadline | None = None,
) -> Answer:
    """Find and prove the optimum, as far as the model allows.

    Where no time would bring any bound, a comparison runs it as a heuristic, within its own deadline. If
    ``heuristic_deadline`` gives the heuristics their fixed effort, it takes no more than that either.
    """
    obstacle = obstacle_to_a_proof(problem) if heuristic_deadline or not deadline.limited else None
    if obstacle and heuristic_deadline and math.isinf(alone_bound(problem)):
        deadline = deadline if heuristic_deadline.limited else with_deterministic_budget(problem, deadline)
        return auto_pilots(problem, start=start, seed=seed, deadline=deadline)
    if obstacle and not deadline.limited:
        raise TooLargeError(
            f"{problem!r} {obstacle}. Use method 'auto', or give a time_limit for the best found"
        )
    best = first_assignment(problem, initial_solution(problem, start))
    arrays = problem.arrays
    time = searching_time(problem, deadline)
    search = _Exact(problem, best, seed, time)
    if isinstance(arrays, SetArrays):
        fallback = Fallback(Stage("enumeration", _Exact.enumerate), enumeration_seconds(arrays), _PATIENCE)
        search.run(_STAGES_UNDER_LSFD if isinstance(arrays, LsfdArrays) else _STAGES_FOR_SETS, time, fallback)
    else:
        search.run(_STAGES_FOR_ASSIGNMENTS, time)
    # The searches compare computed values, and the true optimum may lie that much above its own.
    best.bound *= 1 + arrays.error
    return finished(problem, best, deadline)


def obstacle_to_a_proof(problem: PilotProblem) -> str | None:
    arrays = problem.arrays
    n_users = problem.n_users
    if problem.n_groups == 1:
        return None
    if isinstance(arrays, LsfdArrays):
        is_hopeless = n_users > MAX_PRICED and not first_assignment(problem).proven
        return f"has more than {MAX_PRICED} users, so there can be no proof" if is_hopeless else None
    if isinstance(arrays, AssignmentFunction):
        if count_splits(arrays) <= MAX_ASSIGNMENTS:
            return None
        return (
            f"has more than {MAX_ASSIGNMENTS:,} assignments, and only enumeration could prove one the best. "
            "Fewer users would help, or from_rates if an SE depends only on who shares the pilot"
        )
    size = 1
    while size < arrays.largest_set and count_sets(n_users, size + 1) <= MAX_SETS:
        size += 1
    if size == arrays.largest_set:
        return None
    advice = f"group_size={size} would fit"
    if size * problem.n_groups < n_users:
        advice = f"Only group_size={size} would fit, which seats too few users"
    return f"has more sets of users than the {MAX_SETS:,} that can be listed. {advice}"


def brute_force_pilots(problem: PilotProblem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Value every set of users and try every way to split them, or else value every assignment."""
    arrays = problem.arrays
    if isinstance(arrays, SetArrays) and math.isinf(enumeration_seconds(arrays)):
        raise TooLargeError(
            f"{problem!r} is too large for brute force, whose limit is {MAX_USERS} users. Use method 'exact'"
        )
    if isinstance(arrays, AssignmentFunction) and (obstacle := obstacle_to_a_proof(problem)):
        raise TooLargeError(f"{problem!r} {obstacle}. Use method 'auto'")
    best = first_assignment(problem)
    _Exact(problem, best, 0, deadline).enumerate(searching_time(problem, deadline))
    return finished(problem, best, deadline)
