"""One schedule's uplink, station by station and draw by draw."""

import numpy as np

from covsched.kernels.arrays import Bools, Complexes, Floats
from covsched.radio.link.estimators import ESTIMATORS, Estimator
from covsched.radio.link.metrics import SUMS, Uplink, accumulate, gains_of, summarise
from covsched.radio.link.receivers import EVERYONE, RECEIVERS
from covsched.radio.link.training import Senders, Training, receive_pilots
from covsched.radio.schedule import Schedule
from covsched.radio.statistics import Statistics
from covsched.settings.link import Link, measure_text, require_room_for_data


class UplinkMeter:
    """Takes a schedule through the stages of a link, and adds up the result over fading draws.

    ``masks`` are the signatures, as (station, cell, user, beam), or as (cell, user, beam) at the own station.
    ``powers`` is (pilot or data, cell, user), as shares of the full power.
    """

    def __init__(
        self, schedule: Schedule, users: int, masks: Bools | None, link: Link, powers: Floats | None = None
    ) -> None:
        require_room_for_data(schedule.n_pilots, link.coherence)
        self.senders = Senders.of(schedule, users, powers, link.contamination)
        self._shape = (len(schedule.groups), users)
        self._pilot_length = schedule.n_pilots
        self._masks = masks
        self._link = link
        self._draws = 0
        self._sums = np.zeros((len(SUMS), len(self.senders.cell)))
        self._gain = np.zeros(len(self.senders.cell), np.complex128)

    def add(self, beams: Complexes, noise: Complexes, statistics: Statistics | None = None) -> None:
        """``beams`` is (draw, station, cell, user, beam) and ``noise`` is (draw, station, pilot, beam)."""
        self._draws += len(beams)
        senders = self.senders
        link = self._link
        links = senders.cell * self._shape[1] + senders.user
        pilot_snr = link.pilot_snr(self._pilot_length)
        for station, own in senders.cells():
            heard = beams[:, station].reshape(len(beams), -1, beams.shape[4]).take(links, axis=1)
            own_noise = np.ascontiguousarray(noise[:, station, : senders.n_pilots])
            received = receive_pilots(
                senders.scaled(heard, 0.5, 0, axis=1), senders.pilot, own_noise, pilot_snr
            )
            masks = self._masks if self._masks is None or self._masks.ndim == 3 else self._masks[station]
            training = Training(station, senders, received, 1 / pilot_snr, masks, statistics)
            self._measure(ESTIMATORS[link.estimator](training), senders.scaled(heard, 0, 0.5, axis=1), own)

    def _measure(self, estimator: Estimator, heard: Complexes, own: slice) -> None:
        senders = self.senders
        link = self._link
        combiners = np.ascontiguousarray(RECEIVERS[link.receiver](estimator, own, link.snr))
        estimates = combiners if link.receiver == "mr" else np.ascontiguousarray(estimator.estimates(own))
        if link.se == "conditional":  # the station's own view: the estimates, and their errors as more noise
            gains = gains_of(combiners, estimator.estimates(EVERYONE))
            leaked = (combiners.conj() @ estimator.error(EVERYONE)) * combiners
            uncertainty = np.maximum(leaked.sum(axis=2).real, 0.0)
        else:
            gains = gains_of(combiners, heard)
            uncertainty = np.zeros(combiners.shape[:2])
        who = (own.start, senders.cell, senders.pilot)
        totals = (link.se != "uatf", self._sums, self._gain)
        accumulate(gains, combiners, uncertainty, estimates, heard, *who, link.snr, *totals)

    def result(self, has_channel: Bools | None = None) -> Uplink:
        senders = self.senders
        figures = summarise(
            self._sums / self._draws, self._gain / self._draws, self._link, self._pilot_length
        )
        scheduled = np.zeros(self._shape, bool)
        table = np.zeros((len(figures), *self._shape))
        scheduled[senders.cell, senders.user] = True
        table[:, senders.cell, senders.user] = list(figures.values())
        return Uplink(
            scheduled,
            **dict(zip(figures, table, strict=True)),
            has_channel=has_channel,
            measure=measure_text(self._link.se, self._draws),
        )
