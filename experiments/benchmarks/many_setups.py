"""What a stored study of many set-ups costs, beyond a plain loop over the same solves."""

import tempfile
from pathlib import Path

import numpy as np

import covsched
from experiments.measuring import duration, peak_megabytes, show, timed

SETUPS = 10_000


def make(seed):
    """So small that the proof costs next to nothing."""
    return covsched.CoverageProblem(np.random.default_rng(seed).random((4, 4)), 2, 1)


def loop(count):
    for seed in range(count):
        problem = make(seed)
        covsched.solve(problem, "greedy")
        covsched.solve(problem, "exact", 10)


def study(count):
    """Returns the size of its records."""
    with tempfile.TemporaryDirectory() as folder:
        covsched.compare(make, ["greedy"], drops=count, out=folder)
        return (Path(folder) / "records.jsonl").stat().st_size


def many_setups(seed):
    study(10)
    by_hand, _ = timed(loop, SETUPS)
    stored, size = timed(study, SETUPS)
    few, many = (peak_megabytes(f"from {__name__} import study; study({count})") for count in (100, SETUPS))
    row = (
        *(duration(seconds / SETUPS) for seconds in (by_hand, stored, stored - by_hand)),
        f"{size / SETUPS / 1000:.2f} kB",
        f"{(many - few) / (SETUPS - 100) * 1000:.2f} kB",
    )
    show(
        f"For each of {SETUPS:,} set-ups",
        ("Plain loop", "Study", "Overhead", "Record on disk", "Memory"),
        [row],
    )
