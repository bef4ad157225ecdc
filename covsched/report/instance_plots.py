"""The plot of a study of named instances, which have no order that a curve could follow."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covsched.errors import InputError, require_known
from covsched.harness.compare.result import ComparisonStudy
from covsched.report.curves import BOUND, chosen, style_of
from covsched.report.style import canvas_of_rows, finished


def plot_instances(
    result: ComparisonStudy, y: str = "gap", ax: Axes | None = None, *, methods: Sequence[str] | None = None
) -> Figure:
    """Plot a row for each named instance, with a mark for each method's gap or time.

    A gap is the percentage by which a value falls short of the published one or, without that, of the best
    found. So a result that beats the published one lies left of 0, as does an upper bound that leaves room.
    The axis is logarithmic beyond 0.1%. A method has no mark where it failed.

    Args:
        result: from `compare` on named problems or a folder, or from `load_study`.
        y: ``gap`` or ``runtime``.
        ax, methods: as for `plot_sweep`.

    Returns:
        The figure.

    Raises:
        InputError: the result is not such a study, or ``y`` or a name is unknown.

    Example:
        >>> import covsched
        >>> problem = covsched.CutProblem([[0, 1], [1, 0]], 2)
        >>> study = covsched.compare({"pair": problem}, ["greedy"])
        >>> figure = covsched.plot_instances(study)
    """
    if not getattr(result, "names", None):
        raise InputError("this plot takes the result of compare on named problems or a folder")
    require_known("figure", [y], ("gap", "runtime"))
    samples = chosen(result, result.samples("value" if y == "gap" else y), methods)
    marks = {each.name: each.values for each in samples}
    ax = canvas_of_rows(ax, result.names)
    if y == "gap":
        scores = result.means[0].scores
        if not scores["proven"].all():
            marks[BOUND] = scores["optimum_bound"]
        best = np.array(list(map(result.best_known.get, result.names, scores["best"])))
        with np.errstate(all="ignore"):  # there is no gap to a best value of 0
            marks = {name: 100 * (best - values) / abs(best) for name, values in marks.items()}
        ax.set_xscale("symlog", linthresh=0.1, linscale=0.7)
        ax.xaxis.set_major_formatter("{x:g}")
        ax.set_xlabel("Gap to the best known value (%)")
    else:
        ax.set(xscale="log", xlabel="Time (s)")

    for (name, values), shift in zip(marks.items(), np.linspace(-0.25, 0.25, len(marks)), strict=True):
        style = style_of(result, name)
        style["linestyle"] = "none"
        ax.plot(values, np.arange(len(values)) + shift, **style)
    return finished(ax)
