"""Channel arrays with named axes, reduced to each link's power on each DFT beam."""

import difflib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft

from covsched._arrays import Floats
from covsched.errors import InputError
from covsched.problems.checks import whole_number
from covsched.radio.signatures import power

PRESETS = {
    "bjornson": "antenna realisation user cell station",
    "deepmimo": "user ue_antenna antenna subcarrier",
    "quadriga-downlink": "user ue_antenna antenna carrier snapshot",
    "quadriga-uplink": "user antenna ue_antenna carrier snapshot",
    "sionna-downlink": "batch user ue_antenna station antenna symbol subcarrier",
    "sionna-uplink": "batch station antenna user ue_antenna symbol subcarrier",
}
_LINK_AXES = ("station", "cell", "user")
_NEAR_MISSES = {"bs": "station", "base_station": "station", "site": "station", "ap": "station", "ue": "user"}


def axis_names(axes: str | Sequence[str] | None, shape: tuple[int, ...]) -> list[str]:
    if axes is None:
        raise InputError(
            f"name the axes of the channels, whose shape is {shape}: for example axes='antenna user' "
            f"(--axes), or a preset: {', '.join(PRESETS)}"
        )
    text = (axes if isinstance(axes, str) else " ".join(map(str, axes))).lower().replace(",", " ").strip()
    if f"{text}-uplink" in PRESETS:
        raise InputError(f"say which end is the station: axes='{text}-uplink' (rx) or '{text}-downlink' (tx)")
    names = PRESETS.get(text, text).split()
    if len(names) != len(shape):
        stack = "; stack one array for each user in front" if text.startswith("quadriga") else ""
        raise InputError(f"axes names {len(names)} axes ({' '.join(names)}), but the shape is {shape}{stack}")
    for name in names:
        meant = _NEAR_MISSES.get(name) or next(
            iter(difflib.get_close_matches(name, _LINK_AXES, 1, 0.8)), name
        )
        if meant != name:
            raise InputError(f"axis {name!r} would be averaged away; if you mean {meant!r}, call it that")
    if names.count("user") != 1 or names.count("antenna") not in (1, 2):
        raise InputError(f"axes needs 'user' once and 'antenna' once (twice for covariances), not {text!r}")
    if max(map(names.count, _LINK_AXES)) > 1:
        raise InputError(f"axes names 'cell' or 'station' twice: {text!r}")
    return names


def beam_powers(
    channels: Any, axes: str | Sequence[str] | None, planar: Sequence[int] | None = None
) -> Floats:
    """Shape (station, cell, user, beam): |f†g|² or f†Rf, averaged over every other axis."""
    try:
        array = np.asarray(channels)
    except (TypeError, ValueError) as error:
        raise InputError(f"the channels must form one array of numbers: {error}") from None
    if array.dtype.kind not in "iufc" or not array.size:
        raise InputError(f"the channels must be a dense array of numbers, not {array.dtype} {array.shape}")
    names = axis_names(axes, array.shape)
    if not np.isfinite(array).all():
        raise InputError(f"channels{np.argwhere(~np.isfinite(array))[0].tolist()} is NaN or infinite")
    for name in _LINK_AXES:
        if name not in names:
            array, names = array[..., None], [*names, name]
    links = [names.index(name) for name in _LINK_AXES]
    antennas = [axis for axis, name in enumerate(names) if name == "antenna"]
    others = [axis for axis in range(array.ndim) if axis not in links + antennas]
    array = array.transpose(links + others + antennas)
    elements = _array_shape(array.shape[-1], planar)
    if len(antennas) == 2 and array.shape[-2] != array.shape[-1]:
        raise InputError(f"covariance matrices must be square, not {array.shape[-2]}×{array.shape[-1]}")

    powers = np.empty((*array.shape[:3], array.shape[-1]))
    batch = max(2_000_000 // array[0, 0, 0].size, 1)  # users at a time, so that the input is not copied whole
    for station, cell in np.ndindex(array.shape[:2]):
        for start in range(0, array.shape[2], batch):
            part = array[station, cell, start : start + batch].astype(np.complex128)
            each = _covariance_powers(part, elements) if len(antennas) == 2 else power(_dft(part, elements))
            powers[station, cell, start : start + batch] = each.reshape(len(part), -1, each.shape[-1]).mean(1)
    return powers


def _array_shape(antennas: int, planar: Sequence[int] | None) -> tuple[int, int]:
    if planar is None:
        return 1, antennas
    if np.shape(planar) != (2,) or math.prod(whole_number("planar", n) for n in planar) != antennas:
        raise InputError(f"planar must be (rows, columns) with {antennas} elements in all, not {planar!r}")
    return planar[0], planar[1]


def _dft(vectors: Any, elements: tuple[int, int]) -> Any:
    return fft.fft2(vectors.reshape(*vectors.shape[:-1], *elements), norm="ortho").reshape(vectors.shape)


def _covariance_powers(matrices: Any, elements: tuple[int, int]) -> Floats:
    scale = np.abs(matrices).max(axis=(-2, -1), keepdims=True)
    if np.any(np.abs(matrices - matrices.conj().swapaxes(-1, -2)) > 1e-4 * scale):
        raise InputError("two antenna axes mean covariance matrices, but these are not Hermitian")
    right = _dft(matrices.conj(), elements).conj()  # R F
    powers = np.diagonal(_dft(right.swapaxes(-1, -2), elements), axis1=-2, axis2=-1).real
    if np.any(powers < -1e-4 * scale[..., 0]):
        raise InputError(
            "a covariance matrix gives a beam negative power, so it is not positive semidefinite"
        )
    return np.asarray(np.maximum(powers, 0.0))
