"""Fresh PuLP problems from plain rows, for a solver or a file. The user's own problem stays as it is."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import Any

from covsched.errors import InputError
from covsched.kernels.arrays import Floats

from ..milp.solver_import import importing
from .rows import Additions, Column, Columns, Row, Values

with importing("PuLP"):
    import pulp

_LONGEST_NAME = 90
_DIGITS_IN_A_FILE = 12
#: What a reader of LP or MPS files could take for a number, a keyword or the name of a section.
_RESERVED = re.compile(
    r"e\d*|e\d.*|inf.*|nan.*|free|bounds?|st|subject|such|end(ata)?|gen(erals?|cons)?|bin(ary|aries)?|"
    r"int(egers?)?|semis?|sos|sets|m(in|ax)(imi[sz]e|imum)?|obj(sense|name)?|rhs|name|rows|columns|ranges|bnd|"
    r"mark(er)?|[qc]section|qc?matrix|quadobj|delayedrows|(model|user)cuts|indicators|pwl(obj|nam|con)",
    re.IGNORECASE,
)


def to_pulp(
    columns: Columns, rows: Sequence[Row], objective: Values, keeps_names: bool = False
) -> tuple[Any, dict[int, Any]]:
    """A new problem that minimises, and its variable for each column."""
    sides = [(row, *side) for row in rows for side in _senses(row)]
    if keeps_names:
        column_names = _plain_names([column.name for column in columns.values()])
        row_names = _plain_names([row.name for row, _, _ in sides])
    else:
        column_names = [f"v{number}" for number in columns]
        row_names = [f"r{number}" for number in range(len(sides))]
    problem = pulp.LpProblem("covsched", pulp.LpMinimize)
    variables = {}
    for name, (number, column) in zip(column_names, columns.items(), strict=True):
        bounds = (bound if math.isfinite(bound) else None for bound in (column.lower, column.upper))
        category = pulp.LpInteger if column.is_integer else pulp.LpContinuous
        variables[number] = problem.add_variable(name, *bounds, category)

    def total(terms: Values) -> Any:
        terms = terms or {next(iter(columns)): 0.0}  # a file cannot hold a sum of nothing
        return pulp.LpAffineExpression([(variables[column], value) for column, value in terms.items()])

    problem.setObjective(total(objective))
    for name, (row, sense, limit) in zip(row_names, sides, strict=True):
        problem.addConstraint(pulp.LpConstraint(total(row.terms), sense, name, limit))
    return problem, variables


def _senses(row: Row) -> Iterator[tuple[int, float]]:
    if row.lower == row.upper:
        yield pulp.LpConstraintEQ, row.upper
        return
    if row.lower > -math.inf:
        yield pulp.LpConstraintGE, row.lower
    if row.upper < math.inf:
        yield pulp.LpConstraintLE, row.upper


def to_export(columns: Columns, rows: Sequence[Row], weights: Floats, added: Additions, scale: float) -> Any:
    """With the objective times ``scale``, which is minimised if that is negative."""
    bounds = [Row(name, {}, lower, upper) for name, lower, upper, _ in columns.values()]
    if rounded := next(filter(_loses_digits, [*rows, *bounds]), None):
        raise InputError(
            f"a model file keeps {_DIGITS_IN_A_FILE} digits, so it would change the integers of "
            f"{rounded.name!r}, and perhaps the optimum. Write them in a larger unit"
        )
    objective = dict(enumerate((weights * scale).tolist()))
    objective |= {column: cost * scale for column, cost in added.costs.items()}
    if added.constant:  # which readers of these files would drop, or take with either sign
        columns = {**columns, -1: Column("constant", 1.0, 1.0, is_integer=False)}
        objective[-1] = added.constant * scale
    problem, _ = to_pulp(columns, [_scaled_up(row) for row in rows], objective, keeps_names=True)
    problem.sense = pulp.LpMaximize if scale > 0 else pulp.LpMinimize
    return problem


def _loses_digits(row: Row) -> bool:
    """A row in fractions holds within a tolerance, which is wider than the file's rounding."""
    numbers = (*row.terms.values(), row.lower, row.upper)
    large = (number for number in numbers if abs(number) >= 10**_DIGITS_IN_A_FILE)
    return any(float(f"{number:.{_DIGITS_IN_A_FILE}g}") != number for number in large) and row.is_whole


def _scaled_up(row: Row) -> Row:
    """A solver's tolerance is absolute, so it would overlook a row of channel powers near 1e-12."""
    largest = max(map(abs, row.terms.values()), default=1.0)
    limits = filter(math.isfinite, (row.lower, row.upper))
    if largest >= 1 or any(abs(limit) >= 1e15 * largest for limit in limits):
        return row
    exponent = 1 - math.frexp(largest)[1]
    terms = {column: math.ldexp(coefficient, exponent) for column, coefficient in row.terms.items()}
    return Row(row.name, terms, math.ldexp(row.lower, exponent), math.ldexp(row.upper, exponent))


def _plain_names(names: Sequence[str]) -> list[str]:
    """Distinct, and such that no model file can take one for a number, a keyword or a new line."""
    taken: dict[str, None] = {}
    for number, name in enumerate(names):
        plain = re.sub(r"[^A-Za-z0-9_]", "_", name)[:_LONGEST_NAME]
        if not plain[:1].isalpha() or _RESERVED.fullmatch(plain):
            plain = f"n_{plain}"
        while plain in taken:
            plain = f"{plain}_{number}"
        taken[plain] = None
    return list(taken)
