import dataclasses
from pathlib import Path

import numpy as np
import pytest

from covsched import InputError, Radio, load_scenario
from covsched.harness.scenarios.keys import RUN_KEYS, SETTING_KEYS, SHOWN_DEFAULTS, Overrides
from covsched.harness.scenarios.scenario import BUILT_IN
from covsched.harness.scenarios.setting import Setting


def test_every_field_has_a_key():
    fields = {field.name for kind in (Radio, Setting) for field in dataclasses.fields(kind)}
    assert fields - {"radio"} == set(SETTING_KEYS)


def test_every_key_is_a_typed_keyword():
    assert set(Overrides.__annotations__) == {*SETTING_KEYS, *RUN_KEYS}


def test_the_defaults_in_the_help_are_the_real_ones():
    real = Setting().to_json() | load_scenario({}).to_json()
    assert {key: real[key] for key in SHOWN_DEFAULTS} == SHOWN_DEFAULTS


def test_overrides_reach_every_setting_and_merge_equal_ones():
    assert load_scenario().labels() == ["τ=8 U=3", "τ=10 U=2", "τ=5 U=4", "τ=4 U=5"]
    swept = load_scenario(n_groups=10, group_size=2, snr_db=np.array([-5, 0]))
    assert swept.labels() == ["τ=10 U=2 snr_db=-5", "τ=10 U=2 snr_db=0"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", BUILT_IN)
def test_a_saved_scenario_loads_again(name, encoding):
    scenario = load_scenario(name, time_limit=float("inf"), alpha=[1e-7, 0.1])
    Path("saved.toml").write_text(scenario.to_toml(), encoding=encoding)
    assert load_scenario("saved.toml") == scenario


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("n_grups = 3", "unknown scenario key 'n_grups' .did you mean 'n_groups'"),
        ("[[settings]]\ndrops = 3", r"unknown key in \[\[settings\]\] 'drops'"),
        ("[settings]\nusers = 3", "list of tables"),
        ("users = 2.5", "users must be a whole number"),
        ("users = []", "empty list"),
        ("fill = 'no'", "true or false"),
        ("snr_db = nan", "finite"),
        ("weighting = [['a']]", "unknown weighting"),
        ("alpha = 0,05", "line 1"),
        ("format_version = 2", "newer"),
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
