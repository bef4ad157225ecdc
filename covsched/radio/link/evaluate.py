"""`evaluate_uplink`: any schedule on any channels."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from covsched._arrays import Complexes
from covsched.errors import InputError
from covsched.problems.checks import whole_number
from covsched.radio.link.meter import UplinkMeter
from covsched.radio.link.metrics import Uplink
from covsched.radio.link.settings import Link
from covsched.radio.link.training import draw_pilot_noise
from covsched.radio.schedule import Schedule
from covsched.radio.signatures import to_beams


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
) -> Uplink:
    """Evaluate any schedule on any channels.

    Args:
        channels: complex, (station, cell, user, antenna), or with a leading axis of fading draws.
            Station b serves cell b. Noise has unit power.
        schedule: ``schedule[cell][pilot]`` lists users.
        masks: (cell, user, beam), the signatures to project on, such as ``drop.signatures.own_masks``.
            None means no projection.
        snr_db: the transmit power of pilots and data (ρ_p = ρ_u).
        coherence: samples in a coherence interval (T_s).
        se: ``instantaneous`` takes the SINR from the true channels of each draw. ``uatf`` is the
            use-and-then-forget bound of unnormalised MR, with expectations over the draws.
        seed: for the noise on the pilots.
        pilot_noise: that noise itself, W_p q_l, as ([draw,] station, pilot, antenna).
    """
    schedule = schedule if isinstance(schedule, Schedule) else Schedule(schedule)
    draws = _finite_draws("channels", channels, 4, "station, cell, user, antenna")
    count, stations, cells, users, antennas = draws.shape
    if stations != cells:
        raise InputError(f"channels has {stations} stations for {cells} cells; each cell needs its own")
    schedule.require_shape(cells, users)
    if masks is not None and np.shape(masks) != (cells, users, antennas):
        raise InputError(f"masks must be (cell, user, beam) = {draws.shape[2:]}, not {np.shape(masks)}")
    link = Link(snr_db=snr_db, coherence=coherence, se=se, estimator="ls" if masks is None else "projected")
    meter = UplinkMeter(schedule, users, None if masks is None else np.asarray(masks, bool), link)

    shape = (count, stations, schedule.n_pilots, antennas)
    if pilot_noise is None:
        noise = draw_pilot_noise(np.random.default_rng(whole_number("seed", seed, 0)), shape)
    elif (
        noise := to_beams(_finite_draws("pilot_noise", pilot_noise, 3, "station, pilot, antenna"))
    ).shape != shape:
        raise InputError(f"pilot_noise must be (draw, station, pilot, antenna) = {shape}, not {noise.shape}")
    batch = max(1_000_000 // draws[0].size, 1)
    for start in range(0, count, batch):
        meter.add(to_beams(draws[start : start + batch]), noise[start : start + batch])
    return meter.result()


def _finite_draws(name: str, values: Any, dimensions: int, axes: str) -> Complexes:
    try:
        array = np.asarray(values, dtype=np.complex128)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if array.ndim not in (dimensions, dimensions + 1) or not array.size:
        raise InputError(f"{name} must be ([draw,] {axes}), but has shape {array.shape}")
    if not np.isfinite(array).all():
        raise InputError(f"{name}{np.argwhere(~np.isfinite(array))[0].tolist()} is NaN or infinite")
    return array if array.ndim > dimensions else array[None]
