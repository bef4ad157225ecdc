"""The one record of a method against the optimum, and the one tally of such records."""

import math
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Any, NamedTuple

import numpy as np

from covsched.display.results import Row
from covsched.harness.claims import SUBJECTS, falls_short
from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP
from covsched.problems.solution import relative_gap

_SUBJECTS = tuple(SUBJECTS)
RANGE_NOTE = "Where an optimum is not proven, a ratio is a range, from value/bound to value/best found."


@dataclass(frozen=True)
class Score:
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


class RatioTally:
    """One method's scores, held compactly, since there may be millions. Their order plays no part."""

    def __init__(self) -> None:
        self._places_and_scores = array("d")
        self._lows = array("d")
        self._highs = array("d")
        self._n_failed = 0
        self._n_proven = 0
        self._n_optimal = 0

    def add(
        self, score: Score, drop: int, subject: str = "coverage", instance: int = 0, is_eligible: bool = True
    ) -> None:
        """An answer that breaks a limit is scored, but not ``is_eligible`` to count as optimal."""
        figures = (math.nan if each is None else each for each in (score.value, score.best, score.bound))
        self._places_and_scores.extend((drop, _SUBJECTS.index(subject), instance, *figures))
        if score.value is None:
            self._n_failed += 1
            return
        low, high = score.ratios
        self._lows.append(low)
        self._highs.append(high)
        self._n_proven += score.proven
        self._n_optimal += is_eligible and score.is_optimal

    def figures(self) -> dict[str, Any]:
        """By the names that every result gives them. Without instances, the ratios are None."""
        count = len(self._highs)
        worst = (min(self._lows), min(self._highs)) if count else None
        mean = (math.fsum(self._lows) / count, math.fsum(self._highs) / count) if count else None
        return {
            "instances": count,
            "failures": self._n_failed,
            "proven": self._n_proven,
            "optimal": self._n_optimal,
            "worst_ratio": worst and worst[1],
            "worst_ratio_interval": worst,
            "mean_ratio": mean and mean[1],
            "mean_ratio_interval": mean,
            "ratios": np.sort(self._highs),
            "ratios_to_bound": np.sort(self._lows),
        }

    def rows(self) -> Iterator[Row]:
        for drop, subject, instance, *figures in sorted(
            np.reshape(self._places_and_scores, (-1, 6)).tolist()
        ):
            score = Score(*(None if math.isnan(each) else each for each in figures))  # type: ignore[arg-type]
            low, high = (None, None) if score.value is None else score.ratios
            place = {"drop": int(drop), "problem": _SUBJECTS[int(subject)], "instance": int(instance)}
            ratios = {"ratio": high, "ratio_to_bound": low, "proven": score.proven}
            yield place | {"value": score.value, "best": score.best, "optimum_bound": score.bound} | ratios
