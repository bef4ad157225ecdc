"""The usual rules for assigning pilots in a cell-free network."""

import numpy as np

from covsched._arrays import Floats
from covsched._jit import kernel
from covsched.problems import CutProblem, Groups, PilotProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.pilots.lsfd import Lsfd, Scratch, scratch_for, value_set
from covsched.solvers.cut.auto import auto_cut
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.pilots.moves import guide, typical_se
from covsched.solvers.rounding import solve_normalised


def random_pilots(problem: PilotProblem, *, seed: int = 0) -> Groups:
    """Each user's pilot is independent and uniform."""
    pilots = np.random.default_rng(seed).integers(problem.n_groups, size=(problem.n_users,))
    return groups_of(pilots, problem.n_groups)


def least_contamination(problem: PilotProblem) -> Groups:
    """Algorithm 4.1 of Demir, Björnson and Sanguinetti's Foundations of User-Centric Cell-Free Massive MIMO.

    The first τ users get a pilot each. Each later one takes the pilot that its best access point hears least.
    """
    heard, pilots = np.zeros((problem.n_groups, problem.n_access_points)), np.arange(problem.n_users)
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
    pilots, totals = labels_of(random_pilots(problem, seed=seed), problem.n_users), problem.gains.sum(axis=1)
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
    model = problem.arrays.model
    graph = CutProblem(_pair_losses(model, scratch_for(model), typical_se(problem)), problem.n_groups)
    return graph.check(
        solve_normalised(graph, lambda scaled: auto_cut(scaled, seed=seed, deadline=deadline)).groups
    )


@kernel
def _pair_losses(model: Lsfd, scratch: Scratch, typical: float) -> Floats:
    users = len(model.gains)
    losses, alone, pair = np.zeros((users, users)), np.empty(users), np.empty(2, np.int64)
    for first in range(users):
        pair[0] = first
        value_set(model, pair, 1, scratch)
        alone[first] = guide(model, scratch.se[0], typical)
        for second in range(first):
            pair[1] = second
            value_set(model, pair, 2, scratch)
            together = guide(model, scratch.se[0], typical) + guide(model, scratch.se[1], typical)
            losses[first, second] = losses[second, first] = max(alone[first] + alone[second] - together, 0.0)
    return losses
