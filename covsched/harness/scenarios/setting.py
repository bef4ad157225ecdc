"""One point of a scenario: the channels, the size of the problems and the link."""

import dataclasses
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from covsched.errors import InputError, unknown_name
from covsched.harness.scenarios.keys import FUNCTION, RAYS, SETTING_KEYS, STORED, THREE_GPP
from covsched.harness.scenarios.source_names import source_kind, source_name
from covsched.problems.checks import group_count, real_number, true_or_false, whole_number
from covsched.radio.interference import WEIGHTINGS
from covsched.radio.link.estimators import ESTIMATORS
from covsched.radio.link.receivers import RECEIVERS
from covsched.radio.link.settings import DEFAULT_SNR_DB, MAX_SNR_DB, SE_MODES, Link, snr_from
from covsched.radio.rays.settings import Radio
from covsched.radio.sources.elements import Elements
from covsched.radio.sources.three_gpp import DEFAULT_POWERS, DEFAULTS, MAX_CELLS
from covsched.scheduling.schemes import PAPER_ESTIMATOR, Scheme

_RADIO_KEYS = {item.name for item in dataclasses.fields(Radio)}
_LINK_KEYS = [item.name for item in dataclasses.fields(Link)]


_SOURCES = {
    RAYS: "the ray model",
    THREE_GPP: "3GPP channels",
    STORED: "stored channels",
    FUNCTION: "a function's channels",
}


@dataclass(frozen=True, kw_only=True)
class Setting:
    """One value for every scenario key; docs/studies.md lists them. The ray model's are in ``radio``."""

    radio: Radio = field(default_factory=Radio)
    n_groups: int = 8
    group_size: int = 3
    disjoint: bool = True
    fill: bool = True
    weighting: str = "chordal"
    snr_db: float = DEFAULT_SNR_DB
    coherence: int = 128
    se: str = "instantaneous"
    fading_draws: int = 50
    estimator: str = PAPER_ESTIMATOR
    receiver: str = "mr"
    pilot_gain: bool = False
    channels: str = RAYS
    variable: str | None = None
    axes: str | None = None
    serving: str | tuple[int, ...] | None = None
    array: str | None = None
    tx_dbm: float | None = None
    noise_dbm: float | None = None

    def __post_init__(self) -> None:
        checked = {
            "n_groups": group_count(self.n_groups),
            "group_size": whole_number("group_size", self.group_size),
            "snr_db": real_number("snr_db", self.snr_db, -MAX_SNR_DB, MAX_SNR_DB),
            "coherence": whole_number("coherence", self.coherence),
            "fading_draws": whole_number("fading_draws", self.fading_draws, 2),
            "axes": " ".join(map(str, self.axes)) if isinstance(self.axes, list | tuple) else self.axes,
            "serving": parse_serving(self.serving),
        }
        checked |= {
            name: true_or_false(name, getattr(self, name)) for name in ("disjoint", "fill", "pilot_gain")
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        choices = {"weighting": WEIGHTINGS, "se": SE_MODES, "estimator": (PAPER_ESTIMATOR, *ESTIMATORS)}
        for name, known in (choices | {"receiver": tuple(RECEIVERS)}).items():
            if getattr(self, name) not in known:
                raise unknown_name(name, getattr(self, name), known)
        for name in ("variable", "axes", "array"):
            if not isinstance(getattr(self, name), str | None):
                raise InputError(f"{name} must be text, not {getattr(self, name)!r}")

    @classmethod
    def from_keys(cls, values: Mapping[str, Any]) -> "Setting":
        values = {**values, "channels": source_name(values.get("channels", RAYS))}
        kind = source_kind(values["channels"])
        for key in (key for key in values if kind not in SETTING_KEYS[key].sources):
            raise InputError(f"{key} does not apply to {_SOURCES[kind]} (channels={values['channels']!r})")
        if kind == THREE_GPP:
            values = _with_3gpp_defaults(values)
        values["snr_db"] = snr_from(*(values.get(key) for key in ("snr_db", "tx_dbm", "noise_dbm")))
        radio = Radio(**{key: value for key, value in values.items() if key in _RADIO_KEYS})
        return cls(radio=radio, **{key: value for key, value in values.items() if key not in _RADIO_KEYS})

    @property
    def source_kind(self) -> str:
        return source_kind(self.channels)

    def value_of(self, key: str) -> Any:
        return getattr(self.radio if key in _RADIO_KEYS else self, key)

    def link_for(self, scheme: Scheme) -> Link:
        if scheme.name not in self._links:
            self._links[scheme.name] = scheme.link(**{name: getattr(self, name) for name in _LINK_KEYS})
        return self._links[scheme.name]

    @cached_property
    def _links(self) -> dict[str, Link]:
        """By the scheme's name, since every drop asks for the same few."""
        return {}

    def to_json(self) -> dict[str, Any]:
        """The keys that apply to these channels and have a value."""
        kind, derived = self.source_kind, "snr_db" if self.tx_dbm is not None else None
        values = {name: self.value_of(name) for name, key in SETTING_KEYS.items() if kind in key.sources}
        return {name: value for name, value in values.items() if value is not None and name != derived}


def parse_serving(serving: Any) -> str | tuple[int, ...] | None:
    """``"strongest"``, or station numbers, as a list or as text."""
    if serving is None or serving == "strongest":
        return None if serving is None else "strongest"
    if isinstance(serving, str) and re.fullmatch(r"[0-9, ]+", serving):
        serving = [int(word) for word in serving.replace(",", " ").split()]
    if not isinstance(serving, list | tuple):
        raise InputError(f"serving must be 'strongest' or each user's station number, not {serving!r}")
    return tuple(whole_number("a station in serving", station, 0) for station in serving)


def _with_3gpp_defaults(values: dict[str, Any]) -> dict[str, Any]:
    defaults = DEFAULTS | ({} if "snr_db" in values else DEFAULT_POWERS)
    if "array" in values:
        elements = Elements.parse(values["array"])
        Elements.of(whole_number("antennas", values.get("antennas", elements.count)), values["array"])
        if elements.length("polarisation") > 2:
            raise InputError("a 3GPP panel has one polarisation or two")
        defaults["antennas"] = elements.count
    if whole_number("cells", values.get("cells", 1)) > MAX_CELLS:
        raise InputError(f"3GPP channels have at most {MAX_CELLS} cells: seven sites of three sectors")
    return defaults | values
