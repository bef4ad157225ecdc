"""The pooled model of coverage, with the user's rows and costs kept. Its optimum bounds the total.

Each beam pays its τ strongest served users, as if they could always sit in different groups. "Served" is the
sum of a user's x, and only that is whole, so the symmetry of the groups costs nothing. A user whom no row or
cost tells apart by group needs no x at all.
"""

import math
from collections import defaultdict
from itertools import count, pairwise
from typing import NamedTuple

from covsched.problems import CoverageProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import sum_of_bounds

from ..milp.highs import maximise_in_highs
from ..milp.rows import Column, Row, Values
from .referee import Referee
from .resolution import loosened_for_floats

_FRACTION = Column("", 0.0, 1.0, is_integer=False)
_BINARY = Column("", 0.0, 1.0, is_integer=True)


class Pooled(NamedTuple):
    """``bound`` is -inf if no answer obeys the rows. ``served`` are the users that the model would serve."""

    bound: float
    served: list[int] | None


class PooledModel:
    """x and the user's variables keep their columns. Ours are negative, with user i's "served" at -1 - i."""

    def __init__(self, referee: Referee, problem: CoverageProblem, incumbent: float = -math.inf) -> None:
        self._referee = referee
        self._problem = problem
        self._placed = {column // problem.n_groups for column in referee.bounded_x}
        self._new_columns = count(-1 - problem.n_users, -1)

        rows = [row._replace(terms=self._by_served(row.terms)) for row in referee.rows]
        costs = self._by_served(referee.costs)
        columns = {_served(user): _BINARY for user in range(problem.n_users)}
        columns |= {column: referee.columns[column] for user in self._placed for column in self._x_of(user)}
        columns |= referee.own_columns_for_a_solver(incumbent)
        loosened = loosened_for_floats(columns, rows)
        self._is_resolved = not loosened.unresolved
        self._columns = dict(loosened.columns)
        self._rows = loosened.rows
        self._objective = defaultdict[int, float](float, loosened.in_units(costs))
        self._add_seats()
        starts, users, weights = (array.tolist() for array in problem.arrays.by_beam)
        for first, end in pairwise(starts):
            self._add_beam(users[first:end], weights[first:end])

    def _x_of(self, user: int) -> range:
        return range(user * self._problem.n_groups, (user + 1) * self._problem.n_groups)

    def _by_served(self, terms: Values) -> Values:
        """A user who has one coefficient in every group gets one term. Any other is placed."""
        n_groups = self._problem.n_groups
        merged: dict[int, float] = {}
        by_user = defaultdict[int, dict[int, float]](dict)
        for column, weight in terms.items():
            (by_user[column // n_groups] if column < self._referee.n_x else merged)[column] = weight
        for user, own in by_user.items():
            if len(own) == n_groups and len(set(own.values())) == 1:
                merged[_served(user)] = own[user * n_groups]
            else:
                merged |= own
                self._placed.add(user)
        return merged

    def _add_seats(self) -> None:
        problem = self._problem
        sizes = [min(size, problem.n_users) for size in problem.group_sizes]
        placed = sorted(self._placed)
        self._add_row(dict.fromkeys(map(_served, range(problem.n_users)), 1.0), sum(sizes))
        for group, size in enumerate(sizes):
            if len(placed) > size:
                self._add_row({self._x_of(user)[group]: 1.0 for user in placed}, size)
        for user in placed:
            self._rows.append(Row("", {_served(user): -1.0} | dict.fromkeys(self._x_of(user), 1.0), 0.0, 0.0))
            for column in self._x_of(user):
                self._columns[column] = self._columns[column]._replace(is_integer=False)

    def _add_beam(self, users: list[int], weights: list[float]) -> None:
        """The strongest come first, so each of the first τ is paid whenever it is served."""
        n_groups = self._problem.n_groups
        terms = {}
        for rank, (user, weight) in enumerate(zip(users, weights, strict=True)):
            is_paid = _served(user)
            if rank >= n_groups:
                is_paid = next(self._new_columns)
                self._columns[is_paid] = _FRACTION
                self._add_row({is_paid: 1.0, _served(user): -1.0}, 0)
            self._objective[is_paid] += weight
            terms[is_paid] = 1.0
        if len(terms) > n_groups:
            self._add_row(terms, n_groups)

    def _add_row(self, terms: Values, upper: float) -> None:
        self._rows.append(Row("", terms, -math.inf, upper))

    def solve(self, deadline: Deadline) -> Pooled:
        objective = {column: gain for column, gain in self._objective.items() if gain}
        found = maximise_in_highs(self._columns, self._rows, objective, deadline, 0.9 * self._referee.step)
        bound = sum_of_bounds([found.bound, self._referee.constant]) if self._is_resolved else math.inf
        if found.values is None:
            return Pooled(bound, None)
        users = range(self._problem.n_users)
        return Pooled(bound, [user for user in users if found.values[_served(user)] > 0.5])


def _served(user: int) -> int:
    return -1 - user
