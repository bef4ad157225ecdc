"""The layout of a station's antennas, and the beams that it gives."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from covsched.errors import InputError, unknown_name
from covsched.kernels.arrays import Complexes
from covsched.settings.checks import checked_integer

_ALIASES = {
    "polarization": "polarisation",
    "pol": "polarisation",
    "rows": "row",
    "columns": "column",
    "col": "column",
}
_WITHOUT_DFT = ("polarisation", "access_point")  # no DFT runs along these
_AXES = (*_WITHOUT_DFT, "column", "row")


@dataclass(frozen=True)
class Elements:
    """The layout of a station's antenna elements.

    ``sizes`` has the name and the length of each axis of the array, slowest first. Beams follow the same
    order.
    """

    sizes: tuple[tuple[str, int], ...]

    @classmethod
    def parse(cls, array: object) -> "Elements":
        """Parse a layout such as ``"polarisation:2 column:8 row:4"``."""
        example = "such as 'polarisation:2 column:8 row:4', with the slowest axis first"
        words = (
            re.sub(r"\s*[:=]\s*", ":", array.lower().replace("s-p", "s_p")).replace(",", " ").split()
            if isinstance(array, str)
            else []
        )
        if not words or not all(re.fullmatch(r"[a-z_]+:[1-9][0-9]{0,8}", word) for word in words):
            raise InputError(f"array must list each axis with its length, {example}; not {array!r}")
        sizes = [(_ALIASES.get(name, name), int(size)) for name, size in (word.split(":") for word in words)]
        for name, _ in sizes:
            if name not in _AXES:
                raise unknown_name("axis of the array", name, _AXES)
        if len(dict(sizes)) < len(sizes):
            raise InputError(f"array names an axis twice: {array!r}")
        return cls(tuple(sizes))

    @classmethod
    def of(cls, antennas: int, array: str | None, planar: Sequence[int] | None = None) -> "Elements":
        """Return the layout of the antennas, which is linear unless ``array`` or ``planar`` is given."""
        if array is not None and planar is not None:
            raise InputError("give array or planar, not both: planar=(r, c) is array='row:r column:c'")
        if planar is not None:
            if (
                np.shape(planar) != (2,)
                or math.prod(checked_integer("planar", n) for n in planar) != antennas
            ):
                raise InputError(
                    f"planar must be (rows, columns) with {antennas} elements in all, not {planar!r}"
                )
            return cls((("row", int(planar[0])), ("column", int(planar[1]))))
        elements = cls((("column", antennas),)) if array is None else cls.parse(array)
        if elements.count != antennas:
            raise InputError(
                f"array {array!r} has {elements.count} elements, but there are {antennas} antennas"
            )
        return elements

    @property
    def count(self) -> int:
        return math.prod(size for _, size in self.sizes)

    def length(self, name: str) -> int:
        """Return the length of the named axis, which is 1 if the array lacks it."""
        return dict(self.sizes).get(name, 1)

    def to_beams(self, vectors: Any) -> Complexes:
        """Transform (..., antenna) to (..., beam), by the unitary DFT along rows and columns alone."""
        spatial = [
            axis for axis, (name, _) in enumerate(self.sizes, -len(self.sizes)) if name not in _WITHOUT_DFT
        ]
        panel = vectors.astype(np.complex128).reshape(*vectors.shape[:-1], *(size for _, size in self.sizes))
        return np.asarray(fft.fftn(panel, axes=spatial, norm="ortho") if spatial else panel).reshape(
            vectors.shape
        )

    def to_beam_covariances(self, matrices: Any) -> Complexes:
        """Compute F†RF, from shape (..., antenna, antenna) to (..., beam, beam)."""
        right = self.to_beams(matrices.conj()).conj()
        return self.to_beams(right.swapaxes(-1, -2)).swapaxes(-1, -2)
