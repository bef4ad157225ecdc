"""One point of a scenario: the channels, the size of the problems and the link."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from covsched.display.documents import Document
from covsched.errors import InputError
from covsched.harness.scenarios.source_names import source_kind, source_name
from covsched.radio.sources.cell_free import POWERS, require_size
from covsched.radio.sources.elements import Elements
from covsched.radio.sources.three_gpp import DEFAULTS, MAX_CELLS
from covsched.scheduling.schemes import Scheme
from covsched.settings.cell_free import PilotSettings
from covsched.settings.checks import checked_integer, true_or_false
from covsched.settings.definition import CELL_FREE, FUNCTION, RAYS, STORED, THREE_GPP, keys_of
from covsched.settings.link import LINK_KEYS, PAPER_ESTIMATOR, Link, snr_from
from covsched.settings.radio import CellFreeRadio, Radio, refuse_inversion
from covsched.settings.study import SETTING_KEYS, SettingKeys

_RADIO_KEYS = keys_of(Radio)
_SOURCES = {
    RAYS: "the ray model",
    THREE_GPP: "3GPP channels",
    STORED: "stored channels",
    FUNCTION: "a function's channels",
    CELL_FREE: "a cell-free network",
}
#: Those of our own source of cell-free channels, and those of a cell-free network on any channels.
_SQUARE_DEFAULTS: Document = {
    "cell_free": True,
    "cells": 1,
    "users": 40,
    "antennas": PilotSettings.antennas,
}
_CELL_FREE_DEFAULTS: Document = {
    "coherence": PilotSettings.coherence,
    "n_groups": 10,
    "group_size": 4,
    "pilot_gain": True,
    "estimator": "beam-mmse",
}
#: The defaults before 0.7.0, which the studies and the scenario files of those releases keep.
EARLIER_DEFAULTS: Document = {"se": "instantaneous", "fading_draws": 50, "estimator": PAPER_ESTIMATOR}
_GROUP_SIZE_OF_A_MODEL = 5  # which leaves the 40 users of the default some choice


@dataclass(frozen=True, kw_only=True)
class Setting(SettingKeys):
    """One point of a scenario, with one value for every scenario key.

    docs/reference/studies.md lists the keys. Those of the ray model are in ``radio``, and the others are
    attributes.

    Example:
        >>> setting = Setting.from_keys({"users": 10, "n_groups": 2})
        >>> setting.radio.users, setting.n_groups
        (10, 2)
    """

    radio: Radio = field(default_factory=Radio)

    @classmethod
    def from_keys(cls, values: Mapping[str, Any], defaults: Mapping[str, Any] = {}) -> "Setting":
        """Build a setting from scenario keys, and fill in the defaults of its channel source.

        Args:
            values: one value for each key that is given.
            defaults: replacements for the general defaults. A source's own defaults take precedence.

        Raises:
            InputError: a value is invalid, or a key does not apply to the source.
        """
        values = {**values, "channels": source_name(values.get("channels", RAYS))}
        kind = source_kind(values["channels"])
        for key in values:
            if kind not in SETTING_KEYS[key].sources:
                raise InputError(
                    f"{key} does not apply to {_SOURCES[kind]} (channels={values['channels']!r})"
                )
        if kind != RAYS:
            refuse_inversion(values.get("power_control"))
        if kind == THREE_GPP:
            values = _with_3gpp_defaults(values)
        if kind == CELL_FREE:
            values = _SQUARE_DEFAULTS | values
        model = values.get("model")
        if true_or_false("cell_free", values.get("cell_free", False)):
            if kind in (RAYS, THREE_GPP):
                raise InputError(f"cell_free does not apply to {_SOURCES[kind]}, whose networks have cells")
            if model is not None:
                values = {"group_size": _GROUP_SIZE_OF_A_MODEL, **values}
            values = _CELL_FREE_DEFAULTS | ({} if "snr_db" in values else POWERS) | values
        elif model is not None:
            raise InputError("model is for a cell-free network; use the scenario cell-free")
        if values.get("downlink_power") is not None and model is None:
            raise InputError("downlink_power is for the model 'downlink'")
        if values.get("seats") is not None:
            n_groups = checked_integer("n_groups", values.get("n_groups", cls.n_groups))
            values["group_size"], left = divmod(checked_integer("seats", values["seats"]), n_groups)
            if left:
                raise InputError(f"{values['seats']} seats cannot be shared equally by n_groups={n_groups}")
        values |= snr_from(values)
        kind_of_radio = CellFreeRadio if kind == CELL_FREE else Radio
        radio = kind_of_radio(**{key: value for key, value in values.items() if key in _RADIO_KEYS})
        own = {key: value for key, value in values.items() if key not in _RADIO_KEYS}
        setting = cls(radio=radio, **{**defaults, **own})
        if kind == CELL_FREE:
            require_size(radio.users, setting.access_points * radio.antennas)
        return setting

    @property
    def source_kind(self) -> str:
        """The kind of source that ``channels`` names, such as the ray model, a file or a function."""
        return source_kind(self.channels)

    @property
    def pilot_options(self) -> Document:
        """The keywords of a `PilotProblem`. Unless a model is named, its pilots have no limit."""
        if self.model is None:
            return {}
        options: Document = {"model": self.model, "group_size": self.group_size}
        if self.model == "downlink" and self.downlink_power is not None:
            options["downlink_power"] = self.downlink_power
        return options

    def value_of(self, key: str) -> Any:
        """Return the value of a scenario key, including those in ``radio``."""
        return getattr(self.radio if key in _RADIO_KEYS else self, key)

    def link_for(self, scheme: Scheme) -> Link:
        """Return the `Link` that a scheme runs on in this setting."""
        return scheme.link({name: getattr(self, name) for name in LINK_KEYS})

    def to_json(self) -> Document:
        """Return the keys that apply to these channels and have a value."""
        kind = self.source_kind
        values = {name: self.value_of(name) for name, key in SETTING_KEYS.items() if kind in key.sources}
        if self.tx_dbm is not None:  # from which it is derived
            del values["snr_db"]
        return {name: value for name, value in values.items() if value is not None}


def _with_3gpp_defaults(values: Document) -> Document:
    """Validate the keys of a 3GPP source, and add its defaults."""
    defaults = DEFAULTS | ({} if "snr_db" in values else POWERS)
    if "array" in values:
        elements = Elements.parse(values["array"])
        Elements.of(checked_integer("antennas", values.get("antennas", elements.count)), values["array"])
        if elements.length("polarisation") > 2 or elements.length("access_point") > 1:
            raise InputError("a 3GPP panel has one polarisation or two, and no access points")
        defaults["antennas"] = elements.count
    if checked_integer("cells", values.get("cells", 1)) > MAX_CELLS:
        raise InputError(f"3GPP channels have at most {MAX_CELLS} cells: seven sites of three sectors")
    return defaults | values
