"""No output replaces an input, another output or a user's file, and no shared file names a user's folders."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
import scipy.io

import covsched
from covsched import CutProblem, InputError
from covsched.cli.main import main
from covsched.harness.engine.report_files import WRITTEN
from covsched.system.sharing import without_folders

GAINS = "user,a,b,c\nu0,9.1,0.8,0.1\nu1,0.2,9.5,3.9\nu2,0.1,0.4,8.2\nu3,2.5,7.1,7.7\n"
PILOTS = ["gains.csv", "--problem=pilots", "--n-groups=2"]
PLUG_INS = """
import covsched

def make(seed, n=1, file=None):
    weight = int(open(file).read()) if file else n
    return covsched.CutProblem([[0, weight], [weight, 0]], 2)

def lazy(problem):
    return [[0, 1], []]

def lost(problem):
    open(__file__ + ".missing")
"""


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file() and path.suffix != ".pyc"}


def pairs(**options):
    return covsched.compare([CutProblem([[0, 1], [1, 0]], 2)] * 2, ["greedy"], **options)


@pytest.fixture
def inputs():
    Path("gains.csv").write_text(GAINS)
    Path("pilots.csv").write_text("0\n1\n0\n1\n")
    Path("serving.csv").write_text("1,1,1\n" * 4)
    Path("mine.py").write_text(PLUG_INS)
    scipy.io.savemat("net.mat", {"p": np.full(4, 0.5)})
    covsched.write_problem("cut.json", CutProblem([[0, 1], [1, 0]], 2))


@pytest.mark.parametrize(
    "words",
    [
        ["solve", *PILOTS, "--powers=net.mat:p", "--out=net.mat"],
        ["solve", *PILOTS, "--serving=serving.csv", "--out=./sub/../serving.csv"],
        ["solve", *PILOTS, "--start=pilots.csv", "--out=pilots.csv"],
        ["solve", "cut.json", "--out=a.json", "--certificate=./a.json"],
        ["solve", "cut.json", "--out=study", "--out=study/tables/means.csv"],
        ["export", "cut.json", "--out=cut.json"],
        ["worst-case", "--method=mine:lazy", "--problem=cut", "--out=mine.py"],
        ["worst-case", "--claim=max-cut", "--out=a.png", "--plot=a.png"],
        ["worst-case", "--claim=max-cut", "--start=cut.json", "--out=cut.json"],
    ],
)
def test_a_command_replaces_no_input_and_no_other_output(inputs, capsys, words):
    before = contents()
    assert main(words) == 2
    message = capsys.readouterr().err
    assert "never overwritten" in message or "its own name" in message
    assert contents() == before


def test_a_name_that_is_too_long_is_bad_input(inputs):
    assert main(["solve", "cut.json", "--out=" + "x" * 300 + ".csv"]) == 2


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
def test_a_link_to_an_input_is_that_input(inputs):
    Path("link.mat").symlink_to("net.mat")
    before = contents()
    assert main(["solve", *PILOTS, "--powers=net.mat:p", "--out=link.mat"]) == 2
    assert contents() == before


def test_python_keeps_the_file_of_powers(inputs):
    problem = covsched.read_problem("gains.csv", 2, problem="pilots", powers="net.mat:p")
    with pytest.raises(InputError, match="never overwritten"):
        covsched.write_solution("net.mat", problem, covsched.solve(problem, "random"))


def test_a_map_keeps_its_start(inputs):
    Path("cut.json").rename("tau-2.json")
    with pytest.raises(InputError, match="never overwritten"):
        covsched.worst_case("max-cut", n_groups=[2], start=covsched.read_problem("tau-2.json"), out=".")


@pytest.mark.parametrize("name", ["figures/ratios.pdf", "tables/means.tex", "report.html"])
def test_a_users_file_is_kept_whenever_it_appears(name):
    def put(folder):
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text("mine")
        return contents()

    before = put("paper")
    with pytest.raises(InputError, match="choose another folder"):
        pairs(out="paper")
    assert contents() == before

    pairs(out="study", drops=1)
    before = put("study")
    with pytest.raises(InputError, match="did not write"):
        pairs(out="study")
    assert contents() == before


@pytest.mark.parametrize("has_hashes", [True, False], ids=["today's", "of an earlier release"])
def test_a_report_replaces_its_own_files_alone(has_hashes):
    Path("study/figures").mkdir(parents=True)
    Path("study/figures/diagram.pdf").write_text("mine")
    pairs(out="study", drops=1)
    covsched.write_report("study")
    if not has_hashes:
        Path("study", WRITTEN).unlink()
    pairs(out="study")
    assert "2 instances" in covsched.write_report("study").read_text("utf-8")
    assert Path("study/figures/diagram.pdf").read_text() == "mine"

    Path("study/tables/means.tex").write_text("% format_version 1\nedited by hand")
    before = contents()
    with pytest.raises(InputError, match=r"means\.tex: the study did not write"):
        covsched.write_report("study")
    assert contents() == before


def test_an_edited_witness_is_kept():
    def witness():
        lazy = covsched.Claim("lazy", lambda problem: [[0, 1], []], "cut", 0.5)
        return covsched.verify([CutProblem([[0, 1], [1, 0]], 2)], claims=[lazy], witness_dir="w").files[
            "lazy"
        ]

    first = witness()
    assert witness() == first
    first.write_text("mine")
    assert covsched.check(witness()).valid and first.read_text() == "mine"


@pytest.mark.parametrize(
    ("text", "shared"),
    [
        ("/home/Ann O'Neil/gains.csv", "gains.csv"),
        ("--method=/a/m.py:f,/b/n.py:g", "--method=m.py:f,n.py:g"),
        (r"no file 'C:\\Users\\ann\\p.txt' in bit/s/Hz", "no file 'p.txt' in bit/s/Hz"),
        ("/data/net.h5:/run/H", "net.h5:/run/H"),
        ("../data/gains.csv aware/exact tcp://host:8786/a/b", None),
    ],
)
def test_only_an_absolute_path_loses_its_folders(text, shared):
    assert without_folders(text) == (shared or text)


def test_a_study_names_no_folder_and_still_resumes(inputs, capsys):
    here = Path.cwd()
    Path("weight.txt").write_text("3")
    words = ["compare", f"{here}/mine.py:make", f"--over=file={here}/weight.txt", f"--out={here}/study"]
    words += ["--method", f"{here}/mine.py:lazy", f"{here}/mine.py:lost", "--json"]
    for drops in (1, 2):
        assert main([*words, f"--drops={drops}"]) == 1  # for the method that fails
        assert json.loads(capsys.readouterr().out)["drops"] == drops
    assert covsched.load_study("study").comparisons()[1].best == 3
    assert [path for path, content in contents().items() if here.name.encode() in content] == []


def test_witnesses_and_failures_name_no_folder(inputs):
    here = Path.cwd()
    methods = [f"{here}/mine.py:lazy", f"{here}/mine.py:lost"]
    problems = [covsched.read_problem(here / "cut.json")]
    assert len(covsched.verify(problems, methods, factor=0.5, out=here / "study").files) == 2
    covsched.worst_case(method=methods[1], problem="cut", out="failure.json")
    assert [path for path, content in contents().items() if here.name.encode() in content] == []
