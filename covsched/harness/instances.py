"""The record of several methods' results on one instance, and statistics over many such records.

`compare` adds each method's solution to the record, and `verify` what it found about each claim.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np
from msgspec import Struct

from covsched.harness.engine.figures import Figures, known
from covsched.harness.ratios import Score
from covsched.kernels.arrays import Floats

#: The columns that `scores_of` fills.
SCORES = ("value", "best", "optimum_bound", "ratio", "ratio_to_bound", "failed", "proven", "optimal")


class MethodValue(Struct):
    """The objective value that one method reached."""

    method: str
    value: float


class InstanceResults(Struct, dict=True, rename={"optimum_bound": "bound"}):
    """Each method's value on one instance, or the reason for its failure.

    ``best`` is the value of the best known solution, and ``best ≤ optimum ≤ optimum_bound``. The bound is
    None if no method gave one.
    """

    results: Sequence[MethodValue]
    failures: dict[str, str]
    best: float
    optimum_bound: float | None

    @property
    def proven(self) -> bool:
        """True if ``best`` is proven to be the optimum."""
        return score_of(self, None).proven


def values_of(instance: InstanceResults) -> dict[str, float | None]:
    """Return the value of each method that ran, which is None if it failed."""
    return dict.fromkeys(instance.failures) | {row.method: row.value for row in instance.results}


def score_of(instance: InstanceResults, value: float | None) -> Score:
    """Return a value together with the instance's bounds on the optimum."""
    return Score(value, instance.best, instance.optimum_bound)


def scores_of(instance: InstanceResults, method: str) -> dict[str, float | None]:
    """Return a method's row for a table of scores. It has no ratios if the method has no solution."""
    score = score_of(instance, values_of(instance).get(method))
    scores = {
        "value": score.value,
        "best": score.best,
        "optimum_bound": score.bound,
        "failed": method in instance.failures,
        "proven": score.proven,
    }
    if score.value is not None:
        scores["ratio_to_bound"], scores["ratio"] = score.ratios
        scores["optimal"] = score.is_optimal
    return scores


@dataclass(frozen=True)
class MethodFigures:
    """Statistics of one method's ratio to the optimum, over the instances of one setting.

    ``worst_ratio`` and ``mean_ratio`` are against the best known value. Their intervals reach down to the
    ratio against the bound, and are single points if all optima are proven. Without instances, all are None.

    Attributes:
        instances: how many the method solved. It failed on the other ``failures``.
        proven: in how many of the ``instances`` the optimum is proven.
        optimal: in how many the method is proven to have reached it.
        ratios: every instance's ratio to the best known value, sorted.
        ratios_to_bound: every instance's ratio to the upper bound, sorted.
        scores: a table with a row for each instance, whose columns include ``value``, ``best`` and ``ratio``.
    """

    method: str
    instances: int
    failures: int
    proven: int
    optimal: int
    worst_ratio: float | None
    worst_ratio_interval: tuple[float, float] | None
    mean_ratio: float | None
    mean_ratio_interval: tuple[float, float] | None
    ratios: Floats = field(repr=False, compare=False)
    ratios_to_bound: Floats = field(repr=False, compare=False)
    scores: Figures = field(repr=False, compare=False)


def method_figures(scores: Figures) -> dict[str, Any]:
    """Compute the fields of `MethodFigures` from a table of scores."""
    solved = scores[~np.isnan(scores["value"])]
    lows = np.sort(known(solved["ratio_to_bound"]))
    highs = np.sort(known(solved["ratio"]))
    worst = mean = None
    if len(highs):
        worst = (float(lows[0]), float(highs[0]))
        mean = (fmean(lows), fmean(highs))
    return {
        "instances": len(solved),
        "failures": int(scores["failed"].sum()),
        "proven": int(solved["proven"].sum()),
        "optimal": int(solved["optimal"].sum()),
        "worst_ratio": worst and worst[1],
        "worst_ratio_interval": worst,
        "mean_ratio": mean and mean[1],
        "mean_ratio_interval": mean,
        "ratios": highs,
        "ratios_to_bound": lows,
        "scores": scores,
    }
