"""What every plot shares: a size for print, and series that differ in grey as well as in colour."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covsched._files import PathLike, replacing
from covsched._locks import GLOBAL_SETTINGS
from covsched.io.writing import require_suffix

IMAGE_SUFFIXES = (".png", ".pdf", ".svg")

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
_COLOURS = ("#000000", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
_MARKERS = "os^Dvx*P"
AXIS_LABELS = {
    "snr_db": "SNR (dB)",
    "sector_deg": "Users within ± this angle of broadside (degrees)",
    "users": "Users in a cell, K",
    "n_groups": "Pilots, τ",
    "group_size": "Group size, U",
    "sum_se_mean": "Mean network SE (bit/s/Hz)",
    "sum_se_p5": "5th percentile of network SE (bit/s/Hz)",
    "user_se_p5": "5th percentile of user SE (bit/s/Hz)",
    "geometric_mean_se": "Geometric mean of user SE (bit/s/Hz)",
    "everyone_se_p5": "5th percentile of all users' SE (bit/s/Hz)",
    "nmse_mean": "Mean NMSE",
    "share_served": "Share of users served",
}


def series(number: int, marked: bool = True, **changes: Any) -> dict[str, Any]:
    style = {"color": _COLOURS[number % len(_COLOURS)], "linestyle": _DASHES[number % len(_DASHES)]}
    marks = {"marker": _MARKERS[number % len(_MARKERS)], "markersize": 5, "markerfacecolor": "none"}
    return style | {"linewidth": 1.4} | (marks if marked else {}) | changes


def literal(text: str) -> str:
    """A user's text, which Matplotlib must neither typeset as maths nor hide from a legend."""
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def canvas(ax: Axes | None, size: Sequence[float] = (5.6, 3.8), grid: bool = True) -> tuple[Figure, Axes]:
    ax = ax or Figure(figsize=(size[0], size[1]), layout="constrained").add_subplot()
    if grid:
        ax.grid(color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure, ax


def save_figure(figure: Figure, path: PathLike) -> None:
    """Write ``.png``, ``.pdf`` or ``.svg``, atomically, with fonts that publishers accept.

    Args:
        figure: any Matplotlib figure.
        path: the file, whose ending picks the format.
    """
    import matplotlib

    suffix = require_suffix(path, IMAGE_SUFFIXES)
    undated = {".pdf": {"CreationDate": None}, ".svg": {"Date": None}}.get(suffix)
    with replacing(path) as scratch, GLOBAL_SETTINGS, matplotlib.rc_context({"pdf.fonttype": 42}):
        figure.savefig(Path(scratch), dpi=170, metadata=undated)
