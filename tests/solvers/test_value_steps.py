"""The common step of the weights."""

import numpy as np
import pytest

from covsched.solvers.value_steps import find_steps


@pytest.mark.parametrize(
    ("weights", "step"),
    [([4, 6, 10], 2), ([0.5, 1.5], 0.5), ([1e-12, 3e-12], 1e-12), ([1, 1 + 1e-10], 0), ([0.3, 0.7], 0)],
)
def test_the_grid_that_bounds_are_floored_to(weights, step):
    assert find_steps(np.array(weights, float)).step == step
