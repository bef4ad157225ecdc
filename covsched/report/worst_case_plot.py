"""The plots of a `worst_case`: the instance at one size, and a heat map over several."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covsched.display.tables import ratio_text
from covsched.harness.worst_case.result import WorstCase
from covsched.problems import Solution
from covsched.report.problem_plots import plotter_for
from covsched.report.style import AXIS_LABELS, canvas, finished, literal, name_ticks, new_figure, require_kind


def plot_worst_cases(result: WorstCase, ax: Axes | None = None) -> Figure:
    """Plot the worst instance with two solutions or, for several sizes, a heat map of the lowest ratios.

    The solutions are the method's and the best found, drawn as by `plot_coverage` or
    `plot_interference_graph`. They need two panels, so on ``ax`` there is always the heat map.

    In that, any guaranteed factor stands in brackets, and a size at which it is refuted has a red frame.
    Where the optimum is not proven, a cell has the range from the ratio to the bound up to the ratio to the
    incumbent, which sets its colour.

    Args:
        result: from `worst_case`.
        ax: Matplotlib axes to draw on. By default there is a new figure.

    Returns:
        The figure.

    Raises:
        InputError: the result is not from `worst_case`.

    Example:
        >>> import covsched
        >>> result = covsched.worst_case(method="greedy", problem="cut", n_groups=[2], instances=5)
        >>> figure = covsched.plot_worst_cases(result)
    """
    require_kind(result, WorstCase, "the result of worst_case")
    found = result.by_size or (result,)
    if len(found) == 1 and ax is None and not result.failure:
        return _plot_instance(result)
    taus, rows = np.unique([each.n_groups or 0 for each in found], return_inverse=True)
    sizes, columns = np.unique([each.group_size or 0 for each in found], return_inverse=True)
    ax = canvas(ax, 1.5 + 0.5 * len(taus), 2.6 + 0.7 * len(sizes))

    ratios = np.full((len(taus), len(sizes)), np.nan)
    for each, row, column in zip(found, rows, columns, strict=True):
        ratios[row, column] = each.worst_ratio
        frame = {"facecolor": "white", "edgecolor": "#D55E00" if each.refuted else "none", "linewidth": 2}
        ax.text(column, row, _label(each), ha="center", va="center", size=8, bbox=frame)

    image = ax.imshow(ratios, cmap="Blues_r", vmin=0, vmax=1, origin="lower", aspect="auto")
    ax.figure.colorbar(image, label="Lowest ratio found")
    name_ticks(ax.xaxis, [size or "" for size in sizes])
    name_ticks(ax.yaxis, list(taus))
    key = "\n(promise in brackets; red: refuted)" if result.factor else ""
    ax.set_title(literal(result.claim) + key, size=9)
    return finished(ax, xlabel=AXIS_LABELS["group_size"] * any(sizes), ylabel="Groups, τ")


def _plot_instance(result: WorstCase) -> Figure:
    """Plot the instance twice: with the method's solution, and below that with the best one."""
    assert result.problem and result.answers
    figure = new_figure(7.0)
    mean = "mean " * result.in_expectation
    figure.suptitle(literal(f"{result.claim}: {mean}ratio {ratio_text(result.worst_ratio_interval)}"))
    answer, better = result.answers["answer"], result.answers["better"]
    bound = better["value"] if result.proven else np.inf
    for ax, part in zip(figure.subplots(2), (answer, better), strict=True):
        solution = Solution(part["groups"], part["value"], bound, part.get("method", "best found"), 0.0)
        plotter_for(result.problem)(result.problem, solution, ax)
    return figure


def _label(result: WorstCase) -> str:
    """Return a cell's text: the worst ratio or its range, and any guaranteed factor."""
    if result.worst_ratio is None:
        return "failed"
    ratio = ratio_text(result.worst_ratio_interval, 3).replace("–", "–\n")
    return ratio if result.factor is None else f"{ratio}\n({result.factor:.3f})"
