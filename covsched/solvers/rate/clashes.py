"""A cheap estimate of what two users of one cell lose by sharing a pilot. It only steers the search."""

import numpy as np

from covsched.kernels.arrays import Floats
from covsched.problems import RateProblem


def clash_table(problem: RateProblem) -> Floats:
    """Return the estimated loss of each pair, as (user, user of its cell). It is symmetric within a cell."""
    own_powers = np.einsum("bbus->bus", problem.arrays.model.powers.reshape(problem.powers.shape))
    on_signature = own_powers * problem.masks
    combiners = on_signature / np.maximum(on_signature.sum(axis=2, keepdims=True), 1e-300)
    leaks = combiners @ own_powers.swapaxes(1, 2)  # (cell, victim, other)
    strength = np.maximum(np.einsum("buu->bu", leaks), 1e-150)[..., None]

    contamination = np.log1p(3 * leaks / strength)
    at_stake = np.log1p(strength / np.median(strength))  # a strong user has more SE to lose
    losses = contamination * at_stake * (1 - np.eye(problem.n_users))
    return np.asarray((losses + losses.swapaxes(1, 2)).reshape(-1, problem.n_users))
