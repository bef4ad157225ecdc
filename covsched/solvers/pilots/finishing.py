"""The last step of every search for pilots: break ties under ``min``, and assemble the result."""

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import PilotProblem
from covsched.problems.pilots.arrays import SetArrays
from covsched.solvers.deadline import MOST, Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.method import Answer
from covsched.solvers.pilots.walk import Walk

#: In seconds of deterministic time. In a large network, most of the gain comes early.
_SECONDS_ON_SETS = 0.5
_SECONDS_ON_ASSIGNMENTS = 20.0
_SAME_SE = 1e-13  # relative. Other pilot-mates may change the last digits of an SE that they do not touch


def searching_time(problem: PilotProblem, deadline: Deadline) -> Deadline:
    """Return the deadline of the main search, which leaves time for `finished` under ``min``."""
    if problem.objective != "min":
        return deadline
    return deadline.share(MOST).with_deterministic_limit(MOST * deadline.deterministic_time_left)


def finished(problem: PilotProblem, incumbent: Incumbent, deadline: Deadline) -> Answer:
    """Return the incumbent with its bound and proof, after raising the other users' SEs under ``min``."""
    if problem.objective == "min":
        seconds = _SECONDS_ON_SETS if isinstance(problem.arrays, SetArrays) else _SECONDS_ON_ASSIGNMENTS
        _raise_the_others(problem, incumbent, deadline.with_deterministic_limit(seconds))
    proof = incumbent.proof
    if proof and problem.arrays.largest_set < problem.n_users:
        proof += f", for group_size={problem.group_size}"
    return Answer(incumbent.groups, incumbent.bound + problem.arrays.ignored_value, proof)


def _raise_the_others(problem: PilotProblem, incumbent: Incumbent, deadline: Deadline) -> None:
    """Raise the sum SE by local search, without lowering the least SE.

    The objective ``min`` has many optima, which can differ widely in what the other users get.
    """
    walk = Walk(problem, incumbent.groups, 0, deadline)
    least_at_start = incumbent.value

    def sum_if_no_worse(rates: Floats) -> Floats:
        least = max(least_at_start, walk.rates.min())
        return np.where(rates.min(axis=-1) >= least * (1 - _SAME_SE), rates.sum(axis=-1), -np.inf)

    walk.climb(sum_if_no_worse)
    incumbent.restart(walk.groups)
