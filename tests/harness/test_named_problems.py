"""Named problems, published values, labels and rivals: the table that goes into a paper."""

import csv
import json
import shutil
import subprocess
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import covsched
from covsched import CoverageProblem, CutProblem, InputError, compare
from covsched.cli.main import main
from covsched.harness import limits
from covsched.harness.compare.by_instance import instance_row, instances_table, matched_values
from covsched.harness.compare.comparison import SolutionRow
from covsched.harness.compare.records import ComparedInstance
from covsched.io.best_known import instance_files, read_best_known
from covsched.io.loaded import ReadOptions


def complete(nodes, weight=1):
    """Its largest cut has floor(nodes² / 4) edges."""
    return CutProblem(weight * (1 - np.eye(nodes)), 2)


def split(problem, first=1):
    """On a complete graph, this cuts first · (nodes - first) edges."""
    return [range(first), range(first, problem.n_nodes)]


GRAPHS = {"K6": complete(6), "K4": complete(4), "K5": complete(5)}
METHODS = {"One": split, "Two [12]": partial(split, first=2), "Optimum": "exact"}


def test_each_instance_has_a_row_and_each_label_its_columns():
    study = compare(GRAPHS, METHODS, best_known=pd.Series({"k6.txt": 8, "K4": 4, "K5": np.nan}))
    frame = study.to_frame()
    assert list(frame["instance"]) == study.names == ["K6", "K4", "K5"]
    assert list(frame["edges"]) == [15, 6, 10] and list(frame["optimum_bound"]) == [9, 4, 6]
    assert list(frame["One value"]) == [5, 3, 4] == list(study.samples("value")[0].values)
    assert list(frame["One gap"]) == pytest.approx([3 / 8, 1 / 4, 2 / 6])
    assert list(frame["Two [12] is best"]) == [False, True, True]
    assert list(frame["Optimum beats best known"]) == [True, False, False]
    assert [row.method for row in study.means] == list(METHODS)  # no second exact method
    assert study.to_json()["instances"] == study.to_rows()
    assert r"K6 & 6 & 15 & 8 & {*}9 & 5 & 8 & \textbf{{\textdagger}9}" in study.to_latex()
    assert "•†9" in str(study) and "<b>†9</b>" in study._repr_html_()


def cells_of(values, bound, published=None, note=None):
    rows = [SolutionRow(str(n), value, (), 1.0, None, None, 0.0, note=note) for n, value in enumerate(values)]
    record = ComparedInstance(rows, {}, max(values), bound, 2, size={"n_groups": 2})
    row = {"instance": "a"} | instance_row(record, published)
    return instances_table([row], [each.method for each in rows])


def test_bold_goes_by_value_and_bounds_are_rounded_up():
    text = cells_of([0.1 + 0.2, 0.3, 0.299999999], 0.40000001).to_text()
    assert text.splitlines()[-1].split()[3:7] == ["0.4000001", "•0.3", "•0.3", "0.3"]
    assert cells_of([1.0], 123456789.2).rows[0][2] == "123456790"
    assert cells_of([-9.0], -1.00000009).rows[0][2] == "-1"


def test_a_rounded_published_value_is_neither_beaten_nor_refused():
    assert "†" not in cells_of([12.344], 13.0, published=12.34).to_text()
    assert "†" in cells_of([12.346], 13.0, published=12.34).to_text()
    assert compare({"a": complete(2, 12.346)}, ["exact"], best_known={"a": 12.35}).best_known == {"a": 12.35}


def test_a_note_is_in_its_methods_row(monkeypatch):
    run = limits.run_method

    def noting(*arguments, **options):
        solution = run(*arguments, **options)
        return covsched.Solution(**vars(solution) | {"note": "cut short" if solution.value == 5 else None})

    monkeypatch.setattr(limits, "run_method", noting)
    assert "feasible; cut short" in str(compare(GRAPHS["K6"], METHODS))
    compare(GRAPHS, METHODS, out="study")
    study = covsched.load_study("study")
    assert [row.note for row in study.means] == ["cut short (1 of 3)", None, None]
    assert "(1) 5 &" in study.to_latex() and "(1) cut short." in study.to_latex()


def test_a_value_above_the_bound_is_refused_and_can_be_mended():
    with pytest.raises(InputError, match="K4, 5, exceeds our upper bound, 4") as raised:
        compare(GRAPHS, METHODS, best_known={"K6": 9, "K4": 5}, against="One", out="study")
    assert raised.value.result.best_known == covsched.load_study("study").best_known == {"K6": 9}

    mended = compare(GRAPHS, METHODS, best_known={"K4": 4}, out="study")
    stored = covsched.load_study("study")
    assert stored.to_json() == mended.to_json()
    assert (stored.names, stored.best_known, stored.against) == (list(GRAPHS), {"K4": 4}, "One")


def split_as_in_a_file(problem):
    return split(problem, int(Path("first.txt").read_text()))


def test_new_published_values_do_not_hide_a_changed_method():
    Path("first.txt").write_text("1")
    compare(GRAPHS, [split_as_in_a_file], out="study")
    Path("first.txt").write_text("2")
    with pytest.raises(InputError, match="no longer gives the result stored"):
        compare(GRAPHS, [split_as_in_a_file], best_known={"K4": 4}, out="study")


def test_stored_solutions_go_by_the_problems_keys():
    study = compare({4: complete(4)}, ["exact"], answers={"mine": {4: [[0], [1, 2, 3]]}})
    assert study.to_rows()[0]["mine value"] == 3


def test_the_command_names_the_flag_for_a_longer_proof(capsys):
    Path("graphs").mkdir()
    np.save("graphs/K9.npy", 1 + np.add.outer(range(9), range(9)) ** 2 % 7)
    words = "compare graphs --problem cut --n-groups 2 --methods greedy --proof-time-limit 0"
    assert main(words.split()) == 0
    assert "more with --proof-time-limit" in capsys.readouterr().out


def test_a_stored_study_gains_an_instance_in_its_place():
    answers = {"mine": {"K4": [[0], [1, 2, 3]], "K5": [[0, 1], [2, 3, 4]], "K6": [[0, 1, 2], [3, 4, 5]]}}
    compare({"K5": GRAPHS["K5"]}, {"A": "greedy"}, answers=answers, best_known={"K5": 6}, out="study")
    compare(GRAPHS, {"A": "greedy"}, answers=answers, out="study")
    rows = covsched.load_study("study").to_rows()
    found = [(row["instance"], row["mine value"], row["best_known"]) for row in rows]
    assert found == [("K6", 9, None), ("K4", 3, None), ("K5", 6, 6)]
    with pytest.raises(InputError, match="methods differ"):
        compare(GRAPHS, {"A": "local-search"}, answers=answers, out="study")


def test_a_study_with_no_finished_instance_has_a_table():
    study = compare(GRAPHS, METHODS, best_known={"K4": 4}, total_time_limit=0)
    assert study.names == [] and "all & 0" in study.to_latex()


def test_a_misspelt_name_is_pointed_out():
    with pytest.warns(UserWarning, match="no best known value for K5, and no instance called K55"):
        compare(GRAPHS, ["exact"], best_known={"K6": 9, "K4": 4, "K55": 6})
    compare(GRAPHS, ["exact"], best_known={"K6": 9, "K4": 4, "K5": 6, "K7": 12})  # no slip, so no warning


@pytest.mark.filterwarnings("ignore:no best known value")
@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"er.n200": 5}, {"er.n100": None}),
        ({"G14": 5}, {"G14.signed": None, "G14": 5}),
        ({"g1": 5}, {"G1": None, "g1": 5}),
        ({"b/G1": 5}, {"a/G1": None}),
        ({"G1.txt": 5, "G1.mc": 6}, {"G1": None}),
        ({"G1": 5}, {"a/G1.txt": None, "b/G1.txt": None}),
        ({"g1": 5, "data/G2.TXT": 6, "be100.1": 7}, {"graphs/G1.txt": 5, "G2": 6, "be100.1.sparse": 7}),
    ],
)
def test_a_published_value_never_goes_to_another_instance(given, expected):
    assert matched_values(given, list(expected)) == expected


def test_partials_are_named_by_their_arguments():
    methods = [partial(split, first=1), partial(split, first=2), lambda p: split(p), lambda p: split(p, 2)]
    names = [each.method for each in compare(complete(4), methods).solutions]
    assert names == ["split(first=1)", "split(first=2)", "<lambda>", "<lambda> #4", "exact"]


def test_against_gives_students_interval_for_each_rival():
    study = compare(GRAPHS, METHODS, against="Two [12]")
    assert [(each.method, each.baseline) for each in study.differences] == [
        ("Two [12]", "One"),
        ("Two [12]", "Optimum"),
    ]
    low, high = stats.ttest_rel([8, 4, 6], [5, 3, 4]).confidence_interval()
    assert (study.differences[0].mean, study.differences[0].ci95) == pytest.approx((2, (high - low) / 2))
    assert study.differences[1].ratio_mean == pytest.approx(-1 / 27)
    assert "+2.0000 ± 2.4841" in str(study)


@pytest.mark.parametrize("key", ["failures", "mean_ratio", "best", "method", "drop"])
def test_a_key_of_the_grid_and_a_figure_of_that_name_both_reach_the_frame(key):
    study = compare(lambda seed, **_: complete(4), ["exact"], drops=1, over={key: [70, 80]})
    for table in ("drops", "means"):
        frame = study.to_frame(table)
        assert list(frame[f"over_{key}" if f"over_{key}" in frame else key]) == [70, 80]
    assert list(study.to_frame("means")["mean_ratio"]) == [1, 1] and list(study.to_frame()["best"]) == [4, 4]


@pytest.mark.parametrize(
    "text",
    [
        "G1,11624\nG14,3064\n",
        "Best known cuts, 2024\n\ngraph;best\ng1.txt;11.624\ng14.txt;3.064\ng22.txt;13.359\n",
        'name,value\nG1,"11,624"\nG14,"3,064"\n',
        "G1\t11 624\nG14\t3 064\n",
        "G1 11624\nG14 3064\n",
        "Best known values of the G-set\nG1 11,624\nG14 3,064\n",
        "| graph | best known |\n|---|---|\n| G1 | 11624 |\n| G14 | 3064 |\n",
        "graph,optimum,time\n-,-,s\nG1,11624,3\nG14,3064,4\n",
        ",instance,nodes,upper bound,best known,best time\n0,G1,800,12083,11624,1.5\n1,G14,800,3191,3064,9\n",
        "file,groups,optimum,gurobi_seconds\nG1,3,15165,4.1\nG1,2,11624,2.6\nG14,2,3064,1\n",
        "graph,objective,best bound\nG1,11624,12083\nG14,3064,3191\n",
        "graph,LB,Best UB\nG1,11624,12083\nG14,3064,3191\n",
        "graph,lower bound,upper bound\nG1,11624,12083\nG14,3064,3191\n",
        "graph,value,optimal\nG1,11624,1\nG14,3064,0\n",
        "graph,2-opt,best,best seed\nG1,11400,11624,7\nG14,2900,3064,8\n",
        "graph,best known,best known by,remark\nG1,11624,[3],\nG14,3064,Tabu,\n",
    ],
)
def test_ordinary_tables_of_published_values(text):
    Path("table.csv").write_text(text)
    problems = dict.fromkeys(["G1", "G14"], complete(2))
    found = read_best_known("table.csv", problems, ReadOptions())
    assert [value for value in found.values() if not np.isnan(value)] == [11624, 3064]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("G1,800,11624\nG14,800,3064\n", "which column"),
        ("name,best\nG1,11,624\nG14,3,064\n", "which column"),
        ("name,nodes,best\nG1,800,\n", "which column"),
        ("name,best known,ours\nG1,,11600\nG14,n/a,3050\n", "which column"),
        ("name,best known,ours\nG1,11624*,11600\nG14,3064 [3],3050\n", "not a number"),
        ("G1,11624\nG1,11620\n", "second value"),
        ("G1,11624\nG14,3O64\n", "not a number"),
        ("G2,11620\n", "no cell has the name"),
    ],
)
def test_an_ambiguous_table_is_refused(text, message):
    Path("table.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_best_known("table.csv", dict.fromkeys(["G1", "G14"], complete(2)), ReadOptions())


def test_without_ratios_the_json_has_the_shortfall():
    problem = CoverageProblem([[1], [4]], 1, 1, costs=[[6], [5]], fixed={1: 0})
    [row] = compare(problem, ["exact"]).to_json()["results"]
    assert (row["value"], row["ratio"], row["shortfall"], row["shortfall_interval"]) == (-1, None, 0, [0, 0])


def test_a_workbook_with_a_title_and_some_remarks():
    book = openpyxl.Workbook()
    for row in (["Cuts"], ["name", "BKS", "remark"], ["G1", 11624], ["G14", 3064, "open"]):
        book.active.append(row)
    book.save("table.xlsx")
    problems = dict.fromkeys(["G1", "G14"], complete(2))
    assert read_best_known("table.xlsx", problems, ReadOptions()) == {"G1": 11624, "G14": 3064}


def write_folder(names):
    Path("graphs").mkdir()
    for name in names:
        Path("graphs", name).write_text("3 3\n1 2 1\n2 3 2\n1 3 4\n")  # the optimum is 6


def test_a_folder_is_read_in_natural_order_without_its_documents():
    write_folder(["G11.txt", "G2.txt", "g05_60.0", "g05_60.1", "1.txt", "2.txt"])
    Path("graphs/README").write_text("Graphs.")
    Path("graphs/values.csv").write_text("G2,6\n")
    with pytest.warns(UserWarning, match="not read as instances: README, values.csv"):
        assert list(instance_files("graphs", None)) == ["1", "2", "G2", "g05_60.0", "g05_60.1", "G11"]


@pytest.mark.slow
def test_a_refusal_on_the_command_line_keeps_the_table(capsys):
    covsched.write_problem("files/a.json", CoverageProblem([[1], [4]], 1, 1))
    Path("files/known.csv").write_text("a,5\n")
    words = ["compare", "files", "--best-known", "files/known.csv", "--methods", "A (1, 2)=greedy", "--json"]
    assert main(words) == 2
    printed = capsys.readouterr()
    assert json.loads(printed.out)["instances"][0]["A (1, 2) value"] == 4 and "exceeds" in printed.err


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_one_command_gives_a_table_that_fits_a_page():
    names = [f"[é_%&#~{number}" for number in range(49)] + ["Жß"]
    write_folder(f"{name}.txt" for name in names)
    Path("graphs/known.csv").write_text("".join(f"{name},5\n" for name in names), "utf-8")
    labels = ["Proposed", "[12] Tabu", "a_b", "100%", "R&D", "#1 ~x", "Müller β", "=1+1"]
    flags = ["--n-groups", "2", "--best-known", "graphs/known.csv", "--against", "a_b", "--out", "study"]
    assert main(["compare", "graphs", *flags, "--methods", *(f"{label}=greedy" for label in labels)]) == 0

    header, *rows = csv.reader(Path("study/tables/instances.csv").read_text("utf-8").splitlines())
    assert "'=1+1 value" in header and len(rows) == 50
    assert "<b>†6</b>" in Path("study/report.html").read_text("utf-8")
    inputs = "\n\n".join(rf"\input{{study/tables/{name}}}" for name in ("instances", "means", "differences"))
    Path("page.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{inputs}\end{{document}}")
    done = subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], capture_output=True, input=b"")
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout[-800:]
