"""Default runs raise no alarm, and a message speaks the language of its caller."""

import pickle
import re
import warnings
from pathlib import Path

import pytest
from support import QUICK, SMALL, SMALL_FLAGS, slow_but_for

import covsched
from covsched.cli.arguments import COMMANDS
from covsched.cli.main import main
from covsched.messages import for_command_line, joined, on_or_off, option, spelled


@pytest.mark.parametrize(
    ("message", "on_command_line", "in_python"),
    [
        (
            "say " + on_or_off("transpose"),
            "say --transpose or --no-transpose",
            "say transpose=True or transpose=False",
        ),
        (
            joined(" ", [option("layout", "long"), option("columns", "USER,BEAM,WEIGHT")]) + "; or",
            "--layout long --columns USER,BEAM,WEIGHT; or",
            'layout="long" columns="USER,BEAM,WEIGHT"; or',
        ),
        (option("missing", 0) + ".", "--missing 0.", "missing=0."),
        (
            option("n_groups") + " and " + spelled("drop=N", "--drop N"),
            "--n-groups and --drop N",
            "n_groups and drop=N",
        ),
        (option("decimal", ","), "--decimal ,", 'decimal=","'),
        (option("axes", "antenna user"), '--axes "antenna user"', 'axes="antenna user"'),
    ],
)
def test_each_caller_spells_an_option_its_own_way(message, on_command_line, in_python):
    for each in (message, pickle.loads(pickle.dumps(covsched.InputError(message))).args[0]):
        assert (for_command_line(each), each) == (on_command_line, in_python)


def test_a_users_text_that_looks_like_a_flag_stays_as_it_is():
    Path("a --db.csv").write_text("a,1,2\nb,--header,3\n")
    with pytest.raises(
        covsched.InputError, match=r"^a --db\.csv: .* '--header' is not a number; columns and"
    ):
        covsched.read_problem("a --db.csv", 2, 2)


@pytest.mark.parametrize("jobs", slow_but_for(1, [1, 2]))
def test_a_failure_in_a_worker_reads_both_ways(capfd, jobs):
    Path("w.csv").write_text("a,-3.5,-7.25\nb,-1.5,-2\n")
    path = str(Path("w.csv").resolve())
    Path(f"reads{jobs}.py").write_text(
        f"import covsched\ndef method(_): covsched.read_problem({path!r}, 2, 2)\n"
    )
    scheme = f"aware/reads{jobs}:method"
    assert "add db=True" in str(covsched.simulate(schemes=scheme, drops=1, jobs=jobs, **SMALL))
    for form in ([], ["--json"]):
        assert (
            main(["simulate", f"--scheme={scheme}", "--drops=1", f"--jobs={jobs}", *SMALL_FLAGS, *form]) == 1
        )
        assert "add --db" in capfd.readouterr().out


def test_one_error_reads_both_ways(capfd):
    Path("w.csv").write_text("a,-3.5,-7.25\nb,-1.5,-2\n")
    with pytest.raises(covsched.InputError, match="add db=True"):
        covsched.read_problem("w.csv", 2, 2)
    assert main(["solve", "w.csv", "--n-groups=2", "--group-size=2"]) == 2
    assert "add --db" in capfd.readouterr().err


@pytest.mark.parametrize("study", [covsched.verify, covsched.simulate])
def test_a_few_empty_signatures_get_a_line_and_many_a_warning(study):
    with warnings.catch_warnings(action="error"):
        assert "an empty signature" in str(study(drops=2, fading_draws=2))
    with pytest.warns(UserWarning, match="lower alpha"):
        study(drops=2, alpha=0.6, **QUICK)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_needs_no_copy_of_the_paper(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert not re.search(r"\(1[01]\)|as\s+printed", capsys.readouterr().out)


def test_a_report_begins_with_its_conclusion_and_has_one_baseline():
    schemes = ["random", "conventional", "aware", "orthogonal"]
    result = covsched.simulate(schemes=schemes, drops=3, out="study", **QUICK)
    page = covsched.write_report("study").read_text("utf-8")
    best = max(result.results, key=lambda row: row.geometric_mean_se)
    assert page.index(f"{best.scheme} has the highest fair SE") < page.index("<img") < page.index("<table")
    assert set(re.findall('data-label="against"[^>]*>([^<]*)', page)) == {"random"}
