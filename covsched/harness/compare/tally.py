"""Computing the statistics of `compare` from its records."""

import itertools
import math
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from covsched.harness.compare.figures import MethodMeans, PairedDifference, mean_of_known, paired_difference
from covsched.harness.compare.records import ComparedInstance, Records
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.engine.description import Study
from covsched.harness.engine.figures import FigureTables, known
from covsched.harness.engine.means import fifth_percentile_interval
from covsched.harness.engine.result import StudyResult
from covsched.harness.instances import SCORES, method_figures, scores_of, values_of
from covsched.harness.user_instances.grid import Point
from covsched.harness.user_instances.series import InstanceSeries


class CompareTally:
    """The accumulator of `compare`. It keeps every record, since a later one can replace an earlier."""

    kind = ComparedInstance

    def __init__(self, study: Study[InstanceSeries]) -> None:
        self._study = study
        self._records: Records = {}

    def add(self, drop: int, body: ComparedInstance) -> None:
        self._records[drop] = body

    def unfinished(self) -> Records:
        """Return the records that lack a method."""
        wanted = set(self._study.design["methods"])
        return {
            drop: record for drop, record in self._records.items() if wanted.difference(values_of(record))
        }

    def result(self, outcome: StudyResult[InstanceSeries]) -> ComparisonStudy:
        """Compute each method's statistics, and the paired differences, in each setting."""
        series = outcome.scenario
        records = dict(sorted(self._records.items()))
        settings = _settings(records, series.over_keys())
        if names := list(series.best_known):  # one setting, in the order of the names
            records = dict(sorted(records.items(), key=lambda item: names.index(series.name_of(item[0]))))
            settings = [({}, records)]
        has_ratios = self._study.kind == "compare" and all(each.has_ratios for each in records.values())
        means = []
        differences: list[PairedDifference] = []
        for number, (point, own) in enumerate(settings):
            tried = set().union(*map(values_of, own.values()))
            rows = [
                _means(number, point, own, name, has_ratios)
                for name in self._study.design["methods"]
                if name in tried
            ]
            means += rows
            pairs = [(row, baseline) for baseline, row in itertools.combinations(rows, 2)]
            if series.against:
                pairs = [pair for pair in itertools.permutations(rows, 2) if pair[0].method == series.against]
            differences += filter(None, itertools.starmap(paired_difference, pairs))
        return ComparisonStudy(
            **vars(outcome), means=means, differences=differences, has_ratios=has_ratios, _records=records
        )


def _settings(records: Records, grid_keys: list[str]) -> list[tuple[Point, Records]]:
    """Split the records by setting. Numbers are sorted, and other values keep the order of the grid.

    A dimension that all problems share is not part of a setting. If some record is too old to have a size,
    the records are not split by size at all.
    """
    points = [record.setting for record in records.values()]
    keys = dict.fromkeys(itertools.chain(*points)) if all(points) else {}
    varying = grid_keys or [key for key in keys if len({point.get(key) for point in points}) > 1]
    by_values = defaultdict[tuple[Any, ...], Records](dict)
    for drop, record in records.items():
        by_values[tuple(map(record.setting.get, varying))][drop] = record
    settings = list(by_values)
    if all(isinstance(value, int | float) for value in itertools.chain(*settings)):
        settings.sort()
    return [(dict(zip(varying, each, strict=True)), by_values[each]) for each in settings]


def _means(number: int, point: Point, records: Records, method: str, has_ratios: bool) -> MethodMeans:
    """Compute the statistics of one method in the setting of index ``number``.

    Every record gives a row of scores, even if the method never ran there, so that all methods' rows pair up.
    """
    tables = FigureTables("place", *SCORES, "runtime", "sum_se", "least_se")
    user_se = []
    notes = Counter[str | None]()
    for place, record in enumerate(records.values()):
        figures = scores_of(record, method)
        if method in record.outside_limit:
            figures["optimal"] = False
        if not has_ratios:
            figures["ratio"] = figures["ratio_to_bound"] = None
        if row := next((row for row in record.results if row.method == method), None):
            figures["runtime"] = record.runtime(row)
            notes[row.note] += 1
            if row.se:
                user_se.append(np.array(row.se))
                figures |= {"sum_se": math.fsum(row.se), "least_se": min(row.se)}
        tables.add(method, place=place, **figures)
    scores = tables.table(method)

    runtimes = known(scores["runtime"])
    everyone = np.concatenate([[], *user_se])
    fifth = float(np.quantile(everyone, 0.05)) if user_se else None
    means: dict[str, Any] = {"ratio_ci95": mean_of_known(scores["ratio"])[1]}
    for name in ("value", "sum_se", "least_se"):
        means[f"{name}_mean"], means[f"{name}_ci95"] = mean_of_known(scores[name])
    del notes[None]
    commonest = [f"{note} ({count:,} of {len(records):,})" for note, count in notes.most_common(2)]
    return MethodMeans(
        method=method,
        **method_figures(scores),
        **means,
        note="; ".join(commonest) or None,
        outside_limit=sum(method in record.outside_limit for record in records.values()),
        runtime_median=float(np.median(runtimes)) if len(runtimes) else None,
        user_se_p5=fifth,
        user_se_p5_interval=fifth_percentile_interval(user_se, fifth)
        if fifth is not None and user_se[1:]
        else None,
        setting=point,
        setting_index=number,
        user_se=everyone,
    )
