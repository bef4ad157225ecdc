"""``exact`` and ``brute-force`` for a cell-free network. What can be proven depends on the model."""

import math
from functools import partial

import numpy as np

from covsched.errors import TooLargeError
from covsched.problems import PilotProblem
from covsched.problems.groups import labels_of
from covsched.problems.pilots.arrays import SetArrays
from covsched.problems.pilots.functions import AssignmentFunction
from covsched.problems.pilots.lsfd import LsfdArrays
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer, Start
from covsched.solvers.pilots.finishing import finished, searching_time
from covsched.solvers.pilots.local_search import best_beginning, first_assignment, improve_pilots
from covsched.solvers.pilots.moves import LsfdMoves
from covsched.solvers.rounding import sum_of_bounds

from ..enumeration.stage import search_or_enumerate
from ..partition.branch_and_price import solve_partition
from .assignments import MAX_ASSIGNMENTS, count_splits, enumerate_assignments
from .bottleneck import raise_the_bottleneck
from .enumeration import MAX_USERS, enumerate_pilots, enumeration_seconds
from .listing import MAX_SETS, ListedPricer, count_sets, list_sets, require_as_listed
from .parts import bound_by_parts
from .pricing import LsfdPricer
from .worst_user import raise_the_worst

MAX_PRICED = 200
#: A network is bounded by parts first if it has more users than this, and more than this many to a pilot.
_PRICED_WHOLE = 50
_PRICED_WHOLE_A_PILOT = 3.5


class _Share:
    """The plan: each stage's share of the time that is left when it begins. Local search gets the rest."""

    # Under lsfd.
    annealing = 0.3
    parts = 0.95  # for a large network
    proof = 0.8
    annealing_before_closing = 0.2  # of the proof's own time

    # Under a function.
    first_walk = 0.2
    listing = 0.9  # also for enumerating assignments
    listed_proof = 0.9


#: The first walk only has to give the proof a start. In nominal seconds.
_FIRST_WALK_EFFORT = 0.1
#: Among near twins, pricing takes several times its nominal effort. So enumeration takes over early.
_PATIENCE = 0.25


def exact_pilots(
    problem: PilotProblem, *, start: Start = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Answer:
    if not deadline.limited and (obstacle := obstacle_to_a_proof(problem)):
        raise TooLargeError(
            f"{problem!r} {obstacle}. Use method 'auto', or give a time_limit for the best found"
        )
    best = first_assignment(problem, best_beginning(problem, start))
    if not best.proven:
        _search(problem, best, seed, searching_time(problem, deadline))
    # The searches compare computed values, and the true optimum may lie that much above its own.
    best.bound *= 1 + problem.arrays.error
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


def _search(problem: PilotProblem, best: Incumbent, seed: int, deadline: Deadline) -> None:
    arrays = problem.arrays
    if isinstance(arrays, AssignmentFunction):
        if not obstacle_to_a_proof(problem):
            enumerate_assignments(arrays, best, deadline.share(_Share.listing))
        if not best.proven:
            improve_pilots(problem, best, seed, deadline)
        return
    assert isinstance(arrays, SetArrays)
    search = _price_lsfd if isinstance(arrays, LsfdArrays) else _price_listed
    search_or_enumerate(
        best,
        partial(search, problem, best, seed),
        partial(enumerate_pilots, arrays, best),
        enumeration_seconds(arrays),
        deadline,
        patience=_PATIENCE,
    )


def _price_lsfd(problem: PilotProblem, best: Incumbent, seed: int, deadline: Deadline) -> None:
    arrays = problem.arrays
    assert isinstance(arrays, LsfdArrays)
    annealer = Annealer(best, LsfdMoves(arrays), seed)
    annealer.run(150, deadline.share(_Share.annealing), rounds=2)
    if problem.objective == "min":
        _raise_the_worst_under_lsfd(problem, arrays, best, seed, deadline.share(_Share.proof))
    else:
        is_large = problem.n_users > max(
            _PRICED_WHOLE, min(_PRICED_WHOLE_A_PILOT * problem.n_groups, MAX_PRICED)
        )
        if is_large and deadline.limited and not best.proven:
            bound_by_parts(problem, arrays, best, seed, deadline.share(_Share.parts))
        if problem.n_users <= MAX_PRICED and not best.proven:

            def anneal(time: Deadline) -> None:
                annealer.run(
                    100, time.share(_Share.annealing_before_closing), rounds=problem.n_users // 10 + 1
                )

            solve_partition(LsfdPricer(arrays), best, anneal, seed, deadline.share(_Share.proof))
    annealer.use_up(deadline)


def _raise_the_worst_under_lsfd(
    problem: PilotProblem, arrays: LsfdArrays, best: Incumbent, seed: int, deadline: Deadline
) -> None:
    """Backtracking is quick while the weak can sit alone. Where seats are short, an LP does better."""
    n_sets = count_sets(arrays.n_users, arrays.largest_set)
    seconds = n_sets * arrays.seconds_a_set(arrays.largest_set) if n_sets <= MAX_SETS else math.inf

    def list_and_bisect(time: Deadline) -> None:
        if (table := list_sets(problem, arrays, time.share(_Share.listing))) is not None:
            raise_the_bottleneck(arrays, table, best, seed, time)

    search_or_enumerate(
        best, partial(raise_the_worst, arrays, best), list_and_bisect, seconds, deadline, patience=_PATIENCE
    )
    raise_the_worst(arrays, best, deadline)


def _price_listed(problem: PilotProblem, best: Incumbent, seed: int, deadline: Deadline) -> None:
    arrays = problem.arrays
    assert isinstance(arrays, SetArrays)
    improve_pilots(problem, best, seed, deadline.share(_Share.first_walk).with_effort(_FIRST_WALK_EFFORT))
    table = (
        None if obstacle_to_a_proof(problem) else list_sets(problem, arrays, deadline.share(_Share.listing))
    )
    if table is not None:
        proving = deadline.share(_Share.listed_proof)
        if problem.objective == "min":
            raise_the_bottleneck(arrays, table, best, seed, proving)
        else:
            best.tighten(sum_of_bounds(table.best_terms.tolist()), "each user in its best set")
            if not best.proven:
                solve_partition(ListedPricer(arrays, table), best, lambda _: None, seed, proving)
        pilots = labels_of(best.groups, problem.n_users)
        require_as_listed(arrays, table, pilots == np.unique(pilots)[:, None])
    if deadline.limited and math.isinf(deadline.effort_left):
        improve_pilots(problem, best, seed, deadline)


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
    if isinstance(arrays, SetArrays):
        enumerate_pilots(arrays, best, searching_time(problem, deadline))
    elif isinstance(arrays, AssignmentFunction):
        enumerate_assignments(arrays, best, searching_time(problem, deadline))
    return finished(problem, best, deadline)
