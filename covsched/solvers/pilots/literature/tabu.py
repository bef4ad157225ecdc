"""``tabu``: always go to the best neighbour that was not visited lately, even if it is worse."""

from collections import deque

import numpy as np

from covsched.problems import Groups, PilotProblem
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.pilots.local_search import within_calls
from covsched.solvers.pilots.notes import must_stop
from covsched.solvers.pilots.rules import random_pilots
from covsched.solvers.pilots.smoothing import smoothed_terms
from covsched.solvers.pilots.walk import Walk


def tabu(
    problem: PilotProblem, *, max_calls: int | None = None, seed: int = 0, deadline: Deadline = NO_DEADLINE
) -> Groups:
    """Assign pilots by tabu search, after Liu, Zhang, Zhang, Kurniawan, Juhana and Ai (2020).

    The paper is in IEEE Transactions on Vehicular Technology.

    It begins from random pilots. A neighbour differs in one user's pilot, and the last K assignments are
    tabu. It stops after K steps with no new best. It has no guarantee, and a step scores K (τ - 1)
    neighbours.

    It is stronger than the published code, which moves users only to the least used pilot.

    The paper aims at the sum SE, and this at the problem's objective. Where a pilot is full or ``apart``
    forbids it, a swap with one of its users counts as a neighbour too. Only a time limit or ``max_calls``
    ends it early, since a weakened baseline would flatter the others.
    """
    if max_calls is not None:
        deadline = within_calls(problem, max_calls, deadline)
    incumbent = Incumbent(problem, random_pilots(problem, seed=seed))
    walk = Walk(problem, incumbent.groups, seed, deadline)
    visited = deque([walk.pilots.tobytes()], problem.n_users)
    n_idle_steps = 0
    while n_idle_steps < problem.n_users and _step(problem, walk, set(visited), incumbent.value, deadline):
        visited.append(walk.pilots.tobytes())
        before = incumbent.value
        incumbent.offer(walk.groups)
        n_idle_steps = 0 if incumbent.value > before else n_idle_steps + 1
    return incumbent.groups


def _step(problem: PilotProblem, walk: Walk, visited: set[bytes], value: float, deadline: Deadline) -> bool:
    """Move to the best neighbour that is not tabu, and return whether there was one."""
    chosen = None
    highest = -np.inf
    for user in range(problem.n_users):
        if must_stop(deadline, problem.arrays.seconds_for(problem.n_groups)):
            break
        changes = walk.changes(user)
        new_pilots, partners = changes.T
        changes = changes[(partners == user) | ~problem.arrays.sharing.open_to(user, walk.pilots)[new_pilots]]
        if len(changes):
            neighbours, rates = walk.evaluate(user, changes)
            for number, score in enumerate(smoothed_terms(problem.arrays, rates, value).sum(axis=1).tolist()):
                if score > highest and neighbours[number].tobytes() not in visited:
                    highest = score
                    chosen = neighbours[number], rates[number]
    if chosen:
        walk.pilots, walk.rates = chosen
    return bool(chosen)
