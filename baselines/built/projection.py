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

from scipy.cluster.hierarchy import DisjointSet

from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import widened

from ..milp.constraints import BINARY, Column, Columns, Constraint, Values, at_most
from .resolution import relaxed_for_integers, sides_of

#: ``Σ coefficient × value ≤ 0``, by column. Two further keys stand for the number 1 and the block's gain.
Inequality = dict[int, Fraction]
_ONE = -1
_GAIN = -2
#: Elimination can multiply constraints without end. After so many new terms, a block gets no more.
_MAX_TERMS = 100_000
_GRID_BITS = 47


def projected(
    columns: Columns,
    constraints: Sequence[Constraint],
    costs: Values,
    removed: set[int],
    total_weight: float,
    deadline: Deadline,
) -> tuple[Columns, list[Constraint], Values] | None:
    """Return the model in bounded integers, without the ``removed`` columns, or None if a gain is unbounded.

    A block's gain takes the place of its first column. Its other columns are fixed at 0.
    """
    integers = {**columns, **dict.fromkeys(removed, BINARY.fixed_at(0)), _ONE: BINARY.fixed_at(1)}
    new_costs = {column: cost for column, cost in costs.items() if column not in removed}
    relaxed = relaxed_for_integers(columns, [each for each in constraints if removed.isdisjoint(each.terms)])

    pieces_of = {}
    for block, block_constraints in _blocks(constraints, removed):
        block_costs = {column: costs[column] for column in block if column in costs}
        gain = {column: -Fraction(cost) for column, cost in block_costs.items()} | {_GAIN: Fraction(1)}
        pieces = []  # each stands for gain + piece ≤ 0
        for each in _eliminated([gain, *_inequalities(columns, block, block_constraints)], block, deadline):
            if weight := each.pop(_GAIN, None):
                pieces.append(_divided(each, weight))
            else:
                terms, limit = _in_steps(each, _step_for(_magnitude(each, integers)), integers)
                relaxed.append(at_most(terms, math.floor(limit)))
        if not pieces:
            return None
        least, most = zip(*(_range_of(piece, integers) for piece in pieces), strict=True)
        upper = -max(least)
        largest = sum(abs(cost) * columns[column].max_abs for column, cost in block_costs.items())
        lower = min(max(-max(most), -widened(largest, len(block) + 1)), upper)
        first = min(block)
        integers[first] = Column("", lower, upper, is_integer=False)
        new_costs[first] = 1.0
        pieces_of[first] = [piece for piece, top in zip(pieces, most, strict=True) if top + upper > 0]

    # No grid may be finer than the unit to which CP-SAT's objective is rounded.
    size = total_weight + sum(abs(cost) * integers[column].max_abs for column, cost in new_costs.items())
    for first, pieces in pieces_of.items():
        step = _step_for(max([size, *(_magnitude(piece, integers) for piece in pieces)]))
        lower, upper = (math.ceil(bound / step) for bound in integers[first].bounds)
        integers[first] = Column("", lower, upper, is_integer=True)
        new_costs[first] = float(step)
        for piece in pieces:
            terms, limit = _in_steps(piece, step, integers)
            relaxed.append(at_most(terms | {first: 1}, math.ceil(limit)))  # which rounds the gain up
    del integers[_ONE]
    return integers, relaxed, new_costs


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


def _inequalities(columns: Columns, block: set[int], constraints: list[Constraint]) -> Iterator[Inequality]:
    """Yield the block's bounds, and its constraints, relaxed by the most that their tolerance can allow."""
    for column in sorted(block):
        for sign, limit in ((1, columns[column].upper), (-1, -columns[column].lower)):
            if limit < math.inf:
                yield {column: Fraction(sign), _ONE: -Fraction(limit)}
    for terms, limit, tolerance in sides_of(columns, constraints):
        sizes = (abs(weight) * columns[column].max_abs for column, weight in terms.items())
        allowed = tolerance * (abs(limit) + sum(filter(math.isfinite, sizes)))
        exact = {column: Fraction(weight) for column, weight in terms.items()}
        yield exact | {_ONE: -Fraction(limit) - Fraction(allowed)}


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
    """Return the minimum and the maximum of the left-hand side."""
    ends = [[weight * int(bound) for bound in columns[key].bounds] for key, weight in inequality.items()]
    return sum(map(min, ends), Fraction(0)), sum(map(max, ends), Fraction(0))


def _magnitude(inequality: Inequality, columns: Columns) -> float:
    """Return an upper bound on the sum of the absolute terms."""
    return sum(abs(float(weight)) * max(columns[key].max_abs, 1) for key, weight in inequality.items())


def _step_for(size: float) -> Fraction:
    """Return the power of two that divides ``size`` into at most 2 ** `_GRID_BITS` steps."""
    return Fraction(2) ** (math.frexp(size)[1] - _GRID_BITS)


def _in_steps(inequality: Inequality, step: Fraction, columns: Columns) -> tuple[dict[int, int], Fraction]:
    """Return integer coefficients in units of ``step``, and a limit that keeps every feasible point."""
    scaled = _divided(inequality, step)
    terms = {column: math.floor(weight) for column, weight in scaled.items() if column != _ONE}
    # A coefficient that was rounded down can cut off points only where its variable is negative.
    excess = sum((terms[column] - scaled[column]) * int(columns[column].lower) for column in terms)
    return terms, excess - scaled.get(_ONE, Fraction(0))
