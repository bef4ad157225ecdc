"""From the records of `compare` to the figures that a paper prints."""

import itertools
from typing import Any

import numpy as np

from covsched.harness.compare.figures import MethodMeans, PairedDifference, Split
from covsched.harness.compare.records import AnswerRow, CompareDesign, ComparedSetup
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.engine.description import Study
from covsched.harness.engine.means import fifth_percentile_interval, mean_and_ci95
from covsched.harness.engine.records import from_json
from covsched.harness.engine.result import StudyResult
from covsched.harness.ratios import RatioTally, Score
from covsched.harness.setups.grid import in_order
from covsched.harness.setups.series import Setups


class CompareTally:
    kind = ComparedSetup

    def __init__(self, study: Study[Setups]) -> None:
        self._methods = from_json(study.design, CompareDesign).methods
        self._is_comparison = study.kind == "compare"
        self._records: dict[int, ComparedSetup] = {}

    def add(self, drop: int, body: ComparedSetup) -> None:
        self._records[drop] = body

    def unfinished(self) -> dict[int, ComparedSetup]:
        """The records that lack a method."""
        wanted = set(self._methods)
        return {drop: record for drop, record in self._records.items() if not wanted <= record.methods}

    def result(self, outcome: StudyResult[Setups]) -> ComparisonStudy:
        records = dict(sorted(self._records.items()))
        settings = _settings(records, outcome.scenario.over_keys())
        means = []
        differences = []
        for setting in settings:
            tried = {method for record in setting.records.values() for method in record.methods}
            answers = {method: setting.answers_of(method) for method in self._methods if method in tried}
            means += [_means(setting, method, rows) for method, rows in answers.items()]
            for baseline, method in itertools.combinations(answers, 2):
                differences += _difference(setting, answers, method, baseline)
        return ComparisonStudy(
            **vars(outcome),
            means=means,
            differences=differences,
            _records=records,
            _splits=settings,
            _is_comparison=self._is_comparison,
        )


def _settings(records: dict[int, ComparedSetup], grid_keys: list[str]) -> list[Split]:
    """A size that all problems share splits nothing. Nor does any, if a record is too old to have one."""
    points = [record.setting for record in records.values()]
    keys = dict.fromkeys(key for point in points for key in point) if all(points) else {}
    varying = grid_keys or [key for key in keys if len({point.get(key) for point in points}) > 1]
    by_values: dict[tuple[Any, ...], dict[int, ComparedSetup]] = {}
    for drop, record in records.items():
        by_values.setdefault(tuple(map(record.setting.get, varying)), {})[drop] = record
    ordered = in_order(dict(zip(varying, values, strict=True)) for values in by_values)
    return [Split(number, point, by_values[tuple(point.values())]) for number, point in enumerate(ordered)]


def _means(setting: Split, method: str, rows: dict[int, AnswerRow]) -> MethodMeans:
    tally = RatioTally()
    for drop, record in setting.records.items():
        if drop in rows or method in record.failures:
            score = Score(rows[drop].value if drop in rows else None, record.best, record.bound)
            tally.add(score, drop, is_eligible=method not in record.outside_limit)
    figures = tally.figures()
    values = np.array([row.value for row in rows.values()])
    value_mean, value_ci95 = mean_and_ci95(values) if rows else (None, None)
    runtimes = list(setting.runtimes_of(method).values())
    return MethodMeans(
        method=method,
        **figures,
        value_mean=value_mean,
        value_ci95=value_ci95,
        ratio_ci95=mean_and_ci95(figures["ratios"])[1] if rows else None,
        outside_limit=sum(method in setting.records[drop].outside_limit for drop in rows),
        runtime_mean=float(np.mean(runtimes)) if runtimes else None,
        runtime_median=float(np.median(runtimes)) if runtimes else None,
        **_users_figures([np.array(row.se) for row in rows.values() if row.se is not None]),
        setting=setting.point,
        setting_index=setting.number,
    )


def _users_figures(by_setup: list[Any]) -> dict[str, Any]:
    if not by_setup:
        return {}
    fifth = float(np.quantile(np.concatenate(by_setup), 0.05))
    figures: dict[str, Any] = {"user_se_p5": fifth}
    figures["user_se_p5_interval"] = fifth_percentile_interval(by_setup, fifth) if len(by_setup) > 1 else None
    figures["least_se_mean"], figures["least_se_ci95"] = mean_and_ci95(
        np.array([se.min() for se in by_setup])
    )
    figures["sum_se_mean"], figures["sum_se_ci95"] = mean_and_ci95(np.array([se.sum() for se in by_setup]))
    return figures


def _difference(
    setting: Split, answers: dict[str, dict[int, AnswerRow]], method: str, baseline: str
) -> list[PairedDifference]:
    """Empty if they share no set-up."""
    theirs = answers[baseline]
    gains = [row.value - theirs[drop].value for drop, row in answers[method].items() if drop in theirs]
    if not gains:
        return []
    mean, ci95 = mean_and_ci95(np.array(gains))
    return [PairedDifference(method, baseline, len(gains), mean, ci95, setting.point, setting.number)]
