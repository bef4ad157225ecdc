"""Plots of approximation ratios, from the results of `verify` and `compare`.

A ratio is a method's value over the optimum. Where the optimum is not proven, the true ratio lies between the
ratio to the upper bound and the ratio to the incumbent, and each plot shades that range.
"""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covsched.errors import InputError, require_known
from covsched.harness.compare.comparison import Comparison
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.ratios import Ratios
from covsched.harness.verify.result import Verification
from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP
from covsched.report.curves import Sweep
from covsched.report.style import (
    canvas,
    legend_below,
    literal,
    new_figure,
    require_result,
    series,
)

HasRatios = Verification | ComparisonStudy | Comparison
_FIGURES = {"worst_ratio": "Worst", "mean_ratio": "Mean"}
_UNIT_RANGE = (-0.03, 1.05)
_STEPS_DRAWN = 1000
#: With more, the curves near 1 hide each other, and none can be matched to its guarantee.
_MAX_CLAIMS_IN_A_PANEL = 3
_GUARANTEE = "promised factor"
_TO_THE_BOUND = "as far as the bound allows"


def _names(rows: Sequence[Ratios]) -> list[str]:
    """Return the distinct ids in order. An id's index among all of a result's sets its colour and marker."""
    return list(dict.fromkeys(row.id for row in rows))


def _reference(rows: list[Ratios]) -> str:
    """Return what the ratios are to, for the label of an axis."""
    return "the optimum" if all(row.proven for row in rows) else "the best found (optimum not proven)"


def _chosen_ratios(
    plot: str, result: HasRatios, names: Sequence[str] | None, settings: Sequence[int] | None = None
) -> list[Ratios]:
    """Return the ratios of the chosen names and settings. ``plot`` names the caller in error messages."""
    require_result(plot, result, HasRatios, "verify or compare")
    if not result.ratios():
        raise InputError(
            f"{plot} needs ratios, but this result has none, as where an optimum is not positive"
        )
    require_known(
        "claim" if isinstance(result, Verification) else "method", names or (), _names(result.ratios())
    )
    return [
        row
        for row in result.ratios()
        if len(row.ratios) or row.failures
        if names is None or row.id in names
        if settings is None or row.setting_index in settings
    ]


def plot_ratios(
    result: HasRatios,
    claims: Sequence[str] | None = None,
    settings: Sequence[int] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot each claim's or method's ratios as a box plot, with any guaranteed factor.

    The box spans the quartiles, and the whiskers reach the extremes.
    Where an optimum is not proven, a hatched bar reaches down to the worst ratio to the bound.

    Args:
        result: from `verify`, `compare` or `load_study`.
        claims: the ids of the claims, or the names of the methods, to show; all by default.
        settings: the indices of the settings to show; all by default.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.

    Raises:
        InputError: the result has no ratios, or a name is unknown.

    Example:
        >>> import covsched
        >>> problem = covsched.CutProblem([[0, 1], [1, 0]], 2)
        >>> study = covsched.compare([problem], ["greedy"])
        >>> figure = covsched.plot_ratios(study)
    """
    rows = _chosen_ratios("plot_ratios", result, claims, settings)
    order = _names(result.ratios())
    rows.sort(key=lambda row: order.index(row.id))
    figure, ax = canvas(ax, (6.4, 1.7 + 0.24 * len(rows)))
    several = len({row.setting_index for row in rows}) > 1
    for place, row in enumerate(rows):
        if len(row.ratios):
            _draw_box(ax, place, row)
        if row.factor is not None:
            ax.plot(row.factor, place, "D", color="#D55E00", markersize=7, fillstyle="none", label=_GUARANTEE)
    ax.axvline(1, color="0.6", linewidth=0.8, zorder=1)
    labels = [
        literal(f"{row.id}, {row.setting}" if several else row.id)
        + f" ({row.failures:,} failed)" * bool(row.failures)
        for row in rows
    ]
    ax.set_yticks(range(len(rows)), labels, size=8)
    ax.set(xlabel=f"Ratio to {_reference(rows)}", ylim=(max(len(rows), 1) - 0.4, -0.6))
    legend_below(ax)
    return figure


def _draw_box(ax: Axes, place: int, row: Ratios) -> None:
    """Draw one box at the height ``place``, with a hatched bar if an optimum is not proven."""
    ax.boxplot(
        row.ratios,
        positions=[place],
        orientation="horizontal",
        whis=(0, 100),
        widths=0.5,
        manage_ticks=False,
        medianprops={"color": "#0072B2", "linewidth": 2.5},
        label="median",
    )
    if not row.proven:
        ends = row.ratios_to_bound.min(), row.ratios.max()
        ax.fill_between(
            ends, place - 0.3, place + 0.3, fc="none", ec="0.6", hatch="////", lw=0.5, label=_TO_THE_BOUND
        )


def plot_ratio_sweep(
    result: HasRatios,
    x: str | None = None,
    claims: Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    y: str = "worst_ratio",
) -> Figure:
    """Plot each claim's or method's ratio against a swept key, with any guaranteed factor dashed.

    More than three claims get a panel each, unless ``ax`` is given.
    Where an optimum is not proven, a band reaches down to the ratio to the bound.

    Args:
        result, claims, ax: as for `plot_ratios`.
        x: a key that the study varies; by default the first.
        y: ``worst_ratio`` or ``mean_ratio``.

    Returns:
        The figure.

    Raises:
        InputError: the result has no ratios, or a name, ``x`` or ``y`` is unknown.

    Example:
        >>> import numpy as np
        >>> import covsched
        >>> def clique(seed, n):
        ...     return covsched.CutProblem(1 - np.eye(n), 2)
        >>> study = covsched.compare(clique, ["greedy"], over={"n": [3, 4]}, drops=1)
        >>> figure = covsched.plot_ratio_sweep(study, "n")
    """
    rows = _chosen_ratios("plot_ratio_sweep", result, claims)
    require_known("figure", [y], _FIGURES)
    guarantees = [row.factor for row in rows if row.factor is not None]
    names = _names(rows)
    if ax is None and guarantees and len(names) > _MAX_CLAIMS_IN_A_PANEL:
        n_rows = math.ceil(len(names) / 2)
        figure = new_figure((10.0, 3.1 * n_rows))
        for place, name in enumerate(names, 1):
            plot_ratio_sweep(
                result, x, [name], figure.add_subplot(n_rows, 2, place, title=literal(name)), y=y
            )
        return figure
    sweep = Sweep(getattr(result, "scenario", None), {row.setting_index: row.point for row in rows}, x)
    curves = list(sweep.curves([(row.id, row) for row in rows], _names(result.ratios())))
    summary = np.mean if y == "mean_ratio" else np.min
    figure, ax = canvas(ax, (6.4, 4.0 + 0.1 * len(curves)))
    for curve in curves:
        to_incumbent, to_bound = np.transpose(
            [
                summary([row.ratios, row.ratios_to_bound], axis=1) if len(row.ratios) else (np.nan, np.nan)
                for row in curve.rows
            ]
        )
        if guarantees:  # dashes are then kept for the guarantees
            curve.style["linestyle"] = "-"
        curve.draw(
            ax,
            curve.label + " (failed)" * bool(np.isnan(to_incumbent).all()),
            to_incumbent,
            to_bound,
            to_incumbent,
        )
    if guarantees:
        for curve in curves:
            curve.style.update(linestyle="--", linewidth=0.8, alpha=0.6)
            ax.plot(curve.places, [row.factor for row in curve.rows], **curve.style)
        ax.plot([], [], "--", color="0.4", lw=0.8, label=_GUARANTEE)
        ax.set_ylim(-0.03, 1.05 * max(1, *guarantees))
    sweep.mark(ax)
    ax.set(xlabel=sweep.label, ylabel=f"{_FIGURES[y]} ratio to\n{_reference(rows)}")
    _add_band_to_legend(ax, rows)
    legend_below(ax)
    return figure


def _add_band_to_legend(ax: Axes, rows: list[Ratios]) -> None:
    """Add a legend entry for the shaded bands, if an optimum is not proven."""
    if not all(row.proven for row in rows):
        ax.fill_between([], [], color="0.85", linewidth=0, label=_TO_THE_BOUND)


def plot_performance_profile(
    result: HasRatios,
    methods: Sequence[str] | None = None,
    settings: Sequence[int] | None = None,
    ax: Axes | None = None,
    *,
    by: str = "value",
) -> Figure:
    """Plot the performance profile of Dolan and Moré (2002).

    A method's curve is the share of instances on which it is within a given factor of the best.
    An instance on which a method fails never counts for it. Where an optimum is not proven, a band reaches
    to the profile against the bound.

    Args:
        result, settings, ax: as for `plot_ratios`.
        methods: the names of the methods, or the ids of the claims, to show; all by default.
        by: ``value`` sets the best known value over the method's. For a study from `compare`, ``time`` sets
            the method's time over the quickest of those shown, whatever their solutions' values. Stored
            ``answers`` have no time, and are left out.

    Returns:
        The figure.

    Raises:
        InputError: the result has no ratios, a name is unknown, or ``by="time"`` finds no times.

    Example:
        >>> import covsched
        >>> problem = covsched.CutProblem([[0, 1], [1, 0]], 2)
        >>> study = covsched.compare([problem], ["greedy"])
        >>> figure = covsched.plot_performance_profile(study)
    """
    rows = _chosen_ratios("plot_performance_profile", result, methods, settings)
    require_known("measure", [by], ("value", "time"))
    figure, ax = canvas(ax)
    if by == "value":
        factors = {name: _factors_of_values(name, rows) for name in _names(rows)}
        ax.set_xlabel("Best known value over the method's")
        _add_band_to_legend(ax, rows)
    else:
        factors = _factors_of_times(result, rows)
        ax.set_xlabel("Time over the quickest method's")
    finite = np.concatenate([[1.0], *(own[np.isfinite(own)] for own in factors.values())])
    end = max(1.001, finite.max()) ** 1.05
    places = np.geomspace(finite.min(), end, _STEPS_DRAWN)
    for name, own in factors.items():
        shares, assured = (
            np.searchsorted(each, places * (1 + OPTIMALITY_GAP), "right") / len(each) for each in np.sort(own)
        )
        number = _names(result.ratios()).index(name)
        style = series(number, markersize=5, markevery=(20 * number, 150))
        ax.plot(places, shares, label=literal(name), **style)
        ax.fill_between(places, assured, shares, color=style["color"], alpha=0.12, linewidth=0)
    ax.set(
        xscale="log" if end > 10 else "linear",
        ylabel="Share of instances within that factor",
        ylim=_UNIT_RANGE,
    )
    legend_below(ax)
    return figure


def _factors_of_values(name: str, rows: list[Ratios]) -> Floats:
    """Return the incumbent and the bound, each over a method's value, with shape (2, instance).

    Both are infinite where it failed, or in a setting that it lacks because it joined the study later.
    """
    own = [row for row in rows if row.id == name]
    counts = {row.setting_index: len(row.ratios) + row.failures for row in rows + own}
    ratios = np.hstack([[row.ratios, row.ratios_to_bound] for row in own])
    factors = np.full((2, sum(counts.values())), np.inf)
    np.divide(1, ratios, out=factors[:, : ratios.shape[1]], where=ratios > 0)
    return factors


def _factors_of_times(result: HasRatios, rows: list[Ratios]) -> dict[str, Floats]:
    """Return each method's time over the quickest, in two equal rows to match `_factors_of_values`."""
    if not isinstance(result, ComparisonStudy):
        raise InputError("only a study from compare has the time of each method on each instance")
    times = {(each.name, each.setting_index): each.values for each in result.samples("runtime")}
    untimed = {each.method for each in result.means if each.instances and each.runtime_median is None}
    rows = [row for row in rows if (row.id, row.setting_index) in times and row.id not in untimed]
    names = _names(rows)
    if not names:
        raise InputError("stored solutions have no time, so there is nothing to draw")
    missing = {row.setting_index: times[row.id, row.setting_index] * np.nan for row in rows}
    seconds = np.hstack(
        [[times.get((name, setting), none) for name in names] for setting, none in missing.items()]
    )
    seconds = np.maximum(seconds, 1e-9)
    factors = np.nan_to_num(seconds / np.fmin.reduce(seconds), nan=np.inf)
    return dict(zip(names, np.stack((factors, factors), axis=1), strict=True))
