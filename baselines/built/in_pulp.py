"""The built model in PuLP."""

import math
import numbers
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.problems import CoverageProblem, CutProblem

from ..milp.cbc import pulp, pulp_model, senses
from ..milp.constraints import Column, Constraint, Values
from .formulation import Additions
from .live import YOUR_OBJECTIVE, LiveModel, not_linear, of_another_build, require_finite, require_tightened
from .pulp_search import search_in_pulp
from .pulp_solvers import chosen_solver
from .stages import Library, stages_with


class LpProblem(pulp.LpProblem):  # type: ignore[misc]
    """A ``pulp.LpProblem`` whose ``+=`` refuses arrays and plain booleans, which are no constraints."""

    def __iadd__(self, other: Any) -> Any:
        constraint = other[0] if isinstance(other, tuple) else other
        if isinstance(constraint, np.ndarray):
            raise InputError(
                "built.x[i] has a variable for each group, so this is an array of constraints. Add one for "
                "each group, as in built.x[0, k] + built.x[2, k] <= 1, or add up the variables first"
            )
        if isinstance(constraint, bool | np.bool_):
            raise InputError(
                f"this is plain {constraint}, and no constraint. PuLP has no !=, so for two binary variables "
                "write a + b == 1. For a sum that may have no variables, use pulp.lpSum"
            )
        return super().__iadd__(other)


class InPulp(LiveModel):
    """A built model whose ``model`` is a ``pulp.LpProblem``. `LiveModel` documents the methods."""

    stages = stages_with("cbc")

    def __init__(
        self, problem: CoverageProblem | CutProblem, clique_rows: bool, added: Additions | None = None
    ) -> None:
        super().__init__(problem, clique_rows)
        formulation = self.formulation
        added = added or self.added
        columns, constraints = formulation.joined_with(added)
        self.model, variables = pulp_model(
            columns,
            constraints,
            formulation.objective(added.costs, self.objective_scale),
            column_names=[column.name for column in columns.values()],
            constraint_names=[constraint.name for constraint in constraints],
        )
        self.model.__class__ = LpProblem
        self.model.sense = pulp.LpMaximize
        self._variables = [variables[column] for column in formulation.columns]
        for variable in self._variables:
            variable.is_covscheds = True  # so that another build does not take it for an own variable
        self.x = np.array(self._variables[: formulation.n_x], object).reshape(formulation.shape)
        self.model.objective.constant = added.constant * self.objective_scale
        self._objective = self._objective_now()
        costs = [(variables[column], cost) for column, cost in added.costs.items()]
        self._costs = pulp.LpAffineExpression(costs, added.constant)
        #: Our constraints, each with a snapshot, which is far quicker to compare than the constraint to read.
        self._as_built = [
            (each, ({variables[n]: weight for n, weight in each.terms.items()}, *next(senses(each))))
            for each in (*formulation.constraints, *self._keywords.constraints)
        ]

    def add_objective(self, expression: Any) -> None:
        if isinstance(expression, numbers.Real):
            expression = pulp.LpAffineExpression(constant=float(expression))
        if not isinstance(expression, pulp.LpVariable | pulp.LpAffineExpression):
            raise not_linear(expression)
        self._require_our_objective()
        self._costs = self._costs + expression
        self.model.setObjective(self.model.objective + self.objective_scale * expression)
        self._objective = self._objective_now()

    def additions(self) -> Any:
        return self.added

    def library(self, method: str, options: Mapping[str, Any]) -> Library:
        return partial(search_in_pulp, chosen_solver(options), self.x.ravel())

    def _objective_now(self) -> object:
        objective = getattr(self.model, "objective", None)
        if objective is None:
            return None
        weights = {id(variable): weight for variable, weight in objective.items() if weight}
        return self.model.sense, objective.constant, weights

    def _read(self) -> Additions:
        if self.model.sos1 or self.model.sos2:
            raise InputError("PuLP does not pass special ordered sets to CBC; write them as constraints")
        variables = list(self._variables)
        place = {id(variable): number for number, variable in enumerate(variables)}

        def terms_of(expression: Any, what: str) -> Values:
            terms = {}
            for variable, weight in expression.items():
                if place.setdefault(id(variable), len(variables)) == len(variables):
                    if hasattr(variable, "is_covscheds"):
                        raise of_another_build(what, variable.name)
                    variables.append(variable)
                if weight:
                    terms[place[id(variable)]] = float(weight)
            require_finite(what, (*terms.values(), expression.constant))
            return terms

        stated = dict(self.model._constraints)  # noqa: SLF001 (the public view is deprecated)
        edited = []
        for as_built, snapshot in self._as_built:
            now = stated.get(as_built.name)
            if now is not None and (dict(now.expr), now.sense, -now.constant) == snapshot:
                del stated[as_built.name]
            else:
                edited.append(as_built)
        constraints = {}
        for name, each in stated.items():
            limit = -float(each.constant)
            lower = -math.inf if each.sense == pulp.LpConstraintLE else limit
            upper = math.inf if each.sense == pulp.LpConstraintGE else limit
            constraints[name] = Constraint(name, terms_of(each, f"the constraint {name!r}"), lower, upper)
        for as_built in edited:
            require_tightened(as_built, constraints.get(as_built.name))
        costs = terms_of(self._costs, YOUR_OBJECTIVE)
        self._require_no_auxiliary(
            "a bound",
            (n for n in self._auxiliaries if (variables[n].lowBound, variables[n].upBound) != (0, 1)),
        )
        return self._keywords._replace(
            columns={n: _as_column(each) for n, each in enumerate(variables) if n not in self._auxiliaries},
            constraints=[*self._keywords.constraints, *constraints.values()],
            costs=costs,
            constant=float(self._costs.constant),
        )


def _as_column(variable: Any) -> Column:
    """Convert a PuLP variable, and round an integer's bounds inwards.

    Bounds that cross are refused, since solvers treat them differently.
    """
    is_integer = variable.cat == pulp.LpInteger
    lower = -math.inf if variable.lowBound is None else float(variable.lowBound)
    upper = math.inf if variable.upBound is None else float(variable.upBound)
    least, most = (float(np.ceil(lower)), float(np.floor(upper))) if is_integer else (lower, upper)
    if not least <= most:
        raise InputError(f"the bounds of {variable.name}, from {lower:g} to {upper:g}, leave it no value")
    return Column(variable.name, least, most, is_integer)
