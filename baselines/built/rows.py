"""A linear model as plain data. Fresh PuLP problems are made from it, so the user's own stays as it is."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from covsched.kernels.arrays import Floats

from ..milp.solver_import import importing

with importing("PuLP"):
    import pulp

#: Relative to a row's terms. It lets 0.1 + 0.2 meet a limit of 0.3.
_ROW_TOLERANCE = 1e-9
_LONGEST_NAME = 90
_LP_KEYWORDS = re.compile(
    r"e\d*|e\d.*|inf(inity)?|free|bounds?|st|subject|such|end|gen(erals?)?|bin(ary|aries)?|int(egers?)?|semis?|"
    r"sos|m(in|ax)(imi[sz]e|imum)?|obj|rhs",
    re.IGNORECASE,
)


class Column(NamedTuple):
    name: str
    lower: float | None
    upper: float | None
    is_integer: bool


class Row(NamedTuple):
    """``terms`` has the coefficient of each column. ``sense`` is PuLP's: -1 for ≤, 0 for = and 1 for ≥."""

    name: str
    terms: Mapping[int, float]
    sense: int
    limit: float

    def is_met(self, values: Sequence[float]) -> bool:
        products = [coefficient * values[column] for column, coefficient in self.terms.items()]
        excess = math.fsum([*products, -self.limit])
        allowed = _ROW_TOLERANCE * math.fsum(map(abs, products))
        return (excess <= allowed or self.sense > 0) and (excess >= -allowed or self.sense < 0)

    def scaled_up(self) -> "Row":
        """A solver's tolerance is absolute, so it would overlook a row of channel powers near 1e-12."""
        largest = max(map(abs, self.terms.values()), default=1.0)
        exponent = 1 - math.frexp(largest)[1]
        if exponent <= 0 or not abs(self.limit) < 1e15 * largest:
            return self
        terms = {column: math.ldexp(coefficient, exponent) for column, coefficient in self.terms.items()}
        return self._replace(terms=terms, limit=math.ldexp(self.limit, exponent))


def to_pulp(
    columns: Sequence[Column], rows: Sequence[Row], objective: Mapping[int, float], keeps_names: bool = False
) -> tuple[Any, list[Any]]:
    """A new problem that minimises, and its variables in order."""
    if keeps_names:
        column_names = _plain_names([column.name for column in columns])
        row_names = _plain_names([row.name for row in rows])
    else:
        column_names = [f"v{number}" for number in range(len(columns))]
        row_names = [f"r{number}" for number in range(len(rows))]
    problem = pulp.LpProblem("covsched", pulp.LpMinimize)
    variables = [
        problem.add_variable(
            name, column.lower, column.upper, pulp.LpInteger if column.is_integer else pulp.LpContinuous
        )
        for name, column in zip(column_names, columns, strict=True)
    ]

    def total(terms: Mapping[int, float]) -> Any:
        return pulp.LpAffineExpression([(variables[column], value) for column, value in terms.items()])

    problem.setObjective(total(objective))
    for name, row in zip(row_names, map(Row.scaled_up, rows), strict=True):
        problem.addConstraint(pulp.LpConstraint(total(row.terms or {0: 0.0}), row.sense, name, row.limit))
    return problem, variables


def to_export(columns: Sequence[Column], rows: Sequence[Row], weights: Floats, scale: float) -> Any:
    """With the objective times ``scale``, which is minimised if that is negative."""
    problem, _ = to_pulp(columns, rows, dict(enumerate((weights * scale).tolist())), keeps_names=True)
    problem.sense = pulp.LpMaximize if scale > 0 else pulp.LpMinimize
    return problem


def _plain_names(names: Sequence[str]) -> list[str]:
    """Distinct, and such that no model file can take one for a number, a keyword or a new line."""
    taken: dict[str, None] = {}
    for number, name in enumerate(names):
        plain = re.sub(r"[^A-Za-z0-9_]", "_", name)[:_LONGEST_NAME]
        if not plain[:1].isalpha() or _LP_KEYWORDS.fullmatch(plain):
            plain = f"n_{plain}"
        while plain in taken:
            plain = f"{plain}_{number}"
        taken[plain] = None
    return list(taken)
