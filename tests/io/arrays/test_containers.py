"""Arrays inside MATLAB's structs and cells, and inside HDF5."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from covsched import InputError, read_array
from covsched.io.arrays.drops import read_one_drop

H = np.arange(12).reshape(4, 3) * (1 + 0.5j)


def test_a_struct_is_searched_and_can_be_named():
    savemat("x.mat", {"snr_db": [0, 10, 20], "run": {"channel": {"H": H, "note": "UE 7"}}})
    assert (read_array("x.mat") == H).all() and (read_array("x.mat", "run.channel.H") == H).all()


def test_two_candidates_bring_a_question():
    savemat("x.mat", {"up": {"H": H}, "down": {"H": H.T}})
    with pytest.raises(InputError, match=r"(?s)(?=.*--variable)(?=.*up\.H)"):
        read_array("x.mat")


def test_equal_cells_stack_and_one_can_be_picked_as_in_matlab():
    cells = np.empty(2, object)
    cells[:] = [H, 2 * H]
    savemat("x.mat", {"H": cells})
    assert (read_array("x.mat", "H") == [H, 2 * H]).all() and (read_array("x.mat", "H{2}") == 2 * H).all()


def test_plain_hdf5_keeps_its_axes():
    with h5py.File("x.h5", "w") as file:
        file["results/H"], file["title"] = H, "cell 3"
    assert (read_array("x.h5") == H).all()


def test_cells_and_structs_of_version_73():
    with h5py.File("x.mat", "w", userblock_size=512) as file:

        def saved(name, values, kind):
            item = file.create_group(name) if values is None else file.create_dataset(name, data=values)
            if kind:
                item.attrs["MATLAB_class"] = np.bytes_(kind)
            return item

        links = [[saved(f"#refs#/{factor}", factor * H.real.T, "double").ref] for factor in (1, 2)]
        saved("cell", np.array(links, h5py.ref_dtype), "cell")
        saved("one", None, "struct")
        saved("one/W", H.real.T, "double")
        saved("many", None, "struct")
        saved("many/W", np.array(links, h5py.ref_dtype), None)
    both = [H.real, 2 * H.real]
    expected = {"cell": both, "cell{2}": both[1], "one.W": both[0], "many.W": both, "many(2).W": both[1]}
    for name, values in expected.items():
        assert np.array_equal(read_array("x.mat", name), values), name


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axes", ["drop user antenna", "user drop antenna", "user antenna drop"])
def test_every_format_gives_the_same_drop(axes, order):
    values = np.array(np.arange(24).reshape(2, 3, 4) * (1 + 2j), order=order)
    np.save("x.npy", values)
    np.savez_compressed("x.npz", H=values)
    savemat("x.mat", {"H": values})
    with h5py.File("x.h5", "w") as file:
        file["H"] = values
    for name in ("x.npy", "x.npz", "x.mat", "x.h5"):
        drop, names = read_one_drop(name, None, axes, 1)
        assert np.array_equal(drop, values.take(1, axes.split().index("drop"))), name
        assert names == ["user", "antenna"]
