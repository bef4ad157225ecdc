"""The keys of a scenario, which are also flags. This module imports nothing heavy, so --help is quick."""

from typing import NamedTuple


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
