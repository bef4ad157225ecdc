"""What a plan remembers of the channels that it was made from, in order to be evaluated."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Bools
from covsched.problems.groups import groups_of
from covsched.radio.link.draws import measure_draws
from covsched.radio.link.metrics import Uplink, arrays_of
from covsched.radio.powers import checked_powers
from covsched.radio.schedule import Schedule
from covsched.radio.sources.axes import Axes
from covsched.radio.sources.channel_array import ChannelArray
from covsched.radio.sources.measured import Measured
from covsched.settings.link import Link


@dataclass(frozen=True, eq=False)
class Evaluator:
    """The state that `Plan.evaluate` needs from `schedule_from_channels`.

    Attributes:
        known: the scheduled channels, with their statistics and cells.
        masks: shape (station, cell, user, beam): the signatures, with users numbered within their cells.
        axes: the names of the scheduled channels' axes.
        estimator_for: maps a receiver's name to the estimator that the plan uses with it.
    """

    known: Measured
    masks: Bools
    axes: Axes
    estimator_for: Callable[[str], str]

    def run(
        self, schedule: Schedule, powers: tuple[Any, Any], channels: Any, axes: Axes, link: Link, seed: int
    ) -> Uplink:
        """Simulate the uplink, at the pilot and data ``powers``.

        The schedule, the powers and the result all index users along the caller's ``user`` axis.
        """
        draws = self._draws(channels, axes)
        cells = self.known.cells
        pilots = schedule.pilots(cells.n_users)
        within = Schedule(
            groups_of(pilots[cell, own], schedule.n_pilots) for cell, own in enumerate(cells.members)
        )
        shares = cells.gather(checked_powers(*powers, pilots.shape))
        uplink = measure_draws(draws, self.known, within, self.masks, link, shares, seed)
        return replace(uplink, **{name: cells.spread(values) for name, values in arrays_of(uplink).items()})

    def _draws(self, channels: Any, axes: Axes) -> ChannelArray:
        """Return the channels to evaluate on.

        Channels equal to the scheduled ones are returned as that very object, by which `measure_draws` knows
        to hold draws out of the statistics.
        """
        scheduled = draws = self.known.channels
        if channels is not None:
            draws = replace(ChannelArray.of(channels, axes or self.axes), elements=scheduled.elements)
        if draws.is_covariance:
            raise InputError("covariances carry no data; pass channel vectors to evaluate, with their axes")
        scheduled.require_same_links(draws, "channels")
        return scheduled if draws is scheduled or np.array_equal(draws.values, scheduled.values) else draws
