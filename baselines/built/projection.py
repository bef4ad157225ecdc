"""Project continuous variables out of a model by Fourier-Motzkin elimination, in exact fractions.

To eliminate z, each pair of a lower limit L ≤ z and an upper limit z ≤ U is replaced by L ≤ U.

Variables that share constraints form a block. A block's gain, the most that it can add to the objective, is a
concave, piecewise linear function of the other variables. One integer variable on a fine grid stands for the
gain, under one constraint for each piece. For example, a slack s ≥ max(0, a·x - b) that costs c per unit
becomes a gain g with g ≤ 0 and g ≤ -c (a·x - b).

Every rounding keeps all feasible points of the original model, so the result is a relaxation.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise, product
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from covsched.solvers.deadline import Deadline

from ..milp.constraints import Column, Columns, Constraint, Values, at_most
from .resolution import Side, relaxed_for_integers, sides_of

#: ``Σ coefficient × value ≤ 0``, by column. Two further keys stand for the number 1 and the block's gain.
Inequality = dict[int, Fraction]
_ONE = -1
_GAIN = -2
#: Elimination can multiply constraints without end. After so many new terms, a block gets no more.
_MAX_TERMS = 100_000
_GRID_BITS = 47


class IntegerModel(NamedTuple):
    """Columns, constraints and costs. After `projected`, all columns are bounded integers."""

    columns: Columns
    constraints: list[Constraint]
    costs: Values


def projected(
    model: IntegerModel, removed: set[int], total_weight: float, deadline: Deadline
) -> IntegerModel | None:
    """Return the model without the ``removed`` columns, or None if that leaves some gain unbounded.

    A block's gain takes the place of its first column. Its other columns are fixed at 0.
    """
    columns = {**model.columns, **dict.fromkeys(removed, Column("", 0, 0, is_integer=True))}
    costs = {column: cost for column, cost in model.costs.items() if column not in removed}
    constraints = relaxed_for_integers(
        columns, [constraint for constraint in model.constraints if removed.isdisjoint(constraint.terms)]
    )

    pieces_of = {}
    for block, block_constraints in _blocks(model.constraints, removed):
        inequalities = _eliminated(_inequalities(model, block, block_constraints), block, deadline)
        constraints += [_in_integers(each, columns) for each in inequalities if _GAIN not in each]
        pieces = [_divided(each, each[_GAIN]) for each in inequalities if _GAIN in each]
        if not pieces:
            return None
        first = min(block)
        columns[first] = _range_of_the_gain(model, block, pieces)
        costs[first] = 1.0
        pieces_of[first] = pieces

    # No grid may be finer than the unit to which CP-SAT's objective is rounded.
    size = total_weight + sum(abs(cost) * columns[column].max_abs for column, cost in costs.items())
    for first, pieces in pieces_of.items():
        _, lower, upper, _ = columns[first]
        binding = [piece for piece in pieces if _range_of(piece, columns)[1] + Fraction(upper) > 0]
        step = _step_for(max([size, *(_magnitude(piece, columns) for piece in binding)]))
        columns[first] = Column("", math.ceil(lower / step), math.ceil(upper / step), is_integer=True)
        costs[first] = float(step)
        constraints += [_in_integers(piece, columns, first, step) for piece in binding]
    return IntegerModel(columns, constraints, costs)


def _blocks(
    constraints: Sequence[Constraint], removed: set[int]
) -> Iterator[tuple[set[int], list[Constraint]]]:
    """Yield the connected components of the ``removed`` columns, each with its constraints."""
    blocks = DisjointSet(sorted(removed))
    constraints_of = defaultdict(list)
    for constraint in constraints:
        if shared := removed.intersection(constraint.terms):
            constraints_of[min(shared)].append(constraint)
            for pair in pairwise(shared):
                blocks.merge(*pair)
    for block in blocks.subsets():
        yield block, [constraint for column in block for constraint in constraints_of[column]]


def _inequalities(model: IntegerModel, block: set[int], constraints: list[Constraint]) -> list[Inequality]:
    """Return the definition of the block's gain, its bounds and its constraints."""
    gain = {column: -Fraction(model.costs[column]) for column in block if column in model.costs}
    inequalities = [gain | {_GAIN: Fraction(1)}]
    for column in sorted(block):
        _, lower, upper, _ = model.columns[column]
        for sign, limit in ((1, upper), (-1, -lower)):
            if limit < math.inf:
                inequalities.append({column: Fraction(sign), _ONE: -Fraction(limit)})
    return inequalities + [
        _with_tolerance(side, model.columns) for side in sides_of(model.columns, constraints)
    ]


def _with_tolerance(side: Side, columns: Columns) -> Inequality:
    """Convert a side to an exact inequality, relaxed by the most that its tolerance can allow."""
    sizes = (abs(weight) * columns[column].max_abs for column, weight in side.terms.items())
    allowed = side.tolerance * (abs(side.limit) + sum(filter(math.isfinite, sizes)))
    terms = {column: Fraction(weight) for column, weight in side.terms.items()}
    return terms | {_ONE: -Fraction(side.limit) - Fraction(allowed)}


def _eliminated(inequalities: list[Inequality], block: set[int], deadline: Deadline) -> list[Inequality]:
    """Eliminate the block's variables one by one, beginning with the one that occurs least often.

    Past the deadline or `_MAX_TERMS`, the remaining combinations are left out, which only relaxes the model.
    """
    counts = Counter(column for inequality in inequalities for column in inequality)
    n_terms = 0
    for column in sorted(block, key=counts.__getitem__):
        limits = [_divided(each, abs(each[column])) for each in inequalities if column in each]
        inequalities = [each for each in inequalities if column not in each]
        above = [each for each in limits if each[column] > 0]
        below = [each for each in limits if each[column] < 0]
        for one, other in product(above, below):
            n_terms += len(one) + len(other)
            if n_terms > _MAX_TERMS or deadline.passed:
                break
            total = defaultdict(Fraction, one)
            for key, weight in other.items():
                total[key] += weight
            combined = {key: weight for key, weight in total.items() if weight}
            if combined.keys() - {_ONE} or total[_ONE] > 0:
                inequalities.append(combined)
    return inequalities


def _divided(inequality: Inequality, divisor: Fraction) -> Inequality:
    """Return the inequality divided by a positive number."""
    return {key: weight / divisor for key, weight in inequality.items()}


def _range_of(inequality: Inequality, columns: Columns) -> tuple[Fraction, Fraction]:
    """Return the minimum and the maximum of the left-hand side, without the gain's term."""
    least = most = inequality.get(_ONE, Fraction(0))
    for column in inequality.keys() - {_ONE, _GAIN}:
        ends = [inequality[column] * int(bound) for bound in columns[column].bounds]
        least += min(ends)
        most += max(ends)
    return least, most


def _range_of_the_gain(model: IntegerModel, block: set[int], pieces: list[Inequality]) -> Column:
    """Return bounds on the block's gain that hold for all values of the other variables."""
    ranges = [_range_of(piece, model.columns) for piece in pieces]
    upper = -max(least for least, _ in ranges)
    lower = -max(most for _, most in ranges)
    worst = [
        (Fraction(cost), model.columns[column].lower if cost > 0 else model.columns[column].upper)
        for column in block
        if (cost := model.costs.get(column))
    ]
    if all(math.isfinite(bound) for _, bound in worst):
        lower = max(lower, sum((cost * Fraction(bound) for cost, bound in worst), Fraction(0)))
    return Column("", min(lower, upper), upper, is_integer=False)  # type: ignore[arg-type]


def _magnitude(inequality: Inequality, columns: Columns) -> float:
    """Return an upper bound on the sum of the absolute terms, without the gain's term."""
    variables = inequality.keys() - {_ONE, _GAIN}
    sizes = (abs(float(inequality[column])) * max(columns[column].max_abs, 1) for column in variables)
    return abs(float(inequality.get(_ONE, 0))) + sum(sizes)


def _step_for(size: float) -> Fraction:
    """Return the power of two that divides ``size`` into at most 2 ** `_GRID_BITS` steps."""
    return Fraction(2) ** (math.frexp(size)[1] - _GRID_BITS)


def _in_integers(
    inequality: Inequality, columns: Columns, gain: int | None = None, step: Fraction | None = None
) -> Constraint:
    """Return a relaxation of the inequality with integer coefficients, in units of ``step``.

    The column ``gain``, if there is one, holds the block's gain in steps, rounded up.
    """
    scaled = _divided(inequality, step or _step_for(_magnitude(inequality, columns)))
    terms = {column: math.floor(weight) for column, weight in scaled.items() if column >= 0}
    # A coefficient that was rounded down can cut off points only where its variable is negative.
    excess = sum((terms[column] - scaled[column]) * int(columns[column].lower) for column in terms)
    limit = excess - scaled.get(_ONE, 0)
    if gain is None:
        return at_most(terms, math.floor(limit))
    return at_most(terms | {gain: 1}, math.ceil(limit))
