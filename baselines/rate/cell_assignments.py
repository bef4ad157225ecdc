"""Every way to seat one cell's users."""

import math

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems import RateProblem


def seating_count(problem: RateProblem, cell: int) -> float:
    """How many rows `seatings` would give, or infinity if that is past all use."""
    users = int(problem.arrays.is_eligible[cell].sum())
    seats = problem.arrays.seats.tolist()
    most_served = min(users, sum(seats))
    if most_served > 60:
        return math.inf
    ways = [1] + [0] * most_served  # by the number of users seated so far
    for size in seats:
        ways = [
            sum(
                ways[seated - new] * math.comb(users - seated + new, new)
                for new in range(min(size, seated) + 1)
            )
            for seated in range(len(ways))
        ]
    return float(min(ways[-1] if problem.fill else sum(ways), 10**300))


def seatings(problem: RateProblem, cell: int) -> Ints:
    """Shape (seating, user): each user's pilot, or -1."""
    arrays = problem.arrays
    options = np.arange(-1, problem.n_groups)
    users = np.flatnonzero(arrays.is_eligible[cell])
    needed = arrays.served[cell] * problem.fill
    rows = np.full((1, problem.n_users), -1)
    free_seats = arrays.seats[None]
    for n_decided, user in enumerate(users, 1):
        may_sit_out = (arrays.seats - free_seats).sum(axis=1) + len(users) - n_decided >= needed
        row, option = np.nonzero(np.column_stack((may_sit_out, free_seats > 0)))
        rows = rows[row]
        free_seats = free_seats[row] - (options[option, None] == options[1:])
        rows[:, user] = options[option]
    return rows


def without_relabellings(rows: Ints, seats: Ints) -> Ints:
    """Pilots of one size are interchangeable, so one cell may as well use them in order."""
    uses = rows[:, :, None] == np.arange(len(seats))
    first_user = np.where(uses.any(axis=1), uses.argmax(axis=1), rows.shape[1])
    in_order = np.ones(len(rows), bool)
    for size in np.unique(seats):
        in_order &= (np.diff(first_user[:, seats == size], axis=1) >= 0).all(axis=1)
    return rows[in_order]
