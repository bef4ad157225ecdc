"""The built model in OR-Tools' CP-SAT."""

import math
import numbers
import re
from collections import defaultdict
from collections.abc import Mapping
from functools import partial
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.problems import CoverageProblem, CutProblem

from ..milp.constraints import BINARY, Column, Constraint, Values, as_matrix
from ..milp.cp_sat import add_constraints, cp_model, cp_sat_model
from .cp_sat_search import search_in_cp_sat
from .formulation import Additions, Native, constraint_in_words
from .guards import GuardedCpModel, require_ours
from .live import (
    YOUR_OBJECTIVE,
    LiveModel,
    not_linear,
    require_finite,
    require_tightened,
)
from .resolution import relaxed_for_integers
from .stages import Library, stages_with

#: The fields of any kind of constraint that refer to variables.
_REFERENCE = re.compile(
    r"(?m)^\s*(?:vars|enforcement_literal|(?:active_)?literals|f_direct|f_inverse): (-?\d+)"
)
_NO_CONSTRAINT = Constraint("", {}, -math.inf, math.inf)
_BEYOND_ANY_SUM = 2**61
#: How many of such a constraint's literals may be true.
_COUNTS_OF_LITERALS = {"bool_or": (1, math.inf), "at_most_one": (-math.inf, 1), "exactly_one": (1, 1)}


class InCpSat(LiveModel):
    """A built model whose ``model`` is a ``CpModel``. `LiveModel` documents the methods."""

    stages = stages_with("cp-sat")

    def __init__(
        self, problem: CoverageProblem | CutProblem, clique_rows: bool, additions: Any = None
    ) -> None:
        super().__init__(problem, clique_rows)
        formulation = self.formulation
        compact = formulation.compact
        self.model = cp_sat_model(compact.milp, model_type=GuardedCpModel)
        self._held = list(map(_as_held, self._keywords.constraints))
        add_constraints(self.model, *as_matrix(self._held, range(formulation.n_x)))
        proto = self.model.proto
        names = [*compact.column_names(), *compact.constraint_names(), *(each.name for each in self._held)]
        for item, name in zip(chain(proto.variables, proto.constraints), names, strict=True):
            item.name = name
        x = map(self.model.get_bool_var_from_proto_index, range(formulation.n_x))
        self.x = np.fromiter(x, object).reshape(formulation.shape)
        self._texts_as_built = list(map(str, proto.constraints))
        text, costs, constant = additions or ("", self.added.costs, 0.0)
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
        self._require_no_auxiliary(YOUR_OBJECTIVE, costs)
        self._set_costs(dict(costs), self.added.constant + flat.offset)

    def _set_costs(self, costs: Values, constant: float) -> None:
        """Store the user's costs, and write the full objective into the model.

        covsched does not read that objective. It is there for a user who solves the model with CP-SAT
        directly.
        """
        self.added = self.added._replace(costs=costs, constant=constant)
        coefficients = self.formulation.objective(costs, self.objective_scale)
        self.model.clear_objective()
        objective = self.model.proto.floating_point_objective
        objective.vars.extend(list(coefficients))
        objective.coeffs.extend(list(coefficients.values()))
        objective.offset = constant * self.objective_scale
        objective.maximize = True
        self._objective = self._objective_now()

    def additions(self) -> Any:
        return str(self.model.proto), self.added.costs, self.added.constant

    def library(self, method: str, options: Mapping[str, Any]) -> Library:
        given = {name.replace("num_search_workers", "num_workers"): value for name, value in options.items()}
        if len(given) < len(options):
            raise InputError("num_search_workers is the old name of num_workers; give only one of them")
        if "fix_variables_to_their_hinted_value" in given:
            raise InputError(
                "fixing variables to their hints would make the bound false; fix them by constraints"
            )
        for name, value in given.items():
            try:
                setattr(cp_model.CpSolver().parameters, name, value)
            except (TypeError, AttributeError):
                raise InputError(f"CP-SAT has no parameter {name!r} that can be {value!r}") from None
        # A gap reaches the search by way of the incumbent, which converts its units.
        return partial(
            search_in_cp_sat, self.model, given | {"relative_gap_limit": 0, "absolute_gap_limit": 0}
        )

    def _objective_now(self) -> object:
        if not isinstance(self.model, cp_model.CpModel) or self.model.proto.has_objective():
            return None
        return str(self.model.proto.floating_point_objective)

    def _read(self) -> Additions:
        if fault := self.model.validate():
            raise InputError(f"CP-SAT rejects the model: {fault[:300]}")
        proto = self.model.proto
        stated = proto.constraints
        n_ours = len(self._texts_as_built)
        texts = zip_longest(self._texts_as_built, map(str, islice(stated, n_ours)))  # quicker than reading
        edited = [place for place, (as_built, text) in enumerate(texts) if text != as_built]
        if edited:
            ours = [*self.formulation.constraints, *self._held]
            for place in edited:
                require_tightened(ours[place], _as_constraint(stated[place]) if place < len(stated) else None)

        constraints = list(self._keywords.constraints)
        nonlinear = []
        places = [*range(n_ours - len(constraints), len(stated)), *edited]
        for place in places[len(constraints) :]:
            message = stated[place]
            constraint = _as_constraint(message)
            if constraint is None or not constraint.is_integral:
                nonlinear.append(constraint_in_words(message.name, len(constraints)))
                literals = map(int, _REFERENCE.findall(str(message)))
                self._require_no_auxiliary(nonlinear[-1], map(_column_of, literals))
                constraint = _NO_CONSTRAINT._replace(name=message.name)
            constraints.append(constraint)
        if len(proto.assumptions):
            nonlinear.append("an assumption")
            self._require_no_auxiliary(nonlinear[-1], map(_column_of, proto.assumptions))

        columns = {}
        for number, variable in enumerate(proto.variables):
            domain = variable.domain
            if len(domain) != 2:
                nonlinear.append(f"the domain of {variable.name!r}")
            first, last = domain[0], domain[len(domain) - 1]  # iterating over it is several times slower
            if number not in self._auxiliaries:
                columns[number] = _as_column(variable.name, first, last)
            elif (first, last) != (0, 1):
                self._require_no_auxiliary("a bound", [number])
        is_plain = not nonlinear and all(column.max_abs < 2**53 for column in columns.values())
        native = None if is_plain else Native(self.model, places, nonlinear)
        return self.added._replace(columns=columns, constraints=constraints, native=native)


def _as_held(constraint: Constraint) -> Constraint:
    """Return a keyword's constraint, or a relaxation of it if CP-SAT cannot hold its numbers."""
    if constraint.is_integral:
        return constraint
    rounded = relaxed_for_integers(dict.fromkeys(constraint.terms, BINARY), [constraint])
    # A limit that is too large to be an exact integer exceeds the sum of all terms.
    held = next((each for each in rounded if each.is_integral), _NO_CONSTRAINT)
    return held._replace(name=constraint.name)


def _as_column(name: str, first: int, last: int) -> Column:
    """Return an integer variable with these bounds, rounded outwards if a double cannot hold them."""
    lower, upper = (end if abs(end) < 2**53 else end * (1 + 2**-50) for end in (first, last))
    return Column(name, min(lower, first), max(upper, last), is_integer=True)


def _column_of(literal: int) -> int:
    """Return the variable of a literal. CP-SAT writes the negation of variable v as -v - 1."""
    return max(literal, -literal - 1)


def _as_constraint(constraint: Any) -> Constraint | None:
    """Convert a CP-SAT constraint, or return None unless it is equivalent to one linear constraint."""
    kind = next((kind for kind in _COUNTS_OF_LITERALS if getattr(constraint, f"has_{kind}")()), None)
    terms = defaultdict[int, float](float)
    if len(constraint.enforcement_literal):
        return None
    if kind:
        lower, upper = _COUNTS_OF_LITERALS[kind]
        for literal in getattr(constraint, kind).literals:
            terms[_column_of(literal)] += 1 if literal >= 0 else -1
            lower -= literal < 0
            upper -= literal < 0
    elif constraint.has_linear() and len(constraint.linear.domain) == 2:
        linear = constraint.linear
        lower, upper = (end if abs(end) < _BEYOND_ANY_SUM else end * math.inf for end in linear.domain)
        for column, coefficient in zip(linear.vars, linear.coeffs, strict=True):
            terms[column] += coefficient
    else:
        return None
    return Constraint(
        constraint.name, {column: weight for column, weight in terms.items() if weight}, lower, upper
    )
