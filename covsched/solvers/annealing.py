"""Simulated annealing (Kirkpatrick, Gelatt and Vecchi, 1983) over any problem's neighbourhood.

The objective is maximised. At temperature T, a random move that changes it by Δ is accepted with the
Metropolis probability min(1, exp(Δ / T)). A round of n moves has two phases:

1. For the first m = 0.9 n moves, the temperature falls geometrically: T_i = T_hot · (T_cold / T_hot)^(i / m).
2. The remaining moves are a quench at T = 0, which accepts no loss.

This module owns the schedule. Each kind of problem supplies a compiled loop as a subclass of `Moves`. A round
is cut into slices of about 10 ms, between which a deadline or Ctrl-C can stop it. Work is counted in the
units of `Moves.work_per_move`, each of about 3 ns.

Long runs are shared among chains, which are annealers with their own seeds, each on its own thread. Without a
time limit there are always two, which do not communicate, so the number of threads cannot change the result.
With a limit there is one for each thread, and each begins its rounds from the best solution of all. Copying
the better state during a cooling, as in population annealing, did no better on graphs like Gset's.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Array, Ints
from covsched.kernels.jit import step
from covsched.problems import Groups, Problem
from covsched.problems.groups import groups_of, labels_of
from covsched.solvers.deadline import NO_DEADLINE, Deadline, clock
from covsched.solvers.incumbent import Incumbent
from covsched.solvers.randomness import new_seed
from covsched.solvers.threads import task_pool, thread_count

_WORK_A_SLICE = 2_000_000  # about 10 ms
_SECONDS_A_UNIT_OF_WORK = 3e-9  # deterministic seconds
_QUENCH = 0.1  # the share of a round's moves that are made at temperature 0
_MOST_MOVES = 10**15  # in a round. Rounds that end at once would otherwise grow until they overflow
MAX_WORK = 4e8  # the default limit on all rounds of one run together
_SLICES_BETWEEN_REPORTS = 32  # a report scores the solution afresh, which can take as long as a slice
_MOST_CHAINS = 16  # each has its own tables, and holds the GIL between its slices


class Slice(NamedTuple):
    """The parameters of one call to a compiled annealing loop, which no deadline interrupts.

    Attributes:
        moves: the number of moves to try.
        seed: the first state of the kernel's random generator.
        temperature: the temperature at the first move.
        cooling: the factor on the temperature at each move.
        best_value: the highest objective value of the round so far.
        target: the value that ends the search, at which the loop stops early.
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
        is_thread_safe: whether several threads may call `run` at once, each with its own state.
    """

    _problem: Problem
    sweep: int
    work_per_move: float
    table_size: int
    hot: float
    cold: float
    is_thread_safe = True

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
        #: The incumbents of the chains whose improvements this one adopts.
        self.peers: list[Incumbent] = []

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
        in_full = int(sweeps * self._moves.sweep)
        moves = int(min(in_full, max_work / rounds / self._moves.work_per_move))

        def run_rounds(count: int, chain: Annealer, time: Deadline) -> None:
            for _ in range(count):
                chain._round(moves, time, is_cool)

        # Shortened rounds build on one another, so they are not shared.
        is_shared = self._moves.is_thread_safe and moves == in_full and moves * (rounds // 2) >= self._slice
        run_rounds(rounds % 2 if is_shared else rounds, self, deadline)
        if is_shared:
            self._run_chains(partial(run_rounds, rounds // 2), 2, deadline)

    def finish(self, sweeps: float, rounds: int, deadline: Deadline, max_work: float = MAX_WORK) -> None:
        """Anneal as the last stage of a heuristic.

        Without a time limit, this is `run`. With one, ``sweeps``, ``rounds`` and ``max_work`` are ignored:
        ever longer rounds fill the time, each sized by the speed of the one before so that it can cool fully.
        """
        if deadline.limited:
            self._fill(deadline, min(20 * self._moves.sweep, self._slice))
        else:
            self.run(sweeps, deadline, rounds=rounds, max_work=max_work)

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
            self._round(_MOST_MOVES, deadline, pace=deadline.share(1))

    def _fill(self, deadline: Deadline, moves: int) -> None:
        """Fill the time with ever longer rounds, from ``moves`` on. Once they are long, all threads do so."""
        while moves > 0 and not deadline.passed and not self._incumbent.proven:
            if moves >= self._slice and self._moves.is_thread_safe and not self.peers and thread_count() > 1:
                fill = partial(Annealer._fill, moves=moves)
                return self._run_chains(fill, min(thread_count(), _MOST_CHAINS), deadline, communicate=True)
            started = clock()
            self._round(moves, deadline, pace=deadline.share(1))
            # The moves that fit in the time left, at this round's speed. If two longer rounds would not fit,
            # one last round takes them all.
            affordable = 0.95 * deadline.remaining * moves / max(clock() - started, 1e-6)
            growth = 3 if moves < 5000 * self._moves.sweep else 1.2
            moves = min(int(affordable if affordable < 2 * growth * moves else growth * moves), _MOST_MOVES)

    def _run_chains(
        self,
        work: Callable[["Annealer", Deadline], None],
        n_chains: int,
        deadline: Deadline,
        communicate: bool = False,
    ) -> None:
        """Do the ``work`` with each of several chains, and keep their best solution, even if interrupted.

        The first chain has the real incumbent and runs on the calling thread, which reports the progress.
        """
        incumbents = [self._incumbent, *(copy.copy(self._incumbent) for _ in range(n_chains - 1))]
        chains = [
            Annealer(incumbent, self._moves, new_seed(self._rng), self._start, self._offset)
            for incumbent in incumbents
        ]
        if communicate:
            for chain in chains:
                chain.peers = incumbents
        try:
            with task_pool(deadline) as start:
                waits = [start(partial(work, chain)) for chain in chains[1:]]
                work(chains[0], deadline)
                for wait in waits:
                    if self._incumbent.proven or not deadline.deterministic_time_left:
                        incumbents = []  # how far the others have come depends on the threads
                        break
                    wait()
        finally:
            self._adopt_best_of(incumbents)

    def _adopt_best_of(self, incumbents: list[Incumbent]) -> None:
        """Offer any better solution that those incumbents hold."""
        for other in incumbents:
            if other.value > self._incumbent.value:
                self._incumbent.offer(other.groups)

    def _schedule(self, count: int, is_cool: bool, pace: Deadline) -> Iterator[tuple[int, float, float]]:
        """Yield each slice of a round of ``count`` moves: its moves, first temperature and cooling factor.

        A round that falls behind the clock skips moves, so that it still cools fully by the end of ``pace``.
        """
        moves = self._moves
        n_cooling = max(int(count * (1 - _QUENCH)), 1)
        hot = math.sqrt(moves.hot * moves.cold) if is_cool else moves.hot
        fall = moves.cold / hot
        done = 0
        while done < count:
            is_cooling = done < n_cooling
            steps = min(self._slice, (n_cooling if is_cooling else count) - done)
            yield steps, hot * fall ** (done / n_cooling) * is_cooling, fall ** (1 / n_cooling)
            done += steps
            if pace.limited and pace.seconds:
                done = max(done, int(count * (1 - pace.remaining / pace.seconds)))

    def _round(
        self, count: int, deadline: Deadline, is_cool: bool = False, pace: Deadline = NO_DEADLINE
    ) -> None:
        """Cool and quench once, in ``count`` moves. Offer improvements at intervals, and however it ends."""
        incumbent = self._incumbent
        moves = self._moves
        if not count or incumbent.proven or deadline.passed:
            return
        state = moves.state_of(self._start or incumbent.groups)
        best_state = state.copy()
        best_value = reported = incumbent.value - self._offset
        target = incumbent.target - self._offset

        def report() -> None:
            nonlocal reported
            if best_value > reported:
                incumbent.offer(moves.groups_of(best_state))
                reported = best_value
            self._adopt_best_of(self.peers)

        try:
            for number, (steps, temperature, cooling) in enumerate(self._schedule(count, is_cool, pace), 1):
                if best_value >= target or incumbent.proven or deadline.passed:
                    break
                plan = Slice(steps, new_seed(self._rng), temperature, cooling, best_value, target)
                best_value = moves.run(state, best_state, plan)
                deadline.spend(steps * moves.work_per_move * _SECONDS_A_UNIT_OF_WORK)
                if number % _SLICES_BETWEEN_REPORTS == 0:
                    report()
        finally:
            report()


@step
def copy_into(source: Array, target: Array) -> None:
    """Copy one vector into another, inside a kernel."""
    for index in range(len(source)):  # a slice assignment takes numba seconds to compile
        target[index] = source[index]
