"""Transmit powers, as shares of the full power."""

from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats, first_true
from covsched.settings.radio import power_rule


def own_gains(beam_powers: Floats) -> Floats:
    """From (station, cell, user, beam) to each user's power per antenna at its own station."""
    return np.asarray(np.einsum("bbus->bu", beam_powers) / beam_powers.shape[3])


def controlled_powers(rule: str, gains: Floats) -> Floats:
    """Each user's share under a value of ``power_control``, from its own gain as (cell, user)."""
    name, number = power_rule(rule)
    heard = np.where(gains > 0, gains, np.inf)
    weakest = 1.0 if name == "inversion" else heard.min(axis=1, keepdims=True)
    ratios = np.divide(weakest, gains, out=np.ones(gains.shape), where=gains > 0)
    if name == "window":
        return np.minimum(10 ** (number / 10) * ratios, 1.0)
    return ratios ** {"none": 0.0, "inversion": 1.0}.get(name, number)


def checked_powers(pilot_powers: Any, data_powers: Any, shape: tuple[int, ...]) -> Floats:
    """Shape (pilot or data, cell, user). None is the full power."""
    both = np.ones((2, *shape))
    for name, given, shares in zip(
        ("pilot_powers", "data_powers"), (pilot_powers, data_powers), both, strict=True
    ):
        if given is None:
            continue
        try:
            values = np.asarray(given)
        except ValueError:
            values = np.array(None)
        if (
            values.dtype.kind not in "iuf"
            or np.ma.is_masked(given)
            or values.shape not in ((), shape, shape[shape[0] == 1 :])
        ):
            raise InputError(f"{name} must be one real number, or one for each (cell, user) = {shape}")
        shares[:] = values
        if place := first_true(~((shares >= 0) & (shares <= 1 + 1e-12))):
            raise InputError(
                f"{name}{place} is {shares[*place]:g}; it is a share of the full power, from 0 to 1"
            )
    return np.minimum(both, 1.0)
