"""Sparse max-τ-cuts with published optima, beside Gurobi's published times."""

import csv
import os
import statistics
import warnings
from pathlib import Path

import covsched
from experiments.drawing import save_table
from experiments.measuring import duration, peak_megabytes, show, timed

SECONDS_FOR_A_PROOF = 20


def cases():
    folder = Path(os.environ["COVSCHED_REFERENCE_DIR"]) / "data" / "maxkcut"
    with (folder / "optima.csv").open(encoding="utf-8") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # some files list each edge twice
        return [
            (row, folder / row["file"], covsched.read_problem(folder / row["file"], int(row["groups"])))
            for row in csv.DictReader(file)
        ]


def sparse_cuts(seed):
    listed = cases()
    for method in ("auto", "exact"):  # untimed, to load the kernels and the solvers
        for _, _, problem in listed[4:7]:
            covsched.solve(problem, method, 2)

    rows = []
    proven = []
    found = {"with a limit of 1 s": 0, "with no limit, within 1 s": 0}
    for row, path, problem in listed:
        optimum = float(row["optimum"])
        seconds, exact = timed(covsched.solve, problem, "exact", SECONDS_FOR_A_PROOF, seed)
        assert exact.value <= optimum <= exact.bound, row
        limited = covsched.solve(problem, "auto", 1, seed)
        unlimited = covsched.solve(problem, "auto", seed=seed)
        found["with a limit of 1 s"] += limited.value == optimum
        found["with no limit, within 1 s"] += unlimited.value == optimum and unlimited.runtime <= 1
        if exact.status == "optimal":
            proven.append((seconds, float(row["gurobi_seconds"]), exact.proof, path, problem.n_groups))
        ours = f"{seconds:.3g}" if exact.status == "optimal" else "–"
        proof = exact.proof or f"gap {exact.gap:.2%}"
        rows.append(
            (
                row["file"],
                row["groups"],
                row["optimum"],
                ours,
                row["gurobi_seconds"],
                proof,
                f"{limited.value:g}",
            )
        )

    header = ("Graph", "τ", "Optimum", "exact (s)", "Gurobi (s)", "Proof", "auto in 1 s")
    show("Sparse cuts. Gurobi's times are published ones, from 10 threads of another machine", header, rows)
    save_table("sparse_cuts", header, rows)
    ours, theirs = (statistics.median(case[column] for case in proven) for column in (0, 1))
    ratio = statistics.median(case[1] / case[0] for case in proven)
    print(
        f"Proven: {len(proven)} of {len(rows)}. Medians there: {duration(ours)} against {duration(theirs)}."
    )
    print(f"The median ratio is {ratio:.0f}. auto finds these many optima: {found}.")
    *_, path, n_groups = max(case for case in proven if "elimination" in case[2])
    code = f"import covsched; covsched.solve(covsched.read_problem({str(path)!r}, {n_groups}), 'exact')"
    print(f"The longest elimination peaks at {peak_megabytes(code):.0f} MB.")
