"""Simulated annealing over any problem's moves, in slices so that a deadline or Ctrl-C can stop it."""

import math
from abc import ABC, abstractmethod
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
_SECONDS_A_UNIT_OF_WORK = 3e-9
_QUENCH = 0.1
_MOST_MOVES = 10**15  # in a round. Rounds that end at once would otherwise grow until they overflow
MAX_WORK = 4e8


class Slice(NamedTuple):
    """A run of moves that no clock interrupts. It ends early once a value reaches ``target``."""

    moves: int
    seed: int
    temperature: float
    cooling: float  # the factor on the temperature at each move
    best_value: float
    target: float


class Moves(ABC):
    """A problem's neighbourhood. A ``sweep`` tries each move once; ``hot`` and ``cold`` are temperatures.

    Unless a subclass says otherwise, a state is each member's group, or -1.
    """

    _problem: Problem
    sweep: int
    work_per_move: float
    table_size: int
    hot: float
    cold: float

    def state_of(self, groups: Groups) -> Ints:
        return labels_of(groups, self._problem.n_members)

    def groups_of(self, state: Ints) -> Groups:
        return groups_of(state, self._problem.n_groups)

    @abstractmethod
    def run(self, state: Ints, best: Ints, plan: Slice) -> float:
        """Move ``state``, keep the best in ``best``, and return its value."""


class Annealer:
    """Improves an incumbent until it meets its bound. Each round reheats the best answer so far.

    The rounds can begin from another ``start``, which may break a user's rows. Under those, the incumbent's
    values are ``offset`` above those of the moves.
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
        """Rounds in which every move is tried about ``sweeps`` times, shortened to fit ``max_work``.

        A round that ``is_cool`` stays near its start.
        """
        moves = min(sweeps * self._moves.sweep, max_work / rounds / self._moves.work_per_move)
        for _ in range(rounds):
            self._round(int(moves), deadline, is_cool)

    def finish(self, sweeps: float, rounds: int, deadline: Deadline, max_work: float = MAX_WORK) -> None:
        """Without a deadline, a fixed effort. With one, ever longer rounds that each cool fully in time."""
        if not deadline.limited:
            return self.run(sweeps, deadline, rounds=rounds, max_work=max_work)
        moves = min(20 * self._moves.sweep, self._slice)
        while moves > 0 and not deadline.passed and not self._incumbent.proven:
            started = clock()
            self._round(moves, deadline)
            affordable = 0.95 * deadline.remaining * moves / max(clock() - started, 1e-6)
            growth = 3 if moves < 5000 * self._moves.sweep else 1.2
            moves = min(int(affordable if affordable < 2 * growth * moves else growth * moves), _MOST_MOVES)

    def use_up(self, deadline: Deadline) -> None:
        """Spend the time that a limit leaves. Without one, a proof is still to come, so there is no need."""
        if deadline.limited and math.isinf(deadline.deterministic_time_left):
            self.finish(0, 0, deadline)

    def _round(self, count: int, deadline: Deadline, is_cool: bool = False) -> None:
        incumbent = self._incumbent
        moves = self._moves
        if count <= 0 or incumbent.proven or deadline.passed:
            return
        state = moves.state_of(self._start or incumbent.groups)
        record = state.copy()
        record_value = to_beat = incumbent.value - self._offset
        target = proving_value(incumbent.bound) - self._offset
        cooled = max(int(count * (1 - _QUENCH)), 1)
        hot = math.sqrt(moves.hot * moves.cold) if is_cool else moves.hot
        cooling = (moves.cold / hot) ** (1 / cooled)
        for length, start in ((cooled, hot), (count - cooled, 0.0)):
            for done in range(0, length, self._slice):
                if record_value >= target or deadline.passed:
                    break
                steps = min(self._slice, length - done)
                plan = Slice(steps, new_seed(self._rng), start * cooling**done, cooling, record_value, target)
                record_value = moves.run(state, record, plan)
                deadline.spend(steps * moves.work_per_move * _SECONDS_A_UNIT_OF_WORK)
        if record_value > to_beat:
            incumbent.offer(moves.groups_of(record))


@step
def copy_into(source: Array, target: Array) -> None:
    for index in range(len(source)):  # a slice assignment takes numba seconds to compile
        target[index] = source[index]
