"""Enumeration of all columns: the value of every set of up to U users, and pricing by a pass over that table.

Nothing is assumed of the values, so there is no bound until the table is complete. Sets of one size stand
in colexicographic order, in which those within the first n users come first. A set's rank gives its
members.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from covsched.kernels.arrays import Bools, Floats, Ints
from covsched.problems import Problem
from covsched.problems.pilots.arrays import SetArrays, by_size
from covsched.problems.pilots.functions import require_one_value, set_text
from covsched.solvers.deadline import Deadline, clock
from covsched.solvers.progress import announce

from ..partition.pricer import CheapestColumns
from .user_pricer import UserPricer

MAX_SETS = 25_000_000  # at up to 24 bytes each
_FIRST_BATCH = 16
_LARGEST_BATCH = 192  # a function's arrays for larger ones fall out of the processor's cache
_SETS_A_BLOCK = 16384  # whose members are worked out together
_SECONDS_A_BATCH = 0.05
_SECONDS_BEFORE_A_FORECAST = 0.5
_SECONDS_TO_PRICE_A_SET = 4e-9
_SETS_ASKED_AGAIN = 64
_INFEASIBLE = -(2**62)  # a worth so low that no dual values can make the set attractive


def count_sets(n_users: int, largest_set: int) -> int:
    """Return the number of non-empty sets of at most ``largest_set`` users."""
    return sum(math.comb(n_users, size) for size in range(1, largest_set + 1))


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


def tabulate_sets(problem: Problem, arrays: SetArrays, deadline: Deadline) -> SetTable | None:
    """Evaluate every feasible set and return the table, or None once it is clear that time will run out."""
    # Once a large array has been freed, glibc keeps its memory. Otherwise it may hand a function's arrays
    # back to the system after every call, which can double the time.
    np.empty(3_000_000)
    ranks = _Ranks(arrays.n_users, arrays.largest_set)
    table = SetTable([], np.zeros(arrays.n_users), ranks)
    evaluator = _Evaluator(problem, arrays, deadline, count_sets(arrays.n_users, arrays.largest_set), clock())
    for size in range(1, arrays.largest_set + 1):
        values = np.full(math.comb(arrays.n_users, size), -np.inf)
        for first in range(0, len(values), _SETS_A_BLOCK):
            sets = ranks.sets_at(np.arange(first, min(first + _SETS_A_BLOCK, len(values))), size)
            allowed = np.flatnonzero(arrays.sharing.allows_sets(sets))
            evaluator.n_sets -= len(sets) - len(allowed)
            sets = sets[allowed]
            rates = evaluator.rates_of(sets)
            if rates is None:
                announce(problem, stage="")
                return None
            values[first + allowed] = arrays.combined(rates)
            np.maximum.at(table.best_terms, sets.ravel(), arrays.terms(rates).ravel())
        table.values.append(values)
    announce(problem, stage="")
    return table


@dataclass
class _Evaluator:
    """An evaluator of sets that shows progress, in batches short enough to notice a deadline or Ctrl-C."""

    problem: Problem
    arrays: SetArrays
    deadline: Deadline
    n_sets: int  # less those that are known to be infeasible
    started: float
    n_valued: int = 0
    batch_size: int = _FIRST_BATCH

    def rates_of(self, sets: Ints) -> Floats | None:
        """Return the members' SEs as (set, member), or None if time runs out."""
        rates = np.empty(sets.shape)
        first = 0
        while first < len(sets):
            if self.deadline.passed or self._is_hopeless():
                return None
            before = clock()
            batch = sets[first : first + self.batch_size]
            rates[first : first + len(batch)] = self.arrays.set_rates(batch)
            if clock() - before < _SECONDS_A_BATCH:
                self.batch_size = min(2 * self.batch_size, _LARGEST_BATCH)
            else:
                self.batch_size = max(self.batch_size // 2, 1)

            first += len(batch)
            self.n_valued += len(batch)
            self.deadline.spend(len(batch) * self.arrays.seconds_a_set(sets.shape[1]))
            announce(
                self.problem,
                stage=f"valued {100 * self.n_valued // self.n_sets}% of {self.n_sets:,} sets",
            )
        return rates

    def _is_hopeless(self) -> bool:
        """Return whether the remaining sets would take over twice the remaining time, at the pace so far."""
        spent = clock() - self.started
        if spent < _SECONDS_BEFORE_A_FORECAST or not self.n_valued:
            return False
        return spent * (self.n_sets / self.n_valued - 1) > 2 * self.deadline.remaining


def require_as_tabulated(arrays: SetArrays, table: SetTable, is_member: Bools) -> None:
    """Evaluate some sets of a (set, user) mask again, and raise `InputError` if the table disagrees."""
    for _, sets in by_size(is_member[:_SETS_ASKED_AGAIN]):
        listed = table.values[sets.shape[1] - 1][table.ranks.of(sets)]
        require_one_value(listed, arrays.combined(arrays.set_rates(sets)), partial(set_text, sets))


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
