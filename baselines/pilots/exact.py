"""``exact`` and ``brute-force`` for a cell-free network.

The model decides the stages. Under ``lsfd``, a sum is proven by branch and price, and ``min`` by
backtracking. Under any other function of sets, all columns are enumerated first. Under a function of the
full assignment, only complete enumeration proves anything.
"""

import math
from functools import cached_property
from typing import cast

import numpy as np

from covsched.errors import TooLargeError
from covsched.problems import PilotProblem
from covsched.problems.pilots.arrays import SetArrays, by_size
from covsched.problems.pilots.functions import AssignmentFunction
from covsched.problems.pilots.lsfd import LsfdArrays
from covsched.solvers.deadline import MOST, NO_DEADLINE, Deadline
from covsched.solvers.method import Answer, Start
from covsched.solvers.pilots.finishing import finished, searching_time
from covsched.solvers.pilots.local_search import (
    first_assignment,
    improve_pilots,
    with_deterministic_budget,
)
from covsched.solvers.pilots.moves import LsfdMoves
from covsched.solvers.pilots.running import offer_heuristics
from covsched.solvers.rounding import sum_of_bounds
from covsched.solvers.stages import ANNEALING_TO_THE_END, Fallback, Search, Stage, annealing
from covsched.system.blas import one_blas_thread

from ..partition.branch_and_price import solve_partition
from .assignments import MAX_ASSIGNMENTS, count_assignments, enumerate_assignments
from .bottleneck import bisect_least_se
from .column_enumeration import (
    MAX_SETS,
    TablePricer,
    count_sets,
    require_as_tabulated,
    tabulate_sets,
    tabulating_seconds,
)
from .enumeration import MAX_USERS, enumerate_pilots, enumeration_seconds
from .parts import bound_by_parts
from .pricing import LsfdPricer
from .worst_user import maximise_least_se

MAX_USERS_FOR_PRICING = 200
#: A network is bounded by parts first if it has more users than this, and more than this many to a pilot.
_LARGE_NETWORK = 50
_LARGE_USERS_A_PILOT = 3.5
#: The fallback takes over after this share of its own deterministic time. That is early, because pricing
#: takes several times its deterministic time where users are nearly alike.
_FALLBACK_SHARE = 0.25


class _Exact(Search[PilotProblem]):
    """The stages of ``exact``, and the conditions under which each runs."""

    @property
    def lsfd(self) -> LsfdArrays:
        """The model, for the stages that run under ``lsfd`` only."""
        return cast(LsfdArrays, self.problem.arrays)

    @cached_property
    def moves(self) -> LsfdMoves:
        return LsfdMoves(self.problem)

    def is_for_the_worst(self) -> bool:
        return self.problem.objective == "min"

    def is_large(self) -> bool:
        """Return whether to bound the network by parts first, since pricing all users may not end in time."""
        threshold = max(
            _LARGE_NETWORK, min(_LARGE_USERS_A_PILOT * self.problem.n_groups, MAX_USERS_FOR_PRICING)
        )
        return not self.is_for_the_worst() and self.has_time_limit and self.problem.n_users > threshold

    def can_price(self) -> bool:
        """Return whether the objective is a sum over few enough users for branch and price."""
        return not self.is_for_the_worst() and self.problem.n_users <= MAX_USERS_FOR_PRICING

    def maximise_least_se(self, deadline: Deadline) -> None:
        """Solve ``min`` by backtracking, with bisection on the table of sets as the fallback.

        Backtracking is quick while the weak users can have pilots to themselves. Where capacity is tight,
        the LP relaxation does better.
        """
        backtracking = [
            Stage("backtracking", lambda _, time: maximise_least_se(self.lsfd, self.incumbent, time))
        ]
        bisection = Stage("bisection", _Exact.tabulate_and_price)
        self.run(backtracking, deadline, Fallback(bisection, tabulating_seconds(self.lsfd), _FALLBACK_SHARE))
        self.run(backtracking, deadline)

    def bound_by_parts(self, deadline: Deadline) -> None:
        bound_by_parts(self.problem, self.lsfd, self.incumbent, self.seed, deadline)

    @one_blas_thread()
    def price(self, deadline: Deadline) -> None:
        """Run branch and price, with the pricer that uses the monotonicity of ``lsfd``."""
        solve_partition(
            LsfdPricer(self.lsfd), self.incumbent, self.anneal_before_enumeration, self.seed, deadline
        )

    def needs_a_start(self) -> bool:
        """Return whether to search before proving. With few users, the proof is the quicker."""
        return self.problem.n_users > MAX_USERS

    def walk(self, deadline: Deadline) -> None:
        """Improve the incumbent by local search."""
        improve_pilots(self.problem, self.incumbent, self.seed, deadline)

    def tabulate_and_price(self, deadline: Deadline) -> None:
        """Evaluate every set of users, and solve the set partitioning problem on that table."""
        arrays = cast(SetArrays, self.problem.arrays)
        if (table := tabulate_sets(self.problem, arrays, deadline)) is None:
            return
        if self.is_for_the_worst():
            bisect_least_se(arrays, table, self.incumbent, self.seed, deadline)
        else:
            self.incumbent.tighten(sum_of_bounds(table.best_terms), "each user in its best set")
            solve_partition(TablePricer(arrays, table), self.incumbent, lambda _: None, self.seed, deadline)
        pilots = self.incumbent.labels
        for _, sets in by_size(pilots == np.unique(pilots)[:, None]):
            require_as_tabulated(arrays, table, sets)

    def enumerate(self, deadline: Deadline) -> None:
        """Try every assignment or every partition."""
        arrays = self.problem.arrays
        if isinstance(arrays, AssignmentFunction):
            enumerate_assignments(arrays, self.incumbent, deadline)
        else:
            enumerate_pilots(cast(SetArrays, arrays), self.incumbent, deadline)


_STAGES_UNDER_LSFD = (
    annealing(150, 2),
    Stage("the worst user", _Exact.maximise_least_se, _Exact.is_for_the_worst, MOST),
    Stage("bound by parts", _Exact.bound_by_parts, _Exact.is_large, MOST),
    Stage("set partition", _Exact.price, _Exact.can_price, MOST),
    ANNEALING_TO_THE_END,
)
_STAGES_FOR_SETS = (
    Stage("walk", _Exact.walk, _Exact.needs_a_start, deterministic_limit=0.025),
    Stage("set partition", _Exact.tabulate_and_price),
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

    A comparison passes its heuristics' deadline as ``heuristic_deadline``. If no time would then bring any
    bound, this searches as ``auto`` does, within ``deadline``. Where the heuristics have no time limit, it
    also keeps to their default deterministic time.
    """
    incumbent = first_assignment(problem, start)
    obstacle = None if incumbent.proven else obstacle_to_a_proof(problem)
    if obstacle and heuristic_deadline and math.isinf(incumbent.bound):
        deadline = deadline if heuristic_deadline.limited else with_deterministic_budget(problem, deadline)
    elif obstacle and not deadline.limited:
        raise TooLargeError(
            f"{problem!r} {obstacle}. Use method 'auto', or give a time_limit for the best found"
        )
    arrays = problem.arrays
    time = searching_time(problem, deadline)
    search = _Exact(problem, incumbent, seed, time)
    fallback = Fallback(Stage("enumeration", _Exact.enumerate), enumeration_seconds(arrays), _FALLBACK_SHARE)
    if isinstance(arrays, LsfdArrays):
        search.run(_STAGES_UNDER_LSFD, time, fallback)
    else:
        if not obstacle:
            stages = _STAGES_FOR_SETS if isinstance(arrays, SetArrays) else (fallback.stage,)
            search.run(stages, time.share(MOST), fallback)
        if not incumbent.proven:  # the surrogate comes second, so that it takes no time from a proof
            offer_heuristics(problem, incumbent, seed, time.share(MOST))
            search.walk(time)
    # The searches compare computed values, and the true optimum may lie that much above its own.
    incumbent.bound *= 1 + arrays.error
    return finished(problem, incumbent, deadline)


def obstacle_to_a_proof(problem: PilotProblem) -> str | None:
    """Return the reason why the problem is too large for a proof, as the end of a sentence, or None."""
    arrays = problem.arrays
    n_users = problem.n_users
    if problem.n_groups == 1:
        return None
    if isinstance(arrays, LsfdArrays):
        if n_users <= MAX_USERS_FOR_PRICING:
            return None
        return f"has more than {MAX_USERS_FOR_PRICING} users, so there can be no proof"
    if isinstance(arrays, AssignmentFunction):
        if count_assignments(arrays) <= MAX_ASSIGNMENTS:
            return None
        return (
            f"has more than {MAX_ASSIGNMENTS:,} assignments, and only enumeration could prove one the best. "
            "Fewer users would help, or interchangeable_pilots=True if renumbering the pilots never changes "
            "an SE, or from_rates if an SE depends only on who shares the pilot"
        )
    size = 1
    while size < arrays.largest_set and count_sets(n_users, size + 1) <= MAX_SETS:
        size += 1
    if size == arrays.largest_set:
        return None
    advice = f"group_size={size} would fit"
    if size * problem.n_groups < n_users:
        advice = f"Only group_size={size} would fit, which leaves some users without a pilot"
    return f"has more sets of users than the {MAX_SETS:,} that can be enumerated. {advice}"


def brute_force_pilots(problem: PilotProblem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Value every set of users and try every way to split them, or else value every assignment."""
    if isinstance(problem.arrays, AssignmentFunction):
        if obstacle := obstacle_to_a_proof(problem):
            raise TooLargeError(f"{problem!r} {obstacle}. Use method 'auto'")
    elif problem.n_users > MAX_USERS:
        raise TooLargeError(
            f"{problem!r} is too large for brute force, whose limit is {MAX_USERS} users. Use method 'exact'"
        )
    incumbent = first_assignment(problem)
    _Exact(problem, incumbent, 0, deadline).enumerate(searching_time(problem, deadline))
    return finished(problem, incumbent, deadline)
