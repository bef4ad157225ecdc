"""Binary arrays and Matrix Market."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io, sparse

import covsched
from covsched import CoverageProblem, InputError, TooLargeError, read_array, read_problem

WEIGHTS = np.array([[1.5, 0, 0.25], [0, 2, 1e-12]])


def save_v73(name, **variables):
    with h5py.File(name, "w", userblock_size=512) as file:
        for key, array in variables.items():
            if sparse.issparse(array):
                group = file.create_group(key)
                group.attrs["MATLAB_sparse"] = array.shape[0]
                group["data"], group["ir"], group["jc"] = array.data, array.indices, array.indptr
            elif np.iscomplexobj(array):
                file[key] = np.rec.fromarrays([array.real.T, array.imag.T], names="real,imag")
            else:
                file[key] = array.T
            file[key].attrs["MATLAB_class"] = np.bytes_("double")


WRITERS = {
    "w.npy": lambda name: np.save(name, np.asfortranarray(WEIGHTS)),
    "w.npz": lambda name: np.savez_compressed(name, w=WEIGHTS, note=np.arange(3)),
    "sparse.npz": lambda name: sparse.save_npz(name, sparse.csr_array(WEIGHTS)),
    "v5.mat": lambda name: io.savemat(name, {"w": WEIGHTS, "alpha": 0.05, "note": "text"}),
    "sparse5.mat": lambda name: io.savemat(name, {"w": sparse.csc_array(WEIGHTS)}),
    "v73.mat": lambda name: save_v73(name, w=WEIGHTS),
    "sparse73.mat": lambda name: save_v73(name, w=sparse.csc_array(WEIGHTS)),
    "array.mtx": lambda name: io.mmwrite(name, WEIGHTS),
    "coordinate.mtx": lambda name: io.mmwrite(name, sparse.coo_array(WEIGHTS)),
    "w.json": lambda name: covsched.write_problem(name, CoverageProblem(WEIGHTS, 1, 1)),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_reads_whole_and_refuses_to_be_read_in_half(name):
    WRITERS[name](name)
    assert np.array_equal(read_problem(name, 1, 2).weights.toarray(), WEIGHTS)
    data = Path(name).read_bytes()
    Path(name).write_bytes(data[: len(data) // 2])
    with pytest.raises(InputError, match=f"^{name}: ") as caught:
        read_problem(name, 1, 2)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize("form", [np.array, sparse.coo_array])
def test_symmetric_matrix_market_is_mirrored(form):
    graph = np.array([[0, 2, 1], [2, 0, 5], [1, 5, 0]])
    io.mmwrite("graph.mtx", form(graph), symmetry="symmetric")
    assert np.array_equal(read_problem("graph.mtx", 2, problem="cut").weights.toarray(), graph)


def test_matlab_73_restores_axes_and_complex_numbers():
    channels = np.arange(24).reshape(2, 3, 4) * (1 + 2j)
    save_v73("h.mat", H=channels, location=np.ones((3, 4)))
    assert np.array_equal(read_array("h.mat"), channels)
    save_v73("two.mat", a=WEIGHTS, b=WEIGHTS)
    with pytest.raises(InputError, match=r"a \(2×3\), b \(2×3\).*--variable"):
        read_array("two.mat")


def test_pickles_are_never_loaded():
    np.save("objects.npy", np.array([[{}]], dtype=object))
    np.savez("objects.npz", w=np.array([[{}]], dtype=object))
    for name in ("objects.npy", "objects.npz"):
        with pytest.raises(InputError, match="pickled"):
            read_array(name)


def test_declared_sizes_are_refused_before_allocation():
    Path("graph.txt").write_text("1000000000 1\n1 2 1\n")
    Path("w.mtx").write_text("%%MatrixMarket matrix array real general\n1000000 1000000\n1\n")
    with Path("w.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
        )
    with h5py.File("w.mat", "w") as file:
        file.create_dataset("w", (10**6, 10**6), "f8", chunks=(10, 10))
    WRITERS["w.json"]("w.json")
    Path("w.json").write_text(Path("w.json").read_text().replace("[2, 3]", "[2000000000, 3]"))
    for name in ("graph.txt", "w.mtx", "w.npy", "w.mat", "w.json"):
        with pytest.raises(TooLargeError, match="limit"):
            read_problem(name, 2)
