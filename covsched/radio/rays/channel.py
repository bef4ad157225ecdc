"""The multipath channel of a half-wavelength uniform linear array: eqs. (1) and (2).

A link with the gain μ² has P rays. At antenna m, its channel is::

    g[m] = Σ_p a_p exp(jπ m sin θ_p)

The amplitudes a_p are CN(0, μ²/P), and the angles θ_p are uniform within ±Δ of the link's mean angle. The
covariance is Toeplitz, with R[m, n] = μ² E exp(jπ (m - n) sin θ).
"""

from functools import lru_cache

import numpy as np

from covsched.kernels.arrays import Complexes, Floats
from covsched.kernels.jit import step, vector_kernel


def draw_rays(
    mean_angle: Floats, gain: Floats, spread: float, rays: int, rng: np.random.Generator
) -> tuple[Floats, Complexes]:
    """Draw the rays' angles and complex amplitudes, each with shape (..., ray).

    ``mean_angle`` and the linear ``gain`` have one entry for each link. Angles and ``spread`` (Δ) are in
    radians.
    """
    shape = (*mean_angle.shape, rays)
    angles = rng.uniform(-spread, spread, shape)
    angles += mean_angle[..., None]
    amplitudes = rng.standard_normal((*shape, 2))
    amplitudes *= np.sqrt(gain / (2 * rays))[..., None, None]
    return angles, amplitudes.view(np.complex128)[..., 0]


def sum_rays(angles: Floats, amplitudes: Complexes, antennas: int) -> Complexes:
    """Compute the channels g[m] from rays of shape (..., ray). The result has shape (..., antenna)."""
    rays = angles.shape[-1]
    phases = np.pi * _sine(angles.reshape(-1, rays))
    channels = _sum_rays(amplitudes.reshape(-1, rays), _sine(phases + np.pi / 2), _sine(phases), antennas)
    return channels.reshape(*angles.shape[:-1], antennas)


@vector_kernel
def _sine(angles: Floats) -> Floats:
    """Return the sines, to 1e-15, by Horner's rule on the Taylor series. Unlike NumPy's, this uses SIMD."""
    sines = np.empty(angles.shape)
    for link in range(len(angles)):
        x = angles[link] - 2 * np.pi * np.rint(angles[link] / (2 * np.pi))
        sine = sines[link]
        sine.fill(0.0)
        for degree in range(29, 1, -2):
            factor = 1 / (degree * (degree - 1))
            for ray in range(len(x)):
                sine[ray] = x[ray] - factor * x[ray] * x[ray] * sine[ray]
    return sines


@vector_kernel
def _sum_rays(amplitudes: Complexes, cosines: Floats, sines: Floats, antennas: int) -> Complexes:
    """Sum each link's rays at every antenna, as (link, antenna).

    All arrays have shape (link, ray). ``cosines`` and ``sines`` are those of π sin θ, the phase step from one
    antenna to the next.
    """
    # One rotation a ray and antenna replaces the exponential. Its error grows by one rounding a step.
    links, rays = amplitudes.shape
    channels = np.empty((links, antennas + 1), np.complex128)
    padded = (rays + 15) // 16 * 16  # a multiple of the SIMD width; the padding has no amplitude
    real = np.zeros(padded)
    imag = np.zeros(padded)
    cos = np.zeros(padded)
    sin = np.zeros(padded)
    for link in range(links):
        for ray in range(rays):
            real[ray] = amplitudes[link, ray].real
            imag[ray] = amplitudes[link, ray].imag
            cos[ray] = cosines[link, ray]
            sin[ray] = sines[link, ray]
        for antenna in range(0, antennas, 2):  # two antennas a pass halve the writes to memory
            real_sum = imag_sum = next_real_sum = next_imag_sum = 0.0
            for ray in range(padded):
                x = real[ray]
                y = imag[ray]
                real_sum += x
                imag_sum += y
                x, y = _rotated(x, y, cos[ray], sin[ray])
                next_real_sum += x
                next_imag_sum += y
                real[ray], imag[ray] = _rotated(x, y, cos[ray], sin[ray])
            channels[link, antenna] = complex(real_sum, imag_sum)
            channels[link, antenna + 1] = complex(next_real_sum, next_imag_sum)
    return channels[:, :antennas]


@step
def _rotated(x: float, y: float, cos: float, sin: float) -> tuple[float, float]:
    """Multiply x + jy by cos + j sin, and return the real and imaginary parts."""
    return x * cos - y * sin, x * sin + y * cos


_quadrature = lru_cache(maxsize=8)(np.polynomial.legendre.leggauss)


def correlation(mean_angle: Floats, gain: Floats, spread: float, antennas: int) -> Complexes:
    """Compute the first column of each link's covariance R, as (..., lag), by Gauss-Legendre quadrature."""
    # The phase turns through at most π · antennas · spread, and half a node a radian resolves that.
    nodes, weights = _quadrature(int(0.6 * np.pi * antennas * spread) + 24)
    angles = mean_angle[..., None] + spread * nodes
    return sum_rays(angles, (gain[..., None] * weights / 2).astype(np.complex128), antennas)
