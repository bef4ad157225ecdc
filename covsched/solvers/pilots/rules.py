"""The usual rules for assigning pilots in a cell-free network. None puts a user on a pilot that is full."""

import warnings
from functools import partial

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CutProblem, Groups, PilotProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.pilots.arrays import SetArrays
from covsched.solvers.cut.auto import auto_cut
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.pilots.guides import guide_terms
from covsched.solvers.rounding import solve_normalised

_PAIRS_A_CALL = 500


def lack_of(problem: PilotProblem, method: str) -> str | None:
    """What a method needs that a problem made from a function does not have, if anything."""
    if method in ("least-contamination", "greedy") and problem.gains is None:
        return f"method {method!r} needs the gains; pass them too, as gains="
    if method == "max-cut" and not isinstance(problem.arrays, SetArrays):
        return (
            "method 'max-cut' needs the SEs of a pair alone, which a function of the whole assignment lacks"
        )
    return None


def _require_suitable(problem: PilotProblem, method: str) -> None:
    if lack := lack_of(problem, method):
        raise InputError(lack)


def _quietest(noise: Floats, pilots_of_others: Ints, problem: PilotProblem) -> int:
    """Among the pilots that have a free seat."""
    sizes = np.bincount(pilots_of_others, minlength=problem.n_groups)
    return int(np.where(sizes < problem.arrays.largest_set, noise, np.inf).argmin())


def random_pilots(problem: PilotProblem, *, seed: int = 0) -> Groups:
    """Each user's pilot is independent and uniform. One who finds it full draws again."""
    rng = np.random.default_rng(seed)
    pilots = rng.integers(problem.n_groups, size=(problem.n_users,))
    for user in range(problem.arrays.largest_set, problem.n_users):
        if np.count_nonzero(pilots[:user] == pilots[user]) == problem.arrays.largest_set:
            pilots[user] = _quietest(rng.random(problem.n_groups), pilots[:user], problem)
    return groups_of(pilots, problem.n_groups)


def least_contamination(problem: PilotProblem) -> Groups:
    """Algorithm 4.1 of Demir, Björnson and Sanguinetti's Foundations of User-Centric Cell-Free Massive MIMO.

    The first τ users get a pilot each. Each later one takes the pilot that its best access point hears least.
    """
    _require_suitable(problem, "least-contamination")
    heard = np.zeros((problem.n_groups, problem.gains.shape[1]))
    pilots = np.arange(problem.n_users)
    for user, gains in enumerate(problem.gains):
        if user >= problem.n_groups:
            pilots[user] = _quietest(heard[:, gains.argmax()], pilots[:user], problem)
        heard[pilots[user]] += gains
    return groups_of(pilots, problem.n_groups)


def seat_the_rest(problem: PilotProblem, pilots: Ints) -> None:
    """The users whose pilot is -1 follow `least_contamination` or, without gains, spread evenly."""
    gains = np.ones((problem.n_users, 1)) if problem.gains is None else problem.gains
    for user in np.flatnonzero(pilots < 0):
        is_seated = pilots >= 0
        heard = np.bincount(pilots[is_seated], gains[is_seated, gains[user].argmax()], problem.n_groups)
        pilots[user] = _quietest(np.asarray(heard, np.float64), pilots[is_seated], problem)


def greedy_pilots(problem: PilotProblem, *, seed: int = 0) -> Groups:
    """The rule of Ngo, Ashikhmin, Yang, Larsson and Marzetta (2017), from random pilots.

    The user of least SE moves to the pilot whose other users have the least gain in all. That repeats until
    the user stays, or once for each user.
    """
    _require_suitable(problem, "greedy")
    pilots = labels_of(random_pilots(problem, seed=seed), problem.n_users)
    totals = problem.gains.sum(axis=1)
    for _ in range(problem.n_users):
        worst = problem.arrays.rates(groups_of(pilots, problem.n_groups)).argmin()
        others = np.arange(problem.n_users) != worst
        noise = np.asarray(np.bincount(pilots[others], totals[others], problem.n_groups), np.float64)
        quietest = _quietest(noise, pilots[others], problem)
        if quietest == pilots[worst]:
            break
        pilots[worst] = quietest
    return groups_of(pilots, problem.n_groups)


def cut_pilots(problem: PilotProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Groups:
    """The max-τ-cut in which an edge weighs what its two users would lose, if only they shared a pilot.

    The cut knows no limit on a pilot's users. From one that is too full, whoever loses most there moves on.
    """
    _require_suitable(problem, "max-cut")
    arrays = problem.arrays
    assert isinstance(arrays, SetArrays)
    losses = pair_losses(arrays, deadline)
    if losses is None:
        warnings.warn(
            "max-cut had no time to weigh all pairs of users, so its pilots are random", stacklevel=2
        )
        return random_pilots(problem, seed=seed)
    graph = CutProblem(losses, problem.n_groups)
    cut = solve_normalised(graph, partial(auto_cut, seed=seed, deadline=deadline))
    pilots = labels_of(graph.check(cut.groups), problem.n_users)
    while (sizes := np.bincount(pilots)).max() > arrays.largest_set:
        members = np.flatnonzero(pilots == sizes.argmax())
        user = members[losses[np.ix_(members, members)].sum(axis=1).argmax()]
        noise = np.asarray(np.bincount(pilots, losses[user], problem.n_groups), np.float64)
        pilots[user] = _quietest(noise, pilots, problem)
    return groups_of(pilots, problem.n_groups)


def pair_losses(arrays: SetArrays, deadline: Deadline) -> Floats | None:
    """Shape (user, user), or None if time runs out. A pair that would gain by sharing a pilot loses 0."""
    losses = np.zeros((arrays.n_users, arrays.n_users))
    if arrays.largest_set == 1:
        return losses
    alone = arrays.set_rates(np.arange(arrays.n_users).reshape(-1, 1))[:, 0]
    typical_se = float(alone.min())
    alone_terms = guide_terms(arrays, alone, typical_se)
    all_pairs = np.column_stack(np.triu_indices(arrays.n_users, 1))
    for start in range(0, len(all_pairs), _PAIRS_A_CALL):
        if start and deadline.passed:
            return None
        pairs = all_pairs[start : start + _PAIRS_A_CALL]
        together = guide_terms(arrays, arrays.set_rates(pairs), typical_se).sum(axis=1)
        losses[pairs[:, 0], pairs[:, 1]] = np.maximum(alone_terms[pairs].sum(axis=1) - together, 0.0)
    return losses + losses.T
