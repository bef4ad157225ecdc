"""From the records of `compare` to the figures that a paper prints."""

import itertools
from typing import Any

import numpy as np

from covsched.harness.claims import falls_short
from covsched.harness.compare.records import AnswerRow, CompareDesign, ComparedSetup
from covsched.harness.compare.result import ComparisonStudy, MethodMeans, PairedDifference
from covsched.harness.engine.means import mean_and_ci95
from covsched.harness.engine.result import StudyResult
from covsched.harness.judging import RatioTally, Score
from covsched.harness.setups.series import Setups


class CompareTally:
    kind = ComparedSetup

    def __init__(self, design: CompareDesign, is_comparison: bool) -> None:
        self._methods = design.methods
        self._is_comparison = is_comparison
        self._records: dict[int, ComparedSetup] = {}

    def add(self, drop: int, body: ComparedSetup) -> None:
        self._records[drop] = body

    def result(self, outcome: StudyResult[Setups]) -> ComparisonStudy:
        records = dict(sorted(self._records.items()))
        answers: dict[str, dict[int, AnswerRow]] = {method: {} for method in self._methods}
        for drop, record in records.items():
            for row in record.results:
                answers[row.method][drop] = row
        answers = {method: rows for method, rows in answers.items() if rows}
        pairs = (
            _difference(answers, method, baseline) for baseline, method in itertools.combinations(answers, 2)
        )
        return ComparisonStudy(
            **vars(outcome),
            means=[self._means(method, rows) for method, rows in answers.items()],
            differences=[difference for difference in pairs if difference],
            _records=records,
            _is_comparison=self._is_comparison,
        )

    def _means(self, method: str, rows: dict[int, AnswerRow]) -> MethodMeans:
        records = [self._records[drop] for drop in rows]
        ratios = RatioTally(
            Score(row.value, record.best, record.bound)
            for row, record in zip(rows.values(), records, strict=True)
        )
        is_outside = np.array([method in record.outside_limit for record in records])
        value_mean, value_ci95 = mean_and_ci95(np.array([row.value for row in rows.values()]))
        ratio_mean, ratio_ci95 = mean_and_ci95(ratios.highs)
        return MethodMeans(
            method=method,
            setups=len(rows),
            value_mean=value_mean,
            value_ci95=value_ci95,
            ratio_mean=ratio_mean,
            ratio_ci95=ratio_ci95,
            ratio_least=float(ratios.highs.min()),
            ratio_mean_to_bound=float(ratios.lows.mean()),
            proven=ratios.count - ratios.n_unproven,
            optimal=int(np.sum(~falls_short(ratios.lows, 1.0) & ~is_outside)),
            outside_limit=int(is_outside.sum()),
            runtime_mean=float(np.mean([row.runtime for row in rows.values()])),
            **_users_figures([row.se for row in rows.values() if row.se is not None]),
        )


def _users_figures(by_setup: list[list[float]]) -> dict[str, Any]:
    if not by_setup:
        return {}
    return {
        "least_se_mean": float(np.mean([min(se) for se in by_setup])),
        "user_se_p5": float(np.quantile(np.concatenate(by_setup), 0.05)),
    }


def _difference(
    answers: dict[str, dict[int, AnswerRow]], method: str, baseline: str
) -> PairedDifference | None:
    ours = answers[method]
    theirs = answers[baseline]
    gains = np.array([row.value - theirs[drop].value for drop, row in ours.items() if drop in theirs])
    return PairedDifference(method, baseline, len(gains), *mean_and_ci95(gains)) if len(gains) else None
