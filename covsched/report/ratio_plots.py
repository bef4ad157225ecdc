"""Plots of approximation ratios, from the results of `verify` and `compare`.

A ratio is a method's value over the optimum. Where the optimum is not proven, the true ratio lies between the
ratio to the upper bound and the ratio to the incumbent, and each plot shows that range.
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
from covsched.problems import OPTIMALITY_GAP
from covsched.report.curves import Estimate, chosen, draw_sweep, names_in, style_of
from covsched.report.style import (
    COLUMN,
    canvas,
    canvas_of_rows,
    finished,
    literal,
    new_figure,
    require_kind,
)

HasRatios = Verification | ComparisonStudy | Comparison
_FIGURES = {"worst_ratio": "Worst", "mean_ratio": "Mean"}
_MEASURES = {"value": "Best value found over the method's", "time": "Time over the quickest method's"}
_STEPS_DRAWN = 1000
#: With more, the curves near 1 hide each other, and none can be matched to its guarantee.
_MAX_CLAIMS_IN_A_PANEL = 3
_GUARANTEE = "promised factor"


def _reference(rows: list[Ratios]) -> str:
    """Return what the ratios are to, for the label of an axis."""
    return (
        "the optimum"
        if all(row.proven for row in rows)
        else "the best found\n(not proven; bars: ratio to the bound)"
    )


def _chosen_ratios(
    result: HasRatios, names: Sequence[str] | None, settings: Sequence[int] | None = None
) -> list[Ratios]:
    """Return the ratios of the chosen names and settings, name by name."""
    require_kind(result, HasRatios, "the result of verify or compare")
    if not result.ratios():
        raise InputError(
            "this plot needs ratios, but this result has none, as where an optimum is not positive"
        )
    rows = [
        row for row in chosen(result, result.ratios(), names, settings) if len(row.ratios) or row.failures
    ]
    order = names_in(result)
    return sorted(rows, key=lambda row: order.index(row.id))


def plot_ratios(
    result: HasRatios,
    claims: Sequence[str] | None = None,
    settings: Sequence[int] | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Plot each claim's or method's ratios as a box plot, with any guaranteed factor.

    The box spans the quartiles, and the whiskers reach the extremes.
    Where an optimum is not proven, a grey bar reaches down to the worst ratio to the bound.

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
    rows = _chosen_ratios(result, claims, settings)
    several = len({row.setting_index for row in rows}) > 1
    labels = [
        row.id + f", {row.setting}" * several + f" ({row.failures:,} failed)" * bool(row.failures)
        for row in rows
    ]
    ax = canvas_of_rows(ax, labels)
    for place, row in enumerate(rows):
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
            ax.fill_between(ends, place - 0.3, place + 0.3, color="0.87")
        if row.factor is not None:
            ax.plot(row.factor, place, "D", color="#D55E00", fillstyle="none", label=_GUARANTEE)
    ax.axvline(1, color="0.6", linewidth=0.8, zorder=1)
    return finished(ax, xlabel=f"Ratio to {_reference(rows)}")


def plot_ratio_sweep(
    result: HasRatios,
    x: str | None = None,
    claims: Sequence[str] | None = None,
    ax: Axes | None = None,
    *,
    y: str = "worst_ratio",
) -> Figure:
    """Plot each claim's or method's ratio against a swept key, with any guaranteed factor as a pale line.

    More than three claims get a panel each, unless ``ax`` is given.
    Where an optimum is not proven, a bar reaches down to the ratio to the bound.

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
    rows = _chosen_ratios(result, claims)
    require_known("figure", [y], _FIGURES)
    guarantees = [Estimate(row.id, row.setting_index, row.factor) for row in rows if row.factor is not None]
    names = dict.fromkeys(row.id for row in rows)
    if ax is None and guarantees and len(names) > _MAX_CLAIMS_IN_A_PANEL:
        n_rows = math.ceil(len(names) / 2)
        figure = new_figure(3.1 * n_rows, 2 * COLUMN)
        for place, name in enumerate(names, 1):
            plot_ratio_sweep(
                result, x, [name], figure.add_subplot(n_rows, 2, place, title=literal(name)), y=y
            )
        return figure

    summary = np.mean if y == "mean_ratio" else np.min
    estimates = []
    for row in rows:
        figures = summary([row.ratios, row.ratios_to_bound, row.ratios], axis=1) if len(row.ratios) else ()
        estimates.append(Estimate(row.id, row.setting_index, *figures))
    ax = draw_sweep(ax, result, x, estimates)
    draw_sweep(ax, result, x, guarantees, linewidth=3, alpha=0.3, label=_GUARANTEE)
    return finished(ax, ylabel=f"{_FIGURES[y]} ratio to {_reference(rows)}")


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
    rows = _chosen_ratios(result, methods, settings)
    require_known("measure", [by], _MEASURES)
    if by == "time":
        rows = _ratios_of_times(result, methods, settings)
    # A method that joined the study later lacks some settings, whose instances never count for it.
    counts = {row.setting_index: len(row.ratios) + row.failures for row in rows}
    ratios = np.concatenate([[1.0], *(row.ratios for row in rows), *(row.ratios_to_bound for row in rows)])
    end = max(1.001, 1 / ratios[ratios > 0].min()) ** 1.05
    factors = np.geomspace(1 / ratios.max(), end, _STEPS_DRAWN)

    ax = canvas(ax)
    for number, name in enumerate(dict.fromkeys(row.id for row in rows)):
        own = np.hstack([[row.ratios, row.ratios_to_bound] for row in rows if row.id == name])
        shares, assured = (
            np.searchsorted(each, (OPTIMALITY_GAP - 1) / factors, "right") / sum(counts.values())
            for each in np.sort(-own)
        )
        style = style_of(result, name)
        ax.plot(factors, shares, markevery=(0.03 * number, 0.25), **style)
        ax.fill_between(factors, assured, shares, color=style["color"], alpha=0.08, linewidth=0)
    key = "" if all(row.proven for row in rows) else "\n(not proven; bands: against the bound)"
    return finished(
        ax,
        xlabel=_MEASURES[by] + key,
        xscale="log" if end > 10 else "linear",
        ylabel="Share of instances within that factor",
        ylim=(-0.03, 1.05),
    )


def _ratios_of_times(
    result: HasRatios, methods: Sequence[str] | None, settings: Sequence[int] | None
) -> list[Ratios]:
    """Return the quickest time over each chosen method's, on each instance. It is 0 for a failure."""
    timed = result.samples("runtime") if isinstance(result, ComparisonStudy) else []
    samples = chosen(result, timed, methods, settings)
    if not samples:
        raise InputError(
            "there is no time to draw: only a study from compare has times, and stored answers have none"
        )
    rows = []
    for name, setting, _, seconds in samples:
        quickest = np.fmin.reduce([each.values for each in samples if each.setting_index == setting])
        ratios = np.nan_to_num((quickest + 1e-9) / (seconds + 1e-9))
        rows.append(Ratios(name, ratios, ratios, setting_index=setting))
    return rows
