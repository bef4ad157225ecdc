"""Validation of the inputs of a `PilotProblem`."""

import math
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError, TooLargeError
from covsched.kernels.arrays import Bools, Floats, first_true, frozen
from covsched.messages import option
from covsched.problems.groups import listed_mask
from covsched.problems.sharing import Members
from covsched.problems.weights import non_negative
from covsched.settings.link import PLAUSIBLE_DB

MAX_USERS = 2000
MAX_GAINS = 10_000_000
#: Beyond these, products of gains times the SNR could overflow or lose digits.
LEAST_GAIN = 1e-60
_LARGEST_DB = 300


def require_few_users(what: str, n_users: int) -> None:
    """Raise `TooLargeError` if there are more users than the limit."""
    if n_users > MAX_USERS:
        raise TooLargeError(f"{what} has {n_users:,} users; the limit is {MAX_USERS:,}")


def checked_gains(given: Any) -> Floats:
    """Return the gains as a dense (user, access point) matrix, or raise `InputError`."""
    n_entries = math.prod(getattr(given, "shape", ()))
    if n_entries > MAX_GAINS:
        raise TooLargeError(f"gains has {n_entries:,} entries; the limit is {MAX_GAINS:,}")
    dense = given.toarray() if sparse.issparse(given) else given
    gains = non_negative(
        "gains", dense, ". Decibels must become powers first; for a file, add " + option("db", True)
    )
    if gains.ndim != 2 or not gains.size:
        raise InputError(f"gains must be a matrix of users × access points, not of shape {gains.shape}")
    require_few_users("gains", len(gains))
    if not gains.any():
        raise InputError("the gains are all zero, so no access point hears any user")
    return gains


def best_snrs_db(gains: Floats, snr_db: float) -> Floats:
    """Return each user's SNR in dB at its strongest access point, leaving out users with no gain."""
    return np.asarray(snr_db + 10 * np.log10(gains.max(axis=1)[gains.any(axis=1)]))


def about_absurd_snrs(gains: Floats, snr_db: float) -> str | None:
    """Return a sentence on the users' SNRs if no real network has them, and otherwise None."""
    best = best_snrs_db(np.fmax(gains, 0), snr_db)
    if not len(best) or (best.max() >= PLAUSIBLE_DB[0] and np.median(best) <= PLAUSIBLE_DB[1]):
        return None
    return (
        f"the users' best SNRs lie between {best.min():.0f} and {best.max():.0f} dB, which no real "
        "network has. Check the units: gains are linear, and "
        + option("snr_db")
        + " is the transmit power over the noise"
    )


def check_units(gains: Floats, snr_db: float, is_stated: bool) -> None:
    """Refuse SNRs that are absurd, unless the caller stated ``snr_db``, and any that could overflow."""
    largest = best_snrs_db(gains, snr_db).max()
    if abs(largest) > _LARGEST_DB:
        raise InputError(f"the largest gain means an SNR of {largest:.0f} dB; check the units, and snr_db")
    if cause := about_absurd_snrs(gains, snr_db):
        if not is_stated:
            raise InputError(cause + ". Give it, even if it is 0")
        warnings.warn(cause + ". The result is for the SNRs as given", stacklevel=3)
    if place := first_true((gains > 0) & (gains * 10 ** (snr_db / 10) < LEAST_GAIN)):
        warnings.warn(
            f"gains{place} times the SNR is below the limit of {LEAST_GAIN:g}. Such a gain may count as 0, "
            "and bounds allow for that",
            stacklevel=3,
        )


def warn_of_unheard_users(gains: Floats, serving: Bools | None, names: Sequence[str] | None) -> None:
    """Warn if some user has no gain at any access point that serves it."""
    is_link = gains > 0 if serving is None else (gains > 0) & serving
    if unheard := first_true(~is_link.any(axis=1)):
        user = Members("user", len(gains), names).name(*unheard)
        warnings.warn(
            f"no serving access point hears {user}, so its SE is 0 on any pilot, and so is the least SE. "
            "Users count from 0",
            stacklevel=3,
        )


def checked_serving(serving: Any, shape: tuple[int, ...]) -> Bools:
    """Return the serving sets as a read-only (user, access point) mask, or raise `InputError`."""
    try:
        mask = _serving_mask(serving, shape)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"serving must be a mask of shape {shape}, or list each user's access points: {error}"
        ) from None
    if unserved := first_true(~mask.any(axis=1)):
        raise InputError(f"serving gives user {unserved[0]} no access point")
    return frozen(mask)


def _serving_mask(serving: Any, shape: tuple[int, ...]) -> Bools:
    """Read ``serving`` as a mask if it has a 0 or 1 for each access point, or else as lists of indices."""
    n_users, n_points = shape
    table = serving.to_numpy() if hasattr(serving, "to_numpy") else serving
    rows = [np.asarray(row if isinstance(row, np.ndarray) else list(row)) for row in table]
    if not all(row.shape == (n_points,) and np.isin(row, (0, 1)).all() for row in rows):
        return listed_mask(rows, n_users, n_points, "access point")
    if n_points <= 2 and all(row.dtype.kind == "i" and len(set(row)) == len(row) for row in rows):
        raise InputError("it could be a mask or lists of indices, so give a mask of booleans")
    if len(rows) != n_users:
        raise InputError(f"its shape is {(len(rows), n_points)}")
    return np.array(rows, bool)


def checked_powers(powers: Any, n_users: int) -> Floats:
    """Return each user's share of the full data power as a vector, or raise `InputError`."""
    shares = non_negative("powers", powers)
    if not shares.size == max(shares.shape, default=1) == n_users:
        raise InputError(
            f"powers must give a share for each of the {n_users} users, not have shape {shares.shape}"
        )
    shares = shares.ravel()
    if place := first_true(shares > 1 + 1e-12):
        raise InputError(f"powers{place} is {shares[*place]:g}; it is a share of the full power, from 0 to 1")
    return shares
