"""From a file's array to the gains, the options and any stored answer of each set-up."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.io.gains import doubts
from covsched.io.gains.axes import arranged, checked_axes
from covsched.io.gains.companions import Companions
from covsched.io.limits import require_shape
from covsched.io.loaded import Loaded, Setup, Source
from covsched.messages import option
from covsched.settings.cell_free import PilotSettings
from covsched.settings.checks import whole_number

#: For ``serving``: each user is served by its strongest access point alone.
STRONGEST = "strongest"


def split_into_setups(
    source: Source, loaded: Loaded, given: dict[str, Any], answer: str | None
) -> list[Setup]:
    options = dict(given)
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
    stored = _stored_beside(Companions(source, loaded, axes, gains.shape), options, answer)

    if axes[0] == "station":
        loaded = replace(loaded, row_names=loaded.column_names, column_names=loaded.row_names)
    found = list(loaded.doubts)
    if source.format != "json":
        doubts.require_numbers(gains, loaded)
        snr_db = PilotSettings(snr_db=options.get("snr_db", PilotSettings.snr_db)).snr_db
        found += doubts.about_levels(gains, loaded, source.options, snr_db)
        if named_axes is None and source.options.transpose is None:
            found += doubts.about_orientation(gains, loaded)
    found += [
        option(key) + f" holds one set-up, which is used for all {len(drops)}"
        for key, values in stored.items()
        if len(values) < len(drops)
    ]
    reading = loaded.reading
    if len(gains) > 1:
        reading += f", with {len(gains)} set-ups, of which number {drops[0]} is"

    setups = []
    for index in drops:
        own = {key: values[index if len(values) > 1 else 0] for key, values in stored.items()}
        own_answer = own.pop("answer", None)
        own_gains = replace(loaded, values=gains[index], reading=reading, doubts=found)
        setups.append(Setup(own_gains, options | own, own_answer, index if len(gains) > 1 else None))
    return setups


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
    if sparse.issparse(values):
        require_shape("the gains", values.shape)
        return replace(loaded, values=values.toarray())
    return loaded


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


def _stored_beside(companions: Companions, options: dict[str, Any], answer: str | None) -> dict[str, Any]:
    """The options that are given by the name of a variable or a file, with the set-up as their first axis."""
    stored = {}
    serving = options.get("serving")
    if isinstance(serving, str | Path) and serving != STRONGEST:
        stored["serving"] = companions.serving(str(serving))
    if isinstance(options.get("powers"), str | Path):
        stored["powers"] = companions.by_user("powers", str(options["powers"]))
    if answer is not None:
        stored["answer"] = companions.by_user("answer", answer)
    return stored
