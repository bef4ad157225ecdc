"""``colouring``: users who rely on the same access point get different pilots."""

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import Groups, PilotProblem
from covsched.problems.sharing import FREE
from covsched.solvers.deadline import NO_DEADLINE, Deadline, clock
from covsched.solvers.pilots.notes import must_stop
from covsched.solvers.pilots.rules import pilot_totals
from covsched.system.blas import one_blas_thread

_BISECTIONS = 10


@one_blas_thread()
def colouring(problem: PilotProblem, *, deadline: Deadline = NO_DEADLINE) -> Groups:
    """Assign pilots by graph colouring, after Liu, Zhang, Jin and Ai (2020).

    The paper is in IEEE Transactions on Vehicular Technology.

    Each user selects its strongest access points, until they hold a share θ of its gain. Two users who
    select the same one are joined. Bisection finds the largest θ at which τ colours are enough. It has no
    guarantee, and costs ten greedy colourings.

    It departs from the paper in that the next user is the one with the fewest colours left, and in that a
    tie between the least used colours goes to the least overlap in gain. If even θ = 0 needs more colours,
    some neighbours share one.
    """
    shares = problem.gains / np.maximum(problem.gains.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    order = np.argsort(-shares, axis=1, kind="stable")
    ranked = np.take_along_axis(shares, order, axis=1)
    held_by_stronger = np.empty_like(shares)
    np.put_along_axis(held_by_stronger, order, ranked.cumsum(axis=1) - ranked, axis=1)
    overlap = shares @ shares.T

    def coloured(theta: float) -> tuple[Ints, bool]:
        selected = (held_by_stronger <= theta).astype(np.float32)
        return _colours(problem, selected @ selected.T > 0, overlap)

    started = clock()
    pilots, _ = coloured(0.0)
    seconds_a_colouring = clock() - started
    low, high = 0.0, 1.0
    for _ in range(_BISECTIONS):
        if must_stop(deadline, seconds_a_colouring):
            break
        theta = (low + high) / 2
        found, is_proper = coloured(theta)
        if is_proper:
            pilots = found
            low = theta
        else:
            high = theta
    return problem.arrays.sharing.nearest(pilots)


def _colours(problem: PilotProblem, is_joined: Bools, overlap: Floats) -> tuple[Ints, bool]:
    """Colour the graph greedily by DSATUR, and return each user's pilot and whether the colouring is proper.

    A user for whom no pilot is feasible stays `FREE`.
    """
    sharing = problem.arrays.sharing
    pilots = sharing.pilot_of.copy()
    is_waiting = pilots == FREE
    # (user, pilot): whether a neighbour has the pilot
    is_taken = is_joined[:, ~is_waiting] @ (pilots[~is_waiting, None] == np.arange(problem.n_groups))
    degrees = is_joined.sum(axis=1)
    is_proper = True
    while is_waiting.any():
        user = int((is_waiting * (is_taken.sum(axis=1) * len(pilots) + degrees)).argmax())
        is_waiting[user] = False
        is_forbidden = ~sharing.open_to(user, pilots)
        uses = pilot_totals(problem, pilots)
        overlaps = pilot_totals(problem, pilots, overlap[user])
        pilot = np.lexsort((overlaps, uses * ~is_taken[user], is_taken[user], is_forbidden))[0]
        is_proper &= not (is_taken[user, pilot] or is_forbidden[pilot])
        if not is_forbidden[pilot]:
            pilots[user] = pilot
            is_taken[is_joined[user], pilot] = True
    return pilots, is_proper
