"""The plug-in of the stored study ``simulate-rate``."""

import numpy as np


def deal(network, n_groups, group_size):
    orders = [np.argsort(-network.gains[cell, cell]) for cell in range(len(network.cell_sizes))]
    return [[order[: n_groups * group_size][k::n_groups] for k in range(n_groups)] for order in orders]
