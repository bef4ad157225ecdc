"""The keys of a scenario, which are also flags."""

import math
import re
from dataclasses import dataclass
from functools import partial
from typing import Any

from covsched.errors import InputError
from covsched.settings.cell_free import MODELS, PILOT_KEYS
from covsched.settings.checks import checked_integer, group_count, real_number, text
from covsched.settings.definition import CELL_FREE, GIVEN, RAYS, STORED, THREE_GPP, Checked, keys_of, setting
from covsched.settings.link import (
    AUTO_ESTIMATOR,
    ENOUGH_DRAWS,
    ESTIMATORS,
    PAPER_ESTIMATOR,
    LinkSettings,
    PhysicalUnits,
    link_setting,
)
from covsched.settings.radio import Radio

WEIGHTINGS = ("chordal", "overlap", "leakage")


def parse_serving(serving: Any) -> str | tuple[int, ...] | None:
    """Return None, ``"strongest"``, or each user's station, which is given as a list or as text."""
    if serving is None or serving == "strongest":
        return None if serving is None else "strongest"
    if isinstance(serving, str) and re.fullmatch(r"[0-9, ]+", serving):
        serving = [int(word) for word in serving.replace(",", " ").split()]
    if not isinstance(serving, list | tuple):
        raise InputError(f"serving must be 'strongest' or each user's station number, not {serving!r}")
    return tuple(checked_integer("a station in serving", station, 0) for station in serving)


def _axes(name: str, axes: Any) -> str:
    """Return the names of the axes as one string, with spaces between them."""
    return " ".join(map(str, axes)) if isinstance(axes, list | tuple) else text(name, axes)


def _seconds(name: str, limit: Any) -> float:
    """Return a time limit in seconds, which may be infinite."""
    return math.inf if limit in ("inf", math.inf) else real_number(name, limit, low=0)


@dataclass(frozen=True, kw_only=True)
class ProblemKeys(Checked):
    """The settings that make optimisation problems of a drop."""

    n_groups: int = setting(
        8,
        "tau, the number of groups, and of pilots, in each cell",
        lambda _, n: group_count(n),
        heading="τ = {}",
    )
    group_size: int = setting(3, "most users in a group (U)", heading="U = {}")
    seats: int | None = setting(
        None,
        "a cell's capacity tau × U, from which U follows; alone, it sweeps every tau that divides it",
        kind=int,
        heading="{} seats",
    )
    disjoint: bool = setting(
        True, "a user joins at most one group; the paper's own problem lets it join several"
    )
    fill: bool = setting(
        True, "greedy adds users even at zero gain, as in the paper; rate and fair fill every group"
    )
    weighting: str = setting("chordal", "the interference graph's weights", WEIGHTINGS, heading="{} weights")


@dataclass(frozen=True, kw_only=True)
class SourceKeys(Checked):
    """The settings that say where the channels come from, and how they are laid out."""

    fading_draws: int = link_setting(
        ENOUGH_DRAWS,
        "fading draws over which the uatf SE takes its expectations",
        partial(checked_integer, minimum=2),
        sources=(RAYS, CELL_FREE),
    )
    cell_free: bool = setting(
        False, "all antennas serve all users, so that the schemes and claims are those of a cell-free network"
    )
    model: str | None = setting(
        None,
        "the SE that a cell-free network's pilots aim at; naming one limits a pilot to group_size users",
        MODELS,
        kind=str,
        sources=(CELL_FREE, *GIVEN),
    )
    downlink_power: float | None = setting(
        None,
        PILOT_KEYS["downlink_power"].help,
        PILOT_KEYS["downlink_power"].check,
        kind=float,
        sources=(CELL_FREE, *GIVEN),
    )
    access_points: int = setting(
        100, "access points of a cell-free network (L)", sources=(CELL_FREE,), heading="L = {}"
    )
    channels: str = setting(
        RAYS, "rays, 3gpp-uma, 3gpp-umi, cell-free-square, a file, a folder of files, or module:function"
    )
    variable: str | None = setting(
        None, "the array in a .npz, MATLAB or HDF5 file", kind=str, sources=(STORED,)
    )
    axes: str | None = setting(
        None,
        "a name for each axis of the channels, or a preset",
        _axes,
        kind=str,
        sources=GIVEN,
        list_is_one_value=True,
    )
    serving: str | tuple[int, ...] | None = setting(
        None,
        "strongest, or each user's station, where there is no cell axis",
        lambda _, serving: parse_serving(serving),
        kind=str,
        sources=GIVEN,
        list_is_one_value=True,
    )
    array: str | None = setting(
        None,
        "a panel's axes, slowest first, such as 'polarisation:2 column:8 row:4'",
        kind=str,
        sources=(THREE_GPP, *GIVEN),
        list_is_one_value=True,
    )


@dataclass(frozen=True, kw_only=True)
class SettingKeys(PhysicalUnits, SourceKeys, LinkSettings, ProblemKeys):
    """The settings of a scenario beside those of `Radio`. Here the estimator may depend on the scheme."""

    estimator: str = link_setting(
        AUTO_ESTIMATOR,
        "how channels are estimated (paper is ls or projected, by scheme; auto is beam-mmse for an MMSE "
        "receiver, and otherwise paper)",
        (AUTO_ESTIMATOR, PAPER_ESTIMATOR, *ESTIMATORS),
    )


@dataclass(frozen=True)
class Run(Checked):
    """The keys with one value for the whole scenario."""

    drops: int = setting(50, "random placements of the users; with stored channels, all that they hold")
    seed: int = setting(0, "seed of every random draw", partial(checked_integer, minimum=0))
    proof_time_limit: float | None = setting(
        None,
        "seconds for each solve by an exact method (default: as for any solve, or else 10)",
        _seconds,
        kind=float,
    )
    solve_time_limit: float | None = setting(
        None, "seconds for each solve, by any method", partial(real_number, low=0), kind=float
    )


SETTING_KEYS = keys_of(Radio) | keys_of(SettingKeys)
RUN_KEYS = keys_of(Run)
