"""``k-means``: clusters of neighbours, within which no pilot is used twice."""

import math

import numpy as np
import scipy  # which loads its parts on first use

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import Groups, PilotProblem
from covsched.problems.sharing import FREE
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.pilots.literature.nearness import assign, coordinates_of, costs_on_pilots, pair_costs_of
from covsched.solvers.pilots.notes import must_stop
from covsched.solvers.pilots.rules import repaired
from covsched.system.blas import one_blas_thread

_RESTARTS = 20
_SHARE_FOR_RESTARTS = 0.25  # of a time limit. The linear assignments cannot be cut short


@one_blas_thread()
def k_means(problem: PilotProblem, *, seed: int = 0, deadline: Deadline = NO_DEADLINE) -> Groups:
    """Assign pilots by clustering the users, after Attarifar, Abbasfar and Lozano (ICC Workshops, 2018).

    k-means gives ⌈K / τ⌉ centres, and each gets up to τ users. A cluster's users take different pilots, so
    that those who share one are far apart. It has no guarantee, and costs a linear assignment of K users.

    It departs from the paper in that the centres come from the users themselves, and in that two linear
    assignments fill the clusters and match their pilots, where the paper is greedy.
    """
    coordinates = coordinates_of(problem)
    pair_costs = pair_costs_of(coordinates)
    cluster = _clusters(coordinates, problem.n_groups, seed, deadline.share(_SHARE_FOR_RESTARTS))
    pilots = np.full(problem.n_users, FREE)
    for number in np.argsort(-np.bincount(cluster), kind="stable"):
        members = np.flatnonzero(cluster == number)
        pilots[members] = assign(costs_on_pilots(problem, pair_costs, members, pilots))
    return repaired(problem, pilots, pair_costs)


def _clusters(coordinates: Floats, size: int, seed: int, deadline: Deadline) -> Ints:
    """Return each user's cluster, with at most ``size`` users in a cluster."""
    count = math.ceil(len(coordinates) / size)
    rng = np.random.default_rng(seed)
    least_distortion = math.inf
    for _ in range(_RESTARTS):
        candidates, distortion = scipy.cluster.vq.kmeans(coordinates, count, iter=1, rng=rng)
        if distortion < least_distortion:
            found, least_distortion = candidates, distortion
        if must_stop(deadline):
            break
    centres = found[np.arange(count) % len(found)]  # where users coincide, it finds fewer
    distances = scipy.spatial.distance.cdist(coordinates, centres, "sqeuclidean")
    return assign(np.repeat(distances, size, axis=1)) // size
