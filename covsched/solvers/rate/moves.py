"""Annealing moves for the rate problem: a user takes a seat in its cell, and the holder takes its place."""

import numpy as np

from covsched._arrays import Floats, Ints
from covsched._jit import kernel
from covsched.problems import Groups, RateProblem
from covsched.problems.groups import groups_of, labels_of
from covsched.problems.rate_models import MMSE, MR, ZERO_FORCING, Loads, RateModel, shift, station_value
from covsched.solvers.annealing import copy_into
from covsched.solvers.randomness import lower_half_below, next_state, tolerated_loss, upper_half_below
from covsched.solvers.rate.bounds import cell_bounds

_WORK_A_MOVE = {MR: 400.0, ZERO_FORCING: 1200.0, MMSE: 2500.0}
_CROWD, _CALM, _DRAWS = 60, 0.05, 12
_PLAUSIBLE_GAINS = 1.5  # at other stations, in units of their recent root mean square


class RateMoves:
    """A state is each user's pilot, or -1.

    A move is valued at the few stations nearest to its cell, so its cost does not grow with the network.
    Farther stations catch up at the start of each slice. In a crowded cell a valuation is dear, so several
    seats are drawn, and only the most promising is valued.
    """

    def __init__(self, problem: RateProblem) -> None:
        self._problem, arrays = problem, problem.arrays
        self._users = np.flatnonzero(arrays.is_eligible)
        self._seat_pilot = np.repeat(np.arange(problem.n_groups), arrays.seats)
        self.sweep = len(self._users) * problem.n_groups
        self.work_per_move, self.table_size = _WORK_A_MOVE[arrays.model.family], 2 * arrays.model.powers.size
        # The gain of a move is a share of what one user is worth: its SE, or for fairness a factor of it.
        worth = arrays.model.priorities[self._users].mean() if len(self._users) else 0.0
        if problem.objective == "sum":
            worth = min(worth, sum(cell_bounds(problem)) / max(int(arrays.served.sum()), 1) / 6)
        self.hot, self.cold = 0.25 * (worth or 1.0), 0.02 * (worth or 1.0)
        self.is_crowded = arrays.served.max() > _CROWD
        self._clashes = _clashes(problem) if self.is_crowded else np.zeros((0, 0))
        if self.is_crowded:
            self.hot, self.cold = self.hot * _CALM, self.cold * _CALM

    def state_of(self, groups: Groups) -> Ints:
        return labels_of(groups, self._problem.n_cells * self._problem.n_users)

    def groups_of(self, state: Ints) -> Groups:
        return groups_of(state, self._problem.n_groups)

    def run(self, state: Ints, best: Ints, schedule: Floats, moves: int, seed: int) -> float:
        arrays = self._problem.arrays
        loads, values = arrays.loads_of(self.groups_of(state))
        layout = (arrays.near, self._users, self._seat_pilot, self._problem.fill, self._clashes)
        value = _anneal(arrays.model, loads, values, *layout, best, schedule, moves, seed)
        state[:] = loads.pilot
        return value


def _clashes(problem: RateProblem) -> Floats:
    """Shape (user, user of its cell): a guess at what the two lose by sharing a pilot. It only steers."""
    own = np.einsum("bbus->bus", problem.arrays.model.powers.reshape(problem.powers.shape))
    used = own * problem.masks
    leaks = used / np.maximum(used.sum(axis=2, keepdims=True), 1e-300) @ own.swapaxes(1, 2)
    strength = np.maximum(np.einsum("buu->bu", leaks), 1e-150)[..., None]
    losses = (
        np.log1p(3 * leaks / strength)
        * np.log1p(strength / np.median(strength))
        * (1 - np.eye(problem.n_users))
    )
    return np.asarray((losses + losses.swapaxes(1, 2)).reshape(-1, problem.n_users))


@kernel
def _move_clashes(clashes: Floats, towards: Floats, user: int, old: int, new: int) -> None:
    first = user - user % max(clashes.shape[1], 1)
    for mate in range(clashes.shape[1]):
        towards[old, first + mate] -= clashes[user, mate]
        towards[new, first + mate] += clashes[user, mate]


@kernel
def _anneal(
    model: RateModel,
    loads: Loads,
    values: Floats,
    near: Ints,
    users: Ints,
    seat_pilot: Ints,
    fill: bool,
    clashes: Floats,
    best: Ints,
    schedule: Floats,
    moves: int,
    seed: int,
) -> float:
    temperature, cooling, best_value, target = schedule[0], schedule[1], schedule[2], schedule[3]
    pilot, size = loads.pilot, len(loads.pilot) // len(near)
    holder, seat_of = np.full((len(near), len(seat_pilot)), -1, np.int64), np.full(len(pilot), -1, np.int64)
    for user in users:
        for seat in range(len(seat_pilot)):
            if seat_pilot[seat] == pilot[user] and holder[user // size, seat] < 0:
                holder[user // size, seat], seat_of[user] = user, seat
                break

    towards = np.zeros(
        (seat_pilot[-1] + 2, len(pilot))
    )  # each user's clash with each pilot; the last is none
    for user in users:
        _move_clashes(clashes, towards, user, -1, pilot[user])
    state, value, unsaved = np.uint64(seed), values.sum(), False
    new_values, elsewhere = np.empty(near.shape[1]), -1.0
    for move in range(moves):
        temperature *= cooling
        state = next_state(state)
        user, seat = users[upper_half_below(state, len(users))], lower_half_below(state, len(seat_pilot))
        cell, old, least = user // size, pilot[user], np.inf
        for _ in range(_DRAWS if len(clashes) and move % 2 else 0):  # the guess has blind spots
            state = next_state(state)
            drawn = upper_half_below(state, len(seat_pilot))
            new, other = seat_pilot[drawn], holder[cell, drawn]
            rise = towards[new, user]
            if other >= 0:
                rise -= towards[new, other] + clashes[user, other % size]
                rise += (towards[old, other] - clashes[user, other % size]) * (old >= 0)
            if new != old and rise < least:
                seat, least = drawn, rise
        new, other = seat_pilot[seat], holder[cell, seat]
        if old == new:
            if fill:
                continue
            seat, other, new = -1, -1, -1  # the user leaves
        state = next_state(state)
        allowed_loss = tolerated_loss(temperature, state)

        pilot[user] = new
        if other >= 0:
            pilot[other] = old
        gain, own_gain, valued = 0.0, 0.0, 0
        for station in near[cell]:
            shift(model, loads, station, user, old, new)
            if other >= 0:
                shift(model, loads, station, other, new, old)
            new_values[valued] = station_value(model, loads, station)
            gain += new_values[valued] - values[station]
            valued += 1
            if valued == 1:  # most moves lose more at their own station than the others could plausibly gain
                own_gain = gain
                if elsewhere >= 0 and gain + _PLAUSIBLE_GAINS * np.sqrt(elsewhere) < -allowed_loss:
                    break
        if valued > 1:
            square = (gain - own_gain) ** 2
            elsewhere = square if elsewhere < 0 else elsewhere + 0.02 * (square - elsewhere)
        is_accepted = valued == near.shape[1] and gain >= -allowed_loss

        if not is_accepted or (unsaved and gain < 0):
            pilot[user] = old
            if other >= 0:
                pilot[other] = new
        if not is_accepted:
            for station in near[cell, :valued]:
                shift(model, loads, station, user, new, old)
                if other >= 0:
                    shift(model, loads, station, other, old, new)
            continue
        if unsaved and gain < 0:
            copy_into(pilot, best)
            pilot[user], unsaved = new, False
        if other >= 0:
            pilot[other], seat_of[other] = old, seat_of[user]
        if old >= 0:
            holder[cell, seat_of[user]] = other
        if new >= 0:
            holder[cell, seat] = user
        seat_of[user] = seat
        _move_clashes(clashes, towards, user, old, new)
        if other >= 0:
            _move_clashes(clashes, towards, other, new, old)
        for rank in range(valued):
            values[near[cell, rank]] = new_values[rank]
        value += gain
        if value > best_value:
            best_value, unsaved = value, True
            if value >= target:
                break
    if unsaved:
        copy_into(pilot, best)
    return float(best_value)
