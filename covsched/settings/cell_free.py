"""The settings of a `PilotProblem`, whose defaults are those of the scenario ``cell-free``."""

from dataclasses import dataclass

from covsched.settings.definition import Checked, between, keys_of, setting
from covsched.settings.link import LINK_KEYS, MAX_SNR_DB

OBJECTIVES = ("sum", "fair", "min")
MODELS = ("lsfd", "mr", "downlink")


@dataclass(frozen=True, kw_only=True)
class PilotSettings(Checked):
    """The scalar keywords of a `PilotProblem`, each with its default and its check."""

    antennas: int = setting(4, "antennas at each access point")
    snr_db: float = setting(0.0, LINK_KEYS["snr_db"].meaning, between(-MAX_SNR_DB, MAX_SNR_DB))
    coherence: int = setting(200, LINK_KEYS["coherence"].meaning)
    objective: str = setting("sum", "what to maximise of the users' SEs", OBJECTIVES)
    model: str = setting("lsfd", "the formula for the SE", MODELS)
    downlink_power: float = setting(
        2.0, "an access point's power over a user's pilot power", between(1e-30, 1e30)
    )


PILOT_KEYS = keys_of(PilotSettings)
