"""The result of `compare` on many set-ups, and how it shows itself."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass, field

from covsched.display.results import Row, rows_of
from covsched.display.tables import Block, Table, counted, number_text, plus_minus, ratio_text
from covsched.harness.compare.comparison import OUTSIDE_NOTE, Comparison, limit_text
from covsched.harness.compare.records import ComparedSetup
from covsched.harness.engine.result import LISTED, Outline, StudyResult, failed_drops, headline
from covsched.harness.setups.series import Setups
from covsched.io.documents import Document, finite_or_none
from covsched.messages import joined

_MOST_SETUPS_SHOWN = 12


@dataclass(frozen=True)
class MethodMeans:
    """Over the ``setups`` that a method answered. A ``ci95`` is half the width of the mean's 95% interval.

    Attributes:
        ratio_mean, ratio_least: to the optimum or, where that is unproven, to the best found.
        ratio_mean_to_bound: the same mean against the bounds, which the true one is no lower than.
        proven, optimal: in how many the optimum is proven, and in how many the method reached it.
        outside_limit: in how many its pilots broke ``group_size``.
        least_se_mean: for pilots, the mean of each set-up's least SE.
        user_se_p5: for pilots, the 95%-likely SE, which is the 5th percentile over all users.
    """

    method: str
    setups: int
    value_mean: float
    value_ci95: float | None
    ratio_mean: float
    ratio_ci95: float | None
    ratio_least: float
    ratio_mean_to_bound: float
    proven: int
    optimal: int
    outside_limit: int
    runtime_mean: float
    least_se_mean: float | None = None
    user_se_p5: float | None = None


@dataclass(frozen=True)
class PairedDifference:
    """The value of ``method`` less that of ``baseline``, over the set-ups that both answered."""

    method: str
    baseline: str
    setups: int
    mean: float
    ci95: float | None


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonStudy(StudyResult[Setups]):
    """What `compare` measured on many set-ups.

    ``to_frame()`` has a row for each set-up and method. It also takes ``means``, ``differences`` and, for
    each user's pilot and SE, ``users``.

    Attributes:
        means: a row of figures for each method.
        differences: the paired difference in value between every two methods.
    """

    means: list[MethodMeans]
    differences: list[PairedDifference]
    _records: dict[int, ComparedSetup] = field(repr=False)
    _is_comparison: bool = True  # or else one method solved them, with no ratio to show

    _TABLES = ("drops", "means", "differences", "users")

    def comparisons(self) -> dict[int, Comparison]:
        """Each set-up's own `Comparison`, by its number."""
        return {drop: record.comparison() for drop, record in self._records.items()}

    def user_se(self) -> dict[str, list[float]]:
        """For each method, every user's SE in every set-up. It is empty unless the problems are of pilots."""
        found = defaultdict[str, list[float]](list)
        for record in self._records.values():
            for row in record.results:
                found[row.method] += row.se or ()
        return {method: se for method, se in found.items() if se}

    def _rows(self, table: str) -> list[Row]:
        if table in ("means", "differences"):
            return [dict(vars(row)) for row in getattr(self, table)]
        if table == "drops":
            return [row for drop in self._records for row in self._setup_rows(drop)]
        return [
            {"drop": drop, "method": row.method, "user": user, "pilot": pilot, "se": se}
            for drop, record in self._records.items()
            for row in record.results
            for user, (pilot, se) in enumerate(zip(row.pilot or (), row.se or (), strict=True))
        ]

    def _setup_rows(self, drop: int) -> list[Row]:
        comparison = self._records[drop].comparison()
        answered = [row | {"failure": None} for row in rows_of(comparison)]
        failed = [
            {"method": method, "value": None, "status": "failed", "failure": reason}
            for method, reason in comparison.failures.items()
        ]
        head = {"drop": drop, "seed": self.scenario.seed_of(drop)}
        optimum = {
            "best": comparison.best,
            "optimum_bound": finite_or_none(comparison.bound),
            "proven": comparison.proven,
        }
        rows = [head | row | optimum for row in answered + failed]
        return [{key: value for key, value in row.items() if key != "groups"} for row in rows]

    def to_json(self) -> Document:
        setups = [{"drop": drop} | each.to_json() for drop, each in self.comparisons().items()]
        setups += [
            {"drop": drop, "status": "failed", "error": why} for drop, why in self.failed_drops.items()
        ]
        means = [
            {key: value for key, value in row.items() if self._is_comparison or "ratio" not in key}
            for row in self._rows("means")
        ]
        figures = {"means": means, "differences": self._rows("differences")}
        return self._json("setups") | figures | {"setups": sorted(setups, key=lambda each: each["drop"])}

    def _blocks(self) -> list[Block]:
        shown = self._outline()
        tables = [table.without_first_column() for _, table in shown.tables.values() if table.rows]
        by_setup = [self._table_of_setups()] if 0 < self.drops <= _MOST_SETUPS_SHOWN else []
        return [
            headline(self),
            *by_setup,
            *tables,
            joined("\n", shown.conclusions + shown.legend + shown.alerts),
        ]

    def _outline(self) -> Outline:
        tables = {"means": ("Methods", self._table_of_means())}
        if self.differences:
            tables["differences"] = ("Paired differences", self._table_of_differences())
        return Outline(
            "Methods against the optimum", self._conclusions(), [], tables, self._legend(), self._alerts()
        )

    def _table_of_setups(self) -> Table:
        rows = [
            [str(drop), f"{each.best:.10g}", f"{each.bound:.10g}", "yes" if each.proven else "no"]
            for drop, each in self.comparisons().items()
        ]
        return Table(
            ("set-up", "best found" if self._is_comparison else "value", "bound", "proven"), rows, range(3)
        )

    def _figure(self, mean: float, ci95: float | None, sign: str = "") -> str:
        """With five digits of the largest mean value, whatever its units."""
        largest = max(each.value_mean for each in self.means) or 1.0
        if not 1e-3 <= largest < 1e9:
            return f"{mean:{sign}.4e}" + ("" if ci95 is None else f" ± {ci95:.1e}")
        return plus_minus(mean, ci95, sign, max(4 - math.floor(math.log10(largest)), 0))

    def _table_of_means(self) -> Table:
        means = self.means
        obeying = {method for record in self._records.values() for method in record.obeys_limit}
        columns = {
            "": [counted(self.drops, "set-up")] * len(means),
            "method": [
                each.method + (" (obeys group_size)" if each.method in obeying else "") for each in means
            ],
            "mean value": [self._figure(each.value_mean, each.value_ci95) for each in means],
        }
        if self._is_comparison:
            columns["mean ratio"] = [ratio_text([each.ratio_mean] * 2) for each in means]
            columns["worst ratio"] = [ratio_text([each.ratio_least] * 2) for each in means]
        columns["proven optimal"] = [f"{each.optimal:,} of {each.setups:,}" for each in means]
        if any(each.user_se_p5 is not None for each in means):
            columns["95%-likely SE"] = [number_text(each.user_se_p5, ".4f") for each in means]
            columns["mean least SE"] = [number_text(each.least_se_mean, ".4f") for each in means]
        if any(each.outside_limit for each in means):
            columns["outside the limit"] = [f"{each.outside_limit:,}" for each in means]
        return Table(
            list(columns), [list(row) for row in zip(*columns.values(), strict=True)], range(2, len(columns))
        )

    def _table_of_differences(self) -> Table:
        rows = [
            [
                counted(self.drops, "set-up"),
                each.method,
                each.baseline,
                self._figure(each.mean, each.ci95, "+"),
            ]
            for each in self.differences
        ]
        return Table(("", "method", "against", "paired difference"), rows, range(3, 4))

    def _conclusions(self) -> list[str]:
        n_proven = sum(each.proven for each in self.comparisons().values())
        verdict = f"The optimum is proven in {n_proven:,} of {counted(self.drops, 'set-up')}."
        if self._is_comparison and n_proven < self.drops:
            verdict += " In the others, ratios are to the best found, so they may be too high."
        causes = Counter(record.why_unproven for record in self._records.values() if record.why_unproven)
        return [verdict, *(cause for cause, _ in causes.most_common(LISTED))]

    def _legend(self) -> list[str]:
        records = self._records.values()
        lines = ["± is half a 95% interval."]
        by_limit = defaultdict[float | None, dict[str, None]](dict)
        for record in records:
            for method, seconds in record.time_limits.items():
                by_limit[seconds][method] = None
        if limits := [f"{limit_text(seconds)} for {', '.join(names)}" for seconds, names in by_limit.items()]:
            lines.append(f"Time limits: {'; '.join(limits)}.")
        lines += list(dict.fromkeys(record.note for record in records if record.note))[:LISTED]
        return lines + ([OUTSIDE_NOTE] if any(record.outside_limit for record in records) else [])

    def _alerts(self) -> list[str]:
        failures = defaultdict[str, dict[int, str]](dict)
        for drop, record in self._records.items():
            for method, reason in record.failures.items():
                failures[method][drop] = reason
        lines = failed_drops(self)
        for method, reasons in failures.items():
            drop, reason = next(iter(reasons.items()))
            count = counted(len(reasons), "set-up")
            lines.append(f"{method} failed in {count}, which its figures omit. In set-up {drop}: " + reason)
        return lines


def outline(result: ComparisonStudy) -> Outline:
    return result._outline()  # noqa: SLF001
