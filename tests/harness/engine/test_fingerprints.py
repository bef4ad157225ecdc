"""A stored study notices every change to what its plug-in uses, and no other change."""

import importlib
import sys
from pathlib import Path

import pytest
from support import QUICK

from covsched import InputError, simulate

MODULE = """
import functools
import numpy as np
import beside

SHIFT = 1
TABLE = {"step": np.array([1])}
CALLS = []
DROPS = 2

class Rule:
    def first(self):
        return 0

@functools.cache
def helper():
    return SHIFT + Rule().first()

def plan(network, n_groups, group_size, extra=0):
    import late
    CALLS.append(1)
    start = helper() + TABLE["step"][0] + beside.OFFSET + late.OFFSET + extra
    return [[[start + k] for k in range(n_groups)] for _ in network.cell_sizes]
"""


@pytest.fixture(autouse=True)
def modules(isolated, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    for name, text in {"edited": MODULE, "beside": "OFFSET = 0\n", "late": "OFFSET = 0\n"}.items():
        Path(f"{name}.py").write_text(text)
    yield
    forget()


def forget():
    for name in ("edited", "beside", "late"):
        sys.modules.pop(name, None)


def run(drops):
    return simulate(schemes=importlib.import_module("edited").plan, out="study", drops=drops, **QUICK)


def edit(name, old, new):
    Path(name).write_text(Path(name).read_text().replace(old, new))
    forget()


@pytest.mark.parametrize(
    "change",
    [
        ("edited.py", "SHIFT = 1", "SHIFT = 2"),
        ("edited.py", "[1])}", "[2])}"),
        ("edited.py", "SHIFT +", "2 * SHIFT +"),
        ("edited.py", "extra=0", "extra=1"),
        ("edited.py", "+ extra", "- extra"),
        ("edited.py", "return 0", "return 1"),
        ("beside.py", "0", "1"),
        ("late.py", "0", "1"),
    ],
)
def test_a_changed_helper_or_constant_is_refused(change):
    assert run(1).drops == 1
    edit(*change)
    with pytest.raises(InputError, match="helper or a constant"):
        run(2)


def test_the_plug_ins_own_state_and_the_rest_of_its_module_may_change():
    assert (run(1).drops, run(2).drops, len(sys.modules["edited"].CALLS)) == (1, 2, 3)  # with a rerun
    edit("edited.py", "DROPS = 2", "DROPS = 3")
    assert run(3).drops == 3
