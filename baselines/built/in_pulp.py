"""The live model in PuLP."""

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from covsched.errors import InputError
from covsched.problems import CoverageProblem, CutProblem, Groups
from covsched.solvers.deadline import Deadline
from covsched.solvers.value_steps import steps_of

from ..milp.cbc import Costs, Report, ask_cbc, pulp_model
from ..milp.model import Model
from ..milp.solver_import import importing
from .live import (
    OTHER_OBJECTIVE,
    SECONDS_FOR_A_CHECK,
    Hint,
    LiveModel,
    Outcome,
    first_failing,
    touching_a_helper,
)
from .pulp_solvers import ask, chosen_solver, name_of
from .rows import Column, Row, to_export, to_pulp

with importing("PuLP"):
    import pulp

#: How far a variable of the user's with no bounds is taken to range, in allowing for the solver's tolerance.
_WIDEST_RANGE = 1e6
#: A solver may overlook a term that is this much smaller than the largest of its row.
_FAINT = 1e-7
#: If all weights are multiples of this share of the largest, or of more, two values cannot nearly tie.
_CLEAR_STEP = 1e-4


class _Contents(NamedTuple):
    """The model as it is now. Our columns come first, and then the user's."""

    columns: list[Column]
    helper_rows: list[Row]
    rows_in_x: list[Row]
    rows_with_own_columns: list[Row]

    @property
    def rows(self) -> list[Row]:
        return [*self.rows_in_x, *self.helper_rows, *self.rows_with_own_columns]


class InPulp(LiveModel):
    plain_method = "cbc"

    def __init__(self, problem: CoverageProblem | CutProblem, compact: Model) -> None:
        super().__init__(problem, compact)
        objective = self.weights * self.objective_scale
        built = pulp_model(compact.milp, objective, compact.column_names(), compact.row_names())
        assert built is not None
        self.model, self._variables = built
        self.model.sense = pulp.LpMaximize
        self.x = np.array(self._variables[: self._n_x], object).reshape(self._shape)
        self._objective = self._objective_now()
        self._as_built = self._read()
        self._now = self._as_built  # as `require_intact` last found it

    def _objective_now(self) -> object:
        objective = self.model.objective
        if objective is None:
            return None
        return (
            self.model.sense,
            objective.constant,
            {id(each): weight for each, weight in objective.items() if weight},
        )

    def _read(self) -> _Contents:
        place = {id(variable): number for number, variable in enumerate(self._variables)}
        variables = list(self._variables)
        contents = _Contents([], [], [], [])
        n_ours = len(variables)
        for name, constraint in self.model._constraints.items():  # noqa: SLF001 (the public view is deprecated)
            for variable in constraint.keys():  # noqa: SIM118 (a constraint is no dict)
                if place.setdefault(id(variable), len(variables)) == len(variables):
                    variables.append(variable)
            terms = {place[id(variable)]: float(weight) for variable, weight in constraint.items() if weight}
            row = Row(name, terms, constraint.sense, -float(constraint.constant))
            if any(self._n_x <= column < n_ours for column in terms):
                contents.helper_rows.append(row)
            elif max(terms, default=0) < n_ours:
                contents.rows_in_x.append(row)
            else:
                contents.rows_with_own_columns.append(row)
        contents.columns.extend(
            Column(each.name, each.lowBound, each.upBound, each.cat == pulp.LpInteger) for each in variables
        )
        return contents

    def _require_own_objective_and_helpers(self) -> None:
        if not isinstance(self.model, pulp.LpProblem) or self._objective_now() != self._objective:
            raise InputError(OTHER_OBJECTIVE)
        if self.model.sos1 or self.model.sos2:
            raise InputError("PuLP does not pass special ordered sets to CBC; write them as rows")
        self._now = now = self._read()
        helpers = slice(self._n_x, len(self._variables))
        for column, as_built in zip(now.columns[helpers], self._as_built.columns[helpers], strict=True):
            if (column.lower, column.upper) != (as_built.lower, as_built.upper):
                raise touching_a_helper("a bound", column.name)
        own_rows = {row.name: row for row in self._as_built.helper_rows}
        for row in now.helper_rows:
            if own_rows.pop(row.name, None) != row:
                helper = next(column for column in row.terms if helpers.start <= column < helpers.stop)
                raise touching_a_helper(f"the row {row.name!r}", now.columns[helper].name)
        if own_rows:
            raise InputError(f"the row {next(iter(own_rows))!r} defines the objective, but it is gone")
        for row in now.rows_with_own_columns:
            sizes = list(map(abs, row.terms.values()))
            if min(sizes) < _FAINT * max(sizes):
                warnings.warn(
                    f"the coefficients of the row {row.name!r} span over seven orders of magnitude, so the "
                    "solver may overlook some. Rescale your own variables in it",
                    stacklevel=2,
                )

    # Whether groups obey the rows

    def obeys(self, groups: Groups, deadline: Deadline) -> bool | None:
        if self._broken_in_x(groups):
            return False
        return self._can_meet(self._now.rows_with_own_columns, groups, deadline)

    def broken_row(self, groups: Groups, deadline: Deadline) -> str:
        if broken := self._broken_in_x(groups):
            return broken
        rows = self._now.rows_with_own_columns
        first = first_failing(len(rows), lambda count: self._can_meet(rows[:count], groups, deadline))
        return f"the row {rows[first].name!r}"

    def _broken_in_x(self, groups: Groups) -> str | None:
        values = self._mask_of(groups).astype(float).tolist()
        for value, column in zip(values, self._now.columns, strict=False):
            if (column.lower is not None and value < column.lower) or (
                column.upper is not None and value > column.upper
            ):
                return f"a bound of {column.name}"
        return next((f"the row {row.name!r}" for row in self._now.rows_in_x if not row.is_met(values)), None)

    def _can_meet(self, rows: Sequence[Row], groups: Groups, deadline: Deadline) -> bool | None:
        """With x fixed, CBC looks for values of the user's own variables."""
        if not rows:
            return True
        values = self._mask_of(groups).astype(float).tolist()
        fixed = [
            each._replace(lower=value, upper=value)
            for each, value in zip(self._now.columns, values, strict=False)
        ]
        report = ask_cbc(*to_pulp(fixed + self._now.columns[len(fixed) :], rows, {0: 1.0}), deadline, 0)
        return report.is_finished if report.is_finished or report.is_infeasible else None

    # Solving

    def check_options(self, options: Mapping[str, Any]) -> None:
        chosen_solver(options)

    def search(self, hint: Hint | None, seed: int, deadline: Deadline, options: Mapping[str, Any]) -> Outcome:
        solver = chosen_solver(options)
        now = self._now
        costs = Costs.of(self._compact.milp, self._movement())
        objective = {column: cost for column, cost in enumerate(costs.values.tolist()) if cost or not column}
        rows = now.rows
        has_no_near_ties = steps_of(self.problem).step > _CLEAR_STEP * self.weights.max(initial=0)
        bound = math.inf
        while not deadline.passed:
            report = ask(solver, *to_pulp(now.columns, rows, objective), deadline, seed, has_no_near_ties)
            if report.is_infeasible:
                return Outcome(None, -math.inf, name_of(solver))
            bound = min(bound, self._bound_of(report, costs))
            if report.values is None:
                break
            groups = self._groups_at(report.values)
            obeys = self.obeys(groups, Deadline(deadline.remaining + SECONDS_FOR_A_CHECK))
            if obeys:
                return Outcome(groups, bound, name_of(solver))
            if obeys is None or not (report.is_finished or report.least_cost > -math.inf):
                break
            rows.append(self._ruling_out(groups))  # it broke a row by less than the solver's tolerance
        return Outcome(None, bound, name_of(solver))

    def _movement(self) -> float:
        """How far the user's columns, and the slacks of their rows, can move in all."""
        now = self._now
        own_columns = now.columns[len(self._variables) :]
        ranges = (
            _WIDEST_RANGE if each.lower is None or each.upper is None else each.upper - each.lower
            for each in own_columns
        )
        n_terms = sum(len(row.terms) for row in (*now.rows_in_x, *now.rows_with_own_columns))
        return n_terms + min(sum(ranges), _WIDEST_RANGE)

    def _bound_of(self, report: Report, costs: Costs) -> float:
        if not report.is_finished or report.values is None:
            return costs.widened(costs.objective_at(report.least_cost))
        # At an optimum the helpers are whole. Rounding up covers one that is not.
        helpers = np.ceil(report.values[: len(self._variables)] - 1e-6).clip(0)
        return costs.widened(math.fsum((costs.milp.objective * helpers).tolist()))

    def _ruling_out(self, groups: Groups) -> Row:
        mask = self._mask_of(groups)
        return Row(
            "another_answer", dict(enumerate(np.where(mask, 1.0, -1.0).tolist())), -1, mask.sum() - 1.0
        )

    def for_export(self, scale: float) -> Any:
        return to_export(self._now.columns, self._now.rows, self.weights, scale)
