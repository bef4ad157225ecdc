"""Distance-based costs of sharing a pilot, for the methods that go by location."""

import numpy as np
import scipy  # which loads its parts on first use

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import PilotProblem

_RANGE_OF_GAINS = 1e-12


def coordinates_of(problem: PilotProblem) -> Floats:
    """Return a point for each user, such that neighbouring users have nearby points.

    Without positions, use the gains in dB.
    """
    if problem.positions is None:
        floor = max(_RANGE_OF_GAINS * problem.gains.max(), np.finfo(float).tiny)
        return np.asarray(10 * np.log10(np.maximum(problem.gains, floor)))
    users, _, side = problem.positions
    if side is None:
        return users
    angles = 2 * np.pi * users / side  # each axis of a wrapped square is a circle
    return np.hstack((np.cos(angles), np.sin(angles)))


def pair_costs_of(coordinates: Floats) -> Floats:
    """Return the cost of each pair's sharing a pilot, as (user, user).

    The cost falls with the fourth power of the distance, much as a channel gain does.
    """
    squares = scipy.spatial.distance.cdist(coordinates, coordinates, "sqeuclidean")
    squares /= squares.max() or 1.0
    pair_costs = 1 / np.maximum(squares, 1e-6) ** 2
    np.fill_diagonal(pair_costs, 0.0)
    return np.asarray(pair_costs)


def costs_on_pilots(problem: PilotProblem, pair_costs: Floats, users: Ints, pilots: Ints) -> Floats:
    """Return the total pair cost of each of ``users`` with each pilot's users, as (user, pilot)."""
    return np.asarray(pair_costs[users] @ (pilots[:, None] == np.arange(problem.n_groups)))


def assign(costs: Floats) -> Ints:
    """Return the column of each row in an assignment of least total cost."""
    return np.asarray(scipy.optimize.linear_sum_assignment(costs)[1])
