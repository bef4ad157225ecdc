"""Annealing moves for coverage: a user takes a seat, and its holder takes the user's old place."""

from typing import NamedTuple

import numpy as np

from covsched.errors import TooLargeError
from covsched.kernels.arrays import Floats, Ints, frozen
from covsched.kernels.jit import kernel, step
from covsched.problems import CoverageProblem, Groups
from covsched.problems.weights import Rows
from covsched.solvers.annealing import Moves, Slice, copy_into
from covsched.solvers.coverage.greedy import seated_groups
from covsched.solvers.penalties import (
    Penalties,
    adapt_prices,
    are_met,
    clear,
    enter,
    exchange_within,
    worth_of_exchange,
)
from covsched.solvers.randomness import lower_half_below, next_state, tolerated_loss, upper_half_below

MAX_GROUP_BEAMS = 50_000_000
_NOBODY = -1  # also no seat, and no group
_RIVALS_A_SEAT = 8  # on a beam with more, scanning the seats is quicker than scanning its users


class _Layout(NamedTuple):
    """What no move changes."""

    by_user: Rows
    by_beam: Rows  # the strongest first
    candidates: Ints
    mean_weight: Floats  # (user,)
    seat_group: Ints  # (seat,)


class _Seating(NamedTuple):
    """The two strongest weights of each group on each beam price any exchange in a pass over two users."""

    seated: Ints  # (seat,)
    seat_of: Ints  # (user,)
    group_of: Ints  # (user,)
    tops: Floats  # (group, beam, 2)
    owner: Ints  # (group, beam): the user with the strongest weight


class CoverageMoves(Moves):
    """A state is each seat's user, or -1. Under a user's ``rows``, one with no beam may need a seat too."""

    _problem: CoverageProblem
    hot = 0.3
    cold = 0.003

    def __init__(self, problem: CoverageProblem, rows: Penalties | None = None) -> None:
        if problem.n_groups * problem.n_beams > MAX_GROUP_BEAMS:
            raise TooLargeError(
                f"local search holds n_groups × beams, at most {MAX_GROUP_BEAMS:,}; use greedy"
            )
        arrays = problem.arrays
        self._problem = problem
        mean_weight = arrays.rows.totals() / np.maximum(np.diff(arrays.rows.starts), 1)
        self._seats = (
            arrays.seats
            if rows is None
            else np.minimum(problem.group_sizes, problem.n_users).astype(np.int64)
        )
        self._rows = rows
        self.table_size = arrays.n_entries
        self.work_per_move = 4 + 2 * arrays.n_entries / max(len(arrays.active), 1)
        if rows is not None:
            self.work_per_move += 4 * rows.terms_a_column
            typical = mean_weight.mean() + np.abs(rows.worth).mean()
            # The last entry is for nobody.
            mean_weight = np.append(np.where(mean_weight, mean_weight, typical), typical)
        seat_group = np.repeat(np.arange(problem.n_groups), self._seats)
        self._layout = _Layout(arrays.rows, arrays.by_beam, arrays.active, mean_weight, seat_group)
        self.try_only(arrays.active)

    def try_only(self, users: Ints) -> None:
        """The users who are offered seats. Under rows, -1 among them empties a seat."""
        self._layout = self._layout._replace(candidates=frozen(users))
        self.sweep = min(len(users), self._problem.n_users) * self._problem.n_groups

    def state_of(self, groups: Groups) -> Ints:
        starts = self._problem.arrays.rows.starts
        seated = np.full(self._seats.sum(), _NOBODY)
        for first, group in zip(np.cumsum(self._seats) - self._seats, groups, strict=True):
            members = [user for user in group if self._rows or starts[user] < starts[user + 1]]
            seated[first : first + len(members)] = members
        return seated

    def groups_of(self, state: Ints) -> Groups:
        return seated_groups(state, self._seats)

    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        problem = self._problem

        seating = _Seating(
            seated=state,
            seat_of=np.full(problem.n_users + 1, _NOBODY),  # the last stays so, for nobody
            group_of=np.full(problem.n_users + 1, _NOBODY),
            tops=np.zeros((problem.n_groups, problem.n_beams, 2)),
            owner=np.full((problem.n_groups, problem.n_beams), _NOBODY),
        )
        return _anneal(self._layout, seating, self._rows, best, plan)


@kernel
def _anneal(layout: _Layout, seating: _Seating, rows: Penalties | None, best: Ints, plan: Slice) -> float:
    """numba compiles it apart for ``rows`` that are None, without the lines that use them."""
    by_user = layout.by_user
    value = 0.0
    if rows is not None:
        clear(rows)
    for seat, user in enumerate(seating.seated):
        if user != _NOBODY:
            group = layout.seat_group[seat]
            value += _exchange_gain(by_user, seating, group, _NOBODY, user)
            _take_seat(layout, seating, user, seat)
            if rows is not None:
                value += enter(rows, user, group)
    best_value = plan.best_value
    is_best_unsaved = False  # copying waits until a move leaves the best state
    if rows is not None and are_met(rows) and value > best_value:
        best_value = value
        is_best_unsaved = True
    temperature = plan.temperature
    random = np.uint64(plan.seed)

    for number in range(plan.moves):
        temperature *= plan.cooling
        if rows is not None:
            adapt_prices(rows, number)
        random = next_state(random)
        user = layout.candidates[upper_half_below(random, len(layout.candidates))]
        seat = lower_half_below(random, len(seating.seated))
        old_group = seating.group_of[user]
        new_group = layout.seat_group[seat]
        if old_group == new_group:
            continue
        random = next_state(random)
        # Mostly, replace a holder of one of the user's beams, which is the likeliest gain.
        first = by_user.starts[user]
        n_beams = by_user.starts[user + 1] - first  # negative for nobody
        if random & np.uint64(3) and n_beams > 0:
            rival = seating.owner[new_group, by_user.columns[first + upper_half_below(random, n_beams)]]
            if rival != _NOBODY:
                seat = seating.seat_of[rival]
        other = seating.seated[seat]

        gain = _exchange_gain(by_user, seating, new_group, other, user)
        if old_group != _NOBODY:
            gain += _exchange_gain(by_user, seating, old_group, user, other)
        # Powers span orders of magnitude, so a move's temperature follows its weaker user's mean weight.
        scale = layout.mean_weight[user]
        if other != _NOBODY:
            scale = min(scale, layout.mean_weight[other])
        random = next_state(random)
        tolerated = tolerated_loss(temperature * scale, random)
        if rows is not None:
            gain += worth_of_exchange(rows, user, other, old_group, new_group)
            if not exchange_within(rows, user, other, old_group, new_group, gain + tolerated):
                continue
        elif -gain > tolerated:
            continue

        if is_best_unsaved and (gain < 0 or rows is not None):
            copy_into(seating.seated, best)
            is_best_unsaved = False
        old_seat = seating.seat_of[user]
        for leaver in (other, user):
            _leave_group(layout, seating, leaver)
        for joiner, place in ((other, old_seat), (user, seat)):
            _take_seat(layout, seating, joiner, place)
        value += gain
        if value > best_value and are_met(rows):
            best_value = value
            is_best_unsaved = True
            if value >= plan.target:
                break

    if is_best_unsaved:
        copy_into(seating.seated, best)
    return best_value


@step
def _exchange_gain(by_user: Rows, seating: _Seating, group: int, leaver: int, joiner: int) -> float:
    """The gain of one group. Either user may be nobody."""
    starts, beams, weights = by_user
    tops = seating.tops[group]
    owner = seating.owner[group]
    gain = 0.0
    if leaver != _NOBODY:
        for entry in range(starts[leaver], starts[leaver + 1]):
            beam = np.uint64(beams[entry])
            gain -= (owner[beam] == leaver) * (tops[beam, 0] - tops[beam, 1])
    if joiner != _NOBODY:
        for entry in range(starts[joiner], starts[joiner + 1]):
            beam = np.uint64(beams[entry])
            rank_that_stays = np.uint64(owner[beam] == leaver)
            gain += max(weights[entry] - tops[beam, rank_that_stays], 0.0)
    return gain


@step
def _take_seat(layout: _Layout, seating: _Seating, user: int, seat: int) -> None:
    """Either may be none."""
    if seat != _NOBODY:
        seating.seated[seat] = user
    if user == _NOBODY:
        return
    seating.seat_of[user] = seat
    if seat == _NOBODY:
        return
    starts, beams, weights = layout.by_user
    group = layout.seat_group[seat]
    seating.group_of[user] = group
    for entry in range(starts[user], starts[user + 1]):
        _rank_weight(seating, group, beams[entry], user, weights[entry])


@step
def _rank_weight(seating: _Seating, group: int, beam: int, user: int, weight: float) -> None:
    tops = seating.tops[group, beam]
    if weight > tops[0]:
        tops[1] = tops[0]
        tops[0] = weight
        seating.owner[group, beam] = user
    else:
        tops[1] = max(tops[1], weight)


@step
def _leave_group(layout: _Layout, seating: _Seating, user: int) -> None:
    group = seating.group_of[user]
    if group == _NOBODY:
        return
    starts, beams, weights = layout.by_user
    seating.group_of[user] = _NOBODY
    for entry in range(starts[user], starts[user + 1]):
        beam = beams[entry]
        if weights[entry] < seating.tops[group, beam, 1]:
            continue
        seating.tops[group, beam] = 0.0
        seating.owner[group, beam] = _NOBODY
        n_rivals = layout.by_beam.starts[beam + 1] - layout.by_beam.starts[beam]
        if n_rivals > _RIVALS_A_SEAT * len(seating.seated):
            _refill_from_seats(layout.by_user, seating, group, beam)
        else:
            _refill_from_beam(layout.by_beam, seating, group, beam)


@step
def _refill_from_beam(by_beam: Rows, seating: _Seating, group: int, beam: int) -> None:
    """The first two members in the beam's list are the strongest."""
    starts, users, weights = by_beam
    for entry in range(starts[beam], starts[beam + 1]):
        if seating.group_of[users[entry]] == group:
            _rank_weight(seating, group, beam, users[entry], weights[entry])
            if seating.tops[group, beam, 1]:
                return


@step
def _refill_from_seats(by_user: Rows, seating: _Seating, group: int, beam: int) -> None:
    """Look the beam up for each of the group's members."""
    starts, beams, weights = by_user
    for user in seating.seated:
        if seating.group_of[user] != group:
            continue
        end = starts[user + 1]
        entry = starts[user] + np.searchsorted(beams[starts[user] : end], beam)
        if entry < end and beams[entry] == beam:
            _rank_weight(seating, group, beam, user, weights[entry])
