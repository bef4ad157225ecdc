"""The typed keywords are the settings, and a type checker uses them."""

import inspect
import re
import subprocess
import sys
import typing
from pathlib import Path

import numpy.typing
import pytest
from support import ROOT

import covsched
from covsched.io.kinds import FILE_KINDS
from covsched.io.loaded import ReadOptions
from covsched.settings import keywords
from covsched.settings.link import LINK_KEYWORDS, MODELLED_KEYS
from covsched.settings.study import RUN_KEYS, SETTING_KEYS


def hints(typed):
    return typing.get_type_hints(typed, localns={"NDArray": numpy.typing.NDArray})


@pytest.mark.parametrize(
    ("typed", "keys"),
    [
        (keywords.LinkKeywords, LINK_KEYWORDS),
        (keywords.ModelKeywords, {name: LINK_KEYWORDS[name] for name in MODELLED_KEYS if name != "snr_db"}),
        (keywords.ScenarioKeywords, RUN_KEYS | SETTING_KEYS),
    ],
)
def test_each_setting_has_a_keyword_of_its_type(typed, keys):
    first_types = {name: typing.get_args(hint)[0] for name, hint in hints(typed).items()}
    assert first_types == {name: key.kind for name, key in keys.items()}


def test_the_readers_keywords_are_their_options():
    for_files = set(hints(ReadOptions)) - {"wants_gains", "wants_graph", "is_companion"}
    for_kinds = {name for files in FILE_KINDS.values() for name in files.options}
    spelled_out = set(inspect.signature(covsched.read_problem).parameters)
    assert set(hints(keywords.ReadKeywords)) == (for_files | for_kinds) - spelled_out


@pytest.mark.slow
def test_mypy_refuses_a_wrong_type_and_a_misspelt_setting():
    pytest.importorskip("mypy")
    calls = [
        'covsched.simulate(drops=10, receiver=["mr", "rzf"], snr_db=range(3), channels="h.npy")',
        'covsched.simulate(drops="ten")',
        'covsched.simulate(reciever="mr")',
        'covsched.schedule_from_channels([], reciever="mr")',
    ]
    Path("mine.py").write_text("\n".join(["import covsched", *calls]))
    Path("mypy.ini").write_text(
        f"[mypy]\nmypy_path = {ROOT}\nfollow_imports = silent\nno_site_packages = True\n"
    )
    output = subprocess.run([sys.executable, "-m", "mypy", "mine.py"], capture_output=True, text=True).stdout
    assert [line.split(":")[1] for line in output.splitlines() if re.match("mine.py:.*: error", line)] == [
        "3",
        "4",
        "5",
    ], output
