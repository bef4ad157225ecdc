"""Proofs and heuristics for cell-free networks of 100 access points with 4 antennas, on fresh drops."""

from statistics import mean, median

import numpy as np

import covsched
from experiments.drawing import save_table
from experiments.measuring import duration, peak_megabytes, show

_LIMIT = 20
_METHODS = (
    "random",
    "greedy",
    "least-contamination",
    "k-means",
    "colouring",
    "hungarian",
    "tabu",
    "max-cut",
    "auto",
)


def _network(seed, index, users, n_groups, objective="sum", **options):
    gains = covsched.cell_free_gains(users, seed=seed, index=index)
    places = covsched.cell_free_positions(users, seed=seed, index=index)
    return covsched.PilotProblem(
        gains, n_groups, snr_db=114, objective=objective, positions=places, **options
    )


def _plain_numpy(seed, index, users, n_groups, group_size):
    """Uplink MR at fractional powers, as a user would write it."""
    gains = covsched.cell_free_gains(users, seed=seed, index=index)
    z = gains * 10**11.4
    powers = np.sqrt(z.sum(axis=1).min() / z.sum(axis=1))
    received = powers @ z + 1

    def rates(sets):
        own = z[sets]
        filters = own / (own.sum(axis=1, keepdims=True) + 1 / n_groups)
        coherent = 4 * (filters @ own.transpose(0, 2, 1)) ** 2 * powers[sets][:, None]
        signal = np.einsum("skk->sk", coherent)
        sinr = signal / (coherent.sum(axis=2) - signal + (filters * own) @ received)
        return (1 - n_groups / 200) * np.log2(1 + sinr)

    places = covsched.cell_free_positions(users, seed=seed, index=index)
    return covsched.PilotProblem.from_rates(rates, users, n_groups, group_size, gains=gains, positions=places)


def modelled(name, seed, index, users=40, n_groups=10, group_size=5):
    if name == "NumPy":
        return _plain_numpy(seed, index, users, n_groups, group_size)
    return _network(seed, index, users, n_groups, model=name, group_size=group_size)


def _proven(solutions):
    return f"{sum(solution.status == 'optimal' for solution in solutions)} of {len(solutions)}"


def _shares(values, optima):
    shares = [value / optimum.bound for value, optimum in zip(values, optima, strict=True)]
    return f"{mean(shares):.4f} ({min(shares):.4f})"


def _contest(families):
    """Shows the proofs and the heuristics on each list of problems, and returns the optima."""
    optima = {}
    proofs = []
    ratios = {name: [] for name in _METHODS}
    for family, problems in families.items():
        covsched.compare(problems[0], solve_time_limit=0.5)  # loads the kernels
        optima[family] = [covsched.solve(problem, "exact", _LIMIT) for problem in problems]
        seconds = [solution.runtime for solution in optima[family]]
        proofs.append([family, _proven(optima[family]), duration(median(seconds)), duration(max(seconds))])
        for name, row in ratios.items():
            found = [covsched.solve(problem, name, seed=index) for index, problem in enumerate(problems)]
            row.append(_shares([answer.value for answer in found], optima[family]))
            if name in ("tabu", "auto"):
                proofs[-1].append(duration(median(answer.runtime for answer in found)))
    show("40 users on 10 pilots", ("Problem", "Proven", "Median", "Slowest", "`tabu`", "`auto`"), proofs)
    rows = [(f"`{name}`", *row) for name, row in ratios.items()]
    show("Mean (worst) share of the bound", ("Method", *families), rows)
    return optima


def cell_free(seed):
    _contest(
        {
            f"`{objective}`": [_network(seed, index, 40, 10, objective) for index in range(20)]
            for objective in ("sum", "fair", "min")
        }
    )


def cell_free_models(seed):
    families = {
        name: [modelled(name, seed, index) for index in range(20)] for name in ("mr", "downlink", "NumPy")
    }
    optima = _contest(families)
    for_lsfd = [covsched.solve(modelled("lsfd", seed, index)).groups for index in range(20)]
    rows = []
    for name, problems in families.items():
        carried_over = _shares(map(covsched.PilotProblem.value, problems, for_lsfd), optima[name])
        free_gains = []
        for index, optimum in enumerate(optima[name]):
            unlimited = modelled(name, seed, index, group_size=None)
            found = covsched.solve(unlimited, "local-search", 1, start=optimum.groups)
            free_gains.append(found.value / optimum.value - 1)
        megabytes = peak_megabytes(
            "import covsched\nfrom experiments.benchmarks.cell_free import modelled\n"
            f"covsched.solve(modelled({name!r}, {seed}, 0), 'exact', {_LIMIT})"
        )
        rows.append(
            (name, carried_over, f"{mean(free_gains):.2%} ({max(free_gains):.2%})", f"{megabytes:.0f} MB")
        )
    show(
        "By model", ("Model", "`lsfd`'s pilots", "Mean (most) found with no limit", "A proof's memory"), rows
    )


def threaded_pilots(seed):
    families = {
        "a NumPy formula, 40 × 10 × 5": lambda index: modelled("NumPy", seed, index),
        "`mr`, 48 × 12 × 5": lambda index: modelled("mr", seed, index, 48, 12),
        "`downlink`, 46 × 12 × 5": lambda index: modelled("downlink", seed, index, 46, 12),
        "`lsfd`, 40 × 10": lambda index: _network(seed, index, 40, 10),
    }
    for name in ("lsfd", "mr", "downlink"):
        covsched.solve(modelled(name, seed, 0, 30, 8, 4), "exact")  # loads the kernels
    rows = []
    for family, make in families.items():
        runs = [
            [covsched.solve(make(index), "exact", threads=threads) for threads in (1, 2)]
            for index in range(100, 103)
        ]
        assert all(one.status == "optimal" and one.groups == two.groups for one, two in runs)
        medians = [duration(median(each.runtime for each in column)) for column in zip(*runs, strict=True)]
        ratios = [one.runtime / two.runtime for one, two in runs]
        rows.append((family, *medians, f"{median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"))
    show("Proofs for pilots, medians of three drops", ("Problem", "1 thread", "2 threads", "Speed-up"), rows)


def _outcome(found):
    gap = max(each.gap for each in found)
    if gap <= 1e-9:
        return duration(max(each.runtime for each in found))
    return f"gap {gap:.2%}" if gap < 1 else "no bound"


def cell_free_reach(seed):
    rows = []
    covsched.solve(_network(seed, 0, 14, 3), "exact")
    covsched.solve(_network(seed, 0, 14, 3, "min"), "exact")
    for users, n_groups in ((30, 5), (50, 10), (60, 10), (60, 20), (100, 20), (100, 10), (1000, 20)):
        problems = [_network(seed, index, users, n_groups) for index in range(2)]
        found = [covsched.solve(problem, "exact", _LIMIT) for problem in problems]
        alone = [
            1 - each.value / covsched.upper_bound(problem)
            for problem, each in zip(problems, found, strict=True)
        ]
        longest = duration(max(each.runtime for each in found))
        worst_user = [
            covsched.solve(_network(seed, index, users, n_groups, "min"), "exact", _LIMIT)
            for index in range(2)
        ]
        rows.append(
            [f"{users} × {n_groups}", _outcome(found), f"{max(alone):.2%}", longest, _outcome(worst_user)]
        )
    header = ("Users × pilots", "`sum`", "Gap by each user alone", "Longest run", "`min`")
    show(f"exact under lsfd with {_LIMIT} s, the worse of two drops", header, rows)
    save_table("cell_free_reach", header, rows)


def cell_free_listing(seed):
    rows = []
    covsched.compare(modelled("mr", seed, 0, 20, 5, 5))
    for size in ((30, 6, 6), (40, 10, 6), (50, 12, 5), (60, 15, 5), (60, 20, 4), (100, 30, 4)):
        found = [covsched.solve(modelled("mr", seed, index, *size), "exact", _LIMIT) for index in range(2)]
        rows.append((" × ".join(map(str, size)), _outcome(found)))
    header = ("Users × pilots × U", "`sum`")
    show(f"exact under mr with {_LIMIT} s, the worse of two drops", header, rows)
    save_table("cell_free_listing", header, rows)
