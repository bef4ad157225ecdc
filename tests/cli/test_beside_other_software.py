"""The command in logs, in pipes and on Windows, which is mocked; and with files that fail."""

import io
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, SMALL, SMALL_FLAGS

import covsched
from covsched.cli.main import main
from covsched.display import progress

VERIFY = ["verify", *SMALL_FLAGS, "--drops=2", "--claim=theorem-1"]
SOLVE = ["solve", "w.csv", "--n-groups=1", "--group-size=1"]
WITNESS = ROOT / "docs" / "witnesses" / "theorem-1.json"


@pytest.fixture(autouse=True)
def weights(isolated):
    Path("w.csv").write_text("a,1.5,2.25\nb,4.5,0.5\n")


@pytest.mark.parametrize("command", [VERIFY, ["worst-case", "--claim=pipage", "--instances=20"]])
@pytest.mark.parametrize(("is_terminal", "term"), [(False, "xterm"), (True, "dumb"), (True, "xterm")])
def test_a_bar_is_drawn_only_where_it_can_be_redrawn(command, is_terminal, term, monkeypatch):
    monkeypatch.setattr(sys, "stderr", stderr := io.StringIO())
    monkeypatch.setattr(stderr, "isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", term)
    assert main(command) == 0
    assert ("\r" in stderr.getvalue()) == (is_terminal and term != "dumb")


def test_a_log_gets_a_plain_line_now_and_then(capfd, monkeypatch):
    monkeypatch.setitem(progress._IN_A_LOG, "delay", 0)
    monkeypatch.setitem(progress._IN_A_LOG, "mininterval", 0)
    assert main(VERIFY) == 0
    assert "covsched: 1/2 drops are done\n" in capfd.readouterr().err


def test_a_pipe_in_a_code_page_gets_escapes_for_the_letters_that_it_lacks(monkeypatch):
    def printed(encoding):
        monkeypatch.setattr(sys, "stdout", pipe := io.TextIOWrapper(io.BytesIO(), encoding))
        assert main([*VERIFY, "--details"]) == 0
        return pipe.buffer.getvalue().decode(encoding)

    assert printed("cp1252") == printed("utf-8").replace("τ", r"\u03c4") != printed("utf-8")


def test_wildcards_are_expanded_where_the_shell_did_not(capfd):
    for name in ("a.json", "b.json"):
        shutil.copy(WITNESS, name)
    assert main(["check", "*.json"]) == 0
    assert [line[:13] for line in capfd.readouterr().out.splitlines()] == ["a.json: Valid", "b.json: Valid"]


def test_a_suggested_command_is_quoted():
    np.save("my h.npy", covsched.Drop(covsched.Radio(cells=2, users=4, antennas=16)).channels)
    result = covsched.verify(claims="pipage", channels="my h.npy", axes="station cell user antenna")
    assert "--channels 'my h.npy' --axes 'station cell user antenna'" in result.command


@pytest.mark.parametrize("path", [r"C:\Users\h.npy", r"data\new.npy"])
def test_a_windows_path_in_toml_gets_advice(path):
    Path("mine.toml").write_text(f'channels = "{path}"\n')
    with pytest.raises(covsched.InputError, match="single quotes"):
        covsched.load_scenario("mine.toml")


@pytest.mark.parametrize("flag", ["--out=w.csv/x.json", "--plot=w.csv/x.png", "--certificate=w.csv/x.json"])
def test_a_path_that_cannot_be_written_is_refused_before_the_solve(flag, capfd):
    covsched.register("never")(lambda _: pytest.exit("it was solved"))
    assert main([*SOLVE, "--method=never", flag]) == 2
    assert "cannot write there" in capfd.readouterr().err


def test_a_write_that_fails_all_the_same_costs_no_result(capfd):
    @covsched.register
    def meanwhile(problem):
        Path("folder").touch()
        return [[1]]

    assert main([*SOLVE, "--method=meanwhile", "--out=folder/x.json", "--out=y.json"]) == 1
    out, err = capfd.readouterr()
    assert "value   5" in out and "error: folder/x.json" in err and Path("y.json").exists()


def test_an_unreadable_file_hides_no_other_verdict(capfd):
    assert main(["check", "missing.json", str(WITNESS), "--json"]) == 2
    out, err = capfd.readouterr()
    assert [each["valid"] for each in json.loads(out)["files"]] == [False, True] and "missing.json" in err


def test_naming_one_method_runs_no_other_of_its_module(capfd):
    Path("pair.py").write_text(
        "import covsched\n"
        "@covsched.register('good', factor=0.1)\n"
        "def good(problem): return covsched.solve(problem, 'greedy').groups\n"
        "@covsched.register('bad', factor=0.1)\n"
        "def bad(problem): raise ValueError\n"
    )
    for drops in (1, 2):
        assert main(["verify", *SMALL_FLAGS, f"--drops={drops}", "--method=pair:good", "--out=study"]) == 0
        out, err = capfd.readouterr()
        assert "good" in out and "bad" not in out + err


def test_a_nan_costs_a_stored_study_one_drop():
    def vast_in_one_drop(rng, index):
        channels = rng.standard_normal((4, 2, 2, 4, 8)) * (1e100 if index == 1 else 1) * (1 + 1j)
        return {"channels": channels, "axes": "sample station cell user antenna"}

    with np.errstate(all="ignore"):
        covsched.simulate(channels=vast_in_one_drop, n_groups=2, group_size=2, drops=3, out="study")
    stored = covsched.load_study("study")
    assert stored.drops == 2 and "sum_se is nan" in stored.failed_drops[1]


def test_numpys_text_and_a_number_for_an_id_are_stored_as_text():
    claims = [
        covsched.Claim(1, "greedy", np.str_("aware"), 1.0),
        covsched.Claim(np.str_("x"), "gmc", "aware", 0.1),
    ]
    covsched.verify(claims=claims, drops=1, out="study", **SMALL)
    assert [row.id for row in covsched.load_study("study").claims] == ["1", "x"]
    stored = Path("study/study.json")
    stored.write_text(stored.read_text().replace('"id": "1"', '"id": 1'))  # as 0.4.0 wrote it
    assert covsched.verify(claims=claims, drops=2, out="study", **SMALL).drops == 2
    assert covsched.simulate(schemes=np.array(["random", "aware"]), drops=1, out="other", **SMALL).drops == 1
