"""The choices that make a link, and which of them go together."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from covsched.errors import InputError, require_known
from covsched.messages import option
from covsched.settings.checks import real_number
from covsched.settings.definition import PHYSICAL, Checked, between, keys_of, setting

ESTIMATORS = ("ls", "projected", "beam-mmse", "mmse")
RECEIVERS = ("mr", "zf", "rzf", "s-mmse", "m-mmse")
#: In place of an estimator: ``ls`` for users with pilots of their own, and ``projected`` for groups.
PAPER_ESTIMATOR = "paper"
#: The default: ``beam-mmse`` for the MMSE receivers, and otherwise as in the paper.
AUTO_ESTIMATOR = "auto"
#: With fewer, ``uatf`` overstates the weakest users' SE. docs/reference/links.md has the measurement.
ENOUGH_DRAWS = 400
MAX_SNR_DB = 1000.0
PLAUSIBLE_DB = (-50, 100)
ONE_DRAW = (
    "an SE that a receiver can achieve takes expectations over fading, but one draw carries these channels' "
    "data; give several draws, or add "
    + option("se", "instantaneous")
    + " for the paper's optimistic measure"
)

link_setting = partial(setting, link_level=True)


@dataclass(frozen=True, kw_only=True)
class LinkSettings(Checked):
    """The settings of the uplink. Each is also a scenario key, a flag, and a keyword of the calls."""

    snr_db: float = link_setting(
        10.0,
        "transmit power over noise at a gain of 1",
        between(-MAX_SNR_DB, MAX_SNR_DB),
        heading="SNR = {} dB",
    )
    coherence: int = link_setting(128, "samples in a coherence interval")
    se: str = link_setting(
        "uatf", "how SE is measured", ("uatf", "conditional", "instantaneous"), heading="{} SE"
    )
    estimator: str = link_setting("projected", "how channels are estimated", ESTIMATORS)
    receiver: str = link_setting("mr", "how antennas are combined", RECEIVERS)
    pilot_gain: bool = link_setting(False, "a pilot of length tau collects tau times the energy")
    contamination: bool = link_setting(
        True, "users on one pilot contaminate each other; otherwise each trains alone, in as many samples"
    )


@dataclass(frozen=True, kw_only=True)
class PhysicalUnits(Checked):
    """The transmit and noise powers in dBm, whose difference may be given in place of ``snr_db``."""

    tx_dbm: float | None = setting(
        None,
        "each user's transmit power, for channels in physical units",
        kind=float,
        sources=PHYSICAL,
        heading="{} dBm sent",
    )
    noise_dbm: float | None = setting(
        None,
        "the noise power at each antenna, which goes with the transmit power",
        kind=float,
        sources=PHYSICAL,
        heading="{} dBm of noise",
    )


LINK_KEYS = keys_of(LinkSettings)
LINK_KEYWORDS = LINK_KEYS | keys_of(PhysicalUnits)
#: The settings that a `RateProblem` keeps. The others change how a plan is measured, and never the plan.
MODELLED_KEYS = tuple(name for name in LINK_KEYS if name not in ("se", "contamination"))


@dataclass(frozen=True, kw_only=True)
class Link(LinkSettings):
    """How the stations train and receive. Noise has unit power.

    Attributes:
        snr_db: the transmit power over the noise (ρ), in dB.
        coherence: samples in a coherence interval (T_s).
        se: ``uatf`` is the use-and-then-forget bound over the draws, and ``conditional`` the bound for
            ``mmse`` estimates. A receiver can achieve both. ``instantaneous`` is the paper's measure, which
            takes the SINR from the true channels of each draw.
        estimator: ``ls``, ``projected``, ``beam-mmse`` or ``mmse``.
        receiver: ``mr``, ``zf``, ``rzf``, ``s-mmse`` or ``m-mmse``.
        pilot_gain: whether a pilot of length τ collects τ times the energy, as in most of the literature.
        contamination: if False, every user trains on a pilot that nobody shares, and is still charged τ.

    Raises:
        InputError: if a setting is out of range, or ``se="conditional"`` lacks ``estimator="mmse"``.

    >>> link = Link(snr_db=20, receiver="rzf", pilot_gain=True)
    >>> link.snr, link.pilot_snr(8)
    (100.0, 800.0)
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.se == "conditional" and self.estimator != "mmse":
            raise InputError(
                f"se='conditional' needs estimator='mmse', not {self.estimator!r}: the bound assumes that "
                "the estimation error is independent of the estimate"
            )

    @property
    def needs_statistics(self) -> bool:
        """True if the estimator or the receiver uses the channels' second-order statistics."""
        return self.estimator in ("beam-mmse", "mmse") or self.receiver == "s-mmse"

    def check_statistics(self, samples: float, antennas: int) -> None:
        """Refuse statistics from too few draws besides those that carry the data.

        :meta private:
        """
        if self.needs_statistics and not samples:
            raise InputError(
                f"estimator {self.estimator!r} with receiver {self.receiver!r} needs channel statistics, "
                "which must not come from the draw that is estimated; give several draws, along an axis "
                "named 'sample', or add " + option("estimator", "ls")
            )
        if self.estimator == "mmse" and samples < antennas:
            raise InputError(
                f"covariances from {samples:g} draws are singular on {antennas} antennas, so 'mmse' would "
                "miss most of each channel; give more draws, or use "
                + option("estimator", "beam-mmse")
                + " and "
                + option("se", "uatf")
            )

    def check_draws(self, draws: int) -> None:
        """Refuse a measure that cannot be computed from that many draws of the data.

        :meta private:
        """
        if self.se == "uatf" and draws < 2:
            raise InputError(ONE_DRAW)

    @property
    def snr(self) -> float:
        """The transmit power over the noise (ρ), as a linear ratio."""
        return float(10 ** (self.snr_db / 10))

    def pilot_snr(self, n_pilots: int) -> float:
        """Return the SNR of a pilot (ρ_p), as a linear ratio.

        Args:
            n_pilots: the pilot length (τ).

        Returns:
            τρ with ``pilot_gain``, and otherwise ρ.
        """
        return self.snr * (n_pilots if self.pilot_gain else 1)


def default_estimator(receiver: str | None, otherwise: str) -> str:
    """Return an estimator that suits the receiver. The MMSE receivers need one that reports its errors."""
    return "beam-mmse" if "mmse" in str(receiver) else otherwise


def measure_text(se: str, draws: int | None) -> str:
    """Return the sentences that say what a measure of SE is worth, on that many draws."""
    if se == "instantaneous":
        return "The instantaneous SE takes the true channel as known, so no receiver is sure of it."
    if se == "conditional":
        return "The conditional SE takes the MMSE estimates as known, and a receiver can achieve it."
    text = "The uatf SE is the use-and-then-forget bound, which a receiver can achieve."
    if draws and draws < ENOUGH_DRAWS:
        text += f" Its estimate from only {draws} fading draws runs high, most of all for the weakest users."
    return text


def require_room_for_data(n_pilots: int, coherence: int) -> None:
    """Refuse pilots that take up the whole coherence interval."""
    if n_pilots >= coherence:
        raise InputError(
            f"the pilot length ({n_pilots}) must be below the coherence interval ({coherence} samples), "
            "or no sample is left for data"
        )


def snr_from(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return ``{"snr_db": ...}`` from that keyword or from the two powers in dBm, or ``{}`` if not given."""
    snr_db, tx_dbm, noise_dbm = map(given.get, ("snr_db", "tx_dbm", "noise_dbm"))
    if tx_dbm is None and noise_dbm is None:
        return {} if snr_db is None else {"snr_db": snr_db}
    if tx_dbm is None or noise_dbm is None or snr_db is not None:
        raise InputError("give either snr_db, or both tx_dbm and noise_dbm")
    return {"snr_db": real_number("tx_dbm", tx_dbm) - real_number("noise_dbm", noise_dbm)}


def changed_link(link: Link, keywords: Mapping[str, Any], known: Iterable[str] = LINK_KEYWORDS) -> Link:
    """Return the link with a call's keywords applied. None leaves a setting as it is."""
    require_known("keyword of the link", keywords, known)
    given = {name: value for name, value in keywords.items() if name in LINK_KEYS and value is not None}
    return replace(link, **given | snr_from(keywords))
