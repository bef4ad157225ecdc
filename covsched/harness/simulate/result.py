"""The result of `simulate`, and how it shows itself."""

from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from operator import attrgetter

import numpy as np

from covsched.display.documents import Document
from covsched.display.results import Row
from covsched.display.tables import Table, number_text, percent_text, plus_minus
from covsched.harness.claims import EXACT_METHODS
from covsched.harness.engine.means import mean_and_ci95, ratio_ci95
from covsched.harness.engine.result import (
    LISTED,
    Outline,
    Plot,
    Sample,
    StudyResult,
    failed_drops,
    shown_fields,
)
from covsched.harness.scenarios.scenario import Scenario, plots_of, with_swept_keys
from covsched.harness.simulate.scheme_result import SchemeResult, Users
from covsched.harness.simulate.uncontaminated import shares_legend, shares_table
from covsched.radio.signatures import signature_lines
from covsched.scheduling.simple_baselines import BEST_SIMPLE, POWER_RULES
from covsched.settings.link import measure_text

_POWERS = "Powers are full, set by a rule of power control, or the scheme's own choice for each user."
_BASELINE = (
    f"{BEST_SIMPLE} is the strongest simple baseline with power control. In each drop it is the fairest, in "
    "hindsight, of a pilot for each user and of aware with capacity for everyone, each under the rules "
    f"{', '.join(POWER_RULES)}. Its row names the rule that won most often."
)
_LARGE_NMSE = (
    "An NMSE above 1 comes from users whose pilots arrive far weaker than their pilot-mates'. "
    "A few of them dominate that mean, so judge by the SE."
)


@dataclass(frozen=True)
class Difference:
    """The paired difference between two schemes in one setting, in bit/s/Hz.

    Attributes:
        scheme, baseline: the two schemes. A positive difference favours ``scheme``.
        setting, setting_index: the setting's label and index.
        mean, ci95: the mean over drops of the difference in sum SE, and half the width of its 95% confidence
            interval, which is None for one drop.
        geometric_mean_se, geometric_mean_ci95: the same for the fair SE.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> result.differences[0].scheme, result.differences[0].baseline
        ('agnostic', 'conventional')
    """

    scheme: str
    baseline: str
    setting: str
    setting_index: int
    mean: float
    ci95: float | None
    geometric_mean_se: float
    geometric_mean_ci95: float | None

    @classmethod
    def between(cls, row: SchemeResult, baseline: SchemeResult) -> "Difference":
        """Compute the difference between two schemes' results on the same drops."""
        in_sum_se = mean_and_ci95(row.sum_se - baseline.sum_se)
        in_fair_se = mean_and_ci95(row.geometric_means - baseline.geometric_means)
        return cls(row.scheme, baseline.scheme, row.setting, row.setting_index, *in_sum_se, *in_fair_se)


@dataclass(frozen=True)
class FailedScheme:
    """A scheme that has no figures in a setting. ``error`` is its first, if it failed itself."""

    scheme: str
    setting: str
    setting_index: int
    error: str | None


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(StudyResult[Scenario]):
    """The result of `simulate`. Print it for a summary.

    A drop in which a scheme fails is left out for all schemes, so that the comparison stays paired. The
    exception is a scheme that fails in every drop, which has no entry in ``results``.

    Attributes:
        results: a `SchemeResult` for each scheme and setting.
        differences: a `Difference` for each pair of schemes in each setting.
        drop_indices: the drops that are in the figures, in the order of each result's ``sum_se``.
        failed_schemes: the schemes that have no figures in a setting, each with its first error.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> result.drop_indices
        (0, 1)
    """

    results: list[SchemeResult]
    differences: list[Difference]
    drop_indices: tuple[int, ...]
    failed_schemes: list[FailedScheme]

    _TABLES = ("results", "differences", "drops", "users")

    def _rows(self, table: str) -> list[Row]:
        if table in ("results", "differences"):
            shown = self.differences if table == "differences" else [*self.results, *self.failed_schemes]
            return with_swept_keys(self.scenario, list(map(shown_fields, shown)))
        rows = []
        for row in self.results:
            head = {"scheme": row.scheme, "setting": row.setting, "setting_index": row.setting_index}
            for number, drop in enumerate(self.drop_indices):
                figures = [{"sum_se": row.sum_se[number], "geometric_mean_se": row.geometric_means[number]}]
                if table == "users":
                    figures = _user_rows(row.users[number])
                rows += [head | {"drop": drop} | each for each in figures]
        return with_swept_keys(self.scenario, rows)

    def outline(self) -> Outline:
        """Return the tables, sentences and plots that the printed summary and the report show."""
        tables = {
            "results": ("Schemes", _schemes_table(self)),
            "differences": ("Paired differences", _differences_table(self)),
        }
        if (shares := shares_table(self.results)).rows:
            tables["uncontaminated"] = ("Shares of the SE with no contamination", shares)
        over_a_sweep = [
            Plot("Fair SE", "plot_sweep", {"y": "geometric_mean_se"}),
            Plot("Sum SE", "plot_sweep"),
            Plot("The worst user", "plot_sweep", {"y": "least_se_mean"}),
            Plot("Estimation error", "plot_sweep", {"y": "nmse_mean"}),
        ]
        in_a_setting = [
            Plot("Each user's SE", "plot_user_se"),
            Plot("Sum SE over drops", "plot_se_distribution"),
        ]
        plots = plots_of(self.scenario, over_a_sweep, in_a_setting)
        return Outline(
            "Link-level simulation",
            _conclusions(self),
            tables,
            _legend(self),
            _alerts(self),
            self._TABLES[:2],
            plots,
        )

    def samples(self, figure: str) -> list[Sample]:
        """Return each scheme's samples of the SE in each setting, in bit/s/Hz.

        Args:
            figure: ``sum_se`` for one value a drop, or ``user_se`` for one value a user and drop.
        """
        headings = self.scenario.headings()
        return [
            Sample(
                row.scheme,
                row.setting_index,
                headings[row.setting_index],
                row.sum_se if figure == "sum_se" else np.concatenate([users.se for users in row.users]),
            )
            for row in self.results
        ]

    def to_json(self) -> Document:
        """Return the result as a JSON document, without the figures of single drops and users."""
        return self._json(
            "simulation",
            results=list(map(shown_fields, self.results)),
            differences=list(map(shown_fields, self.differences)),
            baseline_gains=[shown_fields(Difference.between(*pair)) for pair in _with_baselines(self)],
            failed_schemes=list(map(shown_fields, self.failed_schemes)),
        )


def _user_rows(users: Users) -> list[Row]:
    """Return a table row for each user of one drop who has a channel."""
    places = (divmod(place, users.width) if place >= 0 else (None, None) for place in users.places.tolist())
    return [
        {"cell": cell, "user": user, "served": number < users.served, "se": float(f"{se:.5g}")}
        for number, ((cell, user), se) in enumerate(zip(places, users.se.tolist(), strict=True))
    ]


def _schemes_table(result: Simulation) -> Table:
    """Return the summary table, with a row for each scheme and setting, failed ones included."""
    figures = ("fair SE", "powers", "5% user SE", "least SE", "served", "pilots", "sum SE", "NMSE")
    rows = [
        [
            row.setting,
            row.scheme,
            plus_minus(row.geometric_mean_se, row.geometric_mean_ci95, digits=3),
            row.power_rule,
            number_text(row.everyone_se_p5, ".3f"),
            number_text(row.least_se, ".2g"),
            percent_text(row.share_served),
            f"{row.mean_pilots:.3g}",
            plus_minus(row.sum_se_mean, row.sum_se_ci95),
            number_text(row.nmse_mean, ".4g"),
        ]
        for row in result.results
    ]
    for failed in result.failed_schemes:
        rows.append([failed.setting, failed.scheme, *["failed" if failed.error else "–"] * len(figures)])
    labels = result.scenario.labels()
    rows.sort(key=lambda row: labels.index(row[0]))
    return Table(("setting", "scheme", *figures), rows, range(2, 10))


def _by_setting(result: Simulation) -> list[dict[str, SchemeResult]]:
    """Return each setting's rows, by scheme."""
    return [
        {row.scheme: row for row in rows} for _, rows in groupby(result.results, attrgetter("setting_index"))
    ]


def _with_baselines(result: Simulation) -> list[tuple[SchemeResult, SchemeResult]]:
    """Return the row of each scheme that chooses powers, with that of its baseline."""
    return [
        (row, rows[row.baseline])
        for rows in _by_setting(result)
        for row in rows.values()
        if row.baseline in rows
    ]


def _differences_table(result: Simulation) -> Table:
    """Return each scheme's gain over the first or, if it chooses powers, over its baseline.

    The frame, the JSON and the CSV have every pair.
    """
    lines = []
    for rows in _by_setting(result):
        first, *_ = rows.values()
        for row in rows.values():
            against = rows.get(row.baseline or "", first)
            if against is not row and first.baseline != row.scheme:
                gain = Difference.between(row, against)
                fair = plus_minus(gain.geometric_mean_se, gain.geometric_mean_ci95, "+", 3)
                lines.append(
                    [row.setting, row.scheme, against.scheme, fair, plus_minus(gain.mean, gain.ci95, "+")]
                )
    return Table(("setting", "scheme", "against", "gain in fair SE", "gain in sum SE"), lines, range(3, 5))


def _conclusions(result: Simulation) -> list[str]:
    """Return each setting's gains over the baselines, and its fairest scheme's lead over the next."""
    lines = []
    for row, baseline in _with_baselines(result):
        if row.setting_index < LISTED and baseline.geometric_mean_se > 0:
            gain = row.geometric_mean_se / baseline.geometric_mean_se - 1
            ci95 = ratio_ci95(row.geometric_means, baseline.geometric_means)
            lines.append(
                f"At {row.setting}, {row.scheme} chooses its powers. Its gain in fair SE over "
                f"{baseline.scheme}, the strongest simple baseline with power control, is "
                f"{plus_minus(100 * gain, ci95 and 100 * ci95, '+', 1)}%."
            )
    contested = [rows for rows in _by_setting(result) if len(rows) > 1]
    for rows in contested[:LISTED]:
        best, runner_up, *_ = sorted(rows.values(), key=lambda row: -row.geometric_mean_se)
        lead, ci95 = mean_and_ci95(best.geometric_means - runner_up.geometric_means)
        verdict = "leads" if ci95 is not None and lead > ci95 else "is not clearly ahead of"
        lines.append(
            f"At {best.setting}, {best.scheme} has the highest fair SE, {best.geometric_mean_se:.3f} "
            f"({best.se_measure}). It {verdict} the next, {runner_up.scheme}: "
            f"{plus_minus(lead, ci95, '+', 3)}."
        )
    return lines


def _signature_lines(result: Simulation, of_many: bool) -> list[str]:
    """Return the sentences about empty signatures: the warnings if ``of_many``, else the notes."""
    counts = ((row.users_unsigned, row.users_heard) for row in result.results)
    return signature_lines(counts, of_many)[:LISTED]


def _legend(result: Simulation) -> list[str]:
    """Return the sentences that explain the tables: the link, the measure and each column."""
    schemes_of = defaultdict[str, dict[str, None]](dict)
    for row in result.results:
        schemes_of[f"{row.estimator}/{row.receiver}"][row.scheme] = None
    links = (f"{link} for {', '.join(schemes)}" for link, schemes in schemes_of.items())
    return [
        f"Link (estimator/receiver): {'; '.join(links)}.",
        *dict.fromkeys(measure_text(row.se_measure, row.fading_draws) for row in result.results),
        _POWERS,
        *([_BASELINE] if _with_baselines(result) else []),
        "SE is in bit/s/Hz. ± is a 95% confidence interval, and gains are paired drop by drop.",
        "Fair SE is the geometric mean of SE + 0.01, less 0.01, 5% the 5th percentile, and least the "
        "lowest in any drop. They are over all users, with those left out at 0.",
        *([_LARGE_NMSE] if any((row.nmse_mean or 0) > 1 for row in result.results) else []),
        *shares_legend(result.results),
        *_signature_lines(result, of_many=False),
    ]


def _alerts(result: Simulation) -> list[str]:
    """Return warnings of failed drops, missing baselines, empty signatures and unproven optima."""
    lines = failed_drops(result, result.drop_indices)
    errors = {
        failed.scheme: failed.error for failed in result.failed_schemes if failed.error and result.drops
    }
    lines += [f"{scheme} failed in every drop. The first error: " + error for scheme, error in errors.items()]
    if len(_with_baselines(result)) < sum(row.baseline is not None for row in result.results):
        lines.append(
            "A scheme chooses its powers, but some drops have no baseline with power control, so these gains "
            "flatter it. A study begun before covsched 0.7.0 gets one when it runs in a new folder."
        )
    lines += _signature_lines(result, of_many=True)
    for row in result.results:
        grouping, *cuts = row.scheme.partition("@")[0].split("+")
        methods = [grouping.partition("/")[2], *(cut.partition("/")[0] for cut in cuts)]
        if row.share_proven != 1 and all(method in EXACT_METHODS for method in methods):
            lines.append(f"{row.scheme} ({row.setting}) hit the time limit, so it is not always the optimum.")
    return lines
