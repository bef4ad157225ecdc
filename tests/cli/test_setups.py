"""From a MATLAB workspace to pilots and back."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
import scipy.stats
from support import ROOT, slow_but_for

import covsched
from covsched.cli.main import main

GAINS = 10 ** np.random.default_rng(0).uniform(-1, 2, (7, 6, 3))  # access point, user, instance
PILOTS = np.array([[1, 2, 1, 2, 1, 2], [1, 1, 1, 2, 2, 2], [2, 2, 1, 1, 2, 1]]).T
PROBLEMS = [covsched.PilotProblem(GAINS[:, :, drop].T, 2) for drop in range(3)]
FLAGS = ["w.mat", "--problem=pilots", "--n-groups=2", "--variable=g", "--axes=station user drop"]


@pytest.fixture
def run(capfd):
    scipy.io.savemat("w.mat", {"g": GAINS, "mine": PILOTS, "three": np.tile(np.arange(6)[:, None] % 3, 3)})

    def command(name, *flags, code=0):
        assert main([name, *FLAGS, "--json", *flags]) == code
        out, err = capfd.readouterr()
        return json.loads(out) if code != 2 else err

    return command


@pytest.mark.parametrize("jobs", slow_but_for(1, [1, 2]))
def test_instances_are_solved_and_given_back(run, jobs):
    document = run("solve", "--method=exact", "--out=x.mat", "--out=x.csv", f"--jobs={jobs}")
    optima = [covsched.solve(problem, "brute-force").value for problem in PROBLEMS]
    assert [each["value"] for each in document["setups"]] == pytest.approx(optima)
    (means,) = document["means"]
    interval = scipy.stats.t.interval(0.95, 2, np.mean(optima), scipy.stats.sem(optima))
    assert means["value_mean"] + np.array([-1, 1]) * means["value_ci95"] == pytest.approx(interval)

    saved = scipy.io.loadmat("x.mat")
    assert set(saved["pilotIndex"].ravel()) == {1, 2} and saved["isOptimal"].all()
    for drop, problem in enumerate(PROBLEMS):
        assert problem.rates(saved["pilotIndex"][:, drop]) == pytest.approx(saved["se"][:, drop])
    assert saved["se"].sum(axis=0) == pytest.approx(optima)
    assert len(Path("x.csv").read_text().splitlines()) == 1 + 3 * 6


@pytest.mark.parametrize(("count", "n_shown"), [(3, 3), (13, 0)])
def test_a_few_instances_each_show_their_value_and_status(capfd, count, n_shown):
    scipy.io.savemat("w.mat", {"g": np.tile(GAINS, 5)[:, :, :count]})
    assert main(["solve", *FLAGS, "--method=brute-force"]) == 0
    shown = re.findall(r"(?m)^ +(\d+) +(\S+) +\S+ +optimal$", capfd.readouterr().out)
    assert [int(number) for number, _ in shown] == list(range(n_shown))
    for (_, value), problem in zip(shown, PROBLEMS, strict=False):
        assert float(value) == pytest.approx(covsched.solve(problem, "brute-force").value)


def test_a_stored_answer_is_scored(run):
    values = [problem.value(pilots) for problem, pilots in zip(PROBLEMS, PILOTS.T, strict=True)]
    means = {each["method"]: each for each in run("compare", "--answer=mine")["means"]}
    assert means["mine"]["value_mean"] == pytest.approx(np.mean(values))
    assert means["mine"]["mean_ratio"] < means["exact"]["mean_ratio"] == pytest.approx(1)

    np.savetxt("from_zero.csv", PILOTS[:, 1] - 1, fmt="%d")
    for answer in ("mine", "from_zero.csv"):
        rows = {row["method"]: row for row in run("compare", f"--answer={answer}", "--drop=1")["results"]}
        assert rows[answer]["value"] == pytest.approx(values[1])


def test_ctrl_c_keeps_the_finished_instances_and_the_study_resumes(run):
    Path("tired.py").write_text(
        "import os\n"
        "def turns(problem, seed):\n"
        "    if seed % 4 == 2 and not os.path.exists('rested'):\n"
        "        raise KeyboardInterrupt\n"
        "    return [0, 1] * 3\n"
    )
    flags = ["--method=tired:turns", "--out=x.mat", "--out=study"]
    assert [each["drop"] for each in run("solve", *flags, code=130)["setups"]] == [0, 1]
    assert np.isnan(scipy.io.loadmat("x.mat")["value"][0]).tolist() == [False, False, True]
    Path("rested").touch()
    values = [each["value"] for each in run("solve", *flags)["setups"]]
    assert values == pytest.approx([problem.value([0, 1] * 3) for problem in PROBLEMS])
    assert (
        len(Path("study/records.jsonl").read_text().splitlines()) == covsched.load_study("study").drops == 3
    )


def test_what_cannot_work_is_refused(capfd, run):
    assert main(["compare", *FLAGS, "--answer=three"]) == 2
    assert "the solution uses 3 pilots" in capfd.readouterr().out
    assert "needs a row for each of the 6 users" in run("compare", "--answer=g", code=2)
    assert "there are drops 0..2" in run("solve", "--drop=3", code=2)
    assert "never overwritten" in run("solve", "--out=w.mat", code=2)


@pytest.mark.slow
@pytest.mark.skipif(shutil.which("octave") is None, reason="Octave is not installed")
def test_the_how_to_runs_in_octave():
    code = re.findall(r"```matlab\n(.*?)```", (ROOT / "docs/how-to/matlab.md").read_text(), re.DOTALL)
    Path("round_trip.m").write_text("\n".join([*code, "save('-v7', 'end.mat');"]))
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["octave", "--no-gui", "--norc", "--quiet", "round_trip.m"],
        env=os.environ | {"PATH": path},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert re.search(r" pilotIndex +[0-9.]+ ±", done.stdout, re.MULTILINE)

    end = scipy.io.loadmat("end.mat")
    for drop in range(3):
        gains = 10 ** (end["gainOverNoisedB"][:, :, drop].T / 10)
        problem = covsched.PilotProblem(gains, 3, antennas=4, snr_db=20, serving=end["D"][:, :, drop].T > 0)
        optimum = covsched.solve(problem, "brute-force").value
        assert problem.value(end["bestPilots"][:, drop]) == pytest.approx(optimum)
