"""Annealing moves for a cell-free network: a user changes its pilot, or swaps it with another user."""

from typing import Any, NamedTuple

import numpy as np

from covsched._arrays import Floats, Ints
from covsched._jit import kernel, step
from covsched.problems import Groups, PilotProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.pilots.lsfd import Lsfd, Scratch, scratch_for, value_set, worth
from covsched.solvers.annealing import Slice, copy_into
from covsched.solvers.randomness import accepts, lower_half_below, next_state, upper_half_below

_REMEMBERED = 2**16


class _Memory(NamedTuple):
    """The same sets come up again and again. A set's key is the exclusive or of its users' ``codes``."""

    codes: Any
    keys: Any
    values: Floats  # (slot, 2): the guide, and the least SE


def typical_se(problem: PilotProblem) -> float:
    """For the objective ``min``, the SE near which the worst user will lie; otherwise 0."""
    return max(problem.arrays.score(problem.arrays.alone), 1e-300) if problem.objective == "min" else 0.0


@step
def guide(model: Lsfd, se: float, typical: float) -> float:
    """A user's term in what the search follows. The worst user alone would give it too little to go by."""
    if typical == 0:
        return worth(model, se)
    shortfall = typical / max(se, typical * 1e-3)
    return float(-(shortfall**12) / 12)


class PilotMoves:
    """A state is each user's pilot."""

    def __init__(self, problem: PilotProblem) -> None:
        self._problem, arrays = problem, problem.arrays
        self._scratch, self._typical = scratch_for(arrays.model), typical_se(problem)
        codes = np.random.default_rng(0).integers(1, 2**64, problem.n_users, np.uint64)
        self._memory = _Memory(
            codes, np.zeros(_REMEMBERED, np.uint64), np.tile([0.0, np.inf], (_REMEMBERED, 1))
        )
        size = problem.n_users / problem.n_groups + 1
        views = 1 if problem.serving is None else size
        self.sweep = problem.n_users * (problem.n_groups - 1)
        self.work_per_move = 30 + views * size**2 * (problem.n_access_points + size) / 20
        self.table_size = problem.n_users
        scale = {"sum": float(arrays.rates(arrays.alone).mean()), "fair": 1.0, "min": 2.0}[problem.objective]
        self.hot, self.cold = 0.02 * scale, 0.002 * scale

    def state_of(self, groups: Groups) -> Ints:
        return labels_of(groups, self._problem.n_users)

    def groups_of(self, state: Ints) -> Groups:
        return groups_of(state, self._problem.n_groups)

    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        problem = self._problem
        layout = (problem.arrays.model, self._scratch, self._memory, self._typical, problem.n_groups)
        return _anneal(*layout, state, best, plan)


@kernel
def _remember(
    model: Lsfd,
    scratch: Scratch,
    memory: _Memory,
    typical: float,
    pilot: Ints,
    number: int,
    key: np.uint64,
    members: Ints,
) -> None:
    size = 0
    for user in range(len(pilot)):
        members[size] = user
        size += pilot[user] == number
    value_set(model, members, size, scratch)
    total, least, slot = 0.0, np.inf, key % np.uint64(_REMEMBERED)
    for place in range(size):
        total, least = total + guide(model, scratch.se[place], typical), min(least, scratch.se[place])
    memory.keys[slot], memory.values[slot, 0], memory.values[slot, 1] = key, total, least


@kernel
def _anneal(
    model: Lsfd,
    scratch: Scratch,
    memory: _Memory,
    typical: float,
    n_pilots: int,
    pilot: Ints,
    best: Ints,
    plan: Slice,
) -> float:
    moves, seed, temperature, cooling, best_value, target = plan
    (codes, known, values), users = memory, len(pilot)
    keys, held, tried = np.zeros(n_pilots, np.uint64), np.empty((n_pilots, 2)), np.empty((2, 2))
    members, state = np.empty(users + 1, np.int64), np.uint64(seed)
    for user in range(users):
        keys[pilot[user]] ^= codes[user]
    for number in range(n_pilots):
        _remember(model, scratch, memory, typical, pilot, number, keys[number], members)
        slot = keys[number] % np.uint64(_REMEMBERED)
        held[number, 0], held[number, 1] = values[slot, 0], values[slot, 1]
    for _ in range(moves):
        temperature *= cooling
        state = next_state(state)
        user, other = upper_half_below(state, users), lower_half_below(state, users + n_pilots)
        old, new = pilot[user], pilot[other] if other < users else other - users
        if old == new:
            continue
        other = other if other < users else user
        change = codes[user] ^ codes[other] if other != user else codes[user]
        pilot[other], pilot[user] = old, new
        for side in range(2):
            number = new if side else old
            key = keys[number] ^ change
            slot = key % np.uint64(_REMEMBERED)
            if known[slot] != key:
                _remember(model, scratch, memory, typical, pilot, number, key, members)
            tried[side, 0], tried[side, 1] = values[slot, 0], values[slot, 1]
        state = next_state(state)
        if not accepts(held[old, 0] + held[new, 0] - tried[0, 0] - tried[1, 0], temperature, state):
            pilot[other], pilot[user] = new, old
            continue
        for side in range(2):
            number = new if side else old
            keys[number] ^= change
            held[number, 0], held[number, 1] = tried[side, 0], tried[side, 1]
        value = np.inf if typical else 0.0
        for number in range(n_pilots):
            value = min(value, held[number, 1]) if typical else value + held[number, 0]
        if value > best_value:
            best_value = value
            copy_into(pilot, best)
            if value >= target:
                break
    return float(best_value)
