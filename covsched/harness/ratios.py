"""A method's ratio to the optimum, which is a range where that is not proven."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from covsched.harness.claims import falls_short
from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP
from covsched.problems.solution import relative_gap

RANGE_NOTE = "Where an optimum is not proven, a ratio is a range, from value/bound to value/best found."


class Score(NamedTuple):
    """One method on one instance, as plain data that a study can store: ``best ≤ optimum ≤ bound``.

    ``value`` is None if the method failed, and ``bound`` is None if nothing gave one.
    """

    value: float | None
    best: float
    bound: float | None

    @property
    def proven(self) -> bool:
        """Whether ``best`` is the optimum."""
        return self.bound is not None and relative_gap(self.best, self.bound) <= OPTIMALITY_GAP

    @property
    def has_ratios(self) -> bool:
        """A user's costs can make the optimum 0 or less, and then a ratio to it means nothing."""
        return self.best > 0 or self.value is None or self.value >= 0

    @property
    def ratios(self) -> tuple[float, float]:
        """Between value / bound and value / best. The two ends agree where the optimum is proven."""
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
        assert self.value is not None
        if self.has_ratios:
            return not falls_short(self.ratios[0], 1.0)
        return self.proven and relative_gap(self.value, self.best) <= OPTIMALITY_GAP


class Ratios(NamedTuple):
    """A method's sorted ratios in one setting, as plots take them. A claim is a comparison with a factor.

    ``ratios`` are to the best solution, and ``ratios_to_bound`` to the bound. The true ones lie between.
    ``point`` has the setting's value of each key that varies, and ``failures`` counts the missing ratios.
    """

    id: str
    ratios: Floats
    ratios_to_bound: Floats
    factor: float | None = None
    setting: str = ""
    setting_index: int = 0
    point: Mapping[str, Any] = MappingProxyType({})
    failures: int = 0

    @property
    def proven(self) -> bool:
        """Whether these are the ratios to the optimum."""
        return np.array_equal(self.ratios, self.ratios_to_bound)
