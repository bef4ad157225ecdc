"""Monte Carlo simulation of one schedule's uplink, station by station."""

import numpy as np

from covsched.kernels.arrays import Bools, Complexes, Floats
from covsched.radio.link.estimators import ESTIMATORS
from covsched.radio.link.metrics import N_FIGURES, Uplink, accumulate, gains_of, summarise
from covsched.radio.link.receivers import EVERYONE, RECEIVERS
from covsched.radio.link.training import Senders, add_pilots
from covsched.radio.schedule import Schedule
from covsched.radio.statistics import Statistics
from covsched.settings.link import Link, measure_text, require_room_for_data


class UplinkMeter:
    """An accumulator of one schedule's uplink figures over fading draws.

    Call `add` for each batch of draws, and then `result`.

    Args:
        schedule: the groups, with users numbered within their cells.
        users: the length of the arrays' user axis.
        masks: shape (station, cell, user, beam): the signatures.
        link: the SNR, the estimator, the receiver and the measure of SE.
        powers: shape (pilot or data, cell, user): shares of the full power. None is the full power.
    """

    def __init__(
        self, schedule: Schedule, users: int, masks: Bools, link: Link, powers: Floats | None = None
    ) -> None:
        require_room_for_data(schedule.n_pilots, link.coherence)
        self.senders = Senders(schedule, users, powers, link.contamination)
        self._shape = (len(schedule.groups), users)
        self._pilot_length = schedule.n_pilots
        self._masks = masks
        self._link = link
        self._draws = 0
        n_senders = len(self.senders.cell)
        self._sums = np.zeros((N_FIGURES, n_senders))
        self._gain = np.zeros(n_senders, np.complex128)

    def add(self, beams: Complexes, noise: Complexes, statistics: Statistics) -> None:
        """Simulate training, estimation and combining on a batch of draws, and add up the powers.

        Args:
            beams: shape (draw, station, cell, user, beam): the true channels, in the beam domain.
            noise: shape (draw, station, pilot, beam): CN(0, 1) samples, which are scaled to the pilot SNR
                here.
            statistics: the covariances that the estimator may use.
        """
        self._draws += len(beams)
        senders = self.senders
        link = self._link
        noise_power = 1 / link.pilot_snr(self._pilot_length)
        amplitudes = np.sqrt(senders.data_power[:, 0])
        for station in np.unique(senders.cell).tolist():
            channels = np.ascontiguousarray(beams[:, station]).reshape(len(beams), -1, beams.shape[4])
            received = np.multiply(noise[:, station, : senders.n_pilots], noise_power**0.5, order="C")
            add_pilots(received, channels, senders.links, senders.pilot, senders.pilot_power)
            estimator = ESTIMATORS[link.estimator](
                station, senders, received, noise_power, self._masks[station], statistics
            )
            own = slice(*senders.cell.searchsorted([station, station + 1]))
            combiners = np.ascontiguousarray(RECEIVERS[link.receiver](estimator, own, link.snr))
            estimates = combiners if link.receiver == "mr" else estimator.estimates(own)
            if link.se == "conditional":  # the station's own view: the estimates, and their errors as noise
                gains = combiners.conj() @ estimator.estimates(EVERYONE).swapaxes(1, 2)
                leaked = (combiners.conj() @ estimator.error(EVERYONE)) * combiners
                uncertainty = np.maximum(leaked.sum(axis=2).real, 0.0)
            else:
                gains = gains_of(combiners, channels, senders.links)
                gains *= amplitudes.astype(np.complex128)
                uncertainty = np.zeros(combiners.shape[:2])
            accumulate(
                gains,
                combiners,
                uncertainty,
                estimates,
                channels,
                own.start,
                senders.cell,
                senders.pilot,
                senders.links,
                amplitudes,
                link.snr,
                link.se != "uatf",
                self._sums,
                self._gain,
            )

    def result(self, has_channel: Bools | None = None) -> Uplink:
        """Return the figures of all draws so far.

        ``has_channel`` has shape (cell, user), and selects the users of the geometric mean SE.
        """
        scheduled = np.zeros(self._shape, bool)
        scheduled.put(self.senders.links, True)
        table = np.zeros((N_FIGURES, *self._shape))
        table[:, scheduled] = summarise(
            self._sums / self._draws, self._gain / self._draws, self._link, self._pilot_length
        )
        return Uplink(scheduled, has_channel, measure_text(self._link.se, self._draws), *table)
