"""Enumeration of the feasible assignments of one cell's users to pilots."""

import math

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems import RateProblem


def count_assignments(problem: RateProblem, cell: int) -> float:
    """Return the number of a cell's feasible assignments, or infinity if it can serve over 60 users."""
    users = int(problem.arrays.is_eligible[cell].sum())
    capacities = problem.arrays.capacities.tolist()
    most_served = min(users, sum(capacities))
    if most_served > 60:
        return math.inf
    ways = [1] + [0] * most_served  # by the number of users assigned so far
    for size in capacities:
        ways = [
            sum(
                ways[assigned - new] * math.comb(users - assigned + new, new)
                for new in range(min(size, assigned) + 1)
            )
            for assigned in range(len(ways))
        ]
    return float(min(ways[-1] if problem.fill else sum(ways), 10**300))


def assignments_of(problem: RateProblem, cell: int) -> Ints:
    """Return all feasible assignments of a cell, as (assignment, user): each user's pilot, or -1."""
    arrays = problem.arrays
    users = np.flatnonzero(arrays.is_eligible[cell])
    needed = arrays.served[cell] * problem.fill
    assignments = np.full((1, problem.n_users), -1)
    free_capacity = arrays.capacities[None]
    for n_decided, user in enumerate(users, 1):
        may_be_unserved = (arrays.capacities - free_capacity).sum(axis=1) + len(users) - n_decided >= needed
        index, option = np.nonzero(np.column_stack((may_be_unserved, free_capacity > 0)))
        pilots = option - 1  # option 0 leaves the user unserved
        assignments = assignments[index]
        free_capacity = free_capacity[index] - (pilots[:, None] == np.arange(problem.n_groups))
        assignments[:, user] = pilots
    return assignments


def without_relabellings(assignments: Ints, capacities: Ints) -> Ints:
    """Keep the assignments in which pilots of equal capacity come into use in order.

    Such pilots are interchangeable, so this symmetry breaking is valid for one cell of the network.
    """
    uses = assignments[:, :, None] == np.arange(len(capacities))
    first_user = np.where(uses.any(axis=1), uses.argmax(axis=1), assignments.shape[1])
    in_order = np.ones(len(assignments), bool)
    for size in np.unique(capacities):
        in_order &= (np.diff(first_user[:, capacities == size], axis=1) >= 0).all(axis=1)
    return assignments[in_order]
