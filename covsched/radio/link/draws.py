"""A schedule's uplink over all the draws of a channel array."""

import numpy as np

from covsched.kernels.arrays import Bools, Floats
from covsched.radio.link.meter import UplinkMeter
from covsched.radio.link.metrics import Uplink
from covsched.radio.link.training import draw_pilot_noise
from covsched.radio.link.units import require_plausible_snr
from covsched.radio.powers import own_gains
from covsched.radio.schedule import Schedule
from covsched.radio.sources.channel_array import ChannelArray
from covsched.radio.sources.measured import Measured
from covsched.settings.checks import checked_integer
from covsched.settings.link import Link
from covsched.system.blas import one_blas_thread

_ENTRIES_A_BATCH = 2_000_000
_FOLDS = 8


@one_blas_thread()
def measure_draws(
    channels: ChannelArray,
    known: Measured,
    schedule: Schedule,
    masks: Bools,
    link: Link,
    powers: Floats,
    seed: int,
) -> Uplink:
    """Simulate a schedule's uplink on every draw of a channel array.

    If ``known`` was measured on these very channels, the draws are split into folds, as in cross-validation.
    Each fold is estimated with the statistics of the others, so that no estimator has seen the true channel.

    Args:
        channels: the channels that carry the pilots and the data.
        known: the statistics that the estimators may use, and the users' cells.
        schedule: the groups, with users numbered within their cells.
        masks: shape (station, cell, user, beam): the signatures.
        link: the SNR, the estimator, the receiver and the measure of SE.
        powers: shape (pilot or data, cell, user): shares of the full power.
        seed: for the noise on the pilots.
    """
    require_plausible_snr(known.mean_powers, link.snr_db)
    n_draws = channels.n_draws
    link.check_draws(n_draws)
    stations, _, _, antennas = channels.link_shape
    held_out = known.channels is channels and link.needs_statistics
    blocks = np.array_split(np.arange(n_draws), min(_FOLDS, n_draws) if held_out else 1)
    link.check_statistics(known.samples - held_out * len(blocks[0]), antennas)
    meter = UplinkMeter(schedule, max(known.cells.sizes), masks, link, powers)
    rng = np.random.default_rng(checked_integer("seed", seed, 0))
    noise = draw_pilot_noise(rng, (n_draws, stations, meter.senders.n_pilots, antennas))
    batch = max(_ENTRIES_A_BATCH // known.mean_powers.size, 1)
    for block in blocks:
        statistics = known.without(block) if held_out else known
        for start in range(0, len(block), batch):
            draws = block[start : start + batch]
            meter.add(known.cells.split(channels.beams(draws.tolist()), 2), noise[draws], statistics)
    return meter.result(own_gains(known.mean_powers) > 0)
