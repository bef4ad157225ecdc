"""From a file's array to the gains, the options and any stored solution of each instance."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.io.arrays.variable import dense
from covsched.io.gains.axes import arranged, checked_axes
from covsched.io.gains.companions import read_companion
from covsched.io.levels import IF_TRUE_LEVELS, require_plausible_levels
from covsched.io.loaded import InstanceData, Loaded, Source, says_none
from covsched.io.options import chosen_index, require_unused
from covsched.io.tables.numerals import is_number
from covsched.messages import on_or_off, option
from covsched.problems.pilots.inputs import about_absurd_snrs
from covsched.settings.cell_free import PilotSettings

#: For ``serving``: each user is served by its strongest access point alone.
STRONGEST = "strongest"
#: The options that may be the name of a variable or a file.
_COMPANIONS = ("serving", "powers", "answer")


def split_into_instances(
    source: Source, loaded: Loaded, options: dict[str, Any], answer: str | None
) -> list[InstanceData]:
    """Return each instance in an array of gains, or only the one that the option ``drop`` picks.

    Each gets its own part of ``serving``, ``powers`` and ``answer``, where those name a variable or a file.
    Implausible levels are refused, and so is a matrix that may be transposed.
    """
    options = dict(options)
    named_axes = options.pop("axes", None)
    drop = options.pop("drop", None)
    if named_axes is not None:
        require_unused(source.options, "an array that has " + option("axes"), "transpose")
    loaded = replace(loaded, values=dense(loaded.values))
    if np.iscomplexobj(loaded.values) or loaded.values.ndim < 2 or not loaded.values.size:
        raise InputError(
            f"gains are a real matrix of users × access points, but {loaded.reading} is complex or "
            "no matrix; " + option("variable") + " chooses another"
        )
    axes = checked_axes(named_axes, loaded.values.shape, loaded.is_matlab)
    gains = arranged(loaded.values, axes, loaded.is_matlab)
    n_instances = len(gains)
    drops = range(n_instances) if drop is None else [chosen_index("drop", drop, n_instances)]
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
        every_user = np.concatenate(gains)
        require_plausible_levels(every_user, first, source.options, snr_db)
        if not says_none(source.options.missing) and (cause := about_absurd_snrs(every_user, snr_db)):
            raise InputError(cause + IF_TRUE_LEVELS)
        if named_axes is None and source.options.transpose is None:
            _require_users_in_rows(first)
    for key, values in stored.items():
        if len(values) < len(drops) and np.ptp(values.astype(float)):
            raise InputError(
                option(key) + f" holds one instance, but the gains hold {len(drops)}. Repeat it for each, "
                "or take one with " + option("drop")
            )
    if n_instances > 1:
        reading = f"{loaded.reading}, with {n_instances} instances, of which number {drops[0]} is"
        loaded = replace(loaded, reading=reading)

    instances = []
    for index in drops:
        own = {key: values[index if len(values) > 1 else 0] for key, values in stored.items()}
        own_solution = own.pop("answer", None)
        own_gains = replace(loaded, values=gains[index])
        instances.append(
            InstanceData(own_gains, options | own, own_solution, index if n_instances > 1 else None)
        )
    return instances


def _require_users_in_rows(loaded: Loaded) -> None:
    """Refuse a matrix with more rows than columns, unless its names show that the rows are users."""
    n_users, n_points = loaded.values.shape
    names = [*(loaded.row_names or ()), *(loaded.column_names or ())]
    if n_users > n_points > 1 and not loaded.has_users_in_rows and all(map(is_number, names)):
        raise InputError(
            f"this would be read as {n_users} users and only {n_points} access points. Say whether "
            "each row is an access point with " + on_or_off("transpose")
        )
