"""The heat map of a `worst_case` over lists of sizes."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covsched.display.tables import ratio_text
from covsched.harness.worst_case.result import WorstCase
from covsched.report.style import AXIS_LABELS, canvas, literal, require_result


def plot_worst_cases(result: WorstCase, ax: Axes | None = None) -> Figure:
    """Plot a heat map of the lowest ratio found for each τ and U.

    Any guaranteed factor stands in brackets, and a size at which it is refuted has a red frame.
    Where the optimum is not proven, a cell has the range from the ratio to the bound up to the ratio to the
    incumbent, which sets its colour.

    Args:
        result: from `worst_case`, with lists of sizes.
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
    require_result("plot_worst_cases", result, WorstCase, "worst_case")
    found = result.by_size or (result,)
    taus, rows = np.unique([each.n_groups or 0 for each in found], return_inverse=True)
    sizes, columns = np.unique([each.group_size or 0 for each in found], return_inverse=True)
    figure, ax = canvas(ax, (2.6 + 0.7 * len(sizes), 1.5 + 0.5 * len(taus)), grid=False)

    ratios = np.full((len(taus), len(sizes)), np.nan)
    ratios[rows, columns] = [each.worst_ratio for each in found]
    for each, row, column in zip(found, rows, columns, strict=True):
        frame = {"facecolor": "white", "edgecolor": "#D55E00" if each.refuted else "none", "linewidth": 2}
        ax.text(column, row, _label(each), ha="center", va="center", size=8, bbox=frame)

    image = ax.imshow(ratios, cmap="Blues_r", vmin=0, vmax=1, origin="lower", aspect="auto")
    figure.colorbar(image, label="Lowest ratio found")
    ax.set_xticks(range(len(sizes)), [str(size or "") for size in sizes])
    ax.set_yticks(range(len(taus)), [str(tau or "") for tau in taus])
    ax.set(xlabel=AXIS_LABELS["group_size"] if any(sizes) else "", ylabel="Groups, τ")
    has_guarantee = any(each.factor is not None for each in found)
    ax.set_title(
        literal(result.claim) + ("\n(promise in brackets; red: refuted)" if has_guarantee else ""), size=9
    )
    return figure


def _label(result: WorstCase) -> str:
    """Return a cell's text: the worst ratio or its range, and any guaranteed factor."""
    if result.worst_ratio is None:
        return "failed"
    ratio = ratio_text(result.worst_ratio_interval, 3).replace("–", "–\n")
    return ratio if result.factor is None else f"{ratio}\n({result.factor:.3f})"
