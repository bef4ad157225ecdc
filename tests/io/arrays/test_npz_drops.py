"""A drop of a .npz file, which is read without the others where the file's order allows."""

import numpy as np
import pytest

from covsched.io.arrays.drops import read_one_drop


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("axis", range(3))
def test_a_drop_is_the_slice_of_the_array(save, order, axis):
    channels = np.arange(60).reshape(3, 4, 5) * (1 + 2j)
    save("h.npz", H=np.asarray(channels, order=order))
    axes = ["user", "antenna"]
    axes.insert(axis, "drop")
    assert np.array_equal(read_one_drop("h.npz", None, axes, 2)[0], channels.take(2, axis))
