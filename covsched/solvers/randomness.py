"""A generator for kernels, whose state is one integer: no global state, and the same on every machine."""

import numpy as np

from covsched.kernels.jit import step

_EXPONENTIAL = -np.log((np.arange(4096) + 0.5) / 4096)


def new_seed(rng: np.random.Generator) -> int:
    """Return a first state for a kernel."""
    return int(rng.integers(1, 2**63))


@step
def next_state(state: np.uint64) -> np.uint64:
    """Marsaglia's xorshift64. The state must not be 0."""
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    return state ^ (state << np.uint64(17))


@step
def upper_half_below(state: np.uint64, count: int) -> int:
    return np.int64(((state >> np.uint64(32)) * np.uint64(count)) >> np.uint64(32))  # type: ignore[return-value]


@step
def lower_half_below(state: np.uint64, count: int) -> int:
    return upper_half_below(state << np.uint64(32), count)


@step
def tolerated_loss(temperature: float, state: np.uint64) -> float:
    """The most that the Metropolis rule lets this move lose, by a table lookup in place of a logarithm."""
    return float(temperature * _EXPONENTIAL[state >> np.uint64(52)])
