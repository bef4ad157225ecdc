"""The result of `compare` on many set-ups."""

import math
from dataclasses import dataclass, field

import numpy as np

from covsched.display.documents import Document, finite_or_none
from covsched.display.results import Row, flattened
from covsched.display.tables import Block, Table
from covsched.harness.compare import wording
from covsched.harness.compare.comparison import Comparison
from covsched.harness.compare.figures import MethodMeans, PairedDifference, Split
from covsched.harness.compare.records import ComparedSetup
from covsched.harness.engine.result import Outline, Plot, Sample, StudyResult, failed_drops
from covsched.harness.ratios import Ratios
from covsched.harness.setups.series import Setups
from covsched.messages import joined

_MOST_SETUPS_SHOWN = 12
_SETTINGS_DRAWN = 6


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonStudy(StudyResult[Setups]):
    """What `compare` measured on many set-ups.

    ``to_frame()`` has a row for each set-up and method, with the problem's size and each key of ``over``. It
    also takes ``means``, ``differences`` and, for each user's pilot and SE, ``users``.

    Attributes:
        means: a row of figures for each setting and method.
        differences: the paired difference in value between every two methods, in each setting.
    """

    means: list[MethodMeans]
    differences: list[PairedDifference]
    _records: dict[int, ComparedSetup] = field(repr=False)
    _is_comparison: bool = True  # or else one method solved them, with no ratio to show
    _splits: list[Split] = field(default_factory=list, repr=False)

    _TABLES = ("drops", "means", "differences", "users")

    def comparisons(self) -> dict[int, Comparison]:
        """Each set-up's own `Comparison`, by its number. With ``over``, each further point adds a million."""
        return {drop: record.comparison() for drop, record in self._records.items()}

    @property
    def _has_ratios(self) -> bool:
        return not any(np.isnan(each.ratios).any() for each in self.means)

    @property
    def _shows_ratios(self) -> bool:
        return self._is_comparison and self._has_ratios

    @property
    def value_name(self) -> str:
        """What the objective is called, with any unit."""
        return wording.name_of_the_value(self._records)

    def ratios(self) -> list[Ratios]:
        """Each method's ratios in each setting. There are none if some optimum is 0 or less."""
        if not self._has_ratios:
            return []
        places = [
            (self._splits[each.setting_index].label, each.setting_index, each.setting) for each in self.means
        ]
        return [
            Ratios(each.method, each.ratios, each.ratios_to_bound, None, *place, each.failures)
            for each, place in zip(self.means, places, strict=True)
        ]

    def samples(self, figure: str) -> list[Sample]:
        """A ``figure`` of each method in each setting: its ``value``, ``runtime``, ``sum_se`` or ``user_se``.

        All but the last have one entry for each set-up, which is NaN where the method has no answer.
        A method that always failed is listed, but one whose solutions lack the figure is not.
        """
        found = []
        for each in self.means:
            split = self._splits[each.setting_index]
            rows = split.answers_of(each.method)
            if figure == "user_se":
                values = [se for row in rows.values() for se in row.se or ()]
            elif figure == "runtime":
                runtimes = split.runtimes_of(each.method)
                values = [runtimes.get(drop, math.nan) for drop in split.records]
            else:
                values = [getattr(rows[drop], figure) if drop in rows else math.nan for drop in split.records]
            if not rows or not np.isnan(values).all():
                found.append(Sample(each.method, split.number, split.label, np.array(values)))
        return found

    def _rows(self, table: str) -> list[Row]:
        if table == "means":
            return [_flat(each) for each in self.means]
        if table == "differences":
            return list(map(_flat, self.differences))
        if table == "drops":
            return [row for drop in self._records for row in self._setup_rows(drop)] or [
                self._head(drop) | {"method": None} | _failed(reason)
                for drop, reason in self.failed_drops.items()
            ]
        return [
            record.setting
            | {"drop": self.scenario.number_of(drop), "method": row.method}
            | {"user": user, "pilot": pilot, "se": se}
            for drop, record in self._records.items()
            for row in record.results
            for user, (pilot, se) in enumerate(zip(row.pilot or (), row.se or (), strict=True))
        ]

    def _head(self, drop: int) -> Row:
        series = self.scenario
        size = self._records[drop].size if drop in self._records else {}
        return {"drop": series.number_of(drop), "seed": series.seed_of(drop)} | size | series.point_of(drop)

    def _setup_rows(self, drop: int) -> list[Row]:
        comparison = self._records[drop].comparison()
        answered = [row | {"failure": None} for row in comparison.to_rows()]
        failed = [{"method": method} | _failed(reason) for method, reason in comparison.failures.items()]
        optimum = {
            "best": comparison.best,
            "optimum_bound": finite_or_none(comparison.bound),
            "proven": comparison.proven,
        }
        rows = [self._head(drop) | row | optimum for row in answered + failed]
        return [{key: value for key, value in row.items() if key != "groups"} for row in rows]

    def to_json(self) -> Document:
        series = self.scenario
        setups = {drop: each.to_json() for drop, each in self.comparisons().items()}
        setups |= {drop: {"status": "failed", "error": why} for drop, why in self.failed_drops.items()}
        listed = [
            {"drop": series.number_of(drop)}
            | ({"setting": series.point_of(drop)} if series.over else {})
            | each
            for drop, each in sorted(setups.items())
        ]
        means = [
            {
                key: value
                for key, value in row.items()
                if self._shows_ratios or "ratio" not in key or key in each.setting
            }
            for each, row in zip(self.means, self._rows("means"), strict=True)
        ]
        return self._json("setups") | {
            "means": means,
            "differences": self._rows("differences"),
            "setups": listed,
        }

    def _blocks(self) -> list[Block]:
        shown = self.outline()
        is_split = any(split.point for split in self._splits)
        tables = [table for _, table in shown.tables.values() if table.rows]
        by_setup = [self._table_of_setups()] if 0 < self.drops <= _MOST_SETUPS_SHOWN else []
        return [
            joined("\n", [self.headline(), *shown.statements]),
            *by_setup,
            *(table.grouped() if is_split else table.without_first_column() for table in tables),
            joined("\n", shown.conclusions + shown.legend + shown.alerts),
        ]

    def outline(self) -> Outline:
        records = self._records
        tables = {
            "means": (
                "Methods",
                wording.table_of_means(self.means, self._splits, records, self._shows_ratios),
            )
        }
        if self.differences:
            differences = wording.table_of_differences(self.differences, self.means, self._splits)
            tables["differences"] = ("Paired differences from the best", differences)
        return Outline(
            "Methods against the optimum",
            wording.conclusions(records, self._is_comparison, self._shows_ratios),
            tables,
            wording.legend(records),
            failed_drops(self) + wording.alerts(records, self.scenario),
            self._TABLES[:3],
            self._plots(),
            wording.statements(records),
            page_columns=2,
        )

    def _plots(self) -> list[Plot]:
        has_se = any(each.user_se_p5 is not None for each in self.means)
        plots = []
        if len(self._splits) > 1:
            key = next(
                key for key in self._splits[0].point if len({each.point[key] for each in self._splits}) > 1
            )
            plots += [Plot(f"Sum SE against {key}", "plot_sweep", {}, "sum_se")] if has_se else []
            if self._shows_ratios:
                plots.append(
                    Plot(f"Mean ratio against {key}", "plot_ratio_sweep", {"y": "mean_ratio"}, "mean_ratio")
                )
                plots.append(Plot(f"Worst ratio against {key}", "plot_ratio_sweep", {}, "worst_ratio"))
            plots.append(Plot(f"Median time against {key}", "plot_times", {}, "times"))
        for split in self._splits[:_SETTINGS_DRAWN] if has_se else ():
            caption = f"Each user's SE, in {split.label}"
            plots.append(
                Plot(caption, "plot_user_se", {"settings": [split.number]}, f"user_se_{split.number}")
            )
        if self._shows_ratios:
            plots.append(Plot("Performance profile", "plot_performance_profile", {}, "profile"))
            plots.append(Plot("Ratios", "plot_ratios", {"settings": range(_SETTINGS_DRAWN)}, "ratios"))
        return plots

    def _table_of_setups(self) -> Table:
        rows = [
            [
                self.scenario.name_of(drop),
                f"{each.best:.10g}",
                f"{each.bound:.10g}",
                "yes" if each.proven else "no",
            ]
            for drop, each in self.comparisons().items()
        ]
        return Table(
            ("set-up", "best found" if self._is_comparison else "value", "bound", "proven"), rows, range(3)
        )


def _flat(figures: MethodMeans | PairedDifference) -> Row:
    left_out = ("ratios", "ratios_to_bound", "setting", "setting_index")
    return figures.setting | flattened(
        {key: value for key, value in vars(figures).items() if key not in left_out}
    )


def _failed(reason: str) -> Row:
    return {"value": None, "ratio": None, "status": "failed", "failure": reason}
