"""The channel and the link level against plain NumPy; start-up, workers and memory."""

import re
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import covsched
from covsched.radio.rays.channel import draw_rays, sum_rays
from experiments.benchmarks.peers import channels_by_exp, drop_by_transcription
from experiments.drawing import save_table
from experiments.measuring import duration, peak_megabytes, run_python, show, side_by_side, timed, times

README = Path(__file__).parents[2] / "README.md"


def radio(seed):
    drop, rng = covsched.Drop(covsched.Radio(), seed), np.random.default_rng(seed)
    rays = draw_rays(drop.mean_angles, drop.gains, np.radians(4), 100, rng)
    drops = [covsched.Drop(covsched.Radio(), seed, index) for index in range(20)]
    pinned = threadpool_limits.wrap(1)  # for the peer alone, whose small products threads only slow down
    (ours, fast), (theirs, plain) = side_by_side(
        lambda: sum_rays(*rays, 128), pinned(lambda: channels_by_exp(*rays, 128))
    )
    (whole, result), (by_hand, sums) = side_by_side(
        lambda: covsched.simulate(n_groups=10, group_size=2, drops=20, seed=seed, se="instantaneous"),
        pinned(lambda: [drop_by_transcription(d.gains, d.mean_angles, 10, 2, rng) for d in drops]),
        repeats=3,
    )
    apart = np.abs(np.mean(sums, axis=0) / [row.sum_se_mean for row in result.results] - 1).max()
    rows = [
        ("One drop's channels, from its rays", ours, theirs, f"{np.abs(fast - plain).max():.0e} at most"),
        (
            "One drop with three schemes",
            whole / 20,
            by_hand / 20,
            f"mean SE within {apart:.1%}, on other fading",
        ),
    ]
    rows = [
        (name, duration(own), duration(peer), times(peer / own), check) for name, own, peer, check in rows
    ]
    header = ("Work", "covsched", "NumPy", "Speed-up", "Difference")
    show("The radio", header, rows)
    save_table("simulation_speed", header, rows)


def start_up(seed):
    command = "from covsched.cli.main import main; main({})".format
    _, compare, _, formula = re.findall(r"```python\n(.*?)```", README.read_text("utf-8"), re.DOTALL)
    works = {
        "`covsched --help`": "import covsched.cli.main as m; m.build_parser()",
        "`covsched verify`": command(["verify", "--no-progress"]),
        "The README's `compare`": f"import covsched\n{compare}",
        "The README's own formula": f"import covsched\n{formula}",
    }
    rows = []
    total = 0.0
    with tempfile.TemporaryDirectory() as cache:  # one for all, as after an install
        for name, code in works.items():
            first, again = (timed(run_python, code, NUMBA_CACHE_DIR=cache)[0] for _ in range(2))
            total += first - again
            rows.append((name, duration(first), duration(again), f"{peak_megabytes(code):.0f} MB"))
    header = ("A new process that runs", "First time, compiling", "Later", "Peak memory")
    show(f"Start-up: {duration(total)} of compiling in all", header, rows)


def workers(seed):
    def study(drops, jobs=1):
        return timed(
            run_python, f"import covsched; covsched.verify(drops={drops}, jobs={jobs}, seed={seed})"
        )[0]

    rounds = [(study(400), study(400, jobs=2)) for _ in range(3)]
    rows = [(duration(one), duration(two), times(one / two)) for one, two in rounds]
    show("400 drops of verify, start-up included, three times", ("1 job", "2 jobs", "Speed-up"), rows)


def memory(seed):
    call = (
        "import covsched, tempfile\nwith tempfile.TemporaryDirectory() as out: "
        "covsched.simulate(out=out, se='instantaneous', {})"
    )
    runs = {
        "Parent of 2 jobs, 1,000 drops": "drops=1000, jobs=2, n_groups=10, group_size=2",
        "Parent of 2 jobs, 10,000 drops": "drops=10_000, jobs=2, n_groups=10, group_size=2",
        "19 cells × 100 users × 256 antennas": "drops=3, cells=19, users=100, antennas=256",
        "19 cells × 25 users, `mmse` and `m-mmse`": (
            "drops=1, cells=19, n_groups=8, group_size=3, schemes='aware@mmse/m-mmse'"
        ),
    }
    rows = [(name, f"{peak_megabytes(call.format(keys)):.0f} MB") for name, keys in runs.items()]
    show("Memory of simulate", ("Run", "Peak"), rows)


def links(seed):
    """Whole drops of the paper's scenario, with its three schemes and four settings."""
    chosen = [("paper", "mr"), ("projected", "rzf"), ("beam-mmse", "m-mmse")]
    runs = (partial(covsched.simulate, estimator=e, receiver=r, drops=20, seed=seed) for e, r in chosen)
    seconds = [median / 20 for median, _ in side_by_side(*runs, repeats=3)]
    rows = [
        ("/".join(link), duration(s), times(s / seconds[0])) for link, s in zip(chosen, seconds, strict=True)
    ]
    show("A drop on each link", ("Link", "Time", "Against the default"), rows)
