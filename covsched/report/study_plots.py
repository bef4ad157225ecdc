"""Plots of the SE, values and times in a study. Each draws on ``ax`` if given, and returns the figure."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covsched.errors import InputError, require_known
from covsched.harness.compare.figures import MethodMeans
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.engine.means import mean_and_ci95
from covsched.harness.engine.result import Sample
from covsched.harness.simulate.intervals import interval95
from covsched.harness.simulate.result import Simulation
from covsched.report.curves import Sweep
from covsched.report.style import AXIS_LABELS, canvas, legend_below, literal, require_result, series

Study = Simulation | ComparisonStudy
_OF_BOTH = ("sum_se_mean", "user_se_p5", "least_se_mean")
#: More bands than this would hide each other.
_MAX_BANDS = 3
_OF_SCHEMES = (
    "geometric_mean_se",
    "everyone_se_p5",
    "sum_se_p5",
    "nmse_mean",
    "share_served",
    "least_se",
    *_OF_BOTH,
)
_OF_METHODS = ("value_mean", "runtime_median")
_SOURCE = "simulate, or of compare on many instances, such as a list of PilotProblems"


def _named_rows(result: Study) -> list[tuple[str, Any]]:
    """Return each table row of the study with the name of its scheme or method."""
    if isinstance(result, Simulation):
        return [(row.scheme, row) for row in result.results]
    return [(row.method, row) for row in result.means]


def _names(plot: str, result: Study, chosen: Sequence[str] | None) -> list[str]:
    """Return all schemes' or methods' names, and refuse a ``chosen`` name that is not among them.

    A name's index in the list sets its colour and marker.
    """
    require_result(plot, result, Study, _SOURCE)
    names = list(dict.fromkeys([*dict(_named_rows(result)), *_failed(result, None)]))
    require_known("scheme" if isinstance(result, Simulation) else "method", chosen or (), names)
    return names


def _failed(result: Study, settings: Sequence[int] | None) -> dict[str, str]:
    """Return the label of each scheme that has no figures in one of those settings."""
    failed = result.failed_schemes if isinstance(result, Simulation) else []
    return {
        each.scheme: literal(f"{each.scheme} (failed)")
        for each in failed
        if settings is None or each.setting_index in settings
    }


def _legend(ax: Axes, result: Study, chosen: Sequence[str] | None, settings: Sequence[int] | None) -> None:
    """Add the legend, with an entry for each scheme that has no curve."""
    for name, label in _failed(result, settings).items():
        if chosen is None or name in chosen:
            ax.plot([], [], "x", color="0.4", label=label)
    legend_below(ax)


def _has_se(result: Study) -> bool:
    """Return whether the study measured spectral efficiency."""
    return isinstance(result, Simulation) or any(row.sum_se_mean is not None for row in result.means)


def plot_sweep(
    result: Study,
    x: str | None = None,
    y: str = "sum_se_mean",
    ax: Axes | None = None,
    *,
    methods: Sequence[str] | None = None,
) -> Figure:
    """Plot a figure of merit, such as ``sum_se_mean``, against a key that the study varies.

    Each point has its 95% confidence interval over the drops. All schemes see the same drops, so their
    differences are known more closely than that; `plot_differences` shows those.

    Args:
        result: from `simulate`, from `compare` on many instances, or from `load_study`.
        x: a key that the study varies; by default the first.
        y: ``sum_se_mean``, ``user_se_p5`` or ``least_se_mean``. For `simulate` also ``geometric_mean_se``,
            ``everyone_se_p5``, ``sum_se_p5``, ``nmse_mean``, ``share_served`` or ``least_se``, and for
            `compare` also ``value_mean`` or ``runtime_median``. By default the sum SE or, where there is
            none, the value.
        ax: Matplotlib axes to draw on. By default there is a new figure.
        methods: the names of the methods or schemes to show; all by default.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or ``x``, ``y`` or a name is unknown.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=[1, 2], group_size=2, drops=2)
        >>> figure = covsched.plot_sweep(result, "n_groups", "geometric_mean_se")
    """
    names = _names("plot_sweep", result, methods)
    rows = [(name, row) for name, row in _named_rows(result) if methods is None or name in methods]
    if isinstance(result, Simulation):
        require_known("figure of merit", [y], _OF_SCHEMES)
        sweep = Sweep(result.scenario, {}, x)
        ylabel = AXIS_LABELS[y]
    else:
        y = "value_mean" if y == "sum_se_mean" and not _has_se(result) else y
        require_known("figure of merit", [y], _OF_METHODS + _OF_BOTH * _has_se(result))
        if y == "runtime_median":  # stored solutions have no time
            rows = [(name, row) for name, row in rows if row.runtime_median is not None or not row.instances]
        sweep = Sweep(None, {row.setting_index: row.setting for row in result.means}, x)
        ylabel = AXIS_LABELS.get(y, f"Mean {result.value_name}")

    figure, ax = canvas(ax)
    is_logarithmic = y in ("nmse_mean", "runtime_median")
    interval_of = interval95 if isinstance(result, Simulation) else _interval_of_a_method
    curves = list(sweep.curves(rows, names))
    for curve in curves:
        heights, low, high = np.array(
            [(getattr(row, y), *interval_of(row, y)) for row in curve.rows], float
        ).T
        has_failed = isinstance(result, ComparisonStudy) and np.isnan(heights).all()
        low = np.maximum(low, heights / 10) if is_logarithmic else low
        curve.draw(
            ax, curve.label + " (failed)" * bool(has_failed), heights, low, high, len(curves) <= _MAX_BANDS
        )
    sweep.mark(ax)
    ax.set(xlabel=sweep.label, ylabel=ylabel, yscale="log" if is_logarithmic else "linear")
    _legend(ax, result, methods, None)
    return figure


def _interval_of_a_method(row: MethodMeans, figure: str) -> tuple[float, float]:
    """Return the 95% confidence interval of a figure from `compare`, or NaNs if it has none."""
    if figure.endswith("_mean") and (half := getattr(row, figure.replace("_mean", "_ci95"))) is not None:
        return getattr(row, figure) - half, getattr(row, figure) + half
    interval = row.user_se_p5_interval if figure == "user_se_p5" else None
    return interval or (math.nan, math.nan)


def plot_times(
    result: ComparisonStudy,
    x: str | None = None,
    ax: Axes | None = None,
    *,
    methods: Sequence[str] | None = None,
) -> Figure:
    """Plot each method's median time, in seconds on a logarithmic axis, against a swept key.

    Args:
        result: from `compare` on many instances, or from `load_study`.
        x: a key that the study varies; by default the first.
        ax, methods: as for `plot_sweep`.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or ``x`` or a name is unknown.

    Example:
        >>> import covsched
        >>> problem = covsched.CutProblem([[0, 1], [1, 0]], 2)
        >>> study = covsched.compare([problem], ["greedy"])
        >>> figure = covsched.plot_times(study)
    """
    require_result("plot_times", result, ComparisonStudy, "compare on many instances")
    return plot_sweep(result, x, "runtime_median", ax, methods=methods)


def _totals(result: Study) -> tuple[list[Sample], str]:
    """Return each drop's sum SE or, where there is none, its value, and the label of that."""
    if _has_se(result):
        return result.samples("sum_se"), "Sum SE (bit/s/Hz)"
    return result.samples("value"), "Value"


def plot_se_distribution(
    result: Study,
    settings: Sequence[int] | None = None,
    ax: Axes | None = None,
    *,
    methods: Sequence[str] | None = None,
) -> Figure:
    """Plot the empirical CDF over drops of the sum SE or, where there is none, of the objective value.

    Args:
        result, ax, methods: as for `plot_sweep`.
        settings: the indices of the settings to show; all by default.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or a name is unknown.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> figure = covsched.plot_se_distribution(result)
    """
    names = _names("plot_se_distribution", result, methods)
    samples, quantity = _totals(result)
    figure, ax = _distributions(result, samples, names, methods, settings, ax)
    ax.set(xlabel=quantity, ylabel=f"Share of {result.scenario.UNIT}s at or below")
    return figure


def plot_user_se(
    result: Study,
    settings: Sequence[int] | None = None,
    ax: Axes | None = None,
    *,
    methods: Sequence[str] | None = None,
) -> Figure:
    """Plot the empirical CDF of the SE of all users who have a channel, with those left out at 0.

    A curve crosses the dotted line at its 95%-likely SE.

    Args:
        result, settings, ax, methods: as for `plot_se_distribution`. A study from `compare` must be
            of pilot problems.

    Returns:
        The figure.

    Raises:
        InputError: the study has no user's SE, or a name is unknown.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> figure = covsched.plot_user_se(result)
    """
    names = _names("plot_user_se", result, methods)
    if not _has_se(result):
        raise InputError(f"this study has no user's SE; plot_user_se takes the result of {_SOURCE}")
    figure, ax = _distributions(result, result.samples("user_se"), names, methods, settings, ax)
    ax.axhline(0.05, color="0.3", linestyle=":", linewidth=0.9)
    ax.set(xlabel="A user's SE (bit/s/Hz)", ylabel="Share of users at or below (dotted: 5%)", xlim=(0, None))
    return figure


def _distributions(
    result: Study,
    samples: list[Sample],
    names: list[str],
    methods: Sequence[str] | None,
    settings: Sequence[int] | None,
    ax: Axes | None,
) -> tuple[Figure, Axes]:
    """Draw the empirical CDF of each chosen sample. A large one is thinned to 1,001 quantiles."""
    samples = [
        each
        for each in samples
        if methods is None or each.name in methods
        if settings is None or each.setting_index in settings
    ]
    shown = list(dict.fromkeys(each.setting_index for each in samples))
    figure, ax = canvas(ax)
    for name, setting_index, setting, values in samples:
        values = values[~np.isnan(values)]
        if len(values) > 1001:
            values = np.quantile(values, np.linspace(0, 1, 1001))
        variant = shown.index(setting_index) if len(shown) > 1 else None
        style = series(names.index(name), variant, markersize=5, markevery=(1, len(values) // 8 + 1))
        label = literal(name if variant is None else f"{name}, {setting}")
        if len(values):
            ax.ecdf(values, label=label, **style)
        else:
            ax.plot([], [], label=label + " (failed)", **style)
    ax.set_ylim(0, 1.02)
    _legend(ax, result, methods, settings)
    return figure, ax


def _in_setting(plot: str, result: Study, setting: int, *needed: str) -> tuple[dict[str, Sample], str]:
    """Return the `_totals` of one setting, by name. The ``needed`` names must be there."""
    require_result(plot, result, Study, _SOURCE)
    samples, quantity = _totals(result)
    by_name = {each.name: each for each in samples if each.setting_index == setting}
    if not by_name:
        raise InputError(f"the result has no setting {setting}")
    require_known("scheme or method", needed, by_name)
    return by_name, quantity


def plot_se_pairs(
    result: Study, scheme: str, baseline: str, setting: int = 0, ax: Axes | None = None
) -> Figure:
    """Draw a scatter plot of each drop's sum SE, or else its value, under two schemes.

    Args:
        result, ax: as for `plot_sweep`.
        scheme, baseline: the schemes or methods on the vertical and the horizontal axis.
        setting: the setting's index.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or it lacks the setting or one of the schemes.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> figure = covsched.plot_se_pairs(result, "aware", "conventional")
    """
    by_name, quantity = _in_setting("plot_se_pairs", result, setting, baseline, scheme)
    across = by_name[baseline].values
    figure, ax = canvas(ax, (4.4, 4.2))
    ax.plot(
        across,
        by_name[scheme].values,
        ".",
        color="#0072B2",
        markersize=3,
        alpha=0.6,
        label=f"one {result.scenario.UNIT}",
    )
    ax.axline((float(np.nanmean(across)),) * 2, slope=1, color="k", linewidth=0.8, label="equal")
    ax.set(
        xlabel=literal(baseline),
        ylabel=literal(scheme),
        title=literal(f"{quantity}\n{by_name[scheme].setting}"),
    )
    legend_below(ax)
    return figure


def plot_differences(result: Study, baseline: str, setting: int = 0, ax: Axes | None = None) -> Figure:
    """Plot each scheme's paired gain over ``baseline``, with its 95% confidence interval.

    The gain is in sum SE or, where there is none, in the objective value.

    Args:
        result, ax: as for `plot_sweep`.
        baseline: the scheme or method that the others are measured against.
        setting: the setting's index.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or it lacks the setting or the baseline.

    Example:
        >>> import covsched
        >>> radio = {"cells": 1, "users": 4, "antennas": 8, "fading_draws": 4}
        >>> result = covsched.simulate(radio, n_groups=2, group_size=2, drops=2)
        >>> figure = covsched.plot_differences(result, "conventional")
    """
    others, quantity = _in_setting("plot_differences", result, setting, baseline)
    base = others.pop(baseline)
    labels = [*map(literal, others), *_failed(result, [setting]).values()]
    figure, ax = canvas(ax, (6.4, 1.3 + 0.3 * len(labels)))
    for place, each in enumerate(others.values()):
        gains = each.values - base.values
        if np.isnan(gains).all():
            labels[place] += " (failed)"
        else:
            mean, ci95 = mean_and_ci95(gains[~np.isnan(gains)])
            ax.errorbar(mean, place, xerr=ci95, fmt="o", color="#0072B2", ecolor="k", capsize=3, markersize=4)
    ax.axvline(0, color="k", linewidth=0.8)
    ax.set_yticks(range(len(labels)), labels, size=9)
    ax.set(
        xlabel=literal(f"{quantity} less {baseline}'s, with its 95% interval"),
        ylim=(len(labels) - 0.4, -0.6),
        title=literal(base.setting),
    )
    return figure
