"""Logical sparse matrices in MATLAB files up to version 7.

SciPy lists them like dense ones, whose size has a lower limit, and Octave even writes them under a dense
class. So this looks at the bytes, as MathWorks' "MAT-File Format" lays them out.
"""

import io
import struct
import zlib
from pathlib import Path

from scipy.io.matlab import varmats_from_mat

from covsched.io.limits import MAX_ENTRIES

#: Lengths in bytes.
_FILE_HEADER = 128
_TAG = 8
_LONGEST_VARIABLE_HEADER = 1024
_BYTES_AN_ENTRY = 12
#: Types of data, and a class of array.
_INT32 = 5
_COMPRESSED = 15
_SPARSE_CLASS = 5


def logical_sparse_file(path: Path, name: str) -> io.BytesIO | None:
    """A file of that logical variable alone, under its right class. None if it is dense."""
    with path.open("rb") as file:
        alone = dict(varmats_from_mat(file))[name].getvalue()
    header = alone[:_FILE_HEADER]
    stored = alone[_FILE_HEADER:]
    order = "<" if header.endswith(b"IM") else ">"

    def word(data: bytes, offset: int) -> int:
        return int(struct.unpack_from(f"{order}I", data, offset)[0])

    def unpacked(most_bytes: int) -> bytes:
        is_compressed = word(stored, 0) == _COMPRESSED
        return zlib.decompressobj().decompress(stored[_TAG:], most_bytes) if is_compressed else stored

    start = unpacked(_LONGEST_VARIABLE_HEADER)
    offset = _TAG
    for _ in ("flags", "dimensions", "name"):
        is_within_its_tag = word(start, offset) >> 16 > 0
        length = 0 if is_within_its_tag else word(start, offset + 4)
        offset += _TAG + length + -length % _TAG
    if word(start, offset) & 0xFFFF != _INT32:  # a sparse matrix begins with its entries' rows
        return None

    variable = bytearray(unpacked(_BYTES_AN_ENTRY * MAX_ENTRIES))
    flags = word(start, 2 * _TAG)
    struct.pack_into(f"{order}I", variable, 2 * _TAG, flags & ~0xFF | _SPARSE_CLASS)
    return io.BytesIO(header + variable)
