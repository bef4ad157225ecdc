"""A check that the channels' units fit the SNR."""

import warnings

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.radio.powers import own_gains
from covsched.settings.link import PLAUSIBLE_DB

_LIMIT_CASE_DB = 200


def warn_of_absurd_snr(powers: Floats, snr_db: float) -> None:
    """``powers`` is (station, cell, user, beam). An extreme ``snr_db`` is taken to be deliberate."""
    gains = own_gains(powers)
    if not gains.any() or abs(snr_db) >= _LIMIT_CASE_DB:
        return
    received = snr_db + 10 * np.log10(gains[gains > 0])
    if received.max() < PLAUSIBLE_DB[0] or received.min() > PLAUSIBLE_DB[1]:
        warnings.warn(
            f"every user's SNR per antenna lies between {received.min():.0f} and {received.max():.0f} dB. "
            "Channels in physical units need tx_dbm and noise_dbm, and others need snr_db",
            stacklevel=3,
        )
