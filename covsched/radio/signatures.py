"""Beam powers in the unitary DFT basis, and the spatial signatures of eq. (3).

A link's power on beam f_s is ζ_s = |f_s†g|² in one draw, or f_s†Rf_s on average. Its signature is the set of
beams with ζ_s ≥ α Tr R, where R is its covariance and α is the threshold ``alpha``.
"""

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
    """Return the squared magnitude of each entry."""
    return values.real**2 + values.imag**2


def toeplitz_beam_powers(correlation: Complexes) -> Floats:
    """Compute f_s†Rf_s, as (..., beam), from the first column of each Hermitian Toeplitz R."""
    antennas = correlation.shape[-1]
    tapered = correlation * (1 - np.arange(antennas) / antennas)
    return np.asarray(np.maximum(2 * fft.fft(tapered).real - correlation[..., :1].real, 0.0))


def toeplitz_beam_covariances(correlation: Complexes) -> Complexes:
    """Compute F†RF, as (..., beam, beam), from the first column of each Hermitian Toeplitz R."""
    antennas = correlation.shape[-1]
    lags = np.concatenate((correlation[..., :0:-1].conj(), correlation), axis=-1)
    matrices = lags[..., np.subtract.outer(np.arange(antennas), np.arange(antennas)) + antennas - 1]
    return np.asarray(fft.ifft(fft.fft(matrices, axis=-2, overwrite_x=True), overwrite_x=True))


_SMALL_SHARE = 0.05  # of the users, who may lack a signature with no warning from a study


@dataclass(frozen=True, eq=False)
class Signatures:
    """Every link's beam powers and spatial signature, which is what the stations schedule by.

    Attributes:
        powers: shape (station, cell, user, beam): each link's linear power on each beam (ζ).
        masks: the same shape: whether the beam belongs to the link's signature.

    Example:
        >>> import numpy as np
        >>> powers = np.array([[[[8.0, 1.5, 0.5]]]])
        >>> Signatures.from_powers(powers, powers.sum(axis=3), alpha=0.1).own_masks.tolist()
        [[[True, True, False]]]
    """

    powers: Floats
    masks: Bools

    @classmethod
    def from_powers(cls, powers: Floats, mean_power: Floats, alpha: float) -> "Signatures":
        """Return the signatures of eq. (3): the beams that hold the share ``alpha`` of a link's power.

        Args:
            powers: shape (station, cell, user, beam): the linear beam powers.
            mean_power: shape (station, cell, user): each link's total mean power, Tr R.
            alpha: the threshold α, from 0 to 1.
        """
        return cls(powers, (powers >= alpha * mean_power[..., None]) & (powers > 0))

    @property
    def own_masks(self) -> Bools:
        """Each user's signature at its own station: shape (cell, user, beam)."""
        cells = np.arange(len(self.masks))
        return self.masks[cells, cells]

    @cached_property
    def has_channel(self) -> Bools:
        """The mask of users whose channel to their own station is not zero: shape (cell, user)."""
        return frozen(np.asarray(np.einsum("bbus->bus", self.powers).any(axis=2)))

    @cached_property
    def has_signature(self) -> Bools:
        """The mask of users whose signature at their own station is not empty: shape (cell, user)."""
        return frozen(np.asarray(self.own_masks.any(axis=2)))

    def at_powers(self, shares: Floats) -> "Signatures":
        """Return the same signatures with the beam powers scaled by power control.

        Args:
            shares: shape (cell, user): each user's share of the full power.
        """
        return Signatures(self.powers * shares[..., None], self.masks)

    def for_everyone(self) -> "Signatures":
        """Return signatures in which no user who has a channel has an empty one.

        An empty signature at the user's own station becomes the beams within 6 dB of its strongest.
        """
        cells, users = np.nonzero(self.has_channel & ~self.has_signature)
        masks = self.masks.copy()
        own = self.powers[cells, cells, users]
        masks[cells, cells, users] = own >= own.max(axis=1, keepdims=True) / 4
        return Signatures(self.powers, masks)

    def weights(self, cell: int, aware: bool) -> Floats:
        """Return the weights of one cell's coverage problem, with shape (user, beam).

        Args:
            cell: the cell's index.
            aware: if True, a beam of the signature weighs its power, as in problem (11). Otherwise it weighs
                1, as in problem (10).
        """
        return np.where(self.masks[cell, cell], self.powers[cell, cell] if aware else 1.0, 0.0)


def _empty_signatures(lacking: int, heard: int) -> str:
    """Return the message that ``lacking`` of ``heard`` users have an empty signature."""
    verb = "has" if lacking == 1 else "have"
    return (
        f"{lacking:,} of the {heard:,} users who have a channel {verb} an empty signature, "
        "since no beam holds the share alpha of their power. Scheduling by signatures leaves "
        "them out; lower " + option("alpha") + " to keep them"
    )


def _are_many(lacking: int, heard: int) -> bool:
    """Return whether so many users lack a signature that a study warns, and does not just note it."""
    return lacking > _SMALL_SHARE * heard


def signature_lines(counts: Iterable[tuple[int, int]], of_many: bool) -> list[str]:
    """Return a study's sentences about empty signatures.

    Each pair in ``counts`` is the number of users who lack a signature, and the number who have a channel.
    ``of_many`` selects the pairs that deserve a warning, or else the others.
    """
    return [
        _empty_signatures(lacking, heard) + "."
        for lacking, heard in dict.fromkeys(counts)
        if lacking and _are_many(lacking, heard) == of_many
    ]


def warn_if_many_lack_signatures(lacking: int, heard: int) -> None:
    """Warn if over 5% of the ``heard`` users, who have a channel, have an empty signature."""
    if _are_many(lacking, heard):
        warnings.warn(_empty_signatures(lacking, heard), stacklevel=3)


def warn_of_empty_signatures(signatures: Signatures, cell: int | slice = slice(None)) -> None:
    """Warn if some users' signatures are empty, and raise `InputError` if all are."""
    heard = signatures.has_channel[cell]
    if lacking := int((heard & ~signatures.has_signature[cell]).sum()):
        message = _empty_signatures(lacking, heard.sum())
        if lacking == heard.sum():
            raise InputError(message)
        warnings.warn(message, stacklevel=3)
