"""The library-neutral form on which the stages run: a problem's MILP, and what the user adds to it."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CoverageProblem, CutProblem, Groups
from covsched.problems.groups import capped, flatten

from ..coverage.compact import CompactCoverage
from ..cut.compact import CompactCut
from ..kinds import EXACT_KINDS
from ..milp.constraints import Column, Columns, Constraint, Values
from ..milp.model import Milp, Model

#: In normalised units. It leaves room for sums of costs, and for the annealers' multiples of those.
_LARGEST_COST = 1e295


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
        constraints: those of the keywords, the user's, and then any of ours that the user has tightened.
        costs, constant: what is added to the objective, in the user's units.
        native: set only for a CP-SAT model that the fields above do not describe in full. Each nonlinear
            constraint then appears in ``constraints`` as a placeholder with no terms.
        words: how a message names each constraint that stands for a keyword, by the constraint's name.
    """

    columns: dict[int, Column]
    constraints: list[Constraint]
    costs: Values
    constant: float
    native: Native | None = None
    words: Mapping[str, str] = {}


class Formulation:
    """The textbook MILP of the normalised problem, without the user's additions.

    The first ``n_x`` columns are x. The others, y or cut, are auxiliary: they are bounded from one side only,
    and the objective pushes them against that bound. Normalised weights are the user's times 2 **
    ``exponent``. The MILP is built on first use, since most stages do without it.
    """

    def __init__(self, problem: CoverageProblem | CutProblem, clique_rows: bool) -> None:
        self.problem: CoverageProblem | CutProblem
        self.problem, self.exponent = problem.unconstrained().normalised()
        self.has_clique_rows = clique_rows
        self.shape = (problem.n_members, problem.n_groups)
        self.n_x = math.prod(self.shape)
        #: Whether a member joins at most one group.
        self.is_disjoint: bool = getattr(problem, "disjoint", True) or problem.n_groups == 1
        compact = CompactCut(problem) if isinstance(problem, CutProblem) else CompactCoverage(problem)
        #: An upper estimate of the MILP's size.
        self.nonzeros = compact.nonzeros

    @cached_property
    def compact(self) -> Model:
        """The MILP with its names. Raises `TooLargeError` if it does not fit."""
        compact_model = EXACT_KINDS[self.problem.kind].compact_model
        assert compact_model is not None
        return compact_model(self.problem, self.has_clique_rows)

    @property
    def milp(self) -> Milp:
        """The MILP in matrix form."""
        return self.compact.milp

    @property
    def weights(self) -> Floats:
        """Each column's objective coefficient, in the user's units."""
        return np.ldexp(self.milp.objective, -self.exponent)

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
        """The built-in constraints that contain no auxiliary variable. They are stated without the MILP."""
        problem = self.problem
        x = np.arange(self.n_x).reshape(self.shape)
        if isinstance(problem, CutProblem):
            cells = () if problem.cells is None else problem.arrays.cell_nodes
            one_each = [count_of("", columns, 1)._replace(lower=1.0) for columns in x]
            return one_each + [count_of("", columns, 1) for nodes in cells for columns in x[nodes].T]
        sizes = capped(problem.group_sizes, problem.n_users)
        capacities = [count_of("", columns, size) for columns, size in zip(x.T, sizes, strict=True)]
        return capacities + [count_of("", columns, 1) for columns in x if problem.disjoint]

    def joined_with(self, added: Additions) -> tuple[Columns, list[Constraint]]:
        """Return all columns and constraints of the full model.

        A built-in constraint that the user has tightened appears only in its tightened form.
        """
        constraints = [*self.constraints, *added.constraints]
        last = {constraint.name: constraint for constraint in constraints}
        return {**self.columns, **added.columns}, [
            each for each in constraints if last[each.name] is each or not last[each.name].tightens(each)
        ]

    def objective(self, costs: Values, scale: float) -> dict[int, float]:
        """Return the full model's objective coefficients in the user's units, times ``scale``."""
        coefficients = dict(enumerate(self.weights.tolist())) | dict(costs)
        return {column: coefficient * scale for column, coefficient in coefficients.items()}

    def normalised_costs(self, added: Additions) -> tuple[Values, float]:
        """Return the user's costs and constant in the units of ``milp``."""
        largest = max(map(abs, [added.constant, *added.costs.values()]))
        if largest and math.log2(largest) + self.exponent > math.log2(_LARGEST_COST):
            raise InputError(f"a cost is over {_LARGEST_COST:g} times the largest weight; check their units")
        costs = {column: math.ldexp(cost, self.exponent) for column, cost in added.costs.items() if cost}
        return costs, math.ldexp(added.constant, self.exponent)

    def costs_of_x(self, costs: Values) -> Floats:
        """Return the costs of x, as an array of shape (member, group)."""
        dense = np.zeros(max(self.n_x, max(costs, default=0) + 1))
        dense[list(costs)] = list(costs.values())
        return dense[: self.n_x].reshape(self.shape)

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
        x = np.zeros(self.shape)
        x[flatten(groups)] = 1.0
        return x.ravel()


def count_of(name: str, columns: Ints, most: int) -> Constraint:
    """Return the constraint that at most so many of these x are 1."""
    return Constraint(name, dict.fromkeys(columns.tolist(), 1.0), -math.inf, float(most))


def constraint_in_words(name: str, number: int) -> str:
    """Describe a constraint for a message: by its name, or else by its index among the user's."""
    return f"the constraint {name!r}" if name else f"your constraint number {number + 1}"
