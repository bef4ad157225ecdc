"""Annealing moves for the rate problem: a user takes a seat in its cell, and the holder takes its place."""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import RateProblem
from covsched.problems.rate.loads import Loads, Mmse, RateModel, ZeroForcing, shift
from covsched.problems.rate.models import station_value
from covsched.solvers.annealing import Moves, Slice, copy_into
from covsched.solvers.randomness import lower_half_below, next_state, tolerated_loss, upper_half_below
from covsched.solvers.rate.bounds import cell_bounds
from covsched.solvers.rate.clashes import clash_table

_NOBODY = -1  # also no seat, and no pilot
_WORK_A_MOVE = {ZeroForcing: 1200.0, Mmse: 2500.0}
_WORK_A_MOVE_UNDER_MR = 400.0
#: A cell that serves more users than this is crowded.
_CROWD = 60
_CROWDED_HEAT = 0.05  # as a share of the usual temperatures
_SEATS_DRAWN = 12  # in a crowded cell, to value the most promising
#: The most that a move is expected to gain at other stations, in units of their recent root mean square.
_PLAUSIBLE_GAINS = 1.5
_RECENT = 0.02  # the newest move's weight in that mean


class _Layout(NamedTuple):
    """What no move changes."""

    users: Ints  # those who can be served
    near: Ints  # (cell, rank): the stations at which a move is valued, the cell's own first
    seat_pilot: Ints  # (seat,): its pilot, which is the same in every cell
    clashes: Floats  # (user, user of its cell), or empty unless the cells are crowded
    fill: bool


class _Seating(NamedTuple):
    """What a move changes, beside the `Loads`."""

    holder: Ints  # (cell, seat)
    seat_of: Ints  # (user,)
    clash_with_pilot: Floats  # (pilot, user). The last row is for no pilot
    values: Floats  # (station,)
    tried_values: Floats  # (rank,): those of the near stations, under the move being tried


class _Move(NamedTuple):
    """``user`` goes from the pilot ``old`` to ``seat``, on the pilot ``new``. ``other`` goes back."""

    cell: int
    user: int
    other: int
    seat: int
    old: int
    new: int


class RateMoves(Moves):
    """A state is each user's pilot, or -1.

    A move is valued at the few stations nearest to its cell, so its cost does not grow with the network.
    Farther stations catch up at the start of each slice. In a crowded cell a valuation is dear, so several
    seats are drawn, and only the most promising is valued.
    """

    _problem: RateProblem

    def __init__(self, problem: RateProblem) -> None:
        arrays = problem.arrays
        self._problem = problem
        self.is_crowded = arrays.served.max() > _CROWD
        users = np.flatnonzero(arrays.is_eligible)
        self._layout = _Layout(
            users=users,
            near=arrays.near,
            seat_pilot=np.repeat(np.arange(problem.n_groups), arrays.seats),
            clashes=clash_table(problem) if self.is_crowded else np.zeros((0, 0)),
            fill=problem.fill,
        )
        self.sweep = len(users) * problem.n_groups
        self.work_per_move = _WORK_A_MOVE.get(type(arrays.model), _WORK_A_MOVE_UNDER_MR)
        self.table_size = 2 * arrays.model.powers.size

        # The scale of a move's gain is a user's SE or, for fairness, a factor on it.
        worth = float(arrays.model.priorities[users].mean()) if len(users) else 0.0
        if problem.objective == "sum":
            mean_alone = sum(cell_bounds(problem)) / max(int(arrays.served.sum()), 1)
            worth = min(worth, mean_alone / 6)
        heat = (worth or 1.0) * (_CROWDED_HEAT if self.is_crowded else 1.0)
        self.hot = 0.25 * heat
        self.cold = 0.02 * heat

    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        problem = self._problem
        loads, values = problem.arrays.loads_of(self.groups_of(state))
        seating = _Seating(
            holder=np.full((problem.n_cells, len(self._layout.seat_pilot)), _NOBODY),
            seat_of=np.full(len(state), _NOBODY),
            clash_with_pilot=np.zeros((problem.n_groups + 1, len(state))),
            values=values,
            tried_values=np.empty(self._layout.near.shape[1]),
        )
        best_value = _anneal(problem.arrays.model, loads, self._layout, seating, best, plan)
        state[:] = loads.pilot
        return best_value


@kernel
def _anneal(
    model: RateModel, loads: Loads, layout: _Layout, seating: _Seating, best: Ints, plan: Slice
) -> float:
    """Make the slice's moves. Returns the best value met, whose pilots are then in ``best``."""
    _seat_everyone(layout, seating, loads.pilot)
    value = seating.values.sum()
    best_value = plan.best_value
    temperature = plan.temperature
    random = np.uint64(plan.seed)
    mean_square = -1.0  # of the gains at the other stations. Negative until one is known

    for number in range(plan.moves):
        temperature *= plan.cooling
        # The guess at the clashes has blind spots, so it steers only every other move.
        move, random = _draw_move(layout, seating, loads.pilot, number % 2 == 1, random)
        if move.old == move.new:
            if layout.fill:
                continue
            move = _Move(move.cell, move.user, _NOBODY, _NOBODY, move.old, _NOBODY)  # the user leaves
        random = next_state(random)
        allowed_loss = tolerated_loss(temperature, random)

        # Most moves lose more at their own station than the others could plausibly gain, and end there.
        hope = np.inf if mean_square < 0 else _PLAUSIBLE_GAINS * np.sqrt(mean_square)
        gain, n_valued = _try_move(model, loads, layout, seating, move, -allowed_loss - hope)
        if n_valued > 1:
            own_gain = seating.tried_values[0] - seating.values[move.cell]
            square = (gain - own_gain) ** 2
            mean_square = square if mean_square < 0 else mean_square + _RECENT * (square - mean_square)
        if n_valued < layout.near.shape[1] or gain < -allowed_loss:
            _set_pilots(loads.pilot, move, move.old, move.new)  # take it back
            for station in layout.near[move.cell, :n_valued]:
                _exchange(model, loads, station, move, move.new, move.old)
            continue

        _keep_move(layout, seating, move)
        value += gain
        if value > best_value:
            best_value = value
            copy_into(loads.pilot, best)
            if value >= plan.target:
                break
    return best_value


@step
def _seat_everyone(layout: _Layout, seating: _Seating, pilot: Ints) -> None:
    """Give each user the first free seat on its pilot."""
    cell_size = len(pilot) // len(layout.near)
    for user in layout.users:
        cell = user // cell_size
        _move_clashes(layout, seating, user, _NOBODY, pilot[user])
        for seat in range(len(layout.seat_pilot)):
            if layout.seat_pilot[seat] == pilot[user] and seating.holder[cell, seat] == _NOBODY:
                seating.holder[cell, seat] = user
                seating.seat_of[user] = seat
                break


@step
def _draw_move(
    layout: _Layout, seating: _Seating, pilot: Ints, is_steered: bool, random: np.uint64
) -> tuple[_Move, np.uint64]:
    """A random user, and a random seat or the most promising of several. Also the generator's new state."""
    n_seats = len(layout.seat_pilot)
    random = next_state(random)
    user = layout.users[upper_half_below(random, len(layout.users))]
    cell = user // (len(pilot) // len(layout.near))
    move = _move_to(layout, seating, cell, user, pilot[user], lower_half_below(random, n_seats))
    if is_steered and len(layout.clashes):
        least_rise = np.inf
        for _ in range(_SEATS_DRAWN):
            random = next_state(random)
            drawn = _move_to(layout, seating, cell, user, pilot[user], upper_half_below(random, n_seats))
            rise = _rise_in_clashes(layout, seating, drawn)
            if drawn.new != drawn.old and rise < least_rise:
                move = drawn
                least_rise = rise
    return move, random


@step
def _move_to(layout: _Layout, seating: _Seating, cell: int, user: int, old: int, seat: int) -> _Move:
    return _Move(cell, user, seating.holder[cell, seat], seat, old, layout.seat_pilot[seat])


@step
def _rise_in_clashes(layout: _Layout, seating: _Seating, move: _Move) -> float:
    """Less the user's clash with its old pilot, which is the same for every seat."""
    rise = seating.clash_with_pilot[move.new, move.user]
    if move.other != _NOBODY:
        between_them = layout.clashes[move.user, move.other % layout.clashes.shape[1]]
        rise -= seating.clash_with_pilot[move.new, move.other] + between_them
        if move.old != _NOBODY:
            rise += seating.clash_with_pilot[move.old, move.other] - between_them
    return float(rise)


@step
def _set_pilots(pilot: Ints, move: _Move, of_user: int, of_other: int) -> None:
    pilot[move.user] = of_user
    if move.other != _NOBODY:
        pilot[move.other] = of_other


@step
def _exchange(model: RateModel, loads: Loads, station: int, move: _Move, old: int, new: int) -> None:
    """In one station's sums, the move's user goes from ``old`` to ``new``, and any other the opposite way."""
    user = move.user
    for _ in range(1 if move.other == _NOBODY else 2):
        shift(model, loads, station, user, old, new)
        user = move.other
        old, new = new, old


@step
def _try_move(
    model: RateModel, loads: Loads, layout: _Layout, seating: _Seating, move: _Move, least_own_gain: float
) -> tuple[float, int]:
    """Make the move at the near stations in turn. Returns its gain, and at how many it was made."""
    _set_pilots(loads.pilot, move, move.new, move.old)
    gain = 0.0
    for rank, station in enumerate(layout.near[move.cell]):
        _exchange(model, loads, station, move, move.old, move.new)
        seating.tried_values[rank] = station_value(model, loads, station)
        gain += seating.tried_values[rank] - seating.values[station]
        if rank == 0 and gain < least_own_gain:
            return gain, 1
    return gain, layout.near.shape[1]


@step
def _keep_move(layout: _Layout, seating: _Seating, move: _Move) -> None:
    """Bring the seating up to date with a move that `_try_move` has made in the loads."""
    old_seat = seating.seat_of[move.user]
    if move.old != _NOBODY:
        seating.holder[move.cell, old_seat] = move.other
    if move.new != _NOBODY:
        seating.holder[move.cell, move.seat] = move.user
    seating.seat_of[move.user] = move.seat
    _move_clashes(layout, seating, move.user, move.old, move.new)
    if move.other != _NOBODY:
        seating.seat_of[move.other] = old_seat
        _move_clashes(layout, seating, move.other, move.new, move.old)
    for rank, station in enumerate(layout.near[move.cell]):
        seating.values[station] = seating.tried_values[rank]


@step
def _move_clashes(layout: _Layout, seating: _Seating, user: int, old: int, new: int) -> None:
    cell_size = layout.clashes.shape[1]
    for place in range(cell_size):
        cell_mate = user - user % cell_size + place
        seating.clash_with_pilot[old, cell_mate] -= layout.clashes[user, place]
        seating.clash_with_pilot[new, cell_mate] += layout.clashes[user, place]
