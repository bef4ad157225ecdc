"""Remove continuous variables from a model by Fourier-Motzkin elimination, in exact fractions.

Variables that share constraints form a block. What a block adds to the objective is a concave, piecewise
linear function of the other variables. One integer variable on a fine grid stands for it, under a constraint
for each piece. A slack s ≥ a·x - b with the cost c becomes a gain g ≤ 0 with g ≤ -c (a·x - b).

Every step admits at least the points of the original model, so the result is a relaxation.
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
from .resolution import Side, loosened_for_integers, sides_of

#: ``Σ coefficient × value ≤ 0``, by column. Two further keys stand for the number 1 and the block's gain.
Inequality = dict[int, Fraction]
_ONE = -1
_GAIN = -2
#: Elimination can multiply constraints without end. After so many new terms, a block gets no more.
_MOST_TERMS = 100_000
_GRID_BITS = 47


class IntegerModel(NamedTuple):
    """Bounded integer columns, with constraints in integers."""

    columns: Columns
    rows: list[Constraint]
    costs: Values


def projected(
    model: IntegerModel, removed: set[int], total_weight: float, deadline: Deadline
) -> IntegerModel | None:
    """Return the model without the ``removed`` columns, or None if that leaves some gain unbounded.

    A block's gain takes the place of its first column. Its other columns are fixed at 0.
    """
    columns = {**model.columns, **dict.fromkeys(removed, Column("", 0, 0, is_integer=True))}
    costs = {column: cost for column, cost in model.costs.items() if column not in removed}
    rows = loosened_for_integers(columns, [row for row in model.rows if removed.isdisjoint(row.terms)])

    pieces_of = {}
    for block, block_rows in _blocks(model.rows, removed):
        inequalities = _eliminated(_inequalities(model, block, block_rows), block, deadline)
        rows += [_in_integers(each, columns) for each in inequalities if _GAIN not in each]
        pieces = [_divided(each, each[_GAIN]) for each in inequalities if _GAIN in each]
        if not pieces:
            return None
        first = min(block)
        columns[first] = _range_of_the_gain(model, block, pieces)
        costs[first] = 1.0
        pieces_of[first] = pieces

    # No grid may be finer than the unit to which CP-SAT's objective is rounded.
    size = total_weight + sum(abs(cost) * columns[column].reach for column, cost in costs.items())
    for first, pieces in pieces_of.items():
        _, lower, upper, _ = columns[first]
        binding = [piece for piece in pieces if _range_of(piece, columns)[1] + Fraction(upper) > 0]
        step = _step_for(max([size, *(_magnitude(piece, columns) for piece in binding)]))
        columns[first] = Column("", math.ceil(lower / step), math.ceil(upper / step), is_integer=True)
        costs[first] = float(step)
        rows += [_in_integers(piece, columns, first, step) for piece in binding]
    return IntegerModel(columns, rows, costs)


def _blocks(rows: Sequence[Constraint], removed: set[int]) -> Iterator[tuple[set[int], list[Constraint]]]:
    """Yield the connected sets of those columns, each with its constraints."""
    blocks = DisjointSet(sorted(removed))
    rows_of = defaultdict(list)
    for row in rows:
        if shared := removed.intersection(row.terms):
            rows_of[min(shared)].append(row)
            for pair in pairwise(shared):
                blocks.merge(*pair)
    for block in blocks.subsets():
        yield block, [row for column in block for row in rows_of[column]]


def _inequalities(model: IntegerModel, block: set[int], rows: list[Constraint]) -> list[Inequality]:
    """Return the definition of the block's gain, its bounds and its constraints."""
    gain = {column: -Fraction(model.costs[column]) for column in block if column in model.costs}
    inequalities = [gain | {_GAIN: Fraction(1)}]
    for column in sorted(block):
        _, lower, upper, _ = model.columns[column]
        for sign, limit in ((1, upper), (-1, -lower)):
            if limit < math.inf:
                inequalities.append({column: Fraction(sign), _ONE: -Fraction(limit)})
    return inequalities + [_with_tolerance(side, model.columns) for side in sides_of(model.columns, rows)]


def _with_tolerance(side: Side, columns: Columns) -> Inequality:
    sizes = (abs(weight) * columns[column].reach for column, weight in side.terms.items())
    allowed = side.tolerance * (abs(side.limit) + sum(filter(math.isfinite, sizes)))
    terms = {column: Fraction(weight) for column, weight in side.terms.items()}
    return terms | {_ONE: -Fraction(side.limit) - Fraction(allowed)}


def _eliminated(inequalities: list[Inequality], block: set[int], deadline: Deadline) -> list[Inequality]:
    """Replace each variable's constraints by the sums of an upper and a lower limit on it."""
    counts = Counter(column for inequality in inequalities for column in inequality)
    n_terms = 0
    for column in sorted(block, key=counts.__getitem__):
        limits = [_divided(each, abs(each[column])) for each in inequalities if column in each]
        inequalities = [each for each in inequalities if column not in each]
        above = [each for each in limits if each[column] > 0]
        below = [each for each in limits if each[column] < 0]
        for one, other in product(above, below):
            n_terms += len(one) + len(other)
            if n_terms > _MOST_TERMS or deadline.passed:
                break
            total = defaultdict(Fraction, one)
            for key, weight in other.items():
                total[key] += weight
            combined = {key: weight for key, weight in total.items() if weight}
            if combined.keys() - {_ONE} or total[_ONE] > 0:
                inequalities.append(combined)
    return inequalities


def _divided(inequality: Inequality, divisor: Fraction) -> Inequality:
    return {key: weight / divisor for key, weight in inequality.items()}


def _range_of(inequality: Inequality, columns: Columns) -> tuple[Fraction, Fraction]:
    """Return the least and the most that its sum can be, without the gain."""
    least = most = inequality.get(_ONE, Fraction(0))
    for column in inequality.keys() - {_ONE, _GAIN}:
        ends = [inequality[column] * int(bound) for bound in columns[column][1:3]]
        least += min(ends)
        most += max(ends)
    return least, most


def _range_of_the_gain(model: IntegerModel, block: set[int], pieces: list[Inequality]) -> Column:
    """Return bounds on the block's best gain, whatever the other variables are."""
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
    variables = inequality.keys() - {_ONE, _GAIN}
    sizes = (abs(float(inequality[column])) * max(columns[column].reach, 1) for column in variables)
    return abs(float(inequality.get(_ONE, 0))) + sum(sizes)


def _step_for(size: float) -> Fraction:
    return Fraction(2) ** (math.frexp(size)[1] - _GRID_BITS)


def _in_integers(
    inequality: Inequality, columns: Columns, gain: int | None = None, step: Fraction | None = None
) -> Constraint:
    """Round to multiples of the step, so as to admit more. The column ``gain`` counts steps, rounded up."""
    scaled = _divided(inequality, step or _step_for(_magnitude(inequality, columns)))
    terms = {column: math.floor(weight) for column, weight in scaled.items() if column >= 0}
    # A coefficient that was rounded down admits less only where its variable is negative.
    excess = sum((terms[column] - scaled[column]) * int(columns[column].lower) for column in terms)
    limit = excess - scaled.get(_ONE, 0)
    if gain is None:
        return at_most(terms, math.floor(limit))
    return at_most(terms | {gain: 1}, math.ceil(limit))
