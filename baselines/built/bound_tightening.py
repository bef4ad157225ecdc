"""Bound tightening for the user's own variables, in exact rational arithmetic.

Primal tightening, or domain propagation, takes a constraint Σ a_j z_j ≤ b and derives

    a_k z_k ≤ b - Σ_{j ≠ k} min(a_j z_j),

where each minimum is over the bounds of z_j. Dual tightening removes values that are feasible but never
needed: a variable need not move against the objective further than some constraint can force it. Both are
standard steps of MILP presolve (Savelsbergh, 1994).

Exact arithmetic settles what a floating-point solver cannot, such as a sum of large coefficients that exceeds
its limit by one unit.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction

from ..milp.constraints import Column, Columns, Constraint, Values
from .resolution import Side, sides_of

_MAX_PASSES = 6
_LARGEST_BOUND = 10**300


def tightened_bounds(
    columns: Columns,
    constraints: Sequence[Constraint],
    first_own: int,
    objective: Values | None = None,
    is_strict: bool = False,
) -> Columns | None:
    """Return the columns with tighter bounds, or None if the constraints are infeasible.

    Args:
        columns: the variables, with their present bounds.
        constraints: the constraints to propagate.
        first_own: the first column whose bounds may change.
        objective: if given, dual tightening is applied too, which keeps an optimum for each x but not every
            feasible point. ``constraints`` must then hold all constraints on those columns.
        is_strict: as for `sides_of`.
    """
    tight = dict(columns)
    for _ in range(_MAX_PASSES):
        before = dict(tight)
        sides = list(sides_of(before, constraints, is_strict))
        if not all(_propagate(side, tight, first_own) for side in sides):
            return None
        if objective is not None:
            _drop_dominated_values(sides, tight, first_own, objective)
        if tight == before:
            break
    return tight


def padded(columns: Columns, tight: Columns) -> dict[int, Column]:
    """Return the ``tight`` bounds, widened again for continuous variables but never beyond ``columns``.

    A tight bound nearly coincides with the constraint that implied it, which misleads a floating-point
    solver.
    """
    return {
        number: column
        if column.is_integer
        else column._replace(
            lower=max(columns[number].lower, column.lower - column.max_abs),
            upper=min(columns[number].upper, column.upper + column.max_abs),
        )
        for number, column in tight.items()
    }


def _limits_on_terms(
    side: Side, columns: Columns, first_own: int, at_most: bool
) -> Iterator[tuple[int, Fraction | float]]:
    """Yield each own column of the inequality, with the limit less the sum of all other terms.

    The other terms take their smallest values, or their largest if ``at_most`` is set. The result is a
    fraction, or an infinite float if one of them is unbounded.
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


def _propagate(side: Side, columns: dict[int, Column], first_own: int) -> bool:
    """Tighten ``columns`` in place by one inequality, and return False if it is infeasible."""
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
    """Apply dual bound tightening to ``columns``, in place.

    No variable goes further against the objective than some constraint can force it. For example, a penalised
    slack is at most the largest violation of its constraints.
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
    """Return the column with z ≤ ``most`` if ``is_upper``, and otherwise with -z ≤ ``most``.

    The limit of an integer is rounded down. The conversion to a double rounds up, so no feasible value is
    lost.
    """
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
