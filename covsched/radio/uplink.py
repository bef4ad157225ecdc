"""The uplink of a schedule: each user's estimation error, SINR and spectral efficiency."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from covsched._arrays import Bools, Complexes, Floats, Ints
from covsched.errors import InputError, unknown_name
from covsched.problems.checks import real_number, whole_number
from covsched.radio.receiver import SUMS, measure
from covsched.radio.schedule import Schedule
from covsched.radio.signatures import power, to_beams

SE_MODES = ("instantaneous", "uatf")
MAX_SNR_DB = 1000.0


@dataclass(frozen=True, eq=False)
class Uplink:
    """What each user gets. Every array is (cell, user), and 0 for a user who is not scheduled.

    The six powers are measured after the receiver, relative to its noise, and averaged over the draws.
    With one draw, or with ``se="uatf"``, ``sinr`` is ``signal`` over the sum of the other five.

    Attributes:
        scheduled: whether the user sends a pilot and data.
        nmse: ‖F ĝ - g‖² / ‖g‖², truncation error included; 1 for a channel that is zero.
        sinr: linear.
        se: spectral efficiency in bit/s/Hz, less the pilots' share of the coherence interval.
        intra_cell, inter_cell: interference from users on the same pilot, in this cell and in others.
        other_pilots: interference from all users on other pilots.
        uncertainty: with ``se="uatf"``, the variance of the user's own gain; else 0.
    """

    scheduled: Bools
    nmse: Floats
    sinr: Floats
    se: Floats
    signal: Floats
    intra_cell: Floats
    inter_cell: Floats
    other_pilots: Floats
    uncertainty: Floats
    noise: Floats

    @property
    def sum_se(self) -> float:
        """The network's spectral efficiency in bit/s/Hz."""
        return float(self.se.sum())


def require_room_for_data(n_pilots: int, coherence: int) -> None:
    if n_pilots >= coherence:
        raise InputError(
            f"the pilot length ({n_pilots}) must be below the coherence interval ({coherence} samples), "
            "or no sample is left for data"
        )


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
    meter = UplinkMeter(schedule, users, masks, snr_db, coherence, se)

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


def draw_pilot_noise(rng: np.random.Generator, shape: tuple[int, int, int, int]) -> Complexes:
    """CN(0, 1) as (draw, station, pilot, beam). Schedules with more pilots share the first pilots' noise."""
    draws, stations, pilots, beams = shape
    noise = rng.standard_normal((pilots, draws, stations, beams, 2)).view(np.complex128)[..., 0]
    return np.moveaxis(noise, 0, 2) * np.sqrt(0.5)  # type: ignore[no-any-return]


class UplinkMeter:
    """Accumulates one schedule's uplink over fading draws, given in the beam domain."""

    def __init__(self, schedule: Schedule, users: int, masks: Any, snr_db: float, coherence: int, se: str):
        if se not in SE_MODES:
            raise unknown_name("se", se, SE_MODES)
        require_room_for_data(schedule.n_pilots, whole_number("coherence", coherence))
        pilots = schedule.pilots(users)
        self._scheduled = pilots >= 0
        self._cell, self._user = np.divmod(np.flatnonzero(self._scheduled), users)
        self._pilot: Ints = pilots[self._scheduled]
        self._masks = np.zeros((0, 0), bool) if masks is None else np.asarray(masks, bool)[self._scheduled]
        self._snr = 10 ** (real_number("snr_db", snr_db, -MAX_SNR_DB, MAX_SNR_DB) / 10)
        self._data_share, self._uatf = 1 - schedule.n_pilots / coherence, se == "uatf"
        self._draws = 0
        self._sums = np.zeros((len(SUMS), len(self._cell)))
        self._gain = np.zeros(len(self._cell), np.complex128)

    def add(self, beams: Complexes, noise: Complexes) -> None:
        """``beams`` is (draw, station, cell, user, beam) and ``noise`` is (draw, station, pilot, beam)."""
        self._draws += len(beams)
        scheduled = (self._cell, self._user, self._pilot, self._masks)
        arrays = (np.ascontiguousarray(beams), np.ascontiguousarray(noise))
        measure(*arrays, *scheduled, self._snr, not self._uatf, self._sums, self._gain)

    def result(self) -> Uplink:
        if self._uatf and self._draws < 2:
            raise InputError("se='uatf' takes expectations over fading, so it needs several draws")
        means = dict(zip(SUMS, self._sums / self._draws, strict=True))
        powers = {name: _ratio(means[name], means["noise"]) for name in SUMS[:4]}
        powers |= {"noise": np.ones(len(self._cell)), "uncertainty": np.zeros(len(self._cell))}
        sinr, rate = means["sinr"], means["rate"]
        if self._uatf:
            coherent = _ratio(self._snr * power(self._gain / self._draws), means["noise"])
            powers |= {"signal": coherent, "uncertainty": np.maximum(powers["signal"] - coherent, 0.0)}
            sinr = coherent / sum(value for name, value in powers.items() if name != "signal")
            rate = np.log1p(sinr)
        values = powers | {"nmse": means["nmse"], "sinr": sinr, "se": self._data_share * rate / np.log(2)}
        arrays = {name: np.zeros(self._scheduled.shape) for name in values}
        for name, array in arrays.items():
            array[self._scheduled] = values[name]
        return Uplink(self._scheduled, **arrays)


def _ratio(numerator: Floats, denominator: Floats) -> Floats:
    return np.divide(numerator, denominator, out=np.zeros_like(numerator), where=denominator > 0)
