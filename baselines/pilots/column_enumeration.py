"""Enumeration of all columns: the value of every set of up to U users, and pricing by a pass over that table.

Nothing is assumed of the values, so there is no bound until the table is complete. Sets of one size stand
in colexicographic order, in which those within the first n users come first. A set's rank gives its
members.

The built-in models are evaluated on all the solve's threads. A user's function need not be thread-safe, so it
is called from the caller's thread alone, unless the caller has asked for more.
"""

import math
import warnings
from collections.abc import Iterator
from contextvars import copy_context
from functools import partial
from typing import NamedTuple

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import PilotProblem
from covsched.problems.pilots.arrays import SetArrays, by_size
from covsched.problems.pilots.functions import require_one_value
from covsched.solvers.deadline import Deadline
from covsched.solvers.progress import announce
from covsched.solvers.threads import stated_threads, task_pool, using_threads

from ..partition.pricer import CheapestColumns
from .pace import stopwatch
from .user_pricer import UserPricer

MAX_SETS = 25_000_000  # at up to 24 bytes each
_FIRST_BLOCK = 16
_LARGEST_BLOCK = 7680
_LARGEST_BATCH = 384  # a function's arrays for larger ones fall out of the processor's cache
_SETS_WORTH_A_POOL = 20_000
_CHECK_EVERY = 192  # so that every batch has a set or two checked
_SECONDS_TO_PRICE_A_SET = 4e-9
_INFEASIBLE = -(2**62)  # a worth so low that no dual values can make the set attractive


def count_sets(n_users: int, largest_set: int) -> int:
    """Return the number of non-empty sets of at most ``largest_set`` users."""
    return sum(math.comb(n_users, size) for size in range(1, largest_set + 1))


def tabulating_seconds(arrays: SetArrays) -> float:
    """Estimate the deterministic time of `tabulate_sets`. It is infinite if there are too many sets."""
    n_sets = count_sets(arrays.n_users, arrays.largest_set)
    typical_size = min(arrays.largest_set, arrays.n_users / 2)
    return n_sets * arrays.seconds_a_set(typical_size) if n_sets <= MAX_SETS else math.inf


class SetTable(NamedTuple):
    """The objective over every set of users.

    Attributes:
        values: ``values[size - 1][rank]`` is a set's objective, or -inf if the set is infeasible.
        best_terms: shape (user,): an upper bound on the user's term in any set.
        ranks: converts between sets and their ranks.
    """

    values: list[Floats]
    best_terms: Floats
    ranks: "_Ranks"


class _Ranks:
    """The combinatorial number system: the set c₁ < c₂ < ... has the rank Σ C(cᵢ, i)."""

    def __init__(self, n_users: int, largest_set: int) -> None:
        self._binomials = np.array(
            [[math.comb(n, k + 1) for n in range(n_users)] for k in range(largest_set)]
        )

    def of(self, sets: Ints) -> Ints:
        """Return the ranks of sorted sets, given as (set, member)."""
        return np.asarray(self._binomials[np.arange(sets.shape[1]), sets].sum(axis=1))

    def sets_at(self, ranks: Ints, size: int) -> Ints:
        """Return the sets of this size that have these ranks, as (set, member)."""
        sets = np.empty((len(ranks), size), np.int64)
        for place in reversed(range(size)):
            sets[:, place] = np.searchsorted(self._binomials[place], ranks, side="right") - 1
            ranks = ranks - self._binomials[place, sets[:, place]]
        return sets


def tabulate_sets(problem: PilotProblem, arrays: SetArrays, deadline: Deadline) -> SetTable | None:
    """Evaluate every feasible set and return the table, or None once it is clear that time will run out.

    If a user's function fails on several threads, or a sample of its values is wrong, start again on one.
    """
    # Once a large array has been freed, glibc keeps its memory. Otherwise it may hand a function's arrays
    # back to the system after every call, which can double the time.
    np.empty(3_000_000)
    tabulate = partial(_tabulate, problem, arrays, deadline)
    is_users_own = problem.function is not None
    is_small = count_sets(arrays.n_users, arrays.largest_set) < _SETS_WORTH_A_POOL
    if is_small or (is_users_own and stated_threads() == 1):
        return tabulate(threads=1)
    try:
        table = tabulate()
        if table and is_users_own:
            for size, values in enumerate(table.values, 1):
                sample = table.ranks.sets_at(np.flatnonzero(values >= 0)[::_CHECK_EVERY], size)
                for first in range(0, len(sample), _LARGEST_BATCH):
                    if deadline.passed:
                        return None
                    require_as_tabulated(arrays, table, sample[first : first + _LARGEST_BATCH])
    except InputError:
        table = tabulate(threads=1)
        warnings.warn(
            "rates is not thread-safe, so the sets were evaluated again on one thread", stacklevel=2
        )
    return table


def _tabulate(
    problem: PilotProblem, arrays: SetArrays, deadline: Deadline, threads: int | None = None
) -> SetTable | None:
    """Fill the table block by block, and report progress."""
    n_users = arrays.n_users
    values = [np.empty(math.comb(n_users, size)) for size in range(1, arrays.largest_set + 1)]
    table = SetTable(values, np.zeros(n_users), _Ranks(n_users, arrays.largest_set))
    batch_size = _LARGEST_BLOCK if problem.function is None else _LARGEST_BATCH
    callers_context = copy_context()  # it holds NumPy's error state

    def fill(size: int, first: int, block: Floats, time: Deadline) -> Floats | None:
        """Fill a block from the rank ``first`` on. Return each user's best term, or None if time is up."""
        if time.passed:
            return None
        sets = table.ranks.sets_at(first + np.arange(len(block)), size)
        is_allowed = arrays.sharing.allows_sets(sets)
        sets = sets[is_allowed]
        rates = np.empty(sets.shape)
        for row in range(0, len(sets), batch_size):
            if time.passed:
                return None
            batch = slice(row, row + batch_size)
            rates[batch] = callers_context.copy().run(arrays.set_rates, sets[batch])
        time.spend(len(sets) * arrays.seconds_a_set(size))
        block[:] = -np.inf
        block[is_allowed] = arrays.combined(rates)
        best_terms = np.zeros(n_users)
        np.maximum.at(best_terms, sets.ravel(), arrays.terms(rates).ravel())
        return best_terms

    is_too_slow = stopwatch(problem, sum(map(len, values)), "sets", deadline)
    with using_threads(threads), task_pool(deadline) as start:
        results = [
            (n_listed, start(partial(fill, size, first, block)))
            for n_listed, size, first, block in _blocks(
                values, _FIRST_BLOCK if deadline.limited else batch_size
            )
        ]
        for n_listed, result in results:
            if (best_terms := result()) is None or is_too_slow(n_listed):
                return None
            np.maximum(table.best_terms, best_terms, out=table.best_terms)
    announce(problem, stage="")
    return table


def _blocks(values: list[Floats], shortest: int) -> Iterator[tuple[int, int, int, Floats]]:
    """Yield the number of sets up to each block's end, with its sets' size, its first rank and its values.

    Beyond ``shortest``, a block has a fifth as many sets as came before it. So even a slow function overruns
    a deadline by little. The size with the most sets comes first, since its pace decides the forecast.
    """
    n_listed = 0
    for size, of_size in sorted(enumerate(values, 1), key=lambda entry: -len(entry[1])):
        first = 0
        while first < len(of_size):
            block = of_size[first : first + min(max(n_listed // 5, shortest), _LARGEST_BLOCK)]
            n_listed += len(block)
            yield n_listed, size, first, block
            first += len(block)


def require_as_tabulated(arrays: SetArrays, table: SetTable, sets: Ints) -> None:
    """Evaluate these sets again, given as (set, member), and raise `InputError` if the table disagrees."""
    listed = table.values[sets.shape[1] - 1][table.ranks.of(sets)]
    require_one_value(sets, listed, arrays.combined(arrays.set_rates(sets)))


class TablePricer(UserPricer):
    """A pricer that scans a table of all columns.

    No set's value in ``table`` may exceed the sum of its members' ``best_terms``.
    """

    n_starts = 0  # a pass over the table is quicker than a local search

    def __init__(self, arrays: SetArrays, table: SetTable) -> None:
        super().__init__(arrays, table.best_terms)
        self._ranks = table.ranks
        self._worths = [self.in_units(values.clip(0)) for values in table.values]
        for worths, values in zip(self._worths, table.values, strict=True):
            worths[values < 0] = _INFEASIBLE

    def integer_worths(self, sets: Bools) -> Ints:
        worths = np.zeros(len(sets), np.int64)
        for rows, members in by_size(sets):
            worths[rows] = self._worths[members.shape[1] - 1][self._ranks.of(members)]
        return worths

    def cheapest(
        self, duals: Ints, at_most: int, most_columns: int, deadline: Deadline, slack: int = 0
    ) -> CheapestColumns:
        below = at_most + 1  # no column that costs less is missing
        kept = np.zeros((3, 1), np.int64)  # the rows are size, rank and cost. The empty set costs nothing
        for size, first_rank, costs in self._costs(self.charges(duals)):
            if deadline.passed:
                return None
            deadline.spend(len(costs) * _SECONDS_TO_PRICE_A_SET)
            cheap = np.flatnonzero(costs < below)
            if len(cheap):
                kept = np.hstack((kept, [np.full(len(cheap), size), first_rank + cheap, costs[cheap]]))
            if kept.shape[1] > most_columns:
                order = np.argpartition(kept[2], most_columns)
                below = min(below, int(kept[2, order[most_columns]]))
                kept = kept[:, order[:most_columns]]

        sizes, ranks, _ = kept[:, kept[2] <= at_most]
        is_member = np.zeros((len(sizes), self.n_nodes), bool)
        for size in set(sizes.tolist()):
            rows = np.flatnonzero(sizes == size)
            is_member[rows[:, None], self._ranks.sets_at(ranks[rows], size)] = True
        return self.cheapest_first(self.options_of(is_member), duals), below

    def _costs(self, charges: Ints) -> Iterator[tuple[int, int, Ints]]:
        """Yield the reduced costs block by block, each with its sets' size and its first rank.

        A set's reduced cost is its charges less its worth. The sets whose last member is u are the smaller
        sets within the first u users, each with u added.
        """
        paid_by_smaller = np.zeros(1, np.int64)
        for size, worths in enumerate(self._worths, 1):
            is_largest = size == len(self._worths)
            blocks = []
            for last in range(size - 1, self.n_nodes):
                paid = paid_by_smaller[: math.comb(last, size - 1)] + charges[last]
                first_rank = math.comb(last, size)
                yield size, first_rank, paid - worths[first_rank : first_rank + len(paid)]
                if not is_largest:
                    blocks.append(paid)
            if not is_largest:
                paid_by_smaller = np.concatenate(blocks)
