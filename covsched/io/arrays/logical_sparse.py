"""Logical sparse matrices in MATLAB files up to version 7.

SciPy lists them like dense ones, whose size has a lower limit, and Octave even writes them under a dense
class. So this looks at the bytes, as MathWorks' "MAT-File Format" lays them out.
"""

import io
import zlib
from pathlib import Path

from scipy.io.matlab import varmats_from_mat

from covsched.io.limits import MAX_ENTRIES

#: Lengths in bytes.
_FILE_HEADER = 128
_TAG = 8
_LONGEST_VARIABLE_HEADER = 1024
_BYTES_AN_ENTRY = 12
#: Where a matrix has its class, and where the tag of its name ends, in bytes from its start.
_CLASS_OFFSET = 16
_NAME_OFFSET = 48
#: Types of data, which a little-endian file has in the first byte of a tag, and a class of array.
_INT32 = 5
_COMPRESSED = 15
_SPARSE_CLASS = 5


def logical_sparse_file(path: Path, name: str) -> io.BytesIO | None:
    """Return a file in memory with only that logical matrix, marked as sparse, or None if it is dense."""
    with path.open("rb") as file:
        alone = dict(varmats_from_mat(file))[name].getvalue()
    stored = alone[_FILE_HEADER:]

    def unpacked(most_bytes: int) -> bytes:
        is_compressed = stored[0] == _COMPRESSED
        return zlib.decompressobj().decompress(stored[_TAG:], most_bytes) if is_compressed else stored

    # A name of up to four letters lies within its tag, and a longer one is padded.
    data_offset = _NAME_OFFSET + (len(name) + -len(name) % _TAG if len(name) > 4 else 0)
    if unpacked(_LONGEST_VARIABLE_HEADER)[data_offset] != _INT32:  # which the entries' rows would be
        return None
    variable = bytearray(unpacked(_BYTES_AN_ENTRY * MAX_ENTRIES))
    variable[_CLASS_OFFSET] = _SPARSE_CLASS
    return io.BytesIO(alone[:_FILE_HEADER] + variable)
