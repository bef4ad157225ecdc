"""This checkout beside an installed release, on the proofs of the benchmarks.

    python -m experiments.benchmarks.against_release OTHER/bin/python

Further arguments choose families by name. Each version runs in a process of its own, with default settings.
They take each case in turn, so that each has all the cores.
"""

import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import covsched
from experiments import datasets, families
from experiments.benchmarks import dense_cuts, sparse_cuts
from experiments.drawing import save_table
from experiments.measuring import duration, show, timed, times

_SEED = 0
_STUDY = "verify, 300 drops on 2 jobs"


def cases():
    """Each family's problems, and the seconds that a proof may take."""
    counts = {"paper": 5, "crowd": 5, "hotspot": 2, "wide": 3, "pilots": 2}
    found = {name: (families.family(name, count, _SEED), 10) for name, count in counts.items()}
    found["massive"] = (families.family("massive", 2, _SEED), 10)
    found["p-median"] = ([datasets.pmed(number)[0] for number in (1, 2, 5, 6, 11, 16, 29)], 20)
    tables = [families.measured_table(60, _SEED, index) for index in range(4)]
    found["dense tables"] = ([covsched.CoverageProblem(table, 6, 5) for table in tables], 20)
    found["sparse cuts"] = ([problem for *_, problem in sparse_cuts.cases()], 20)
    graphs = [*dense_cuts.cases(), *dense_cuts.fresh_graphs(_SEED)]
    dense = [each for _, each, _ in graphs if each.n_nodes == 100 and each.weights.nnz > 4000]
    found["dense cuts of 100 nodes"] = (dense, 60)
    found["QUBOs"] = ([problem for _, problem, _ in dense_cuts.qubos()], 15)
    gains = [covsched.cell_free_gains(40, seed=_SEED, index=index) for index in range(3)]
    models = [
        covsched.PilotProblem(each, 10, snr_db=114, model=name, group_size=5)
        for name in ("mr", "downlink")
        for each in gains
    ]
    found["mr and downlink"] = (models, 20)
    lsfd = [
        covsched.PilotProblem(each, 10, snr_db=114, objective=aim) for aim in ("sum", "min") for each in gains
    ]
    found["lsfd"] = (lsfd, 20)
    return found


def serve():
    """Solve the case that each line of the input names."""
    listed = cases()
    for line in sys.stdin:
        name, number = json.loads(line)
        if name == _STUDY:
            took = timed(covsched.verify, drops=300, jobs=2, seed=number)[0]
            print(json.dumps([took, True]), flush=True)
            continue
        problems, seconds = listed[name]
        took, solution = timed(covsched.solve, problems[number], "exact", seconds)
        if took < 1:  # again, now that nothing is left to load
            took = min(timed(covsched.solve, problems[number], "exact", seconds)[0] for _ in range(3))
        print(json.dumps([took, solution.status == "optimal"]), flush=True)


def main(other_python, *names):
    counts = {name: len(problems) for name, (problems, _) in cases().items()} | {_STUDY: 3}
    with tempfile.TemporaryDirectory() as folder:  # where the other version sees these scripts, and no more
        Path(folder, "experiments").symlink_to(Path(__file__).resolve().parent.parent)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": folder}
        command = ["-m", "experiments.benchmarks.against_release"]
        workers = [subprocess.Popen([each, *command], **pipes) for each in (sys.executable, other_python)]
        rows = [_family(workers, name, counts[name]) for name in names or counts]
        for worker in workers:
            worker.communicate()
    header = ("Family", "Cases", "Proven here", "There", "Lost", "Median here", "There", "Speed-up")
    show("Proofs. A case with no proof counts with its time limit", header, rows)
    if not names:
        sys.argv[1:] = ["OTHER/bin/python"]  # which the list of runs will name
        save_table("against_release", header, rows)


def _ask(worker, name, number):
    print(json.dumps([name, number]), file=worker.stdin, flush=True)
    return json.loads(worker.stdout.readline())


def _family(workers, name, count):
    outcomes = [[_ask(worker, name, number) for worker in workers] for number in range(count)]
    here, there = zip(*outcomes, strict=True)
    lost = [number for number in range(count) if there[number][1] and not here[number][1]]
    medians = [duration(statistics.median(took for took, _ in side)) for side in (here, there)]
    ratio = statistics.median(theirs[0] / ours[0] for ours, theirs in outcomes)
    proven = [sum(is_proven for _, is_proven in side) for side in (here, there)]
    return name, count, *proven, lost or "none", *medians, times(ratio)


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 1 else serve()
