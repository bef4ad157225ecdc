"""Eqs. (4)-(7) in the beam domain, where projecting on a signature is choosing beams."""

import numpy as np

from covsched._arrays import Bools, Complexes, Floats, Ints
from covsched._jit import vector_kernel

#: The rows of the sums that `measure` adds to.
SUMS = ("signal", "intra_cell", "inter_cell", "other_pilots", "noise", "nmse", "sinr", "rate")


@vector_kernel
def measure(
    beams: Complexes,
    noise: Complexes,
    cell: Ints,
    user: Ints,
    pilot: Ints,
    masks: Bools,
    snr: float,
    normalise: bool,
    sums: Floats,
    own_gain: Complexes,
) -> None:
    """Add every draw's figures to ``sums`` (figure, scheduled user), and v†g to ``own_gain``.

    The scheduled users are listed by ``cell``, ``user`` and ``pilot``. Empty ``masks`` mean no projection.
    """
    count, n_beams = len(cell), beams.shape[4]
    real, imag = np.empty((n_beams, count)), np.empty((n_beams, count))  # users last, for SIMD
    gain_real, gain_imag, powers = np.empty(count), np.empty(count), np.empty(5)
    for draw in range(len(beams)):
        for k in range(count):
            if k == 0 or cell[k] != cell[k - 1]:
                for other in range(count):
                    for beam in range(n_beams):
                        heard = beams[draw, cell[k], cell[other], user[other], beam]
                        real[beam, other], imag[beam, other] = heard.real, heard.imag
            copilots = np.flatnonzero(pilot == pilot[k])
            gain_real[:], gain_imag[:], powers[:] = 0.0, 0.0, 0.0
            own_power, error = 0.0, 0.0
            for beam in range(n_beams):
                x, y = 0.0, 0.0
                if len(masks) == 0 or masks[k, beam]:
                    x = noise[draw, cell[k], pilot[k], beam].real / np.sqrt(snr)  # (4) and (5)
                    y = noise[draw, cell[k], pilot[k], beam].imag / np.sqrt(snr)
                    for copilot in copilots:
                        x, y = x + real[beam, copilot], y + imag[beam, copilot]
                    for other in range(count):  # (6) and (7)
                        gain_real[other] += x * real[beam, other] + y * imag[beam, other]
                        gain_imag[other] += x * imag[beam, other] - y * real[beam, other]
                powers[4] += x * x + y * y
                own_power += real[beam, k] ** 2 + imag[beam, k] ** 2
                error += (x - real[beam, k]) ** 2 + (y - imag[beam, k]) ** 2

            for other in range(count):
                source = 0 if other == k else 3 if pilot[other] != pilot[k] else 1 + (cell[other] != cell[k])
                powers[source] += snr * (gain_real[other] ** 2 + gain_imag[other] ** 2)
            sinr = powers[0] / powers[1:].sum() if powers[4] > 0 else 0.0
            for source in range(5):
                sums[source, k] += (
                    powers[source] / powers[4] if normalise and powers[4] > 0 else powers[source]
                )
            sums[5, k] += error / own_power if own_power > 0 else 1.0
            sums[6, k] += sinr
            sums[7, k] += np.log1p(sinr)
            own_gain[k] += complex(gain_real[k], gain_imag[k])
