"""Annealing moves under ``lsfd``: a user changes its pilot, or swaps it with another user."""

from typing import Any, NamedTuple, cast

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import PilotProblem
from covsched.problems.pilots.lsfd import Lsfd, LsfdArrays, Scratch, scratch_for, value_set, worth
from covsched.problems.sharing import FREE
from covsched.solvers.annealing import Moves, Slice, copy_into
from covsched.solvers.pilots.guides import shortfall_term
from covsched.solvers.randomness import (
    lower_half_below,
    next_state,
    tolerated_loss,
    upper_half_below,
)

_REMEMBERED = 2**16


class _Memory(NamedTuple):
    """The same sets come up again and again. A set's key is the exclusive or of its users' ``codes``."""

    codes: Any  # (user,)
    keys: Any  # (slot,)
    guides: Floats  # (slot,): what the search follows
    least: Floats  # (slot,): the least SE
    members: Ints  # scratch


class _Pilots(NamedTuple):
    """Each pilot's present set."""

    keys: Any
    sizes: Ints
    guides: Floats
    least: Floats


class _Goal(NamedTuple):
    typical_se: float  # for the objective ``min``, the SE near which the worst user will lie; otherwise 0
    largest_set: int
    is_fixed: Bools  # (user,)
    clashes: Bools  # as in `Sharing`


class LsfdMoves(Moves):
    """A state is each user's pilot."""

    def __init__(self, problem: PilotProblem) -> None:
        arrays = cast(LsfdArrays, problem.arrays)
        self._problem = problem
        self._model = arrays.model
        self._scratch = scratch_for(arrays.model)
        alone = arrays.rates(arrays.alone)
        typical_se = max(float(alone.min()), 1e-300) if arrays.objective == "min" else 0.0
        self._goal = _Goal(
            typical_se, arrays.largest_set, arrays.sharing.pilot_of != FREE, arrays.sharing.clashes
        )
        self._memory = _Memory(
            codes=np.random.default_rng(0).integers(1, 2**64, arrays.n_users, np.uint64),
            keys=np.zeros(_REMEMBERED, np.uint64),  # every slot begins as the empty set
            guides=np.zeros(_REMEMBERED),
            least=np.full(_REMEMBERED, np.inf),
            members=np.empty(arrays.n_users + 1, np.int64),
        )

        size = arrays.n_users / arrays.n_groups + 1
        n_matrices = 1 if len(arrays.model.reach) == 1 else size
        self.work_per_move = 30 + n_matrices * size**2 * (arrays.model.gains.shape[1] + size) / 20
        self.sweep = arrays.n_users * (arrays.n_groups - 1)
        self.table_size = arrays.n_users
        scale = {"sum": float(alone.mean()), "fair": 1.0, "min": 2.0}[arrays.objective]
        self.hot = 0.02 * scale
        self.cold = 0.002 * scale

    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        n_pilots = self._problem.n_groups
        sizes = np.bincount(state, minlength=n_pilots)
        pilots = _Pilots(np.zeros(n_pilots, np.uint64), sizes, np.empty(n_pilots), np.empty(n_pilots))
        np.bitwise_xor.at(pilots.keys, state, self._memory.codes)
        return _anneal(self._model, self._scratch, self._memory, self._goal, pilots, state, best, plan)


@kernel
def _anneal(
    model: Lsfd,
    scratch: Scratch,
    memory: _Memory,
    goal: _Goal,
    pilots: _Pilots,
    pilot_of: Ints,
    best: Ints,
    plan: Slice,
) -> float:
    n_users = len(pilot_of)
    n_pilots = len(pilots.keys)
    for pilot in range(n_pilots):
        pilots.guides[pilot], pilots.least[pilot] = _recall(
            model, scratch, memory, goal, pilot_of, pilot, pilots.keys[pilot]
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
        if len(goal.clashes) and _is_barred(goal, pilot_of, user, other, new):
            continue
        change = memory.codes[user] ^ memory.codes[other] if is_swap else memory.codes[user]

        pilot_of[other] = old
        pilot_of[user] = new
        old_guide, old_least = _recall(model, scratch, memory, goal, pilot_of, old, pilots.keys[old] ^ change)
        new_guide, new_least = _recall(model, scratch, memory, goal, pilot_of, new, pilots.keys[new] ^ change)
        random = next_state(random)
        loss = pilots.guides[old] + pilots.guides[new] - old_guide - new_guide
        if not loss <= tolerated_loss(temperature, random):
            pilot_of[other] = new
            pilot_of[user] = old
            continue

        n_moved = 0 if is_swap else 1
        _update(pilots, old, change, -n_moved, old_guide, old_least)
        _update(pilots, new, change, n_moved, new_guide, new_least)
        value = pilots.least.min() if goal.typical_se else pilots.guides.sum()
        if value > best_value:
            best_value = value
            copy_into(pilot_of, best)
            if value >= plan.target:
                break
    return best_value


@step
def _is_barred(goal: _Goal, pilot_of: Ints, user: int, other: int, new: int) -> bool:
    """Whether a rule keeps ``user`` from the new pilot, or ``other`` from the old. They are one in a move."""
    is_barred = goal.is_fixed[user] or goal.is_fixed[other]
    for third in range(len(pilot_of)):
        is_barred |= pilot_of[third] == new and third != other and goal.clashes[user, third]
        is_barred |= (
            other != user != third and pilot_of[third] == pilot_of[user] and goal.clashes[other, third]
        )
    return bool(is_barred)


@step
def _recall(
    model: Lsfd, scratch: Scratch, memory: _Memory, goal: _Goal, pilot_of: Ints, pilot: int, key: np.uint64
) -> tuple[float, float]:
    """The guide and the least SE of a pilot's users, who are valued only if they are not remembered."""
    slot = key % np.uint64(_REMEMBERED)
    if memory.keys[slot] != key:
        size = np.int64(0)  # a plain 0 would have value_set compiled for that constant too
        for user in range(len(pilot_of)):
            memory.members[size] = user
            size += pilot_of[user] == pilot
        value_set(model, memory.members, int(size), scratch)
        guide = 0.0
        least = np.inf
        for place in range(size):
            se = scratch.se[place]
            guide += shortfall_term(se, goal.typical_se) if goal.typical_se else worth(model, se)
            least = min(least, se)
        memory.keys[slot] = key
        memory.guides[slot] = guide
        memory.least[slot] = least
    return memory.guides[slot], memory.least[slot]


@step
def _update(pilots: _Pilots, pilot: int, change: np.uint64, growth: int, guide: float, least: float) -> None:
    pilots.keys[pilot] ^= change
    pilots.sizes[pilot] += growth
    pilots.guides[pilot] = guide
    pilots.least[pilot] = least
