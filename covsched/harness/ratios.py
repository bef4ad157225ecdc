"""Approximation ratios. If the optimum is not proven, a ratio is only known to lie in an interval."""

import math
from typing import NamedTuple

import numpy as np

from covsched.harness.claims import falls_short
from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP
from covsched.problems.solution import relative_gap

RANGE_NOTE = "Where an optimum is not proven, a ratio is a range, from value/bound to value/best found."


class Score(NamedTuple):
    """One method's value on one instance, with the bounds ``best ≤ optimum ≤ bound``.

    ``best`` is the value of the best known solution. ``value`` is None if the method failed, and ``bound`` is
    None if no method gave one.
    """

    value: float | None
    best: float
    bound: float | None

    @property
    def proven(self) -> bool:
        """True if the gap between ``best`` and ``bound`` is closed, so that ``best`` is the optimum."""
        return self.bound is not None and relative_gap(self.best, self.bound) <= OPTIMALITY_GAP

    @property
    def has_ratios(self) -> bool:
        """False if the value is negative and ``best`` is not positive, which a user's costs can cause."""
        return self.best > 0 or self.value is None or self.value >= 0

    @property
    def ratios(self) -> tuple[float, float]:
        """The interval (lower, upper) of value / optimum, with the ends value / bound and value / best.

        Both ends are value / best if the optimum is proven, and NaN if a ratio has no meaning.
        """
        assert self.value is not None
        if not self.has_ratios:
            return math.nan, math.nan
        to_best = self.value / self.best if self.best > 0 else 1.0
        if self.proven:
            return to_best, to_best
        to_bound = self.value / self.bound if self.bound else 0.0
        return (to_bound, to_best) if self.value >= 0 else (to_best, to_bound)

    @property
    def is_optimal(self) -> bool:
        """True if the value is proven to be the optimum."""
        assert self.value is not None
        if self.has_ratios:
            return not falls_short(self.ratios[0], 1.0)
        return self.proven and relative_gap(self.value, self.best) <= OPTIMALITY_GAP


class Ratios(NamedTuple):
    """The sorted ratios of one method or claim in one setting, in the form that the plots take.

    ``ratios`` are to the best known solution, and ``ratios_to_bound`` to the bound. The true ones lie
    between. ``factor`` is the claimed factor, if any. ``failures`` counts the instances that have no ratio.
    """

    id: str
    ratios: Floats
    ratios_to_bound: Floats
    factor: float | None = None
    setting: str = ""
    setting_index: int = 0
    failures: int = 0

    @property
    def proven(self) -> bool:
        """True if these are the ratios to the proven optima."""
        return np.array_equal(self.ratios, self.ratios_to_bound)
