"""The statistics of a study of many instances, for each setting and method."""

from dataclasses import dataclass, field

from covsched.display.tables import counted
from covsched.harness.engine.figures import known
from covsched.harness.engine.means import mean_and_ci95
from covsched.harness.instances import MethodFigures
from covsched.harness.user_instances.grid import Point, label_of
from covsched.kernels.arrays import Floats


@dataclass(frozen=True)
class MethodMeans(MethodFigures):
    """Statistics of one method, over the ``instances`` of one setting that it solved.

    A ``ci95`` is the half-width of a mean's 95% interval. The statistics are None for a method
    that failed throughout the setting.

    Attributes:
        outside_limit: in how many its pilots violated ``group_size``, ``apart`` or ``fixed``.
        least_se_mean: for pilots, the mean of each instance's least SE.
        user_se_p5: for pilots, the 95%-likely SE, which is the 5th percentile over all users.
        runtime_median: in seconds, without any compiling. It is None for your stored ``answers``.
        note: the two commonest notes on its runs, such as that they were cut short, with their counts.
        setting: the value of each key that splits the study.
    """

    value_mean: float | None
    value_ci95: float | None
    ratio_ci95: float | None
    outside_limit: int
    runtime_median: float | None
    sum_se_mean: float | None
    sum_se_ci95: float | None
    least_se_mean: float | None
    least_se_ci95: float | None
    user_se_p5: float | None
    user_se_p5_interval: tuple[float, float] | None
    note: str | None
    setting: Point = field(hash=False, repr=False)
    setting_index: int = field(repr=False)
    user_se: Floats = field(repr=False, compare=False)

    @property
    def label(self) -> str:
        """The setting in words."""
        return label_of(self.setting) or counted(len(self.scores), "instance")


@dataclass(frozen=True)
class PairedDifference:
    """The mean of the value of ``method`` minus that of ``baseline``, instance by instance.

    ``setups`` counts the instances that both solved, and ``ci95`` is the half-width of the 95% interval.
    ``ratio_mean`` and ``ratio_ci95`` are the same for the ratios to the best found, if there are ratios. They
    suit instances whose values differ in scale.
    """

    method: str
    baseline: str
    setups: int
    mean: float
    ci95: float | None
    ratio_mean: float | None
    ratio_ci95: float | None
    setting: Point = field(hash=False, repr=False)
    setting_index: int = field(repr=False)


def paired_difference(row: MethodMeans, baseline: MethodMeans) -> PairedDifference | None:
    """Return the paired difference of two methods, or None if no instance was solved by both."""
    gains = known(row.scores["value"] - baseline.scores["value"])
    if not len(gains):
        return None
    figures = (*mean_and_ci95(gains), *mean_of_known(row.scores["ratio"] - baseline.scores["ratio"]))
    return PairedDifference(row.method, baseline.method, len(gains), *figures, row.setting, row.setting_index)


def mean_of_known(column: Floats) -> tuple[float | None, float | None]:
    """Return the mean of the figures that are not missing, and the half-width of its 95% interval."""
    values = known(column)
    return mean_and_ci95(values) if len(values) else (None, None)
