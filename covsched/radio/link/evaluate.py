"""`evaluate_uplink`: any schedule on any channels."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from covsched._arrays import Bools
from covsched.errors import InputError
from covsched.radio.link.draws import measure_draws, seeded_noise
from covsched.radio.link.metrics import Uplink
from covsched.radio.link.settings import DEFAULT_SNR_DB, Link, snr_from, warn_of_absurd_snr
from covsched.radio.schedule import Schedule
from covsched.radio.sources.channel_array import ChannelArray, checked_channels
from covsched.radio.sources.measured import Measured


def evaluate_uplink(
    channels: Any,
    schedule: Schedule | Iterable[Iterable[Iterable[int]]],
    masks: Any = None,
    *,
    snr_db: float = 10.0,
    coherence: int = 128,
    se: str = "instantaneous",
    seed: int = 0,
    pilot_noise: Any = None,
    estimator: str | None = None,
    receiver: str = "mr",
    pilot_gain: bool = False,
    array: str | None = None,
    tx_dbm: float | None = None,
    noise_dbm: float | None = None,
    covariances: Any = None,
) -> Uplink:
    """Evaluate any schedule on any channels. For a `Plan`, `Plan.evaluate` remembers all of this.

    Args:
        channels: complex, (station, cell, user, antenna), or with a leading axis of fading draws.
            Station b serves cell b. Noise has unit power.
        schedule: ``schedule[cell][pilot]`` lists users.
        masks: (cell, user, beam), the signatures to project on, such as ``drop.signatures.own_masks``.
            ``projected`` with ``m-mmse`` needs them at every station, as (station, cell, user, beam).
        snr_db: the transmit power of pilots and data (ρ_p = ρ_u).
        coherence: samples in a coherence interval (T_s).
        se: ``instantaneous`` takes the SINR from the true channels of each draw. ``uatf`` is the
            use-and-then-forget bound with expectations over the draws. ``conditional`` is the bound for
            ``mmse`` estimates.
        seed: for the noise on the pilots.
        pilot_noise: that noise itself, W_p q_l, as ([draw,] station, pilot, antenna).
        estimator: ``ls``, ``projected``, ``beam-mmse`` or ``mmse``. By default ``projected`` if there are
            masks, and ``ls`` if not.
        receiver: ``mr``, ``zf``, ``rzf``, ``s-mmse`` or ``m-mmse``.
        pilot_gain: whether pilots of length τ collect τ times the energy.
        array: the order of a panel's elements, as for `schedule_from_channels`.
        tx_dbm, noise_dbm: in place of ``snr_db``, for channels in physical units.
        covariances: (station, cell, user, antenna, antenna), for the estimators that use statistics.
            Without them, each draw is estimated with statistics measured on other draws.

    Returns:
        Each user's estimation error, SINR and spectral efficiency.
    """
    schedule = schedule if isinstance(schedule, Schedule) else Schedule(schedule)
    values = _with_draws("channels", channels, "station, cell, user, antenna")
    count, stations, cells, users, antennas = values.shape
    if stations != cells:
        raise InputError(f"channels has {stations} stations for {cells} cells; each cell needs its own")
    schedule.require_shape(cells, users)
    physical = tx_dbm is not None or noise_dbm is not None
    link = Link(
        snr_db=snr_from(None if physical and snr_db == DEFAULT_SNR_DB else snr_db, tx_dbm, noise_dbm),
        coherence=coherence,
        se=se,
        estimator=estimator or ("ls" if masks is None else "projected"),
        receiver=receiver,
        pilot_gain=pilot_gain,
    )
    if estimator is None:
        link.warn_of_mismatch()
    masks = _checked_masks(masks, link, values.shape[1:])
    draws = known = ChannelArray.of(values, "sample station cell user antenna", array)
    if covariances is not None:
        known = ChannelArray.of(covariances, "station cell user antenna antenna", array)
        if known.link_shape != draws.link_shape:
            raise InputError(
                f"covariances must be {(*draws.link_shape, antennas)}, not {np.shape(covariances)}"
            )

    if pilot_noise is None:
        noise = seeded_noise(seed, draws, schedule)
    else:
        noise = _with_draws("pilot_noise", pilot_noise, "station, pilot, antenna")
        if noise.shape != (shape := (count, stations, schedule.n_pilots, antennas)):
            raise InputError(
                f"pilot_noise must be (draw, station, pilot, antenna) = {shape}, not {noise.shape}"
            )
        noise = draws.elements.to_beams(noise)
    statistics = Measured.of(known)
    uplink = measure_draws(draws, statistics, schedule, masks, link, noise)
    warn_of_absurd_snr(statistics.mean_powers, link.snr_db)
    if (
        masks is None
        and estimator is None
        and any(len(group) > 1 for cell in schedule.groups for group in cell)
    ):
        warnings.warn(
            "users of one cell share a pilot, but there are no masks to tell them apart. Pass masks, use "
            "plan.evaluate(), or pass estimator='ls' if you mean it",
            stacklevel=2,
        )
    return uplink


def _checked_masks(masks: Any, link: Link, shape: tuple[int, ...]) -> Bools | None:
    if masks is None:
        if link.estimator == "projected":
            raise InputError("estimator 'projected' needs masks: the signatures to project on")
        return None
    if np.shape(masks) not in (shape, shape[1:]):
        raise InputError(f"masks must be (cell, user, beam) = {shape[1:]}, not {np.shape(masks)}")
    if (link.estimator, link.receiver) == ("projected", "m-mmse") and np.ndim(masks) == 3 and shape[0] > 1:
        raise InputError(
            "'m-mmse' projects other cells' users too, so masks must be (station, cell, user, beam)"
        )
    return np.asarray(masks, bool)


def _with_draws(name: str, values: Any, axes: str) -> Any:
    array, dimensions = checked_channels(name, values), axes.count(",") + 1
    if array.ndim not in (dimensions, dimensions + 1):
        raise InputError(f"{name} must be ([draw,] {axes}), but has shape {array.shape}")
    return array if array.ndim > dimensions else array[None]
