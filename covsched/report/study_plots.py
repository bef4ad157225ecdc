"""Plots of the results of studies. Each draws on ``ax`` if given, and returns the figure."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, ScalarFormatter

from covsched.errors import InputError, require_known, unknown_name
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.engine.means import mean_and_ci95
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.simulate.intervals import interval95
from covsched.harness.simulate.result import Simulation
from covsched.harness.simulate.scheme_result import SchemeResult
from covsched.harness.verify.claim_result import ClaimResult
from covsched.harness.verify.result import Verification
from covsched.kernels.arrays import Floats
from covsched.report.style import (
    AXIS_LABELS,
    canvas,
    legend_below,
    literal,
    require_result,
    series,
    small_multiples,
)
from covsched.settings.study import SETTING_KEYS

_METRICS = (
    "geometric_mean_se",
    "everyone_se_p5",
    "sum_se_mean",
    "sum_se_p5",
    "user_se_p5",
    "nmse_mean",
    "share_served",
)
_MOST_SERIES_A_PANEL = 3
_SYMBOLS = {"n_groups": "τ", "group_size": "U"}
Row = TypeVar("Row", ClaimResult, SchemeResult)


def _claim_rows(result: Verification, claims: Sequence[str] | None) -> list[ClaimResult]:
    known = {row.id for row in result.claims}
    require_known("claim", claims or (), known)
    return [row for row in result.claims if row.instances and (claims is None or row.id in claims)]


def _scheme_row(result: Simulation, scheme: str, setting: int) -> SchemeResult:
    rows = {row.scheme: row for row in result.results if row.setting_index == setting}
    if not rows:
        raise InputError(f"the result has no setting {setting}")
    if scheme not in rows:
        raise unknown_name("scheme", scheme, rows)
    return rows[scheme]


def _curves(
    scenario: Scenario, rows: Iterable[tuple[str, Row]], x: str
) -> dict[str, list[tuple[float, Row]]]:
    """One curve for each name and each combination of the other swept keys."""
    if x not in SETTING_KEYS or SETTING_KEYS[x].kind not in (int, float):
        raise unknown_name(
            "numeric key", x, [k for k, key in SETTING_KEYS.items() if key.kind in (int, float)]
        )
    tables = [setting.to_json() for setting in scenario.settings]
    follower = "n_groups" if x == "group_size" and x not in scenario.free_keys() else x
    others = [key for key in scenario.free_keys() if key != follower]
    curves = defaultdict(list)
    suffixes = [
        "".join(f", {_SYMBOLS.get(key, key)}={table[key]}" for key in others if key in table)
        for table in tables
    ]
    for name, row in rows:
        curves[name + suffixes[row.setting_index]].append(
            (scenario.settings[row.setting_index].value_of(x), row)
        )
    return {literal(label): sorted(points, key=lambda point: point[0]) for label, points in curves.items()}


def _thinned(values: Floats) -> Floats:
    return np.asarray(np.quantile(values, np.linspace(0, 1, 1001))) if len(values) > 1001 else np.sort(values)


def plot_ratios(
    result: Verification,
    claims: Sequence[str] | None = None,
    settings: Sequence[int] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Each claim's ratios, as a box of the quartiles with whiskers to the extremes, against its factor.

    Args:
        result: from `verify` or `load_study`.
        claims: the ids of the claims to show; all by default.
        settings: the indices of the settings to show; all by default.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.
    """
    require_result("plot_ratios", result, Verification, source="verify")
    order = list(dict.fromkeys(row.id for row in result.claims))
    rows = [row for row in _claim_rows(result, claims) if settings is None or row.setting_index in settings]
    rows.sort(key=lambda row: order.index(row.id))
    figure, ax = canvas(ax, (6.4, 1.5 + 0.24 * len(rows)))
    several = len({row.setting_index for row in rows}) > 1
    for place, row in enumerate(rows):
        worst, lower, median, upper, best = np.quantile(row.ratios, [0, 0.25, 0.5, 0.75, 1])
        named = place == 0
        ax.plot(
            [worst, best],
            [place] * 2,
            "|-",
            color="0.25",
            linewidth=1,
            label=("all instances" if named else ""),
        )
        ax.plot(
            [lower, upper],
            [place] * 2,
            color="#56B4E9",
            lw=9,
            solid_capstyle="butt",
            label=("middle half" if named else ""),
        )
        ax.plot(
            median,
            place,
            "o",
            color="k",
            markerfacecolor="none",
            markersize=4,
            label=("median" if named else ""),
        )
    promised = [(row.factor, place) for place, row in enumerate(rows) if row.factor is not None]
    if promised:
        ax.plot(
            *zip(*promised, strict=True),
            "D",
            color="#D55E00",
            markersize=7,
            markerfacecolor="none",
            label="promised factor",
        )
    ax.axvline(1, color="0.6", linewidth=0.8, zorder=1)
    labels = [literal(f"{row.id}, {row.setting}" if several else row.id) for row in rows]
    ax.set_yticks(range(len(rows)), labels, size=8)
    ax.set(xlabel="Ratio to the optimum", ylim=(max(len(rows), 1) - 0.4, -0.6))
    if rows:
        ax.legend(
            loc="lower right", bbox_to_anchor=(1, 1), ncols=4, frameon=False, fontsize=8, columnspacing=1
        )
    return figure


def plot_ratio_sweep(
    result: Verification, x: str, claims: Sequence[str] | None = None, ax: Axes | None = None
) -> Figure:
    """Each claim's worst ratio against the swept key ``x``, with its promised factor as a dashed line.

    Up to three series share a panel. With more, and no ``ax``, each claim gets a panel of its own.

    Args:
        result: from `verify` or `load_study`.
        x: a numeric key that the scenario sweeps.
        claims: the ids of the claims to show; all by default.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.
    """
    require_result("plot_ratio_sweep", result, Verification, source="verify")
    if not isinstance(result.scenario, Scenario):
        raise InputError("plot_ratio_sweep takes a scenario's sweep; for your own problems, use plot_ratios")
    rows = _claim_rows(result, claims)
    curves = _curves(result.scenario, ((row.id, row) for row in rows), x)
    labels = {"xlabel": AXIS_LABELS.get(x, x), "ylabel": "Worst ratio to the optimum"}
    if ax is not None or len(curves) <= _MOST_SERIES_A_PANEL:
        figure, ax = canvas(ax, (6.4, 4.0))
        _draw_ratio_sweep(ax, curves)
        ax.set(**labels)
        legend_below(ax)
        return figure

    ids = list(dict.fromkeys(row.id for row in rows))
    figure, panels = small_multiples(len(ids), **labels)
    for claim, panel in zip(ids, panels, strict=True):
        own = _curves(result.scenario, (("", row) for row in rows if row.id == claim), x)
        _draw_ratio_sweep(
            panel, {label.removeprefix(", ") or "worst ratio": each for label, each in own.items()}
        )
        panel.set_title(literal(claim), size=9)
    handles, names = panels[0].get_legend_handles_labels()
    figure.legend(
        handles, names, loc="outside upper center", ncols=min(len(names), 4), frameon=False, fontsize=8
    )
    return figure


def _draw_ratio_sweep(ax: Axes, curves: dict[str, list[tuple[float, ClaimResult]]]) -> None:
    """A promise above 1 is impossible, and would squeeze all else into the foot of the panel."""
    for number, (label, points) in enumerate(curves.items()):
        values = [value for value, _ in points]
        worst = [row.worst_ratio or 0.0 for _, row in points]
        ax.plot(values, worst, label=label, **series(number, linestyle="-", markersize=4.5, linewidth=1.1))
        factors = [np.nan if row.factor is None else row.factor for _, row in points]
        ax.plot(values, factors, **series(number, marked=False, linestyle="--", linewidth=0.8))
        if min(values) > 0 and max(values) > 30 * min(values):
            ax.set_xscale("log")
            ax.set_xticks(values)
            ax.xaxis.set_major_formatter(lambda value, _: f"{value:g}")
            ax.xaxis.set_minor_formatter(NullFormatter())
        elif all(float(value).is_integer() for value in values):
            ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    ax.plot([], [], "--", color="0.4", linewidth=0.8, label="promised factor")
    ax.set_ylim(-0.03, 1.05)
    if any((row.factor or 0) > 1 for points in curves.values() for _, row in points):
        ax.text(0.5, 0.04, "a promise lies above 1", transform=ax.transAxes, ha="center", size=8, color="0.3")


def plot_sweep(
    result: Simulation, x: str = "snr_db", y: str = "sum_se_mean", ax: Axes | None = None
) -> Figure:
    """A figure of merit, such as ``sum_se_mean`` or ``nmse_mean``, against the swept key ``x``.

    Each point has its 95% confidence interval over the drops. All schemes see the same drops, so their
    differences are known more closely than that; `plot_differences` shows those.

    Args:
        result: from `simulate` or `load_study`.
        x: a numeric key that the scenario sweeps.
        y: ``geometric_mean_se``, ``everyone_se_p5``, ``sum_se_mean``, ``sum_se_p5``, ``user_se_p5``,
            ``nmse_mean`` or ``share_served``.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.
    """
    require_result("plot_sweep", result, Simulation, source="simulate")
    if y not in _METRICS:
        raise unknown_name("figure of merit", y, _METRICS)
    figure, ax = canvas(ax)
    curves = _curves(result.scenario, ((row.scheme, row) for row in result.results), x)
    for number, (label, points) in enumerate(curves.items()):
        heights = np.array([getattr(row, y) for _, row in points], dtype=float)
        values = [value for value, _ in points]
        style = series(number)
        ax.plot(values, heights, label=label, **style)
        low, high = np.transpose([interval95(row, y) for _, row in points])
        low = np.maximum(low, heights / 10) if y == "nmse_mean" else low  # for the logarithmic axis
        ax.fill_between(values, low, high, color=style["color"], alpha=0.12, linewidth=0)
        ax.vlines(values, low, high, color=style["color"], linewidth=0.7)
    if SETTING_KEYS[x].kind is int:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(
        xlabel=AXIS_LABELS.get(x, x), ylabel=AXIS_LABELS[y], yscale="log" if y == "nmse_mean" else "linear"
    )
    legend_below(ax)
    return figure


def plot_se_distribution(
    result: Simulation, settings: Sequence[int] | None = None, ax: Axes | None = None
) -> Figure:
    """The distribution of the network's SE over drops, for each scheme and chosen setting.

    Args:
        result: from `simulate` or `load_study`.
        settings: the indices of the settings to show; all by default.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.
    """
    require_result("plot_se_distribution", result, Simulation, source="simulate")
    labels = ("Network SE (bit/s/Hz)", "Share of drops at or below")
    return _distributions({name: row.sum_se for name, row in _named_rows(result, settings)}, ax, labels)


def plot_user_se(
    result: Simulation | ComparisonStudy, settings: Sequence[int] | None = None, ax: Axes | None = None
) -> Figure:
    """The distribution of SE over all users who have a channel, with those left out at 0.

    Args:
        result: from `simulate`, from `compare` on many set-ups of pilots, or from `load_study`.
        settings, ax: as for `plot_se_distribution`.

    Returns:
        The figure.
    """
    source = "simulate, or of compare on a list of PilotProblems or a function that makes them"
    require_result("plot_user_se", result, Simulation, ComparisonStudy, source=source)
    if isinstance(result, Simulation):
        rows = _named_rows(result, settings)
        curves = {name: np.concatenate([users.se for users in row.users]) for name, row in rows}
    elif not (curves := {method: np.array(se) for method, se in result.user_se().items()}):
        raise InputError(f"this study has no user's SE; plot_user_se takes the result of {source}")
    return _distributions(curves, ax, ("A user's SE (bit/s/Hz)", "Share of users at or below"))


def _named_rows(result: Simulation, settings: Sequence[int] | None) -> list[tuple[str, SchemeResult]]:
    rows = [row for row in result.results if settings is None or row.setting_index in settings]
    several = len({row.setting_index for row in rows}) > 1
    return [(f"{row.scheme}, {row.setting}" if several else row.scheme, row) for row in rows]


def _distributions(curves: dict[str, Floats], ax: Axes | None, labels: tuple[str, str]) -> Figure:
    figure, ax = canvas(ax)
    for number, (label, sample) in enumerate(curves.items()):
        values = _thinned(sample)
        shares = np.arange(1, len(values) + 1) / len(values)
        marks = (0.04 * number, 0.2)
        style = series(number, markersize=5, markevery=marks if len(values) > 20 else 1)
        ax.step(values, shares, where="post", label=literal(label), **style)
    ax.set(xlabel=labels[0], ylabel=labels[1], ylim=(-0.03, 1.03))
    legend_below(ax)
    return figure


def plot_se_pairs(
    result: Simulation, scheme: str, baseline: str, setting: int = 0, ax: Axes | None = None
) -> Figure:
    """Each drop's network SE under ``scheme`` against that under ``baseline``.

    Args:
        result: from `simulate` or `load_study`.
        scheme, baseline: the schemes on the vertical and the horizontal axis.
        setting: the setting's index.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.
    """
    require_result("plot_se_pairs", result, Simulation, source="simulate")
    figure, ax = canvas(ax, (4.4, 4.2))
    across = _scheme_row(result, baseline, setting)
    up = _scheme_row(result, scheme, setting)
    ax.plot(across.sum_se, up.sum_se, ".", color="#0072B2", markersize=3, alpha=0.6, label="one drop")
    ax.axline((across.sum_se_mean,) * 2, slope=1, color="k", linewidth=0.8, label="equal SE")
    ax.set(xlabel=literal(f"SE of {baseline} (bit/s/Hz)"), ylabel=literal(f"SE of {scheme} (bit/s/Hz)"))
    ax.xaxis.set_major_formatter(ScalarFormatter(useOffset=False))
    ax.set_title(literal(result.scenario.headings()[setting]), size=10)
    ax.legend(fontsize=8, loc="lower right")
    return figure


def plot_differences(result: Simulation, baseline: str, setting: int = 0, ax: Axes | None = None) -> Figure:
    """Each other scheme's paired gain in network SE over ``baseline``, with its 95% interval.

    Args:
        result: from `simulate` or `load_study`.
        baseline: the scheme that the others are measured against.
        setting: the setting's index.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.
    """
    require_result("plot_differences", result, Simulation, source="simulate")
    base = _scheme_row(result, baseline, setting)
    rows = [row for row in result.results if row.setting_index == setting and row is not base]
    figure, ax = canvas(ax, (6.4, 1.3 + 0.3 * len(rows)))
    for place, row in enumerate(rows):
        mean, ci95 = mean_and_ci95(row.sum_se - base.sum_se)
        ax.errorbar(mean, place, xerr=ci95, fmt="o", color="#0072B2", ecolor="k", capsize=3, markersize=4)
    ax.axvline(0, color="k", linewidth=0.8)
    ax.set_yticks(range(len(rows)), [literal(row.scheme) for row in rows], size=9)
    ax.set(xlabel=literal(f"SE gain over {baseline} (bit/s/Hz, 95% interval)"), ylim=(len(rows) - 0.4, -0.6))
    ax.set_title(literal(result.scenario.headings()[setting]), size=10)
    return figure
