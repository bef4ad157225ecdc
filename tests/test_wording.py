"""Default runs raise no alarm, and a message speaks the language of its caller."""

import re
import warnings
from pathlib import Path

import pytest
from support import SMALL

import covsched
from covsched._wording import for_the_caller
from covsched.cli.arguments import COMMANDS
from covsched.cli.main import main


@pytest.mark.parametrize(
    ("written", "in_python"),
    [
        ("say --transpose or --no-transpose", "say transpose=True or transpose=False"),
        (
            "add --layout long --columns USER,BEAM,WEIGHT; or",
            'add layout="long" columns="USER,BEAM,WEIGHT"; or',
        ),
        ("as in --columns 3-14, or --missing 0.", 'as in columns="3-14", or missing=0.'),
        ("give --n-groups and --drop N, from 0", "give n_groups and drop=N, from 0"),
        ("with --decimal . or --decimal ,", 'with decimal="." or decimal=","'),
        ("a--b.csv: column '--db' is odd", "a--b.csv: column '--db' is odd"),
    ],
)
def test_flags_become_keywords(written, in_python):
    assert for_the_caller(written) == in_python


def test_one_error_reads_both_ways(capfd):
    Path("w.csv").write_text("a,-3.5,-7.25\nb,-1.5,-2\n")
    with pytest.raises(covsched.InputError, match="add db=True"):
        covsched.read_problem("w.csv", 2, 2)
    assert main(["solve", "w.csv", "--n-groups=2", "--group-size=2"]) == 2
    assert "add --db" in capfd.readouterr().err


@pytest.mark.parametrize("study", [covsched.verify, covsched.simulate])
def test_a_few_empty_signatures_get_a_line_and_many_a_warning(study):
    with warnings.catch_warnings(action="error"):
        assert "an empty signature" in str(study(drops=2))
    with pytest.warns(UserWarning, match="lower alpha"):
        study(drops=2, alpha=0.6, **SMALL)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_needs_no_copy_of_the_paper(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert not re.search(r"\(1[01]\)|as\s+printed", capsys.readouterr().out)


def test_a_report_begins_with_its_conclusion_and_has_one_baseline():
    schemes = ["random", "conventional", "aware", "orthogonal"]
    result = covsched.simulate(schemes=schemes, drops=3, out="study", **SMALL)
    page = covsched.write_report("study").read_text("utf-8")
    best = max(result.results, key=lambda row: row.geometric_mean_se)
    assert page.index(f"{best.scheme} has the highest fair SE") < page.index("<img") < page.index("<table")
    assert set(re.findall('data-label="against"[^>]*>([^<]*)', page)) == {"random"}
