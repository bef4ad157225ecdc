"""Rounding bounds down to a value that an answer can take."""

import math
import weakref
from typing import NamedTuple

import numpy as np

from covsched._arrays import Floats
from covsched.problems import OPTIMALITY_GAP, Problem
from covsched.solvers.rounding import rounding_error

_NEARLY_WHOLE = 1e-14
_HAIR = OPTIMALITY_GAP / 10


class Grid(NamedTuple):
    """Every weight is a whole multiple of ``step``: exactly, or up to its own rounding. 0 means no grid."""

    step: float
    exact: bool

    @property
    def drift(self) -> float:
        """The most, relatively, by which a sum of weights and its whole number of steps can differ."""
        return 0.0 if self.exact else _NEARLY_WHOLE + rounding_error(4, 1.0)


_grids: weakref.WeakKeyDictionary[Problem, Grid] = weakref.WeakKeyDictionary()


def grid_of(problem: Problem) -> Grid:
    if problem not in _grids:
        _grids[problem] = find_grid(problem.arrays.rows.weights)
    return _grids[problem]


def find_grid(weights: Floats) -> Grid:
    """The grid of positive weights such as whole numbers, halves, or multiples of the smallest."""
    if not len(weights):
        return Grid(1.0, True)
    smallest, total = float(weights.min()), float(weights.sum())
    if not 1e-280 < smallest > total * 2.0**-40:
        return Grid(0.0, False)
    unit = math.ldexp(1.0, math.frexp(total)[1] - 44)  # sums of these units are exact in a double
    counts = weights / unit
    if np.array_equal(counts, np.rint(counts)):
        return Grid(unit * int(np.gcd.reduce(counts.astype(np.int64))), True)
    counts = weights / smallest
    if np.all(np.abs(counts - np.rint(counts)) <= _NEARLY_WHOLE * counts):
        return Grid(smallest, False)
    return Grid(0.0, False)


def floored(problem: Problem, bound: float) -> float:
    """The highest value within a bound that an answer could take. The bound must allow for its rounding."""
    grid, bound = grid_of(problem), max(float(bound), 0.0)
    if not grid.step or math.isinf(bound):
        return bound
    return math.floor(bound * (1 + grid.drift) / grid.step) * grid.step * (1 + grid.drift)


def proving_value(bound: float) -> float:
    """The value from which a search may stop, safely inside the gap that counts as optimal."""
    return bound * (1 - OPTIMALITY_GAP / 2)


def next_value(problem: Problem, value: float) -> float:
    """What a search for something better than ``value`` must reach: the next grid step or a hair more."""
    grid = grid_of(problem)
    return max((value + grid.step) * (1 - 2 * grid.drift), value * (1 + _HAIR))


def last_value_before_next(problem: Problem, value: float) -> float:
    """A ceiling on the answers that fall short of `next_value`."""
    return value if grid_of(problem).step > 2 * _HAIR * value else value * (1 + 2 * _HAIR)
