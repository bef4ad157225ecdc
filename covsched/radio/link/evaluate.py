"""`evaluate_uplink`: the spectral efficiency of any schedule on any channels."""

from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np

from covsched.errors import InputError
from covsched.kernels.arrays import Bools
from covsched.problems.weights import numeric_array
from covsched.radio.link.draws import measure_draws
from covsched.radio.link.metrics import Uplink
from covsched.radio.powers import checked_powers
from covsched.radio.schedule import Schedule
from covsched.radio.sources.channel_array import ChannelArray
from covsched.radio.sources.measured import Measured
from covsched.settings.keywords import LinkKeywords
from covsched.settings.link import Link, changed_link, default_estimator

_AXES = "station cell user antenna"


def evaluate_uplink(
    channels: Any,
    schedule: Schedule | Iterable[Iterable[Iterable[int]]],
    masks: Any = None,
    *,
    seed: int = 0,
    array: str | None = None,
    covariances: Any = None,
    pilot_powers: Any = None,
    data_powers: Any = None,
    **link: Unpack[LinkKeywords],
) -> Uplink:
    """Simulate the uplink of a schedule on given channels.

    A `Plan` remembers its channels and these options, so `Plan.evaluate` needs no arguments.

    Args:
        channels: complex, (station, cell, user, antenna), or with a leading axis of fading draws.
            Station b serves cell b. Noise has unit power.
        schedule: ``schedule[cell][pilot]`` lists users.
        masks: (cell, user, beam), the signatures to project on, such as ``drop.signatures.own_masks``.
            ``projected`` with ``m-mmse`` needs them at every station, as (station, cell, user, beam).
        seed: for the noise on the pilots.
        array: the order of a panel's elements, as for `schedule_from_channels`.
        covariances: (station, cell, user, antenna, antenna), for the estimators that use statistics.
            Without them, each draw is estimated with statistics measured on other draws.
        pilot_powers, data_powers: (cell, user): shares of the full power, from 0 to 1.
        link: the keywords of `Link`, or ``tx_dbm`` and ``noise_dbm`` in place of ``snr_db``. The estimator
            is by default ``beam-mmse`` for an MMSE receiver, else ``projected`` if there are masks, and
            ``ls`` if not. The default measure, ``uatf``, needs several draws.

    Returns:
        Each user's estimation error, SINR and spectral efficiency.

    Raises:
        InputError: the shapes do not fit each other, the channels' units do not fit the SNR, there are too
            few draws for the link, or users of a cell share a pilot with no masks and no named estimator.

    Example:
        >>> import covsched
        >>> drop = covsched.Drop(covsched.Radio(cells=1, users=3, antennas=8))
        >>> uplink = covsched.evaluate_uplink([drop.fading(draw) for draw in range(8)], [[[0], [2]]])
        >>> (uplink.se > 0).tolist()
        [[True, False, True]]
    """
    schedule = schedule if isinstance(schedule, Schedule) else Schedule(schedule)
    values = numeric_array("channels", channels, "iufc")
    draws = known = ChannelArray.of(values, f"sample {_AXES}" if values.ndim == 5 else _AXES, array)
    stations, cells, users, _ = draws.link_shape
    if stations != cells:
        raise InputError(f"channels has {stations} stations for {cells} cells; each cell needs its own")
    schedule.require_shape(cells, users)
    by_default = default_estimator(link.get("receiver"), "ls" if masks is None else "projected")
    in_use = changed_link(Link(estimator=by_default), link)
    shares_pilots = in_use.contamination and any(len(group) > 1 for cell in schedule.groups for group in cell)
    if shares_pilots and in_use.estimator == "ls" and link.get("estimator") is None:
        raise InputError(
            "users of one cell share a pilot, but there are no masks to tell them apart. Pass masks, use "
            "plan.evaluate(), or pass estimator='ls' if you mean it"
        )
    masks = _checked_masks(masks, in_use, draws.link_shape)
    powers = checked_powers(pilot_powers, data_powers, (cells, users))
    if covariances is not None:
        known = ChannelArray.of(covariances, f"{_AXES} antenna", array)
        draws.require_same_links(known, "covariances")
    return measure_draws(draws, Measured.of(known), schedule, masks, in_use, powers, seed)


def _checked_masks(masks: Any, link: Link, shape: tuple[int, ...]) -> Bools:
    """Validate the signatures for the link, and broadcast them to (station, cell, user, beam)."""
    if masks is None:
        if link.estimator == "projected":
            raise InputError("estimator 'projected' needs masks: the signatures to project on")
        return np.ones(shape, bool)
    if np.shape(masks) not in (shape, shape[1:]):
        raise InputError(f"masks must be (cell, user, beam) = {shape[1:]}, not {np.shape(masks)}")
    if (link.estimator, link.receiver) == ("projected", "m-mmse") and np.ndim(masks) == 3 and shape[0] > 1:
        raise InputError(
            "'m-mmse' projects other cells' users too, so masks must be (station, cell, user, beam)"
        )
    return np.broadcast_to(np.asarray(masks, bool), shape)
