import io
import json
import subprocess
import sys
from pathlib import Path

import pytest
from support import QUICK_FLAGS, REFERENCE, SMALL_FLAGS, needs_reference, run_command

from covsched.cli.arguments import COMMANDS
from covsched.cli.main import build_parser, main

TABLE = ["w.csv", "--n-groups", "2", "--group-size", "2"]


@pytest.fixture
def call(capfd, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    Path("w.csv").write_text("user,b0,b1,b2\nann,3,1,0\nbo,2,2,0\ncy,0,0,4\n")

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return (code, *capfd.readouterr())

    return run


def test_help_loads_no_heavy_library():
    code = "import sys, covsched.cli.main as m; m.build_parser().format_help(); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.split()
    assert "argparse" in modules and not {"numpy", "numba", "ortools", "scipy", "matplotlib"} & set(modules)


def test_solve_prints_and_writes(call):
    code, out, _ = call("solve", *TABLE, "--json", "--out=s.csv", "--out=s.json", "--plot=s.png")
    document = json.loads(out)
    assert (code, document["value"], document["bound"], document["gap"], document["status"]) == (
        0,
        12,
        12,
        0,
        "optimal",
    )
    assert sorted(name for group in document["group_names"] for name in group) == ["ann", "bo", "cy"]
    assert json.loads(Path("s.json").read_text()) == document and Path("s.png").exists()
    assert "group 0: ann, cy" in call("solve", *TABLE, "--method=greedy")[1]
    assert json.loads(call("solve", *TABLE, "--method=greedy", "--json")[1])["bound"] is None


def test_compare_adds_the_optimum(call):
    document = json.loads(
        call("compare", *TABLE[:3], "--group-size=2,1", "--no-aware", "--method=greedy", "--json")[1]
    )
    assert [(row["method"], row["ratio"]) for row in document["results"]] == [("greedy", 1), ("exact", 1)]
    assert (document["best"], document["proven"]) == (5, True)


def test_export_to_a_model_and_to_json(call):
    assert call("export", *TABLE, "--out=m.lp")[0] == 0 and "Maximize" in Path("m.lp").read_text()
    assert call("export", *TABLE, "--out=p.json")[0] == 0
    assert "value   12" in call("solve", "p.json")[1]


def test_a_refuted_claim_is_a_finding_with_a_witness(call):
    code, out, _ = call("verify", "--scenario=hotspot", "--drops=1", "--cells=2", "--json")
    document = json.loads(out)
    assert code == 0 and document["format_version"] == 1 and "ortools" in document["versions"]
    assert (document["claims"][0]["id"], document["claims"][0]["verdict"]) == ("theorem-1", "violated")
    assert call("check", document["files"]["theorem-1"], "--rerun")[0] == 0
    assert call("verify", "--scenario=hotspot", "--drops=1", "--cells=2", "--fail-on-violation")[0] == 1


@pytest.mark.slow
def test_a_noisy_plug_in_in_ci():
    Path("noisy.py").write_text(
        "import os\nprint('loading')\n"
        "def nobody(problem):\n    os.write(1, b'noise'); return [[]] * problem.n_groups\n"
    )
    arguments = [
        "verify",
        *SMALL_FLAGS,
        "--drops=1",
        "--method=noisy:nobody",
        "--fail-on-violation",
        "--json",
    ]
    for factor, code, verdict in ((0.5, 1, "violated"), (0, 0, "held")):
        done = run_command(*arguments, f"--factor={factor}")
        assert (done.returncode, json.loads(done.stdout)["claims"][-1]["verdict"]) == (code, verdict)


@pytest.mark.slow
def test_simulate_sweeps_and_reports(call):
    code, out, _ = call(
        "simulate", *QUICK_FLAGS, "--snr-db", "-10,0", "5", "--drops=2", "--json", "--out=study"
    )
    results = json.loads(out)["results"]
    assert code == 0 and [row["snr_db"] for row in results[::3]] == [-10, 0, 5]
    assert [row["scheme"] for row in results[:3]] == ["conventional", "agnostic", "aware"]
    page = Path("study/report.html").read_bytes()
    Path("study/report.html").unlink()
    assert call("report", "study")[0] == 0 and Path("study/report.html").read_bytes() == page


def test_worst_case_shows_its_witness(call):
    code, out, _ = call("worst-case", "--method=greedy", "--factor=0.9", "--instances=300", "--out=w.json")
    assert code == 0 and "refuted in 300 instances" in out and "Valid" in call("check", "w.json")[1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["verify", "--drops=0"], "drops must be at least 1"),
        (["verify", "--users=many"], "--users needs int"),
        (["verify", "--antennas=4.5"], "--antennas needs int"),
        (["verify", "--scenario=missing.toml"], "missing.toml: No such file"),
        (["verify", "--method=nope"], "unknown method"),
        (["verify", "--factor=0.5"], "--method"),
        (["worst-case"], "either a --claim"),
        (["worst-case", "--claim=theorem-9"], "unknown claim"),
        (["check", "w.csv"], "not valid JSON"),
        (["report", "."], "no study"),
        (["solve", "w.csv", "--n-groups=2"], "--group-size"),
        (["solve", *TABLE, "--out=w.csv"], "never overwritten"),
        (["solve", *TABLE, "--plot=w.gif"], "must end in"),
    ],
)
def test_bad_input_exits_2_with_one_line(call, arguments, message):
    code, out, err = call(*arguments)
    assert (code, out, err.count("\n")) == (2, "", 1) and message in err


@pytest.mark.slow
@needs_reference
def test_public_files_are_read_as_they_are(call):
    data = REFERENCE / "data"
    berlin = [
        data / "channels" / "BERLIN_UMA_LOS.mat",
        "--axes=antenna user",
        "--n-groups=4",
        "--group-size=2",
    ]
    assert json.loads(call("compare", *berlin, "--method=greedy,gmc", "--json")[1])["proven"]
    for graph in [*(data / "maxcut").iterdir(), *(data / "max3cut").iterdir()]:
        code, out, _ = call("solve", graph, "--n-groups=2", "--method=matching", "--json")
        assert code == 0 and sum(map(len, json.loads(out)["groups"])) == int(graph.read_text().split()[0])


@pytest.mark.parametrize(("command", "parsed"), [(["verify"], [40]), (["solve", "gains.csv"], 40)])
@pytest.mark.parametrize("count", ["40", "40.0", "40.000000"])
def test_a_count_may_be_written_as_matlab_writes_it(command, count, parsed):
    assert repr(build_parser().parse_args([*command, "--antennas", count]).antennas) == repr(parsed)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_begins_with_a_short_usage_line_and_the_everyday_flags(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    usage, _, everyday, *_ = capsys.readouterr().out.split("\n\n")
    assert len(usage) <= 80 and everyday.startswith("everyday:") and everyday.count("\n  --") <= 6


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_fits_an_ascii_stream(command, monkeypatch):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), "ascii"))
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--help"])
    stream.seek(0)
    text = stream.read()
    assert "usage" in text
    assert command != "worst-case" or "{agnostic,aware,coverage,cut}" in text
