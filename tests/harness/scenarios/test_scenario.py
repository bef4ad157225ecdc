import dataclasses
from pathlib import Path

import numpy as np
import pytest

from covsched import InputError, Radio, load_scenario
from covsched.cli.main import build_parser
from covsched.harness.scenarios.scenario import BUILT_IN
from covsched.harness.scenarios.setting import Setting
from covsched.settings.keywords import LinkKeywords
from covsched.settings.link import LINK_KEYS
from covsched.settings.study import SETTING_KEYS
from covsched.system.shell import expanded


def test_every_field_has_a_key():
    fields = {field.name for kind in (Radio, Setting) for field in dataclasses.fields(kind)}
    assert fields - {"radio", "unnamed"} == set(SETTING_KEYS)


def test_a_setting_of_the_link_reaches_every_call_and_flag():
    commands = next(action for action in build_parser()._actions if action.dest == "command").choices
    for name, key in LINK_KEYS.items():
        assert name in Setting().to_json()
        assert name in LinkKeywords.__annotations__
        for command in ("simulate", "schedule"):
            assert key.meaning[:20] in next(a.help for a in commands[command]._actions if a.dest == name)


def test_headings_are_for_print():
    scenario = load_scenario(n_groups=4, group_size=5, snr_db=[-10, 0], pilot_gain=[False, True])
    assert scenario.headings()[0] == "τ = 4, U = 5, SNR = -10 dB, no pilot gain"


def test_overrides_reach_every_setting_and_merge_equal_ones():
    assert load_scenario().labels() == ["τ=8 U=3", "τ=10 U=2", "τ=5 U=4", "τ=4 U=5"]
    swept = load_scenario(n_groups=10, group_size=2, snr_db=np.array([-5, 0]))
    assert swept.labels() == ["τ=10 U=2 snr_db=-5", "τ=10 U=2 snr_db=0"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", BUILT_IN)
def test_a_saved_scenario_loads_again(name, encoding):
    scenario = load_scenario(name, proof_time_limit=float("inf"), alpha=[1e-7, 0.1])
    Path("saved.toml").write_text(scenario.to_toml(), encoding=encoding)
    assert load_scenario("saved.toml") == scenario


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n_grups = 3", "unknown scenario key 'n_grups' .did you mean 'n_groups'"),
        ("[[settings]]\ndrops = 3", r"unknown key in \[\[settings\]\] 'drops'"),
        ("[settings]\nusers = 3", "list of tables"),
        ("users = 2.5", "users must be an integer"),
        ("users = []", "empty list"),
        ("fill = 'no'", "true or false"),
        ("snr_db = nan", "finite"),
        ("weighting = [['a']]", "unknown weighting"),
        ("alpha = 0,05", "line 1"),
        ("format_version = 3", "newer"),
    ],
)
def test_a_mistaken_file_is_named_with_its_cause(text, message):
    Path("s.toml").write_text(text)
    with pytest.raises(InputError, match=f"^s.toml: .*{message}"):
        load_scenario("s.toml")


def test_unknown_names():
    with pytest.raises(InputError, match="did you mean 'paper'"):
        load_scenario("papr")
    with pytest.raises(InputError, match="unknown scenario key 'tau'"):
        load_scenario(tau=3)


@pytest.mark.parametrize(
    ("text", "overrides", "limits"),
    [
        ("time_limit = 7", {}, (None, 7)),
        ('time_limit = "inf"', {}, (None, None)),
        ("time_limit = 7\nsolve_time_limit = 2", {}, (2, 2)),
        ("time_limit = 7", {"solve_time_limit": 2}, (2, 2)),
        ("time_limit = 7", {"proof_time_limit": 3}, (None, 3)),
        ("proof_time_limit = 7\nsolve_time_limit = 2", {}, (2, 7)),
    ],
)
def test_a_stored_time_limit_keeps_its_meaning(text, overrides, limits):
    Path("old.toml").write_text(text)
    assert load_scenario("old.toml", **overrides).limits == limits


def test_time_limit_is_no_keyword_of_a_scenario():
    with pytest.raises(InputError, match="proof_time_limit"):
        load_scenario("paper", time_limit=7)


@pytest.mark.parametrize("keyword", ["scenario", "channels"])
def test_a_name_too_long_for_a_file_is_refused_as_unknown(keyword):
    with pytest.raises(InputError, match=f"unknown {keyword}"):
        load_scenario(**{keyword: "x" * 5000})


def test_a_pattern_too_long_for_a_file_stays_as_it_is():
    assert expanded(["x" * 5000 + "*"]) == ["x" * 5000 + "*"]
