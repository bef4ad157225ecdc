"""The live model in CP-SAT."""

import math
import numbers
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import partial
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.problems import CoverageProblem, CutProblem

from ..milp.cp_sat import WholeObjective, cp_sat_model, set_objective
from ..milp.rows import Column, Row, Values
from ..milp.solver_import import importing
from .cp_sat_search import search_in_cp_sat
from .formulation import Additions, Native, row_in_words
from .guards import guarded_cp_model, require_ours
from .live import NO_CONSTRAINT, YOUR_OBJECTIVE, LiveModel, loosened_row, not_linear, require_finite
from .stages import Library

with importing("OR-Tools"):
    from ortools.sat.python import cp_model

#: The fields of any kind of constraint that refer to variables.
_REFERENCE = re.compile(
    r"(?m)^\s*(?:vars|enforcement_literal|(?:active_)?literals|f_direct|f_inverse): (-?\d+)"
)
_BEYOND_ANY_SUM = 2**61
_SECONDS_A_NONZERO = 5e-6
#: How many of such a constraint's literals may be true.
_COUNTS_OF_LITERALS = {"bool_or": (1, math.inf), "at_most_one": (-math.inf, 1), "exactly_one": (1, 1)}


class InCpSat(LiveModel):
    plain_method = "cp-sat"

    def __init__(
        self, problem: CoverageProblem | CutProblem, clique_rows: bool, additions: Any = None
    ) -> None:
        super().__init__(problem, clique_rows)
        formulation = self.formulation
        compact = formulation.compact
        self.model = cp_sat_model(compact.milp, model_type=guarded_cp_model())
        proto = self.model.proto
        for variable, name in zip(proto.variables, compact.column_names(), strict=True):
            variable.name = name
        for constraint, name in zip(proto.constraints, compact.row_names(), strict=True):
            constraint.name = name
        x = map(self.model.get_bool_var_from_proto_index, range(formulation.n_x))
        self.x = np.fromiter(x, object).reshape(formulation.shape)
        self._texts_as_built = [str(row) for row in proto.constraints]
        text, costs, constant = additions or ("", {}, 0.0)
        if text:
            restored = type(proto)()
            restored.parse_text_format(text)
            proto.copy_from(restored)
            self.model.rebuild_constant_map()
        self._set_costs(costs, constant)

    def add_objective(self, expression: Any) -> None:
        if isinstance(expression, numbers.Real):
            expression = cp_model.LinearExpr.constant(float(expression))
        if not isinstance(expression, cp_model.LinearExpr):
            raise not_linear(expression)
        self._require_our_objective()
        flat = cp_model.FlatFloatExpr(expression)
        require_finite(YOUR_OBJECTIVE, (*flat.coeffs, flat.offset))
        costs = defaultdict[int, float](float, self.added.costs)
        for variable, cost in zip(flat.vars, flat.coeffs, strict=True):
            require_ours(self.model, variable, YOUR_OBJECTIVE)
            costs[variable.index] += cost
        self._require_no_helper(YOUR_OBJECTIVE, costs)
        self._set_costs(dict(costs), self.added.constant + flat.offset)

    def _set_costs(self, costs: Values, constant: float) -> None:
        """Keep the user's costs, and write the whole objective for a user who solves the model in CP-SAT."""
        self.added = self.added._replace(costs=costs, constant=constant)
        formulation = self.formulation
        costs, constant = formulation.normalised_costs(self.added)
        columns = {number: _as_column(self.model.proto.variables[number]) for number in costs}
        whole = WholeObjective.of(formulation.with_costs(columns, costs)[0])
        set_objective(self.model, whole.coefficients)
        objective = self.model.proto.objective
        objective.offset = -constant / whole.unit
        objective.scaling_factor = -math.ldexp(whole.unit, -formulation.exponent) * self.objective_scale
        self._objective = self._objective_now()

    def additions(self) -> Any:
        return str(self.model.proto), self.added.costs, self.added.constant

    def library(self, options: Mapping[str, Any]) -> Library:
        parameters = cp_model.CpSolver().parameters
        known = [name for name in dir(parameters) if not name.startswith("_") and name.islower()]
        if {"num_workers", "num_search_workers"} <= options.keys():
            raise InputError("num_search_workers is the old name of num_workers; give only one of them")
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
        given = dict(options)
        if "num_search_workers" in given:
            given["num_workers"] = given.pop("num_search_workers")
        return Library(partial(search_in_cp_sat, self.model, given), _SECONDS_A_NONZERO)

    def _objective_now(self) -> object:
        if not isinstance(self.model, cp_model.CpModel) or self.model.proto.has_floating_point_objective():
            return None
        return self.model.proto.has_objective() and str(self.model.proto.objective)

    def _read(self) -> Additions:
        if fault := self.model.validate():
            raise InputError(f"CP-SAT rejects the model: {fault[:300]}")
        proto = self.model.proto
        constraints = proto.constraints
        if len(constraints) < len(self._texts_as_built):
            raise loosened_row(self.formulation.rows[len(constraints)].name)
        changed = list(self._changed_rows())
        places = [*range(len(self._texts_as_built), len(constraints)), *changed]

        rows = []
        nonlinear = []
        for number, place in enumerate(places):
            constraint = constraints[place]
            row = _as_row(constraint)
            if row is None or not row.is_whole:
                nonlinear.append(row_in_words(constraint.name, number))
                literals = map(int, _REFERENCE.findall(str(constraint)))
                self._require_no_helper(nonlinear[-1], map(_column_of, literals))
                row = NO_CONSTRAINT._replace(name=constraint.name)
            rows.append(row)
        if len(proto.assumptions):
            nonlinear.append("an assumption")
            self._require_no_helper(nonlinear[-1], map(_column_of, proto.assumptions))
        nonlinear += [f"the domain of {each.name!r}" for each in proto.variables if len(each.domain) != 2]

        columns = dict(enumerate(map(_as_column, proto.variables)))
        is_plain = not nonlinear and all(column.reach < 2**53 for column in columns.values())
        native = None if is_plain else Native(self.model, places, nonlinear)
        return self.added._replace(columns=columns, rows=rows, tightened=changed, native=native)

    def _changed_rows(self) -> Iterator[int]:
        """Yield the numbers of our constraints that have changed in more than their names."""
        constraints = self.model.proto.constraints
        for number, text in enumerate(self._texts_as_built):
            if str(constraints[number]) != text:  # which is quicker than reading it
                row = _as_row(constraints[number]) or NO_CONSTRAINT
                if row[1:] != self.formulation.rows[number][1:]:
                    yield number


def _as_column(variable: Any) -> Column:
    """Bounds that a double cannot hold are rounded outwards."""
    domain = variable.domain
    first, last = domain[0], domain[len(domain) - 1]
    lower, upper = (end if abs(end) < 2**53 else end * (1 + 2**-50) for end in (first, last))
    return Column(variable.name, min(lower, first), max(upper, last), is_integer=True)


def _column_of(literal: int) -> int:
    """A negated literal of variable v is -v - 1."""
    return max(literal, -literal - 1)


def _as_row(constraint: Any) -> Row | None:
    """The constraint, if it is one linear row."""
    if len(constraint.enforcement_literal):
        return None
    terms = defaultdict[int, float](float)
    if constraint.has_linear() and len(constraint.linear.domain) == 2:
        for column, coefficient in zip(constraint.linear.vars, constraint.linear.coeffs, strict=True):
            terms[column] += coefficient
        lower, upper = (
            limit if abs(limit) < _BEYOND_ANY_SUM else limit * math.inf for limit in constraint.linear.domain
        )
        return Row(constraint.name, _non_zero(terms), lower, upper)
    for kind, (lower, upper) in _COUNTS_OF_LITERALS.items():
        if getattr(constraint, f"has_{kind}")():
            literals = list(getattr(constraint, kind).literals)
            for literal in literals:
                terms[_column_of(literal)] += 1 if literal >= 0 else -1
            n_negated = sum(literal < 0 for literal in literals)
            return Row(constraint.name, _non_zero(terms), lower - n_negated, upper - n_negated)
    return None


def _non_zero(terms: Values) -> Values:
    return {column: weight for column, weight in terms.items() if weight}
