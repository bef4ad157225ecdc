"""The figures of a study of many set-ups, for each setting and method."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from covsched.display.tables import counted
from covsched.harness.compare.comparison import is_timed
from covsched.harness.compare.records import AnswerRow, ComparedSetup
from covsched.harness.setups.grid import Point, label_of
from covsched.kernels.arrays import Floats


class Split(NamedTuple):
    """The set-ups of one setting."""

    number: int
    point: Point
    records: dict[int, ComparedSetup]

    @property
    def label(self) -> str:
        return label_of(self.point) or counted(len(self.records), "set-up")

    def answers_of(self, method: str) -> dict[int, AnswerRow]:
        rows = ((drop, row) for drop, record in self.records.items() for row in record.results)
        return {drop: row for drop, row in rows if row.method == method}

    def runtimes_of(self, method: str) -> dict[int, float]:
        """Return its seconds in each instance. A stored solution has none."""
        rows = self.answers_of(method).items()
        return {drop: row.runtime for drop, row in rows if is_timed(method, self.records[drop].time_limits)}


@dataclass(frozen=True)
class MethodMeans:
    """Over the ``instances`` that a method answered. A ``ci95`` is half the width of a mean's 95% interval.

    The figures are None for a method that failed throughout the setting.

    Attributes:
        worst_ratio, mean_ratio, proven, optimal, ratios, ratios_to_bound: as in `ClaimResult`, and so are
            the intervals.
        outside_limit: in how many its pilots broke ``group_size``, ``apart`` or ``fixed``.
        least_se_mean: for pilots, the mean of each set-up's least SE.
        user_se_p5: for pilots, the 95%-likely SE, which is the 5th percentile over all users.
        runtime_median: in seconds, without any compiling. It is None for your stored ``answers``.
        setting: the value of each key that splits the study.
    """

    method: str
    instances: int
    failures: int
    value_mean: float | None
    value_ci95: float | None
    worst_ratio: float | None
    worst_ratio_interval: tuple[float, float] | None
    mean_ratio: float | None
    mean_ratio_interval: tuple[float, float] | None
    ratio_ci95: float | None
    ratios: Floats = field(repr=False, compare=False)
    proven: int
    optimal: int
    outside_limit: int
    runtime_mean: float | None
    least_se_mean: float | None = None
    user_se_p5: float | None = None
    user_se_p5_interval: tuple[float, float] | None = None
    least_se_ci95: float | None = None
    sum_se_mean: float | None = None
    sum_se_ci95: float | None = None
    runtime_median: float | None = 0.0
    setting: Point = field(default_factory=dict, hash=False)
    setting_index: int = 0
    ratios_to_bound: Floats = field(default_factory=lambda: np.empty(0), repr=False, compare=False)


@dataclass(frozen=True)
class PairedDifference:
    """The value of ``method`` less that of ``baseline``, over the set-ups that both answered."""

    method: str
    baseline: str
    setups: int
    mean: float
    ci95: float | None
    setting: Point = field(default_factory=dict, hash=False)
    setting_index: int = 0
