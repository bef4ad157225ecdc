"""Files of gains as people save them. Each must give the gains that were written, or say what to add."""

import logging
import re
import warnings

import numpy as np
import pytest
import scipy.io
from support import REFERENCE, needs_reference

import covsched
from covsched import InputError

DECIBELS = np.random.default_rng(0).integers(-115, -60, (5, 7)).astype(float)
GAINS = 10 ** (DECIBELS / 10)
IS_LINK = np.add.outer(range(5), range(7)) % 3 > 0
USERS = [f"UE{user}" for user in range(5)]
POINTS = [f"AP{point}" for point in range(7)]


def table(rows, header=None, name="g.csv"):
    lines = [",".join(map(str, row)) for row in [*filter(None, [header]), *rows]]
    with open(name, "w") as file:  # noqa: PTH123
        file.write("\n".join(lines) + "\n")
    return name


def labelled(values, name="g.csv"):
    return table([[user, *row] for user, row in zip(USERS, values, strict=True)], ["UE", *POINTS], name)


def workspace(**variables):
    scipy.io.savemat("w.mat", variables)
    return "w.mat"


def read(path, **options):
    with warnings.catch_warnings(action="error"):
        return covsched.read_problem(path, 2, problem="pilots", **{"snr_db": 94} | options)


def complaint(path, **options):
    with pytest.raises(InputError) as caught:
        read(path, **options)
    assert "beam" not in str(caught.value)
    return str(caught.value)


def same(problem, gains):
    return problem.gains.shape == gains.shape and np.allclose(problem.gains, gains, rtol=1e-12, atol=0)


@pytest.mark.parametrize(
    ("marker", "missing"), [("NaN", "nan"), ("NA", "nan"), ("0", "0"), ("255", "nan,255")]
)
@pytest.mark.parametrize("write", [table, labelled])
def test_a_marker_for_no_link(marker, missing, write):
    path = write(np.where(IS_LINK, DECIBELS.astype(str), marker))
    assert "--missing" in complaint(path, db=True)
    assert same(read(path, db=True, missing=missing), GAINS * IS_LINK)


def test_no_link_in_an_array_and_in_an_empty_cell():
    path = workspace(g=np.where(IS_LINK, -DECIBELS, np.nan).astype(np.float32))
    assert "user 0 at access point 0 (indices count from 0) is NaN" in complaint(path, loss=True)
    assert same(read(path, loss=True, missing=np.nan), GAINS * IS_LINK)
    path = labelled(np.where(IS_LINK, (-DECIBELS).astype(str), ""))
    assert same(read(path, loss=True, missing="nan"), GAINS * IS_LINK)
    assert same(read(path, loss=True, blank_as_zero=True), GAINS * IS_LINK)


def test_a_row_of_empty_cells_is_not_lost_in_silence():
    rows = DECIBELS.astype(str)
    rows[2] = ""
    assert "line 3 has only empty cells" in complaint(table(rows), db=True, missing="nan")


def test_measurements_are_not_taken_for_access_points_in_silence():
    rows = [[USERS[user], level + point / 10, -12.5] for (user, point), level in np.ndenumerate(DECIBELS)]
    assert "column 2 holds measurements" in complaint(table(rows), db=True, layout="long")


def test_a_true_level_of_zero_is_kept():
    levels = DECIBELS - DECIBELS.max()
    assert same(read(table(levels), db=True, snr_db=20), 10 ** (levels / 10))
    assert read(table([[0, -60], [-70, -50]]), db=True, missing="none").gains[0, 0] == 1


def test_losses_are_asked_about():
    path = table(-DECIBELS)
    assert "--loss" in complaint(path, db=True) and "--loss" in complaint(path, db=True, snr_db=0)
    assert same(read(path, db=True, loss=True), GAINS)


def test_an_outlier_is_named():
    values = DECIBELS.copy()
    values[3, 2] *= -1
    assert "user 'UE3' at access point 'AP2'" in complaint(labelled(values), db=True)
    assert read(labelled(values), db=True, missing="none").gains[3, 2] > 1


def test_access_points_in_rows():
    for path in (table(GAINS.T), workspace(g=GAINS.T)):
        assert "--transpose" in complaint(path)
        assert same(read(path, transpose=True), GAINS) and same(read(path, axes="station user"), GAINS)
        assert same(read(path, transpose=False), GAINS.T)
    path = table([[point, *row] for point, row in zip(POINTS, GAINS.T, strict=True)], ["AP", *USERS])
    assert "its rows seem to be access points" in complaint(path)


@pytest.mark.parametrize("time", ["2025-03-04 10:00:00", "4.3.2025 9:05", "2025-03-04T10:00:00Z", "12.5"])
def test_a_long_table_with_times(time):
    rows = [
        [time, USERS[user], 100 + point, level, -12.5] for (user, point), level in np.ndenumerate(DECIBELS)
    ]
    path = table(rows, ["Time", "UE", "PCI", "RSRP (dBm)", "RSRQ (dB)"])
    assert "--" in complaint(path, db=True)
    assert same(read(path, db=True, layout="long", columns="2,3,4"), GAINS)


def test_coordinates_beside_whole_decibels():
    rows = [[48.1 + user / 997, 11.5 - user / 991, *row] for user, row in enumerate(DECIBELS)]
    for header in (["lat", "lon", *POINTS], None):
        path = table(rows, header)
        assert "--columns 3-9" in complaint(path, db=True)
        assert same(read(path, db=True, columns="3-9"), GAINS)


def test_a_single_access_point():
    assert read(table(zip(USERS, GAINS[:, 0], strict=True), ["user", "power"])).n_access_points == 1


@pytest.mark.parametrize("write", [table, labelled, lambda values: workspace(g=values)])
def test_losses_are_not_read_as_linear_gains(write):
    path = write(-DECIBELS * IS_LINK)
    assert "--loss" in complaint(path) and "--loss" in complaint(path, snr_db=0)
    assert same(read(path, loss=True, missing=0), GAINS * IS_LINK)
    assert same(read(path, db=False, snr_db=0), -DECIBELS * IS_LINK)


def test_absurd_snrs_are_refused_until_the_levels_are_confirmed():
    path = table(GAINS)
    assert "--snr-db" in complaint(path, snr_db=0) and "--missing none" in complaint(path, snr_db=200)
    with pytest.warns(UserWarning, match="for the SNRs as given"):
        assert same(covsched.read_problem(path, 2, problem="pilots", snr_db=0, missing="none"), GAINS)


def test_gains_in_physical_units_need_their_snr():
    with pytest.raises(InputError, match="Check the units"):
        covsched.PilotProblem(GAINS, 2)
    assert same(covsched.PilotProblem(GAINS, 2, snr_db=94), GAINS)


def test_what_is_stored_for_one_instance_is_not_used_for_all():
    path = workspace(g=np.stack([GAINS.T, 2 * GAINS.T], axis=2), D=IS_LINK.T)
    options = {"variable": "g", "axes": "station user drop", "serving": "D"}
    assert "--serving holds one instance" in complaint(path, **options)
    assert np.array_equal(read(path, drop=1, **options).serving, IS_LINK)


def test_a_workspace_lists_what_fits():
    channels = np.ones((2, 2, 7, 5)) * 1j
    assert "g (7×5), D (7×5);" in complaint(workspace(g=GAINS.T, D=IS_LINK.T, R=channels, K=5, p=np.ones(5)))
    assert same(read(workspace(g=GAINS, R=channels, Phi=np.eye(3) * 1j)), GAINS)


def test_a_serving_matrix_runs_as_the_gains_do():
    path = workspace(g=GAINS.T, D=IS_LINK.T, wrong=IS_LINK, p=np.linspace(0.2, 1, 5))
    options = {"variable": "g", "transpose": True}
    for serving in ("D", table(IS_LINK.T.astype(int), name="d.csv"), "w.mat:D"):
        assert np.array_equal(read(path, serving=serving, **options).serving, IS_LINK)
    assert read(path, powers="p", **options).powers == pytest.approx(np.linspace(0.2, 1, 5))
    assert "shape (5, 7), but must have the layout of the gains" in complaint(
        path, serving="wrong", **options
    )
    assert "only 0 and 1" in complaint(path, serving="g", **options)
    assert "no such variable among ['g', 'D'" in complaint(path, serving="E", **options)


def test_names_match_a_serving_table_to_the_gains():
    rows = [[user, *row[::-1]] for user, row in zip(USERS, IS_LINK.astype(int), strict=True)]
    serving = table(rows[::-1], ["UE", *POINTS[::-1]], "d.csv")
    assert np.array_equal(read(labelled(GAINS), serving=serving).serving, IS_LINK)


def test_set_ups_and_grids():
    stack = np.stack([GAINS.T, 2 * GAINS.T], axis=2)
    path = workspace(g=stack, D=np.stack([IS_LINK.T, ~IS_LINK.T], axis=2))
    assert "--axes" in complaint(path, variable="g")
    assert "--drop N" in complaint(path, variable="g", axes="station user drop")
    second = read(path, variable="g", axes="station user drop", drop=1, serving="D")
    assert same(second, 2 * GAINS) and np.array_equal(second.serving, ~IS_LINK)
    assert same(read(workspace(g=GAINS.T), axes="station user drop"), GAINS)

    np.save("grid.npy", stack)  # each language's own order of the points
    assert same(read("grid.npy", axes="station user user"), stack.reshape(7, 10).T)
    assert same(read(workspace(g=stack), axes="station user user"), np.vstack([GAINS, 2 * GAINS]))


def test_the_reading_shows_the_best_snrs(caplog):
    with caplog.at_level(logging.INFO, "covsched"):
        read(table([[-70, -80, -99], [-90, -95, -97]]), db=True)
    assert "2 users × 3 access points" in caplog.text and "from 4.0 to 24.0 dB" in caplog.text


def test_a_users_own_words_stay_in_a_message():
    path = table([[1, 0.5, 0.25], [2, 0.75, 0.5], [3, 0.5, 0.5]], ["beam weight", "a", "b"], "weights.csv")
    with pytest.raises(InputError, match=r"^weights\.csv: .* could number the users or hold data"):
        read(path, layout="matrix")
    with pytest.raises(InputError, match=r"^beam weight: line 2, column 2: 'weight' is not a number"):
        read(table([["a", 1, 2], ["b", "weight", 3]], name="beam weight"))


WORKSPACE = {"variable": "gainOverNoisedB", "db": True, "transpose": True, "snr_db": 20, "antennas": 2}


@needs_reference
@pytest.mark.parametrize(
    ("name", "options", "outcome"),
    [
        ("workspace.mat", {}, "gainOverNoisedB (12×8), D (12×8)"),
        ("workspace.mat", WORKSPACE | {"serving": "D"}, 12.11424380),
        ("workspace_complex_pilots.mat", {"snr_db": 114}, "12 users and only 8 access points"),
        ("points_in_rows.csv", {"snr_db": 114}, "--transpose"),
        ("rsrp_zero.csv", {"db": True}, "--missing 0"),
        ("rsrp_zero.csv", {"db": True, "missing": "0"}, 18.88502137),
        ("rsrp_outlier.csv", {"db": True}, "user 'UE3' at access point 'AP6'"),
        ("db_nan.csv", {"db": True, "snr_db": 114, "missing": "nan"}, 18.88768789),
        ("long_path_loss.csv", {"db": True, "snr_db": 114, "layout": "long"}, "--loss"),
        ("long_path_loss.csv", {"db": True, "snr_db": 114, "layout": "long", "loss": True}, 18.62788043),
        ("drive_long.csv", {"db": True, "layout": "long", "columns": "2,3,4"}, 18.88768789),
        ("drive_wide.csv", {"db": True}, "--columns 3-14"),
        ("drive_wide.csv", {"db": True, "columns": "3-14"}, 18.66737042),
        ("setups.mat", {"db": True, "snr_db": 20, "axes": "station user drop", "drop": 2}, 15.50144463),
        ("radio_map.npy", {"snr_db": 114, "axes": "station user user"}, 18.84274590),
        ("../defaults/path_losses.csv", {"snr_db": 114}, "--loss"),
        ("../defaults/zero_means_no_link.csv", {"db": True, "snr_db": 60}, "--missing 0"),
    ],
)
def test_the_reference_files(name, options, outcome):
    path = REFERENCE / "inputs" / "gains" / name
    if isinstance(outcome, str):
        assert outcome in complaint(path, **options)
    else:
        problem = covsched.read_problem(path, 3, problem="pilots", **{"snr_db": 94} | options)
        assert covsched.solve(problem, "exact").value == pytest.approx(outcome, abs=1e-8)


@pytest.mark.parametrize(
    ("header", "advice", "left_out"),
    [
        ("car1_rss car1_lat car1_lon car2_rss car2_lat car2_lon mast1_rss", "2,5,8", "car1_lat"),
        ("x1 y1 p1 x2 y2 p2 p3", "4,7-8", "x2"),
        ("AP1 AP2 AP3 lat lon AP4 AP5", "2-4,7-8", "lon"),
        ("AP1 AP2 AP3 AP4 AP5 AP6 lobby", "2-7", "lobby"),
    ],
)
def test_advice_on_columns_is_a_guess_that_shows_the_headers(header, advice, left_out):
    values = np.random.default_rng(0).uniform(-110, -70, (5, 7)).round(1)
    path = table([[user, *row] for user, row in zip(USERS, values, strict=True)], ["UE", *header.split()])
    assert re.search(
        f"A guess, which leaves out .*'{left_out}'.* --columns {advice}\\. ", complaint(path, db=True)
    )


@needs_reference
def test_the_advice_on_the_reference_drive_test_is_right():
    path = REFERENCE / "inputs" / "field" / "moving_receivers.csv"
    options = {"problem": "pilots", "db": True, "snr_db": 90}
    with pytest.raises(InputError, match="--columns 2,5,8,11-12"):
        covsched.read_problem(path, 3, **options)
    problem = covsched.read_problem(path, 3, columns="2,5,8,11-12", **options)
    assert covsched.solve(problem, "exact").value == pytest.approx(10.86151022)
