"""The layout of a station's antennas, and the beams that it gives."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from covsched.errors import InputError, require_known
from covsched.kernels.arrays import Complexes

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
        text = re.sub(r"\s*[:=]\s*", ":", str(array).lower().replace("s-p", "s_p"))
        words = text.replace(",", " ").split()
        if not words or not all(re.fullmatch(r"[a-z_]+:[1-9][0-9]{0,8}", word) for word in words):
            raise InputError(
                "array must list each axis with its length, such as 'polarisation:2 column:8 row:4', with "
                f"the slowest axis first; not {array!r}"
            )
        sizes = {_ALIASES.get(name, name): int(size) for name, size in (word.split(":") for word in words)}
        require_known("axis of the array", sizes, _AXES)
        if len(sizes) < len(words):
            raise InputError(f"array names an axis twice: {array!r}")
        return cls(tuple(sizes.items()))

    @classmethod
    def of(cls, antennas: int, array: str | None, planar: Sequence[int] | None = None) -> "Elements":
        """Return the layout of the antennas, which is linear unless ``array`` or ``planar`` is given."""
        if planar is not None:
            if array is not None or np.shape(planar) != (2,):
                raise InputError("planar=(r, c) stands for array='row:r column:c'; give one of them")
            array = f"row:{planar[0]} column:{planar[1]}"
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
