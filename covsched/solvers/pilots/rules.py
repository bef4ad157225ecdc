"""Simple heuristics for assigning pilots in a cell-free network. Each satisfies the problem's constraints."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from covsched.errors import TooLargeError
from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CutProblem, Groups, PilotProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.pilots.arrays import SetArrays
from covsched.problems.sharing import FREE
from covsched.solvers.cut.auto import auto_cut
from covsched.solvers.deadline import HALF, MOST, NO_DEADLINE, Deadline
from covsched.solvers.pilots.notes import must_stop
from covsched.solvers.pilots.smoothing import smoothed_terms
from covsched.solvers.rounding import solve_normalised

_PAIRS_A_CALL = 500
_SECONDS_A_WEIGHT = 3e-7  # to build a dense graph and give it a first cut
_SECONDS_FOR_A_FIRST_SOLUTION = 60.0


def missing_input(problem: PilotProblem, method: str) -> str | None:
    """Return a message if the method needs something that the problem lacks, or else None."""
    if method in ("least-contamination", "greedy", "colouring") and problem.gains is None:
        return f"method {method!r} needs the gains; pass them too, as gains="
    if method in ("k-means", "hungarian") and problem.gains is None and problem.positions is None:
        return f"method {method!r} needs the positions or the gains; pass them too, as positions= or gains="
    if method == "max-cut" and not isinstance((problem.surrogate or problem).arrays, SetArrays):
        return (
            "method 'max-cut' needs the SEs of a pair alone, which a function of the whole assignment lacks"
        )
    return None


def require_a_solution(problem: PilotProblem, start: Groups | None, deadline: Deadline) -> None:
    """Make sure that a feasible assignment is known, where the problem's constructor found none."""
    sharing = problem.arrays.sharing
    if not sharing or sharing.feasible is not None:
        return
    if start is not None and sharing.is_feasible(pilots := labels_of(start, problem.n_users)):
        sharing.feasible = pilots
    deadline = deadline if deadline.limited else Deadline(_SECONDS_FOR_A_FIRST_SOLUTION)
    for _ in sharing.search(seed=1):
        if deadline.passed:
            raise TooLargeError(
                f"in {deadline.seconds:g} s, no assignment was found that satisfies apart, fixed and "
                "group_size, and no proof that none does. Give a longer time_limit, or a feasible start"
            )


def pilot_totals(problem: PilotProblem, pilots: Ints, amounts: Floats | None = None) -> Any:
    """Add up the ``amounts`` of each pilot's users, or else count them. A `FREE` user is left out."""
    return np.bincount(pilots + 1, amounts, problem.n_groups + 1)[1:]


def cheapest_feasible_pilot(problem: PilotProblem, user: int, pilots: Ints, costs: Any) -> int:
    """Return the feasible pilot of least ``costs`` for the user, or `FREE` if no pilot is feasible."""
    is_open = problem.arrays.sharing.open_to(user, pilots)
    return int(np.where(is_open, costs, np.inf).argmin()) if is_open.any() else FREE


def repaired(problem: PilotProblem, pilots: Ints, pair_costs: Floats) -> Groups:
    """Return a feasible assignment near ``pilots``, which may violate the constraints.

    ``pair_costs`` is (user, user): the cost of sharing a pilot. The sets are first renumbered to suit the
    fixed users. Each user who still violates a constraint, the one of highest cost first, then moves to its
    cheapest feasible pilot.
    """
    sharing = problem.arrays.sharing
    pilots = labels_of(sharing.renumbered(groups_of(pilots, problem.n_groups)), problem.n_users)
    pilots = np.where(sharing.pilot_of == FREE, pilots, sharing.pilot_of)
    user_costs = (pair_costs * (pilots[:, None] == pilots)).sum(axis=1)
    while sharing.violated_by(pilots):
        user = int(
            np.where(sharing.violators(pilots) & (sharing.pilot_of == FREE), user_costs, -np.inf).argmax()
        )
        pilot = cheapest_feasible_pilot(
            problem, user, pilots, pilot_totals(problem, pilots, pair_costs[user])
        )
        if pilot == FREE:
            break
        changed = np.flatnonzero((pilots == pilot) | (pilots == pilots[user]))
        pilots[user] = pilot
        user_costs[changed] = (pair_costs[changed] * (pilots[changed, None] == pilots)).sum(axis=1)
    return sharing.nearest(pilots)


def random_pilots(problem: PilotProblem, *, seed: int = 0) -> Groups:
    """Draw each user's pilot independently and uniformly.

    If that violates a constraint, each user in turn draws among its feasible pilots.
    """
    rng = np.random.default_rng(seed)
    pilots = rng.integers(problem.n_groups, size=problem.n_users)
    if problem.arrays.sharing.violated_by(pilots):
        pilots[:] = FREE
        _assign_in_turn(problem, pilots, lambda _: rng.random(problem.n_groups))
    return groups_of(pilots, problem.n_groups)


def least_contamination(problem: PilotProblem) -> Groups:
    """Give each user in turn the pilot that is least contaminated at its strongest access point.

    The first τ users get a pilot each, unless ``apart`` or ``fixed`` is given. This is Algorithm 4.1 of
    Demir, Björnson and Sanguinetti's Foundations of User-Centric Cell-Free Massive MIMO.
    """
    pilots = np.full(problem.n_users, FREE)
    if not problem.arrays.sharing:
        pilots[: problem.n_groups] = np.arange(min(problem.n_groups, problem.n_users))
    assign_the_rest(problem, pilots)
    return groups_of(pilots, problem.n_groups)


def assign_the_rest(problem: PilotProblem, pilots: Ints) -> None:
    """Complete ``pilots`` in place by the rule of `least_contamination`.

    Unassigned users have the pilot -1. If the problem has no gains, they are spread evenly.
    """
    gains = np.ones((problem.n_users, 1)) if problem.gains is None else problem.gains
    _assign_in_turn(
        problem, pilots, lambda user: pilot_totals(problem, pilots, gains[:, gains[user].argmax()])
    )


def _assign_in_turn(problem: PilotProblem, pilots: Ints, costs_of: Callable[[int], Floats]) -> None:
    """Complete ``pilots`` in place, giving each user in turn its cheapest feasible pilot.

    ``costs_of(user)`` is what each pilot would cost the user.
    """
    sharing = problem.arrays.sharing
    pilots[:] = np.where(pilots == FREE, sharing.pilot_of, pilots)
    for user in np.flatnonzero(pilots == FREE).tolist():
        pilots[user] = cheapest_feasible_pilot(problem, user, pilots, costs_of(user))
    if FREE in pilots:
        pilots[:] = labels_of(sharing.nearest(pilots), problem.n_users)


def greedy_pilots(problem: PilotProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Groups:
    """Improve random pilots by the greedy rule of Ngo, Ashikhmin, Yang, Larsson and Marzetta (2017).

    The user of least SE moves to the pilot whose other users have the least gain in all. That repeats until
    the user stays, or once for each user. A fixed user is passed over.
    """
    pilots = labels_of(random_pilots(problem, seed=seed), problem.n_users)
    totals = problem.gains.sum(axis=1)
    for _ in range(problem.n_users):
        rates = problem.arrays.rates(groups_of(pilots, problem.n_groups))
        worst = int(np.where(problem.arrays.sharing.pilot_of == FREE, rates, np.inf).argmin())
        old_pilot, pilots[worst] = pilots[worst], FREE
        pilots[worst] = cheapest_feasible_pilot(problem, worst, pilots, pilot_totals(problem, pilots, totals))
        if pilots[worst] == old_pilot or must_stop(deadline):
            break
    return groups_of(pilots, problem.n_groups)


def cut_pilots(problem: PilotProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Groups:
    """Assign pilots by a max-τ-cut, in which an edge weighs what its two users would lose by sharing a pilot.

    A pair that must stay apart gets a heavy edge. The cut has no capacities, so its solution is repaired.
    If there is no time to build the graph, the cut is a greedy one.
    """
    arrays = problem.arrays
    assert isinstance(arrays, SetArrays)
    seconds_for_the_graph = problem.n_users**2 * _SECONDS_A_WEIGHT
    losses = pair_losses(
        arrays, deadline.share(MOST if deadline.allows(10 * seconds_for_the_graph) else HALF)
    )
    if must_stop(deadline, seconds_for_the_graph):
        pilots = np.full(problem.n_users, FREE)
        _assign_in_turn(problem, pilots, lambda user: pilot_totals(problem, pilots, losses[user]))
        return groups_of(pilots, problem.n_groups)
    parted = arrays.sharing.clashes * losses.sum(axis=1).max() if arrays.sharing else 0.0
    graph = CutProblem(losses + parted, problem.n_groups)
    cut = solve_normalised(graph, partial(auto_cut, seed=seed, deadline=deadline))
    return repaired(problem, labels_of(graph.check(cut.groups), problem.n_users), losses)


def pair_losses(arrays: SetArrays, deadline: Deadline) -> Floats:
    """Return what the smoothed objective loses if only two users share a pilot, as (user, user).

    A pair that would gain loses 0. Pairs that there is no time to evaluate get the mean of the others.
    """
    losses = np.zeros((arrays.n_users, arrays.n_users))
    if arrays.largest_set == 1:
        return losses
    alone = arrays.set_rates(np.arange(arrays.n_users)[:, None])[:, 0]
    typical_se = float(alone.min())
    alone_terms = smoothed_terms(arrays, alone, typical_se)
    all_pairs = np.column_stack(np.triu_indices(arrays.n_users, 1))
    for start in range(0, len(all_pairs), _PAIRS_A_CALL):
        if start and must_stop(deadline):
            losses[*all_pairs[start:].T] = losses[*all_pairs[:start].T].mean()
            break
        pairs = all_pairs[start : start + _PAIRS_A_CALL]
        together = smoothed_terms(arrays, arrays.set_rates(pairs), typical_se).sum(axis=1)
        losses[*pairs.T] = np.maximum(alone_terms[pairs].sum(axis=1) - together, 0.0)
    return losses + losses.T
