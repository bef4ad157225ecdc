"""The same figures from any number of workers, and after every kind of interruption."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas as pd
import pytest
from support import COMMAND, QUICK, QUICK_FLAGS, SMALL, SMALL_FLAGS, posix_only, run_command, run_here

from covsched import InputError, load_study, simulate, verify

VERIFY = ["verify", *SMALL_FLAGS, "--drops=24", "--claim=theorem-1", "--json"]
VERIFY += ["--method=mine:method", "--factor=0.1"]
PLUG_IN = """
import os, pathlib, time
import covsched
from helper import NAME

def method(problem):
    processes = pathlib.Path(FOLDER, "processes")
    (processes / str(os.getpid())).mkdir(parents=True, exist_ok=True)
    if pathlib.Path(FOLDER, "wait for a second worker").exists() and len(list(processes.iterdir())) < 2:
        time.sleep(1)
    trigger = pathlib.Path(FOLDER, "kill one worker")
    try:
        trigger.rename(trigger.with_name("killed"))
    except OSError:
        time.sleep(0.2 * pathlib.Path(FOLDER, "slow").exists())
        return covsched.solve(problem, NAME).groups
    os.kill(os.getpid(), 9)
"""


def write_plug_in(folder):
    """It needs a module beside it."""
    (folder / "helper.py").write_text("NAME = 'gmc'\n")
    (folder / "mine.py").write_text(f"FOLDER = {str(folder)!r}\n{PLUG_IN}")


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    write_plug_in(folder := tmp_path_factory.mktemp("undisturbed"))
    return claims_of(run_command(*VERIFY, cwd=folder))


@pytest.fixture
def serial(undisturbed):
    """Write the plug-in, and return the claims of an undisturbed run."""
    write_plug_in(Path.cwd())
    return undisturbed


def claims_of(done):
    assert done.returncode == 0, done.stderr
    document = json.loads(done.stdout)
    assert document["drops"] == 24
    return document["claims"]


def snapshot(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def wait_for(condition):
    give_up = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < give_up
        time.sleep(0.05)


@pytest.mark.slow
@posix_only
def test_two_jobs_with_a_worker_killed(serial):
    Path("kill one worker").touch()
    assert claims_of(run_here(*VERIFY, "--jobs=2")) == serial
    assert Path("killed").exists()


@pytest.fixture
def cluster(tmp_path_factory):
    """A scheduler's flag, and a function that starts one more worker, in a folder without the plug-in."""
    elsewhere = tmp_path_factory.mktemp("cluster")
    address_file = elsewhere / "scheduler.json"
    shared = [
        "--host=127.0.0.1",
        "--no-dashboard",
        "--dashboard-address=127.0.0.1:0",
        f"--scheduler-file={address_file}",
    ]
    with contextlib.ExitStack() as stack:

        def start(*command):
            words = [sys.executable, "-m", "dask", *command, *shared]
            process = stack.enter_context(subprocess.Popen(words, cwd=elsewhere, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process.pid

        start("scheduler", "--port=0")
        wait_for(lambda: address_file.exists() and address_file.read_text().rstrip().endswith("}"))
        flag = f"--cluster={json.loads(address_file.read_text())['address']}"
        yield flag, lambda: start("worker", "--nthreads=1", "--no-nanny")


@pytest.mark.slow
@posix_only
def test_a_dask_cluster_that_lacks_the_plug_in_with_a_worker_killed(serial, cluster):
    flag, add_worker = cluster
    add_worker(), add_worker()
    Path("kill one worker").touch()
    assert claims_of(run_here(*VERIFY, flag)) == serial
    assert Path("killed").exists()


@pytest.mark.slow
@posix_only
def test_a_lone_dask_worker_does_the_work_and_a_late_one_gets_its_share(serial, cluster):
    flag, add_worker = cluster
    first = add_worker()
    Path("wait for a second worker").touch()
    with ThreadPoolExecutor(1) as meanwhile:
        late = meanwhile.submit(lambda: wait_for(Path("processes").exists) or add_worker())
        assert claims_of(run_here(*VERIFY, flag)) == serial
    second = late.result()
    assert {int(path.name) for path in Path("processes").iterdir()} == {first, second}


@pytest.mark.slow
@posix_only
@pytest.mark.parametrize(("stop", "jobs"), [("SIGKILL", 2), ("SIGINT", 1), ("SIGINT", 2)])
def test_a_stopped_run_holds_its_folder_and_then_resumes(serial, stop, jobs):
    Path("slow").touch()
    records, arguments = Path("study/records.jsonl"), [*VERIFY, "--out=study", f"--jobs={jobs}"]
    with subprocess.Popen(
        [*COMMAND, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as run:
        wait_for(lambda: records.exists() and records.read_text().count("\n") >= 2)
        run.send_signal(signal.SIGSTOP)
        refused = run_here(*arguments)
        run.send_signal(signal.SIGCONT)
        (os.killpg if stop == "SIGINT" else os.kill)(run.pid, getattr(signal, stop))  # as a terminal does
        messages = run.communicate(timeout=60)[1]  # which ends only once every worker has gone too
    assert refused.returncode == 2 and "another run is using" in refused.stderr
    if stop == "SIGINT":
        assert run.returncode == 130 and "same command to resume" in messages and "Traceback" not in messages
    before = records.read_text().rpartition("\n")[0]
    assert before.count("\n") < 23
    Path("slow").unlink()
    assert claims_of(run_here(*VERIFY, "--out=study")) == serial
    assert records.read_text().startswith(before)
    assert sorted(pd.read_json(records, lines=True)["drop"]) == list(range(24))


@pytest.mark.slow
@posix_only
def test_a_full_disk_keeps_the_earlier_records(serial, monkeypatch):
    import resource

    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")  # Python would keep a module that was cut short
    # A limit on file size makes writes fail part-way, just as a full disk does.
    done = run_command(
        *VERIFY, "--out=study", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (9000,) * 2)
    )
    assert (
        done.returncode == 1 and "earlier records are kept" in done.stderr and "Traceback" not in done.stderr
    )
    assert 0 < len(pd.read_json("study/records.jsonl", lines=True)) < 24
    assert claims_of(run_here(*VERIFY, "--out=study")) == serial


@pytest.mark.slow
def test_a_cluster_in_this_process_gives_the_same_figures():
    import distributed  # only here, since it is slow to load

    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": False, "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=1, protocol="tcp", **options) as local:
        remote = simulate(drops=3, cluster=local.scheduler_address, **QUICK)
    assert remote.to_json() == simulate(drops=3, **QUICK).to_json()


def test_a_half_written_record_and_more_drops():
    whole = simulate(drops=6, **QUICK).to_json()
    simulate(drops=4, out="study", **QUICK)
    records = Path("study/records.jsonl")
    records.write_bytes(records.read_bytes()[:-40])
    assert load_study("study").drops == 3
    assert simulate(drops=6, out="study", jobs=2, **QUICK).to_json() == whole == load_study("study").to_json()
    assert simulate(drops=2, out="study", **QUICK).to_json() == simulate(drops=2, **QUICK).to_json()
    assert load_study("study").drops == 6

    records.write_bytes(b"{oops\n" + records.read_bytes())
    with pytest.raises(InputError, match="line 1 is damaged"):
        simulate(drops=6, out="study", **QUICK)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda: simulate(drops=1, out="study", seed=1, **QUICK), "seed: 0 there, 1 here"),
        (lambda: simulate(drops=1, out="study", **QUICK | {"users": 9}), "users: 8 there, 9 here"),
        (lambda: simulate(drops=1, out="study", schemes="aware", **QUICK), "schemes differ"),
        (lambda: verify(drops=1, out="study", **SMALL), "command"),
    ],
)
def test_a_folder_with_another_scenario_is_refused_untouched(other, message):
    simulate(drops=1, out="study", **QUICK)
    before = snapshot("study")
    with pytest.raises(InputError, match=message):
        other()
    assert snapshot("study") == before


@pytest.mark.slow
@pytest.mark.parametrize(
    ("failure", "jobs", "message"), [("1 / 0", 1, "ZeroDivisionError"), ("os._exit(1)", 2, "worker died")]
)
def test_a_failed_drop_is_recorded_and_counted(failure, jobs, message):
    Path("picky.py").write_text(
        "import os, covsched\n"
        "from covsched.harness.scenarios.requests import method_seed\n"
        "def method(problem, seed):\n"
        f"    if seed == method_seed(covsched.Drop(covsched.Radio(), 0, 1)): {failure}\n"
        "    return [[]] * problem.n_groups\n"
    )
    done = run_here(
        "simulate", *QUICK_FLAGS, "--drops=3", "--scheme=aware/picky:method", f"--jobs={jobs}", "--out=s"
    )
    assert done.returncode == 1 and "1 of 3 drops failed" in done.stdout and message in done.stdout
    assert list(load_study("s").failed_drops) == [1] and load_study("s").drops == 2


@pytest.mark.slow
@posix_only
def test_a_drop_that_crashes_costs_a_cluster_three_workers(cluster):
    flag, add_worker = cluster
    Path("fatal.py").write_text(
        "import os, pathlib\n"
        "def method(problem):\n"
        f"    pathlib.Path({str(Path.cwd())!r}, f'died-{{os.getpid()}}').touch()\n"
        "    os._exit(1)\n"
    )
    for _ in range(4):
        add_worker()
    done = run_here("simulate", *QUICK_FLAGS, "--drops=1", "--scheme=aware/fatal:method", flag)
    assert "worker died" in done.stdout and len(list(Path().glob("died-*"))) == 3


def test_workers_leave_the_warning_filters_as_they_were():
    simulate(drops=1, jobs=2, **QUICK)
    assert not [entry for entry in warnings.filters if entry[1] and "worker" in entry[1].pattern]
