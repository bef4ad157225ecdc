"""Rows in a form that a solver can resolve.

A floating-point solver cannot tell 10,000,001 from 10,000,004. Given both in one row, it cuts off feasible
points and calls the rest optimal. So no solver's bound counts unless it has seen only *loosened* rows: each
side is scaled by a power of two, and rounded to whole numbers in the direction that admits more. Whatever
meets the user's rows meets those. An answer to them may break the user's rows, and is checked apart.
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
#: It is shown no limit, and no bound on a variable, beyond these.
_LARGEST_LIMIT = 2.0**30
_LARGEST_BOUND = 2.0**20
#: For CP-SAT, which works in integers, no sum of a row's terms passes 2 ** this.
_INTEGER_BITS = 53
LARGEST_DOMAIN = 2.0**45
#: A little more than the tolerance, for the rounding of the arithmetic here.
_LOOSENING = 1.001
#: A continuous variable could turn its row's tolerance into a gain, so that row gets only this one.
_ROUNDING_TOLERANCE = 2.0**-46


class Restated(NamedTuple):
    """A model for a floating-point solver. ``units`` has what a value of 1 stands for in each column."""

    columns: Columns
    rows: list[Constraint]
    units: Values

    def in_units(self, objective: Values) -> Values:
        return {column: gain * self.units.get(column, 1.0) for column, gain in objective.items()}


class Side(NamedTuple):
    """``Σ coefficient × value ≤ limit``, which the row's ``tolerance`` times the terms' sizes may exceed."""

    terms: dict[int, float]
    limit: float
    tolerance: float

    def scaled(self, bits: int, size: float = 0.0) -> "Side":
        """Scale by the power of two that brings ``size``, or the largest coefficient, below 2 ** ``bits``."""
        size = size or max(map(abs, self.terms.values()), default=1.0)
        divisor = math.ldexp(1.0, max(math.frexp(size)[1] - bits, -1074))
        terms = {column: weight / divisor for column, weight in self.terms.items()}
        return Side(terms, self.limit / divisor, self.tolerance)


def is_exact_in_floats(row: Constraint) -> bool:
    """Return whether `loosened_for_floats` surely rounds no coefficient of this constraint on integers."""
    return row.is_whole and all(abs(weight) < 2**_FLOAT_BITS for weight in row.terms.values())


def suits_integers(columns: Columns) -> bool:
    """Whether `loosened_for_integers` can take these columns."""
    return all(column.is_integer and column.reach <= LARGEST_DOMAIN for column in columns.values())


def loosened_for_integers(columns: Columns, rows: Sequence[Constraint]) -> list[Constraint]:
    """To about 15 digits. A row of whole numbers stays exact unless its sum could pass 2 ** 53."""
    sides = []
    for side in sides_of(columns, rows):
        total = sum(abs(weight) * columns[column].reach for column, weight in side.terms.items())
        sides.append(side.scaled(_INTEGER_BITS, total))
    return _loosened(columns, sides, 2.0 ** (_INTEGER_BITS + 1))


def loosened_for_floats(columns: Columns, rows: Sequence[Constraint]) -> Restated:
    """To about five digits. A row of whole numbers below 65,536, in integer columns, stays exact."""
    columns, sides, units = _in_units(columns, list(sides_of(columns, rows)), _FLOAT_BITS)
    widened = {number: _widened(column) for number, column in columns.items()}
    return Restated(widened, _loosened(columns, sides, _LARGEST_LIMIT), units)


def rescaled(columns: Columns, rows: Sequence[Constraint]) -> Restated:
    """With nothing rounded. A solver finds answers with these that loosened rows hide, but proves nothing."""
    columns, sides, units = _in_units(columns, list(sides_of(columns, rows, is_strict=True)), 1)
    rows = [at_most(side.terms, max(side.limit, -1e18)) for side in sides if side.limit < 1e18]
    return Restated(columns, rows, units)


def sides_of(columns: Columns, rows: Sequence[Constraint], is_strict: bool = False) -> Iterator[Side]:
    """Yield each finite side of each row. Fixed binaries move into the limit, with their tolerance.

    Strict sides are for finding values that pass the feasibility check, and the others are for bounds.
    """
    for row in rows:
        if row.is_whole:
            tolerance = 0.0
        elif all(columns[column].is_integer for column in row.terms):
            tolerance = FEASIBILITY_TOLERANCE * (0.5 if is_strict else _LOOSENING)
        else:
            tolerance = 0.0 if is_strict else _ROUNDING_TOLERANCE
        for sign, limit in ((1, row.upper), (-1, -row.lower)):
            if limit == math.inf:
                continue
            terms = {}
            fixed = []
            for column, weight in row.terms.items():
                value = columns[column].lower
                if value == columns[column].upper and value in (0, 1):  # so that the product is exact
                    fixed.append(sign * weight * value)
                else:
                    terms[column] = sign * weight
            allowed = tolerance * math.fsum(map(abs, fixed))
            yield Side(terms, sum_of_bounds([limit, allowed, *(-each for each in fixed)]), tolerance)


def _in_units(columns: Columns, sides: list[Side], bits: int) -> tuple[Columns, list[Side], Values]:
    """Give each continuous column a unit in which it is of a size with the rest of its rows.

    No finite range then passes `_LARGEST_BOUND`. An integer with a wider range is relaxed to be continuous.
    Each side is then scaled to coefficients below 2 ** ``bits``.
    """
    sizes: dict[int, list[float]] = {
        number: []
        for number, column in columns.items()
        if not column.is_integer or _LARGEST_BOUND < column.reach < math.inf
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
        reach = columns[number].reach if math.isfinite(upper - lower) else 0.0
        size = max(median_low(found or [reach or 1.0]), 2 * reach / _LARGEST_BOUND)
        units[number] = unit = 2.0 ** round(math.log2(size))
        measured[number] = Column(name, lower / unit, upper / unit, is_integer=False)
    scaled = []
    for terms, limit, tolerance in sides:
        terms = {column: weight * units.get(column, 1) for column, weight in terms.items()}
        scaled.append(Side(terms, limit, tolerance).scaled(bits))
    return measured, scaled, units


def _loosened(columns: Columns, sides: list[Side], largest_limit: float) -> list[Constraint]:
    """Round the sides. Any that is left with a vast limit, or with a fraction, is dropped."""
    rows = []
    for side in sides:
        terms, limit = _rounded(side, columns)
        if limit <= largest_limit and all(map(float.is_integer, terms.values())):
            rows.append(_in_lowest_terms(terms, max(limit, -largest_limit), columns))
    return rows


def _rounded(side: Side, columns: Columns) -> tuple[dict[int, float], float]:
    """Whole coefficients â, and the limit that the side's own points then meet.

    With â ≤ a - tolerance × |a|, the excess (â - a) z + tolerance × |a z| falls as z rises. So it is largest
    at the lower bound of z, and the limit rises by that much. A column with only an upper bound rounds up,
    and no rounding is safe for a free one.
    """
    terms = {}
    excesses = []
    for column, weight in side.terms.items():
        allowed = side.tolerance * abs(weight)
        if (bound := columns[column].lower) > -math.inf:
            whole = float(math.floor(weight - allowed))
        elif (bound := columns[column].upper) < math.inf:
            whole = float(math.ceil(weight + allowed))
        else:
            whole, bound = weight, 0.0
        excesses += [(whole - weight) * bound, allowed * abs(bound)]
        if whole:
            terms[column] = whole
    return terms, math.fsum([side.limit, *excesses])


def _in_lowest_terms(terms: dict[int, float], limit: float, columns: Columns) -> Constraint:
    """A sum of integers is whole, so its limit can fall to a whole number. Any other limit must rise."""
    coefficients = map(int, terms.values())
    if all(columns[column].is_integer for column in terms):
        whole_limit = math.floor(limit)
        divisor = math.gcd(*coefficients) or 1
    else:
        whole_limit = math.ceil(limit)
        divisor = math.gcd(*coefficients, whole_limit)
    divided = {column: weight / divisor for column, weight in terms.items()}
    return at_most(divided, float(whole_limit // divisor))


def _widened(column: Column) -> Column:
    """With bounds of a moderate size, which are whole multiples of one step."""
    step = 2.0**-_FLOAT_BITS
    lower = min(column.lower, _LARGEST_BOUND)
    upper = max(column.upper, -_LARGEST_BOUND)
    return column._replace(
        lower=math.floor(lower / step) * step if lower >= -_LARGEST_BOUND else -math.inf,
        upper=math.ceil(upper / step) * step if upper <= _LARGEST_BOUND else math.inf,
    )
