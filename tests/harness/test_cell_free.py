import json
from pathlib import Path

import numpy as np
import pytest
from scipy.io import savemat
from support import run_here

import covsched

SMALL = {"users": 8, "access_points": 9, "antennas": 2, "n_groups": 3, "group_size": 3, "drops": 2}


def problem_of_drop(index, objective="sum"):
    gains = covsched.cell_free_gains(8, 9, index=index)
    return covsched.PilotProblem(gains, 3, antennas=2, snr_db=114, objective=objective)


def in_turn(problem):
    return [range(pilot, problem.n_users, problem.n_groups) for pilot in range(problem.n_groups)]


def test_verify_gives_ratios_to_the_optimum_and_resumes(tmp_path):
    covsched.verify("cell-free", methods=in_turn, out=tmp_path, **SMALL | {"drops": 1})
    result = covsched.verify("cell-free", methods=in_turn, out=tmp_path, **SMALL)
    rows = {row.id: row for row in covsched.load_study(tmp_path).claims}
    assert result.sound and len(rows) == 14 and covsched.write_report(tmp_path).exists()
    for objective in ("sum", "min"):
        problems = [problem_of_drop(index, objective) for index in range(2)]
        ratios = [p.value(in_turn(p)) / covsched.solve(p, "brute-force").value for p in problems]
        assert rows[f"in_turn-{objective}"].ratios == pytest.approx(sorted(ratios))


@pytest.mark.slow
def test_simulate_runs_the_assignments_under_both_receivers():
    result = covsched.simulate("cell-free", methods=in_turn, fading_draws=4, **SMALL)
    table = result.to_frame().pivot(index="scheme", columns="receiver", values="sum_se_mean")
    assert {"pilots/exact", "pilots/in_turn", "aware", "joint"} <= set(
        table.index
    ) and not result.failed_drops
    assert (table["m-mmse"] > table["mr"]).all()


@pytest.mark.slow
def test_with_one_access_point_the_link_gives_the_closed_form():
    keys = {"users": 3, "access_points": 1, "antennas": 16, "n_groups": 2, "snr_db": 130, "drops": 1}
    result = covsched.simulate(
        "cell-free", schemes="exact", receiver="mr", se="uatf", fading_draws=4000, **keys
    )
    problem = covsched.PilotProblem(covsched.cell_free_gains(3, 1), 2, antennas=16, snr_db=130)
    assert result.results[0].sum_se_mean == pytest.approx(covsched.solve(problem, "exact").value, rel=0.02)


def test_access_points_get_no_dft():
    channels = np.zeros((2, 6), complex)
    channels[0, :2] = channels[1, 4:] = 1j
    problem = covsched.problem_from_channels(
        channels, 1, 1, axes="user antenna", array="access_point:3 column:2"
    )
    assert problem.weights.nonzero()[1].tolist() == [0, 4]


@pytest.mark.parametrize(("scenario", "keys"), [("paper", {"access_points": 9}), ("cell-free", {"cells": 2})])
def test_a_key_of_another_network_is_refused(scenario, keys):
    with pytest.raises(covsched.InputError, match="does not apply"):
        covsched.load_scenario(scenario, **keys)


@pytest.mark.slow
def test_gains_in_decibels_from_the_command_line(tmp_path):
    problem = problem_of_drop(0)
    savemat(tmp_path / "gains.mat", {"gainOverNoisedB": 10 * np.log10(problem.gains.T) + 114})
    flags = ["--problem=pilots", "--n-groups=3", "--antennas=2", "--transpose", "--method=exact", "--json"]
    refused = run_here("solve", tmp_path / "gains.mat", *flags)
    assert refused.returncode == 2 and "--db" in refused.stderr
    done = run_here("solve", tmp_path / "gains.mat", *flags, "--db", "--out", tmp_path / "pilots.csv")
    document = json.loads(done.stdout)
    assert document["se"] == pytest.approx(problem.rates(covsched.solve(problem, "brute-force").groups))
    assert len((tmp_path / "pilots.csv").read_text().splitlines()) == 9


def test_a_loaded_or_saved_scenario_is_the_named_one(tmp_path):
    keys = {"schemes": "auto", "fading_draws": 2}
    named = covsched.simulate("cell-free", **keys, **SMALL)
    scenario = covsched.load_scenario("cell-free", **SMALL)
    (tmp_path / "saved.toml").write_text(scenario.to_toml())
    for same in (scenario, tmp_path / "saved.toml"):
        assert covsched.simulate(same, **keys).to_json()["results"] == named.to_json()["results"]
    assert [row.receiver for row in named.results] == ["mr", "m-mmse"]


def own_channels():
    """As (drop, sample, access point, user, antenna)."""
    gains = np.array([covsched.cell_free_gains(8, 9, index=index).T for index in range(2)])
    fading = np.random.default_rng(0).standard_normal((2, 200, 9, 8, 2, 2)) @ [1, 1j]
    return fading * np.sqrt(gains[:, None, :, :, None] / 2)


@pytest.mark.parametrize("has_stations", [True, False])
def test_own_channels_leave_the_scenario_cell_free(has_stations):
    channels, axes = own_channels(), "drop sample station user antenna"
    if not has_stations:
        channels, axes = channels.swapaxes(2, 3).reshape(2, 200, 8, 18), "drop sample user antenna"
    np.save("mine.npy", channels)
    keys = {"channels": "mine.npy", "axes": axes, "n_groups": 3}
    for row in covsched.simulate("cell-free", schemes="least-contamination", **keys).results:
        assert (row.scheme, row.mean_pilots, row.share_served) == ("pilots/least-contamination", 3, 1)
    result = covsched.verify("cell-free", out="study", **keys)
    assert {row.problem for row in result.claims} == {"sum", "min"} and len(result.scenario.settings) == 1
    # The statistics of 100 draws give nearly the optimum of the true gains.
    first = json.loads(Path("study/records.jsonl").read_text().splitlines()[0])["results"][0]
    assert first["best"] == pytest.approx(covsched.solve(problem_of_drop(0), "exact").value, rel=0.03)


def test_channels_with_cells_are_no_cell_free_network():
    with pytest.raises(covsched.InputError, match="whose networks have cells"):
        covsched.load_scenario("cell-free", channels="rays")
    channels = covsched.Drop(covsched.Radio(cells=2, users=3, antennas=4)).channels
    with pytest.raises(covsched.InputError, match="has no cells"):
        covsched.verify("cell-free", channels=channels, axes="station cell user antenna")
