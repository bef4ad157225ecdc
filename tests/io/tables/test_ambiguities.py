"""Strong evidence of another reading brings a refusal that names its flag. Weak evidence brings nothing."""

import gzip
import json
import re
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import REFERENCE, needs_reference, run_here, scaled

from covsched import InputError, read_problem, solve

ROWS = [[1.5, 0.0, 0.25], [0.0, 2.5, 4.0]]


def read(content, name="table.csv", **options):
    Path(name).write_text(content, "utf-8")
    return read_problem(name, 1, 1, **options)


def outcome(content, name="table.csv", **options):
    """The weights, or None if the table is refused; and the refusal."""
    with warnings.catch_warnings(action="error"):
        try:
            return read(content, name, **options).weights.toarray().tolist(), ""
        except InputError as error:
            return None, str(error)


PLAIN = {
    "tabs under a title": "Cell 4\nuser\tBeam 0\tBeam 1\tBeam 2\nUE 7\t1.5\t0\t0.25\nUE 9\t0\t2.5\t4\n",
    "aligned with spaces": "UE 7   1.5   0     0.25\nUE 9   0     2.5   4\n",
    "long with units": "UE id,Beam index,Power [mW]\nUE 7,0,1.5\nUE 7,2,0.25\nUE 9,1,2.5\nUE 9,2,4\n",
    "a no-break space": "user,beam,weight\nUE 7,0,1.5\nUE\u00a07,2,0.25\nUE 9,1,2.5\nUE 9,2,4\n",
    "a log": "time,ue,beam,power\n1,UE 7,0,1.5\n2,UE 7,2,0.25\n3,UE 9,1,2.5\n4,UE 9,2,4\n",
}


@pytest.mark.parametrize("content", PLAIN.values(), ids=PLAIN)
def test_one_reading_needs_no_flag(content):
    problem = read(content, "table.txt")
    assert (problem.weights.toarray().tolist(), problem.user_names) == (ROWS, ("UE 7", "UE 9"))


AMBIGUOUS = {
    "no user column": ("t,beam,power\n1,0,1.5\n1,2,0.25\n2,1,2.5\n2,2,4\n", {"columns": "t,beam,power"}),
    "a column of positions": ("user,x,b0,b1,b2\na,310,1.5,0,0.25\nb,-20,0,2.5,4\n", {"columns": "3-5"}),
    "a heading unlike the rest": (
        "user,load,b0,b1,b2\na,7,1.5,0,0.25\nb,9,0,2.5,4\n",
        {"columns": "b0,b1,b2"},
    ),
    "a phase beside each power": (
        "ue,pwr0,phase0,pwr1,phase1,pwr2,phase2\na,1.5,3,0,1,0.25,2\nb,0,1,2.5,2,4,3\n",
        {"columns": "2,4,6"},
    ),
    "two measures of each beam": (
        "ue,Rsrp0,Rsrp1,Rsrp2,Sinr0,Sinr1,Sinr2\na,1.5,0,0.25,7,0,1\nb,0,2.5,4,0,8,9\n",
        {"columns": "2-4"},
    ),
    "a header of angles": ("30,60,90\n1.5,0,0.25\n0,2.5,4\n", {"header": True}),
    "beams in rows": (",UE 1,UE 2\nBeam 0,1.5,0\nBeam 1,0,2.5\nBeam 2,0.25,4\n", {"transpose": True}),
    "repeated names": ("a,1.5,0,0.25\na,0,2.5,4\n", {"layout": "matrix"}),
}


@pytest.mark.parametrize(("content", "answer"), AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_a_rival_reading_brings_a_refusal(content, answer):
    assert f"--{next(iter(answer))}" in outcome(content)[1]
    assert outcome(content, **answer) == (ROWS, "")


@pytest.mark.parametrize("header", ["user,b0 (dBm),b1 (dBm)", "RSRP in dB\nuser,b0,b1"])
def test_decibels_are_asked_about_and_then_converted(header):
    with pytest.raises(InputError, match="--db"):
        read(f"{header}\na,30,0\nb,20,20\n")
    weights = read(f"{header}\na,30,0\nb,20,-10\n", db=True).weights.toarray()
    assert weights.ravel().tolist() == pytest.approx([1000, 1, 100, 0.1])


def test_three_columns_of_counts_are_a_matrix_only_if_they_make_no_plausible_list():
    assert read("6 3 1\n2 9 4\n4 5 8\n", "counts.txt").weights.sum() == 42
    with pytest.raises(InputError, match="--layout"):
        read("2 3 1\n4 9 4\n6 5 8\n", "counts.txt")


@pytest.mark.parametrize("row", ["1+1i,2-0.5i", "1+1I,2-0.5I", "(1+1j),(2-0.5j)"])
def test_complex_cells_are_channels(row):
    # One antenna has one beam, which holds |h|².
    weights = read(row + "\n", axes="antenna user").weights.toarray()
    assert weights.ravel().tolist() == pytest.approx([2, 4.25])


@pytest.mark.parametrize(
    "header",
    ["h0_re,h0_im,h1_re,h1_im", "Re(h1),Re(h2),Im(h1),Im(h2)", "aReal,aImag,bReal,bImag", "I0,Q0,I1,Q1"],
)
def test_real_and_imaginary_columns_are_not_beams(header):
    with pytest.raises(InputError, match="real and imaginary"):
        read(f"user,{header}\na,1,2,0,1\nb,2,-2,1,0\n")


def test_a_report_of_the_strongest_beams_is_not_a_matrix():
    assert (
        "--columns"
        in outcome("ue,beam1_id,beam1_power,beam2_id,beam2_power\na,17,2.5,18,1\nb,3,4,9,0.5\n")[1]
    )


@pytest.mark.parametrize("header", ["H0,H1,V0,V1", "angle 0,angle 10,angle 20,angle 30", "h,i,p,q"])
def test_families_of_beams_need_no_flag(header):
    assert read(f"user,{header}\na,1,2,0,1\nb,2,2,1,0\n").beam_names == tuple(header.split(","))


def test_packed_text_is_read_and_a_damaged_archive_refused():
    packed = gzip.compress(PLAIN["a log"].encode())
    Path("log.csv.gz").write_bytes(packed)
    assert read_problem("log.csv.gz", 1, 1).weights.toarray().tolist() == ROWS
    Path("log.csv.gz").write_bytes(packed[:-12])
    with pytest.raises(InputError, match=r"log\.csv\.gz"):
        read_problem("log.csv.gz", 1, 1)


CHANNELS = {"axes": "antenna user"}


@needs_reference
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        *[(name, {}, 4.5) for name in ("tab_title.tsv", "spaces.txt", "tab_header.tsv")],
        *[(name, {}, 5) for name in ("long_unit.csv", "log.csv")],
        ("integers.txt", {}, 10),
        ("extra_column.csv", {}, "--columns"),
        ("angle_header.csv", {}, "--header"),
        ("transposed.csv", {}, "--transpose"),
        *[(name, {}, "--db") for name in ("positive_db.csv", "dbm.csv")],
        ("struct_and_block.mat", {}, "--axes"),
        ("octave.mat", {}, "save -v7"),
        *[(name, CHANNELS, 4) for name in ("struct_beside_vector.mat", "with_string.mat", "labels.npz")],
        ("re_im.npy", {"axes": "antenna user complex"}, 4),
        ("cell.mat", {"variable": "H", "axes": "user antenna"}, 4),
        ("trailing_one.mat", {"axes": "deepmimo"}, 4),
        ("networkx.edgelist", None, 8),
        ("small.col", None, 2),
        ("signed.txt", None, 1),
        ("edges.csv", {"problem": "cut"}, 4),
        ("adjacency.txt", {"problem": "cut"}, 7),
    ],
)
def test_reference_inputs(name, options, expected):
    shape = (2,) if options is None or "problem" in options else (1, 1)
    if isinstance(expected, str):
        with pytest.raises(InputError, match=expected):
            read_problem(REFERENCE / "inputs" / name, *shape, **options or {})
    else:
        problem = read_problem(REFERENCE / "inputs" / name, *shape, **options or {})
        assert solve(problem).value == pytest.approx(expected)


def test_a_header_alone_is_not_split_at_its_spaces():
    with pytest.raises(InputError, match="no numbers"):
        read("user,Beam 0,Beam 1\n", db=True)


FRAME = pd.DataFrame(np.random.default_rng(0).uniform(0.1, 9, (5, 4)).round(3), list("vwxyz"), list("ABCD"))
PIVOT = FRAME.set_axis(range(4), axis=1).rename_axis(index="Nutzer", columns="Strahl")
STRAYS = {
    **{
        f"a row of {how}s": pd.concat([FRAME, FRAME.agg([how]).round(3).set_axis(["合計"])])
        for how in ("sum", "mean", "max")
    },
    **{
        f"a column of {how}s": FRAME.assign(Ω=FRAME.agg(how, axis=1).round(3))
        for how in ("sum", "mean", "max")
    },
    "margins": (wide := FRAME.assign(All=FRAME.sum(axis=1))).T.assign(All=wide.sum()).T,
    "a total on top": pd.concat([FRAME.agg(["sum"]).set_axis(["Alle"]), FRAME]),
    "a column of counts": FRAME.assign(Zelle=[1, 1, 2, 2, 3]),
    "a row of angles": pd.concat([pd.DataFrame([[15, 45, 75, 105]], ["Winkel"], list("ABCD")), FRAME]),
    "a second block": FRAME.assign(**{"": None, "E": FRAME.A / 3}),
}


@pytest.mark.parametrize("frame", STRAYS.values(), ids=STRAYS)
def test_the_advice_about_a_stray_line_leads_to_the_right_reading(frame):
    options = {}
    for _ in range(3):
        weights, said = outcome(frame.to_csv(), **options)
        advice = re.findall(r"--(columns|skip-lines) ([\d,-]*\d)", said)
        options |= {flag.replace("-", "_"): value for flag, value in advice}
    assert options and (weights, said) == (FRAME.to_numpy().tolist(), "")


def test_the_headers_of_a_pandas_pivot_are_no_users():
    frame = pd.concat({"Leistung": PIVOT}, axis=1)
    with_gap = frame.replace(frame.iloc[1, 1], None)
    weights, _ = outcome(with_gap.to_csv(), blank_as_zero=True)
    assert weights == FRAME.replace(FRAME.iloc[1, 1], 0).to_numpy().tolist()


@pytest.mark.parametrize(
    "header",
    [
        "London,Paris,Rome,Oslo",
        "python,power electronics,distance learning,time series",
        "mean field,max flow,long tail,phase retrieval",
        "python,java,node,go",
        "price,speed,quality,range",
        "near1,near2,far1,far2",
        "b1,b2,b3a,b3b",
        "w,x,y,z",
        "beam W,beam X,beam Y,beam Z",
        "north,east,south,west",
        "X0,X1,X2,X3",
    ],
)
def test_ordinary_headings_need_no_flag(header):
    assert outcome(FRAME.to_csv(header=header.split(","))) == (FRAME.to_numpy().tolist(), "")


@pytest.mark.parametrize(
    "header",
    [
        "x,y,A,B",
        "X (m),Y (m),left,right",
        "pos_x,pos_y,left,right",
        "ueLat,ueLng,left,right",
        "Easting,Northing,left,right",
        "Breite,Länge,links,rechts",
        "Ost,Nord,b1,b2",
        "x_1,y_1,b1,b2",
        "left,right,mid,Total power",
        "left,right,mid,Sum",
        "a,b,c,Итого",
        "left,right,mid,site id",
        "left,right,mid,userId",
        "left,right,mid,dist_m",
        "I0,Q0,I1,Q1",
    ],
)
def test_a_heading_that_names_no_beam_is_refused_until_the_columns_are_listed(header):
    content = FRAME.to_csv(header=header.split(","))
    assert "--columns" in outcome(content)[1]
    assert outcome(content, columns="2-5") == (FRAME.to_numpy().tolist(), "")


@pytest.mark.parametrize(
    "name",
    [
        "TOTAL:",
        "Grand Total",
        "Total (mW)",
        "Sum",
        "Σ",
        "Mean",
        "avg.",
        "Summe",
        "Totaal",
        "Moyenne",
        "合计",
        "Razem",
    ],
)
def test_a_row_that_is_called_a_summary_is_refused_whatever_its_numbers(name):
    content = FRAME.rename({"z": name}).to_csv()
    for options in ({}, {"layout": "matrix"}, {"columns": "2-5"}):
        assert "--skip-lines 6" in outcome(content, **options)[1]
    assert outcome(content, skip_lines=6)[0] == FRAME.to_numpy()[:4].tolist()
    assert outcome(content, skip_lines="none")[0] == FRAME.to_numpy().tolist()


@pytest.mark.parametrize("name", ["Max", "Min", "Summer", "Sumit", "Meaney", "Al", "Media"])
def test_a_person_is_no_summary(name):
    assert outcome(FRAME.rename({"z": name}).to_csv()) == (FRAME.to_numpy().tolist(), "")


@pytest.mark.parametrize("last", ["Kopā,11,25,24", "Kopā,12,25,25", ",11,25,24", "Max,9,9,9", "All,11,25,24"])
def test_a_summary_of_a_few_integers(last):
    assert "--skip-lines 6" in outcome(f"ue,b0,b1,b2\nu1,9,8,0\nu2,0,9,9\nu3,0,1,8\nu4,2,7,7\n{last}\n")[1]


def test_coordinates_in_the_rows_of_a_transposed_table():
    content = FRAME.set_axis(["lat", "lon", "b1", "b2"], axis=1).T.to_csv()
    assert "--skip-lines 2,3" in outcome(content, transpose=True)[1]
    assert outcome(content, transpose=True, skip_lines="2,3")[0] == FRAME.to_numpy()[:, 2:].tolist()


def test_a_summary_in_a_long_table():
    content = "user,beam,weight\na,0,1\na,1,2\nb,0,3\nTotal,0,4\nTotal,1,2\n"
    assert "--skip-lines 5,6" in outcome(content, layout="long", columns="1-3")[1]
    assert outcome(content, skip_lines="5,6")[0] == [[1, 2], [3, 0]]
    assert outcome(content, skip_lines="none")[0] == [[1, 2], [3, 0], [4, 2]]


@pytest.mark.parametrize(("heading", "is_read"), [("score", True), ("year", False), ("path loss", False)])
def test_the_third_column_of_a_long_table(heading, is_read):
    content = f"user,beam,{heading}\na,0,1.5\na,2,0.25\nb,1,2.5\nb,2,4\n"
    assert outcome(content)[0] == (ROWS if is_read else None)
    assert outcome(content, db=False)[0] == ROWS


def test_two_columns_under_the_numbers_of_pandas_are_no_graph():
    frame = pd.DataFrame([[1.5, 2.5], [3.5, 0.5], [0.25, 2.0]])
    assert outcome(frame.to_csv(sep="\t"), "table.txt") == (frame.to_numpy().tolist(), "")


def test_losses_and_missing_links_among_weights():
    losses = FRAME * 5 + 80
    assert "--loss" in outcome(losses.to_csv())[1] and "--loss" in outcome(losses.to_csv(), db=True)[1]
    assert np.allclose(outcome(losses.to_csv(), loss=True)[0], 10 ** (-losses / 10), atol=0)
    assert "decibels" in outcome(losses.to_csv(), loss=True, db=False)[1]
    assert outcome((losses - 30).to_csv())[1] == ""  # percentages
    levels = (-losses).mask(FRAME < 0.3, 0)
    assert "--missing 0" in outcome(levels.to_csv(), db=True)[1]
    assert "--missing 0" in outcome(levels.to_csv(), db=True, missing="nan")[1]
    assert np.count_nonzero(outcome(levels.to_csv(), db=True, missing=0)[0]) == 18


@pytest.mark.parametrize("title", ["SNR 9 dB", "SNR in dB: 9", "snr_db=10, seed=3", "SNR (dB),10"])
def test_a_setting_in_decibels_is_not_the_unit_of_the_table(title):
    assert outcome(f"{title}\n{FRAME.to_csv()}") == (FRAME.to_numpy().tolist(), "")


@pytest.mark.randomised
def test_smooth_spectra_and_tiny_coincidences_are_read():
    rng = np.random.default_rng(0)
    spectra = (
        np.exp(-6 * abs(np.linspace(-1, 1, 9) - np.sort(rng.uniform(-1.3, 1.3, (8, 1)), 0)))
        for _ in range(scaled(100))
    )
    for weights in (*spectra, np.array([[1, 0, 1, 0], [0, 1, 0, 1], [1, 1, 1, 1]]), np.ones((4, 4))):
        assert outcome(pd.DataFrame(weights).to_csv(header=False, index=False)) == (weights.tolist(), "")


@needs_reference
def test_reference_tables():
    for table in json.loads((REFERENCE / "inputs" / "tables.json").read_text("utf-8")):
        weights, said = outcome(table["text"], table["name"])
        is_right = weights is not None and weights == table.get("weights")
        holds = {"plain": is_right and not said, "read": is_right, "doubt": is_right or said}
        assert holds[table["expect"]], (table["name"], said)


@needs_reference
@pytest.mark.parametrize(
    ("name", "advice", "options", "optimum"),
    [
        ("xy_columns.csv", "--columns 4-6", {"columns": "4-6"}, 46.8),
        ("total_row.csv", "--skip-lines 6", {"skip_lines": 6}, 45),
    ],
)
def test_reference_tables_with_a_stray_line(name, advice, options, optimum):
    path = REFERENCE / "inputs" / "defaults" / name
    with pytest.raises(InputError, match=advice):
        read_problem(path, 2, 2)
    assert solve(read_problem(path, 2, 2, **options), "exact").value == pytest.approx(optimum)


@pytest.mark.slow
def test_the_command_shows_the_reading():
    Path("t.csv").write_text("beam,Ann,Bo\nleft,1.5,2\nright,0,7.25\n")
    shown = run_here("solve", "t.csv", "--n-groups=1", "--group-size=1", "--transpose").stderr.splitlines()
    assert [line.split() for line in shown[1:]] == [
        ["users", "↓", "beams", "→", "left", "right"],
        ["Ann", "1.5", "0"],
        ["Bo", "2", "7.25"],
    ]


def test_a_name_that_is_spelled_in_two_ways_is_refused():
    assert "spelled" in outcome("user,beam,weight\nAnna,0,1.5\nANNA,1,2\nBo,0,3\n")[1]


METRES = np.random.default_rng(1).uniform(20, 900, (5, 2)).round(1)
DEGREES = (METRES / 1e4 + [48.1, 11.5]).round(5)


@pytest.mark.parametrize("places", [METRES, DEGREES])
@pytest.mark.parametrize("index", [False, True])
def test_coordinates_without_headings_are_no_weights(places, index):
    def text(values):
        return pd.DataFrame(values, FRAME.index).to_csv(header=False, index=index)

    assert "coordinates" in outcome(text(places))[1]
    assert outcome(text(places), columns=f"{1 + index}-{2 + index}", db=False)[0] == places.tolist()
    with_weights = text(np.hstack([places, FRAME]))
    [advice] = re.findall(r"coordinates.*--columns ([\d-]+)", outcome(with_weights)[1])
    assert outcome(with_weights, columns=advice)[0] == FRAME.to_numpy().tolist()
    assert outcome(text(FRAME.to_numpy()[:, :2]))[0] == FRAME.to_numpy()[:, :2].tolist()
