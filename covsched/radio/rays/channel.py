"""The multipath channel of a half-wavelength uniform linear array: eqs. (1) and (2)."""

from functools import lru_cache

import numpy as np

from covsched.kernels.arrays import Complexes, Floats
from covsched.kernels.jit import vector_kernel


def draw_rays(
    mean_angle: Floats, gain: Floats, spread: float, rays: int, rng: np.random.Generator
) -> tuple[Floats, Complexes]:
    """Angles (radians) uniform within ± ``spread`` and amplitudes CN(0, gain / rays), as (..., ray)."""
    shape = (*mean_angle.shape, rays)
    angles = rng.uniform(-spread, spread, shape)
    angles += mean_angle[..., None]
    amplitudes = rng.standard_normal((*shape, 2))
    amplitudes *= np.sqrt(gain / (2 * rays))[..., None, None]
    return angles, amplitudes.view(np.complex128)[..., 0]


def sum_rays(angles: Floats, amplitudes: Complexes, antennas: int) -> Complexes:
    """Σ_p amplitude_p · exp(jπ m sin angle_p) for each antenna m, from (..., ray) to (..., antenna)."""
    rays = angles.shape[-1]
    flat = np.ascontiguousarray(amplitudes, dtype=np.complex128).reshape(-1, rays)
    channels = _sum_rays(np.ascontiguousarray(angles).reshape(-1, rays), flat, antennas)
    return channels.reshape(*angles.shape[:-1], antennas)


@vector_kernel
def _sum_rays(angles: Floats, amplitudes: Complexes, antennas: int) -> Complexes:
    # One rotation a ray and antenna replaces the exponential. Its error grows by one rounding a step.
    links, rays = angles.shape
    channels = np.empty((links, antennas), np.complex128)
    padded = (rays + 15) // 16 * 16  # whole SIMD vectors; the padding has no amplitude
    real = np.zeros(padded)
    imag = np.zeros(padded)
    cos = np.zeros(padded)
    sin = np.zeros(padded)
    for link in range(links):
        for ray in range(rays):
            phase = np.pi * np.sin(angles[link, ray])
            cos[ray] = np.cos(phase)
            sin[ray] = np.sin(phase)
            real[ray] = amplitudes[link, ray].real
            imag[ray] = amplitudes[link, ray].imag
        for antenna in range(antennas):
            real_sum = 0.0
            imag_sum = 0.0
            for ray in range(padded):
                x = real[ray]
                y = imag[ray]
                real_sum += x
                imag_sum += y
                turned_real = x * cos[ray] - y * sin[ray]
                turned_imag = x * sin[ray] + y * cos[ray]
                real[ray] = turned_real
                imag[ray] = turned_imag
            channels[link, antenna] = complex(real_sum, imag_sum)
    return channels


_quadrature = lru_cache(maxsize=8)(np.polynomial.legendre.leggauss)


def correlation(mean_angle: Floats, gain: Floats, spread: float, antennas: int) -> Complexes:
    """The first column of each link's Toeplitz covariance R, as (..., lag), by Gauss-Legendre quadrature."""
    # The phase turns through at most π · antennas · spread, and half a node a radian resolves that.
    nodes, weights = _quadrature(int(0.6 * np.pi * antennas * spread) + 24)
    angles = mean_angle[..., None] + spread * nodes
    return sum_rays(angles, (gain[..., None] * weights / 2).astype(np.complex128), antennas)
