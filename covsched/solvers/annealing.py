"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) over any problem's neighbourhood.

The objective is maximised. At temperature T, a random move that changes it by Δ is accepted with the
Metropolis probability min(1, exp(Δ / T)). A round of n moves has two phases:

1. For the first m = 0.9 n moves, the temperature falls geometrically: T_i = T_hot · (T_cold / T_hot)^(i / m).
2. The remaining moves are a quench at T = 0, which accepts no loss.

This module owns the schedule. Each kind of problem supplies a compiled loop as a subclass of `Moves`. A round
is cut into slices of about 10 ms, between which a deadline or Ctrl-C can stop it. Work is counted in the
units of `Moves.work_per_move`, each of about 3 ns.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Array, Ints
from covsched.kernels.jit import step
from covsched.problems import Groups, Problem
from covsched.problems.groups import groups_of, labels_of
from covsched.solvers.deadline import Deadline, clock
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.randomness import new_seed
from covsched.solvers.value_steps import proving_value

_WORK_A_SLICE = 2_000_000  # about 10 ms
_SECONDS_A_UNIT_OF_WORK = 3e-9  # deterministic seconds
_QUENCH = 0.1  # the share of a round's moves that are made at temperature 0
_MOST_MOVES = 10**15  # in a round. Rounds that end at once would otherwise grow until they overflow
MAX_WORK = 4e8  # the default limit on all rounds of one run together

#: For each slice: its moves, its first temperature, and the factor on that at each move.
_Schedule = Iterator[tuple[int, float, float]]


class Slice(NamedTuple):
    """The parameters of one call to a compiled annealing loop, which no deadline interrupts.

    Attributes:
        moves: the number of moves to try.
        seed: the first state of the kernel's random generator.
        temperature: the temperature at the first move.
        cooling: the factor on the temperature at each move.
        best_value: the highest objective value of the round so far.
        target: the value that proves optimality, at which the loop stops early.
    """

    moves: int
    seed: int
    temperature: float
    cooling: float
    best_value: float
    target: float


class Moves(ABC):
    """A problem's neighbourhood, with the compiled loop that anneals over it.

    Unless a subclass says otherwise, a state is an array of each member's group, or -1 for none.

    Attributes:
        sweep: the size of the neighbourhood, so that a sweep tries each move about once.
        work_per_move: the work of trying one move.
        table_size: the work of rebuilding the loop's tables, which each slice does once.
        hot, cold: the first and last temperatures, in the units of the objective.
    """

    _problem: Problem
    sweep: int
    work_per_move: float
    table_size: int
    hot: float
    cold: float

    def state_of(self, groups: Groups) -> Ints:
        """Return the state that represents these groups."""
        return labels_of(groups, self._problem.n_members)

    def groups_of(self, state: Ints) -> Groups:
        """Return the groups that a state represents."""
        return groups_of(state, self._problem.n_groups)

    @abstractmethod
    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        """Anneal ``state`` in place for one slice, and return the round's highest value so far.

        A state that exceeds ``plan.best_value`` is copied into ``best``.
        """


class Annealer:
    """A simulated annealing that improves an incumbent, until the incumbent's bound proves it optimal.

    Args:
        incumbent: receives each improvement. Each round starts from its current solution.
        moves: the problem's neighbourhood.
        seed: for the random moves.
        start: if given, each round starts here instead. It may violate a built model's side constraints.
        offset: how far the incumbent's objective lies above that of ``moves``, as under a built model's
            costs.
    """

    def __init__(
        self, incumbent: Incumbent, moves: Moves, seed: int, start: Groups | None = None, offset: float = 0.0
    ) -> None:
        self._start = start
        self._offset = offset
        self._incumbent = incumbent
        self._moves = moves
        self._rng = np.random.default_rng(seed)
        # A slice rebuilds its tables, so on a large problem it must be long enough to pay for that.
        work = max(_WORK_A_SLICE, 2 * moves.table_size)
        self._slice = max(int(work / moves.work_per_move), 1)

    def run(
        self,
        sweeps: float,
        deadline: Deadline,
        *,
        rounds: int = 1,
        max_work: float = MAX_WORK,
        is_cool: bool = False,
    ) -> None:
        """Run a fixed number of rounds, in each of which every move is tried about ``sweeps`` times.

        The rounds are shortened so that together they stay within ``max_work``. With ``is_cool``, a round
        starts at the geometric mean of the two temperatures, and so stays near its first solution.
        """
        moves = min(sweeps * self._moves.sweep, max_work / rounds / self._moves.work_per_move)
        for _ in range(rounds):
            self._round(int(moves), deadline, is_cool)

    def finish(self, sweeps: float, rounds: int, deadline: Deadline, max_work: float = MAX_WORK) -> None:
        """Anneal as the last stage of a heuristic.

        Without a time limit, this is `run`. With one, ``sweeps``, ``rounds`` and ``max_work`` are ignored:
        ever longer rounds fill the time, each sized by the speed of the one before so that it can cool fully.
        """
        if not deadline.limited:
            return self.run(sweeps, deadline, rounds=rounds, max_work=max_work)
        moves = min(20 * self._moves.sweep, self._slice)
        while moves > 0 and not deadline.passed and not self._incumbent.proven:
            started = clock()
            self._round(moves, deadline)
            # The moves that fit in the time left, at this round's speed. If two longer rounds would not fit,
            # one last round takes them all.
            affordable = 0.95 * deadline.remaining * moves / max(clock() - started, 1e-6)
            growth = 3 if moves < 5000 * self._moves.sweep else 1.2
            moves = min(int(affordable if affordable < 2 * growth * moves else growth * moves), _MOST_MOVES)

    def use_up(self, deadline: Deadline) -> None:
        """Anneal until the time limit. Do nothing if there is none, or if a deterministic limit also applies.

        In those cases a stage that ends in a proof is still to come, so the time is better left to it.
        """
        if deadline.limited and math.isinf(deadline.deterministic_time_left):
            self.finish(0, 0, deadline)

    def cool_until(self, deadline: Deadline) -> None:
        """Run one round that ends at the time limit, with a temperature that follows the clock.

        On a large instance, one long cooling beats several short ones. As with `use_up`, nothing happens
        without a time limit, or under a deterministic one.
        """
        if deadline.limited and math.isinf(deadline.deterministic_time_left) and self._moves.sweep:
            self._follow(self._schedule_by_time(deadline), deadline)

    def _round(self, count: int, deadline: Deadline, is_cool: bool = False) -> None:
        """Cool and quench once, in ``count`` moves."""
        if count > 0:
            self._follow(self._schedule_by_moves(count, is_cool), deadline)

    def _schedule_by_moves(self, count: int, is_cool: bool) -> _Schedule:
        """Yield the slices of a round of ``count`` moves."""
        moves = self._moves
        n_cooling = max(int(count * (1 - _QUENCH)), 1)
        hot = math.sqrt(moves.hot * moves.cold) if is_cool else moves.hot
        cooling = (moves.cold / hot) ** (1 / n_cooling)
        for length, start in ((n_cooling, hot), (count - n_cooling, 0.0)):
            for done in range(0, length, self._slice):
                yield min(self._slice, length - done), start * cooling**done, cooling

    def _schedule_by_time(self, deadline: Deadline) -> _Schedule:
        """Yield slices without end, each at the temperature for the share of the time that has passed."""
        moves = self._moves
        seconds = max(deadline.remaining, 1e-6)
        while True:
            progress = (1 - deadline.remaining / seconds) / (1 - _QUENCH)
            yield self._slice, moves.hot * (moves.cold / moves.hot) ** progress * (progress < 1), 1.0

    def _follow(self, schedule: _Schedule, deadline: Deadline) -> None:
        """Anneal through the slices of one round, and offer any improvement to the incumbent."""
        incumbent = self._incumbent
        moves = self._moves
        if incumbent.proven or deadline.passed:
            return
        state = moves.state_of(self._start or incumbent.groups)
        best_state = state.copy()
        best_value = to_beat = incumbent.value - self._offset
        target = proving_value(incumbent.bound) - self._offset
        for steps, temperature, cooling in schedule:
            if best_value >= target or deadline.passed:
                break
            plan = Slice(steps, new_seed(self._rng), temperature, cooling, best_value, target)
            best_value = moves.run(state, best_state, plan)
            deadline.spend(steps * moves.work_per_move * _SECONDS_A_UNIT_OF_WORK)
        if best_value > to_beat:
            incumbent.offer(moves.groups_of(best_state))


@step
def copy_into(source: Array, target: Array) -> None:
    """Copy one vector into another, inside a kernel."""
    for index in range(len(source)):  # a slice assignment takes numba seconds to compile
        target[index] = source[index]
