"""Conversion of a file's numbers to linear powers, from decibels and from markers for no link."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import ReadOptions
from covsched.io.options import listed_words
from covsched.kernels.arrays import Floats, first_true
from covsched.messages import option
from covsched.problems.weights import IF_SIGNED

#: As R and spreadsheets write NaN.
NAN_SPELLINGS = ("na", "n/a", "#n/a")
LEAVE_OUT = "; " + option("columns") + " and " + option("skip_lines") + " leave parts of a table out"
_IF_MISSING = ". If it marks no link, list the marker, as in " + option("missing", "nan")
UNITS_ADVICE = (
    "If they are losses in decibels, add "
    + option("loss", True)
    + "; if levels in decibels, "
    + option("db", True)
    + "; if they count as they stand, "
    + option("db", False)
)


def missing_values(options: ReadOptions) -> list[float]:
    """Return the values that mean no link, according to the option ``missing``."""
    words = [word.lower() for word in listed_words(options.missing)]
    try:
        return [math.nan if word in NAN_SPELLINGS else float(word) for word in words if word != "none"]
    except ValueError:
        raise InputError(
            option("missing") + f" takes numbers and nan, as in nan,0, or none; not {options.missing!r}"
        ) from None


def is_nan_missing(options: ReadOptions) -> bool:
    """Return whether NaN means no link."""
    return any(map(math.isnan, missing_values(options)))


def to_powers(written: Any, options: ReadOptions) -> Floats:
    """Return the numbers as linear powers, with 0 for each marker of no link.

    A level x in decibels becomes 10^(x/10), and a loss 10^(-x/10).
    """
    written = np.asarray(written)
    # A marker such as -999.9 is matched in the precision in which the file keeps it.
    markers = np.array(missing_values(options), written.dtype if written.dtype.kind == "f" else np.float64)
    is_missing = np.isin(written, markers) | (np.isnan(written) & is_nan_missing(options))
    powers = written.astype(np.float64)
    if options.db:
        with np.errstate(over="ignore"):
            powers = 10 ** (powers / (-10 if options.loss else 10))
    return np.where(is_missing, 0.0, powers)


def require_powers(values: Floats, place: Callable[[int], str], options: ReadOptions) -> None:
    """Refuse a value that is NaN, infinite or negative. ``place`` names one by its position."""
    for index in first_true(~np.isfinite(values)) or ():
        advice = "" if options.wants_graph else _IF_MISSING
        raise InputError(place(index) + " is NaN or infinite, but the values must be finite" + advice)
    for index in first_true((values < 0) & (not options.signed)) or ():
        fault = " is negative, but the values must be ≥ 0. If all are decibels, add " + option("db", True)
        raise InputError(place(index) + fault + (IF_SIGNED if options.wants_graph else LEAVE_OUT))
