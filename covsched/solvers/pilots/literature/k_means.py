"""``k-means``: clusters of neighbours, within which no pilot is used twice."""

import math

import numpy as np
import scipy  # which loads its parts on first use

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import Groups, PilotProblem
from covsched.solvers.pilots.literature.nearness import assign, harm_between, harm_on_pilots, places_of
from covsched.solvers.pilots.rules import mended


def k_means(problem: PilotProblem, *, seed: int = 0) -> Groups:
    """The structured assignment of Attarifar, Abbasfar and Lozano (ICC Workshops, 2018).

    k-means gives ⌈K / τ⌉ centres, and each gets up to τ users. A cluster's users take different pilots, so
    that those who share one are far apart. It has no guarantee, and costs an assignment of K users to seats.

    It departs from the paper in that the centres come from the users themselves, and in that two linear
    assignments fill the clusters and match their pilots, where the paper is greedy.
    """
    places = places_of(problem, "k-means")
    harm = harm_between(places)
    cluster = _clusters(places, problem.n_groups, seed)
    pilots = np.full(problem.n_users, -1)
    for number in np.argsort(-np.bincount(cluster), kind="stable"):
        members = np.flatnonzero(cluster == number)
        pilots[members] = assign(harm_on_pilots(problem, harm, members, pilots))
    return mended(problem, pilots, harm)


def _clusters(places: Floats, size: int, seed: int) -> Ints:
    count = math.ceil(len(places) / size)
    found, _ = scipy.cluster.vq.kmeans(places, count, rng=seed)
    centres = found[np.arange(count) % len(found)]  # where users coincide, it finds fewer
    distances = scipy.spatial.distance.cdist(places, centres, "sqeuclidean")
    return assign(np.repeat(distances, size, axis=1)) // size
