"""The choices that make a link, and which of them go together."""

import warnings
from dataclasses import dataclass

import numpy as np

from covsched._arrays import Floats
from covsched.errors import InputError, unknown_name
from covsched.problems.checks import real_number, true_or_false, whole_number
from covsched.radio.link.estimators import ESTIMATORS
from covsched.radio.link.receivers import RECEIVERS

SE_MODES = ("instantaneous", "uatf", "conditional")
MAX_SNR_DB = 1000.0
DEFAULT_SNR_DB = 10.0
_PLAUSIBLE_DB, _LIMIT_CASE_DB = (-50, 100), 200


@dataclass(frozen=True, kw_only=True)
class Link:
    """How the stations train and receive. Noise has unit power.

    Attributes:
        snr_db: the transmit power over the noise (ρ), in dB.
        coherence: samples in a coherence interval (T_s).
        se: how spectral efficiency is measured.
        estimator, receiver: how channels are estimated, and how antennas are combined.
        pilot_gain: whether a pilot of length τ collects τ times the energy, as in most of the literature.
    """

    snr_db: float = DEFAULT_SNR_DB
    coherence: int = 128
    se: str = "instantaneous"
    estimator: str = "projected"
    receiver: str = "mr"
    pilot_gain: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "snr_db", real_number("snr_db", self.snr_db, -MAX_SNR_DB, MAX_SNR_DB))
        object.__setattr__(self, "coherence", whole_number("coherence", self.coherence))
        for name, known in (("se", SE_MODES), ("estimator", ESTIMATORS), ("receiver", RECEIVERS)):
            if getattr(self, name) not in tuple(known):
                raise unknown_name(name, getattr(self, name), known)
        object.__setattr__(self, "pilot_gain", true_or_false("pilot_gain", self.pilot_gain))
        if self.se == "conditional" and self.estimator != "mmse":
            raise InputError(
                f"se='conditional' needs estimator='mmse', not {self.estimator!r}: the bound assumes that "
                "the estimation error is independent of the estimate"
            )

    @property
    def needs_statistics(self) -> bool:
        return self.estimator in ("beam-mmse", "mmse") or self.receiver == "s-mmse"

    def check_statistics(self, samples: float, antennas: int) -> None:
        """Refuse, or warn of, statistics from too few draws besides those that carry the data."""
        if self.needs_statistics and not samples:
            raise InputError(
                f"estimator {self.estimator!r} with receiver {self.receiver!r} needs channel statistics, "
                "which must not come from the draw that is estimated; give several draws, along an axis "
                "named 'sample'"
            )
        if self.estimator == "mmse" and samples < antennas:
            reason = f"covariances from {samples:g} draws are singular on {antennas} antennas"
            if self.se == "conditional":
                raise InputError(f"{reason}, so se='conditional' would be far too high; give more draws")
            warnings.warn(f"{reason}, so 'mmse' misses most of each channel; try 'beam-mmse'", stacklevel=3)

    def warn_of_mismatch(self) -> None:
        """For an estimator that nobody chose."""
        if "mmse" in self.receiver and "mmse" not in self.estimator:
            warnings.warn(
                f"receiver {self.receiver!r} runs on the default estimator, which reports no errors, so "
                "SE can fall as the SNR rises. Add --estimator beam-mmse, or name ls or projected to keep it",
                stacklevel=3,
            )

    @property
    def snr(self) -> float:
        return float(10 ** (self.snr_db / 10))

    def pilot_snr(self, n_pilots: int) -> float:
        """ρ_p."""
        return self.snr * (n_pilots if self.pilot_gain else 1)


def require_room_for_data(n_pilots: int, coherence: int) -> None:
    if n_pilots >= coherence:
        raise InputError(
            f"the pilot length ({n_pilots}) must be below the coherence interval ({coherence} samples), "
            "or no sample is left for data"
        )


def snr_from(snr_db: float | None, tx_dbm: float | None, noise_dbm: float | None) -> float:
    """ρ in dB, given as itself or, for channels in physical units, as two powers."""
    if tx_dbm is None and noise_dbm is None:
        return DEFAULT_SNR_DB if snr_db is None else snr_db
    if tx_dbm is None or noise_dbm is None or snr_db is not None:
        raise InputError("give either snr_db, or both tx_dbm and noise_dbm")
    return real_number("tx_dbm", tx_dbm) - real_number("noise_dbm", noise_dbm)


def warn_of_absurd_snr(powers: Floats, snr_db: float) -> None:
    """``powers`` is (station, cell, user, beam). An extreme ``snr_db`` is taken to be deliberate."""
    gains = np.einsum("bbus->bu", powers) / powers.shape[3]
    if not gains.any() or abs(snr_db) >= _LIMIT_CASE_DB:
        return
    received = snr_db + 10 * np.log10(gains[gains > 0])
    if received.max() < _PLAUSIBLE_DB[0] or received.min() > _PLAUSIBLE_DB[1]:
        warnings.warn(
            f"every user's SNR per antenna lies between {received.min():.0f} and {received.max():.0f} dB. "
            "Channels in physical units need tx_dbm and noise_dbm, and others need snr_db",
            stacklevel=3,
        )
