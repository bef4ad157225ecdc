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
    """Return a file in memory with only that logical variable, marked as sparse, or None if it is dense."""
    with path.open("rb") as file:
        alone = dict(varmats_from_mat(file))[name].getvalue()
    header = alone[:_FILE_HEADER]
    stored = alone[_FILE_HEADER:]
    is_little_endian = header.endswith(b"IM")
    read_tag = struct.Struct("<II" if is_little_endian else ">II").unpack_from  # a type, and a length

    def unpacked(most_bytes: int) -> bytes:
        is_compressed = read_tag(stored)[0] == _COMPRESSED
        return zlib.decompressobj().decompress(stored[_TAG:], most_bytes) if is_compressed else stored

    start = unpacked(_LONGEST_VARIABLE_HEADER)
    offset = _TAG
    for _ in ("flags", "dimensions", "name"):
        kind, length = read_tag(start, offset)
        is_within_its_tag = kind >> 16
        offset += _TAG if is_within_its_tag else _TAG + length + -length % _TAG
    if read_tag(start, offset)[0] & 0xFFFF != _INT32:  # a sparse matrix begins with its entries' rows
        return None

    variable = bytearray(unpacked(_BYTES_AN_ENTRY * MAX_ENTRIES))
    variable[16 if is_little_endian else 19] = _SPARSE_CLASS  # the lowest byte of the flags
    return io.BytesIO(header + variable)
