"""Eq. (4): who sends which pilot, and what a station hears of them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from covsched.kernels.arrays import Bools, Complexes, Floats, Ints
from covsched.kernels.jit import kernel
from covsched.radio.schedule import Schedule
from covsched.radio.statistics import Statistics


@dataclass(frozen=True, eq=False)
class Senders:
    """The scheduled users, cell by cell, each with its ``cell``, its number there and its ``pilot``.

    With no contamination, whoever would share a pilot gets a further one. ``scheduled_as`` has, for each
    pilot that is sent, the schedule's pilot that it stands for.
    ``powers`` is (pilot or data, sender), as shares of the full power, or None if all send at that.
    """

    cell: Ints
    user: Ints
    pilot: Ints
    scheduled_as: Ints
    powers: Floats | None

    @classmethod
    def of(cls, schedule: Schedule, users: int, powers: Floats | None, contamination: bool) -> "Senders":
        pilots = schedule.pilots(users)
        cell, user = np.divmod(np.flatnonzero(pilots >= 0), users)
        own = None if powers is None or np.all(powers == 1) else powers[:, cell, user]
        pilot = pilots[cell, user]
        scheduled_as = np.arange(schedule.n_pilots)
        if not contamination:
            _, first_users = np.unique(pilot, return_index=True)
            sharers = np.delete(np.arange(len(pilot)), first_users)
            scheduled_as = np.append(scheduled_as, pilot[sharers])
            pilot[sharers] = schedule.n_pilots + np.arange(len(sharers))
        return cls(cell, user, pilot, scheduled_as, own)

    @property
    def n_pilots(self) -> int:
        """How many pilots are sent, each with noise of its own."""
        return len(self.scheduled_as)

    def scaled(self, values: Any, q: float, p: float, senders: slice = slice(None), axis: int = 0) -> Any:
        """The values times those powers of the senders' pilot and data shares. Dividing by 0 gives 0."""
        if self.powers is None:
            return values
        pilot, data = self.powers[:, senders]
        factors = np.power(pilot, q, out=np.zeros(len(pilot)), where=(pilot > 0) | (q == 0)) * data**p
        return values * factors.reshape(-1, *[1] * (values.ndim - axis - 1))

    def cells(self) -> Iterator[tuple[int, slice]]:
        """Each cell that has senders, and where they are in the arrays."""
        ends = np.cumsum(np.bincount(self.cell)).tolist()
        spans = map(slice, [0, *ends], ends)
        return ((cell, span) for cell, span in enumerate(spans) if span.start < span.stop)


@dataclass(frozen=True, eq=False)
class Training:
    """All that one station's estimator may use.

    Attributes:
        received: shape (draw, pilot, beam): the sum of each pilot's channels, plus noise.
        noise_power: that noise's power on each beam, 1 / ρ_p.
        masks: shape (cell, user, beam): the signatures at this station, if any are known.
    """

    station: int
    senders: Senders
    received: Complexes
    noise_power: float
    masks: Bools | None
    statistics: Statistics | None


@kernel
def receive_pilots(heard: Complexes, pilot: Ints, noise: Complexes, pilot_snr: float) -> Complexes:
    """From channels as (draw, sender, beam), and unit noise as (draw, pilot, beam)."""
    received = np.empty(noise.shape, np.complex128)
    scale = 1 / np.sqrt(pilot_snr)
    for draw in range(len(heard)):
        for number in range(noise.shape[1]):
            for beam in range(noise.shape[2]):
                received[draw, number, beam] = noise[draw, number, beam] * scale
        for sender in range(len(pilot)):
            for beam in range(noise.shape[2]):
                received[draw, pilot[sender], beam] += heard[draw, sender, beam]
    return received


def draw_pilot_noise(rng: np.random.Generator, shape: tuple[int, int, int, int]) -> Complexes:
    """CN(0, 1) as (draw, station, pilot, beam). Schedules with more pilots share the first pilots' noise."""
    draws, stations, pilots, beams = shape
    noise = rng.standard_normal((pilots, draws, stations, beams, 2)).view(np.complex128)[..., 0]
    return np.moveaxis(noise, 0, 2) * np.sqrt(0.5)  # type: ignore[no-any-return]
