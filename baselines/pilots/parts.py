"""A decomposition bound for a large network under ``lsfd``.

The users are partitioned into parts, and each part gets all the pilots to itself. Every access point keeps
the received data power of the full network. This relaxation only removes pilot contamination, which cannot
lower any SE, so the sum of the parts' LP bounds is an upper bound on the optimum.
"""

import math

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import PilotProblem
from covsched.problems.pilots.lsfd import LsfdArrays
from covsched.solvers.annealing import Annealer
from covsched.solvers.deadline import Deadline, clock
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.pilots.local_search import first_assignment
from covsched.solvers.pilots.moves import LsfdMoves
from covsched.solvers.pilots.rules import pair_losses
from covsched.solvers.rounding import sum_of_bounds
from covsched.system.blas import one_blas_thread

from ..partition.branch_and_price import price_columns
from .pricing import LsfdPricer

PROOF = "the sum of bounds on parts"
_FIRST_USERS_A_PILOT = 1.7
_MOST_GROWTH = 1.4
_STEEPNESS = 7  # near the limit, a round's time grows as about this power of the size
_SWEEPS = 20
_SECONDS_FOR_A_PAIR = 1e-6


@one_blas_thread()
def bound_by_parts(
    problem: PilotProblem, arrays: LsfdArrays, incumbent: Incumbent, seed: int, deadline: Deadline
) -> None:
    """Tighten the incumbent's bound with ever larger parts, until time runs out or one would hold everyone.

    Larger parts give a tighter bound, at a steep cost.
    """
    if not deadline.allows(arrays.n_users**2 * _SECONDS_FOR_A_PAIR):
        return
    affinity = np.sqrt(pair_losses(arrays, deadline))
    size = math.ceil(_FIRST_USERS_A_PILOT * arrays.n_groups)
    while size < arrays.n_users and not (deadline.passed or incumbent.proven):
        started = clock()
        parts = _split(affinity, size, deadline)
        bounds = [_bound(problem.derived(members=users), seed, deadline) for users in parts]
        incumbent.tighten(sum_of_bounds(bounds), PROOF)
        # A round that is cut short gives next to nothing, so take the largest size that may finish in time.
        affordable = (deadline.remaining / max(clock() - started, 1e-3)) ** (1 / _STEEPNESS)
        size = max(math.floor(size * min(affordable, _MOST_GROWTH)), size + 1)


def _split(affinity: Floats, size: int, deadline: Deadline) -> list[Ints]:
    """Partition the users into parts of this size, and a last part of the rest.

    Swaps raise the total ``affinity`` within parts, to keep together the users who interfere most.
    """
    users = np.arange(len(affinity))
    part = users // size
    pull = affinity @ np.eye(part.max() + 1)[part]  # (user, part)
    is_improving = True
    while is_improving and not deadline.passed:
        is_improving = False
        for user in users:
            own = part[user]
            gains = pull[user, part] - pull[user, own] + pull[:, own] - pull[users, part] - 2 * affinity[user]
            other = gains.argmax()
            if gains[other] > 1e-9 * pull[user].sum():
                shift = affinity[other] - affinity[user]
                pull[:, own] += shift
                pull[:, part[other]] -= shift
                part[user] = part[other]
                part[other] = own
                is_improving = True
    return [np.flatnonzero(part == number) for number in range(part.max() + 1)]


def _bound(part: PilotProblem, seed: int, deadline: Deadline) -> float:
    """Return a part's LP bound by column generation. If time runs out, it is as weak as each user alone."""
    assert isinstance(part.arrays, LsfdArrays)
    incumbent = first_assignment(part)
    if not (incumbent.proven or deadline.passed):
        Annealer(incumbent, LsfdMoves(part), seed).run(_SWEEPS, deadline)
        price_columns(LsfdPricer(part.arrays), incumbent, seed, deadline)
    return incumbent.bound
