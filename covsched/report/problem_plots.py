"""Plots of one solution of a coverage or a cut problem."""

from collections.abc import Callable
from itertools import chain, repeat
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from covsched.errors import InputError, TooLargeError
from covsched.messages import option
from covsched.problems import CoverageProblem, CutProblem, Problem, Solution
from covsched.problems.groups import flatten, labels_of
from covsched.report.style import canvas, canvas_of_rows, finished, literal, name_ticks, require_kind, series

_MAX_PIXELS = 20_000_000
#: With no more users or nodes, a problem is drawn whole, and its nodes keep their places whatever the
#: solution. No more weights or names than this are written out.
_FEW = 40
_SHADES = LinearSegmentedColormap.from_list("weight", ["#D5E6F2", "#1F6FA8"])
_ON_WHITE = {"facecolor": "white", "linewidth": 0, "pad": 1}


def plot_coverage(problem: CoverageProblem, solution: Solution, ax: Axes | None = None) -> Figure:
    """Plot the scheduled users' weights on each beam, group by group.

    A cross marks a beam on which another member of the group counts instead. Among up to 40 users, those
    who are left out follow, with a dash for their group.

    Args:
        problem, solution: a coverage problem, and a solution of it.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.

    Raises:
        InputError: it is not a coverage problem, the solution is infeasible, or the plot would be too large.

    Example:
        >>> import covsched
        >>> problem = covsched.CoverageProblem([[2, 1, 0], [0, 3, 1]], 1, 2)
        >>> figure = covsched.plot_coverage(problem, covsched.solve(problem, "greedy"))
    """
    require_kind(problem, CoverageProblem, "a CoverageProblem (for a cut, use plot_interference_graph)")
    users, group = flatten(problem.check(solution.groups))
    if problem.n_users <= _FEW:
        users = np.append(users, np.setdiff1d(range(problem.n_users), users))
    if len(users) * problem.n_beams > _MAX_PIXELS:
        raise TooLargeError(f"the plot would have more than {_MAX_PIXELS:,} cells")
    weights = problem.weights[users].toarray()
    names = problem.user_names or range(problem.n_users)
    labels = [
        f"{number}: {names[user]}"[:28]
        for number, user in zip(chain(group, repeat("–")), users, strict=False)
    ]
    ax = canvas_of_rows(ax, labels, most=_FEW)
    if weights.any():
        norm = LogNorm() if weights.max() > 30 * weights[weights > 0].min() else Normalize(0)
        image = ax.imshow(
            np.ma.masked_equal(weights, 0), _SHADES, norm, aspect="auto", interpolation="nearest"
        )
        ax.figure.colorbar(image, label="Weight", pad=0.02)
    _write(ax, weights[weights > 0], np.argwhere(weights)[:, ::-1])

    lost = weights[: len(group)] > 0
    for number in np.unique(group):
        rows = np.flatnonzero(group == number)
        lost[rows[weights[rows].argmax(axis=0)], range(problem.n_beams)] = False
        ax.axhline(rows[-1] + 0.5, color="k", linewidth=0.8)
    size = 16 if ax.texts else 4  # to show around the weight
    ax.plot(*lost.T.nonzero(), "x", color="#D55E00", markersize=size, label="lost to another member")
    if problem.beam_names:
        name_ticks(ax.xaxis, problem.beam_names, rotation=90)
    else:
        ax.locator_params("x", integer=True, min_n_ticks=1)
    return finished(ax, xlabel="Beam", ylabel="Group: user", title=_title(solution))


def _write(ax: Axes, labels: Any, points: Any) -> None:
    """Write each weight or name at its point, if there are few."""
    if len(labels) <= _FEW:
        for label, point in zip(labels, points, strict=True):
            text = label[:12] if isinstance(label, str) else f"{label:.3g}"
            ax.annotate(literal(text), point, size=8, ha="center", va="center", bbox=_ON_WHITE)


def plot_interference_graph(problem: CutProblem, solution: Solution, ax: Axes | None = None) -> Figure:
    """Plot a cut, with the nodes on a circle, cell by cell, and a marker for each pilot.

    Uncut edges are dark, and an edge's width shows its weight.

    Args:
        problem, solution: a cut problem, and a solution of it.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.

    Raises:
        InputError: it is not a cut problem, or the solution is infeasible.

    Example:
        >>> import covsched
        >>> problem = covsched.CutProblem([[0, 1, 2], [1, 0, 3], [2, 3, 0]], 2)
        >>> figure = covsched.plot_interference_graph(problem, covsched.solve(problem, "greedy"))
    """
    require_kind(problem, CutProblem, "a CutProblem (for coverage, use plot_coverage)")
    pilot = labels_of(problem.check(solution.groups), problem.n_nodes)
    small = problem.n_nodes <= _FEW
    cluster = problem.arrays.cell if problem.cells else np.zeros_like(pilot) if small else pilot
    slot = np.argsort(np.argsort(cluster, kind="stable")) + 1.5 * cluster
    angle = 2 * np.pi * slot / (slot.max(initial=0) + 2.5)
    points = np.column_stack((np.cos(angle), np.sin(angle)))
    ax = canvas(ax, 4.8)

    first, second, weights = problem.arrays.edges
    uncut = pilot[first] == pilot[second]
    lines = np.stack((points[first], points[second]), axis=1)
    widths = 0.2 + 2.0 * np.abs(weights) / np.abs(weights).max(initial=0)
    widths *= (200 / max(len(weights), 200)) ** 0.4
    for edges, colour in ((~uncut, "0.8"), (uncut, "0.1")):
        styles = np.where(weights[edges] < 0, "dashed", "solid").tolist() or "solid"
        ax.add_collection(
            LineCollection(list(lines[edges]), colors=colour, linewidths=widths[edges], linestyles=styles)
        )
    _write(ax, weights, 0.65 * points[first] + 0.35 * points[second])
    for number in np.unique(pilot):
        style = series(number, linestyle="none", markersize=8 if small else 3, markerfacecolor="white")
        ax.plot(*points[pilot == number].T, label=f"pilot {number}" if number < 16 else None, **style)
    _write(ax, problem.node_names or range(problem.n_nodes), 1.16 * points)
    if problem.cells:
        _write(ax, [f"cell {cell}" for cell in cluster], 1.45 * points)
    ax.set(xlim=(-1.65, 1.65), ylim=(-1.6, 1.6), aspect="equal", xticks=(), yticks=(), frame_on=False)
    key = "Dark edges are uncut" + ", and dashed ones negative" * problem.has_negative_weights
    return finished(ax, xlabel=key, title=_title(solution))


def _title(solution: Solution) -> str:
    """Return the title of a solution's plot."""
    return literal(f"{solution.method}: value {solution.value:.6g} ({solution.status})")


def plotter_for(problem: Problem) -> Callable[..., Figure]:
    """Return the function that plots a solution of the problem, or raise `InputError` if none does."""
    if problem.kind not in ("coverage", "cut"):
        raise InputError(option("plot") + f" is for coverage and the cut, not a {problem.kind} problem")
    return plot_interference_graph if problem.kind == "cut" else plot_coverage
