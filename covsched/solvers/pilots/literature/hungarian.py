"""``hungarian``: each neighbourhood in turn gets the best assignment of the τ pilots."""

import contextlib

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import Groups, PilotProblem
from covsched.problems.groups import labels_of
from covsched.problems.pilots.arrays import SetArrays, by_size
from covsched.problems.sharing import FREE
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.pilots.literature.nearness import assign, coordinates_of, costs_on_pilots, pair_costs_of
from covsched.solvers.pilots.rules import random_pilots, repaired
from covsched.solvers.pilots.smoothing import smoothed_terms

_MOST_SWEEPS = 20
_SWEEPS_WITH_NO_LIMIT = 3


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
    pair_costs = pair_costs_of(coordinates_of(problem, "hungarian"))
    incumbent = Incumbent(problem, random_pilots(problem, seed=seed))
    pilots = incumbent.labels
    neighbourhoods = [_neighbourhood(problem, pair_costs, user) for user in range(problem.n_users)]
    if problem.arrays.largest_set < problem.n_users:
        for near in neighbourhoods * _SWEEPS_WITH_NO_LIMIT:
            pilots[near] = FREE
            pilots[near] = assign(costs_on_pilots(problem, pair_costs, near, pilots))
        pilots = labels_of(repaired(problem, pilots, pair_costs), problem.n_users)
        incumbent.offer_labels(pilots)

    for _ in range(_MOST_SWEEPS):
        before = incumbent.value
        for near in neighbourhoods:
            if deadline.passed:
                return incumbent.groups
            others = pilots.copy()
            others[near] = FREE
            is_open = np.array([problem.arrays.sharing.open_to(user, others) for user in near], bool)
            is_open = is_open.reshape(-1, problem.n_groups)
            costs = np.where(
                is_open, -_rewards(problem, near, others, is_open, pair_costs, incumbent.value), np.inf
            )
            with contextlib.suppress(ValueError):  # the limits leave these users no τ different pilots
                pilots[near] = assign(costs)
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
    problem: PilotProblem, near: Ints, others: Ints, is_open: Bools, pair_costs: Floats, value: float
) -> Floats:
    """Return what each user in ``near`` would add to the smoothed objective on each pilot, as (user, pilot).

    ``others`` has everyone else's pilot, and `FREE` for the users in ``near``. ``value`` is the
    incumbent's.
    """
    arrays = problem.arrays
    if not isinstance(arrays, SetArrays):
        return -costs_on_pilots(problem, pair_costs, near, others)
    on_pilot = others == np.arange(problem.n_groups)[:, None]  # (pilot, user)
    place, pilot = np.nonzero(is_open)
    is_member = np.vstack((on_pilot, on_pilot[pilot]))
    is_member[problem.n_groups + np.arange(len(place)), near[place]] = True
    worths = np.zeros(len(is_member))
    for rows, sets in by_size(is_member):
        worths[rows] = smoothed_terms(arrays, arrays.set_rates(sets), value).sum(axis=1)
    rewards = np.zeros(is_open.shape)
    rewards[place, pilot] = worths[problem.n_groups :] - worths[pilot]
    return rewards
