"""The library-neutral form on which the stages run: a problem's MILP, and what the user adds to it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import CoverageProblem, CutProblem, Groups
from covsched.problems.groups import listed_mask

from ..kinds import EXACT_KINDS
from ..milp.constraints import Column, Columns, Constraint, Values
from ..milp.model import Milp


class Native(NamedTuple):
    """A CP-SAT model that linear constraints in doubles do not describe in full.

    Attributes:
        model: the ``CpModel``.
        constraints: the place in it of each row of the `Additions`.
        nonlinear: in words, its parts that are no linear constraints.
    """

    model: Any
    constraints: list[int]
    nonlinear: list[str]


class Additions(NamedTuple):
    """The user's part of a model.

    Attributes:
        columns: x, and then the user's own variables.
        rows: the user's constraints, and then those of ours that the user has tightened.
        costs, constant: what is added to the objective, in the user's units.
        tightened: the numbers that the latter have in the `Formulation`.
        native: only for a model that has more than this. A nonlinear constraint is then an empty row.
    """

    columns: dict[int, Column]
    rows: list[Constraint]
    costs: Values
    constant: float
    tightened: Sequence[int] = ()
    native: Native | None = None


class Formulation:
    """The textbook MILP of the normalised problem.

    Its first columns are x. The others, y or cut, are the helpers, which only the objective drives up.
    """

    def __init__(self, problem: CoverageProblem | CutProblem, clique_rows: bool) -> None:
        self.problem: CoverageProblem | CutProblem
        self.problem, self.exponent = problem.normalised()
        self.has_clique_rows = clique_rows
        self.shape = (problem.n_members, problem.n_groups)
        self.n_x = math.prod(self.shape)
        #: Whether a member joins at most one group.
        self.is_disjoint: bool = getattr(problem, "disjoint", True)
        compact_model = EXACT_KINDS[problem.kind].compact_model
        assert compact_model is not None
        self.compact = compact_model(self.problem, clique_rows)
        self.milp = self.compact.milp
        #: Each column's objective coefficient, in the user's units.
        self.weights = np.ldexp(self.milp.objective, -self.exponent)

    @cached_property
    def columns(self) -> dict[int, Column]:
        return self.milp.columns(self.compact.column_names())

    @cached_property
    def rows(self) -> list[Constraint]:
        return list(self.milp.rows(self.compact.constraint_names()))

    @cached_property
    def rows_in_x(self) -> list[Constraint]:
        """The constraints that touch no helper."""
        return [row for row in self.milp.rows() if not row.touches_from(self.n_x)]

    def joined_with(self, added: Additions) -> tuple[Columns, list[Constraint]]:
        """Return all columns and all constraints, without those of ours that the user has tightened."""
        ours = [row for number, row in enumerate(self.rows) if number not in added.tightened]
        return {**self.columns, **added.columns}, ours + added.rows

    def normalised_costs(self, added: Additions) -> tuple[Values, float]:
        """Return the user's costs and constant in the units of ``milp``."""
        costs = {column: math.ldexp(cost, self.exponent) for column, cost in added.costs.items() if cost}
        return costs, math.ldexp(added.constant, self.exponent)

    def costs_of_x(self, costs: Values) -> Floats:
        """Return an array of shape (member, group)."""
        return np.reshape([costs.get(column, 0.0) for column in range(self.n_x)], self.shape)

    def with_costs(self, columns: Columns, costs: Values) -> tuple[Milp, float]:
        """Return ``milp`` with those costs in its objective, and the most that their terms can add up to.

        Only its objective and each column's ``upper``, which is its reach, know of the user's own columns.
        """
        n_own = max(max(costs, default=0) + 1 - len(self.milp.objective), 0)
        objective = np.pad(self.milp.objective, (0, n_own))
        objective[list(costs)] = list(costs.values())
        reach = np.pad(self.milp.upper, (0, n_own))
        own = [column for column in costs if column >= self.n_x]
        reach[own] = [columns[column].reach for column in own]
        sizes = np.abs(self.costs_of_x(costs))
        of_x = sizes.max(axis=1).sum() if self.is_disjoint else sizes.sum()
        of_own = np.abs(objective[own]) @ reach[own]
        return replace(self.milp, objective=objective, upper=reach), float(of_x + of_own)

    def x_of(self, groups: Groups) -> Floats:
        """Return the value of each column of x."""
        return (
            listed_mask(groups, self.problem.n_groups, self.problem.n_members, "member")
            .T.ravel()
            .astype(float)
        )


def row_in_words(name: str, number: int) -> str:
    """Return a constraint's name for a message. ``number`` is its place among the user's, from 0."""
    return f"the row {name!r}" if name else f"your row number {number + 1}"
