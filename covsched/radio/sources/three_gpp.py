"""3GPP TR 38.901 urban channels, drawn with NVIDIA's Sionna."""

import importlib.util
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats, Ints
from covsched.radio.sources.channel_array import ChannelArray
from covsched.radio.sources.elements import Elements

MODELS = {"3gpp-uma": "UMa", "3gpp-umi": "UMi"}
MAX_CELLS = 21
#: What a scenario's keys default to with these channels.
DEFAULTS = {"cells": 3, "users": 20, "antennas": 64}

_CARRIER_HZ = 3.5e9
_BANDWIDTH_HZ = 20e6
_SUBCARRIERS = 16
_WALKING_SPEED = 3 / 3.6
_AXES = "sample subcarrier station user antenna"


def require_sionna() -> None:
    """Raise `InputError` unless Sionna is installed."""
    if importlib.util.find_spec("sionna") is None:
        raise InputError('3GPP channels need Sionna: install the "sionna" extra, pip install ".[sionna]"')


def draw_channels(model: str, cells: int, users: int, elements: Elements, seed: int) -> ChannelArray:
    """Draw the uplink channels of ``cells`` neighbouring sectors, with ``users`` dropped in each.

    The channels are in physical units, with path loss. There are two samples a second apart, each of 16
    subcarriers over 20 MHz. All users lie along one axis, not yet associated with cells.
    """
    require_sionna()
    import sionna.phy
    import torch
    from sionna.phy.channel import tr38901
    from sionna.sys import gen_hexgrid_topology

    torch.set_num_threads(1)  # as for BLAS: workers are the way to use more cores, and sums then repeat
    sionna.phy.config.seed = seed
    places, stations, headings, facings, velocities, indoors, *_ = gen_hexgrid_topology(
        1, 1, users, MODELS[model].lower(), min_ut_velocity=_WALKING_SPEED, max_ut_velocity=_WALKING_SPEED
    )
    sectors = _neighbouring_sectors(stations[0].cpu().numpy(), facings[0, :, 0].cpu().numpy(), cells)
    chosen = (sectors[:, None] * users + np.arange(users)).ravel()

    def panel(layout: Elements, pattern: str) -> Any:
        polarisation = ("dual", "cross") if layout.length("polarisation") == 2 else ("single", "V")
        return tr38901.PanelArray(
            layout.length("row"), layout.length("column"), *polarisation, pattern, _CARRIER_HZ
        )

    channel = getattr(tr38901, MODELS[model])(
        _CARRIER_HZ, "low", panel(Elements(()), "omni"), panel(elements, "38.901"), "uplink"
    )
    channel.set_topology(
        places[:, chosen],
        stations[:, sectors],
        headings[:, chosen],
        facings[:, sectors],
        velocities[:, chosen],
        indoors[:, chosen],
    )
    paths, delays = (part[0].cpu().numpy() for part in channel(2, 1.0))
    offsets = np.arange(0.5, _SUBCARRIERS) / _SUBCARRIERS * _BANDWIDTH_HZ - _BANDWIDTH_HZ / 2
    turns = np.exp(-2j * np.pi * delays[..., None].astype(np.float64) * offsets)
    responses = np.einsum("bmupt,bupf->tfbum", paths[:, :, :, 0], turns, optimize=True)
    order = " ".join(f"{name}:{elements.length(name)}" for name in ("polarisation", "column", "row"))
    return ChannelArray.of(responses, _AXES, order)


def _neighbouring_sectors(stations: Floats, bearings: Floats, count: int) -> Ints:
    """Return the ``count`` sectors nearest to the corner that sector 0 faces, as do two others.

    ``stations`` has each sector's coordinates in metres, and ``bearings`` its azimuth in radians.
    """
    sites = stations[:, 0] + 1j * stations[:, 1]
    ahead = np.exp(1j * bearings)
    spacing = np.abs(sites - sites[0])
    reach = spacing[spacing > 1].min() / np.sqrt(3)
    distances = np.abs(sites + ahead * reach / 2 - (sites[0] + ahead[0] * reach))
    return np.sort(np.argsort(distances.round(), kind="stable")[:count])
