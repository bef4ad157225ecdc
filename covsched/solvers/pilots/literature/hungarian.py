"""``hungarian``: each neighbourhood in turn gets the best assignment of the τ pilots."""

import contextlib
from functools import cache, partial

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import Groups, PilotProblem
from covsched.problems.groups import labels_of
from covsched.problems.pilots.arrays import SetArrays, by_size
from covsched.problems.sharing import FREE
from covsched.solvers.deadline import MOST, NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.pilots.literature.nearness import assign, coordinates_of, costs_on_pilots, pair_costs_of
from covsched.solvers.pilots.notes import must_stop
from covsched.solvers.pilots.rules import random_pilots, repaired
from covsched.solvers.pilots.smoothing import smoothed_terms
from covsched.system.blas import one_blas_thread

_MOST_SWEEPS = 20
_SWEEPS_WITH_NO_LIMIT = 3


@one_blas_thread()
def hungarian(problem: PilotProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Groups:
    """Assign pilots by repeated linear assignment, after Buzzi, D'Andrea, Fresia, Zhang and Feng (2021).

    The paper is in IEEE Wireless Communications Letters.

    From random pilots, it takes each user with its τ - 1 nearest, and gives them different pilots by the
    Hungarian method, while all others keep theirs. It stops after a sweep that gains nothing. It has no
    guarantee, and a sweep scores K τ² sets.

    The paper rewards a product of uplink and downlink rates, or the least on the pilot. Here the reward is
    what the problem's own objective gains on that pilot. A function of the full assignment has no such
    part, so there it is the distance from the pilot's other users. Full pilots would block most steps, so
    under a ``group_size`` the first sweeps go by that distance with no limit, and their result is repaired.
    """
    pair_costs = pair_costs_of(coordinates_of(problem))
    incumbent = Incumbent(problem, random_pilots(problem, seed=seed))
    pilots = incumbent.labels
    users = list(range(problem.n_users))
    neighbourhood_of = cache(partial(_neighbourhood, problem, pair_costs))
    if problem.arrays.largest_set < problem.n_users:
        before_repair = deadline.share(MOST)
        for near in map(neighbourhood_of, users * _SWEEPS_WITH_NO_LIMIT):
            if must_stop(before_repair):
                break
            pilots[near] = FREE
            pilots[near] = assign(costs_on_pilots(problem, pair_costs, near, pilots))
        pilots = labels_of(repaired(problem, pilots, pair_costs), problem.n_users)
        incumbent.offer_labels(pilots)

    for _ in range(_MOST_SWEEPS):
        before = incumbent.value
        for near in map(neighbourhood_of, users):
            others = pilots.copy()
            others[near] = FREE
            is_open = np.array([problem.arrays.sharing.open_to(user, others) for user in near], bool)
            is_open = is_open.reshape(-1, problem.n_groups)
            rewards = _rewards(problem, near, others, is_open, pair_costs, incumbent.value, deadline)
            if must_stop(deadline):
                return incumbent.groups
            with contextlib.suppress(ValueError):  # the limits leave these users no τ different pilots
                pilots[near] = assign(np.where(is_open, -rewards, np.inf))
            incumbent.offer_labels(pilots)
        if incumbent.value <= before:
            break
    return incumbent.groups


def _neighbourhood(problem: PilotProblem, pair_costs: Floats, user: int) -> Ints:
    """Return the user and its τ - 1 nearest neighbours, without those whose pilots are fixed."""
    nearest = np.argsort(-pair_costs[user], kind="stable")
    near = np.append(user, nearest[nearest != user][: problem.n_groups - 1])
    return np.asarray(near[problem.arrays.sharing.pilot_of[near] == FREE])


def _rewards(
    problem: PilotProblem,
    near: Ints,
    others: Ints,
    is_open: Bools,
    pair_costs: Floats,
    value: float,
    deadline: Deadline,
) -> Floats:
    """Return what each user in ``near`` would add to the smoothed objective on each pilot, as (user, pilot).

    ``others`` has everyone else's pilot, and `FREE` for the users in ``near``. ``value`` is the
    incumbent's. The result is incomplete if the deadline passes.
    """
    arrays = problem.arrays
    if not isinstance(arrays, SetArrays):
        return -costs_on_pilots(problem, pair_costs, near, others)
    on_pilot = others == np.arange(problem.n_groups)[:, None]  # (pilot, user)
    place, pilot = np.nonzero(is_open)
    is_member = np.vstack((on_pilot, on_pilot[pilot]))
    is_member[problem.n_groups + np.arange(len(place)), near[place]] = True
    worths = np.zeros(len(is_member))
    batch_size = 2 * arrays.largest_batch  # a change has two sets
    for first in range(0, len(is_member), batch_size):
        if deadline.passed:
            break
        for rows, sets in by_size(is_member[first : first + batch_size]):
            worths[first + rows] = smoothed_terms(arrays, arrays.cached(arrays.set_rates, sets), value).sum(
                axis=1
            )
    rewards = np.zeros(is_open.shape)
    rewards[place, pilot] = worths[problem.n_groups :] - worths[pilot]
    return rewards
