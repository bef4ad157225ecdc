"""What every plot shares: a size for print, and series that differ in grey as well as in colour."""

import contextlib
import io
import threading
from collections import deque
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covsched.errors import InputError
from covsched.io.writing import require_suffix
from covsched.system.files import PathLike, replacing
from covsched.system.locks import GLOBAL_SETTINGS

IMAGE_SUFFIXES = (".png", ".pdf", ".svg")

# Okabe and Ito's palette, which readers with colour blindness can tell apart, and then some of Tol's.
_COLOURS = (
    "#000000",
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#882255",
    "#999933",
    "#888888",
    "#332288",
    "#44AA99",
    "#AA4499",
)
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
_MARKERS = "os^Dvx*P"
_LEGEND_WIDTH = 88  # characters
AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "sector_deg": "Users within ± this angle of broadside (degrees)",
    "users": "Users in a cell, K",
    "n_groups": "Pilots, τ",
    "group_size": "Group size, U",
    "sum_se_mean": "Mean sum SE (bit/s/Hz)",
    "sum_se_p5": "5th percentile of the sum SE (bit/s/Hz)",
    "user_se_p5": "5th percentile of user SE (bit/s/Hz)",
    "geometric_mean_se": "Geometric mean of user SE (bit/s/Hz)",
    "everyone_se_p5": "5th percentile of all users' SE (bit/s/Hz)",
    "least_se": "Least SE of any user in any drop (bit/s/Hz)",
    "least_se_mean": "Mean SE of the worst user (bit/s/Hz)",
    "runtime_median": "Median time (s)",
    "nmse_mean": "Mean NMSE",
    "share_served": "Share of users served",
}
_is_hidden = ContextVar("is_hidden", default=False)
_open = deque[Figure](maxlen=15)


def series(number: int, variant: int | None = None, **changes: Any) -> dict[str, Any]:
    """Return Matplotlib's line keywords for a numbered series. Its variants differ in their dashes alone."""
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "linestyle": _DASHES[(number if variant is None else variant) % len(_DASHES)],
        "linewidth": 1.4,
        # Hollow and of growing sizes, so that markers which coincide can all be seen.
        "marker": _MARKERS[number % len(_MARKERS)],
        "markersize": 4 + 1.5 * (number % 4),
        "markerfacecolor": "none",
    } | changes


def require_result(plot: str, result: object, kinds: Any, source: str) -> None:
    """Raise `InputError` unless the result is of those types. ``source`` names the calls that give one."""
    if not isinstance(result, kinds):
        raise InputError(f"{plot} takes the result of {source}, not a {type(result).__name__}")


def literal(text: str) -> str:
    """Escape a user's text, so that Matplotlib neither typesets it as maths nor hides it from a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


class _ShownFigure(Figure):
    """A figure that displays itself in a notebook, exactly once."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, bytes]:
        """Return the image for a notebook, even before Matplotlib's inline backend is active."""
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():  # which would draw it again at the end of the cell
            pyplot.close(self)
        return {"image/png": figure_bytes(self, ".png", 100)}


@contextlib.contextmanager
def for_files_only() -> Iterator[None]:
    """Keep the figures made in this context unknown to pyplot, so that they open no window."""
    token = _is_hidden.set(True)
    try:
        yield
    finally:
        _is_hidden.reset(token)


def new_figure(size: tuple[float, float]) -> Figure:
    """Create an empty figure, with its size in inches.

    ``plt.show()`` shows it, except under `for_files_only` or outside the main thread, where pyplot is not
    safe.
    """
    if _is_hidden.get() or threading.current_thread() is not threading.main_thread():
        return Figure(size, layout="constrained")
    from matplotlib import pyplot

    if len(_open) == _open.maxlen:  # a loop that only saves its figures must not pile them up
        pyplot.close(_open[0])
    _open.append(pyplot.figure(FigureClass=_ShownFigure, figsize=size, layout="constrained"))
    return _open[-1]


def legend_below(ax: Axes) -> None:
    """Add the legend under the axes, where it hides no data. It shows each label once."""
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        ax.legend(
            entries.values(),
            entries,
            fontsize=8,
            frameon=False,
            ncols=np.clip(_LEGEND_WIDTH // (max(map(len, entries)) + 8), 1, 4),
            loc="upper center",
            bbox_to_anchor=(0.5, 0),
            borderaxespad=4.5,
        )


def canvas(ax: Axes | None, size: tuple[float, float] = (5.6, 3.8), grid: bool = True) -> tuple[Figure, Axes]:
    """Return the figure and the axes to draw on: ``ax``, or else new axes of ``size`` inches."""
    ax = ax or new_figure(size).add_subplot(axisbelow=True)
    if grid:
        ax.grid(color="0.9", linewidth=0.6)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure, ax


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write a figure as ``.png``, ``.pdf`` or ``.svg``, atomically, with fonts that publishers accept.

    Args:
        figure: any Matplotlib figure.
        path: the file, whose ending picks the format.

    Raises:
        InputError: the file has another ending.

    Example:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     save_figure(Figure(), f"{folder}/empty.svg")
    """
    content = figure_bytes(figure, require_suffix(path, IMAGE_SUFFIXES))
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def figure_bytes(figure: Figure, suffix: str, dpi: int = 170) -> bytes:
    """Return the content of the figure's file, which holds no date."""
    undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(suffix)
    buffer = io.BytesIO()
    with GLOBAL_SETTINGS, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(buffer, format=suffix[1:], dpi=dpi, metadata=undated)
    return buffer.getvalue()
