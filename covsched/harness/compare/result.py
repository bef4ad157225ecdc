"""The result of `compare` on many set-ups."""

from dataclasses import dataclass, field

import numpy as np

from covsched.display.documents import Document
from covsched.display.results import Row, flattened
from covsched.display.tables import Block, Table
from covsched.harness.compare import wording
from covsched.harness.compare.comparison import Comparison
from covsched.harness.compare.figures import MethodMeans, PairedDifference
from covsched.harness.compare.records import Records
from covsched.harness.engine.result import Outline, Plot, Sample, StudyResult, failed_drops, shown_fields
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
    _records: Records = field(repr=False)
    _is_comparison: bool  # or else one method solved them, with no ratio to show

    _TABLES = ("drops", "means", "differences", "users")

    def comparisons(self) -> dict[int, Comparison]:
        """Each set-up's own `Comparison`, by its number. With ``over``, each further point adds a million."""
        return dict(self._records)

    @property
    def _shows_ratios(self) -> bool:
        return self._is_comparison and not any(np.isnan(each.ratios).any() for each in self.means)

    @property
    def value_name(self) -> str:
        """What the objective is called, with any unit."""
        return wording.name_of_the_value(self._records)

    def ratios(self) -> list[Ratios]:
        """Each method's ratios in each setting. There are none if some optimum is 0 or less."""
        rows = [
            Ratios(
                each.method,
                each.ratios,
                each.ratios_to_bound,
                None,
                each.label,
                each.setting_index,
                each.setting,
                each.failures,
            )
            for each in self.means
        ]
        return [] if any(np.isnan(row.ratios).any() for row in rows) else rows

    def samples(self, figure: str) -> list[Sample]:
        """A ``figure`` of each method in each setting: its ``value``, ``runtime``, ``sum_se`` or ``user_se``.

        All but the last have one entry for each set-up, which is NaN where the method has no answer.
        A method that always failed is listed, but one whose solutions lack the figure is not.
        """
        found = []
        for each in self.means:
            values = each.user_se if figure == "user_se" else each.scores[figure]
            if not each.instances or not np.isnan(values).all():
                found.append(Sample(each.method, each.setting_index, each.label, values.copy()))
        return found

    def _rows(self, table: str) -> list[Row]:
        if table in ("means", "differences"):
            return [each.setting | flattened(shown_fields(each)) for each in getattr(self, table)]
        if table == "drops":
            return [row for drop in self._records for row in self._setup_rows(drop)] or [
                self._head(drop) | _failed(None, reason) for drop, reason in self.failed_drops.items()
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
        record = self._records[drop]
        rows = record.to_rows()
        for row in rows:
            del row["groups"]
            row["failure"] = None
        rows += [_failed(*failure) for failure in record.failures.items()]
        optimum = {"best": record.best, "optimum_bound": record.optimum_bound, "proven": record.proven}
        return [self._head(drop) | row | optimum for row in rows]

    def to_json(self) -> Document:
        series = self.scenario
        setups = {drop: each.to_json() for drop, each in self._records.items()}
        setups |= {drop: {"status": "failed", "error": why} for drop, why in self.failed_drops.items()}
        listed = [
            {"drop": series.number_of(drop)}
            | ({"setting": series.point_of(drop)} if series.over else {})
            | each
            for drop, each in sorted(setups.items())
        ]
        means = self._rows("means")
        if not self._shows_ratios:
            means = [
                {key: row[key] for key in row if "ratio" not in key or key in series.over_keys()}
                for row in means
            ]
        return self._json("setups", means=means, differences=self._rows("differences"), setups=listed)

    def _blocks(self) -> list[Block]:
        shown = self.outline()
        is_split = any(each.setting for each in self.means)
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
        tables = {"means": ("Methods", wording.table_of_means(self.means, records, self._shows_ratios))}
        if self.differences:
            tables["differences"] = (
                "Paired differences from the best",
                wording.table_of_differences(self.means),
            )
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
        points = [each.setting for each in self.means]
        plots = []
        varying = (
            key for first in points[:1] for key in first if any(each[key] != first[key] for each in points)
        )
        if key := next(varying, None):
            plots += [Plot(f"Sum SE against {key}", "plot_sweep", {}, "sum_se")] if has_se else []
            if self._shows_ratios:
                plots += [
                    Plot(f"Mean ratio against {key}", "plot_ratio_sweep", {"y": "mean_ratio"}, "mean_ratio"),
                    Plot(f"Worst ratio against {key}", "plot_ratio_sweep", {}, "worst_ratio"),
                ]
            plots.append(Plot(f"Median time against {key}", "plot_times", {}, "times"))
        for number, label in {each.setting_index: each.label for each in self.means}.items():
            if has_se and number < _SETTINGS_DRAWN:
                caption = f"Each user's SE, in {label}"
                plots.append(Plot(caption, "plot_user_se", {"settings": [number]}, f"user_se_{number}"))
        if self._shows_ratios:
            plots += [
                Plot("Performance profile", "plot_performance_profile", {}, "profile"),
                Plot("Ratios", "plot_ratios", {"settings": range(_SETTINGS_DRAWN)}, "ratios"),
            ]
        return plots

    def _table_of_setups(self) -> Table:
        rows = [
            [
                self.scenario.name_of(drop),
                f"{each.best:.10g}",
                f"{each.bound:.10g}",
                "yes" if each.proven else "no",
            ]
            for drop, each in self._records.items()
        ]
        return Table(
            ("set-up", "best found" if self._is_comparison else "value", "bound", "proven"), rows, range(3)
        )


def _failed(method: str | None, reason: str) -> Row:
    return {"method": method, "value": None, "ratio": None, "status": "failed", "failure": reason}
