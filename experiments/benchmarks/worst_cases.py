"""How near the search for worst cases comes to known ones. It gets each method as a plain function."""

import numpy as np

import covsched
from covsched.solvers.coverage.gmc import gmc
from covsched.solvers.coverage.greedy import greedy_coverage
from experiments.drawing import save_table
from experiments.measuring import show

PAPER = ((8, 3), (10, 2), (5, 4), (4, 5))
SEEDS = 5


def strongest_alone(problem):
    """One group of the users who are worth most alone. Twins bring it to 1/U."""
    return [np.argsort(-problem.weights.sum(axis=1), kind="stable")[: problem.group_sizes[0]]]


def swap_search(problem):
    """One group that no swap improves. Its worst ratio is the classical U / (2U - 1)."""
    weights = problem.weights.toarray()
    group = list(range(min(problem.group_sizes[0], len(weights))))
    while True:
        value = weights[group].max(axis=0).sum()
        for seat in range(len(group)):
            others = weights[group[:seat] + group[seat + 1 :]].max(axis=0, initial=0)
            after = np.maximum(weights, others).sum(axis=1)
            if after.max() > value:
                group[seat] = int(after.argmax())
                break
        else:
            return [group]


def matching(problem):
    """Without cells, each node in turn takes its cheapest pilot. Its worst ratio is 1 - 1/τ."""
    return covsched.solve(problem, "matching").groups


#: The name, the method, its problem, τ, U, the true worst ratio, and how near counts as found.
CASES = [
    *(("Tables II and III", gmc, "aware", tau, size, 1 / size, 0.05) for tau, size in PAPER),
    *(("Table I", greedy_coverage, "agnostic", tau, size, 1 / min(tau, size), 0.05) for tau, size in PAPER),
    *(
        ("weighted greedy", greedy_coverage, "aware", 1, size, 1 - (1 - 1 / size) ** size, 0.02)
        for size in (2, 3)
    ),
    # The search was not tuned on the next two.
    ("strongest alone", strongest_alone, "aware", 1, 4, 1 / 4, 0.05),
    ("swap search", swap_search, "aware", 1, 3, 3 / 5, 0.05),
    ("matching", matching, "cut", 3, None, 2 / 3, 0.05),
]


def lowest(method, problem, n_groups, group_size, seed, limits):
    """A longer search is run only if a shorter one has missed."""
    for seconds in limits:
        found = covsched.worst_case(
            method=lambda instance: method(instance),
            problem=problem,
            n_groups=n_groups,
            group_size=group_size,
            total_time_limit=seconds,
            seed=seed,
        )
        yield seconds, found.worst_ratio


def worst_cases(seed):
    rows = []
    for name, method, problem, n_groups, group_size, truth, tolerance in CASES:
        results = []
        for run in range(SEEDS):
            for seconds, ratio in lowest(method, problem, n_groups, group_size, seed + run, (4, 56)):
                assert ratio >= truth * (1 - 1e-9), name
                if ratio <= truth * (1 + tolerance) or seconds > 4:
                    results.append((ratio, seconds))
                    break
        ratios = [ratio for ratio, _ in results]
        n_found = sum(ratio <= truth * (1 + tolerance) for ratio in ratios)
        n_quick = sum(seconds == 4 for _, seconds in results)
        span = f"{min(ratios):.4f}–{max(ratios):.4f}"
        rows.append(
            (name, n_groups, group_size or "–", f"{truth:.4f}", span, f"{tolerance:.0%}", n_quick, n_found)
        )
        print(*rows[-1], flush=True)
    header = ("Method", "τ", "U", "True worst ratio", "Found", "Margin", "Seeds in 4 s", "Seeds in 60 s")
    show(f"Worst cases, on {SEEDS} seeds", header, rows)
    save_table("worst_cases", header, rows)
