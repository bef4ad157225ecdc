"""Two searches for a pilot assignment that satisfies ``apart``, ``fixed`` and ``group_size``.

This is graph colouring with some nodes precoloured and a capacity for each colour: users are nodes, pilots
are colours, and an edge joins two users who must be apart. Tabu search finds most colourings quickly, and
backtracking can prove that there is none.

Both stop after a given amount of ``work``, counted in evaluations of one user on one pilot, so their results
are reproducible.
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel, step

#: The pilot of a user who is not fixed, or not yet assigned.
FREE = -1
#: The penalty for two neighbours on one pilot, against 1 for exceeding a capacity. With equal penalties, the
#: search is far slower where all pilots are full.
_CONFLICT_PENALTY = 4


class Rules(NamedTuple):
    """The constraints, as arrays. User u must be apart from ``neighbours[starts[u] : starts[u + 1]]``."""

    starts: Ints
    neighbours: Ints
    fixed: Ints  # each user's fixed pilot, or `FREE`
    n_groups: int
    capacity: int


class _Colouring(NamedTuple):
    """A partial assignment, with the counts from which a move's penalty follows in constant time."""

    pilots: Ints
    sizes: Ints  # (pilot,)
    conflicts: Ints  # (user, pilot): how many of the user's neighbours have that pilot


@step
def _assign(rules: Rules, colouring: _Colouring, user: int, pilot: int) -> None:
    """Move the user to a pilot, or to `FREE`."""
    for changed, change in ((colouring.pilots[user], -1), (pilot, 1)):
        if changed != FREE:
            colouring.sizes[changed] += change
            for entry in range(rules.starts[user], rules.starts[user + 1]):
                colouring.conflicts[rules.neighbours[entry], changed] += change
    colouring.pilots[user] = pilot


@step
def _penalty(rules: Rules, colouring: _Colouring, user: int, pilot: int) -> int:
    """Return the penalty for the user's neighbours on a pilot, plus 1 if the other users fill it."""
    n_others = colouring.sizes[pilot] - (colouring.pilots[user] == pilot)
    return int(_CONFLICT_PENALTY * colouring.conflicts[user, pilot] + (n_others >= rules.capacity))


@kernel
def _colouring_of(rules: Rules, pilots: Ints) -> _Colouring:
    """Return the colouring in which the users have these pilots."""
    conflicts = np.zeros((len(pilots), rules.n_groups), np.int64)
    colouring = _Colouring(np.full(len(pilots), FREE), np.zeros(rules.n_groups, np.int64), conflicts)
    for user in range(len(pilots)):
        _assign(rules, colouring, user, pilots[user])
    return colouring


@kernel
def tabu_search(rules: Rules, start: Ints, noise: Floats, work: int) -> Ints:
    """Return the pilots at which TabuCol (Hertz and de Werra, 1987) ends. They may violate constraints.

    Each iteration makes the best move of a user who violates a constraint. Moving back is then tabu,
    for the tenure of Galinier and Hao (1999). ``noise`` is uniform in [0, 1), and breaks ties.
    """
    colouring = _colouring_of(rules, start)
    tabu_until = np.zeros(colouring.conflicts.shape, np.int64)
    iteration = draw = 0
    while work > 0:
        iteration += 1
        least_change = np.inf
        mover = target = FREE
        n_violating = n_conflicting = 0
        for user in range(len(start)):
            own = colouring.pilots[user]
            before = _penalty(rules, colouring, user, own)
            if before == 0 or rules.fixed[user] != FREE:
                continue
            n_violating += 1
            n_conflicting += before >= _CONFLICT_PENALTY
            for pilot in range(rules.n_groups):
                change = _penalty(rules, colouring, user, pilot) - before
                if change < least_change and pilot != own and tabu_until[user, pilot] < iteration:
                    draw = (draw + 1) % len(noise)
                    if change + noise[draw] < least_change:
                        least_change = change + noise[draw]
                        mover = user
                        target = pilot
        if n_violating == 0:
            break
        if mover != FREE:
            tenure = int(10 * noise[iteration % len(noise)] + 0.6 * n_conflicting)
            tabu_until[mover, colouring.pilots[mover]] = iteration + tenure
            _assign(rules, colouring, mover, target)
        work -= len(start) + n_violating * rules.n_groups
    return colouring.pilots


@kernel
def backtrack(rules: Rules, failures: Ints, work: int) -> tuple[Ints, bool]:
    """Return the pilots so far, and whether it is proven that no assignment is feasible.

    The search is depth-first. It branches on the user with the fewest feasible pilots per failure, after the
    dom/wdeg rule (Boussemart and others, 2004). It prunes where the pilots cannot hold all the users.
    ``failures`` counts each user's dead ends, so a later call begins with the users who cause them.
    """
    colouring = _colouring_of(rules, rules.fixed)
    pilots = colouring.pilots
    path = np.empty(len(pilots), np.int64)
    depth = 0
    while work > 0:
        work -= colouring.conflicts.size
        reachable_sizes = colouring.sizes.copy()
        least_score = np.inf
        for user in range(len(pilots)):
            if pilots[user] == FREE:
                n_open = 0
                for pilot in range(rules.n_groups):
                    is_open = _penalty(rules, colouring, user, pilot) == 0
                    n_open += is_open
                    reachable_sizes[pilot] += is_open
                score = n_open / failures[user]
                if score < least_score:
                    least_score = score
                    path[depth] = user
        if least_score == np.inf:
            break
        room = 0
        for size in reachable_sizes:
            room += min(size, rules.capacity)
        if room >= len(pilots):
            depth += 1
        while depth and not _take_next_pilot(rules, colouring, path[depth - 1]):
            depth -= 1
            failures[path[depth]] += 1
        if not depth:
            return pilots, True
    return pilots, False


@step
def _take_next_pilot(rules: Rules, colouring: _Colouring, user: int) -> bool:
    """Move the user to its next feasible pilot, and return whether it has one.

    Empty pilots are symmetric, so only the first of them is tried.
    """
    last_tried = colouring.pilots[user]
    _assign(rules, colouring, user, FREE)
    n_empty = 0
    for pilot in range(rules.n_groups):
        is_empty = colouring.sizes[pilot] == 0
        n_empty += is_empty
        is_repeat = is_empty and n_empty > 1
        if pilot > last_tried and not is_repeat and _penalty(rules, colouring, user, pilot) == 0:
            _assign(rules, colouring, user, pilot)
            return True
    return False
