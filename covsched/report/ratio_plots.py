"""Plots of ratios to the optimum. Each takes any result that has them, and returns the figure.

Where an optimum is not proven, each shades the range from the ratio to the best solution to the ratio to the
bound.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covsched.errors import InputError, require_known
from covsched.harness.compare.comparison import Comparison
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.ratios import Ratios
from covsched.harness.verify.result import Verification
from covsched.harness.worst_case.result import WorstCase
from covsched.kernels.arrays import Floats
from covsched.problems import OPTIMALITY_GAP
from covsched.report.curves import Curve, Sweep
from covsched.report.style import canvas, legend_below, literal, require_result, series, small_multiples

HasRatios = Verification | ComparisonStudy | Comparison | WorstCase
_MOST_SERIES_A_PANEL = 3
_FIGURES = {"worst_ratio": "Worst", "mean_ratio": "Mean"}
_STEPS_DRAWN = 1000
_TO_THE_BOUND = "as far as the bound allows"


def _names(result: HasRatios) -> list[str]:
    """In the order that gives each its colour and marker."""
    return list(dict.fromkeys(row.id for row in result.ratios()))


def _reference(rows: list[Ratios]) -> str:
    """Return what the ratios are to, for the label of an axis."""
    return "the optimum" if all(row.proven for row in rows) else "the best found (optimum not proven)"


def _chosen_ratios(
    plot: str, result: HasRatios, names: Sequence[str] | None, settings: Sequence[int] | None = None
) -> list[Ratios]:
    require_result(
        plot,
        result,
        Verification,
        ComparisonStudy,
        Comparison,
        WorstCase,
        source="verify, compare or worst_case",
    )
    if not result.ratios():
        raise InputError(
            f"{plot} needs ratios, but this result has none, as where an optimum is not positive"
        )
    require_known("claim" if isinstance(result, Verification) else "method", names or (), _names(result))
    rows = [row for row in result.ratios() if len(row.ratios) or row.failures]
    rows = [row for row in rows if names is None or row.id in names]
    return [row for row in rows if settings is None or row.setting_index in settings]


def plot_ratios(
    result: HasRatios,
    claims: Sequence[str] | None = None,
    settings: Sequence[int] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Each claim's ratios, as a box of the quartiles with whiskers to the extremes, against any factor.

    Where an optimum is not proven, a hatched bar reaches down to the worst ratio to the bound.

    Args:
        result: from `verify`, `compare`, `worst_case` or `load_study`.
        claims: the ids of the claims, or the names of the methods, to show; all by default.
        settings: the indices of the settings to show; all by default.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.
    """
    rows = _chosen_ratios("plot_ratios", result, claims, settings)
    order = _names(result)
    rows.sort(key=lambda row: order.index(row.id))
    figure, ax = canvas(ax, (6.4, 1.5 + 0.24 * len(rows)))
    several = len({row.setting_index for row in rows}) > 1
    for place, row in enumerate(rows):
        _draw_box(ax, place, row)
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
    labels = [
        literal(f"{row.id}, {row.setting}" if several else row.id)
        + f" ({row.failures:,} failed)" * bool(row.failures)
        for row in rows
    ]
    ax.set_yticks(range(len(rows)), labels, size=8)
    ax.set(xlabel=f"Ratio to {_reference(rows)}", ylim=(max(len(rows), 1) - 0.4, -0.6))
    handles, names = ax.get_legend_handles_labels()
    if entries := dict(zip(names, handles, strict=True)):
        place_above: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "columnspacing": 1}
        ax.legend(
            entries.values(),
            entries,
            ncols=4 if len(entries) < 5 else 3,
            frameon=False,
            fontsize=8,
            **place_above,
        )
    return figure


def _draw_box(ax: Axes, place: int, row: Ratios) -> None:
    if not len(row.ratios):
        return
    worst, lower, median, upper, best = np.quantile(row.ratios, [0, 0.25, 0.5, 0.75, 1])
    ax.plot([worst, best], [place] * 2, "|-", color="0.25", linewidth=1, label="all instances")
    ax.plot([lower, upper], [place] * 2, color="#56B4E9", lw=9, solid_capstyle="butt", label="middle half")
    ax.plot(median, place, "o", color="k", markerfacecolor="none", markersize=4, label="median")
    if not row.proven:
        ends = row.ratios_to_bound.min(), best
        hatched: dict[str, Any] = {"facecolor": "none", "edgecolor": "0.6", "hatch": "////", "linewidth": 0.5}
        ax.fill_between(ends, place - 0.3, place + 0.3, label=_TO_THE_BOUND, **hatched)


def plot_ratio_sweep(
    result: HasRatios,
    x: str | None = None,
    claims: Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    y: str = "worst_ratio",
) -> Figure:
    """Each claim's or method's ratio against a size, with any promised factor as a dashed line.

    Up to three claims share a panel. With more, and no ``ax``, each gets a panel of its own.
    Where an optimum is not proven, a band reaches down to the ratio to the bound.

    Args:
        result, claims, ax: as for `plot_ratios`.
        x: a key that the study varies; by default the first.
        y: ``worst_ratio`` or ``mean_ratio``.

    Returns:
        The figure.
    """
    rows = _chosen_ratios("plot_ratio_sweep", result, claims)
    require_known("figure", [y], _FIGURES)
    sweep = Sweep(getattr(result, "scenario", None), {row.setting_index: row.point for row in rows}, x)
    labels = {
        "xlabel": sweep.label,
        "ylabel": f"{_FIGURES[y]} ratio to {_reference(rows)}".replace(" (", "\n("),
    }
    curves = sweep.curves(((row.id, row) for row in rows), _names(result))
    if ax is not None or len(curves) <= _MOST_SERIES_A_PANEL or not isinstance(result, Verification):
        figure, ax = canvas(ax, (6.4, 4.0))
        _draw_ratio_sweep(ax, sweep, curves, y)
        ax.set(**labels)
        legend_below(ax)
        return figure

    ids = list(dict.fromkeys(row.id for row in rows))
    figure, panels = small_multiples(len(ids), **labels)
    for claim, panel in zip(ids, panels, strict=True):
        own = sweep.curves((("", row) for row in rows if row.id == claim), [""])
        _draw_ratio_sweep(panel, sweep, own, y)
        panel.set_ylim(-0.03, 1.05)
        panel.set_title(literal(claim), size=9)
    entries = {
        name: handle
        for panel in panels
        for handle, name in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    figure.legend(
        entries.values(),
        entries,
        loc="outside upper center",
        ncols=min(len(entries), 4),
        frameon=False,
        fontsize=8,
    )
    return figure


def _draw_ratio_sweep(ax: Axes, sweep: Sweep, curves: list[Curve[Ratios]], y: str) -> None:
    """A promise above 1 is impossible, and would squeeze all else into the foot of the panel."""

    def height(ratios: Floats) -> float:
        return float(ratios.mean() if y == "mean_ratio" else ratios.min()) if len(ratios) else np.nan

    for curve in curves:
        to_best = [height(row.ratios) for row in curve.rows]
        label = (curve.label or y.replace("_", " ")) + " (failed)" * bool(np.isnan(to_best).all())
        ax.plot(curve.places, to_best, label=label, **curve.style)
        if not all(row.proven for row in curve.rows):
            to_bound = [height(row.ratios_to_bound) for row in curve.rows]
            _shade(ax, curve.places, to_bound, to_best, curve.style["color"])
            ax.vlines(curve.places, to_bound, to_best, color=curve.style["color"], linewidth=0.7)
    sweep.mark(ax)

    promising = [curve for curve in curves if any(row.factor is not None for row in curve.rows)]
    for curve in promising:
        factors = [np.nan if row.factor is None else row.factor for row in curve.rows]
        ax.plot(curve.places, factors, color=curve.style["color"], linestyle="--", linewidth=0.8)
    if promising:
        for line in ax.lines[: len(curves)]:  # dashes now mean a promise
            line.set_linestyle("-")
        ax.plot([], [], "--", color="0.4", linewidth=0.8, label="promised factor")
        ax.set_ylim(-0.03, 1.05)
    if any((row.factor or 0) > 1 for curve in curves for row in curve.rows):
        ax.text(0.5, 0.04, "a promise lies above 1", transform=ax.transAxes, ha="center", size=8, color="0.3")


def _shade(ax: Axes, places: Any, to_bound: Any, to_best: Any, colour: str, **options: Any) -> None:
    """Shade what the bound leaves open. The first such band of a panel is named in its legend."""
    if _TO_THE_BOUND not in ax.get_legend_handles_labels()[1]:
        ax.fill_between([], [], color="0.85", linewidth=0, label=_TO_THE_BOUND)
    ax.fill_between(places, to_bound, to_best, color=colour, alpha=0.12, linewidth=0, **options)


def plot_performance_profile(
    result: HasRatios,
    methods: Sequence[str] | None = None,
    settings: Sequence[int] | None = None,
    ax: Axes | None = None,
    *,
    by: str = "value",
) -> Figure:
    """Dolan and Moré's profile: the share of instances on which each method is within a factor of the best.

    An instance on which a method fails never counts for it. Where an optimum is not proven, a band reaches
    to the profile against the bound.

    Args:
        result, settings, ax: as for `plot_ratios`.
        methods: the names of the methods, or the ids of the claims, to show; all by default.
        by: ``value`` sets the best known value over the method's. For a study from `compare`, ``time`` sets
            the method's time over the quickest of those shown, whatever their answers are worth. Stored
            ``answers`` have no time, and are left out.

    Returns:
        The figure.
    """
    rows = _chosen_ratios("plot_performance_profile", result, methods, settings)
    require_known("measure", [by], ("value", "time"))
    factors = _factors_of_values(rows) if by == "value" else _factors_of_times(result, rows)
    to_bound = {}
    if by == "value" and not all(row.proven for row in rows):
        to_bound = _factors_of_values([row._replace(ratios=row.ratios_to_bound) for row in rows])
    finite = [each[np.isfinite(each)] for each in (*factors.values(), *to_bound.values())]
    end = max([1.001, *(each.max(initial=1.0) for each in finite)]) ** 1.05
    start = min([1.0, *(each.min(initial=1.0) for each in finite)])

    figure, ax = canvas(ax)
    for name, own in factors.items():
        # Every corner of the curve, and even steps between them that carry the markers.
        corners = np.union1d(own, to_bound.get(name, own))
        corners = corners[np.isfinite(corners)]
        even = np.geomspace(start, end, 200)
        places = np.union1d(even, corners[:: len(corners) // _STEPS_DRAWN + 1])
        shares = _shares_within(own, places)
        number = _names(result).index(name)
        marks = np.searchsorted(places, even[4 * number % 30 :: 30]).tolist()
        style = series(number, markersize=5, markevery=marks)
        ax.step(places, shares, where="post", label=literal(name), **style)
        if to_bound:
            _shade(ax, places, _shares_within(to_bound[name], places), shares, style["color"], step="post")
    ax.set_xscale("log" if end > 10 else "linear")
    xlabel = "Best known value over the method's" if by == "value" else "Time over the quickest method's"
    ax.set(xlabel=xlabel, ylabel="Share of instances within that factor", ylim=(-0.03, 1.03))
    legend_below(ax)
    return figure


def _shares_within(factors: Floats, places: Floats) -> Floats:
    return np.searchsorted(np.sort(factors), places * (1 + OPTIMALITY_GAP), side="right") / len(factors)


def _factors_of_values(rows: list[Ratios]) -> dict[str, Floats]:
    parts: dict[str, list[Floats]] = {}
    for row in rows:
        factors = np.divide(1, row.ratios, out=np.full(len(row.ratios), np.inf), where=row.ratios > 0)
        parts.setdefault(row.id, []).extend((factors, np.full(row.failures, np.inf)))
    # A method that was added to a stored study may have no row in some setting.
    counts = {row.setting_index: len(row.ratios) + row.failures for row in rows}
    for name, own in parts.items():
        missed = counts.keys() - {row.setting_index for row in rows if row.id == name}
        own.append(np.full(sum(counts[setting] for setting in missed), np.inf))
    return {name: np.concatenate(own) for name, own in parts.items()}


def _factors_of_times(result: HasRatios, rows: list[Ratios]) -> dict[str, Floats]:
    if not isinstance(result, ComparisonStudy):
        raise InputError("only a study from compare has the time of each method on each instance")
    times = {(each.name, each.setting_index): each.values for each in result.samples("runtime")}
    rows = [row for row in rows if (row.id, row.setting_index) in times]
    solved = {row.id for row in result.ratios() if len(row.ratios)}
    # A stored solution that was rejected throughout a setting has a row of no times there.
    untimed = solved - {name for (name, _), seconds in times.items() if np.isfinite(seconds).any()}
    names = list(dict.fromkeys(row.id for row in rows if row.id not in untimed))
    if not names:
        raise InputError("stored answers have no time, so there is nothing to draw")
    blocks = []
    for setting, known in {row.setting_index: times[row.id, row.setting_index] for row in rows}.items():
        blocks.append([times.get((name, setting), np.full(len(known), np.nan)) for name in names])
    seconds = np.maximum(np.hstack(blocks), 1e-9)
    return dict(zip(names, np.nan_to_num(seconds / np.fmin.reduce(seconds), nan=np.inf), strict=True))
