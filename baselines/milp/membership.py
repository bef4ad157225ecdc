"""The columns x[member, group] with which every compact model begins."""

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import Groups


def chosen_members(values: Floats, count: int, n_groups: int) -> Groups:
    chosen = values[: count * n_groups].reshape(count, n_groups) > 0.5
    return tuple(tuple(np.flatnonzero(column).tolist()) for column in chosen.T)
