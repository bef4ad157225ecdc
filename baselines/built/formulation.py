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
        constraints: the index in that model of each constraint of the `Additions`.
        nonlinear: descriptions, for messages, of the parts that are not linear constraints.
    """

    model: Any
    constraints: list[int]
    nonlinear: list[str]


class Additions(NamedTuple):
    """The user's part of a model.

    Attributes:
        columns: x, and then the user's own variables.
        constraints: the user's constraints, and then the built-in ones that the user has tightened.
        costs, constant: what is added to the objective, in the user's units.
        tightened: the indices of those tightened constraints in the `Formulation`.
        native: set only for a CP-SAT model that the fields above do not describe in full. Each nonlinear
            constraint then appears in ``constraints`` as a placeholder with no terms.
    """

    columns: dict[int, Column]
    constraints: list[Constraint]
    costs: Values
    constant: float
    tightened: Sequence[int] = ()
    native: Native | None = None


class Formulation:
    """The textbook MILP of the normalised problem, without the user's additions.

    The first ``n_x`` columns are x. The others, y or cut, are auxiliary: they are bounded from one side only,
    and the objective pushes them against that bound. Normalised weights are the user's times 2 **
    ``exponent``.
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
        """The named variables, by column."""
        return self.milp.columns(self.compact.column_names())

    @cached_property
    def constraints(self) -> list[Constraint]:
        """The named built-in constraints."""
        return list(self.milp.constraints(self.compact.constraint_names()))

    @cached_property
    def constraints_in_x(self) -> list[Constraint]:
        """The built-in constraints that contain no auxiliary variable."""
        return [constraint for constraint in self.milp.constraints() if not constraint.touches_from(self.n_x)]

    def joined_with(self, added: Additions) -> tuple[Columns, list[Constraint]]:
        """Return all columns and constraints of the full model.

        A built-in constraint that the user has tightened appears only in its tightened form.
        """
        ours = [
            constraint for number, constraint in enumerate(self.constraints) if number not in added.tightened
        ]
        return {**self.columns, **added.columns}, ours + added.constraints

    def normalised_costs(self, added: Additions) -> tuple[Values, float]:
        """Return the user's costs and constant in the units of ``milp``."""
        costs = {column: math.ldexp(cost, self.exponent) for column, cost in added.costs.items() if cost}
        return costs, math.ldexp(added.constant, self.exponent)

    def costs_of_x(self, costs: Values) -> Floats:
        """Return the costs of x, as an array of shape (member, group)."""
        return np.reshape([costs.get(column, 0.0) for column in range(self.n_x)], self.shape)

    def with_costs(self, columns: Columns, costs: Values) -> tuple[Milp, float]:
        """Return ``milp`` with the costs in its objective, and a bound on Σ |cost × value|.

        The result serves to scale and round the objective. Only its ``objective`` and ``upper`` cover the
        user's own columns, and for those ``upper`` is the largest absolute value.
        """
        n_own = max(max(costs, default=0) + 1 - len(self.milp.objective), 0)
        objective = np.pad(self.milp.objective, (0, n_own))
        objective[list(costs)] = list(costs.values())
        max_abs = np.pad(self.milp.upper, (0, n_own))
        own = [column for column in costs if column >= self.n_x]
        max_abs[own] = [columns[column].max_abs for column in own]
        sizes = np.abs(self.costs_of_x(costs))
        of_x = sizes.max(axis=1).sum() if self.is_disjoint else sizes.sum()
        of_own = np.abs(objective[own]) @ max_abs[own]
        return replace(self.milp, objective=objective, upper=max_abs), float(of_x + of_own)

    def x_of(self, groups: Groups) -> Floats:
        """Return the value of each column of x."""
        return (
            listed_mask(groups, self.problem.n_groups, self.problem.n_members, "member")
            .T.ravel()
            .astype(float)
        )


def constraint_in_words(name: str, number: int) -> str:
    """Describe a constraint for a message: by its name, or else by its index among the user's."""
    return f"the constraint {name!r}" if name else f"your constraint number {number + 1}"
