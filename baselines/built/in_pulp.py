"""The live model in PuLP."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.problems import CoverageProblem, CutProblem, Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.incumbent import Incumbent

from ..milp.cbc import pulp_model
from ..milp.solver_import import importing
from .guards import guarded_pulp_problem, of_another_build
from .live import OTHER_OBJECTIVE, loosened_row, not_linear, touching_a_helper
from .pulp_copies import to_export
from .pulp_search import OurPart, PulpSearch
from .pulp_solvers import chosen_solver
from .referee import Referee
from .rows import Additions, Column, Row, Values, checked_column
from .solving import SolvedModel

with importing("PuLP"):
    import pulp

_YOUR_OBJECTIVE = "your objective"


class InPulp(SolvedModel):
    plain_method = "cbc"
    seconds_a_nonzero = 1e-5

    def __init__(self, problem: CoverageProblem | CutProblem, clique_rows: bool) -> None:
        super().__init__(problem, clique_rows)
        compact = self._compact
        objective = self.weights * self.objective_scale
        built = pulp_model(compact.milp, objective, compact.column_names(), compact.row_names())
        assert built is not None
        self.model, self._variables = built
        self.model.__class__ = guarded_pulp_problem()
        self.model.sense = pulp.LpMaximize
        for variable in self._variables:
            variable.is_covscheds = True  # by which another build knows that it is not the user's own
        self.x = np.array(self._variables[: self._n_x], object).reshape(self._shape)
        self._objective = self._objective_now()
        self._costs = pulp.LpAffineExpression()
        self._columns_as_built, self._rows_as_built, _ = self._read()
        self._helpers = dict(enumerate(self._columns_as_built[self._n_x :], self._n_x))

    def add_objective(self, expression: Any) -> None:
        if isinstance(expression, numbers.Real):
            expression = pulp.LpAffineExpression(constant=float(expression))
        if not isinstance(expression, pulp.LpVariable | pulp.LpAffineExpression):
            raise not_linear(expression)
        if self._objective_now() != self._objective:
            raise InputError(OTHER_OBJECTIVE)
        self._costs = self._costs + expression
        self.model.setObjective(self.model.objective + self.objective_scale * expression)
        self._objective = self._objective_now()

    # Reading the model

    def _objective_now(self) -> object:
        objective = self.model.objective
        if objective is None:
            return None
        weights = {id(variable): weight for variable, weight in objective.items() if weight}
        return self.model.sense, objective.constant, weights

    def _read(self) -> tuple[list[Column], dict[str, Row], Values]:
        """The columns, of which ours come first, the rows and the user's costs."""
        variables = list(self._variables)
        place = {id(variable): number for number, variable in enumerate(variables)}

        def terms_of(expression: Any, row: str | None) -> Values:
            terms = {}
            for variable, weight in expression.items():
                if place.setdefault(id(variable), len(variables)) == len(variables):
                    if hasattr(variable, "is_covscheds"):
                        raise of_another_build(
                            _YOUR_OBJECTIVE if row is None else f"the row {row!r}", variable.name
                        )
                    variables.append(variable)
                if weight:
                    terms[place[id(variable)]] = float(weight)
            return terms

        rows = {}
        for name, constraint in self.model._constraints.items():  # noqa: SLF001 (the public view is deprecated)
            limit = -float(constraint.constant)
            lower = -math.inf if constraint.sense == pulp.LpConstraintLE else limit
            upper = math.inf if constraint.sense == pulp.LpConstraintGE else limit
            rows[name] = Row(name, terms_of(constraint, name), lower, upper)
        costs = terms_of(self._costs, None)
        columns = [
            checked_column(each.name, each.lowBound, each.upBound, each.cat == pulp.LpInteger)
            for each in variables
        ]
        return columns, rows, costs

    def _require_unspoilt(self) -> None:
        if not isinstance(self.model, pulp.LpProblem) or self._objective_now() != self._objective:
            raise InputError(OTHER_OBJECTIVE)
        if self.model.sos1 or self.model.sos2:
            raise InputError("PuLP does not pass special ordered sets to CBC; write them as rows")
        columns, rows, costs = self._read()
        now = Additions(
            {number: column for number, column in enumerate(columns) if number not in self._helpers},
            [row for row in rows.values() if row != self._rows_as_built.get(row.name)],
            costs,
            float(self._costs.constant),
        )
        for column in columns[: self._n_x]:
            if column.lower < 0 or column.upper > 1 or not column.is_integer:
                raise InputError(
                    f"{column.name} must stay binary, but its bounds or its category were loosened"
                )
        for number, as_built_column in self._helpers.items():
            if (columns[number].lower, columns[number].upper) != (0, 1):
                raise touching_a_helper("a bound", as_built_column.name)
        sums = {f"the row {row.name!r}": (row.terms, min(abs(row.lower), abs(row.upper))) for row in now.rows}
        for what, (terms, limit) in (sums | {_YOUR_OBJECTIVE: (costs, now.constant)}).items():
            if not all(map(math.isfinite, (*terms.values(), limit))):
                raise InputError(f"{what} has a number that is not finite")
            if helpers := self._helpers.keys() & terms.keys():
                raise touching_a_helper(what, columns[min(helpers)].name)
        for name, as_built in self._rows_as_built.items():
            edited = rows.get(name)
            if edited is None or (edited != as_built and not edited.implies(as_built, now.columns)):
                raise loosened_row(name)
        self.added = now

    # Solving

    def check_options(self, options: Mapping[str, Any]) -> None:
        chosen_solver(options)

    def search(
        self,
        referee: Referee,
        best: Incumbent,
        hint: Groups | None,
        seed: int,
        deadline: Deadline,
        options: Mapping[str, Any],
        fixed: Values,
    ) -> bool:
        solver = chosen_solver(options)
        is_warm = solver.optionsDict.get("warmStart")
        start = {number: each.varValue for number, each in enumerate(self.x.flat) if is_warm}
        ours = OurPart(self._helpers, list(self._rows_as_built.values()))
        return PulpSearch(referee, ours, solver, seed, start).run(best, deadline, fixed)

    # Copies

    def for_export(self, scale: float) -> Any:
        columns, rows, *_ = self.added
        all_rows = self._rows_as_built | {row.name: row for row in rows}
        return to_export(
            dict(sorted({**columns, **self._helpers}.items())),
            list(all_rows.values()),
            self.weights,
            self.added,
            scale,
        )

    def additions(self) -> Any:
        return self.added

    def restore(self, additions: Any) -> None:
        columns, rows, costs, constant, _ = additions
        variables = dict(enumerate(self._variables))
        for number, column in columns.items():
            if number not in variables:
                category = pulp.LpInteger if column.is_integer else pulp.LpContinuous
                variables[number] = self.model.add_variable(column.name, cat=category)
            variables[number].lowBound = column.lower if math.isfinite(column.lower) else None
            variables[number].upBound = column.upper if math.isfinite(column.upper) else None
        for name, terms, lower, upper in rows:
            total = pulp.LpAffineExpression([(variables[column], weight) for column, weight in terms.items()])
            row = total == upper if lower == upper else total <= upper if upper < math.inf else total >= lower
            self.model._constraints.pop(name, None)  # noqa: SLF001 (one of ours that was tightened)
            self.model.addConstraint(row, name)
        self.add_objective(
            pulp.LpAffineExpression([(variables[column], cost) for column, cost in costs.items()], constant)
        )
