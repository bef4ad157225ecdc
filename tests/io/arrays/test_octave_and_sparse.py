"""Octave's HDF5 files, and MATLAB's sparse matrices of every class."""

import shutil
import subprocess

import h5py
import numpy as np
import pytest
import scipy.io
from scipy import sparse
from support import REFERENCE, needs_reference

from covsched import TooLargeError, read_array, read_problem, solve
from covsched.io import limits

MATRIX = np.array([[5.0, 0, 0, 1], [4, 0, 2, 0], [0, 3, 3, 3]])


@pytest.mark.parametrize("name", ["w.mat", "w.h5"])
@pytest.mark.parametrize("variable", [None, "W"])
def test_octaves_matrix_keeps_its_rows(name, variable):
    with h5py.File(name, "w") as file:
        file.create_group("W").attrs["OCTAVE_NEW_FORMAT"] = np.uint8(1)
        file["W/type"] = np.bytes_("matrix")
        file["W/value"] = MATRIX.T
    assert read_array(name, variable).tolist() == MATRIX.tolist()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_octaves_two_formats_hold_the_same():
    code = """
        W = [5 0 0 1; 4 0 2 0; 0 3 3 3]; H = reshape(1:24, 2, 3, 4) * (1 + 2i); F = single(W); I = int16(W);
        B = W > 0; S = sparse(W); L = sparse(B); Z = sparse(W * 1i); s.W = W; s.inner.H = H; name = 'text';
        c = cell(3, 4); for k = 1:12, c{k} = k * W; end; a(1).W = W; a(2).W = 2 * W; E = []; n = 3; r = 1:4;
        four = L; longer = L; eight_ch = L; dense_name = B;
        save('-hdf5', 'new.h5'); save('-v7', 'old.mat');
    """
    subprocess.run(["octave", "--no-gui", "--norc", "--eval", code], check=True, capture_output=True)
    for variable in [
        "W",
        "H",
        "F",
        "I",
        "B",
        "S",
        "L",
        "four",
        "longer",
        "eight_ch",
        "dense_name",
        "Z",
        "s.W",
        "s.inner.H",
        "c",
        "c{11}",
        "a.W",
        "a(2).W",
    ]:
        new, old = (read_array(name, variable) for name in ("new.h5", "old.mat"))
        new, old = (each.toarray() if sparse.issparse(each) else each for each in (new, old))
        assert np.array_equal(new, old), variable


@pytest.mark.parametrize("is_compressed", [False, True])
def test_a_large_logical_sparse_matrix_is_read_but_a_dense_one_is_limited(is_compressed, monkeypatch):
    large = sparse.csc_array(([True, True], ([0, 29_999], [5, 7])), shape=(30_000, 20_000))
    scipy.io.savemat("w.mat", {"dense": MATRIX > 0, "large": large}, do_compression=is_compressed)
    assert solve(read_problem("w.mat", 1, 2, variable="large"), "greedy").groups == ((0, 29_999),)
    monkeypatch.setattr(limits, "MAX_ENTRIES", 11)
    with pytest.raises(TooLargeError):
        read_array("w.mat", "dense")


def test_a_complex_sparse_matrix_holds_channels():
    scipy.io.savemat("h.mat", {"sparse": sparse.csc_array(MATRIX * 1j), "dense": MATRIX * 1j})
    first, second = (
        read_problem("h.mat", 1, 2, axes="user antenna", variable=name) for name in ("sparse", "dense")
    )
    assert first.weights.toarray().tolist() == second.weights.toarray().tolist()


@needs_reference
@pytest.mark.parametrize("name", ["octave_hdf5.mat", "octave_v7.mat"])
def test_the_reference_files_of_octave(name):
    assert solve(read_problem(REFERENCE / "inputs" / "field" / name, 1, 2)).value == 14
