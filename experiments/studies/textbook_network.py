"""The running example of Björnson, Hoydis and Sanguinetti's Massive MIMO Networks (2017), as a plug-in.

It uses nothing but `simulate(channels=function)`. The published figures are from the authors' own results
for 100 antennas and 10 users a cell.
"""

import argparse

import numpy as np

import covsched
from experiments.measuring import show

PUBLISHED = {"m-mmse": 50.84, "s-mmse": 46.30, "rzf": 43.51, "zf": 43.47, "mr": 24.66}
GRID, SIDE_M, USERS, ANTENNAS, DRAWS = 4, 250.0, 10, 100, 8
SPREAD = np.radians(10)
CELLS = GRID**2


def offsets(rng):
    """Shape (station, cell, user): x + jy from each station's nearest copy, as the grid wraps around."""
    places = np.zeros((CELLS, USERS), complex)
    while (near := np.abs(places) < 35).any():
        places[near] = rng.uniform(-SIDE_M / 2, SIDE_M / 2, (near.sum(), 2)) @ [1, 1j]
    stations = SIDE_M * (np.arange(CELLS) % GRID + 1j * (np.arange(CELLS) // GRID))
    direct, width = stations[:, None] + places - stations[:, None, None], GRID * SIDE_M
    return direct - width * np.round(direct / width)


def gains(distances, rng):
    """A user's shadowing is drawn again until its own station is the strongest."""
    median_db = -35.3 - 37.6 * np.log10(distances)
    gains_db, unsettled = median_db.copy(), np.ones((CELLS, USERS), bool)
    while unsettled.any():
        gains_db[:, unsettled] = median_db[:, unsettled] + rng.normal(0, 10, (CELLS, unsettled.sum()))
        unsettled = gains_db.argmax(axis=0) != np.arange(CELLS)[:, None]
    return 10 ** (gains_db / 10)


def network(rng):
    """Covariances from Gaussian local scattering, and Rayleigh fading with those covariances."""
    towards = offsets(rng)
    angles, lags = np.angle(towards)[..., None], np.pi * np.arange(1 - ANTENNAS, ANTENNAS)
    by_lag = np.exp(1j * lags * np.sin(angles) - (SPREAD * lags * np.cos(angles)) ** 2 / 2)
    by_lag *= gains(np.abs(towards), rng)[..., None]
    covariances = by_lag[..., np.subtract.outer(np.arange(ANTENNAS), np.arange(ANTENNAS)) + ANTENNAS - 1]
    channels = rng.standard_normal((CELLS, CELLS, USERS, ANTENNAS, DRAWS, 2)) @ [1, 1j] / np.sqrt(2)
    for station, matrices in enumerate(covariances):
        loaded = matrices + 1e-10 * matrices[..., :1, :1] * np.eye(ANTENNAS)  # they are nearly singular
        channels[station] = np.linalg.cholesky(loaded) @ channels[station]
    return {"channels": channels, "covariances": covariances, "axes": "station cell user antenna sample"}


def twenty_pilots(network, n_groups, group_size):
    """Neighbouring cells use different halves of the pilots, as on a chessboard."""
    own, none = [[user] for user in range(USERS)], [[]] * USERS
    return [own + none if (cell + cell // GRID) % 2 else none + own for cell in range(CELLS)]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=16)
    parser.add_argument("--jobs", type=int, default=2)
    link = {"estimator": "mmse", "se": "conditional", "pilot_gain": True, "coherence": 200}
    result = covsched.simulate(
        {"n_groups": USERS, "group_size": 1, "tx_dbm": 20, "noise_dbm": -94, **link},
        channels=network,
        schemes=[f"conventional@{receiver}" for receiver in PUBLISHED],
        **vars(parser.parse_args()),
    )
    rows = [
        (
            name,
            book,
            f"{row.sum_se_mean / CELLS:.2f} ± {row.sum_se_ci95 / CELLS:.2f}",
            f"{row.sum_se_mean / CELLS / book - 1:+.1%}",
        )
        for (name, book), row in zip(PUBLISHED.items(), result.results, strict=True)
    ]
    rules = {"none": 0.17, "window:20": 0.29, "window:10": 0.67, "window:0": 0.97}  # by a separate program
    keys = {"n_groups": 2 * USERS, "group_size": 1, "tx_dbm": 20, "noise_dbm": -94, **link}
    ruled = covsched.simulate(
        keys, channels=network, schemes=twenty_pilots, power_control=list(rules), **vars(parser.parse_args())
    )
    weakest = [
        (*rule, f"{row.everyone_se_p5:.2f}") for rule, row in zip(rules.items(), ruled.results, strict=True)
    ]
    show("The 5th percentile under MR, with 20 pilots", ("Power control", "Reference", "covsched"), weakest)
    show(f"SE of a cell, over {result.drops} drops", ("Receiver", "The book", "covsched", "Difference"), rows)
