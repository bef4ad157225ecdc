"""What `simulate` reports unasked: an achievable SE, a fair baseline, every scheme, and no folder."""

import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from support import QUICK, ROOT, SMALL

import covsched
from covsched import load_scenario, load_study, simulate
from covsched.cli.main import main
from covsched.scheduling.simple_baselines import POWER_RULES

RELEASED = ROOT / "tests" / "release" / "files"
AXES = "drop sample station cell user antenna"


def link_of(scenario):
    setting = scenario.settings[0]
    return setting.se, setting.fading_draws, setting.estimator


def test_the_default_measure_is_achievable_and_few_draws_are_named():
    result = simulate(schemes="aware", drops=1, **SMALL)
    assert (result.results[0].se_measure, result.results[0].fading_draws) == ("uatf", 400)
    assert "runs high" not in str(result)
    assert "only 4 fading draws runs high" in str(simulate(schemes="aware", drops=1, **QUICK))


def test_a_scenario_file_of_an_earlier_release_keeps_its_defaults():
    Path("old.toml").write_text("format_version = 1\nreceiver = 'm-mmse'")
    Path("new.toml").write_text("receiver = 'm-mmse'")
    assert link_of(load_scenario("old.toml")) == ("instantaneous", 50, "paper")
    assert link_of(load_scenario("old.toml", se="uatf")) == ("uatf", 50, "paper")
    assert link_of(load_scenario("new.toml")) == ("uatf", 400, "auto")


def test_the_command_of_an_earlier_study_gives_its_figures_in_a_new_folder(capsys):
    stored = load_study(RELEASED / "simulate-uatf")
    assert link_of(stored.scenario) == ("uatf", 5, "paper")
    assert "--se=instantaneous" in load_study(RELEASED / "simulate").command
    assert main([*shlex.split(stored.command)[1:], "--json"]) == 0
    rows = json.loads(capsys.readouterr().out)["results"]
    assert [row["sum_se_mean"] for row in rows] == pytest.approx([row.sum_se_mean for row in stored.results])


def test_an_earlier_study_of_joint_says_that_it_has_no_baseline():
    assert "no baseline with power control" in str(load_study(RELEASED / "simulate-ceiling"))


def at_half_power(network, n_groups, group_size):
    return covsched.Plan([[[user] for user in range(8)]] * 2, data_powers=0.5)


def test_a_scheme_that_chooses_powers_is_judged_against_power_control():
    keys = {"drops": 2, "estimator": "projected", "signature": "statistical", **QUICK}
    result = simulate(schemes=["aware", at_half_power], **keys)
    aware, own, simple = result.results
    assert (aware.power_rule, own.power_rule, own.baseline) == ("full", "own", simple.scheme)
    assert simple.power_rule in ("full", *POWER_RULES) and simple.share_served == 1

    rivals = simulate(schemes="orthogonal", power_control=list(POWER_RULES), **keys).results
    assert [row.power_rule for row in rivals] == ["full", *POWER_RULES[1:]]
    assert all((simple.geometric_means > 0.999 * row.geometric_means).all() for row in rivals)

    (gain,) = result.to_json()["baseline_gains"]
    assert gain["geometric_mean_se"] == pytest.approx(own.geometric_mean_se - simple.geometric_mean_se)
    assert f"is {100 * (own.geometric_mean_se / simple.geometric_mean_se - 1):+.1f} ±" in str(result)
    assert simple.power_rule in result.to_latex() and "against best-simple" in result.to_latex("differences")


def broken(network, n_groups, group_size):
    raise ValueError("no plan")


@pytest.mark.parametrize("others", [[], ["aware"]])
def test_a_scheme_that_always_fails_is_shown_and_spoils_no_other(others):
    result = simulate(schemes=[broken, *others], drops=2, snr_db=[0, 10], **QUICK)
    assert list(result.failed_drops) == [0, 1] and "no plan" in str(result)
    assert result.to_latex().count("broken & failed") >= 2
    assert [row["scheme"] for row in result.to_json()["failed_schemes"]] == ["broken"] * 2
    if others:
        alone = simulate(schemes=others, drops=2, snr_db=[0, 10], **QUICK)
        assert result.to_json()["results"] == alone.to_json()["results"]
    for figure in (covsched.plot_sweep(result), covsched.plot_user_se(result, [0])):
        assert "broken (failed)" in figure.axes[0].get_legend_handles_labels()[1]


@pytest.mark.slow
def test_no_folder_of_an_input_is_shared_and_the_study_extends(tmp_path_factory, monkeypatch):
    private = tmp_path_factory.mktemp("private")
    radio = covsched.Radio(cells=2, users=4, antennas=16, rays=10)
    channels = np.array([[covsched.Drop(radio, 0, i).fading(draw) for draw in range(4)] for i in range(3)])
    paths = [private / name / "h.npy" for name in ("near", "far")]
    for scale, path in enumerate(paths, 1):
        path.parent.mkdir()
        np.save(path, channels / scale)
    (private / "private_scheduler.py").write_text(
        "def first(network, n_groups, group_size):\n    return [[[0], [1]]] * 2\n"
    )
    keys = {"channels": paths, "axes": AXES, "n_groups": 2, "group_size": 2}
    keys["schemes"] = ["aware", f"{private}/private_scheduler.py:first"]

    simulate(drops=2, out="study", **keys)
    for path in Path("study").rglob("*.*"):
        assert private.name.encode() not in path.read_bytes(), path
    shutil.move("study", private / "near")
    monkeypatch.chdir(private / "near")
    longer = simulate(out="study", **keys)
    assert (longer.drops, len(longer.results)) == (3, 4)
    assert longer.results[0].sum_se_mean != longer.results[2].sum_se_mean
