"""Bound tightening: the ranges that the rows imply for the user's own variables, in exact fractions.

It settles what no solver can, such as ``spent == Σ price × x`` with ``spent`` one unit over a vast limit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..milp.rows import Column, Columns, Row, Values
from .resolution import Side, sides_of

_MOST_PASSES = 6
_LARGEST_BOUND = 10**300


def narrowed(
    columns: Columns,
    rows: Sequence[Row],
    first_own: int,
    objective: Values | None = None,
    is_strict: bool = False,
) -> Columns | None:
    """Tighten the columns from ``first_own`` on, or return None if no values can satisfy the rows.

    Given the ``objective``, and all rows on those columns, the ranges need only keep an optimum for each x.
    """
    narrow = dict(columns)
    for _ in range(_MOST_PASSES):
        before = dict(narrow)
        sides = list(sides_of(before, rows, is_strict))
        if not all(_narrow(side, narrow, first_own) for side in sides):
            return None
        if objective is not None:
            _drop_dominated_values(sides, narrow, first_own, objective)
        if narrow == before:
            break
    return narrow


def padded(columns: Columns, narrow: Columns) -> Columns:
    """Return the narrow ranges, with room around continuous ones, which would nearly tie with their rows."""
    return {
        number: column
        if column.is_integer
        else column._replace(
            lower=max(columns[number].lower, column.lower - column.reach),
            upper=min(columns[number].upper, column.upper + column.reach),
        )
        for number, column in narrow.items()
    }


def _limits_on_terms(
    side: Side, columns: Columns, first_own: int, at_most: bool
) -> Iterator[tuple[int, Fraction | None]]:
    """Yield what the side leaves for each own term, with the others at their least, or ``at_most``."""
    tolerance = Fraction(0 if at_most else side.tolerance)
    ends = {}
    for number, weight in side.terms.items():
        bound = columns[number].lower if (weight > 0) != at_most else columns[number].upper
        if math.isfinite(bound):
            term = Fraction(weight) * Fraction(bound) if bound else Fraction(0)
            ends[number] = term - tolerance * abs(term) if term and tolerance else term
    unbounded = side.terms.keys() - ends.keys()
    room = Fraction(side.limit) - sum(ends.values())
    for number in side.terms:
        if number >= first_own:
            yield number, None if unbounded - {number} else room + ends.get(number, 0)


def _narrow(side: Side, columns: dict[int, Column], first_own: int) -> bool:
    """Each term can be at most the limit less the least of the others. False if that cannot be."""
    for number, most in _limits_on_terms(side, columns, first_own, at_most=False):
        if most is None:
            continue
        weight = side.terms[number]
        implied = (most + 2 * Fraction(side.tolerance) * abs(most)) / Fraction(weight)
        if abs(implied) < _LARGEST_BOUND:
            columns[number] = _within(columns[number], implied, is_upper=weight > 0)
        if columns[number].lower > columns[number].upper:
            return False
    return bool(side.terms) or side.limit >= 0


def _drop_dominated_values(
    sides: Sequence[Side], columns: dict[int, Column], first_own: int, objective: Values
) -> None:
    """Let no variable go further against the objective than some row can force it (dual bound tightening).

    So a slack is at most the largest violation of its constraints.
    """
    # By column and direction: how far each side can push the variable that way.
    forced = defaultdict[tuple[int, int], list[Fraction | None]](list)
    for side in sides:
        for number, room in _limits_on_terms(side, columns, first_own, at_most=True):
            weight = side.terms[number]
            distance = None if room is None else -room / abs(Fraction(weight))
            forced[number, 1 if weight < 0 else -1].append(distance)
    for number in [number for number in columns if number >= first_own]:
        for sign in (1, -1):
            column = columns[number]
            distances = [each for each in forced[number, sign] if each is not None and each < _LARGEST_BOUND]
            if sign * objective.get(number, 0.0) > 0 or len(distances) < len(forced[number, sign]):
                continue
            start = column.lower if sign > 0 else -column.upper
            farthest = max([*distances, Fraction(start if math.isfinite(start) else 0)])
            if column.is_integer:
                farthest = Fraction(math.ceil(farthest))
            columns[number] = _within(column, sign * farthest, is_upper=sign > 0)


def _within(column: Column, bound: Fraction, is_upper: bool) -> Column:
    """The bound is rounded inwards to an integer's next value, and outwards to a double."""
    if column.is_integer:
        bound = Fraction(math.floor(bound) if is_upper else math.ceil(bound))
    near = float(bound)
    if is_upper:
        return column._replace(
            upper=min(column.upper, near if near >= bound else math.nextafter(near, math.inf))
        )
    return column._replace(
        lower=max(column.lower, near if near <= bound else math.nextafter(near, -math.inf))
    )
