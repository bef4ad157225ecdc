"""Tabu search (Glover, 1989), for an objective that is a sum over the pilots.

The worth of every move and swap is kept in tables. A step changes two pilots, so only their rows are valued
again. Each step takes the best change that does not undo a recent one, even if it loses.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.pilots.arrays import SetArrays
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

_MOST_SECONDS_A_PILOT = 5e-3  # nominal. Beyond that, there would be too few steps
_SECONDS_A_STEP = 1.5e-4  # nominal, beside valuing sets
_STEPS_FORBIDDEN = (10, 20)
#: At a local optimum, a user who moves at every step is charged this share of a user's mean worth.
_CHARGE_FOR_MOVING = 0.3
_SETS_REMEMBERED = 2048


class _Neighbours(NamedTuple):
    """A pilot's worth, and by how much each change of its users raises that; -inf where there is none."""

    worth: float
    replacing: Floats  # (member, newcomer)
    leaving: Floats  # (member)
    joining: Floats  # (newcomer)


def suits_tabu(arrays: SetArrays) -> bool:
    size = arrays.n_users / arrays.n_groups
    return (
        arrays.objective != "min"
        and size * arrays.n_users * arrays.seconds_a_set(size) < _MOST_SECONDS_A_PILOT
    )


class TabuSearch:
    def __init__(self, arrays: SetArrays, best: Incumbent, seed: int, deadline: Deadline) -> None:
        self._arrays = arrays
        self._best = best
        self._rng = np.random.default_rng(seed)
        self._deadline = deadline
        self._neighbours = lru_cache(_SETS_REMEMBERED)(self._value_neighbours)

        n_users = arrays.n_users
        self._pilots = labels_of(best.groups, n_users)
        self._worths = np.zeros(arrays.n_groups)
        self._replacing = np.zeros((n_users, n_users))
        self._leaving = np.zeros(n_users)
        self._joining = np.zeros((n_users, arrays.n_groups))
        self._forbidden_until = np.zeros((n_users, arrays.n_groups), np.int64)
        self._times_moved = np.zeros(n_users)
        self._step = 0

    def run(self) -> None:
        """Until the deadline."""
        changed = list(range(self._arrays.n_groups))
        while not self._best.proven and not self._deadline.passed:
            for pilot in changed:
                if self._deadline.passed:
                    return
                self._refresh(pilot)
            if self._worths.sum() > self._best.value:
                self._best.offer(groups_of(self._pilots, self._arrays.n_groups))
            self._step += 1
            self._deadline.spend(_SECONDS_A_STEP)
            changed = self._take_best_change()

    def _take_best_change(self) -> list[int]:
        """Returns the pilots that changed."""
        n_users = self._arrays.n_users
        # A row for each user. The columns are swaps with each user, and then moves to each pilot.
        gains = np.hstack((self._replacing + self._replacing.T, self._leaving[:, None] + self._joining))
        is_barred = self._forbidden_until > self._step
        bars_swap = is_barred[:, self._pilots]
        is_tabu = np.hstack((bars_swap | bars_swap.T, is_barred))
        is_record = self._worths.sum() + gains > self._best.value * (1 + 1e-12)
        gains[is_tabu & ~is_record] = -np.inf
        if gains.max() <= 0:
            charges = _CHARGE_FOR_MOVING * self._best.value / n_users * self._times_moved / self._step
            gains -= charges[:, None]
            gains[:, :n_users] -= charges

        user, column = divmod(int(gains.argmax()), gains.shape[1])
        if gains[user, column] == -np.inf:
            return []
        old_pilot = int(self._pilots[user])
        new_pilot = int(self._pilots[column]) if column < n_users else column - n_users
        self._move(user, new_pilot)
        if column < n_users:
            self._move(column, old_pilot)
        return [old_pilot, new_pilot]

    def _move(self, user: int, pilot: int) -> None:
        self._forbidden_until[user, self._pilots[user]] = self._step + self._rng.integers(*_STEPS_FORBIDDEN)
        self._times_moved[user] += 1
        self._pilots[user] = pilot

    def _refresh(self, pilot: int) -> None:
        members = np.flatnonzero(self._pilots == pilot)
        found = self._neighbours(tuple(members.tolist()))
        self._worths[pilot] = found.worth
        self._replacing[members] = found.replacing
        self._leaving[members] = found.leaving
        self._joining[:, pilot] = found.joining

    def _value_neighbours(self, members: tuple[int, ...]) -> _Neighbours:
        n_users = self._arrays.n_users
        size = len(members)
        own = np.array(members, np.int64)
        others = np.delete(np.arange(n_users), own)
        worth = float(self._worth_of(own[None])[0])

        without_each = np.broadcast_to(own, (size, size))[~np.eye(size, dtype=bool)].reshape(
            size, max(size - 1, 0)
        )
        leaving = self._worth_of(without_each) - worth
        replacing = np.full((size, n_users), -np.inf)
        replacing[:, others] = self._worth_with_each(without_each, others) - worth
        joining = np.full(n_users, -np.inf)
        if size < self._arrays.largest_set:
            joining[others] = self._worth_with_each(own[None], others)[0] - worth
        return _Neighbours(worth, replacing, leaving, joining)

    def _worth_with_each(self, sets: Ints, newcomers: Ints) -> Floats:
        """Shape (set, newcomer)."""
        grown = np.column_stack((np.repeat(sets, len(newcomers), axis=0), np.tile(newcomers, len(sets))))
        return self._worth_of(np.sort(grown, axis=1)).reshape(len(sets), len(newcomers))

    def _worth_of(self, sets: Ints) -> Floats:
        if not sets.size:
            return np.zeros(len(sets))
        self._deadline.spend(
            self._arrays.seconds_for(0) + len(sets) * self._arrays.seconds_a_set(sets.shape[1])
        )
        return self._arrays.combined(self._arrays.set_rates(sets))
