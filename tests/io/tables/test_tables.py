from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from covsched import InputError, read_problem

WEIGHTS = [[1.5, 0, 0.25, 3], [0, 2, 1250.5, 0], [4, 0, 0, 1e-12]]
USERS, BEAMS = ("Zoë", "=SUM(A1)", "c, d"), ("b0", "b1", "b2", "b3")
FRAME = pd.DataFrame(WEIGHTS, pd.Index(USERS, name="user"), BEAMS)
CLEAN = FRAME.to_csv()
LONG = FRAME.stack().rename_axis(["user", "beam"]).rename("weight").reset_index()


def read(content, name="table.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_problem(name, 2, 2, **options)


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": FRAME.to_csv(sep="\t").encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "semicolons and decimal commas": FRAME.to_csv(sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(decimal=","),
    "thousands": FRAME.to_csv(sep=";", decimal=",").replace("1250", "1.250"),
    "sep line": "sep=|\n" + FRAME.to_csv(sep="|"),
    "title": "Weights of cell 3, 2026\n\n" + CLEAN,
    "padded title": "Weights,,,,\n,,,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\r\n,,,,\r\n\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "upper case": CLEAN.replace("user", "USER").replace("e-12", "E-12"),
    "names last": FRAME.reset_index()[[*BEAMS, "user"]].to_csv(index=False),
    "long under a wordy title": "Weights, cell A, draft\n" + LONG.to_csv(index=False),
    "no corner": FRAME.to_csv(index_label=False),
    "pandas index": FRAME.reset_index().to_csv(),
    "long": LONG.to_csv(index=False),
    "long, reordered, with an index": LONG[["weight", "beam", "user"]].rename(columns=str.title).to_csv(),
    "long without a header": LONG.to_csv(index=False, header=False),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_table_as_people_save_it(content):
    problem = read(content)
    assert (problem.weights.toarray().tolist(), problem.user_names, problem.beam_names) == (
        WEIGHTS,
        USERS,
        BEAMS,
    )


@pytest.mark.parametrize(
    "content",
    [
        FRAME.to_csv(header=False),
        FRAME.to_csv(index=False),
        FRAME.to_csv(header=False, index=False),
        FRAME.to_csv(header=False, index=False, sep=";", decimal=","),
        FRAME.to_csv(header=False, index=False, sep=" "),
        "Cell 3 weights\n" + FRAME.to_csv(header=False, index=False),
        "Cell 3 weights\n" + FRAME.to_csv(header=False, index=False, sep=" "),
        "# saved by NumPy\n" + FRAME.to_csv(header=False, index=False, sep=" "),
        FRAME.reset_index(drop=True).to_csv(),
        pd.DataFrame(WEIGHTS).to_csv(),
        pd.DataFrame(WEIGHTS, USERS).to_csv(),
        pd.DataFrame(WEIGHTS, ["ann", "007", "bo"]).to_csv(),
        pd.DataFrame(WEIGHTS, pd.Index([7, 9, 8], name="UE")).to_csv(),
    ],
)
def test_with_or_without_a_header_and_names(content):
    assert read(content).weights.toarray().tolist() == WEIGHTS


def test_a_title_may_have_more_numbers_than_the_table():
    assert read("Run 2 of 5 in 2026\n,b0\nann,1.5\nbo,2\n").weights.toarray().tolist() == [[1.5], [2]]


def test_a_legacy_code_page_is_read_with_a_warning_or_as_told():
    with pytest.warns(UserWarning, match="--encoding"):
        assert read(CLEAN.encode("cp1252")).user_names == USERS
    with pytest.warns(UserWarning, match="--encoding"):
        pasted = read("user,beam,weight\nZoë,b0,1\n".encode() + "Zoë,b1,2\n".encode("cp1252"))
    assert pasted.user_names == ("Zoë",)
    assert read("Иван,1,0.5,0\nОля,0,1,0\n".encode("cp1251"), encoding="cp1251").user_names == ("Иван", "Оля")


@pytest.mark.parametrize(
    ("content", "flag", "options", "weights"),
    [
        ("0,1,2,3\n5,0,1,.5\n", "--header", {"header": True}, [[5, 0, 1, 0.5]]),
        ("0,1,2,3\n5,0,1,.5\n", "--no-header", {"header": False}, [[0, 1, 2, 3], [5, 0, 1, 0.5]]),
        ("1,.5\n2,0\n3,7\n", "--name-column", {"name_column": True}, [[0.5], [0], [7]]),
        ("1,.5\n2,0\n3,7\n", "--no-name-column", {"name_column": False}, [[1, 0.5], [2, 0], [3, 7]]),
        ("4,9,.5\n2,3,7\n", "--layout long", {"layout": "long"}, [[7, 0], [0, 0.5]]),
        ("4,9,.5\n2,3,7\n", "--layout matrix", {"layout": "matrix"}, [[4, 9, 0.5], [2, 3, 7]]),
        ("1,234;0\n0;5\n", "--decimal", {"decimal": ","}, [[1.234, 0], [0, 5]]),
        ("1.234;0\n0;5\n", "--decimal", {"decimal": ","}, [[1234, 0], [0, 5]]),
        ("a,5,,0,1\nb,,2,0,1\n", "--blank-as-zero", {"blank_as_zero": True}, [[5, 0, 0, 1], [0, 2, 0, 1]]),
    ],
)
def test_an_ambiguous_table_names_the_flag_that_settles_it(content, flag, options, weights):
    with pytest.raises(InputError, match=flag):
        read(content)
    assert read(content, **options).weights.toarray().tolist() == weights


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("just some words\n", "no numbers"),
        (b"\x89PNG\r\n\x1a\n\x00\x00", "binary"),
        (CLEAN[:-11], "line 4 has 3 cells where other lines have 5"),
        (CLEAN.replace("0.25", "O.25"), "line 2, column 4: 'O.25' is not a number"),
        ("1.5,x,2,0\n1,0,2,0\n0,3,0,1\n", "line 1, column 2: 'x'"),
        ("x,1.5,2,0\n1,0,2,0\n0,3,0,1\n", "line 1"),
        (CLEAN.replace("0.25", "-1"), "line 2, column 4: '-1' is negative"),
        (CLEAN.replace("0.25", "NaN"), "NaN"),
        (CLEAN.replace("0.25", "1e999"), "infinite"),
        (CLEAN.replace("0.25", '"0,25"'), "decimal mark"),
        ("user,beam,weight\na,b0,n/a\na,b1,3\n", "line 2, column 3: 'n/a'"),
        ("a,b0,n/a\na,b1,3\nb,b0,1\n", "line 1 looks like data"),
        (CLEAN.replace("b3\n", "b3\n-,mW,mW,mW,mW\n"), "line 2, column 2: 'mW'"),
        (CLEAN.replace("b3\n", "b3\nsilent,,,,\n"), "line 2, column 2: is empty"),
        (CLEAN.encode("utf-16")[:-1], "can't decode.*--encoding"),
        (CLEAN + "Total,5.5,2,1250.75,3\n", "line 5 is the sum"),
        (CLEAN + '"open,1,1,1,1\n', "line 5: broken quoting"),
        ("user,beam,weight\na,1,2\na,1,3\n", "line 3 repeats .* line 2"),
    ],
)
def test_a_mistaken_table_gets_one_line_with_the_file_and_place(content, message):
    with pytest.raises(InputError, match=f"^table.csv: .*{message}") as caught:
        read(content)
    assert "\n" not in str(caught.value)


def test_a_workbook_with_a_title_an_offset_and_a_sheet_of_notes():
    book = openpyxl.Workbook()
    book.active.append(["Notes only"])
    sheet = book.create_sheet("weights")
    for row in (
        ["Cell 3"],
        [],
        ["User", *BEAMS],
        *([name, *w] for name, w in zip(USERS, WEIGHTS, strict=True)),
    ):
        sheet.append([None, *row])
    book.save("book.XLSX")
    problem = read_problem("book.XLSX", 2, 2)
    assert (problem.weights.toarray().tolist(), problem.user_names) == (WEIGHTS, USERS)

    book.create_sheet("other").append([1, "=A1*2"])
    book.save("book.xlsx")
    with pytest.raises(InputError, match="--sheet"):
        read_problem("book.xlsx", 2, 2)
    with pytest.raises(InputError, match=r"'=A1\*2' is not a number"):
        read_problem("book.xlsx", 2, 2, sheet="other", blank_as_zero=True)


def test_agnostic_weights_and_a_matrix_as_a_graph():
    assert np.array_equal(read(CLEAN, aware=False).weights.toarray(), np.array(WEIGHTS) > 0)
    Path("graph.csv").write_text(",a,b\na,0,2.5\nb,2.5,0\n")
    graph = read_problem("graph.csv", 2, problem="cut")
    assert (graph.total_weight, graph.node_names) == (2.5, ("a", "b"))
