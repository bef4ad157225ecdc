"""``brute-force`` for the rate problem: complete enumeration of the schedules."""

import itertools
import math

import numpy as np

from covsched.errors import TooLargeError
from covsched.problems import RateProblem
from covsched.problems.rate.loads import empty_loads
from covsched.problems.rate.models import station_values
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer
from covsched.solvers.rate.bounds import rate_bound

from .cell_assignments import assignments_of, count_assignments

MAX_SCHEDULES = 2e6


def brute_force_rate(problem: RateProblem, *, deadline: Deadline = NO_DEADLINE) -> Answer:
    """Evaluate every combination of the cells' assignments on the model, and return the best."""
    if math.prod(count_assignments(problem, cell) for cell in range(problem.n_cells)) > MAX_SCHEDULES:
        raise TooLargeError(
            f"{problem!r} is too large for brute force, whose limit is {MAX_SCHEDULES:.0e} schedules. "
            "Use method 'exact'"
        )
    model = problem.arrays.model
    loads = empty_loads(model, problem.n_groups)

    incumbent = Incumbent(problem, None)
    for assignments in itertools.product(*(assignments_of(problem, cell) for cell in range(problem.n_cells))):
        np.concatenate(assignments, out=loads.pilot)
        if math.fsum(station_values(model, loads)) > incumbent.value:
            incumbent.offer_labels(loads.pilot)
        if deadline.passed:
            return Answer(incumbent.groups, rate_bound(problem))
    return Answer(incumbent.groups, incumbent.value, "enumeration on the rate model")
