"""Scale and relax constraints, so that a solver can resolve their numbers.

A floating-point solver cannot tell 10,000,001 from 10,000,004. Given both in one constraint, it cuts off
feasible points and calls the best of the rest optimal. So a solver's bound counts only if it has seen
*relaxed* constraints: each inequality is scaled by a power of two, and rounded to integer coefficients in the
direction that keeps every feasible point. A solution of the relaxation may violate the user's constraints,
and is checked separately.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import median_low
from typing import NamedTuple

from covsched.solvers.rounding import sum_of_bounds

from ..milp.constraints import FEASIBILITY_TOLERANCE, Column, Columns, Constraint, Values, at_most

#: For a floating-point solver, coefficients stay below 2 ** this. Sums of them then differ by over 1e-5 of
#: the largest, or not at all, and its tolerances are 1e-6 or less.
_FLOAT_BITS = 16
#: Such a solver is given no right-hand side, and no bound on a variable, beyond these.
_LARGEST_LIMIT = 2.0**30
_LARGEST_BOUND = 2.0**20
#: For CP-SAT, which works in integers, no sum of a constraint's terms exceeds 2 ** this.
_INTEGER_BITS = 53
LARGEST_DOMAIN = 2.0**45
#: A factor on the feasibility tolerance, which covers the rounding of the arithmetic in this module.
_TOLERANCE_MARGIN = 1.001
#: A continuous variable could turn its constraint's tolerance into a gain, so it gets only this much.
_ROUNDING_TOLERANCE = 2.0**-46


class ScaledModel(NamedTuple):
    """A model for a floating-point solver. A column's original value is its value here times its unit."""

    columns: Columns
    constraints: list[Constraint]
    units: Values

    def in_units(self, objective: Values) -> Values:
        """Convert coefficients of the original columns to coefficients of the scaled ones."""
        return {column: gain * self.units.get(column, 1.0) for column, gain in objective.items()}


class Side(NamedTuple):
    """One side of a constraint: Σ a_j z_j ≤ ``limit`` + ``tolerance`` × Σ |a_j z_j|, with a in ``terms``."""

    terms: dict[int, float]
    limit: float
    tolerance: float

    def scaled(self, bits: int, size: float = 0.0) -> "Side":
        """Scale by the power of two that brings ``size``, or the largest coefficient, below 2 ** ``bits``."""
        size = size or max(map(abs, self.terms.values()), default=1.0)
        divisor = math.ldexp(1.0, max(math.frexp(size)[1] - bits, -1074))
        terms = {column: weight / divisor for column, weight in self.terms.items()}
        return Side(terms, self.limit / divisor, self.tolerance)


def suits_integers(columns: Columns) -> bool:
    """Return whether all columns are integers that are small enough for `relaxed_for_integers`."""
    return all(column.is_integer and column.max_abs <= LARGEST_DOMAIN for column in columns.values())


def relaxed_for_integers(columns: Columns, constraints: Sequence[Constraint]) -> list[Constraint]:
    """Return a relaxation for CP-SAT, with integer coefficients of about 15 digits.

    A constraint with integer data stays exact unless its sum could exceed 2 ** 53.
    """
    sides = []
    for side in sides_of(columns, constraints):
        total = sum(abs(weight) * columns[column].max_abs for column, weight in side.terms.items())
        sides.append(side.scaled(_INTEGER_BITS, total))
    return _relaxed(columns, sides, 2.0 ** (_INTEGER_BITS + 1))


def relaxed_for_floats(columns: Columns, constraints: Sequence[Constraint]) -> ScaledModel:
    """Return a relaxation for a floating-point solver, with integer coefficients of about five digits.

    A constraint on integer columns, with integer coefficients below 65,536, stays exact.
    """
    columns, sides, units = _in_units(columns, list(sides_of(columns, constraints)), _FLOAT_BITS)
    widened = {number: _widened(column) for number, column in columns.items()}
    return ScaledModel(widened, _relaxed(columns, sides, _LARGEST_LIMIT), units)


def rescaled(columns: Columns, constraints: Sequence[Constraint]) -> ScaledModel:
    """Return the model scaled but not rounded.

    A solver can find feasible solutions in it where the relaxation gives only infeasible ones, but its bound
    proves nothing.
    """
    columns, sides, units = _in_units(columns, list(sides_of(columns, constraints, is_strict=True)), 1)
    constraints = [at_most(side.terms, max(side.limit, -1e18)) for side in sides if side.limit < 1e18]
    return ScaledModel(columns, constraints, units)


def sides_of(columns: Columns, constraints: Sequence[Constraint], is_strict: bool = False) -> Iterator[Side]:
    """Yield each finite side of each constraint. Variables fixed at 0 or 1 move into the limit.

    Strict sides have less tolerance than the feasibility check, and serve to find values that pass it. The
    others serve for bounds.
    """
    for constraint in constraints:
        if constraint.is_integral:
            tolerance = 0.0
        elif all(columns[column].is_integer for column in constraint.terms):
            tolerance = FEASIBILITY_TOLERANCE * (0.5 if is_strict else _TOLERANCE_MARGIN)
        else:
            tolerance = 0.0 if is_strict else _ROUNDING_TOLERANCE
        for sign, limit in ((1, constraint.upper), (-1, -constraint.lower)):
            if limit == math.inf:
                continue
            terms = {}
            fixed = []
            for column, weight in constraint.terms.items():
                value = columns[column].lower
                if value == columns[column].upper and value in (0, 1):  # so that the product is exact
                    fixed.append(sign * weight * value)
                else:
                    terms[column] = sign * weight
            allowed = tolerance * math.fsum(map(abs, fixed))
            yield Side(terms, sum_of_bounds([limit, allowed, *(-each for each in fixed)]), tolerance)


def _in_units(columns: Columns, sides: list[Side], bits: int) -> tuple[Columns, list[Side], Values]:
    """Scale the columns and the sides, and return both with each scaled column's unit.

    Each continuous column gets a power of two as its unit, which makes its terms comparable with the others
    in its constraints. No finite range then exceeds `_LARGEST_BOUND`. An integer with a wider range is
    relaxed to be continuous. Each side is then scaled to coefficients below 2 ** ``bits``.
    """
    sizes: dict[int, list[float]] = {
        number: []
        for number, column in columns.items()
        if not column.is_integer or _LARGEST_BOUND < column.max_abs < math.inf
    }
    for side in sides:
        known = [abs(weight) for column, weight in side.terms.items() if column not in sizes]
        size = max([abs(side.limit), *known])
        for column, weight in side.terms.items():
            if size and column in sizes:
                sizes[column].append(min(max(size / abs(weight), 1e-100), 1e100))

    units = {}
    measured = dict(columns)
    for number, found in sizes.items():
        name, lower, upper, _ = columns[number]
        max_abs = columns[number].max_abs if math.isfinite(upper - lower) else 0.0
        size = max(median_low(found or [max_abs or 1.0]), 2 * max_abs / _LARGEST_BOUND)
        units[number] = unit = 2.0 ** round(math.log2(size))
        measured[number] = Column(name, lower / unit, upper / unit, is_integer=False)
    scaled = []
    for terms, limit, tolerance in sides:
        terms = {column: weight * units.get(column, 1) for column, weight in terms.items()}
        scaled.append(Side(terms, limit, tolerance).scaled(bits))
    return measured, scaled, units


def _relaxed(columns: Columns, sides: list[Side], largest_limit: float) -> list[Constraint]:
    """Round the sides to constraints, and drop any that keeps a fractional coefficient or a huge limit."""
    constraints = []
    for side in sides:
        terms, limit = _rounded(side, columns)
        if limit <= largest_limit and all(map(float.is_integer, terms.values())):
            constraints.append(_in_lowest_terms(terms, max(limit, -largest_limit), columns))
    return constraints


def _rounded(side: Side, columns: Columns) -> tuple[dict[int, float], float]:
    """Return integer coefficients â, and a limit under which every point of the side stays feasible.

    Let a be the coefficient of a variable z. With â ≤ a - tolerance × |a|, the excess (â - a) z + tolerance ×
    |a z| falls as z rises. So it is largest at the lower bound of z, and the limit rises by that much. A
    variable with only an upper bound has its coefficient rounded up. No rounding is safe for a free variable.
    """
    terms = {}
    excesses = []
    for column, weight in side.terms.items():
        allowed = side.tolerance * abs(weight)
        if (bound := columns[column].lower) > -math.inf:
            rounded = float(math.floor(weight - allowed))
        elif (bound := columns[column].upper) < math.inf:
            rounded = float(math.ceil(weight + allowed))
        else:
            rounded, bound = weight, 0.0
        excesses += [(rounded - weight) * bound, allowed * abs(bound)]
        if rounded:
            terms[column] = rounded
    return terms, math.fsum([side.limit, *excesses])


def _in_lowest_terms(terms: dict[int, float], limit: float, columns: Columns) -> Constraint:
    """Return the constraint with an integer limit, divided by the greatest common divisor.

    If all variables are integers, so is the sum, and the limit is rounded down. Otherwise it is rounded up.
    """
    coefficients = map(int, terms.values())
    if all(columns[column].is_integer for column in terms):
        integer_limit = math.floor(limit)
        divisor = math.gcd(*coefficients) or 1
    else:
        integer_limit = math.ceil(limit)
        divisor = math.gcd(*coefficients, integer_limit)
    divided = {column: weight / divisor for column, weight in terms.items()}
    return at_most(divided, float(integer_limit // divisor))


def _widened(column: Column) -> Column:
    """Return the column with its bounds rounded outwards to a grid, and huge bounds relaxed."""
    step = 2.0**-_FLOAT_BITS
    lower = min(column.lower, _LARGEST_BOUND)
    upper = max(column.upper, -_LARGEST_BOUND)
    return column._replace(
        lower=math.floor(lower / step) * step if lower >= -_LARGEST_BOUND else -math.inf,
        upper=math.ceil(upper / step) * step if upper <= _LARGEST_BOUND else math.inf,
    )
