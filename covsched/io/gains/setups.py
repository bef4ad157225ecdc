"""From a file's array to the gains, the options and any stored answer of each set-up."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.arrays.variable import dense
from covsched.io.gains.axes import arranged, checked_axes
from covsched.io.gains.companions import read_companion
from covsched.io.levels import place_of, require_plausible_levels
from covsched.io.loaded import Loaded, ReadOptions, Setup, Source, says_none
from covsched.io.tables.numerals import is_number
from covsched.kernels.arrays import first_true
from covsched.messages import option
from covsched.problems.pilots.inputs import about_absurd_snrs
from covsched.settings.cell_free import PilotSettings
from covsched.settings.checks import whole_number

#: For ``serving``: each user is served by its strongest access point alone.
STRONGEST = "strongest"
#: The options that may be the name of a variable or a file.
_COMPANIONS = ("serving", "powers", "answer")


def split_into_setups(
    source: Source, loaded: Loaded, options: dict[str, Any], answer: str | None
) -> list[Setup]:
    options = dict(options)
    named_axes = options.pop("axes", None)
    drop = options.pop("drop", None)
    if named_axes is not None and source.options.transpose:
        raise InputError(
            option("axes")
            + " names the axes as they are stored, so it cannot go with "
            + option("transpose", True)
        )
    loaded = _as_real_array(loaded)
    axes = checked_axes(named_axes, loaded.values.shape, loaded.is_matlab)
    gains = arranged(loaded.values, axes, loaded.is_matlab)
    drops = _chosen_drops(drop, len(gains), "drop" in axes)
    stored = {
        key: read_companion(key, str(name), source, loaded, axes)
        for key, name in (options | {"answer": answer}).items()
        if key in _COMPANIONS and isinstance(name, str | Path) and (key, name) != ("serving", STRONGEST)
    }

    if axes[0] == "station":
        loaded = replace(loaded, row_names=loaded.column_names, column_names=loaded.row_names)
    if source.format != "json":
        snr_db = PilotSettings(snr_db=options.get("snr_db", PilotSettings.snr_db)).snr_db
        first = replace(loaded, values=gains[0])
        _require_gains(gains.reshape(-1, gains.shape[2]), first, source.options, snr_db)
        if named_axes is None and source.options.transpose is None:
            _require_users_in_rows(first)
    for key, values in stored.items():
        if len(values) < len(drops) and np.ptp(values.astype(float)):
            raise InputError(
                option(key) + f" holds one instance, but the gains hold {len(drops)}. Repeat it for each, "
                "or take one with " + option("drop")
            )
    if len(gains) > 1:
        reading = f"{loaded.reading}, with {len(gains)} set-ups, of which number {drops[0]} is"
        loaded = replace(loaded, reading=reading)

    setups = []
    for index in drops:
        own = {key: values[index if len(values) > 1 else 0] for key, values in stored.items()}
        own_answer = own.pop("answer", None)
        own_gains = replace(loaded, values=gains[index])
        setups.append(Setup(own_gains, options | own, own_answer, index if len(gains) > 1 else None))
    return setups


def _require_gains(gains: Any, first: Loaded, options: ReadOptions, snr_db: float) -> None:
    """Refuse numbers that are no gains. ``gains`` has a row for each user of each instance in turn."""
    if place := first_true(np.isnan(gains)):
        raise InputError(
            f"{place_of(place[0], place[1], first, options)} is NaN. If that means no link, add "
            + option("missing", "nan")
        )
    require_plausible_levels(gains, first, options, snr_db)
    if not says_none(options.missing) and (cause := about_absurd_snrs(gains, snr_db)):
        raise InputError(cause + ". If these are the true levels, add " + option("missing", "none"))


def _require_users_in_rows(loaded: Loaded) -> None:
    """Refuse a matrix with more rows than columns, unless its names show that the rows are users."""
    n_users, n_points = loaded.values.shape
    names = [*(loaded.row_names or ()), *(loaded.column_names or ())]
    if n_users > n_points > 1 and not loaded.has_users_in_rows and all(map(is_number, names)):
        raise InputError(
            f"this would be read as {n_users} users and only {n_points} access points. If each row is "
            "an access point, add "
            + option("transpose", True)
            + "; if it is a user, add "
            + option("transpose", False)
        )


def _as_real_array(loaded: Loaded) -> Loaded:
    values = loaded.values
    if np.iscomplexobj(values):
        raise InputError(
            f"gains are real powers, but {loaded.reading} is complex; "
            + option("variable")
            + " chooses another"
        )
    if values.ndim < 2 or not all(values.shape):
        raise InputError(f"gains must be a matrix of users × access points, not of shape {values.shape}")
    return replace(loaded, values=dense(values))


def _chosen_drops(drop: int | None, n_setups: int, has_axis: bool) -> range:
    if drop is None:
        return range(n_setups)
    if not has_axis:
        raise InputError(
            option("drop")
            + " takes one of several set-ups, so "
            + option("axes")
            + " must name a 'drop' axis"
        )
    if whole_number("drop", drop, 0) >= n_setups:
        raise InputError(
            option("drop") + f" counts from 0, and the last set-up is {n_setups - 1}, so there is no {drop}"
        )
    return range(drop, drop + 1)
