"""Studies on users' channels: every kind of source gives the figures of the same steps done by hand."""

import json
import shlex
import tracemalloc
from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import io
from support import REFERENCE, needs_reference

import covsched
from covsched import InputError, load_study, simulate, verify
from covsched.cli.main import main

RADIO = covsched.Radio(cells=2, users=6, antennas=16, rays=10)
CHANNELS = np.array([[covsched.Drop(RADIO, 0, i).fading(draw) for draw in range(4)] for i in range(11)])
AXES, ONE_DROP = "drop sample station cell user antenna", "sample station cell user antenna"
SHAPE = {"n_groups": 2, "group_size": 2}


def figures(**options):
    result = simulate(**SHAPE | {"axes": AXES} | options)
    assert not result.failed_drops
    return [row.sum_se.tolist() for row in result.results]


def drawn(index):
    return CHANNELS[index]


def save_hdf5(name, values, **attributes):
    with h5py.File(name, "w") as file:
        file["run/h" if not attributes else "h"] = values
        file.get("h", file).attrs.update(attributes)


def save_folder(name):
    Path(name).mkdir()
    for index, values in enumerate(CHANNELS):
        np.save(f"{name}/drop{index}.npy", values)


WRITERS = {
    "h.npy": lambda name: np.save(name, CHANNELS),
    "Fortran, a.npz": lambda name: np.savez(name, h=np.asfortranarray(CHANNELS)),
    "h.npz": lambda name: np.savez_compressed(name, h=CHANNELS, note=np.array(["some text"])),
    "h.mat": lambda name: io.savemat(name, {"run": {"h": CHANNELS, "snr": 3}}),
    "v73.mat": lambda name: save_hdf5(name, CHANNELS.T, MATLAB_class="double"),
    "h.h5": lambda name: save_hdf5(name, CHANNELS),
    "folder": save_folder,
}


def test_the_first_half_of_the_samples_schedules_and_the_second_carries_the_data():
    link = {"estimator": "beam-mmse", "receiver": "m-mmse", "snr_db": 200}
    (found,) = figures(channels=CHANNELS, schemes="aware", **link)
    for values, sum_se in zip(CHANNELS, found, strict=True):
        plan = covsched.schedule_from_channels(values[:2], 2, 2, axes=ONE_DROP, scheme="aware", **link)
        assert plan.evaluate(values[2:]).sum_se == pytest.approx(sum_se, rel=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_figures_and_all_its_drops(name):
    WRITERS[name](name)
    found = figures(channels=name, axes=ONE_DROP if name == "folder" else AXES)
    assert np.shape(found) == (3, 11) and np.allclose(found, figures(channels=CHANNELS), rtol=1e-12)


def test_a_function_and_workers_give_them_too():
    Path("mine.py").write_text(
        f"import numpy\nSTORED = numpy.load({str(Path('h.npy').resolve())!r})\n"
        f"def drawn(index):\n    return {{'channels': STORED[index], 'axes': {ONE_DROP!r}}}\n"
    )
    np.save("h.npy", CHANNELS)
    expected = figures(channels=CHANNELS, drops=4)
    assert figures(channels=drawn, axes=ONE_DROP, drops=4) == expected
    assert figures(channels="mine:drawn", axes=None, drops=4, jobs=2) == expected
    assert figures(channels="h.npy", drops=4, jobs=2) == expected


def test_a_function_may_give_exact_covariances():
    def white(rng):
        channels = rng.standard_normal((400, 1, 8, 2)).view(complex)[..., 0] / 2**0.5
        return {"channels": channels, "covariances": np.eye(8)[None], "axes": "sample user antenna"}

    link = {"estimator": "mmse", "se": "conditional", "snr_db": 0, "n_groups": 1, "group_size": 1}
    (row,) = simulate(channels=white, schemes="conventional", drops=2, **link).results
    assert row.nmse_mean == pytest.approx(0.54, abs=0.03)  # 1/4 + 1/4 · 8/7, from the mean of 1 / ‖g‖²


def test_cells_of_unequal_size():
    flat, serving = CHANNELS.reshape(11, 4, 2, 12, 16)[:, :, :, 3:], [0] * 3 + [1] * 6
    options = {"channels": flat, "axes": "drop sample station user antenna", "serving": serving, **SHAPE}
    result = simulate(schemes=["conventional", "random", "aware+matching"], **options)
    assert not result.failed_drops and {row.share_served for row in result.results[:2]} == {7 / 9}
    assert verify(**options).sound


@pytest.mark.slow
@pytest.mark.parametrize("name", ["big.npy", "big.npz", "big.h5"])
def test_a_big_file_is_read_a_drop_at_a_time(name):
    big = np.tile(CHANNELS, (80, 1, 1, 1, 1, 1))
    {".npy": np.save, ".npz": np.savez, ".h5": save_hdf5}[Path(name).suffix](name, big)
    figures(channels=CHANNELS, drops=1)
    tracemalloc.start()
    try:
        figures(channels=name, drops=3)
        assert tracemalloc.get_traced_memory()[1] < big.nbytes / 8
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_a_study_resumes_reports_without_its_file_and_notices_a_change(capsys):
    np.save("My Drops.npy", CHANNELS * 1e-6)
    options = {"channels": "My Drops.npy", "axes": AXES, "tx_dbm": 30, "noise_dbm": -100, **SHAPE}
    simulate(drops=3, out="study", **options)
    whole = simulate(out="study", **options)
    assert np.allclose([row.sum_se for row in whole.results], figures(channels=CHANNELS))
    assert simulate("study/study-scenario.toml").to_json()["results"] == whole.to_json()["results"]
    assert main([*shlex.split(whole.command)[1:], "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["results"] == whole.to_json()["results"]

    np.save("My Drops.npy", CHANNELS * 2e-6)
    with pytest.raises(InputError, match="channels have changed"):
        simulate(out="study", **options)
    Path("My Drops.npy").unlink()
    assert load_study("study").drops == 11 and covsched.write_report("study").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rays": 5}, "rays does not apply to stored channels"),
        ({"users": 5}, "users does not apply"),
        ({"scenario": "hotspot"}, "does not apply"),
        ({"channels": "rays"}, "axes does not apply to the ray model"),
        ({"channels": "rays", "axes": None, "tx_dbm": 1, "noise_dbm": 1}, "tx_dbm does not apply"),
        ({"channels": "3gpp-umo"}, "did you mean '3gpp-um"),
        ({"channels": "absent.npy"}, "No such file"),
        ({"drops": 12}, "holds 11 drops"),
        ({"axes": None}, "name the axes"),
        ({"axes": AXES.replace("sample", "tone"), "estimator": "beam-mmse"}, "axis named 'sample'"),
        ({"estimator": "mmse", "se": "conditional"}, "from 2 draws are singular"),
        ({"channels": lambda index: 1 / 0}, r"ZeroDivisionError.*test_sources.py, line \d+"),
        ({"channels": lambda users: 0}, "only index, seed and rng.*'users'"),
    ],
)
def test_what_cannot_work_is_refused_before_any_drop(options, message):
    with pytest.raises(InputError, match=message):
        simulate(**{"channels": CHANNELS, "axes": AXES, "out": "study"} | options)
    assert not Path("study").exists()


@pytest.mark.slow
@needs_reference
@pytest.mark.parametrize("command", ["verify", "simulate"])
@pytest.mark.parametrize(
    "flags", [["--variable=ula_h"], ["--variable=upa_h", "--array=polarisation:2 column:8 row:4"]]
)
def test_the_urban_macro_drops_run_with_flags_alone(capsys, command, flags):
    source = [f"--channels={REFERENCE / 'data' / 'uma' / 'uma_drops.npz'}", f"--axes={AXES}", *flags]
    source += ["--se=instantaneous"] * (command == "simulate")  # one draw carries their data
    assert (
        main(
            [command, *source, "--tx-dbm=20", "--noise-dbm=-94", "--n-groups=10", "--group-size=2", "--json"]
        )
        == 0
    )
    document = json.loads(capsys.readouterr().out)
    assert (document["drops"], document["failed_drops"]) == (8, [])
    assert all(20 < row["sum_se_mean"] < 150 for row in document.get("results", []))
