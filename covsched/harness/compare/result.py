"""The result of `compare` on many instances."""

from dataclasses import dataclass
from decimal import ROUND_CEILING

import numpy as np

from covsched.display.documents import Document
from covsched.display.results import Row, flattened, with_keys
from covsched.display.tables import value_text
from covsched.harness.compare import wording
from covsched.harness.compare.by_instance import instance_row, instances_table, tolerance_of
from covsched.harness.compare.comparison import Comparison
from covsched.harness.compare.figures import MethodMeans, PairedDifference
from covsched.harness.compare.records import Records
from covsched.harness.engine.result import Outline, Plot, Sample, StudyResult, failed_drops, shown_fields
from covsched.harness.ratios import Ratios
from covsched.harness.user_instances.series import InstanceSeries

_SETTINGS_DRAWN = 6
#: The width of a page of one column, in columns of a page of two.
_ONE_COLUMN_PAGE = 1.45
_NAMES_OF_VALUES: dict[str | None, str] = {"sum": "sum SE (bit/s/Hz)", "min": "least SE (bit/s/Hz)"}


@dataclass(frozen=True, eq=False, repr=False)
class ComparisonStudy(StudyResult[InstanceSeries]):
    """The result of `compare` on many instances.

    ``to_frame("drops")`` has a row for each instance and method, with the problem's size and each key of
    ``over``. It is the default, except that named problems begin with ``instances``, which has a row for each
    instance and columns for each method. The other tables are ``means``, ``differences`` and, for each
    user's pilot and SE, ``users``.

    Attributes:
        means: a row of figures for each setting and method.
        differences: the paired difference in value between every two methods, in each setting. With
            ``against``, it has only that method minus each of the others.
        has_ratios: False if some best total is not positive, or if `solve` made the study with one method.

    Example:
        >>> import covsched
        >>> problems = [covsched.CoverageProblem([[1], [weight]], 1, 1) for weight in (2, 4)]
        >>> study = covsched.compare(problems, ["exact"], answers={"mine": [[[0]], [[0]]]})
        >>> [(row.method, row.mean_ratio) for row in study.means]
        [('exact', 1.0), ('mine', 0.375)]
    """

    means: list[MethodMeans]
    differences: list[PairedDifference]
    has_ratios: bool
    _records: Records

    @property
    def _TABLES(self) -> tuple[str, ...]:  # type: ignore[override]
        return ("instances",) * bool(self.names) + ("drops", "means", "differences", "users")

    @property
    def names(self) -> list[str]:
        """The names of the finished instances, in the tables' order. It is empty unless they are named."""
        return list(map(self.scenario.name_of, self._records)) if self.scenario.best_known else []

    @property
    def against(self) -> str | None:
        """The label of the method that is measured against each of the others, if one was chosen."""
        return self.scenario.against

    @property
    def best_known(self) -> dict[str, float]:
        """The published values by the instances' names, without any that `refusals` names."""
        refused = self.refusals
        published = self.scenario.best_known.items()
        return {name: value for name, value in published if value is not None and name not in refused}

    @property
    def refusals(self) -> dict[str, str]:
        """A sentence for each instance whose published value exceeds our upper bound, by name."""
        return {
            name: f"The best known value of {name}, {value:.15g}, exceeds our upper bound, "
            f"{value_text(record.bound, ROUND_CEILING, 10)}. One of them is wrong, so the value is left out."
            for name, record in zip(self.names, self._records.values(), strict=False)
            if (value := self.scenario.best_known[name]) is not None
            and value > record.bound + tolerance_of(value)
        }

    def comparisons(self) -> dict[int, Comparison]:
        """Return each instance's own `Comparison`.

        Returns:
            A dictionary by the instance's number. With ``over``, each further grid point adds a million.
                Named problems come in the order of ``names``.

        Example:
            >>> import covsched
            >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
            >>> study = covsched.compare([problem], ["exact"])
            >>> study.comparisons()[0].best
            4.0
        """
        return dict(self._records)

    @property
    def value_name(self) -> str:
        """The name of the objective, with any unit."""
        names = {_NAMES_OF_VALUES.get(record.objective, "value") for record in self._records.values()}
        return names.pop() if len(names) == 1 else "value"

    def ratios(self) -> list[Ratios]:
        """Return each method's sorted ratios in each setting. The list is empty unless ``has_ratios``.

        Example:
            >>> import covsched
            >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
            >>> study = covsched.compare([problem], ["exact"])
            >>> study.ratios()[0].ratios.tolist()
            [1.0]
        """
        return [
            Ratios(
                each.method,
                each.ratios,
                each.ratios_to_bound,
                None,
                each.label,
                each.setting_index,
                each.failures,
            )
            for each in self.means
            if self.has_ratios
        ]

    def samples(self, figure: str) -> list[Sample]:
        """Return the values of one quantity, for each method in each setting.

        Args:
            figure: ``value``, ``runtime``, ``sum_se`` or ``user_se``. All but the last have one entry for
                each instance, which is NaN where the method has no solution.

        Returns:
            The samples. A method that always failed is listed, but one whose solutions lack the quantity is
                not.

        Example:
            >>> import covsched
            >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
            >>> study = covsched.compare([problem], ["exact"])
            >>> study.samples("value")[0].values.tolist()
            [4.0]
        """
        found = []
        for each in self.means:
            values = each.user_se if figure == "user_se" else each.scores[figure]
            if not each.instances or not np.isnan(values).all():
                found.append(Sample(each.method, each.setting_index, each.label, values.copy()))
        return found

    def _rows(self, table: str) -> list[Row]:
        series = self.scenario
        if table in ("means", "differences"):
            return with_keys((each.setting, flattened(shown_fields(each))) for each in getattr(self, table))
        if table == "instances":
            published = self.best_known
            return [
                {"instance": name} | instance_row(record, published.get(name))
                for name, record in zip(self.names, self._records.values(), strict=True)
            ]
        rows_of = self._instance_rows if table == "drops" else self._user_rows
        return with_keys(
            (series.point_of(drop), {"drop": series.number_of(drop), "seed": series.seed_of(drop)} | row)
            for drop in self._records or self.failed_drops
            for row in rows_of(drop)
        )

    def _user_rows(self, drop: int) -> list[Row]:
        """Return the data frame's rows for each method's users, in one instance of a pilot problem."""
        if drop in self.failed_drops:
            return []
        record = self._records[drop]
        return [
            record.size | {"method": row.method, "user": user, "pilot": pilot, "se": se}
            for row in record.results
            for user, (pilot, se) in enumerate(zip(row.pilot or (), row.se or (), strict=True))
        ]

    def _instance_rows(self, drop: int) -> list[Row]:
        """Return the data frame's rows for one instance: one for each method, or one for its failure."""
        if drop in self.failed_drops:
            return [_failed(None, self.failed_drops[drop])]
        record = self._records[drop]
        rows = record.to_rows()
        for row in rows:
            del row["groups"]
            row["failure"] = None
        rows += [_failed(*failure) for failure in record.failures.items()]
        return [record.size | row | record.optimum() for row in rows]

    def to_json(self) -> Document:
        """Return the study as plain data, in the format ``covsched-setups``."""
        series = self.scenario
        instances = {drop: each.to_json() for drop, each in self._records.items()}
        instances |= {drop: {"status": "failed", "error": why} for drop, why in self.failed_drops.items()}
        listed = [
            {"drop": series.number_of(drop), "setting": series.point_of(drop)} | each
            for drop, each in sorted(instances.items())
        ]
        tables = {name: self._rows(name) for name in self._TABLES if name not in ("drops", "users")}
        return self._json("setups", **tables, setups=listed)

    def outline(self) -> Outline:
        records = self._records.values()
        tables = wording.tables(self.means, self.value_name, self.against)
        legend = wording.legend(records)
        if self.names:
            table = instances_table(self._rows("instances"), [each.method for each in self.means])
            tables = {"instances": ("Instances", table)} | tables
            legend.insert(0, "The best values are bold, or have a • in plain text. " + table.footnote)
        return Outline(
            "Methods against the optimum",
            wording.conclusions(records, self.has_ratios),
            tables,
            legend,
            [*self.refusals.values(), *failed_drops(self), *wording.alerts(self._records, self.scenario)],
            self._TABLES[:-1],
            self._plots(),
            wording.statements(records),
            page_columns=_ONE_COLUMN_PAGE if self.names else 2,
        )

    def _plots(self) -> list[Plot]:
        """Return the plots of the report that this study has the data for."""
        has_se = any(len(each.user_se) for each in self.means)
        labels = {each.setting_index: each.label for each in self.means}
        plots = []
        if self.names:
            plots.append(Plot("Gap to the best known value", "plot_instances", {}, "gaps"))
        if len(labels) > 1:
            file = "sum_se" if has_se else "value"
            plots.append(Plot("Means, and paired differences", "plot_sweep", {}, file))
            if self.has_ratios:
                plots += [
                    Plot("Mean ratio", "plot_ratio_sweep", {"y": "mean_ratio"}, "mean_ratio"),
                    Plot("Worst ratio", "plot_ratio_sweep", {}, "worst_ratio"),
                ]
        if self.names or len(labels) > 1:
            plots.append(Plot("Time", "plot_times", {}, "times"))
        for number, label in labels.items():
            if has_se and number < _SETTINGS_DRAWN:
                caption = f"Each user's SE, in {label}"
                plots.append(Plot(caption, "plot_user_se", {"settings": [number]}, f"user_se_{number}"))
        if self.has_ratios:
            plots += [
                Plot("Performance profile", "plot_performance_profile", {}, "profile"),
                Plot("Ratios", "plot_ratios", {"settings": range(_SETTINGS_DRAWN)}, "ratios"),
            ]
        return plots


def _failed(method: str | None, reason: str) -> Row:
    """Return the data frame's row for a failed method or, with None, for a failed instance."""
    return {"method": method, "value": None, "ratio": None, "status": "failed", "failure": reason}
