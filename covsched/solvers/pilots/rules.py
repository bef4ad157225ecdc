"""The usual rules for assigning pilots in a cell-free network."""

from functools import partial

import numpy as np

from covsched._arrays import Floats
from covsched.problems import CutProblem, Groups, PilotProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.pilots.arrays import SetArrays
from covsched.solvers.cut.auto import auto_cut
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.pilots.guides import guide_terms
from covsched.solvers.rounding import solve_normalised

_PAIRS_A_CALL = 2000


def random_pilots(problem: PilotProblem, *, seed: int = 0) -> Groups:
    """Each user's pilot is independent and uniform."""
    pilots = np.random.default_rng(seed).integers(problem.n_groups, size=(problem.n_users,))
    return groups_of(pilots, problem.n_groups)


def least_contamination(problem: PilotProblem) -> Groups:
    """Algorithm 4.1 of Demir, Björnson and Sanguinetti's Foundations of User-Centric Cell-Free Massive MIMO.

    The first τ users get a pilot each. Each later one takes the pilot that its best access point hears least.
    """
    heard = np.zeros((problem.n_groups, problem.n_access_points))
    pilots = np.arange(problem.n_users)
    for user, gains in enumerate(problem.gains):
        if user >= problem.n_groups:
            pilots[user] = heard[:, gains.argmax()].argmin()
        heard[pilots[user]] += gains
    return groups_of(pilots, problem.n_groups)


def greedy_pilots(problem: PilotProblem, *, seed: int = 0) -> Groups:
    """The rule of Ngo, Ashikhmin, Yang, Larsson and Marzetta (2017), from random pilots.

    The user of least SE moves to the pilot whose other users have the least gain in all. That repeats until
    the user stays, or once for each user.
    """
    pilots = labels_of(random_pilots(problem, seed=seed), problem.n_users)
    totals = problem.gains.sum(axis=1)
    for _ in range(problem.n_users):
        worst = problem.arrays.rates(groups_of(pilots, problem.n_groups)).argmin()
        others = np.arange(problem.n_users) != worst
        quietest = np.bincount(pilots[others], totals[others], problem.n_groups).argmin()
        if quietest == pilots[worst]:
            break
        pilots[worst] = quietest
    return groups_of(pilots, problem.n_groups)


def cut_pilots(problem: PilotProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Groups:
    """The max-τ-cut in which an edge weighs what its two users would lose, if only they shared a pilot."""
    graph = CutProblem(pair_losses(problem.arrays), problem.n_groups)
    return graph.check(solve_normalised(graph, partial(auto_cut, seed=seed, deadline=deadline)).groups)


def pair_losses(arrays: SetArrays) -> Floats:
    """Shape (user, user). A pair that would gain by sharing a pilot loses 0."""
    alone = arrays.set_rates(np.arange(arrays.n_users).reshape(-1, 1))[:, 0]
    alone_terms = guide_terms(arrays, alone, float(alone.min()))
    all_pairs = np.column_stack(np.triu_indices(arrays.n_users, 1))
    losses = np.zeros((arrays.n_users, arrays.n_users))
    for start in range(0, len(all_pairs), _PAIRS_A_CALL):
        pairs = all_pairs[start : start + _PAIRS_A_CALL]
        together = guide_terms(arrays, arrays.set_rates(pairs), float(alone.min())).sum(axis=1)
        losses[pairs[:, 0], pairs[:, 1]] = np.maximum(alone_terms[pairs].sum(axis=1) - together, 0.0)
    return losses + losses.T
