"""One point of a scenario: a radio, the size of the problems and the link level."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from covsched.errors import unknown_name
from covsched.harness.scenarios.keys import SETTING_KEYS
from covsched.problems.checks import group_count, real_number, true_or_false, whole_number
from covsched.radio.interference import WEIGHTINGS
from covsched.radio.link.settings import MAX_SNR_DB, SE_MODES, Link
from covsched.radio.rays.settings import Radio

_RADIO_KEYS = {item.name for item in dataclasses.fields(Radio)}


@dataclass(frozen=True, kw_only=True)
class Setting:
    radio: Radio = field(default_factory=Radio)
    n_groups: int = 8
    group_size: int = 3
    disjoint: bool = True
    fill: bool = True
    weighting: str = "chordal"
    snr_db: float = 10.0
    coherence: int = 128
    se: str = "instantaneous"
    fading_draws: int = 50

    def __post_init__(self) -> None:
        checked = {
            "n_groups": group_count(self.n_groups),
            "group_size": whole_number("group_size", self.group_size),
            "disjoint": true_or_false("disjoint", self.disjoint),
            "fill": true_or_false("fill", self.fill),
            "snr_db": real_number("snr_db", self.snr_db, -MAX_SNR_DB, MAX_SNR_DB),
            "coherence": whole_number("coherence", self.coherence),
            "fading_draws": whole_number("fading_draws", self.fading_draws, 2),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        for name, known in (("weighting", WEIGHTINGS), ("se", SE_MODES)):
            if getattr(self, name) not in known:
                raise unknown_name(name, getattr(self, name), known)

    @property
    def link(self) -> Link:
        return Link(snr_db=self.snr_db, coherence=self.coherence, se=self.se)

    @classmethod
    def from_keys(cls, values: Mapping[str, Any]) -> "Setting":
        radio = Radio(**{key: value for key, value in values.items() if key in _RADIO_KEYS})
        return cls(radio=radio, **{key: value for key, value in values.items() if key not in _RADIO_KEYS})

    def to_json(self) -> dict[str, Any]:
        return {key: getattr(self.radio if key in _RADIO_KEYS else self, key) for key in SETTING_KEYS}
