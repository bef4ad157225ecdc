"""A check that the channels' units fit the SNR."""

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats
from covsched.messages import option
from covsched.radio.powers import own_gains
from covsched.settings.link import PLAUSIBLE_DB

_LIMIT_CASE_DB = 200


def require_plausible_snr(powers: Floats, snr_db: float) -> None:
    """Raise `InputError` if the median user's SNR is implausible, which points to wrong units.

    ``powers`` has the linear beam powers, with shape (station, cell, user, beam). An extreme ``snr_db`` is
    taken to be a deliberate limit case, and passes.
    """
    gains = own_gains(powers)
    if not gains.any() or abs(snr_db) >= _LIMIT_CASE_DB:
        return
    received = snr_db + 10 * np.log10(np.median(gains[gains > 0]))
    if not PLAUSIBLE_DB[0] <= received <= PLAUSIBLE_DB[1]:
        raise InputError(
            f"the median user's SNR per antenna would be {received:.0f} dB, so the channels' units do not "
            "fit the transmit power. Channels in physical units need "
            + option("tx_dbm")
            + " and "
            + option("noise_dbm")
            + ", and others need "
            + option("snr_db")
        )
