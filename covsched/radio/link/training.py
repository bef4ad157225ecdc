"""Eq. (4): who sends which pilot, and what a station hears of them."""

from dataclasses import dataclass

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
    ``pilot_power`` and ``data_power`` have shape (sender, 1), and are shares of the full power (q and p).
    """

    cell: Ints
    user: Ints
    pilot: Ints
    scheduled_as: Ints
    pilot_power: Floats
    data_power: Floats

    @classmethod
    def of(cls, schedule: Schedule, users: int, powers: Floats | None, contamination: bool) -> "Senders":
        pilots = schedule.pilots(users)
        cell, user = np.divmod(np.flatnonzero(pilots >= 0), users)
        shares = np.ones((2, len(cell))) if powers is None else powers[:, cell, user]
        pilot = pilots[cell, user]
        scheduled_as = np.arange(schedule.n_pilots)
        if not contamination:
            _, first_users = np.unique(pilot, return_index=True)
            sharers = np.delete(np.arange(len(pilot)), first_users)
            scheduled_as = np.append(scheduled_as, pilot[sharers])
            pilot[sharers] = schedule.n_pilots + np.arange(len(sharers))
        return cls(cell, user, pilot, scheduled_as, *np.ascontiguousarray(shares)[..., None])

    @property
    def n_pilots(self) -> int:
        """How many pilots are sent, each with noise of its own."""
        return len(self.scheduled_as)


@dataclass(frozen=True, eq=False)
class Training:
    """All that one station's estimator may use.

    Attributes:
        received: shape (draw, pilot, beam): the sum of each pilot's channels, plus noise.
        noise_power: that noise's power on each beam, 1 / ρ_p.
        masks: shape (cell, user, beam): the signatures at this station.
    """

    station: int
    senders: Senders
    received: Complexes
    noise_power: float
    masks: Bools
    statistics: Statistics


@kernel
def add_pilots(received: Complexes, channels: Complexes, links: Ints, pilot: Ints, power: Floats) -> None:
    """Add each sender's channel, from (draw, link, beam), to its pilot in (draw, pilot, beam)."""
    for draw in range(len(channels)):
        for sender, link in enumerate(links):
            amplitude = np.sqrt(power[sender, 0])
            total = received[draw, pilot[sender]].view(np.float64)
            for place, part in enumerate(channels[draw, link].view(np.float64)):
                total[place] += amplitude * part


def draw_pilot_noise(rng: np.random.Generator, shape: tuple[int, int, int, int]) -> Complexes:
    """CN(0, 1) as (draw, station, pilot, beam). Schedules with more pilots share the first pilots' noise."""
    draws, stations, pilots, beams = shape
    parts: Floats = rng.standard_normal((pilots, draws, stations, 2 * beams)) * np.sqrt(0.5)
    return np.moveaxis(parts.view(np.complex128), 0, 2)
