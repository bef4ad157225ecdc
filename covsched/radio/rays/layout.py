"""Hexagonal cells and the users dropped in them. Positions are complex numbers x + jy, in metres."""

import numpy as np

from covsched.kernels.arrays import Complexes
from covsched.settings.radio import Radio

# Towards the six neighbours. The hexagons have a vertex on the x axis, which is every array's broadside.
_DIRECTIONS = np.exp(1j * np.radians(30 + 60 * np.arange(6)))


def station_positions(cells: int, radius_m: float) -> Complexes:
    """Return the cell centres, ring by ring around the first, with shape (cell,)."""
    centres = [0j]
    ring = 1
    while len(centres) < cells:
        for side in range(6):
            centres += [ring * _DIRECTIONS[side] + step * _DIRECTIONS[(side + 2) % 6] for step in range(ring)]
        ring += 1
    return np.asarray(np.sqrt(3) * radius_m * np.array(centres[:cells]))


def user_offsets(radio: Radio, rng: np.random.Generator) -> Complexes:
    """Draw the users' positions relative to their stations, with shape (cell, user).

    They are uniform over the part of the hexagon within ``sector_deg`` and beyond ``min_distance_m``, by
    rejection sampling from an annulus.
    """
    count = radio.cells * radio.users
    offsets = np.empty(0, np.complex128)
    while len(offsets) < count:
        distance = np.sqrt(rng.uniform(radio.min_distance_m**2, radio.radius_m**2, 2 * count))
        points = distance * np.exp(1j * np.radians(radio.sector_deg) * rng.uniform(-1, 1, 2 * count))
        reach = (points[:, None] * _DIRECTIONS.conj()).real.max(axis=1)
        offsets = np.concatenate((offsets, points[reach <= np.sqrt(3) / 2 * radio.radius_m]))
    return offsets[:count].reshape(radio.cells, radio.users)
