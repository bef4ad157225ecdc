"""Beam powers in the unitary DFT basis, and the signatures of eq. (3)."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from covsched.errors import InputError
from covsched.kernels.arrays import Bools, Complexes, Floats, frozen
from covsched.messages import option


def power(values: Complexes) -> Floats:
    return values.real**2 + values.imag**2


def toeplitz_beam_powers(correlation: Complexes) -> Floats:
    """f_s† R f_s from the first column of a Hermitian Toeplitz R."""
    antennas = correlation.shape[-1]
    tapered = correlation * (1 - np.arange(antennas) / antennas)
    return np.asarray(np.maximum(2 * fft.fft(tapered).real - correlation[..., :1].real, 0.0))


def toeplitz_beam_covariances(correlation: Complexes) -> Complexes:
    """F†RF from the first column of a Hermitian Toeplitz R, as (..., beam, beam)."""
    antennas = correlation.shape[-1]
    lags = np.concatenate((correlation[..., :0:-1].conj(), correlation), axis=-1)
    matrices = lags[..., np.subtract.outer(np.arange(antennas), np.arange(antennas)) + antennas - 1]
    return np.asarray(fft.ifft(fft.fft(matrices, axis=-2, overwrite_x=True), overwrite_x=True))


_SMALL_SHARE = 0.05  # of the users, who may lack a signature with no warning from a study


@dataclass(frozen=True, eq=False)
class Signatures:
    """What the stations know when they schedule. Both arrays are (station, cell, user, beam).

    Attributes:
        powers: each link's power on each beam (ζ).
        masks: whether the beam belongs to the link's signature.
    """

    powers: Floats
    masks: Bools

    @classmethod
    def from_powers(cls, powers: Floats, mean_power: Floats, alpha: float) -> "Signatures":
        """Eq. (3), with ``mean_power`` (Tr R) as (station, cell, user)."""
        return cls(powers, (powers >= alpha * mean_power[..., None]) & (powers > 0))

    @property
    def own_masks(self) -> Bools:
        """Shape (cell, user, beam): each user's signature at its own station."""
        cells = np.arange(len(self.masks))
        return self.masks[cells, cells]

    @cached_property
    def has_channel(self) -> Bools:
        """Shape (cell, user): whether the user's own station hears it at all."""
        return frozen(np.asarray(np.einsum("bbus->bus", self.powers).any(axis=2)))

    @cached_property
    def has_signature(self) -> Bools:
        """Shape (cell, user)."""
        return frozen(np.asarray(self.own_masks.any(axis=2)))

    def at_powers(self, shares: Floats) -> "Signatures":
        """When the users send at those shares, as (cell, user), of their power."""
        return Signatures(self.powers * shares[..., None], self.masks)

    def for_everyone(self) -> "Signatures":
        """With its strongest beams as the signature of each user who has a channel, but would have none."""
        cells, users = np.nonzero(self.has_channel & ~self.has_signature)
        masks = self.masks.copy()
        own = self.powers[cells, cells, users]
        masks[cells, cells, users] = own >= own.max(axis=1, keepdims=True) / 4
        return Signatures(self.powers, masks)

    def weights(self, cell: int, aware: bool) -> Floats:
        """Shape (user, beam): one cell's weights for problem (11) if ``aware``, else for (10)."""
        return np.where(self.masks[cell, cell], self.powers[cell, cell] if aware else 1.0, 0.0)


def _empty_signatures(lacking: int, heard: int) -> str:
    verb = "has" if lacking == 1 else "have"
    return (
        f"{lacking:,} of the {heard:,} users who have a channel {verb} an empty signature, "
        "since no beam holds the share alpha of their power. Scheduling by signatures leaves "
        "them out; lower " + option("alpha") + " to keep them"
    )


def _are_many(lacking: int, heard: int) -> bool:
    """Fewer get a line in a study's summary, and no warning."""
    return lacking > _SMALL_SHARE * heard


def signature_lines(counts: Iterable[tuple[int, int]], of_many: bool) -> list[str]:
    """For a study's summary, from pairs of the users who lack a signature and all who are heard."""
    return [
        _empty_signatures(lacking, heard) + "."
        for lacking, heard in dict.fromkeys(counts)
        if lacking and _are_many(lacking, heard) == of_many
    ]


def warn_if_many_lack_signatures(lacking: int, heard: int) -> None:
    if _are_many(lacking, heard):
        warnings.warn(_empty_signatures(lacking, heard), stacklevel=3)


def warn_of_empty_signatures(signatures: Signatures, cell: int | slice = slice(None)) -> None:
    """Warn that the threshold leaves some users out, and refuse one that leaves out all."""
    heard = signatures.has_channel[cell]
    if lacking := int((heard & ~signatures.has_signature[cell]).sum()):
        message = _empty_signatures(lacking, heard.sum())
        if lacking == heard.sum():
            raise InputError(message)
        warnings.warn(message, stacklevel=3)
