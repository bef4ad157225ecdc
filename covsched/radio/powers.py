"""Uplink power control. A user's transmit power is a linear share of the full power."""

from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Floats
from covsched.problems.weights import non_negative
from covsched.settings.radio import power_rule


def own_gains(beam_powers: Floats) -> Floats:
    """Compute each user's gain β at its own station, with shape (cell, user).

    ``beam_powers`` has shape (station, cell, user, beam), and β is its mean over the beams.
    """
    return np.asarray(np.einsum("bbus->bu", beam_powers) / beam_powers.shape[3])


def controlled_powers(rule: str, gains: Floats) -> Floats:
    """Compute each user's share of the full power under a ``power_control`` rule.

    ``gains`` has each user's β, and the result has the same shape, (cell, user). With β₀ the least positive
    gain in the user's cell, the share is::

        none           1
        fractional:κ   (β₀/β)^κ
        window:Δ       min(1, 10^(Δ/10) β₀/β)
        inversion      1/β, which may exceed 1
    """
    name, number = power_rule(rule)
    heard = np.where(gains > 0, gains, np.inf)
    weakest = 1.0 if name == "inversion" else heard.min(axis=1, keepdims=True)
    ratios = np.divide(weakest, gains, out=np.ones(gains.shape), where=gains > 0)
    if name == "window":
        return np.minimum(10 ** (number / 10) * ratios, 1.0)
    return ratios ** {"none": 0.0, "inversion": 1.0}.get(name, number)


def checked_powers(pilot_powers: Any, data_powers: Any, shape: tuple[int, ...]) -> Floats:
    """Validate the power shares, and return them with shape (pilot or data, cell, user).

    Each is None for the full power, one number, or an array of ``shape``, which is (cell, user).
    """
    pilot = _checked_shares("pilot_powers", pilot_powers, shape)
    return np.array([pilot, _checked_shares("data_powers", data_powers, shape)])


def _checked_shares(name: str, given: Any, shape: tuple[int, ...]) -> Floats:
    """Validate one argument of `checked_powers`, and broadcast it to the shape."""
    shares = non_negative(name, 1.0 if given is None else given)
    if shares.shape not in ((), shape, shape[shape[0] == 1 :]):
        raise InputError(f"{name} must be one number, or one for each (cell, user) = {shape}")
    if shares.max() > 1 + 1e-12:
        raise InputError(f"{name} holds {shares.max():g}, but a share of the full power runs from 0 to 1")
    return np.minimum(shares, np.ones(shape))
