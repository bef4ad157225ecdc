"""Bound tightening: the ranges that the rows imply for the user's own variables, in exact fractions.

It settles what no solver can, such as ``spent == Σ price × x`` with ``spent`` one unit over a vast limit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..milp.constraints import Column, Columns, Constraint, Values
from .resolution import Side, sides_of

_MOST_PASSES = 6
_LARGEST_BOUND = 10**300


def narrowed(
    columns: Columns,
    rows: Sequence[Constraint],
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


def padded(columns: Columns, narrow: Columns) -> dict[int, Column]:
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
) -> Iterator[tuple[int, Fraction | float]]:
    """Yield what the side leaves for each own term, with the others at their least, or ``at_most``.

    That is a fraction, or else infinite.
    """
    tolerance = Fraction(0 if at_most else side.tolerance)
    ends = {}
    for number, weight in side.terms.items():
        bound = columns[number].lower if (weight > 0) != at_most else columns[number].upper
        if math.isfinite(bound):
            term = Fraction(weight) * Fraction(bound) if bound else Fraction(0)
            ends[number] = term - tolerance * abs(term) if term and tolerance else term
    unbounded = side.terms.keys() - ends.keys()
    infinite = -math.inf if at_most else math.inf
    room = Fraction(side.limit) - sum(ends.values())
    for number in side.terms:
        if number >= first_own:
            yield number, infinite if unbounded - {number} else room + ends.get(number, 0)


def _narrow(side: Side, columns: dict[int, Column], first_own: int) -> bool:
    """Each term can be at most the limit less the least of the others. False if that cannot be."""
    for number, most in _limits_on_terms(side, columns, first_own, at_most=False):
        if isinstance(most, Fraction):
            most += 2 * Fraction(side.tolerance) * abs(most)
            weight = side.terms[number]
            columns[number] = _within(columns[number], weight > 0, most / abs(Fraction(weight)))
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
    forced = defaultdict(list)
    for side in sides:
        for number, room in _limits_on_terms(side, columns, first_own, at_most=True):
            weight = side.terms[number]
            forced[number, weight < 0].append(-room / abs(Fraction(weight)))
    for number in [number for number in columns if number >= first_own]:
        gain = objective.get(number, 0.0)
        for is_upper, is_dominated in ((True, gain <= 0), (False, gain >= 0)):
            column = columns[number]
            start = column.lower if is_upper else -column.upper
            farthest = max([*forced[number, is_upper], start if math.isfinite(start) else 0])
            if is_dominated and farthest < math.inf:
                columns[number] = _within(
                    column, is_upper, math.ceil(farthest) if column.is_integer else farthest
                )


def _within(column: Column, is_upper: bool, most: Fraction | float) -> Column:
    """Limit the variable, or else its opposite. An integer's limit is floored, and a double rounds up."""
    if not -_LARGEST_BOUND < most < _LARGEST_BOUND:
        return column
    if column.is_integer:
        most = math.floor(most)
    bound = float(most)
    if bound < most:
        bound = math.nextafter(bound, math.inf)
    if is_upper:
        return column._replace(upper=min(column.upper, bound))
    return column._replace(lower=max(column.lower, 0 - bound))
