"""The last step of every search for pilots."""

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import PilotProblem
from covsched.problems.pilots.arrays import SetArrays
from covsched.solvers.deadline import MOST, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer
from covsched.solvers.pilots.walk import Walk

#: In nominal seconds. In a large network, most of the gain comes early.
_EFFORT_ON_SETS = 0.5
_EFFORT_ON_ASSIGNMENTS = 20.0
_SAME_SE = 1e-13  # relative. Other pilot-mates may change the last digits of an SE that they do not touch


def searching_time(problem: PilotProblem, deadline: Deadline) -> Deadline:
    """The part of the time that leaves enough for `finished`."""
    if problem.objective != "min":
        return deadline
    return deadline.share(MOST).with_deterministic_limit(MOST * deadline.deterministic_time_left)


def finished(problem: PilotProblem, incumbent: Incumbent, deadline: Deadline) -> Answer:
    if problem.objective == "min":
        deterministic_limit = (
            _EFFORT_ON_SETS if isinstance(problem.arrays, SetArrays) else _EFFORT_ON_ASSIGNMENTS
        )
        _raise_the_others(problem, incumbent, deadline.with_deterministic_limit(deterministic_limit))
    proof = incumbent.proof
    if proof and problem.arrays.largest_set < problem.n_users:
        proof += f", for group_size={problem.group_size}"
    return Answer(incumbent.groups, incumbent.bound + problem.arrays.ignored_value, proof)


def _raise_the_others(problem: PilotProblem, incumbent: Incumbent, deadline: Deadline) -> None:
    """The least SE says nothing of the other users. So raise their sum, where the least does not fall."""
    walk = Walk(problem, incumbent.groups, 0, deadline)
    least_at_start = incumbent.value

    def sum_if_no_worse(rates: Floats) -> Floats:
        least = max(least_at_start, walk.rates.min())
        return np.where(rates.min(axis=-1) >= least * (1 - _SAME_SE), rates.sum(axis=-1), -np.inf)

    walk.climb(sum_if_no_worse)
    incumbent.restart(walk.groups)
