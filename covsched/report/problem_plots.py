"""Plots of one solution of a coverage or a cut problem."""

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure

from covsched.errors import InputError, TooLargeError
from covsched.messages import option
from covsched.problems import CoverageProblem, CutProblem, Problem, Solution
from covsched.problems.groups import flatten, labels_of
from covsched.report.style import canvas, legend_below, literal, series

_MAX_PIXELS = 20_000_000
_MAX_LABELS = 60
_GREYS = LinearSegmentedColormap.from_list("weight", ["0.78", "0"])


def plot_coverage(problem: CoverageProblem, solution: Solution, ax: Axes | None = None) -> Figure:
    """Plot the scheduled users' weights on each beam, group by group.

    A cross marks a beam on which another member of the group counts instead.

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
    if not isinstance(problem, CoverageProblem):
        raise InputError("plot_coverage needs a CoverageProblem; for a cut, use plot_interference_graph")
    users, group = flatten(problem.check(solution.groups))
    if len(users) * problem.n_beams > _MAX_PIXELS:
        raise TooLargeError(f"the plot would have more than {_MAX_PIXELS:,} cells")
    weights = problem.weights[users].toarray()
    figure, ax = canvas(ax, (7.0, min(2.0 + 0.14 * len(users), 9.0)), grid=False)
    if weights.any():
        norm = LogNorm() if weights.max() > 30 * weights[weights > 0].min() else Normalize(0)
        image = ax.imshow(
            np.ma.masked_equal(weights, 0), _GREYS, norm, aspect="auto", interpolation="nearest"
        )
        figure.colorbar(image, label="Weight", pad=0.02)

    lost = weights > 0
    for number in np.unique(group):
        rows = np.flatnonzero(group == number)
        lost[rows[weights[rows].argmax(axis=0)], np.arange(problem.n_beams)] = False
        ax.axhline(rows[-1] + 0.5, color="0.5", linewidth=0.6)
    if lost.any():
        ax.plot(*np.nonzero(lost)[::-1], "x", color="#D55E00", markersize=4, label="lost to another member")
        legend_below(ax)
    names = problem.user_names or [f"user {user}" for user in range(problem.n_users)]
    _name_ticks(ax.yaxis, [f"{number}: {names[user]}" for number, user in zip(group, users, strict=True)])
    if problem.beam_names:
        _name_ticks(ax.xaxis, problem.beam_names, rotation=90)
    else:
        ax.locator_params("x", integer=True)
    ax.set(xlabel="Beam", ylabel="Group", title=_title(solution))
    return figure


def _name_ticks(axis: Axis, names: Sequence[str], rotation: float = 0) -> None:
    """Label the rows or the columns, or evenly spaced ones where there are many."""
    places = range(0, len(names), len(names) // _MAX_LABELS + 1)
    axis.set_ticks(places, [literal(names[place][:28]) for place in places], size=7, rotation=rotation)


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
    if not isinstance(problem, CutProblem):
        raise InputError("plot_interference_graph needs a CutProblem; for coverage, use plot_coverage")
    pilot = labels_of(problem.check(solution.groups), problem.n_nodes)
    cluster = pilot if problem.cells is None else problem.arrays.cell
    slot = np.argsort(np.argsort(cluster, kind="stable")) + 1.5 * cluster
    angle = 2 * np.pi * slot / (slot.max(initial=0) + 2.5)
    points = np.column_stack((np.cos(angle), np.sin(angle)))
    figure, ax = canvas(ax, (6.4, 4.8), grid=False)

    first, second, weights = problem.arrays.edges
    uncut = pilot[first] == pilot[second]
    lines = np.stack((points[first], points[second]), axis=1)
    widths = 0.2 + 2.0 * np.abs(weights) / np.abs(weights).max(initial=0)
    widths *= (200 / max(len(weights), 200)) ** 0.4
    for chosen, colour, label in ((~uncut, "0.82", "cut"), (uncut, "0.1", "same pilot")):
        styles = np.where(weights[chosen] < 0, "dashed", "solid").tolist() or "solid"
        ax.add_collection(
            LineCollection(list(lines[chosen]), colors=colour, linewidths=widths[chosen], linestyles=styles)
        )
        ax.plot([], [], color=colour, label=label)
    if problem.has_negative_weights:
        ax.plot([], [], color="0.5", linestyle="dashed", label="negative")
    small = problem.n_nodes <= _MAX_LABELS
    for number in np.unique(pilot):
        style = series(number, linestyle="none", markersize=11 if small else 3, markerfacecolor="white")
        ax.plot(*points[pilot == number].T, label=f"pilot {number}" if number < 16 else None, **style)
    for name, point in zip(problem.node_names or (), 1.12 * points if small else (), strict=False):
        ax.annotate(literal(name[:12]), point, ha="center", va="center", size=7)
    for cell, nodes in enumerate(problem.arrays.cell_nodes if problem.cells and small else ()):
        middle = angle[nodes].mean()
        ax.annotate(f"cell {cell}", (1.27 * np.cos(middle), 1.22 * np.sin(middle)), ha="center", va="center")
    ax.set(xlim=(-1.45, 1.45), ylim=(-1.32, 1.32), aspect="equal", title=_title(solution))
    ax.axis("off")
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize=9, labelspacing=0.9)
    return figure


def _title(solution: Solution) -> str:
    return literal(f"{solution.method}: value {solution.value:.6g} ({solution.status})")


_PLOTS: dict[str, Callable[..., Figure]] = {"coverage": plot_coverage, "cut": plot_interference_graph}


def plotter_for(problem: Problem) -> Callable[..., Figure]:
    """Return the function that plots a solution of the problem, or raise `InputError` if none does."""
    if problem.kind not in _PLOTS:
        raise InputError(option("plot") + f" is for coverage and the cut, not a {problem.kind} problem")
    return _PLOTS[problem.kind]
