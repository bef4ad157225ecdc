"""Checks that the levels of a file's powers fit the way that they were read."""

from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.loaded import Loaded, ReadOptions, says_none
from covsched.io.tables.evidence import NO_COINCIDENCE, chance_of_integers
from covsched.io.units import UNITS_ADVICE
from covsched.messages import option

_RARE_SNR_DB = 60
#: Gaps in dB between the strongest values and all the others.
_GAP_BELOW_ZEROS = 15
_GAP_BELOW_OUTLIERS = 50
_FEWEST_FOR_AN_OUTLIER = 10


def require_plausible_levels(powers: Any, loaded: Loaded, options: ReadOptions, snr_db: float = 0) -> None:
    """Refuse losses that are read as gains, and a marker for no link that is read as a level.

    ``powers`` has a column for each beam or access point, and a row for each user of each instance in turn.
    """
    entries = sparse.coo_array(powers, dtype=float)
    is_level = (entries.data > 0) & np.isfinite(entries.data)
    positive = entries.data[is_level]
    if not len(positive):
        return
    if options.db is None and _look_like_losses(positive, options):
        raise InputError("the numbers look like decibels, but powers were expected. " + UNITS_ADVICE)
    levels = 10 * np.log10(positive)
    typical = np.median(levels)
    if (
        options.db
        and options.loss is None
        and levels.min() >= 0
        and min(2 * typical, typical + snr_db) > _RARE_SNR_DB
    ):
        raise InputError(
            f"the decibels are all positive, typically {typical:.0f} dB. If they are losses, add "
            + option("loss", True)
            + "; if not, add "
            + option("loss", False)
        )
    if options.db and not says_none(options.missing) and _zeros_stand_out(levels):
        raise InputError(
            "some of the decibels are exactly 0, unlike the others. If 0 means no link, add "
            + option("missing", 0)
            + "; if it is a level, add "
            + option("missing", "none")
        )
    gap = np.diff(np.sort(levels)[len(levels) // 2 :]).max(initial=0)
    has_outlier = len(levels) >= _FEWEST_FOR_AN_OUTLIER and gap >= _GAP_BELOW_OUTLIERS
    is_rare = levels.max() + snr_db > _RARE_SNR_DB and (options.db or options.wants_gains)
    if has_outlier and is_rare and not says_none(options.missing):
        row, column = (axis[is_level][levels.argmax()] for axis in (entries.row, entries.col))
        raise InputError(
            f"{place_of(row, column, loaded, options)} is {levels.max():+.4g} dB, which is {gap:.0f} dB "
            "or more above the rest. Correct it or, if it means no link, list its value in "
            + option("missing")
            + ". If it is a true level, add "
            + option("missing", "none")
        )


def _look_like_losses(values: Any, options: ReadOptions) -> bool:
    """Return whether the values lie as path losses in dB do. Weights may also be counts or percentages."""
    is_in_range = len(values) > 5 and 30 < values.min() < values.max() and np.median(values) < 200
    could_be_scores = not 100 < values.max() < 200 or not (values % 1).any()
    return bool(is_in_range and (options.wants_gains or not could_be_scores))


def _zeros_stand_out(levels: Any) -> bool:
    others = levels[levels != 0].round(9)
    n_zeros = len(levels) - len(others)
    if not n_zeros or not len(others):
        return False
    stand_apart = np.abs(others).min() > _GAP_BELOW_ZEROS
    are_commonest = n_zeros > 3 * np.unique(others, return_counts=True)[1].max()
    are_only_integers = chance_of_integers(np.arange(n_zeros, dtype=float), others) < NO_COINCIDENCE
    return bool(stand_apart or are_commonest or are_only_integers)


def place_of(row: int, column: int, loaded: Loaded, options: ReadOptions) -> str:
    """Return an entry's place in words. ``loaded`` holds one instance, and ``row`` counts through all."""
    drop, user = divmod(int(row), loaded.values.shape[0])
    user_text = repr(loaded.row_names[user]) if loaded.row_names else user
    column_text = repr(loaded.column_names[column]) if loaded.column_names else column
    instance = f" in instance {drop}" if drop else ""
    counting = "" if loaded.row_names and loaded.column_names else " (counting from 0)"
    return f"the value of user {user_text} at {options.nouns.column} {column_text}{instance}{counting}"
