"""From the numbers as a file has them to powers."""

import math
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import ReadOptions
from covsched.kernels.arrays import Floats
from covsched.messages import option

#: As R and spreadsheets write NaN.
NAN_SPELLINGS = ("na", "n/a", "#n/a")
UNITS_ADVICE = (
    "If they are losses in decibels, add "
    + option("loss", True)
    + "; if levels in decibels, "
    + option("db", True)
    + "; if they count as they stand, "
    + option("db", False)
)


def from_decibels(values: Any) -> Floats:
    with np.errstate(over="ignore"):
        return np.asarray(10 ** (np.asarray(values, np.float64) / 10))


def missing_values(options: ReadOptions) -> list[float]:
    """The values that mean no link."""
    given = () if options.missing is None else options.missing
    words = given.split(",") if isinstance(given, str) else np.atleast_1d(given).tolist()
    spelled = [str(word).strip().lower() for word in words]
    try:
        return [math.nan if word in NAN_SPELLINGS else float(word) for word in spelled if word != "none"]
    except ValueError:
        raise InputError(
            option("missing") + f" takes numbers and nan, as in nan,0, or none; not {given!r}"
        ) from None


def is_nan_missing(options: ReadOptions) -> bool:
    return any(map(math.isnan, missing_values(options)))


def to_powers(written: Any, options: ReadOptions) -> Floats:
    written = np.asarray(written)
    # A marker such as -999.9 is matched in the precision in which the file keeps it.
    markers = np.array(missing_values(options), written.dtype if written.dtype.kind == "f" else np.float64)
    is_missing = np.isin(written, markers) | (np.isnan(written) & is_nan_missing(options))
    powers = written.astype(np.float64)
    if options.db:
        powers = from_decibels(-powers if options.loss else powers)
    return np.where(is_missing, 0.0, powers)
