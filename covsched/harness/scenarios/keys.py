"""The keys of a scenario, which are also flags. This module imports nothing heavy, so --help is quick."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypedDict, TypeVar

if TYPE_CHECKING:
    from numpy.typing import NDArray


#: Channels come from the paper's ray model, Sionna's 3GPP models, stored arrays or a user's function.
RAYS, THREE_GPP, STORED, FUNCTION = SOURCE_KINDS = ("rays", "3gpp", "stored", "function")
_DRAWN, _GIVEN, _PHYSICAL = (RAYS, THREE_GPP), (STORED, FUNCTION), (THREE_GPP, STORED, FUNCTION)


class Key(NamedTuple):
    """``sources`` are the kinds of channels that the key applies to. A ``whole`` key's list is no sweep."""

    kind: type
    meaning: str
    sources: tuple[str, ...] = SOURCE_KINDS
    link_level: bool = False
    whole: bool = False


#: Keys that may differ between a scenario's settings.
SETTING_KEYS = {
    "cells": Key(int, "hexagonal cells", _DRAWN),
    "users": Key(int, "users in each cell (K)", _DRAWN),
    "antennas": Key(int, "antennas at each station (M)", _DRAWN),
    "rays": Key(int, "paths of each link (P)", (RAYS,)),
    "radius_m": Key(float, "cell radius, centre to vertex", (RAYS,)),
    "min_distance_m": Key(float, "least distance from a user to its station", (RAYS,)),
    "reference_distance_m": Key(float, "distance at which the SNR applies", (RAYS,)),
    "path_loss_exponent": Key(float, "path-loss exponent", (RAYS,)),
    "spread_deg": Key(float, "rays arrive within this of the mean angle", (RAYS,)),
    "sector_deg": Key(float, "users lie within this of broadside; 180 is the whole cell", (RAYS,)),
    "alpha": Key(float, "share of the mean power that puts a beam in a signature"),
    "signature": Key(str, "instantaneous, preamble or statistical", (RAYS,)),
    "angle_model": Key(str, "geometry or random", (RAYS,)),
    "power_control": Key(str, "none or inversion", (RAYS,)),
    "n_groups": Key(int, "groups, and pilots, in each cell (tau); the scenario gives the default"),
    "group_size": Key(int, "most users in a group (U); the scenario gives the default"),
    "disjoint": Key(bool, "a user joins at most one group; otherwise the problem as printed"),
    "fill": Key(bool, "greedy fills a group even at zero gain, as printed; rate and fair fill every seat"),
    "weighting": Key(str, "the interference graph's weights: chordal, overlap or leakage"),
    "snr_db": Key(float, "SNR per antenna at the reference distance", link_level=True),
    "coherence": Key(int, "samples in a coherence interval", link_level=True),
    "se": Key(str, "instantaneous, uatf (use and then forget) or conditional", link_level=True),
    "fading_draws": Key(int, "draws behind the expectations of uatf", (RAYS,), link_level=True),
    "estimator": Key(
        str, "ls, projected, beam-mmse or mmse; paper is ls or projected, by scheme", link_level=True
    ),
    "receiver": Key(str, "mr, zf, rzf, s-mmse or m-mmse", link_level=True),
    "pilot_gain": Key(bool, "a pilot of length tau collects tau times the energy", link_level=True),
    "channels": Key(str, "rays, 3gpp-uma, 3gpp-umi, a file, a folder of files, or module:function"),
    "variable": Key(str, "the array in a .npz, MATLAB or HDF5 file", (STORED,)),
    "axes": Key(str, "a name for each axis of the channels, or a preset", _GIVEN, whole=True),
    "serving": Key(str, "strongest, or each user's station, where there is no cell axis", _GIVEN, whole=True),
    "array": Key(
        str, "a panel's axes, slowest first, such as 'polarisation:2 column:8 row:4'", _PHYSICAL, whole=True
    ),
    "tx_dbm": Key(float, "each user's transmit power, for channels in physical units", _PHYSICAL),
    "noise_dbm": Key(float, "the noise power at each antenna, to go with it", _PHYSICAL),
}

#: Keys with one value for the whole scenario.
RUN_KEYS = {
    "drops": Key(int, "random placements of the users; with stored channels, all that they hold"),
    "seed": Key(int, "seed of every random draw"),
    "time_limit": Key(float, "seconds for each solve by an exact method"),
}


#: For --help, which must not import the classes that hold these defaults. A test keeps them equal.
SHOWN_DEFAULTS = {
    **{"cells": 4, "users": 25, "antennas": 128, "rays": 100, "radius_m": 500, "min_distance_m": 35},
    **{
        "reference_distance_m": 500,
        "path_loss_exponent": 3.5,
        "spread_deg": 4,
        "sector_deg": 180,
        "alpha": 0.05,
    },
    **{
        "signature": "instantaneous",
        "angle_model": "geometry",
        "power_control": "none",
        "weighting": "chordal",
    },
    **{
        "disjoint": True,
        "fill": True,
        "snr_db": 10,
        "coherence": 128,
        "se": "instantaneous",
        "fading_draws": 50,
    },
    **{"estimator": "paper", "receiver": "mr", "pilot_gain": False, "channels": RAYS},
    **{"drops": 50, "seed": 0, "time_limit": 10},
}


def described(key: str) -> str:
    """The key's meaning and default, for --help."""
    meaning, default = (SETTING_KEYS | RUN_KEYS)[key].meaning, SHOWN_DEFAULTS.get(key)
    shown = {True: "yes", False: "no"}[default] if isinstance(default, bool) else default
    return meaning if default is None else f"{meaning} (default: {shown})"


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


Value = TypeVar("Value")
#: One value, or several to sweep. None leaves the scenario's.
Swept: TypeAlias = "Value | Sequence[Value] | NDArray[Any] | None"


class Overrides(TypedDict, total=False):
    """The keys above as keywords, for editors and type checkers."""

    drops: int | None
    seed: int | None
    time_limit: float | None
    cells: Swept[int]
    users: Swept[int]
    antennas: Swept[int]
    rays: Swept[int]
    radius_m: Swept[float]
    min_distance_m: Swept[float]
    reference_distance_m: Swept[float]
    path_loss_exponent: Swept[float]
    spread_deg: Swept[float]
    sector_deg: Swept[float]
    alpha: Swept[float]
    signature: Swept[str]
    angle_model: Swept[str]
    power_control: Swept[str]
    n_groups: Swept[int]
    group_size: Swept[int]
    disjoint: Swept[bool]
    fill: Swept[bool]
    weighting: Swept[str]
    snr_db: Swept[float]
    coherence: Swept[int]
    se: Swept[str]
    fading_draws: Swept[int]
    estimator: Swept[str]
    receiver: Swept[str]
    pilot_gain: Swept[bool]
    channels: Swept[str | PathLike[str] | Callable[..., Any]]
    variable: Swept[str]
    axes: str | Sequence[str] | None
    serving: str | Sequence[int] | NDArray[Any] | None
    array: str | None
    tx_dbm: Swept[float]
    noise_dbm: Swept[float]
