"""The interference graph between the groups of different cells."""

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.problems import CutProblem
from covsched.problems.groups import flatten
from covsched.radio.schedule import Schedule
from covsched.radio.signatures import Signatures
from covsched.settings.checks import one_of
from covsched.settings.study import WEIGHTINGS


def interference_graph(signatures: Signatures, schedule: Schedule, weighting: str = "chordal") -> CutProblem:
    """The pilot allocation problem of a schedule. Node ``cell * n_pilots + k`` is that cell's group k.

    Args:
        signatures: the network's beams, such as `Drop.signatures`.
        schedule: each cell's groups.
        weighting: ``chordal`` is the paper's weight, a distance, so large where interference is small.
            ``overlap`` counts shared beams and ``leakage`` sums log(1 + interference / signal).

    Returns:
        The `CutProblem`. `Schedule.with_pilots` applies the groups of its solution.
    """
    one_of("weighting", weighting, WEIGHTINGS)
    cells, _, n_users, _ = signatures.masks.shape
    n_pilots = schedule.n_pilots
    schedule.require_shape(cells, n_users)
    users, nodes = flatten(tuple(group for cell in schedule.groups for group in cell))
    weights = np.zeros((cells * n_pilots,) * 2)
    if len(users):
        cell_of = nodes // n_pilots
        directed = np.concatenate([_suffered(signatures, b, cell_of, users, weighting) for b in range(cells)])
        occupied, firsts = np.unique(nodes, return_index=True)
        combine = np.minimum if weighting == "chordal" else np.add
        between = combine.reduceat(combine.reduceat(directed + directed.T, firsts, axis=0), firsts, axis=1)
        weights[np.ix_(occupied, occupied)] = (between + between.T) / 2
    cell_of_node = np.repeat(np.arange(cells), n_pilots)
    weights[cell_of_node[:, None] == cell_of_node] = 0.0
    return CutProblem(weights, n_pilots, cell_of_node)


def _suffered(signatures: Signatures, station: int, cell_of: Ints, users: Ints, weighting: str) -> Floats:
    """Shape (the station's scheduled users, all scheduled users): each pair's term at that station."""
    masks = signatures.masks[station, cell_of, users].astype(np.float64)
    served = cell_of == station
    if weighting == "leakage":
        leaked = masks[served] @ signatures.powers[station, cell_of, users].T
        own = np.diagonal(leaked[:, served])[:, None]
        return np.asarray(np.log1p(np.divide(leaked, own, out=np.zeros_like(leaked), where=own > 0)))
    shared = masks[served] @ masks.T
    if weighting == "overlap":
        return np.asarray(shared)
    # For DFT beams, ‖AA† − BB†‖² is the size of the symmetric difference of the two sets.
    sizes = masks.sum(axis=1)
    return np.asarray((sizes[served, None] + sizes) / 2 - shared)
