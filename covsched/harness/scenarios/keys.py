"""The keys of a scenario, which are also flags. This module imports nothing heavy, so --help is quick."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypedDict, TypeVar

if TYPE_CHECKING:
    from numpy.typing import NDArray


class Key(NamedTuple):
    kind: type
    meaning: str
    link_level: bool = False


#: Keys that may differ between a scenario's settings.
SETTING_KEYS = {
    "cells": Key(int, "hexagonal cells"),
    "users": Key(int, "users in each cell (K)"),
    "antennas": Key(int, "antennas at each station (M)"),
    "rays": Key(int, "paths of each link (P)"),
    "radius_m": Key(float, "cell radius, centre to vertex"),
    "min_distance_m": Key(float, "least distance from a user to its station"),
    "reference_distance_m": Key(float, "distance at which the SNR applies"),
    "path_loss_exponent": Key(float, "path-loss exponent"),
    "spread_deg": Key(float, "rays arrive within this of the mean angle"),
    "sector_deg": Key(float, "users lie within this of broadside; 180 is the whole cell"),
    "alpha": Key(float, "share of the mean power that puts a beam in a signature"),
    "signature": Key(str, "instantaneous, preamble or statistical"),
    "angle_model": Key(str, "geometry or random"),
    "power_control": Key(str, "none or inversion"),
    "n_groups": Key(int, "groups, and pilots, in each cell (tau)"),
    "group_size": Key(int, "most users in a group (U)"),
    "disjoint": Key(bool, "a user joins at most one group; otherwise the problem as printed"),
    "fill": Key(bool, "greedy fills a group even at zero gain, as printed"),
    "weighting": Key(str, "the interference graph's weights: chordal, overlap or leakage"),
    "snr_db": Key(float, "SNR per antenna at the reference distance", link_level=True),
    "coherence": Key(int, "samples in a coherence interval", link_level=True),
    "se": Key(str, "instantaneous, or uatf for the use-and-then-forget bound", link_level=True),
    "fading_draws": Key(int, "draws behind the expectations of uatf", link_level=True),
}

#: Keys with one value for the whole scenario.
RUN_KEYS = {
    "drops": Key(int, "random placements of the users"),
    "seed": Key(int, "seed of every random draw"),
    "time_limit": Key(float, "seconds for each solve by an exact method"),
}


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
