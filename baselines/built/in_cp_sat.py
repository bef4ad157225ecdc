"""The live model in CP-SAT."""

import math
import numbers
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from difflib import get_close_matches
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.problems import CoverageProblem, CutProblem, Groups
from covsched.solvers.deadline import NO_DEADLINE, Deadline
from covsched.solvers.incumbent import Incumbent

from ..milp.cp_sat import WholeObjective, add_hint, cp_sat_model
from ..milp.solver_import import importing
from .guards import guarded_cp_model, require_ours
from .highs_copies import IMPOSSIBLE, Found
from .integer_copies import FOR_A_SOLVE, add_rows, maximise_model, search_with_costs, set_objective
from .live import OTHER_OBJECTIVE, loosened_row, not_linear, touching_a_helper
from .narrowing import narrowed
from .referee import Referee
from .rows import Additions, Column, Row, Values, row_in_words
from .solving import SolvedModel

with importing("OR-Tools"):
    from ortools.sat.python import cp_model

#: The fields of any kind of constraint that refer to variables.
_REFERENCE = re.compile(
    r"(?m)^\s*(?:vars|enforcement_literal|(?:active_)?literals|f_direct|f_inverse): (-?\d+)"
)
_BEYOND_ANY_SUM = 2**61
#: How many of such a constraint's literals may be true.
_COUNTS_OF_LITERALS = {"bool_or": (1, math.inf), "at_most_one": (-math.inf, 1), "exactly_one": (1, 1)}


class InCpSat(SolvedModel):
    plain_method = "cp-sat"
    seconds_a_nonzero = 5e-6

    def __init__(self, problem: CoverageProblem | CutProblem, clique_rows: bool) -> None:
        super().__init__(problem, clique_rows)
        compact = self._compact
        self.model = cp_sat_model(WholeObjective.of(compact.milp), NO_DEADLINE, guarded_cp_model())
        proto = self.model.proto
        for variable, name in zip(proto.variables, compact.column_names(), strict=True):
            variable.name = name
        for constraint, name in zip(proto.constraints, compact.row_names(), strict=True):
            constraint.name = name
        self.x = np.empty(self._shape, object)
        for column, place in enumerate(np.ndindex(self._shape)):
            self.x[place] = self.model.get_bool_var_from_proto_index(column)
        self._n_columns = len(proto.variables)
        self._n_rows = len(proto.constraints)
        self._as_built = self.model.clone()
        self._texts_as_built = [str(row) for row in proto.constraints]
        self.added = Additions({}, [], {}, 0.0)
        self._write_objective()

    def add_objective(self, expression: Any) -> None:
        if isinstance(expression, numbers.Real):
            expression = cp_model.LinearExpr.constant(float(expression))
        if not isinstance(expression, cp_model.LinearExpr):
            raise not_linear(expression)
        if str(self.model.proto.objective) != self._objective:
            raise InputError(OTHER_OBJECTIVE)
        flat = cp_model.FlatFloatExpr(expression)
        if not all(map(math.isfinite, (*flat.coeffs, flat.offset))):
            raise InputError("your objective has a number that is not finite")
        costs = defaultdict[int, float](float, self.added.costs)
        for variable, cost in zip(flat.vars, flat.coeffs, strict=True):
            require_ours(self.model, variable, "your objective")
            if self._n_x <= variable.index < self._n_columns:
                raise touching_a_helper("your objective", variable.name)
            costs[variable.index] += cost
        self.added = self.added._replace(costs=dict(costs), constant=self.added.constant + flat.offset)
        self._write_objective()

    def _write_objective(self) -> None:
        """For a user who solves the model in CP-SAT."""
        costs, constant = self.normalised_costs()
        whole = WholeObjective.of(self.with_costs(self._columns() if costs else {}, costs)[0])
        set_objective(self.model, whole)
        objective = self.model.proto.objective
        objective.offset = -constant / whole.unit
        objective.scaling_factor = -math.ldexp(whole.unit, -self._exponent) * self.objective_scale
        self._objective = str(objective)

    def _require_unspoilt(self) -> None:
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
        for column in range(self._n_x):
            if not set(proto.variables[column].domain) <= {0, 1}:
                raise InputError(
                    f"{proto.variables[column].name} must stay binary, but its domain was widened"
                )
        helpers = range(self._n_x, self._n_columns)
        for column in helpers:
            if list(proto.variables[column].domain) != [0, 1]:
                raise touching_a_helper("a bound", proto.variables[column].name)
        own = range(self._n_rows, len(proto.constraints))
        self._numbers_of_rows = [*own, *self._tightened_rows()]
        constraints = [proto.constraints[number] for number in self._numbers_of_rows]
        rows = [_as_row(constraint) for constraint in constraints]
        references = [
            (
                row_in_words(constraint.name, place),
                map(int, _REFERENCE.findall(str(constraint))) if row is None else row.terms,
            )
            for place, (constraint, row) in enumerate(zip(constraints, rows, strict=True))
        ]
        for row, literals in [*references, ("an assumption", proto.assumptions)]:
            for column in map(_column_of, literals):
                if column in helpers:
                    raise touching_a_helper(row, proto.variables[column].name)

        columns = self._columns()
        is_plain = all(
            len(proto.variables[number].domain) == 2 and column.reach < 2**53
            for number, column in columns.items()
            if number >= self._n_x
        )
        readable = [row if row and row.is_whole else None for row in rows]
        self.added = self.added._replace(
            columns=columns,
            rows=[
                row or Row(each.name, {}, -math.inf, math.inf)
                for row, each in zip(readable, constraints, strict=True)
            ],
            is_complete=is_plain and None not in readable and not len(proto.assumptions),
        )

    def _tightened_rows(self) -> Iterator[int]:
        """Those of ours that the user has changed. One that is looser, or gone, is refused."""
        rows = self.model.proto.constraints
        columns = None  # read once, and only if some row has changed
        for number, text in enumerate(self._texts_as_built):
            if number < len(rows) and str(rows[number]) == text:
                continue
            as_built = _as_row(self._as_built.proto.constraints[number])
            assert as_built is not None
            row = _as_row(rows[number]) if number < len(rows) else None
            if row is not None and row._replace(name=as_built.name) == as_built:
                continue
            columns = columns or self._columns(with_helpers=True)
            if row is None or not row.implies(as_built, columns):
                raise loosened_row(as_built.name)
            yield number

    def _columns(self, with_helpers: bool = False) -> dict[int, Column]:
        variables = self.model.proto.variables
        first_own = self._n_x if with_helpers else self._n_columns
        columns = {}
        for number in (*range(self._n_x), *range(first_own, len(variables))):
            domain = list(variables[number].domain)
            lower, upper = (
                end if abs(end) < 2**53 else end * (1 + 2**-50) for end in (domain[0], domain[-1])
            )
            columns[number] = Column(
                variables[number].name, min(lower, domain[0]), max(upper, domain[-1]), is_integer=True
            )
        return columns

    def meet_in_the_library(
        self, ones: Values | None, kept: Sequence[int], objective: Values, deadline: Deadline
    ) -> Found:
        trial = self.model.clone()
        trial.clear_objective()
        trial.clear_hints()
        constraints = trial.proto.constraints
        for place in set(range(len(self._numbers_of_rows))) - set(kept):
            number = self._numbers_of_rows[place]
            is_ours = number < self._n_rows
            constraints[number].copy_from(
                self._as_built.proto.constraints[number] if is_ours else type(constraints[number])()
            )
        # A helper that the objective drives up may be 0 under any x. That of a negative edge may not.
        fixed = dict.fromkeys(np.flatnonzero(self.milp.objective > 0).tolist(), 0.0)
        if ones is not None:
            fixed |= {column: ones.get(column, 0.0) for column in range(self._n_x)}
        _fix(trial, fixed)
        stated = {
            n: each.fixed_at(fixed[n]) if n in fixed else each for n, each in self.added.columns.items()
        }
        rows = [row for place in kept if (row := self.added.rows[place]).touches_from(self._n_x)]
        if (columns := narrowed(stated, rows, self._n_x)) is None:
            return IMPOSSIBLE
        add_rows(trial, {column: columns[column] for column in objective}, [])
        return maximise_model(trial, columns, dict(zip(columns, columns, strict=True)), objective, deadline)

    # Solving

    def check_options(self, options: Mapping[str, Any]) -> None:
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
        model = self.model.clone()
        columns = referee.ranges(best.value)
        add_rows(model, {number: column for number, column in columns.items() if number >= self._n_x}, [])
        _fix(model, fixed)
        if hint is not None and not len(model.proto.solution_hint.vars):
            add_hint(model, self._mask_of(hint).astype(float))
        parameters = {**FOR_A_SOLVE, **options}
        if "num_search_workers" in parameters:
            parameters["num_workers"] = parameters.pop("num_search_workers")
        if "absolute_gap_limit" in parameters:
            parameters["absolute_gap_limit"] = math.ldexp(parameters["absolute_gap_limit"], self._exponent)
        found, has_finished = search_with_costs(
            self, model, columns, referee.costs, referee.constant, deadline, seed, best.bound, parameters
        )
        if found.values is not None:
            best.offer(best.problem.check(self.groups_at(found.values)))
        if not fixed:
            referee.tighten(best, found.bound, "compact MILP with your rows on CP-SAT")
        return has_finished and referee.has_costs

    # Copies

    def for_export(self, scale: float) -> Any:
        from .pulp_copies import to_export  # only now, since it loads PuLP

        proto = self.model.proto
        for variable in proto.variables:
            if len(variable.domain) != 2:
                raise _not_for_a_file(f"the domain of {variable.name!r}")
        if len(proto.assumptions):
            raise _not_for_a_file("an assumption")
        rows = []
        for number, constraint in enumerate(proto.constraints):
            if (row := _as_row(constraint)) is None:
                raise _not_for_a_file(row_in_words(constraint.name, number - self._n_rows))
            rows.append(row)
        return to_export(self._columns(with_helpers=True), rows, self.weights, self.added, scale)

    def additions(self) -> Any:
        return str(self.model.proto), self.added.costs, self.added.constant

    def restore(self, additions: Any) -> None:
        text, costs, constant = additions
        restored = cp_model.CpModel()
        restored.proto.parse_text_format(text)
        self.model.proto.copy_from(restored.proto)
        self.model.rebuild_constant_map()
        self.added = self.added._replace(costs=costs, constant=constant)
        self._write_objective()


def _fix(model: Any, values: Values) -> None:
    if values:
        literals = [column if value else -column - 1 for column, value in values.items()]
        model.proto.constraints.add().bool_and.literals.extend(literals)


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


def _not_for_a_file(what: str) -> InputError:
    return InputError(
        f"{what} is not one linear row, so no LP or MPS file can hold it. built.model.export_to_file writes "
        "CP-SAT's own format"
    )
