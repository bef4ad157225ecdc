"""The choices that make a link, and which of them go together."""

from dataclasses import dataclass

from covsched.errors import InputError, unknown_name
from covsched.problems.checks import real_number, whole_number
from covsched.radio.link.estimators import ESTIMATORS
from covsched.radio.link.receivers import RECEIVERS

SE_MODES = ("instantaneous", "uatf")
MAX_SNR_DB = 1000.0


@dataclass(frozen=True, kw_only=True)
class Link:
    """How the stations train and receive. Noise has unit power.

    Attributes:
        snr_db: the transmit power over the noise (ρ), in dB.
        coherence: samples in a coherence interval (T_s).
        se: how spectral efficiency is measured.
        estimator, receiver: how channels are estimated, and how antennas are combined.
    """

    snr_db: float = 10.0
    coherence: int = 128
    se: str = "instantaneous"
    estimator: str = "projected"
    receiver: str = "mr"

    def __post_init__(self) -> None:
        object.__setattr__(self, "snr_db", real_number("snr_db", self.snr_db, -MAX_SNR_DB, MAX_SNR_DB))
        object.__setattr__(self, "coherence", whole_number("coherence", self.coherence))
        for name, known in (("se", SE_MODES), ("estimator", ESTIMATORS), ("receiver", RECEIVERS)):
            if getattr(self, name) not in tuple(known):
                raise unknown_name(name, getattr(self, name), known)

    @property
    def snr(self) -> float:
        return float(10 ** (self.snr_db / 10))

    def pilot_snr(self, n_pilots: int) -> float:
        """ρ_p."""
        return self.snr


def require_room_for_data(n_pilots: int, coherence: int) -> None:
    if n_pilots >= coherence:
        raise InputError(
            f"the pilot length ({n_pilots}) must be below the coherence interval ({coherence} samples), "
            "or no sample is left for data"
        )
