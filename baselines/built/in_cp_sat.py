"""The live model in CP-SAT."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.problems import CoverageProblem, CutProblem, Groups
from covsched.solvers.deadline import NO_DEADLINE, Deadline

from ..milp.cp_sat import TIGHT_PARAMETERS, WholeObjective, add_hint, cp_sat_model, search_model
from ..milp.model import Model
from ..milp.solver_import import importing
from .live import OTHER_OBJECTIVE, Hint, LiveModel, Outcome, first_failing, touching_a_helper

with importing("OR-Tools"):
    from ortools.sat.python import cp_model

#: The fields of any kind of constraint that refer to variables.
_REFERENCE = re.compile(
    r"(?m)^\s*(?:vars|enforcement_literal|(?:active_)?literals|f_direct|f_inverse): (-?\d+)"
)
_BEYOND_ANY_SUM = 2**61
#: How many of such a constraint's literals may be true.
_COUNTS_OF_LITERALS = {"bool_or": (1, 2**62), "at_most_one": (-(2**62), 1), "exactly_one": (1, 1)}
#: The LP is usually close to the optimum, so these steps cost more than they save.
_FOR_A_SOLVE = {"cp_model_probing_level": 0, "symmetry_level": 0, "add_lp_constraints_lazily": False}
_FOR_A_CHECK = {**TIGHT_PARAMETERS, "linearization_level": 0}


class InCpSat(LiveModel):
    plain_method = "cp-sat"

    def __init__(self, problem: CoverageProblem | CutProblem, compact: Model) -> None:
        super().__init__(problem, compact)
        self._whole = WholeObjective.of(compact.milp)
        self.model = cp_sat_model(self._whole, NO_DEADLINE)
        proto = self.model.proto
        for variable, name in zip(proto.variables, compact.column_names(), strict=True):
            variable.name = name
        for constraint, name in zip(proto.constraints, compact.row_names(), strict=True):
            constraint.name = name
        proto.objective.scaling_factor = -math.ldexp(self._whole.unit, -self._exponent) * self.objective_scale
        self.x = np.empty(self._shape, object)
        for column, place in enumerate(np.ndindex(self._shape)):
            self.x[place] = self.model.get_bool_var_from_proto_index(column)
        self._n_columns = len(proto.variables)
        self._n_rows = len(proto.constraints)
        self._objective = str(proto.objective)

    @property
    def _n_own_rows(self) -> int:
        return len(self.model.proto.constraints) - self._n_rows

    def _own_rows(self) -> Iterator[tuple[int, Any]]:
        constraints = self.model.proto.constraints
        return ((number, constraints[number]) for number in range(self._n_rows, len(constraints)))

    def _row_text(self, number: int) -> str:
        name = self.model.proto.constraints[number].name
        return f"the row {name!r}" if name else f"your row number {number - self._n_rows + 1}"

    def _require_own_objective_and_helpers(self) -> None:
        if not isinstance(self.model, cp_model.CpModel):
            raise InputError(OTHER_OBJECTIVE)
        proto = self.model.proto
        if (
            proto.has_floating_point_objective()
            or not proto.has_objective()
            or str(proto.objective) != self._objective
        ):
            raise InputError(OTHER_OBJECTIVE)
        if fault := self.model.validate():
            raise InputError(f"CP-SAT rejects the model: {fault[:300]}")
        helpers = range(self._n_x, self._n_columns)
        for column in helpers:
            if list(proto.variables[column].domain) != [0, 1]:
                raise touching_a_helper("a bound", proto.variables[column].name)
        references = [
            (self._row_text(number), map(int, _REFERENCE.findall(str(row))))
            for number, row in self._own_rows()
        ]
        for row, literals in [*references, ("an assumption", proto.assumptions)]:
            for column in map(_column_of, literals):
                if column in helpers:
                    raise touching_a_helper(row, proto.variables[column].name)

    # Whether groups obey the rows

    def obeys(self, groups: Groups, deadline: Deadline) -> bool | None:
        return self._can_meet(self._n_own_rows, groups, deadline)

    def broken_row(self, groups: Groups, deadline: Deadline) -> str:
        if self._can_meet(0, groups, deadline) is False:
            return "a variable's domain, or an assumption"
        first = first_failing(self._n_own_rows, lambda count: self._can_meet(count, groups, deadline))
        return self._row_text(self._n_rows + first)

    def _can_meet(self, n_own_rows: int, groups: Groups, deadline: Deadline) -> bool | None:
        """With x fixed, CP-SAT looks for values of the user's own variables."""
        trial = self.model.clone()
        trial.clear_objective()
        trial.clear_hints()
        for number in range(self._n_rows + n_own_rows, len(trial.proto.constraints)):
            trial.proto.constraints[number].copy_from(type(trial.proto.constraints[number])())
        is_member = self._mask_of(groups).tolist()
        trial.proto.constraints.add().bool_and.literals.extend(
            [column if is_member[column] else -column - 1 for column in range(self._n_x)]
        )
        found = search_model(trial, self._whole, deadline, 0, math.inf, _FOR_A_CHECK)
        if found.bound == -math.inf:
            return False
        return None if found.values is None else True

    # Solving

    def check_options(self, options: Mapping[str, Any]) -> None:
        parameters = cp_model.CpSolver().parameters
        known = [name for name in dir(parameters) if not name.startswith("_") and name.islower()]
        for name, value in options.items():
            if name not in known:
                nearest = "".join(f" (did you mean {each!r}?)" for each in get_close_matches(name, known, 1))
                raise InputError(f"CP-SAT has no parameter {name!r}{nearest}")
            if name == "fix_variables_to_their_hinted_value":
                raise InputError(f"{name} would make the bound false; fix those variables by rows")
            try:
                setattr(parameters, name, value)
            except (TypeError, AttributeError):
                raise InputError(f"CP-SAT's parameter {name} cannot be {value!r}") from None

    def search(self, hint: Hint | None, seed: int, deadline: Deadline, options: Mapping[str, Any]) -> Outcome:
        model = self.model.clone()
        model.proto.objective.scaling_factor = 1.0
        if hint is not None and not len(model.proto.solution_hint.vars):
            add_hint(model, self._mask_of(hint.groups).astype(float))
        enough = math.inf if hint is None else hint.bound
        found = search_model(model, self._whole, deadline, seed, enough, {**_FOR_A_SOLVE, **options})
        return Outcome(None if found.values is None else self._groups_at(found.values), found.bound, "CP-SAT")

    def for_export(self, scale: float) -> Any:
        from .rows import Column, Row, to_export  # only now, since it loads PuLP

        proto = self.model.proto
        columns = []
        for variable in proto.variables:
            if len(variable.domain) != 2:
                raise _not_linear(f"the domain of {variable.name!r}")
            lowest, highest = variable.domain
            columns.append(Column(variable.name, lowest, highest, is_integer=True))
        if len(proto.assumptions):
            raise _not_linear("an assumption")
        rows = []
        for number, constraint in enumerate(proto.constraints):
            if (linear := _as_linear(constraint)) is None:
                raise _not_linear(self._row_text(number))
            terms, lower, upper = linear
            sides = [(0, upper)] if lower == upper else [(1, lower), (-1, upper)]
            rows += [Row(constraint.name, terms, *side) for side in sides if abs(side[1]) < _BEYOND_ANY_SUM]
        return to_export(columns, rows, self.weights, scale)


def _column_of(literal: int) -> int:
    """A negated literal of variable v is -v - 1."""
    return max(literal, -literal - 1)


def _as_linear(constraint: Any) -> tuple[dict[int, float], int, int] | None:
    """Its terms and their limits, if it is one linear row."""
    if len(constraint.enforcement_literal):
        return None
    terms = defaultdict[int, float](float)
    if constraint.has_linear() and len(constraint.linear.domain) == 2:
        for column, coefficient in zip(constraint.linear.vars, constraint.linear.coeffs, strict=True):
            terms[column] += coefficient
        lower, upper = constraint.linear.domain
        return terms, lower, upper
    for kind, (lower, upper) in _COUNTS_OF_LITERALS.items():
        if getattr(constraint, f"has_{kind}")():
            literals = list(getattr(constraint, kind).literals)
            for literal in literals:
                terms[_column_of(literal)] += 1 if literal >= 0 else -1
            n_negated = sum(literal < 0 for literal in literals)
            return terms, lower - n_negated, upper - n_negated
    return None


def _not_linear(what: str) -> InputError:
    return InputError(
        f"{what} is not one linear row, so no LP or MPS file can hold it. built.model.export_to_file writes "
        "CP-SAT's own format"
    )
