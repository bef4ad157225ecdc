"""Checks that the levels of a file's powers fit the way that they were read."""

from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.loaded import Loaded, ReadOptions, says_none
from covsched.io.tables.evidence import chance_of_integers
from covsched.io.units import UNITS_ADVICE, require_powers
from covsched.messages import on_or_off, option
from covsched.problems.summaries import NO_COINCIDENCE

IF_TRUE_LEVELS = ". If the levels are true, add " + option("missing", "none")
_RARE_SNR_DB = 60
#: Gaps in dB between the strongest values and all the others.
_GAP_BELOW_ZEROS = 15
_GAP_BELOW_OUTLIERS = 50
_FEWEST_FOR_AN_OUTLIER = 10


def require_plausible_levels(powers: Any, loaded: Loaded, options: ReadOptions, snr_db: float = 0) -> None:
    """Refuse losses that are read as gains, and a marker for no link that is read as a level.

    ``powers`` has a column for each beam or access point, and a row for each user of each instance in turn.
    ``loaded`` holds one instance, with the names.
    """
    entries = sparse.coo_array(powers, dtype=float)

    def place(index: Any) -> str:
        drop, user = divmod(entries.row[index], loaded.values.shape[0])
        users = loaded.row_names or range(entries.shape[0])
        columns = loaded.column_names or range(entries.shape[1])
        instance = f" in instance {drop}" if drop else ""
        column = f"{options.column_noun} {columns[entries.col[index]]!r}"
        return f"the value of user {users[user]!r} at {column}{instance} (indices count from 0)"

    require_powers(entries.data, place, options)
    positive = entries.data[entries.data > 0]
    if not len(positive):
        return
    if options.db is None and _look_like_losses(positive, options):
        raise InputError("the numbers look like decibels, but powers were expected. " + UNITS_ADVICE)
    levels = 10 * np.log10(positive)
    typical = np.median(levels)
    are_all_large = levels.min() >= 0 and min(2 * typical, typical + snr_db) > _RARE_SNR_DB
    if options.db and options.loss is None and are_all_large:
        raise InputError(
            f"the decibels are all positive, typically {typical:.0f} dB. Say whether they are losses with "
            + on_or_off("loss")
        )
    if says_none(options.missing) or not (options.db or options.wants_gains):
        return
    if options.db and _zeros_stand_out(levels):
        raise InputError(
            "some of the decibels are exactly 0, unlike the others. If 0 means no link, add "
            + option("missing", 0)
            + IF_TRUE_LEVELS
        )
    gap = np.diff(np.sort(levels)[len(levels) // 2 :]).max(initial=0)
    has_outlier = len(levels) >= _FEWEST_FOR_AN_OUTLIER and gap >= _GAP_BELOW_OUTLIERS
    if has_outlier and levels.max() + snr_db > _RARE_SNR_DB:
        raise InputError(
            f"{place(entries.data.argmax())} is {levels.max():+.4g} dB, which is {gap:.0f} dB "
            "or more above the rest. Correct it or, if it means no link, list its value in "
            + option("missing")
            + IF_TRUE_LEVELS
        )


def _look_like_losses(values: Any, options: ReadOptions) -> bool:
    """Return whether the values lie as path losses in dB do. Weights may also be counts or percentages."""
    is_in_range = len(values) > 5 and 30 < values.min() < values.max() and np.median(values) < 200
    could_be_scores = not 100 < values.max() < 200 or not (values % 1).any()
    return bool(is_in_range and (options.wants_gains or not could_be_scores))


def _zeros_stand_out(levels: Any) -> bool:
    """Return whether the levels of exactly 0 dB seem to be markers for no link.

    They do if all other levels lie far from 0, if 0 is much the commonest level, or if the others have
    decimals so often that an integer among them would be a coincidence.
    """
    others = levels[levels != 0].round(9)
    n_zeros = len(levels) - len(others)
    if not n_zeros or not len(others):
        return False
    stand_apart = np.abs(others).min() > _GAP_BELOW_ZEROS
    are_commonest = n_zeros > 3 * np.unique(others, return_counts=True)[1].max()
    are_only_integers = chance_of_integers(np.arange(n_zeros, dtype=float), others) < NO_COINCIDENCE
    return bool(stand_apart or are_commonest or are_only_integers)
