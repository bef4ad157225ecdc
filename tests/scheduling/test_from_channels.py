"""Plans for users' own channels."""

import json
from pathlib import Path

import numpy as np
import pytest
from support import close

import covsched
from covsched import Drop, Radio, schedule_from_channels
from covsched.cli.main import main

DROP = Drop(Radio(cells=3, users=6, antennas=32))


def test_a_network_in_one_call_equals_the_simulations_own_steps():
    options = {"method": "gmc", "cut_method": "exact", "mean_power": 32 * DROP.gains}
    plan = schedule_from_channels(DROP.channels, 2, 2, axes="station cell user antenna", **options)
    problems = [covsched.CoverageProblem(DROP.signatures.weights(cell, True), 2, 2) for cell in range(3)]
    solutions = [covsched.solve(problem, "gmc") for problem in problems]
    schedule = covsched.Schedule(solution.groups for solution in solutions)
    cut = covsched.solve(covsched.interference_graph(DROP.signatures, schedule, "leakage"), "exact")
    assert plan.total_coverage == close(sum(solution.value for solution in solutions))
    assert plan.schedule == schedule.with_pilots(cut.groups)


def test_serving_splits_one_user_axis_into_uneven_cells():
    flat, serving = DROP.channels.reshape(3, 18, 32)[:, 2:], np.repeat(range(3), 6)[2:]
    plan = schedule_from_channels(flat, 2, 9, axes="station user antenna", serving=serving)
    assert [sorted(sum(cell, ())) for cell in plan.schedule.groups] == [
        [*range(4)],
        [*range(4, 10)],
        [*range(10, 16)],
    ]


DRAWS = np.array([DROP.fading(draw) for draw in range(6)])
AXES = "sample station cell user antenna"


@pytest.mark.parametrize("link", [{}, {"estimator": "beam-mmse", "receiver": "m-mmse", "pilot_gain": True}])
def test_a_plan_remembers_its_axes_masks_units_and_link(link):
    shuffled = 1e-6 * DRAWS.reshape(2, 3, 3, 3, 6, 32).transpose(5, 4, 0, 2, 3, 1)
    axes = "antenna user time station cell tone"
    plan = schedule_from_channels(shuffled, 2, 2, axes=axes, tx_dbm=20, noise_dbm=-105, **link)
    expected = covsched.evaluate_uplink(DRAWS, plan.schedule, plan.masks, snr_db=5, **link)
    assert plan.evaluate().se == pytest.approx(expected.se)
    assert plan.evaluate(shuffled.copy()).sum_se == plan.evaluate().sum_se
    assert plan.evaluate(1e-6 * DRAWS, axes=AXES, receiver="rzf").sum_se != plan.evaluate().sum_se
    with pytest.raises(covsched.InputError, match="physical units"):
        plan.evaluate(snr_db=10)


def test_a_plan_for_cells_of_unequal_size_reports_by_the_callers_positions():
    order = np.random.default_rng(0).permutation(18)[:15]
    flat, serving = DRAWS.reshape(6, 3, 18, 32)[:, :, order], order // 6
    plan = schedule_from_channels(flat, 2, 2, axes="sample station user antenna", serving=serving)
    everyone_in_every_cell = np.repeat(flat[:, :, None], 3, axis=2)
    for link in ({}, {"estimator": "beam-mmse", "receiver": "s-mmse"}):
        expected = covsched.evaluate_uplink(everyone_in_every_cell, plan.schedule, plan.masks, **link)
        assert plan.evaluate(**link).se == pytest.approx(expected.se)


def test_a_panel_gives_the_same_plan_in_any_order_of_its_elements():
    panel, results = DRAWS.reshape(*DRAWS.shape[:4], 2, 8, 2), []
    orders = {"polarisation:2 column:8 row:2": (4, 5, 6), "row:2,column:8,polarization:2": (6, 5, 4)}
    for array, order in orders.items():
        channels = panel.transpose(0, 1, 2, 3, *order).reshape(DRAWS.shape)
        plan = schedule_from_channels(channels, 2, 2, axes=AXES, array=array, snr_db=80)
        results.append((plan.total_coverage, plan.evaluate().sum_se))
    assert results[0] == pytest.approx(results[1], rel=1e-3)
    powers = np.mean(np.abs(np.fft.fft2(panel[:, 0, 0], norm="ortho")) ** 2, axis=0).reshape(6, 32)
    problem = covsched.problem_from_channels(
        DRAWS, 2, 2, axes=AXES, array=next(iter(orders)), alpha=0, cell=0
    )
    assert problem.weights.toarray() == pytest.approx(powers)
    planar = schedule_from_channels(DRAWS, 2, 2, axes=AXES, planar=(4, 8))
    same = covsched.evaluate_uplink(DRAWS, planar.schedule, planar.masks, array="row:4 column:8")
    assert planar.evaluate().sum_se == same.sum_se


def test_a_plan_from_covariances_is_evaluated_on_channels():
    covariances = np.einsum("d...m,d...n->...mn", DRAWS, DRAWS.conj()) / len(DRAWS)
    plan = schedule_from_channels(
        covariances, 2, 2, axes="station cell user antenna antenna", estimator="mmse"
    )
    with pytest.raises(covsched.InputError, match="carry no data"):
        plan.evaluate()
    expected = covsched.evaluate_uplink(DRAWS, plan.schedule, estimator="mmse", covariances=covariances)
    assert plan.evaluate(DRAWS, axes=AXES).sum_se == pytest.approx(expected.sum_se)
    with pytest.raises(covsched.InputError, match="the channels must be for"):
        plan.evaluate(DRAWS[..., :5, :], axes=AXES)


def test_the_command_prints_and_saves_the_librarys_plan(capsys):
    np.save("h.npy", [DRAWS[::-1], DRAWS])
    command = ["schedule", "h.npy", f"--axes=drop {AXES}", "--n-groups=2", "--group-size=2", "--receiver=rzf"]
    assert main(command) == 2 and "--drop" in capsys.readouterr().err
    assert main([*command, "--drop=1", "--out=plan.csv", "--out=plan.json"]) == 0
    plan = schedule_from_channels(DRAWS, 2, 2, axes=AXES, receiver="rzf")
    assert f"{plan.evaluate().sum_se:.2f} bit/s/Hz" in capsys.readouterr().out
    saved, table = (
        json.loads(Path("plan.json").read_text()),
        np.loadtxt("plan.csv", delimiter=",", skiprows=1),
    )
    assert covsched.Schedule(saved["groups"]) == plan.schedule
    assert saved["sum_se"] == pytest.approx(table[:, 3].sum()) == plan.evaluate().sum_se
