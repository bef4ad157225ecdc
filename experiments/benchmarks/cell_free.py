"""Proofs and heuristics for cell-free networks of 100 access points with 4 antennas, on fresh drops."""

from statistics import mean, median

import covsched
from covsched.harness.claims import PILOT_HEURISTICS
from experiments.measuring import duration, show

_LIMIT = 20


def _network(seed, index, users, n_groups, objective):
    gains = covsched.cell_free_gains(users, seed=seed, index=index)
    return covsched.PilotProblem(gains, n_groups, snr_db=114, objective=objective)


def _proven(solutions):
    return f"{sum(solution.status == 'optimal' for solution in solutions)} of {len(solutions)}"


def cell_free(seed):
    proofs, ratios = [], {name: [] for name in PILOT_HEURISTICS}
    for objective in ("sum", "fair", "min"):
        covsched.compare(_network(seed, 0, 14, 3, objective))  # loads the kernels
        problems = [_network(seed, index, 40, 10, objective) for index in range(20)]
        optima = [covsched.solve(problem, "exact", _LIMIT) for problem in problems]
        seconds = [solution.runtime for solution in optima]
        proofs.append((f"`{objective}`", _proven(optima), duration(median(seconds)), duration(max(seconds))))
        for name, row in ratios.items():
            found = [covsched.solve(problem, name, seed=index) for index, problem in enumerate(problems)]
            shares = [answer.value / optimum.bound for answer, optimum in zip(found, optima, strict=True)]
            row.append(f"{mean(shares):.4f} ({min(shares):.4f})")
            row += [duration(median(answer.runtime for answer in found))] * (objective == "sum")
    show("exact, 40 users on 10 pilots", ("Objective", "Proven", "Median", "Slowest"), proofs)
    header = ("Method", "`sum`", "Its time", "`fair`", "`min`")
    show("Mean (worst) share of the bound", header, [(f"`{name}`", *row) for name, row in ratios.items()])


def cell_free_reach(seed):
    rows = []
    covsched.solve(_network(seed, 0, 8, 3, "sum"), "brute-force")
    for users, n_groups in ((16, 4), (30, 5), (50, 10), (60, 10), (60, 20), (100, 20), (100, 10)):
        rows.append([f"{users} × {n_groups}"])
        for objective in ("sum", "fair", "min"):
            problems = [_network(seed, index, users, n_groups, objective) for index in range(2)]
            found = [covsched.solve(problem, "exact", _LIMIT) for problem in problems]
            gap, seconds = max(each.gap for each in found), duration(max(each.runtime for each in found))
            cell = seconds if gap <= 1e-9 else f"{_proven(found)}, gap {gap:.2%}"
            if users == 16:
                cell += f" (`brute-force` {duration(covsched.solve(problems[0], 'brute-force').runtime)})"
            rows[-1].append(cell)
    show(
        f"exact with {_LIMIT} s, the worse of two drops", ("Users × pilots", "`sum`", "`fair`", "`min`"), rows
    )
