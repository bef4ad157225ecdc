"""Simulated annealing for the rate problem.

Each cell has one slot for each unit of a pilot's capacity, and a pilot's users hold its first slots in the
order of their numbers. In a move, a random user takes a random slot of its cell. The slot's holder, if any,
takes the user's old pilot or becomes unserved. Moves are accepted by the Metropolis rule, except that those
which lose heavily at their own station are rejected early.
"""

from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.kernels.jit import kernel, step
from covsched.problems import RateProblem
from covsched.problems.rate.loads import Loads, Mmse, RateModel, ZeroForcing, shift, users_of
from covsched.problems.rate.models import station_value
from covsched.solvers.annealing import Moves, Slice, copy_into
from covsched.solvers.randomness import lower_half_below, next_state, tolerated_loss, upper_half_below
from covsched.solvers.rate.bounds import cell_bounds
from covsched.solvers.rate.clashes import clash_table

_NOBODY = -1  # also no pilot
_WORK_A_MOVE = {ZeroForcing: 1200.0, Mmse: 2500.0}
_WORK_A_MOVE_UNDER_MR = 400.0
#: A cell that serves more users than this is crowded.
_CROWD = 60
_CROWDED_HEAT = 0.05  # as a share of the usual temperatures
_SLOTS_DRAWN = 8  # in a crowded cell, to value the most promising
#: The most that a move is expected to gain at other stations, in units of their recent root mean square.
_PLAUSIBLE_GAINS = 1.5
_RECENT = 0.02  # the newest move's weight in that mean


class _Layout(NamedTuple):
    """The data that no move changes."""

    users: Ints  # those who can be served
    near: Ints  # (cell, rank): the stations at which a move is valued, the cell's own first
    slots: Ints  # (slot, 2): its pilot, and its position among that pilot's slots
    clashes: Floats  # (user, user of its cell), or empty unless the cells are crowded
    fill: bool


class _Tables(NamedTuple):
    """The state that a move changes, beside the `Loads`."""

    values: Floats  # (station,): its objective
    tried: Floats  # (station,): the same, under the move being tried
    clash_with_pilot: Floats  # (pilot, user). The last row is for no pilot


class _Move(NamedTuple):
    """A move of ``user`` from the pilot ``old`` to the pilot ``new``. ``other`` goes the opposite way."""

    cell: int
    user: int
    other: int
    old: int
    new: int


class RateMoves(Moves):
    """The neighbourhood of the rate problem. A state is each user's pilot, or -1.

    A move is valued at the few stations nearest to its cell, so its cost does not grow with the network.
    Farther stations catch up at the start of each slice. In a crowded cell evaluation is slow, so several
    slots are drawn, and only the most promising is evaluated.
    """

    _problem: RateProblem

    def __init__(self, problem: RateProblem) -> None:
        arrays = problem.arrays
        self._problem = problem
        self.is_crowded = arrays.served.max() > _CROWD
        users = np.flatnonzero(arrays.is_eligible)
        slots = np.argwhere(arrays.capacities[:, None] > np.arange(problem.n_users))
        clashes = clash_table(problem) if self.is_crowded else np.zeros((0, 0))
        self._layout = _Layout(users, arrays.near, np.ascontiguousarray(slots), clashes, problem.fill)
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
        arrays = self._problem.arrays
        loads, values = arrays.loads_of(self.groups_of(state))
        tables = _Tables(values, values.copy(), np.zeros((len(arrays.capacities) + 1, len(state))))
        best_value = _anneal(arrays.model, loads, self._layout, tables, best, plan)
        state[:] = loads.pilot
        return best_value


@kernel
def _anneal(
    model: RateModel, loads: Loads, layout: _Layout, tables: _Tables, best: Ints, plan: Slice
) -> float:
    """Make one slice of moves, and return the best value seen, whose pilots are in ``best``."""
    for user in layout.users:
        _move_clashes(layout, tables, user, _NOBODY, loads.pilot[user])
    values, tried, _ = tables
    value = values.sum()
    best_value = plan.best_value
    temperature = plan.temperature
    random = np.uint64(plan.seed)
    mean_square = -1.0  # of the gains at the other stations. Negative until one is known

    for number in range(plan.moves):
        temperature *= plan.cooling
        # The guess at the clashes has blind spots, so it steers only every other move.
        move, random = _draw_move(model, loads, layout, tables, number % 2 == 1, random)
        if move.old == move.new:
            if layout.fill:
                continue
            move = _Move(move.cell, move.user, _NOBODY, move.old, _NOBODY)  # the user leaves
        random = next_state(random)
        allowed_loss = tolerated_loss(temperature, random)

        # Most moves lose more at their own station than the others could plausibly gain, and end there.
        plausible_gain = np.inf if mean_square < 0 else _PLAUSIBLE_GAINS * np.sqrt(mean_square)
        near = layout.near[move.cell]
        gain, n_valued = _try_move(model, loads, near, tables, move, -allowed_loss - plausible_gain)
        if n_valued > 1:
            own_gain = tried[move.cell] - values[move.cell]
            square = (gain - own_gain) ** 2
            mean_square = square if mean_square < 0 else mean_square + _RECENT * (square - mean_square)
        if n_valued < len(near) or gain < -allowed_loss:
            _set_pilots(loads.pilot, move, move.old, move.new)  # take it back
            for station in near[:n_valued]:
                _exchange(model, loads, station, move, move.new, move.old)
            continue

        for station in near:
            values[station] = tried[station]
        _move_clashes(layout, tables, move.user, move.old, move.new)
        if move.other != _NOBODY:
            _move_clashes(layout, tables, move.other, move.new, move.old)
        value += gain
        if value > best_value:
            best_value = value
            copy_into(loads.pilot, best)
            if value >= plan.target:
                break
    return best_value


@step
def _draw_move(
    model: RateModel, loads: Loads, layout: _Layout, tables: _Tables, is_steered: bool, random: np.uint64
) -> tuple[_Move, np.uint64]:
    """Draw a move, and return it with the random generator's new state.

    The user is random. So is the slot, but a steered move in a crowded cell takes the most promising of
    several.
    """
    random = next_state(random)
    user = layout.users[upper_half_below(random, len(layout.users))]
    move = _move_to(model, loads, layout, user, random)
    if is_steered and len(layout.clashes):
        least_rise = np.inf
        for _ in range(_SLOTS_DRAWN):
            random = next_state(random)
            drawn = _move_to(model, loads, layout, user, random)
            rise = _rise_in_clashes(layout, tables, drawn)
            if drawn.new != drawn.old and rise < least_rise:
                move = drawn
                least_rise = rise
    return move, random


@step
def _move_to(model: RateModel, loads: Loads, layout: _Layout, user: int, random: np.uint64) -> _Move:
    """Return the move that takes the user to the slot which the lower half of ``random`` selects."""
    cell = user // (len(loads.pilot) // len(layout.near))
    pilot, position = layout.slots[lower_half_below(random, len(layout.slots))]
    for holder in users_of(model, cell):
        position -= loads.pilot[holder] == pilot
        if position < 0:
            return _Move(cell, user, holder, loads.pilot[user], pilot)
    return _Move(cell, user, _NOBODY, loads.pilot[user], pilot)


@step
def _rise_in_clashes(layout: _Layout, tables: _Tables, move: _Move) -> float:
    """Return the move's estimated loss, up to a constant that is the same for all of the user's moves."""
    rise = tables.clash_with_pilot[move.new, move.user]
    if move.other != _NOBODY:
        between_them = layout.clashes[move.user, move.other % layout.clashes.shape[1]]
        rise -= tables.clash_with_pilot[move.new, move.other] + between_them
        if move.old != _NOBODY:
            rise += tables.clash_with_pilot[move.old, move.other] - between_them
    return float(rise)


@step
def _move_clashes(layout: _Layout, tables: _Tables, user: int, old: int, new: int) -> None:
    """Update each cell-mate's estimated loss on the two pilots between which the user moves."""
    cell_size = layout.clashes.shape[1]
    for place in range(cell_size):
        cell_mate = user - user % cell_size + place
        tables.clash_with_pilot[old, cell_mate] -= layout.clashes[user, place]
        tables.clash_with_pilot[new, cell_mate] += layout.clashes[user, place]


@step
def _set_pilots(pilot: Ints, move: _Move, of_user: int, of_other: int) -> None:
    """Set the pilots of the move's user and of the other, if there is one."""
    pilot[move.user] = of_user
    if move.other != _NOBODY:
        pilot[move.other] = of_other


@step
def _exchange(model: RateModel, loads: Loads, station: int, move: _Move, old: int, new: int) -> None:
    """Update one station's sums: the user goes from ``old`` to ``new``, and any other the opposite way."""
    user = move.user
    for _ in range(1 if move.other == _NOBODY else 2):
        shift(model, loads, station, user, old, new)
        user = move.other
        old, new = new, old


@step
def _try_move(
    model: RateModel,
    loads: Loads,
    near: Ints,
    tables: _Tables,
    move: _Move,
    least_own_gain: float,
) -> tuple[float, int]:
    """Apply the move at the ``near`` stations in turn, and return its gain and how many were updated.

    If the gain at the cell's own station is below ``least_own_gain``, stop there.
    """
    _set_pilots(loads.pilot, move, move.new, move.old)
    gain = 0.0
    for rank, station in enumerate(near):
        _exchange(model, loads, station, move, move.old, move.new)
        tables.tried[station] = station_value(model, loads, station)
        gain += tables.tried[station] - tables.values[station]
        if rank == 0 and gain < least_own_gain:
            return gain, 1
    return gain, len(near)
