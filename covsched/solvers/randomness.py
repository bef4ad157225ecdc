"""Random numbers inside kernels, from the xorshift64 generator (Marsaglia, 2003).

Its state is one 64-bit integer that the kernel carries along. So there is no global state, and the stream is
the same on every machine.
"""

import numpy as np

from covsched.kernels.jit import step

_EXPONENTIAL = -np.log((np.arange(4096) + 0.5) / 4096)


def new_seed(rng: np.random.Generator) -> int:
    """Return a first state for a kernel."""
    return int(rng.integers(1, 2**63))


@step
def next_state(state: np.uint64) -> np.uint64:
    """Return the next state of xorshift64, with the shifts 13, 7 and 17. The state must not be 0."""
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    return state ^ (state << np.uint64(17))


@step
def upper_half_below(state: np.uint64, count: int) -> int:
    """Return an integer in [0, count), nearly uniform, from the state's upper 32 bits."""
    return np.int64(((state >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@step
def lower_half_below(state: np.uint64, count: int) -> int:
    """Return an integer in [0, count), nearly uniform, from the state's lower 32 bits."""
    return upper_half_below(state << np.uint64(32), count)


@step
def tolerated_loss(temperature: float, state: np.uint64) -> float:
    """Return the largest loss that the Metropolis rule accepts for this move.

    A loss L is accepted if u < exp(−L / T) for a uniform u, that is, if L < −T ln u. The state's top 12 bits
    pick −ln u from a table of 4096 quantiles, which is quicker than a logarithm.
    """
    return float(temperature * _EXPONENTIAL[state >> np.uint64(52)])
