"""How near the users are to each other, for the methods that go by location."""

import warnings

import numpy as np
import scipy  # which loads its parts on first use

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import PilotProblem

_RANGE_OF_GAINS = 1e-12


def places_of(problem: PilotProblem, method: str) -> Floats:
    """A point for each user, such that near users have near points."""
    if problem.positions is None:
        warnings.warn(
            f"the problem has no positions, so {method} goes by the users' gains in decibels. "
            "For the published method, give the problem positions=",
            stacklevel=2,
        )
        floor = max(_RANGE_OF_GAINS * problem.gains.max(), np.finfo(float).tiny)
        return np.asarray(10 * np.log10(np.maximum(problem.gains, floor)))
    users, _, side = problem.positions
    if side is None:
        return users
    angles = 2 * np.pi * users / side  # each axis of a wrapped square is a circle
    return np.hstack((np.cos(angles), np.sin(angles)))


def harm_between(places: Floats) -> Floats:
    """Shape (user, user). It falls with the fourth power of the distance, much as a gain does."""
    squares = scipy.spatial.distance.cdist(places, places, "sqeuclidean")
    squares /= squares.max() or 1.0
    harm = 1 / np.maximum(squares, 1e-6) ** 2
    np.fill_diagonal(harm, 0.0)
    return np.asarray(harm)


def harm_on_pilots(problem: PilotProblem, harm: Floats, users: Ints, pilots: Ints) -> Floats:
    """Shape (one of ``users``, pilot): the harm from all who have that pilot."""
    return np.asarray(harm[users] @ (pilots[:, None] == np.arange(problem.n_groups)))


def assign(costs: Floats) -> Ints:
    """Return the column of each row in an assignment of least total cost."""
    return np.asarray(scipy.optimize.linear_sum_assignment(costs)[1])
