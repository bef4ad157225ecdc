"""The models ``mr`` and ``downlink``, as functions of one pilot's users like any that a user might write.

The symbols and the equations are those of docs/reference/pilots.md. Arrays are (set, member, access point).
"""

import numpy as np

from covsched._arrays import Bools, Floats, Ints


class _ClosedForm:
    """``gains`` is z, and ``serving`` a mask of its shape."""

    def __init__(self, gains: Floats, antennas: int, n_groups: int, coherence: int) -> None:
        self._gains = gains
        self._antennas = antennas
        self._pilot_noise = 1 / n_groups
        self._bits = (1 - n_groups / coherence) / np.log(2)

    def _on_pilot(self, gains: Floats) -> Floats:
        """d, as (set, access point)."""
        return np.asarray(np.einsum("skl->sl", gains) + self._pilot_noise)

    def _se(self, coherent: Floats, incoherent: Floats) -> Floats:
        """``coherent[s, k, j]`` is the power that member j's data bring to k, once they add up in phase."""
        members = np.arange(coherent.shape[1])
        signal = coherent[:, members, members]
        coherent[:, members, members] = 0.0
        interference = coherent.sum(axis=2) + incoherent / self._antennas
        sinr = np.divide(signal, interference, out=np.zeros(signal.shape), where=interference > 0)
        return np.asarray(self._bits * np.log1p(sinr))


class UplinkMr(_ClosedForm):
    """Equation (P3). ``powers`` is e."""

    def __init__(
        self, gains: Floats, serving: Bools, powers: Floats, antennas: int, n_groups: int, coherence: int
    ) -> None:
        super().__init__(gains, antennas, n_groups, coherence)
        self._powers = powers
        self._served_gains = gains * serving
        self._received = powers @ gains + 1  # Σ e z + 1

    def __call__(self, sets: Ints) -> Floats:
        gains = self._gains[sets]
        combiners = self._served_gains[sets]
        combiners *= 1 / self._on_pilot(gains)[:, None]  # g / z
        overlaps = combiners @ gains.swapaxes(1, 2)  # Σ g_k z_j / z_k
        combiners *= gains  # g
        incoherent = combiners.reshape(sets.size, -1) @ self._received
        return self._se(overlaps**2 * self._powers[sets][:, None], incoherent.reshape(sets.shape))


class Downlink(_ClosedForm):
    """Equation (P4). ``power`` is P, which each access point shares by the roots of its users' gains."""

    def __init__(
        self, gains: Floats, serving: Bools, power: float, antennas: int, n_groups: int, coherence: int
    ) -> None:
        super().__init__(gains, antennas, n_groups, coherence)
        roots = np.sqrt(gains) * serving
        totals = roots.sum(axis=0)
        shares = power * np.divide(roots, totals, out=np.zeros(roots.shape), where=totals > 0)  # r
        self._amplitudes = np.sqrt(shares)
        self._received = gains @ shares.sum(axis=0) + 1

    def __call__(self, sets: Ints) -> Floats:
        gains = self._gains[sets]
        precoders = self._amplitudes[sets]
        precoders *= 1 / np.sqrt(self._on_pilot(gains))[:, None]  # √(r / d)
        overlaps = gains @ precoders.swapaxes(1, 2)  # Σ √(r_j / d) z_k
        return self._se(overlaps**2, self._received[sets])
