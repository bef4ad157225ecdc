"""Users' channels as signatures, cell by cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from covsched._arrays import Ints
from covsched.errors import InputError
from covsched.problems.checks import real_number
from covsched.radio.signatures import Signatures
from covsched.radio.sources.axes import beam_powers

Axes = str | Sequence[str] | None


def signatures_by_cell(
    channels: Any, axes: Axes, alpha: float, planar: Sequence[int] | None, mean_power: Any, serving: Any
) -> tuple[Signatures, list[Ints]]:
    """Every link's signature, and each cell's users as positions along the caller's axis."""
    alpha = real_number("alpha", alpha, 0, 1)
    powers = beam_powers(channels, axes, planar)
    stations, cells, users, _ = powers.shape
    traces = powers.sum(axis=3)
    if mean_power is not None:
        given = np.asarray(mean_power)
        fits = given.dtype.kind in "iuf" and given.squeeze().shape in ((), traces.squeeze().shape)
        if not fits or not np.all((given >= 0) & np.isfinite(given)):
            raise InputError(f"mean_power must be finite, non-negative and of shape {traces.squeeze().shape}")
        traces = np.resize(given, traces.shape)
    if cells == stations and serving is None:
        return Signatures.from_powers(powers, traces, alpha), [np.arange(users)] * cells
    if cells > 1:
        raise InputError(f"with {cells} cells, the channels need a 'station' axis of {cells}, and no serving")

    if serving is None:
        raise InputError(
            f"{stations} stations hear the users; give serving: each user's station, or 'strongest'"
        )
    strongest = isinstance(serving, str) and serving == "strongest"
    station_of = powers[:, 0].sum(axis=2).argmax(axis=0) if strongest else np.asarray(serving)
    if station_of.shape != (users,) or not np.isin(station_of, np.arange(stations)).all():
        raise InputError(f"serving must be 'strongest' or {users} station numbers in 0..{stations - 1}")
    members = [np.flatnonzero(station_of == station) for station in range(stations)]
    # Smaller cells are padded with users of no power, who have no signature and are never scheduled.
    padded = np.zeros((stations, stations, max(map(len, members)), powers.shape[3]))
    padded_traces = np.zeros(padded.shape[:3])
    for cell, own in enumerate(members):
        padded[:, cell, : len(own)], padded_traces[:, cell, : len(own)] = powers[:, 0, own], traces[:, 0, own]
    return Signatures.from_powers(padded, padded_traces, alpha), members
