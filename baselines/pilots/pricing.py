"""Columns of a cell-free network's set partition. A column loses what its users would have more, each alone.

A user's worth only falls when another joins. So in the most profitable column every member is worth its
price, and a newcomer adds at most its own worth less its price. Those two rules prune a depth-first search.
"""

import math
from typing import NamedTuple

import numpy as np

from covsched._arrays import Bools, Floats, Ints
from covsched._jit import kernel
from covsched.problems import PilotProblem
from covsched.problems.pilots.lsfd import Lsfd, Scratch, scratch_for, value_set, worth
from covsched.solvers.deadline import Deadline
from covsched.solvers.randomness import next_state, upper_half_below

from ..partition.pricer import Columns, Pricer

_SECONDS_A_CALL = 0.02
_DEPTH, _FOUND = range(2)


class _Stack(NamedTuple):
    """At each depth: the users who may join the ``members`` above, and what each would give."""

    members: Ints
    cursor: Ints
    candidates: Ints
    user: Ints
    profit: Floats  # of the set with that user
    hope: Floats  # the most that the users after it could add


class PilotPricer(Pricer):
    """Each user is a cell of its own, whose options are the user and nobody."""

    n_starts = 6  # a climb costs so much that the exact search soon does better

    def __init__(self, problem: PilotProblem) -> None:
        self._model, self._error = problem.arrays.model, problem.arrays.error
        self._scratch, users = scratch_for(self._model), problem.n_users
        self.n_nodes, self.n_groups = users, problem.n_groups
        self.node = np.column_stack((np.arange(users), np.full(users, -1))).ravel()
        self.starts = np.arange(0, 2 * users + 1, 2)
        alone = _values(self._model, self._scratch, np.eye(users, dtype=np.bool_))
        self.unit = math.ldexp(1.0, math.frexp(alone.sum())[1] - 51)
        self._alone = self._in_units(alone)
        self.total = int(self._alone.sum()) * self.unit
        self._seconds_a_set = 1e-7 + 4e-9 * problem.n_access_points * (1 if problem.serving is None else 4)

    def _in_units(self, values: Floats) -> Ints:
        return np.asarray(np.ceil(values * (1 + self._error) / self.unit), np.int64)

    def inside(self, options: Ints) -> Ints:
        sets = options % 2 == 0
        return np.asarray(sets @ self._alone - self._in_units(_values(self._model, self._scratch, sets)))

    def _columns(self, sets: Bools, prices: Ints) -> Columns:
        options = np.unique(self.starts[:-1] + ~sets, axis=0)
        costs = self.inside(options) - prices[options].sum(axis=1)
        order = np.argsort(costs, kind="stable")
        return Columns(options[order], costs[order])

    def _charges(self, prices: Ints) -> Floats:
        """What a column's worth must pay for each member. Its profit is then the opposite of its cost."""
        return np.asarray((self._alone - prices[::2]) * self.unit, np.float64)

    def improve(self, prices: Ints, options: Ints, seed: int) -> Columns:
        sets = options % 2 == 0
        _climb(self._model, self._scratch, self._charges(prices), sets, seed)
        return self._columns(sets, prices)

    def cheapest(
        self, prices: Ints, at_most: int, room: int, deadline: Deadline, slack: int = 0
    ) -> tuple[Columns, int] | None:
        charges, users = self._charges(prices), self.n_nodes
        # The search is in doubles, so each of its tests gives way by more than they can be off.
        fuzz = 4 * self._error * self.total + 2.0**-48 * users * float(np.abs(charges).sum() + self.total)
        members, cursor, candidates = np.zeros((3, users + 2), np.int64)
        profit, hope = np.zeros((2, users + 2, users))
        stack = _Stack(members, cursor, candidates, np.zeros((users + 2, users), np.int64), profit, hope)
        sets, profits = np.zeros((2 * room + users + 1, users), np.bool_), np.zeros(2 * room + users + 1)
        stack.candidates[0], stack.user[0], stack.cursor[0] = users, np.arange(users), -1
        state, below = np.array([0, 1]), at_most + 1  # the empty set is there from the start
        while state[_DEPTH] >= 0:
            if deadline.passed:
                return None
            limits = (
                -below * self.unit - fuzz,
                slack * self.unit + fuzz,
                int(_SECONDS_A_CALL / self._seconds_a_set) + 1,
            )
            work = _explore(self._model, self._scratch, charges, stack, state, sets, profits, *limits)
            deadline.spend(work * self._seconds_a_set)
            if state[_FOUND] > room:  # keep the best, and raise the bar to match
                order = np.argsort(-profits[: state[_FOUND]], kind="stable")
                below = min(below, math.floor((-profits[order[room]] - fuzz) / self.unit))
                sets[:room], profits[:room], state[_FOUND] = sets[order[:room]], profits[order[:room]], room
        options, costs = self._columns(sets[: state[_FOUND]], prices)
        return Columns(options[costs <= at_most], costs[costs <= at_most]), below


@kernel
def _worth_of(model: Lsfd, scratch: Scratch, members: Ints, size: int) -> float:
    value_set(model, members, size, scratch)
    total = 0.0
    for place in range(size):
        total += worth(model, scratch.se[place])
    return total


@kernel
def _values(model: Lsfd, scratch: Scratch, sets: Bools) -> Floats:
    values = np.empty(len(sets))
    for number in range(len(sets)):
        members = np.flatnonzero(sets[number])
        values[number] = _worth_of(model, scratch, members, len(members))
    return values


@kernel
def _climb(model: Lsfd, scratch: Scratch, charges: Floats, sets: Bools, seed: int) -> None:
    """Change each set at random, then add, drop or swap a user for as long as that pays."""
    users, state = len(charges), np.uint64(seed)
    members = np.empty(users + 1, np.int64)
    for held in sets:
        state = next_state(state)
        held[upper_half_below(state, users)] = True
        best, is_better = -np.inf, True
        while is_better:
            now, is_better, leaver, joiner = np.flatnonzero(held), False, -1, -1
            for out in range(len(now) + 1):  # the last leaves nobody out
                size, paid = 0, 0.0
                for place in range(len(now)):
                    if place != out:
                        members[size], size, paid = now[place], size + 1, paid + charges[now[place]]
                for user in range(-1, users):
                    if user < 0 or not held[user]:
                        members[size] = user
                        profit = (
                            _worth_of(model, scratch, members, size + (user >= 0))
                            - paid
                            - charges[user] * (user >= 0)
                        )
                        if profit > best + 1e-12 * abs(profit):
                            best, is_better, joiner = profit, True, user
                            leaver = now[out] if out < len(now) else -1
            if leaver >= 0:
                held[leaver] = False
            if joiner >= 0:
                held[joiner] = True


@kernel
def _explore(
    model: Lsfd,
    scratch: Scratch,
    charges: Floats,
    stack: _Stack,
    state: Ints,
    sets: Bools,
    profits: Floats,
    bar: float,
    slack: float,
    max_work: int,
) -> int:
    """Go on until the search ends, fills its list or has valued that many sets. Returns how many."""
    members, cursor, count, candidate, profit, hope = stack
    depth, found, work = state[_DEPTH], state[_FOUND], 0
    while depth >= 0 and work < max_work and found + len(charges) < len(profits):
        if cursor[depth] < 0:  # value each candidate, and keep those who can belong, the most hopeful first
            kept = 0
            for tried in range(count[depth]):
                members[depth] = user = candidate[depth, tried]
                value_set(model, members, depth + 1, scratch)
                total, deficit, margin = 0.0, 0.0, 0.0
                for place in range(depth + 1):
                    margin = worth(model, scratch.se[place]) - charges[members[place]]
                    total, deficit = total + margin, deficit + max(-margin, 0.0)
                if deficit > slack:
                    continue
                if total >= bar:
                    sets[found, :] = False
                    for place in range(depth + 1):
                        sets[found, members[place]] = True
                    profits[found], found = total, found + 1
                place, kept = kept, kept + 1
                while place and hope[depth, place - 1] < margin:
                    candidate[depth, place], hope[depth, place] = (
                        candidate[depth, place - 1],
                        hope[depth, place - 1],
                    )
                    profit[depth, place], place = profit[depth, place - 1], place - 1
                candidate[depth, place], hope[depth, place], profit[depth, place] = user, margin, total
            work, later = work + count[depth], 0.0
            for place in range(kept - 1, -1, -1):
                hope[depth, place], later = later, later + max(hope[depth, place], 0.0)
            count[depth], cursor[depth] = kept, 0
        place = cursor[depth]
        cursor[depth] += 1
        if place + 1 >= count[depth]:
            depth -= 1
        elif profit[depth, place] + hope[depth, place] >= bar:
            members[depth], count[depth + 1], cursor[depth + 1] = (
                candidate[depth, place],
                count[depth] - place - 1,
                -1,
            )
            for later_place in range(place + 1, count[depth]):
                candidate[depth + 1, later_place - place - 1] = candidate[depth, later_place]
            depth += 1
    state[_DEPTH], state[_FOUND] = depth, found
    return work
