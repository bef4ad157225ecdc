"""Files that the releases stored still open, whole.

``files/`` holds each release's own output:

- d9ab190: whatever is named signed, built, rules, grid, listed, answers, defaults, joint-min, limit or mean;
- 88d4896: whatever is named own or statistical;
- ab68fef: whatever is named mr, downlink, ceiling or setups;
- d2f3612: the rest of what is named pilots, cell-free, joint or one-group;
- 3588dcd: the other certificates, and whatever is named rate;
- 37a6473: the rest.

Beside each study, ``figures.json`` has the figures that d9ab190 computed from its records, without the
keys that only repeated others.
"""

import importlib
import json
import shutil
from pathlib import Path

import pytest
import scipy.io

import covsched
from covsched.cli.main import main

FILES = Path(__file__).parent / "files"
STUDIES = sorted(path.parent.name for path in FILES.glob("*/study.json"))
PROBLEMS = sorted(path.name.removesuffix("-problem.json") for path in FILES.glob("*-problem.json"))


def stored(*parts):
    return json.loads(FILES.joinpath(*parts).read_text("utf-8"))


def assert_holds(new, old, place="document"):
    """Everything in the old document is in the new one. New keys are allowed."""
    if isinstance(old, dict):
        for key in old.keys() - {"versions", "runtime", "runtime_mean", "files"}:
            assert_holds(new[key], old[key], f"{place}.{key}")
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for number, pair in enumerate(zip(new, old, strict=True)):
            assert_holds(*pair, f"{place}[{number}]")
    else:
        assert new == (pytest.approx(old, rel=1e-9, abs=0) if isinstance(old, float) else old), place


def printed(capsys, *arguments):
    assert main([*map(str, arguments), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


@pytest.mark.slow
@pytest.mark.parametrize("kind", PROBLEMS)
def test_a_problem_and_its_solution_open_whole(kind):
    problem = covsched.read_problem(FILES / f"{kind}-problem.json")
    covsched.write_problem("problem.json", problem)
    assert_holds(json.loads(Path("problem.json").read_text("utf-8")), stored(f"{kind}-problem.json"))

    solution = covsched.read_solution(FILES / f"{kind}-solution.json", problem)
    covsched.write_solution("solution.json", problem, solution)
    assert_holds(json.loads(Path("solution.json").read_text("utf-8")), stored(f"{kind}-solution.json"))
    if kind != "built":  # whose value includes the user's own objective
        assert problem.value(solution.groups) == pytest.approx(solution.value, rel=1e-14, abs=0)


def test_a_file_of_set_ups_gives_the_same_reports_and_answers(capsys):
    flags = [FILES / "setups" / "gains.npy", "--problem=pilots", "--axes=drop user station"]
    flags += ["--n-groups=3", "--snr-db=114"]
    compared = printed(capsys, "compare", *flags, "--method=random,greedy")
    solved = printed(capsys, "solve", *flags, "--method=exact", "--out=answers.mat")
    for report, name in ((compared, "compare.json"), (solved, "solve.json")):
        assert_holds(without_draws(report), without_draws(stored("setups", name)))
    new, old = (scipy.io.loadmat(folder / "answers.mat") for folder in (Path(), FILES / "setups"))
    for answers in (new, old):
        answers["shares_pilot"] = answers["pilotIndex"][:, None] == answers["pilotIndex"]
    for name in ("shares_pilot", "se", "value", "bound", "isOptimal", "format_version"):
        assert_holds(new[name].tolist(), old[name].tolist(), name)


def without_draws(part):
    """Each set-up now has its own seed. That changes the random methods' figures, and the pilots' numbers."""
    if isinstance(part, list):
        return [without_draws(each) for each in part]
    if not isinstance(part, dict):
        return part
    if "method" in part:  # these keys repeated others
        repeated = ("ratio_least", "ratio_mean", "ratio_mean_to_bound", "setups", "bound")
        part = {key: value for key, value in part.items() if key not in repeated}
    if part.get("method") in ("random", "greedy"):
        return dict.fromkeys(part) | {"method": part["method"]}
    return {key: sorted(value) if key == "groups" else without_draws(value) for key, value in part.items()}


def test_a_witness_still_refutes_its_claim():
    check = covsched.check(FILES / "witness.json", rerun=True)
    assert check.valid and "theorem-1" in check.summary


@pytest.mark.parametrize("kind", ["coverage", "cut", "one-group"])
def test_a_certificate_still_proves_its_optimum(kind):
    result = covsched.check(FILES / f"certificate-{kind}.json")
    assert result.optimal and result.value == stored(f"certificate-{kind}.json")["value"]


def test_a_failure_still_gives_its_problem():
    Path("problem.json").write_text(json.dumps(stored("failure.json")["problem"]))
    assert covsched.read_problem("problem.json").weights.nnz == len(
        stored("failure.json")["problem"]["entries"]
    )


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_opens_with_its_figures(name):
    shutil.copytree(FILES / name, "study")
    figures = json.loads(json.dumps(covsched.load_study("study").to_json()))
    if "means" in figures:  # d9ab190 gave no row to a method that always failed
        figures["means"] = [row for row in figures["means"] if row["instances"]]
    expected = stored(name, "figures.json")
    if scenario := expected.get("scenario"):  # its time_limit was for proofs, unless each solve had a limit
        limit = scenario.pop("time_limit")
        limits = covsched.load_study("study").scenario.limits
        assert limits.proofs == (scenario.get("solve_time_limit") or limit)
    assert_holds(figures, expected)


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_its_report(name):
    shutil.copytree(FILES / name, "study")
    assert "<table" in covsched.write_report("study").read_text("utf-8")
    assert Path("study/records.jsonl").read_bytes() == (FILES / name / "records.jsonl").read_bytes()


@pytest.fixture
def own(monkeypatch):
    """The functions that made the studies of own problems."""
    shutil.copy(FILES / "own_methods.py", ".")
    monkeypatch.syspath_prepend(Path.cwd())
    return importlib.import_module("own_methods")


def test_a_statistical_witness_still_refutes_its_claim(own):
    checked = covsched.check(FILES / "witness-statistical.json", method=own.coin)
    assert checked.valid and "statistical" in checked.summary
