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
    """Build the max-τ-cut problem that assigns pilots to a schedule's groups.

    Node ``cell * n_pilots + k`` is that cell's group k. The nodes of one cell must get different pilots, and
    have no edges between them.

    Args:
        signatures: the network's beams, such as `Drop.signatures`.
        schedule: each cell's groups.
        weighting: ``chordal`` is the paper's weight, a distance, so large where interference is small.
            ``overlap`` counts shared beams and ``leakage`` sums log(1 + interference / signal).

    Returns:
        The `CutProblem`. `Schedule.with_pilots` applies the groups of its solution.

    Raises:
        InputError: the weighting is unknown, or the schedule does not fit the network.

    Example:
        >>> import covsched
        >>> drop = covsched.Drop(covsched.Radio(cells=2, users=3, antennas=8))
        >>> schedule = covsched.Schedule([[[0, 1], [2]], [[0], [1, 2]]])
        >>> covsched.interference_graph(drop.signatures, schedule, "leakage").n_nodes
        4
    """
    one_of("weighting", weighting, WEIGHTINGS)
    cells, _, n_users, _ = signatures.masks.shape
    n_pilots = schedule.n_pilots
    schedule.require_shape(cells, n_users)
    users, nodes = flatten(tuple(group for cell in schedule.groups for group in cell))
    weights = np.zeros((cells * n_pilots,) * 2)
    if len(users):
        cell_of = nodes // n_pilots
        directed = np.concatenate(
            [_pair_terms(signatures, b, cell_of, users, weighting) for b in range(cells)]
        )
        occupied, firsts = np.unique(nodes, return_index=True)
        combine = np.minimum if weighting == "chordal" else np.add
        between = combine.reduceat(combine.reduceat(directed + directed.T, firsts, axis=0), firsts, axis=1)
        weights[np.ix_(occupied, occupied)] = (between + between.T) / 2
    cell_of_node = np.repeat(np.arange(cells), n_pilots)
    weights[cell_of_node[:, None] == cell_of_node] = 0.0
    return CutProblem(weights, n_pilots, cell_of_node)


def _pair_terms(signatures: Signatures, station: int, cell_of: Ints, users: Ints, weighting: str) -> Floats:
    """Compute one station's term of the edge weight for each pair of users.

    ``cell_of`` and ``users`` list all scheduled users. The result has shape (those whom the station serves,
    all scheduled users).
    """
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
