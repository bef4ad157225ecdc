"""The scheduler ``similarity``, after You, Gao, Xia, Ma and Peng (arXiv:1502.05433).

The similarity of two users is tr(R_u R_v) / (‖R_u‖ ‖R_v‖), in the Frobenius norm. Each covariance R is taken
as diagonal in the beam domain, so this is the cosine of the two vectors of beam powers.
"""

import numpy as np

from covsched.kernels.arrays import Floats, Ints
from covsched.radio.network import Network
from covsched.scheduling.at_random import drawn_users
from covsched.scheduling.plan import Plan, Request, plan_of


def similarity(network: Network, request: Request) -> Plan:
    """Group each cell's users so that those with similar covariances get different pilots."""
    users = drawn_users(network, request)
    sizes = np.broadcast_to(request.group_size, request.n_groups)
    pilots = (_pilots(network.powers[cell, cell, own], sizes) for cell, own in enumerate(users))
    return plan_of(users, pilots, request.n_groups)


def _pilots(powers: Floats, sizes: Ints) -> Ints:
    """Return a pilot for each user of one cell, from beam powers of shape (user, beam).

    Mutually similar users start one group each. Every other user then joins the group, among those below
    their capacity in ``sizes``, to which its total similarity is least.
    """
    shapes = powers / np.maximum(powers.max(axis=1, keepdims=True), np.finfo(float).tiny)
    shapes /= np.maximum(np.linalg.norm(shapes, axis=1, keepdims=True), 1.0)
    alike = shapes @ shapes.T
    pilots = np.full(len(powers), -1)
    for pilot in range(min(len(sizes), len(pilots))):  # each seed is the user most like the seeds so far
        pilots[np.where(pilots < 0, alike[pilots >= 0].sum(axis=0), -1).argmax()] = pilot
    for user in np.flatnonzero(pilots < 0):
        placed = pilots >= 0
        has_capacity = np.bincount(pilots[placed], minlength=len(sizes)) < sizes
        pilots[user] = np.where(
            has_capacity, np.bincount(pilots[placed], alike[user, placed]), np.inf
        ).argmin()
    return pilots
