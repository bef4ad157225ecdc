"""Branch and bound for a single group, on the pooled bound. docs/reference/proofs.md has the proof.

A node has users who are seated, users who are barred, and free ones. Subgradient steps find its prices, and
every relaxed answer on the way is a group too, which feeds the incumbent.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from covsched._arrays import Floats, Ints
from covsched._jit import kernel
from covsched.problems import CoverageProblem
from covsched.problems.weights import Rows
from covsched.solvers.coverage.lagrangian import Prices, at_prices, beam_scales, kth_largest
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.rounding import rounding_error
from covsched.solvers.value_steps import next_value

PROOF = "Lagrangian branch and bound"
#: The most steps, and those without progress after which their length halves.
_AT_THE_ROOT, _AT_A_CHILD = (3000, 30), (30, 8)
#: A child goes on from its parent's step length. Long steps at every node would never settle.
_LONGEST, _REGROWTH = 2.0, 4
_WORK_A_CALL, _SECONDS_A_UNIT_OF_WORK, _SECONDS_A_NODE = 10_000_000, 1.5e-9, 6e-5
_SECONDS_A_WEIGHT = 2e-5
_BOUND, _VALUE, _LENGTH, _STALLED = range(4)


class _Node(NamedTuple):
    """``by_beam`` lists at least the free users' weights above ``held``, which the seated users give."""

    by_beam: Rows
    held: Floats
    seated: Ints
    free: Ints
    prices: Floats
    bound: float
    length: float = _LONGEST


class Step(NamedTuple):
    """A node, in depth-first order. Its prices leave only the answers that seat and bar these users.

    They are then parted by the user ``branch``, seated first. None closes the node.
    """

    prices: Floats
    seat: Ints
    bar: Ints
    branch: int | None


class GroupSearch:
    """For a certificate, ``rise`` is the least gain that counts, and ``written`` rounds the prices."""

    def __init__(
        self,
        best: Incumbent,
        start: Prices,
        rise: float | None = None,
        written: Callable[[Floats], Floats] = np.asarray,
    ) -> None:
        problem = best.problem
        assert isinstance(problem, CoverageProblem)
        self._best, self._arrays, self._rise, self._written = best, problem.arrays, rise, written
        self._size, self._scales = int(problem.arrays.seats[0]), beam_scales(problem)
        self._operations = 2 * problem.n_beams + self._size + 6
        start = at_prices(problem, written(start.beams))
        held, nobody = np.zeros(problem.n_beams), np.zeros(0, np.int64)
        starts, users, weights = problem.arrays.by_beam
        by_beam = Rows(starts.copy(), users.copy(), weights.copy())  # writable, as the narrowed ones are
        self._open = [_Node(by_beam, held, nobody, problem.arrays.active.copy(), start.beams, start.bound)]
        self._worth, self._share = np.zeros((2, problem.n_users))
        self._ceiling = 0.0

    @property
    def bound(self) -> float:
        return max([self._ceiling, *(node.bound for node in self._open)])

    @property
    def depth(self) -> int:
        return len(self._open)

    @property
    def _needed(self) -> float:
        value = self._best.value
        return next_value(self._best.problem, value) if self._rise is None else value + self._rise

    def steps(self, deadline: Deadline) -> Iterator[Step]:
        effort = _AT_THE_ROOT
        while self._open and not deadline.passed:
            node = self._open.pop()
            if node.bound >= self._needed:
                node = self._priced(node, *effort, deadline)
            effort = _AT_A_CHILD
            yield self._parted(node)

    def open_steps(self) -> list[Step]:
        """What closes the nodes that are left, each at its parent's prices."""
        return [Step(node.prices, node.seated[:0], node.seated[:0], None) for node in reversed(self._open)]

    def _priced(self, node: _Node, steps: int, patience: int, deadline: Deadline) -> _Node:
        best, by_beam = self._best, Rows(*_narrowed(*node.by_beam, node.held, node.free, len(self._worth)))
        room = min(self._size - len(node.seated), len(node.free))
        prices = np.maximum(node.prices, node.held) if room else node.held.copy()
        lowest, state = prices.copy(), np.array([np.inf, best.value, node.length, 0.0])
        group, work = np.full(room, -1), 0
        while steps and state[_LENGTH] and not (work and deadline.passed):
            given, kept = (
                (node.held, node.free, self._scales),
                (prices, lowest, self._worth, self._share, group, state),
            )
            rise = self._needed - best.value
            steps, work = _descend(by_beam, given, kept, rise, steps, patience)
            deadline.spend(_SECONDS_A_NODE + work * _SECONDS_A_UNIT_OF_WORK)
        if state[_VALUE] > best.value:
            best.offer((tuple(sorted([*node.seated.tolist(), *group[group >= 0].tolist()])),))
        lowest = self._written(lowest)  # still no lower than held, whose weights the file holds exactly
        _surpluses(*by_beam, lowest, node.free, self._worth)
        top = np.sort(self._worth[node.free])[len(node.free) - room :]
        bound = float(lowest.sum() + top.sum())
        bound += rounding_error(self._operations, 2 * bound)
        return node._replace(
            by_beam=by_beam,
            prices=lowest,
            bound=bound,
            length=min(_REGROWTH * state[_LENGTH], _LONGEST) or _LONGEST,
        )

    def _parted(self, node: _Node) -> Step:
        """Close a node, or fix the users whom its prices decide and branch on one who is in doubt."""
        needed, room = self._needed, self._size - len(node.seated)
        if node.bound < needed or not room or not len(node.free):
            self._ceiling = max(self._ceiling, node.bound)
            return Step(node.prices, node.seated[:0], node.seated[:0], None)
        users = node.free[np.argsort(-self._worth[node.free], kind="stable")]
        worth, is_chosen = self._worth[users], np.arange(len(users)) < room
        last, following = (worth[place] if place < len(users) else 0.0 for place in (room - 1, room))
        contrary = node.bound - np.where(is_chosen, worth - following, last - worth)
        is_decided = contrary < needed
        if is_decided[:room].all():  # one of them is left to branch on
            is_decided[0] = False
        self._ceiling = max(self._ceiling, float(contrary[is_decided].max(initial=0.0)))
        seat, rest = users[is_decided & is_chosen], users[~is_decided]
        place = self._choice(rest)
        barred = self._with(node, seat)._replace(free=np.delete(rest, place))
        self._open += [barred, self._with(barred, rest[place : place + 1])]
        return Step(node.prices, seat, users[is_decided & ~is_chosen], int(rest[place]))

    def _choice(self, users: Ints) -> int:
        """Among users in falling order of worth, one whom most recent relaxed answers had, but not all."""
        share = self._share[users]
        return int(np.argmax(share**2 * (1 - share)))

    def _with(self, node: _Node, users: Ints) -> _Node:
        if not len(users):
            return node
        rows, held = self._arrays.rows, node.held.copy()
        entries, _ = rows.entries_of(users)
        np.maximum.at(held, rows.columns[entries], rows.weights[entries])
        return node._replace(held=held, seated=np.append(node.seated, users))


def branch_on_users(
    best: Incumbent, start: Prices, deadline: Deadline, patience: float, is_late: bool
) -> None:
    """Call it before and after a first annealing. Equal weights tie so often that annealing should lead.

    The effort grows with the weights. Where bounds are weak, other stages do better than a vast tree.
    """
    problem = best.problem
    assert isinstance(problem, CoverageProblem)
    weights = problem.arrays.rows.weights
    if (
        problem.n_groups > 1
        or not patience
        or best.proven
        or deadline.passed
        or is_late == bool(np.ptp(weights))
    ):
        return
    search = GroupSearch(best, start)
    for number, _ in enumerate(
        search.steps(deadline.with_effort(len(weights) * _SECONDS_A_WEIGHT * patience))
    ):
        if number % 256 == 0:
            best.tighten(search.bound, PROOF)
        if best.proven:
            return
    best.tighten(search.bound, PROOF)


@kernel
def _narrowed(
    starts: Ints, users: Ints, weights: Floats, held: Floats, free: Ints, n_users: int
) -> tuple[Ints, Ints, Floats]:
    """The entries that still matter, unless those are most. The lists along a path then shrink quickly."""
    is_free, kept = np.zeros(n_users, np.bool_), np.zeros(len(starts), np.int64)
    for user in free:
        is_free[user] = True
    kept_users, kept_weights, count = np.empty(len(users), np.int64), np.empty(len(users)), 0
    for beam in range(len(held)):
        for entry in range(starts[beam], starts[beam + 1]):
            if weights[entry] <= held[beam]:
                break
            kept_users[count], kept_weights[count] = users[entry], weights[entry]
            count += is_free[users[entry]]
        kept[beam + 1] = count
    if count > 0.8 * len(users):
        return starts, users, weights
    return kept, kept_users[:count].copy(), kept_weights[:count].copy()


@kernel
def _surpluses(starts: Ints, users: Ints, weights: Floats, prices: Floats, free: Ints, worth: Floats) -> int:
    """Each free user's weights above the prices. Returns how many were looked at."""
    work = len(prices) + len(free)
    for user in free:
        worth[user] = 0.0
    for beam in range(len(prices)):
        price, entry, end = prices[beam], np.uint64(starts[beam]), np.uint64(starts[beam + 1])
        while entry < end and weights[entry] > price:
            worth[np.uint64(users[entry])] += weights[entry] - price
            entry += np.uint64(1)
        work += np.int64(entry) - starts[beam]
    return work


@kernel
def _descend(
    by_beam: Rows,
    given: tuple[Floats, Ints, Floats],
    kept: tuple[Floats, Floats, Floats, Floats, Ints, Floats],
    rise: float,
    steps: int,
    patience: int,
) -> tuple[int, int]:
    """Steps of Polyak's length, which keep the ``lowest`` prices. Returns the steps left and the work."""
    (starts, users, weights), (held, free, scales), (prices, lowest, worth, share, group, state) = (
        by_beam,
        given,
        kept,
    )
    room = len(group)
    is_chosen, chosen = np.zeros(len(worth), np.bool_), np.empty(room, np.int64)
    offers, excess, work = np.empty(len(free)), np.empty(len(prices)), 0
    while steps and work < _WORK_A_CALL:
        steps, work = steps - 1, work + 2 * _surpluses(starts, users, weights, prices, free, worth)
        work += 10 * (len(free) + len(prices))
        for place in range(len(free)):
            offers[place] = worth[free[place]]
        least, bound, count = kth_largest(offers, room) if room else np.inf, prices.sum(), 0
        for with_ties in range(2):
            for user in free:
                if count < room and (worth[user] == least if with_ties else worth[user] > least):
                    chosen[count], is_chosen[user], count, bound = user, True, count + 1, bound + worth[user]

        for user in free:
            share[user] += 0.1 * (is_chosen[user] - share[user])
        value, norm = 0.0, 0.0
        for beam in range(len(prices)):
            price, strongest, above = prices[beam], held[beam], 0
            for entry in range(np.uint64(starts[beam]), np.uint64(starts[beam + 1])):
                if weights[entry] <= price and weights[entry] <= strongest:
                    break
                if is_chosen[np.uint64(users[entry])]:
                    strongest, above = max(strongest, weights[entry]), above + (weights[entry] > price)
            excess[beam] = above - 1 if above or price > held[beam] else 0
            value, norm = value + strongest, norm + scales[beam] * excess[beam] ** 2
        for place in range(room):
            is_chosen[chosen[place]] = False
            if value > state[_VALUE]:
                group[place] = chosen[place]
        state[_VALUE], state[_STALLED] = max(state[_VALUE], value), state[_STALLED] + 1
        if bound < state[_BOUND]:
            state[_BOUND], state[_STALLED] = bound, 0
            for beam in range(len(prices)):
                lowest[beam] = prices[beam]
        elif state[_STALLED] >= patience:
            state[_LENGTH], state[_STALLED] = state[_LENGTH] / 2, 0
        if norm == 0 or state[_LENGTH] < 1e-3 or state[_BOUND] < state[_VALUE] + 0.99 * rise:
            state[_LENGTH] = 0.0
            break
        length = state[_LENGTH] * (bound - state[_VALUE]) / norm
        for beam in range(len(prices)):
            prices[beam] = max(prices[beam] + length * scales[beam] * excess[beam], held[beam])
    return steps, work
