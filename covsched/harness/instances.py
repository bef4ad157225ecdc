"""The one record of methods' results on an instance, and the one tally of such records.

`compare` adds each method's solution to the record, and `verify` what it found of each claim.
"""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from msgspec import Struct

from covsched.harness.engine.figures import Figures, FigureTables
from covsched.harness.ratios import Score
from covsched.kernels.arrays import Floats

_SCORES = ("value", "best", "optimum_bound", "ratio", "ratio_to_bound", "failed", "proven", "optimal")


class MethodValue(Struct):
    method: str
    value: float


class Instance(Struct, dict=True, rename={"optimum_bound": "bound"}):
    """Each method's value on one instance, or the reason for its failure.

    ``best ≤ optimum ≤ optimum_bound``, where None stands for no bound.
    """

    results: Sequence[MethodValue]
    failures: dict[str, str]
    best: float
    optimum_bound: float | None

    @property
    def proven(self) -> bool:
        """Whether ``best`` is the optimum."""
        return score_of(self, None).proven


def values_of(instance: Instance) -> dict[str, float | None]:
    """Return the value of each method that ran, which is None if it failed."""
    return dict.fromkeys(instance.failures) | {row.method: row.value for row in instance.results}


def score_of(instance: Instance, value: float | None) -> Score:
    return Score(value, instance.best, instance.optimum_bound)


class InstanceTally(FigureTables):
    """A table of scores for each setting and method, after the caller's own ``columns``."""

    def __init__(self, *columns: str) -> None:
        super().__init__("drop", *columns, *_SCORES)

    def add_score(
        self, setting: Hashable, method: str, instance: Instance, is_feasible: bool = True, /, **more: Any
    ) -> None:
        """Add a method's row. A solution that violates a limit is scored, but never counts as optimal."""
        score = score_of(instance, values_of(instance).get(method))
        if score.value is not None:
            more["ratio_to_bound"], more["ratio"] = score.ratios
            more["optimal"] = is_feasible and score.is_optimal
        self.add(
            (setting, method),
            value=score.value,
            best=score.best,
            optimum_bound=score.bound,
            failed=method in instance.failures,
            proven=score.proven,
            **more,
        )


@dataclass(frozen=True, kw_only=True)
class MethodFigures:
    """One method against the optimum, in one setting.

    ``worst_ratio`` and ``mean_ratio`` are against the best known value. Their intervals reach down to the
    ratio against the bound, and are single points if all optima are proven. Without instances, all are None.

    Attributes:
        instances: how many the method solved. It failed on the other ``failures``.
        proven: in how many of the ``instances`` the optimum is proven.
        optimal: in how many the method is proven to have reached it.
        ratios: every instance's ratio to the best known value, sorted.
        ratios_to_bound: likewise to the bound.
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
    """Compute the fields of `MethodFigures` from a table of the tally."""
    is_solved = ~np.isnan(scores["value"])
    lows = scores["ratio_to_bound"][is_solved]
    highs = scores["ratio"][is_solved]
    worst = mean = None
    if count := len(highs):
        worst = (float(lows.min()), float(highs.min()))
        mean = (math.fsum(lows) / count, math.fsum(highs) / count)
    return {
        "instances": count,
        "failures": int(scores["failed"].sum()),
        "proven": int(scores["proven"][is_solved].sum()),
        "optimal": int(scores["optimal"][is_solved].sum()),
        "worst_ratio": worst and worst[1],
        "worst_ratio_interval": worst,
        "mean_ratio": mean and mean[1],
        "mean_ratio_interval": mean,
        "ratios": np.sort(highs),
        "ratios_to_bound": np.sort(lows),
        "scores": scores,
    }
