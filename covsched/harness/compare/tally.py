"""From the records of `compare` to the figures that a paper prints."""

import itertools
import math
from collections import defaultdict
from typing import Any

import numpy as np

from covsched.harness.compare.figures import MethodMeans, paired_difference
from covsched.harness.compare.records import ComparedSetup, Records
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.engine.description import Study
from covsched.harness.engine.figures import known
from covsched.harness.engine.means import fifth_percentile_interval, mean_and_ci95
from covsched.harness.engine.result import StudyResult
from covsched.harness.instances import InstanceTally, method_figures, values_of
from covsched.harness.setups.grid import Point
from covsched.harness.setups.series import Setups
from covsched.kernels.arrays import Floats


class CompareTally:
    """Keeps the records to the end, since a later one can replace an earlier."""

    kind = ComparedSetup

    def __init__(self, study: Study[Setups]) -> None:
        self._study = study
        self._records: Records = {}

    def add(self, drop: int, body: ComparedSetup) -> None:
        self._records[drop] = body

    def unfinished(self) -> Records:
        """Return the records that lack a method."""
        wanted = set(self._study.design["methods"])
        return {
            drop: record for drop, record in self._records.items() if wanted.difference(values_of(record))
        }

    def result(self, outcome: StudyResult[Setups]) -> ComparisonStudy:
        records = dict(sorted(self._records.items()))
        means = []
        differences = []
        for number, (point, own) in enumerate(_settings(records, outcome.scenario.over_keys())):
            tried = set().union(*map(values_of, own.values()))
            rows = [
                _means(number, point, own, name) for name in self._study.design["methods"] if name in tried
            ]
            means += rows
            for baseline, row in itertools.combinations(rows, 2):
                if difference := paired_difference(row, baseline):
                    differences.append(difference)
        return ComparisonStudy(
            **vars(outcome),
            means=means,
            differences=differences,
            _records=records,
            _is_comparison=self._study.kind == "compare",
        )


def _settings(records: Records, grid_keys: list[str]) -> list[tuple[Point, Records]]:
    """A size that all problems share splits nothing. Nor does any, if a record is too old to have one."""
    points = [record.setting for record in records.values()]
    keys = dict.fromkeys(itertools.chain(*points)) if all(points) else {}
    varying = grid_keys or [key for key in keys if len({point.get(key) for point in points}) > 1]
    by_values: dict[tuple[Any, ...], Records] = defaultdict(dict)
    for drop, record in records.items():
        by_values[tuple(map(record.setting.get, varying))][drop] = record
    settings = list(by_values)
    for place in reversed(range(len(varying))):  # numbers rise, and other values come as they first appear
        values: list[Any] = list(dict.fromkeys(each[place] for each in by_values))
        if all(isinstance(value, int | float) for value in values):
            values.sort()
        ranks = {value: rank for rank, value in enumerate(values)}
        settings.sort(key=lambda each: ranks[each[place]])
    return [(dict(zip(varying, each, strict=True)), by_values[each]) for each in settings]


def _means(number: int, point: Point, records: Records, method: str) -> MethodMeans:
    """Every record gives a row, even if the method never ran there, so that all methods' rows pair up."""
    tally = InstanceTally("runtime", "sum_se", "least_se")
    user_se = []
    for drop, record in records.items():
        more = {}
        if row := next((row for row in record.results if row.method == method), None):
            more["runtime"] = record.runtime(row)
            if row.se:
                user_se.append(np.array(row.se))
                more |= {"sum_se": math.fsum(row.se), "least_se": min(row.se)}
        tally.add_score(number, method, record, method not in record.outside_limit, drop=drop, **more)
    scores = tally.table((number, method))

    runtimes = known(scores["runtime"])
    value_mean, value_ci95 = _mean_and_ci95(scores["value"])
    sum_se_mean, sum_se_ci95 = _mean_and_ci95(scores["sum_se"])
    least_se_mean, least_se_ci95 = _mean_and_ci95(scores["least_se"])
    everyone = np.concatenate([[], *user_se])
    fifth = float(np.quantile(everyone, 0.05)) if user_se else math.nan
    return MethodMeans(
        method=method,
        **method_figures(scores),
        value_mean=value_mean,
        value_ci95=value_ci95,
        ratio_ci95=_mean_and_ci95(scores["ratio"])[1],
        sum_se_mean=sum_se_mean,
        sum_se_ci95=sum_se_ci95,
        least_se_mean=least_se_mean,
        least_se_ci95=least_se_ci95,
        runtime_mean=_mean_and_ci95(runtimes)[0],
        outside_limit=sum(method in record.outside_limit for record in records.values()),
        runtime_median=float(np.median(runtimes)) if len(runtimes) else None,
        user_se_p5=fifth if user_se else None,
        user_se_p5_interval=fifth_percentile_interval(user_se, fifth) if len(user_se) > 1 else None,
        setting=point,
        setting_index=number,
        user_se=everyone,
    )


def _mean_and_ci95(column: Floats) -> tuple[float | None, float | None]:
    """Of the figures that are not missing."""
    values = known(column)
    return mean_and_ci95(values) if len(values) else (None, None)
