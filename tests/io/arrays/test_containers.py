"""Arrays inside MATLAB's structs and cells, and inside HDF5."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from covsched import InputError, read_array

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
