"""A user's array of channels or covariances, with its axes put in order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Complexes, Floats, Ints, first_true
from covsched.messages import option
from covsched.problems.weights import numeric_array
from covsched.radio.signatures import power
from covsched.radio.sources.axes import LINK_AXES, Axes, axis_names
from covsched.radio.sources.elements import Elements

_ENTRIES_A_BATCH = 2_000_000
_COMPLEX_AXES = ("complex", "re_im", "reim", "real_imag", "realimag", "ri", "iq")


@dataclass(frozen=True, eq=False)
class ChannelArray:
    """Channel vectors or covariance matrices, with their axes in a standard order.

    Attributes:
        values: shape (station, cell, user, sample, any other axes, antenna), with a second antenna axis for
            covariances. ``sample`` and the other axes count as one list of draws, with ``sample`` as the
            slowest. A complex input is not copied.
        elements: the layout of a station's antennas.
        is_covariance: whether the values are covariance matrices.
    """

    values: Any
    elements: Elements
    is_covariance: bool

    @classmethod
    def of(
        cls, channels: Any, axes: Axes, array: str | None = None, planar: Sequence[int] | None = None
    ) -> "ChannelArray":
        """Validate an array and order its axes. The arguments are as for `schedule_from_channels`."""
        values = numeric_array("channels", channels, "iufc")
        if place := first_true(~np.isfinite(values)):
            raise InputError(f"channels{place} is NaN or infinite")
        values, names = _joined_parts(values, axis_names(axes, values.shape))
        if "drop" in names and values.shape[names.index("drop")] > 1:
            raise InputError(
                "the 'drop' axis holds several networks, each with other users; pass one of them. If they "
                "are fading draws of the same users, call that axis 'sample' in " + option("axes")
            )
        for name in (*LINK_AXES, "sample"):
            if name not in names:
                values = values[..., None]
                names.append(name)
        rank = {"station": 0, "cell": 1, "user": 2, "sample": 3, "antenna": 5}  # any other axis ranks 4
        values = values.transpose(sorted(range(len(names)), key=lambda axis: rank.get(names[axis], 4)))
        is_covariance = names.count("antenna") == 2
        rows, antennas = values.shape[-2:]
        if is_covariance and rows != antennas:
            raise InputError(f"covariance matrices must be square, not {rows}×{antennas}")
        elements = Elements.of(antennas, array, planar)
        if not values.any():
            raise InputError("the channels are empty or all zero, so no station hears any user")
        if not is_covariance and not values.imag.any():
            raise InputError(
                "the channels are all real, so they have no phases, and beams from magnitudes or real parts "
                "mean nothing. Give complex channels or, if an axis holds the real and imaginary parts, "
                "call it 'complex' in " + option("axes") + ". Multiply channels that are truly real by 1j"
            )
        return cls(values, elements, is_covariance)

    @property
    def link_shape(self) -> tuple[int, ...]:
        """The numbers of stations, cells, users and antennas."""
        return (*self.values.shape[:3], self.values.shape[-1])

    @property
    def n_draws(self) -> int:
        return math.prod(self._draw_shape)

    @property
    def _draw_shape(self) -> tuple[int, ...]:
        return tuple(self.values.shape[3 : -1 - self.is_covariance])

    def require_same_links(self, other: "ChannelArray", name: str) -> None:
        """Raise `InputError` unless the other array, which has that name, is of the same network."""
        if other.link_shape != self.link_shape:
            raise InputError(
                f"the {name} must be for {self.link_shape} stations, cells, users and antennas, "
                f"not for {other.link_shape}"
            )

    def as_cell_free(self, has_layout: bool) -> "ChannelArray":
        """Return the channels as one cell, served by one station that has all the antennas.

        The stations become its access points. If there is only one, each antenna is an access point, unless
        ``has_layout`` says that the caller described the array.
        """
        stations, cells, _, antennas = self.link_shape
        if cells > 1:
            raise InputError(
                f"a cell-free network has no cells, but the channels have a 'cell' axis of {cells}"
            )
        if stations == 1:
            return self if has_layout else replace(self, elements=Elements((("access_point", antennas),)))
        if self.is_covariance:  # the channels to different access points are independent
            blocks = np.einsum("a...ij,ab->...aibj", self.values, np.eye(stations))
            values = blocks.reshape(1, *blocks.shape[:-4], stations * antennas, stations * antennas)
        else:
            values = np.moveaxis(self.values, 0, -2).reshape(1, *self.values.shape[1:-1], stations * antennas)
        return replace(
            self, values=values, elements=Elements((("access_point", stations), *self.elements.sizes))
        )

    def beams(self, draws: Sequence[int]) -> Complexes:
        """Return those draws in the beam domain, with shape (draw, station, cell, user, beam)."""
        chosen = self.values[:, :, :, *np.unravel_index(draws, self._draw_shape)]
        return np.ascontiguousarray(self.elements.to_beams(np.moveaxis(chosen, 3, 0)))

    def beam_powers(self, draws: Ints | slice = slice(None)) -> Floats:
        """Compute |f†g|² or f†Rf, averaged over the draws, with shape (station, cell, user, beam)."""
        powers = np.empty(self.link_shape)
        batch = max(_ENTRIES_A_BATCH // self.values[0, 0, 0].size, 1)
        for station, cell in np.ndindex(powers.shape[:2]):
            for start in range(0, powers.shape[2], batch):
                links = (station, cell, slice(start, start + batch))
                part = self._by_draw(self.values[links])[:, draws]
                each = self._diagonals(part) if self.is_covariance else power(self.elements.to_beams(part))
                powers[links] = each.mean(axis=1)
        return powers

    def covariances(self, station: int, cells: Ints, users: Ints, draws: Ints | slice) -> Complexes:
        """Compute the links' beam-domain covariances over the draws, with shape (link, beam, beam)."""
        part = self._by_draw(self.values[station, cells, users])[:, draws]
        if self.is_covariance:
            return self.elements.to_beam_covariances(part.mean(axis=1))
        beams = self.elements.to_beams(part)
        return np.asarray(beams.swapaxes(1, 2) @ beams.conj() / beams.shape[1])

    def _by_draw(self, links: Any) -> Any:
        """Flatten the draws' axes, to give shape (link, draw, antenna), or with two antenna axes."""
        return links.reshape(len(links), self.n_draws, *links.shape[-1 - self.is_covariance :])

    def _diagonals(self, matrices: Any) -> Floats:
        """Compute the beam powers f†Rf, and refuse matrices that are clearly no covariances."""
        scale = np.abs(matrices).max(axis=(-2, -1), keepdims=True)
        if np.any(np.abs(matrices - matrices.conj().swapaxes(-1, -2)) > 1e-4 * scale):
            raise InputError("two antenna axes mean covariance matrices, but these are not Hermitian")
        powers = np.diagonal(self.elements.to_beam_covariances(matrices), axis1=-2, axis2=-1).real
        if np.any(powers < -1e-4 * scale[..., 0]):
            raise InputError(
                "a covariance matrix gives a beam negative power, so it is not positive semidefinite"
            )
        return np.maximum(powers, 0.0)


def _joined_parts(values: Any, names: list[str]) -> tuple[Any, list[str]]:
    """Merge any axis of real and imaginary parts into complex numbers, and drop its name.

    Treating that axis as two fading draws would lose the phases.
    """
    for axis, name in enumerate(names):
        if name in _COMPLEX_AXES:
            if values.dtype.kind == "c" or values.shape[axis] != 2:
                raise InputError(f"axis {name!r} must hold the real and the imaginary part, of a real array")
            return values.take(0, axis) + 1j * values.take(1, axis), names[:axis] + names[axis + 1 :]
    return values, names
