"""Uplink training, eq. (4): who sends which pilot, and the pilot signal that a station receives."""

import numpy as np

from covsched.kernels.arrays import Complexes, Floats, Ints
from covsched.kernels.jit import kernel
from covsched.radio.schedule import Schedule


class Senders:
    """The scheduled users of a network, listed cell by cell.

    Without ``contamination``, each user who would share a pilot gets an extra one of its own.

    Attributes:
        cell, user, pilot: shape (sender,): each one's cell, number within that cell, and pilot.
        links: shape (sender,): each one's index into a flattened (cell, user) array.
        n_pilots: the number of pilots, the extra ones included.
        pilot_power, data_power: shape (sender, 1): shares of the full power (q and p).
    """

    def __init__(self, schedule: Schedule, users: int, powers: Floats | None, contamination: bool) -> None:
        pilots = schedule.pilots(users)
        self.links = np.flatnonzero(pilots >= 0)  # each sender's place in a flattened (cell, user) array
        self.cell, self.user = np.divmod(self.links, users)
        self.pilot = pilots.take(self.links)
        self.n_pilots = schedule.n_pilots
        if not contamination:
            _, first_users = np.unique(self.pilot, return_index=True)
            sharers = np.delete(np.arange(len(self.pilot)), first_users)
            self.pilot[sharers] = self.n_pilots + np.arange(len(sharers))
            self.n_pilots += len(sharers)
        shares = np.ones((2, len(self.links))) if powers is None else powers[:, self.cell, self.user]
        self.pilot_power, self.data_power = np.ascontiguousarray(shares)[..., None]


@kernel
def add_pilots(received: Complexes, channels: Complexes, links: Ints, pilot: Ints, power: Floats) -> None:
    """Add √q g of each sender to the signal received on its pilot, in place.

    ``received`` has shape (draw, pilot, beam), and ``channels`` (draw, link, beam). The other arguments are
    the ``links``, ``pilot`` and ``pilot_power`` of `Senders`.
    """
    for draw in range(len(channels)):
        for sender, link in enumerate(links):
            amplitude = np.sqrt(power[sender, 0])
            total = received[draw, pilot[sender]].view(np.float64)
            for place, part in enumerate(channels[draw, link].view(np.float64)):
                total[place] += amplitude * part


def draw_pilot_noise(rng: np.random.Generator, shape: tuple[int, int, int, int]) -> Complexes:
    """Draw CN(0, 1) noise with shape (draw, station, pilot, beam).

    Pilots are drawn one after another, so schedules of different lengths get the same noise on the pilots
    that they have in common.
    """
    draws, stations, pilots, beams = shape
    parts: Floats = rng.standard_normal((pilots, draws, stations, 2 * beams)) * np.sqrt(0.5)
    return np.moveaxis(parts.view(np.complex128), 0, 2)
