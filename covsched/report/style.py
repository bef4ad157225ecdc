"""What every plot shares: a size for print, and series that differ in grey as well as in colour."""

import contextlib
import io
import re
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextvars import ContextVar
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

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
#: A figure's width in inches. Scaled to a column of 3.5 inches, its labels have 8 points.
COLUMN = 4.2
_LEGEND_WIDTH = 66  # characters
AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "sector_deg": "Users within ± this angle of broadside (degrees)",
    "users": "Users in a cell, K",
    "n_groups": "Pilots, τ",
    "group_size": "Group size, U",
}
_is_hidden = ContextVar("is_hidden", default=False)
_open = deque[Figure](maxlen=15)


def series(number: int, **changes: Any) -> dict[str, Any]:
    """Return Matplotlib's line keywords for a numbered series."""
    return {
        "color": _COLOURS[number % len(_COLOURS)],
        "linestyle": _DASHES[number % len(_DASHES)],
        "linewidth": 1.1,
        # Hollow and of growing sizes, so that markers which coincide can all be seen.
        "marker": _MARKERS[number % len(_MARKERS)],
        "markersize": 4 + 0.8 * (number % 4),
        "markerfacecolor": "none",
    } | changes


def require_kind(given: object, kinds: Any, wanted: str) -> None:
    """Raise `InputError` unless a plot's argument is of those types, which ``wanted`` puts in words."""
    if not isinstance(given, kinds):
        raise InputError(f"this plot takes {wanted}, not a {type(given).__name__}")


def literal(name: object) -> str:
    """Escape a user's text, so that Matplotlib neither typesets it as maths nor hides it from a legend."""
    return re.sub("^_", " _", str(name)).replace("$", r"\$")


class _ShownFigure(Figure):
    """A figure that displays itself in a notebook, exactly once."""

    def _repr_mimebundle_(self, **_: Any) -> dict[str, bytes]:
        """Return the image for a notebook, even before Matplotlib's inline backend is active."""
        from matplotlib import pyplot

        if "inline" in pyplot.get_backend():  # which would draw it again at the end of the cell
            pyplot.close(self)
        return {"image/png": figure_bytes(self, ".png", 120)}


@contextlib.contextmanager
def for_files_only() -> Iterator[None]:
    """Keep the figures made in this context unknown to pyplot, so that they open no window."""
    token = _is_hidden.set(True)
    try:
        yield
    finally:
        _is_hidden.reset(token)


def new_figure(height: float, width: float = COLUMN) -> Figure:
    """Create an empty figure, with its size in inches.

    ``plt.show()`` shows it, except under `for_files_only` or outside the main thread, where pyplot is not
    safe.
    """
    if _is_hidden.get() or threading.current_thread() is not threading.main_thread():
        return Figure((width, height), layout="constrained")
    from matplotlib import pyplot

    if len(_open) == _open.maxlen:  # a loop that only saves its figures must not pile them up
        pyplot.close(_open[0])
    _open.append(pyplot.figure(FigureClass=_ShownFigure, figsize=(width, height), layout="constrained"))
    return _open[-1]


def canvas(ax: Axes | None, height: float = 4.0, width: float = COLUMN) -> Axes:
    """Return the axes to draw on: ``ax``, or else those of a new figure of that size in inches."""
    return ax or new_figure(height, width).add_subplot()


def canvas_of_rows(ax: Axes | None, labels: Sequence[str], most: int = 200) -> Axes:
    """Return a `canvas` with a row for each label, from the top down, at the heights 0, 1, 2 and so on.

    No more than ``most`` rows are labelled.
    """
    longest = max(map(len, labels), default=0)
    ax = canvas(ax, 2.5 + 0.15 * min(len(labels), most), max(COLUMN, 2.8 + 0.065 * longest))
    name_ticks(ax.yaxis, labels, most)
    ax.set_ylim(max(len(labels), 1) - 0.5, -0.5)
    return ax


def name_ticks(axis: Axis, names: Sequence[object], most: int = 20, rotation: float = 0) -> None:
    """Label the rows or the columns. Of more than ``most``, label evenly spaced ones."""
    step = len(names) // (most + 1) + 1
    axis.set_ticks(range(0, len(names), step), map(literal, names[::step]), size=8, rotation=rotation)


def finished(ax: Axes, **properties: Any) -> Figure:
    """Set the properties of the axes, add their grid and their legend, and return their figure.

    The legend shows each label once. It stands below the ticks and the label of the horizontal axis, however
    tall those are, so that it hides nothing.
    """
    ax.set(axisbelow=True, **properties)
    if not ax.images:
        ax.grid(color="0.9", linewidth=0.6)
    figure = ax.figure.figure  # the whole of it, if the axes are in a subfigure
    handles, labels = ax.get_legend_handles_labels()
    if entries := dict(zip(labels, handles, strict=True)):
        with GLOBAL_SETTINGS:  # typesetting is not thread-safe
            below = ax.xaxis.get_tightbbox()
        ax.legend(
            entries.values(),
            entries,
            fontsize=8,
            frameon=False,
            ncols=_LEGEND_WIDTH // (max(map(len, entries)) + 7) or 1,
            columnspacing=1,
            loc="upper right",
            bbox_to_anchor=(1, 0),
            bbox_transform=offset_copy(
                ax.transAxes, figure, y=-0.05 - (below.height if below else 0) / figure.dpi
            ),
        )
    return figure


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


def figure_bytes(figure: Figure, suffix: str, dpi: int = 220) -> bytes:
    """Return the content of the figure's file, which holds no date."""
    undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(suffix)
    buffer = io.BytesIO()
    with GLOBAL_SETTINGS, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(buffer, format=suffix[1:], dpi=dpi, metadata=undated)
    return buffer.getvalue()
