"""The set-partition model of the cut with all its columns, for ``cp-sat``, ``cbc`` and certificates.

A column is a set of nodes that may share a pilot, so it has at most one node of each cell. Its cost is the
weight inside it. The model chooses at most τ columns that contain every node once, at the least cost.
"""

import math
from typing import Any

import numpy as np

from covsched.kernels.arrays import Ints
from covsched.problems import CutProblem

from ..milp.model import Model
from ..partition.master import groups_of_columns, partition_milp


def cell_options(problem: CutProblem) -> list[Ints]:
    """Return each cell's options for a column: its nodes, and -1 for none if it has fewer than τ nodes."""
    return [
        np.append(nodes, -1) if len(nodes) < problem.n_groups else nodes
        for nodes in problem.arrays.cell_nodes
    ]


def partition_columns(problem: CutProblem) -> float:
    """Count the columns of the set-partition model."""
    sizes = np.bincount(problem.arrays.cell)
    return math.prod(map(float, sizes + (sizes < problem.n_groups)))


def partition_model(problem: CutProblem) -> Model:
    """Build the set-partition model. Its objective is the total weight less the chosen columns' costs."""
    weights = np.pad(problem.weights.toarray(), (0, 1))  # the index -1 finds zeros
    axes = np.ix_(*cell_options(problem))  # an axis for each cell, so that the columns form a grid
    inside = np.zeros(axes[0].shape)
    nodes = np.empty([*(axis.size for axis in axes), len(axes)], np.int32)
    for cell, axis in enumerate(axes):
        inside = inside + sum(weights[earlier, axis] for earlier in axes[:cell])
        nodes[..., cell] = axis
    columns: Any = nodes.reshape(inside.size, -1)
    milp = partition_milp(
        columns,
        inside.ravel(),
        problem.n_nodes,
        problem.n_groups,
        offset=problem.total_weight,
        cancelling=problem.arrays.negative_weight,
        operations=2 * problem.arrays.n_cells,
    )
    return Model(milp, lambda values: groups_of_columns(columns[values > 0.5], problem.n_groups))
