"""What the numbers themselves say against a reading of gains. All arrays are (set-up, user, access point)."""

from collections.abc import Iterator, Sequence

import numpy as np

from covsched.errors import InputError
from covsched.io.loaded import Loaded, ReadOptions
from covsched.io.tables.evidence import chance_of_whole
from covsched.io.tables.numerals import is_number
from covsched.kernels.arrays import Floats, first_true
from covsched.messages import option
from covsched.settings.link import PLAUSIBLE_DB

_RARE_SNR_DB = 60
#: Gaps in dB between the strongest values and all the others.
_GAP_BELOW_ZEROS = 15
_GAP_BELOW_OUTLIERS = 50
_FEWEST_FOR_AN_OUTLIER = 10


def require_numbers(gains: Floats, loaded: Loaded) -> None:
    if place := first_true(np.isnan(gains)):
        raise InputError(
            f"{_place(place, gains, loaded)} is NaN. If that means no link, add " + option("missing", "nan")
        )


def about_orientation(gains: Floats, loaded: Loaded) -> Iterator[str]:
    _, n_users, n_points = gains.shape
    names = [*(loaded.row_names or ()), *(loaded.column_names or ())]
    if n_users > n_points > 1 and not loaded.is_long and all(map(is_number, names)):
        yield (
            f"this is read as {n_users} users and only {n_points} access points. If each row is "
            "an access point, add "
            + option("transpose", True)
            + "; if it is a user, add "
            + option("transpose", False)
        )


def about_levels(gains: Floats, loaded: Loaded, options: ReadOptions, snr_db: float) -> Iterator[str]:
    """Raises where the reading cannot be right."""
    levels = 10 * np.log10(gains[(gains > 0) & np.isfinite(gains)])
    if not len(levels):
        return
    if options.db and options.loss is None:
        yield from _about_sign(levels, snr_db)
    about_zeros = [*_about_zeros(levels, snr_db)] if options.db and options.missing is None else []
    yield from about_zeros or _about_outliers(gains, loaded, levels, snr_db)


def _about_sign(levels: Floats, snr_db: float) -> Iterator[str]:
    typical = float(np.median(levels))
    if levels.min() >= 0 and typical > _RARE_SNR_DB / 2 and typical + snr_db > _RARE_SNR_DB:
        message = (
            "the decibels are all positive, and as gains mean a typical SNR of "
            f"{typical + snr_db:.0f} dB. If they are losses, add "
            + option("loss", True)
            + "; if not, add "
            + option("loss", False)
        )
        if typical + snr_db > PLAUSIBLE_DB[1]:
            raise InputError(message)
        yield message


def _about_zeros(levels: Floats, snr_db: float) -> Iterator[str]:
    others = levels[levels != 0].round(9)
    n_zeros = len(levels) - len(others)
    if not n_zeros or not len(others):
        return
    stands_apart = np.abs(others).min() > _GAP_BELOW_ZEROS
    if stands_apart or (n_zeros > 1 and chance_of_whole(np.ones(n_zeros), others) < 1e-3):
        message = (
            f"{n_zeros} of the decibels are exactly 0, which is an SNR of {snr_db:g} dB. If 0 "
            "means no link, add "
            + option("missing", 0)
            + "; if it is a level, add "
            + option("missing", "none")
        )
        if stands_apart and snr_db > _RARE_SNR_DB:
            raise InputError(message)
        yield message


def _about_outliers(gains: Floats, loaded: Loaded, levels: Floats, snr_db: float) -> Iterator[str]:
    stronger_half = np.sort(levels)[len(levels) // 2 :]
    gaps = np.diff(stronger_half)
    if len(levels) < _FEWEST_FOR_AN_OUTLIER or gaps.max() < _GAP_BELOW_OUTLIERS:
        return
    outliers = stronger_half[gaps.argmax() + 1 :]
    if outliers[-1] + snr_db > _RARE_SNR_DB:
        place = np.unravel_index(np.where(np.isfinite(gains), gains, 0).argmax(), gains.shape)
        others = f", and {len(outliers) - 1} more stand out too" if len(outliers) > 1 else ""
        yield (
            f"{_place(place, gains, loaded)} is {outliers[-1]:+.4g} dB, which is {gaps.max():.0f} "
            f"dB or more above the rest{others}. Check that value; "
            + option("missing")
            + " leaves out one that means no link"
        )


def _place(place: Sequence[int] | tuple[np.intp, ...], gains: Floats, loaded: Loaded) -> str:
    drop, user, point = map(int, place)
    user_text = repr(loaded.row_names[user]) if loaded.row_names else str(user)
    point_text = repr(loaded.column_names[point]) if loaded.column_names else str(point)
    setup = f" in set-up {drop}" if len(gains) > 1 else ""
    counting = "" if loaded.row_names and loaded.column_names else " (counting from 0)"
    return f"the gain of user {user_text} at access point {point_text}{setup}{counting}"
