"""Simulated annealing under ``lsfd``: a user moves to another pilot, or swaps pilots with another user.

A move is accepted by the Metropolis rule on the smoothed objective of smoothing.py. It changes two sets of
users, whose values are cached by Zobrist hashing.
"""

import threading
from functools import cache, partial
from typing import Any, NamedTuple, cast

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import PilotProblem
from covsched.problems.pilots.lsfd import Lsfd, LsfdArrays, Scratch, scratch_for, value_set, worth
from covsched.problems.sharing import FREE
from covsched.solvers.annealing import Moves, Slice, copy_into
from covsched.solvers.pilots.smoothing import shortfall_term
from covsched.solvers.randomness import (
    lower_half_below,
    next_state,
    tolerated_loss,
    upper_half_below,
)

_CACHE_SIZE = 2**16


class _Cache(NamedTuple):
    """A direct-mapped cache of set values. A set's key is the exclusive or of its users' ``codes``."""

    codes: Any  # (user,)
    keys: Any  # (slot,)
    smoothed: Floats  # (slot,): the smoothed objective
    least: Floats  # (slot,): the least SE
    members: Ints  # scratch


class _Pilots(NamedTuple):
    """The key, size, smoothed objective and least SE of each pilot's current set. All are (pilot,)."""

    keys: Any
    sizes: Ints
    smoothed: Floats
    least: Floats


class _Goal(NamedTuple):
    """The scale of the objective and the constraints, which no move changes."""

    typical_se: float  # for the objective ``min``, the SE near which the worst user will lie; otherwise 0
    largest_set: int
    is_fixed: Bools  # (user,)
    clashes: Bools  # as in `Sharing`


def _new_workspace(arrays: LsfdArrays, _thread: int) -> tuple[Scratch, _Cache]:
    """Allocate the arrays that `_anneal` writes to, of which each thread needs its own."""
    return scratch_for(arrays.model), _Cache(
        codes=np.random.default_rng(0).integers(1, 2**64, arrays.n_users, np.uint64),
        keys=np.zeros(_CACHE_SIZE, np.uint64),  # every slot begins as the empty set
        smoothed=np.zeros(_CACHE_SIZE),
        least=np.full(_CACHE_SIZE, np.inf),
        members=np.empty(arrays.n_users + 1, np.int64),
    )


class LsfdMoves(Moves):
    """The neighbourhood of moves and swaps under ``lsfd``. A state is each user's pilot."""

    def __init__(self, problem: PilotProblem) -> None:
        arrays = cast(LsfdArrays, problem.arrays)
        self._problem = problem
        self._model = arrays.model
        self._workspace_of = cache(partial(_new_workspace, arrays))
        typical_se = max(arrays.alone.min(), 1e-300) if arrays.objective == "min" else 0.0
        self._goal = _Goal(
            typical_se, arrays.largest_set, arrays.sharing.pilot_of != FREE, arrays.sharing.clashes
        )

        size = arrays.n_users / arrays.n_groups + 1
        n_matrices = 1 if len(arrays.model.reach) == 1 else size
        self.work_per_move = 30 + n_matrices * size**2 * (arrays.model.gains.shape[1] + size) / 20
        self.sweep = arrays.n_users * (arrays.n_groups - 1)
        self.table_size = arrays.n_users
        scale = {"sum": arrays.alone.mean(), "fair": 1.0, "min": 2.0}[arrays.objective]
        self.hot = 0.02 * scale
        self.cold = 0.002 * scale

    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        scratch, set_values = self._workspace_of(threading.get_ident())
        n_pilots = self._problem.n_groups
        sizes = np.bincount(state, minlength=n_pilots)
        pilots = _Pilots(np.zeros(n_pilots, np.uint64), sizes, np.empty(n_pilots), np.empty(n_pilots))
        np.bitwise_xor.at(pilots.keys, state, set_values.codes)
        return _anneal(self._model, scratch, set_values, self._goal, pilots, state, best, plan)


@kernel
def _anneal(
    model: Lsfd,
    scratch: Scratch,
    cache: _Cache,
    goal: _Goal,
    pilots: _Pilots,
    pilot_of: Ints,
    best: Ints,
    plan: Slice,
) -> float:
    """Make one slice of moves on ``pilot_of``. Return the best value seen, whose pilots are in ``best``."""
    n_users = len(pilot_of)
    n_pilots = len(pilots.keys)
    for pilot in range(n_pilots):
        pilots.smoothed[pilot], pilots.least[pilot] = _cached_values(
            model, scratch, cache, goal, pilot_of, pilot, pilots.keys[pilot]
        )
    best_value = plan.best_value
    temperature = plan.temperature
    random = np.uint64(plan.seed)

    for _ in range(plan.moves):
        temperature *= plan.cooling
        random = next_state(random)
        user = upper_half_below(random, n_users)
        drawn = lower_half_below(random, n_users + n_pilots)  # a user to swap with, or a pilot to move to
        is_swap = drawn < n_users
        old = pilot_of[user]
        new = pilot_of[drawn] if is_swap else drawn - n_users
        if old == new or (not is_swap and pilots.sizes[new] == goal.largest_set):
            continue
        other = drawn if is_swap else user
        if len(goal.clashes) and _is_infeasible(goal, pilot_of, user, other, new):
            continue
        change = cache.codes[user] ^ cache.codes[other] if is_swap else cache.codes[user]

        pilot_of[other] = old
        pilot_of[user] = new
        old_smoothed, old_least = _cached_values(
            model, scratch, cache, goal, pilot_of, old, pilots.keys[old] ^ change
        )
        new_smoothed, new_least = _cached_values(
            model, scratch, cache, goal, pilot_of, new, pilots.keys[new] ^ change
        )
        random = next_state(random)
        loss = pilots.smoothed[old] + pilots.smoothed[new] - old_smoothed - new_smoothed
        if not loss <= tolerated_loss(temperature, random):
            pilot_of[other] = new
            pilot_of[user] = old
            continue

        n_moved = 0 if is_swap else 1
        _update(pilots, old, change, -n_moved, old_smoothed, old_least)
        _update(pilots, new, change, n_moved, new_smoothed, new_least)
        value = pilots.least.min() if goal.typical_se else pilots.smoothed.sum()
        if value > best_value:
            best_value = value
            copy_into(pilot_of, best)
            if value >= plan.target:
                break
    return best_value


@step
def _is_infeasible(goal: _Goal, pilot_of: Ints, user: int, other: int, new: int) -> bool:
    """Return whether ``fixed`` or ``apart`` keeps ``user`` off the pilot ``new``, or ``other`` off the old.

    In a plain move, ``other`` equals ``user``.
    """
    is_infeasible = goal.is_fixed[user] or goal.is_fixed[other]
    for third in range(len(pilot_of)):
        is_infeasible |= pilot_of[third] == new and third != other and goal.clashes[user, third]
        is_infeasible |= (
            other != user != third and pilot_of[third] == pilot_of[user] and goal.clashes[other, third]
        )
    return bool(is_infeasible)


@step
def _cached_values(
    model: Lsfd, scratch: Scratch, cache: _Cache, goal: _Goal, pilot_of: Ints, pilot: int, key: np.uint64
) -> tuple[float, float]:
    """Return the smoothed objective and the least SE of a pilot's users, from the cache if they are there."""
    slot = key % np.uint64(_CACHE_SIZE)
    if cache.keys[slot] != key:
        size = np.int64(0)  # a plain 0 would have value_set compiled for that constant too
        for user in range(len(pilot_of)):
            cache.members[size] = user
            size += pilot_of[user] == pilot
        value_set(model, cache.members, int(size), scratch)
        objective = 0.0
        least = np.inf
        for place in range(size):
            se = scratch.se[place]
            objective += shortfall_term(se, goal.typical_se) if goal.typical_se else worth(model, se)
            least = min(least, se)
        cache.keys[slot] = key
        cache.smoothed[slot] = objective
        cache.least[slot] = least
    return cache.smoothed[slot], cache.least[slot]


@step
def _update(
    pilots: _Pilots, pilot: int, change: np.uint64, growth: int, objective: float, least: float
) -> None:
    """Record an accepted move in one pilot's entries."""
    pilots.keys[pilot] ^= change
    pilots.sizes[pilot] += growth
    pilots.smoothed[pilot] = objective
    pilots.least[pilot] = least
