"""Eq. (4): who sends which pilot, and what a station hears of them."""

import numpy as np

from covsched.kernels.arrays import Complexes, Floats, Ints
from covsched.kernels.jit import kernel
from covsched.radio.schedule import Schedule


class Senders:
    """The scheduled users, cell by cell, each with its ``cell``, its number there and its ``pilot``.

    With no contamination, whoever would share a pilot gets a further one. ``n_pilots`` counts those too.
    ``pilot_power`` and ``data_power`` have shape (sender, 1), and are shares of the full power (q and p).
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
