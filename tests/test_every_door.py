"""Each command and each reader, briefly. ``.ci/run`` also runs this on our lowest declared versions."""

import json
import sys
from pathlib import Path

import h5py
import networkx
import numpy as np
import openpyxl
import pytest
import scipy.io
from scipy import sparse

import covsched
from covsched.cli.main import main

WEIGHTS = np.array([[0, 2.5, 1.5, 0.25], [2.5, 0, 5.5, 0.75], [1.5, 5.5, 0, 3.5], [0.25, 0.75, 3.5, 0]])
SMALL = [
    "--cells=2",
    "--users=6",
    "--antennas=16",
    "--rays=10",
    "--n-groups=2",
    "--group-size=2",
    "--drops=2",
]
FILE = ["w.csv", "--n-groups=2", "--group-size=2"]


def save_workbook(name):
    book = openpyxl.Workbook()
    for row in WEIGHTS.tolist():
        book.active.append(row)
    book.save(name)


def save_hdf5(name):
    with h5py.File(name, "w") as file:
        file["w"] = WEIGHTS


WRITERS = {
    "csv": lambda name: np.savetxt(name, WEIGHTS, delimiter=","),
    "xlsx": save_workbook,
    "npy": lambda name: np.save(name, WEIGHTS),
    "npz": lambda name: np.savez(name, w=WEIGHTS),
    "mat": lambda name: scipy.io.savemat(name, {"w": WEIGHTS}),
    "h5": save_hdf5,
    "mtx": lambda name: scipy.io.mmwrite(name, sparse.coo_array(WEIGHTS)),
    "edgelist": lambda name: networkx.write_weighted_edgelist(networkx.from_numpy_array(WEIGHTS), name),
    "graphml": lambda name: networkx.write_graphml(networkx.from_numpy_array(WEIGHTS), name),
    "gml": lambda name: networkx.write_gml(networkx.from_numpy_array(WEIGHTS), name),
    "json": lambda name: covsched.write_problem(name, covsched.CutProblem(WEIGHTS, 2)),
}


@pytest.mark.parametrize("suffix", WRITERS)
def test_each_reader(suffix):
    WRITERS[suffix](f"w.{suffix}")
    assert (
        covsched.read_problem(f"w.{suffix}", 2, problem="cut").weights.toarray().tolist() == WEIGHTS.tolist()
    )


def test_each_command(capsys):
    def run(*words):
        assert main([*words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    WRITERS["csv"]("w.csv")
    np.save("h.npy", covsched.Drop(covsched.Radio(cells=2, users=4, antennas=16)).channels)
    optimum = run("solve", *FILE, "--method=exact", "--certificate=proof.json", "--plot=w.png")["value"]
    assert run("check", "proof.json")["optimal"]
    compared = run("compare", *FILE, "--method", "cp-sat", "cbc", "brute-force")["results"]
    assert [row["value"] for row in compared] == [optimum] * 3
    assert Path(run("export", *FILE, "--out=model.lp")["path"]).exists()
    assert run("compare", "w.csv", "--problem=pilots", "--n-groups=2")["proven"]
    one_draw = ["schedule", "h.npy", "--axes=station cell user antenna", "--receiver=rzf"]
    assert run(*one_draw, "--se=instantaneous")["sum_se"] > 0
    assert run("verify", *SMALL, "--out=study")["drops"] == 2
    assert Path(run("report", "study")["path"]).exists()
    assert run("simulate", *SMALL, "--jobs=2", "--estimator=mmse", "--receiver", "zf", "m-mmse")["drops"] == 2
    assert run("worst-case", "--method=greedy", "--factor=0.99", "--instances=200", "--out=w.json")["refuted"]
    assert run("check", "w.json")["valid"]


@pytest.mark.parametrize(("suffix", "name"), [("h5", "h5py"), ("xlsx", "openpyxl"), ("gml", "networkx")])
def test_a_failed_import_is_not_blamed_on_the_file(suffix, name, monkeypatch):
    WRITERS[suffix](f"w.{suffix}")
    WRITERS["mat"]("w.mat")
    Path(f"{name}.py").write_text("raise ValueError('numpy.dtype size changed')")
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.delitem(sys.modules, name)
    monkeypatch.delitem(sys.modules, "covsched.io.arrays.hdf5", raising=False)
    with pytest.raises((ValueError, ImportError), match="dtype size") as raised:
        covsched.read_problem(f"w.{suffix}", 2, problem="cut")
    assert not isinstance(raised.value, covsched.InputError)
    assert covsched.read_array("w.mat").tolist() == WEIGHTS.tolist()
