"""Annealing moves for coverage: a user takes a seat, and its holder takes the user's old place."""

import numpy as np

from covsched._arrays import Floats, Ints
from covsched._jit import kernel, step
from covsched.errors import TooLargeError
from covsched.problems import CoverageProblem, Groups
from covsched.solvers.annealing import Slice, copy_into
from covsched.solvers.coverage.greedy import seated_groups
from covsched.solvers.randomness import accepts, lower_half_below, next_state, upper_half_below

MAX_GROUP_BEAMS = 50_000_000
_RIVALS_A_SEAT = 8


class CoverageMoves:
    """A state is each seat's user, or -1."""

    hot, cold = 0.3, 0.003

    def __init__(self, problem: CoverageProblem) -> None:
        if problem.n_groups * problem.n_beams > MAX_GROUP_BEAMS:
            raise TooLargeError(
                f"local search holds n_groups × beams, at most {MAX_GROUP_BEAMS:,}; use greedy"
            )
        self._problem = problem
        lengths = np.diff(problem.arrays.rows.starts)
        # Powers span orders of magnitude, so a move's temperature follows its weaker user's mean weight.
        self._scale = problem.arrays.rows.totals() / np.maximum(lengths, 1)
        self._seat_group = np.repeat(np.arange(problem.n_groups), problem.arrays.seats)
        self.table_size = len(problem.arrays.rows.weights)
        self.sweep = len(problem.arrays.active) * problem.n_groups
        self.work_per_move = 4 + 2 * len(problem.arrays.rows.weights) / max(len(problem.arrays.active), 1)

    def state_of(self, groups: Groups) -> Ints:
        seated = np.full(len(self._seat_group), -1, np.int64)
        starts = self._problem.arrays.rows.starts
        for first, group in zip(
            np.cumsum(self._problem.arrays.seats) - self._problem.arrays.seats, groups, strict=True
        ):
            members = [user for user in group if starts[user] < starts[user + 1]]
            seated[first : first + len(members)] = members
        return seated

    def groups_of(self, state: Ints) -> Groups:
        return seated_groups(state, self._problem.arrays.seats)

    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        problem = self._problem
        layout = (problem.arrays.active, self._scale, self._seat_group)
        return _anneal(*problem.arrays.rows, *problem.arrays.by_beam, *layout, state, best, plan)


@step
def _exchange_gain(
    starts: Ints, beams: Ints, weights: Floats, tops: Floats, owner: Ints, base: int, leaver: int, joiner: int
) -> float:
    """The gain of one group, whose beams start at slot ``base``. Either user may be -1, for nobody."""
    gain = 0.0
    if leaver >= 0:
        for entry in range(starts[leaver], starts[leaver + 1]):
            slot = base + beams[entry]
            gain -= (owner[slot] == leaver) * (tops[slot, 0] - tops[slot, 1])
    if joiner >= 0:
        for entry in range(starts[joiner], starts[joiner + 1]):
            slot = base + beams[entry]
            gain += max(weights[entry] - tops[slot, np.int64(owner[slot] == leaver)], 0.0)
    return gain


@kernel
def _join(
    starts: Ints, beams: Ints, weights: Floats, tops: Floats, owner: Ints, base: int, user: int
) -> None:
    for entry in range(starts[user], starts[user + 1]):
        slot = base + beams[entry]
        if weights[entry] > tops[slot, 0]:
            tops[slot, 1], tops[slot, 0], owner[slot] = tops[slot, 0], weights[entry], user
        elif weights[entry] > tops[slot, 1]:
            tops[slot, 1] = weights[entry]


@kernel
def _recount(
    starts: Ints,
    beams: Ints,
    weights: Floats,
    tops: Floats,
    owner: Ints,
    slot: int,
    beam: int,
    group: int,
    group_of: Ints,
    seated: Ints,
) -> None:
    """Refill an emptied slot from the seats, for a beam with too many users to scan."""
    for user in seated:
        if user < 0 or group_of[user] != group:
            continue
        entry, end = starts[user], starts[user + 1] - 1
        while entry < end:
            middle = (entry + end) // 2
            entry, end = (middle + 1, end) if beams[middle] < beam else (entry, middle)
        if beams[entry] == beam:
            weight = weights[entry]
            if weight > tops[slot, 0] or (weight == tops[slot, 0] and user < owner[slot]):
                tops[slot, 1], tops[slot, 0], owner[slot] = tops[slot, 0], weight, user
            else:
                tops[slot, 1] = max(tops[slot, 1], weight)


@kernel
def _anneal(
    starts: Ints,
    beams: Ints,
    weights: Floats,
    beam_starts: Ints,
    rivals: Ints,
    rival_weights: Floats,
    active: Ints,
    scale: Floats,
    seat_group: Ints,
    seated: Ints,
    best: Ints,
    plan: Slice,
) -> float:
    moves, seed, temperature, cooling, best_value, target = plan
    n_beams, n_groups = len(beam_starts) - 1, seat_group[-1] + 1
    # The two strongest weights of each (group, beam) price any exchange in one pass over two signatures.
    tops, owner = np.zeros((n_groups * n_beams, 2)), np.full(n_groups * n_beams, -1, np.int64)
    seat_of, group_of = np.full(len(scale), -1, np.int64), np.full(len(scale), -1, np.int64)
    value = 0.0
    for seat, user in enumerate(seated):
        if user >= 0:
            seat_of[user], group_of[user] = seat, seat_group[seat]
            value += _exchange_gain(starts, beams, weights, tops, owner, seat_group[seat] * n_beams, -1, user)
            _join(starts, beams, weights, tops, owner, seat_group[seat] * n_beams, user)

    state, unsaved = np.uint64(seed), False
    for _ in range(moves):
        temperature *= cooling
        state = next_state(state)
        user, seat = active[upper_half_below(state, len(active))], lower_half_below(state, len(seated))
        here, there = group_of[user], seat_group[seat]
        if here == there:
            continue
        state = next_state(state)
        if state & np.uint64(3):  # mostly, replace a holder of one of the user's beams: the likeliest gain
            entry = starts[user] + upper_half_below(state, starts[user + 1] - starts[user])
            if owner[there * n_beams + beams[entry]] >= 0:
                seat = seat_of[owner[there * n_beams + beams[entry]]]
        other = seated[seat]
        gain = _exchange_gain(starts, beams, weights, tops, owner, there * n_beams, other, user)
        if here >= 0:
            gain += _exchange_gain(starts, beams, weights, tops, owner, here * n_beams, user, other)
        state = next_state(state)
        if not accepts(
            -gain, temperature * (scale[user] if other < 0 else min(scale[user], scale[other])), state
        ):
            continue

        if unsaved and gain < 0:
            copy_into(seated, best)
            unsaved = False
        for leaver, group in ((other, there), (user, here)):
            if leaver < 0 or group < 0:
                continue
            group_of[leaver] = -1
            for entry in range(starts[leaver], starts[leaver + 1]):
                slot = group * n_beams + beams[entry]
                if weights[entry] >= tops[slot, 1]:
                    tops[slot, 0], tops[slot, 1], owner[slot] = 0.0, 0.0, -1
                    first, last = beam_starts[beams[entry]], beam_starts[beams[entry] + 1]
                    if last - first > _RIVALS_A_SEAT * len(seated):
                        _recount(
                            starts, beams, weights, tops, owner, slot, beams[entry], group, group_of, seated
                        )
                        continue
                    for rival in range(first, last):
                        if group_of[rivals[rival]] == group:
                            if owner[slot] >= 0:
                                tops[slot, 1] = rival_weights[rival]
                                break
                            tops[slot, 0], owner[slot] = rival_weights[rival], rivals[rival]
        for joiner, place in ((other, seat_of[user]), (user, seat)):
            if place >= 0:
                seated[place] = joiner
            if joiner >= 0:
                seat_of[joiner] = place
                if place >= 0:
                    group_of[joiner] = seat_group[place]
                    _join(starts, beams, weights, tops, owner, seat_group[place] * n_beams, joiner)
        value += gain
        if value > best_value:
            best_value, unsaved = value, True
            if value >= target:
                break
    if unsaved:
        copy_into(seated, best)
    return float(best_value)
