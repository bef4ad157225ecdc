"""What scheduling for rate costs, and how near `auto` comes to the model's optimum."""

from functools import partial
from statistics import mean, median

import covsched
from experiments.measuring import duration, show, side_by_side, times


def rate_cost(seed):
    rows = []
    for link in ("projected/mr", "beam-mmse/m-mmse"):
        for cells, n_groups, size, drops in ((4, 4, 5, 10), (4, 10, 2, 10), (19, 4, 5, 1)):
            keys = {"cells": cells, "n_groups": n_groups, "group_size": size, "signature": "statistical"}
            study = partial(covsched.simulate, drops=drops, seed=seed, **keys)
            runs = (partial(study, schemes=f"{scheme}@{link}") for scheme in ("random", "rate"))
            rest, whole = (seconds / drops for seconds, _ in side_by_side(*runs, repeats=3))
            shape = f"{cells} cells, {n_groups} × {size}"
            rows.append((f"`{link}`", shape, duration(whole - rest), duration(rest), times(whole / rest - 1)))
    show("The cost of rate", ("Link", "Network", "`rate`", "The rest of a drop", "Ratio"), rows)


def rate_optima(seed):
    radio, ratios, proofs = covsched.Radio(cells=3, users=8, signature="statistical"), [], []
    for index in range(21):
        problem = covsched.RateProblem(covsched.Drop(radio, seed, index).signatures.powers, 2, 3)
        proofs.append(covsched.solve(problem, "exact"))
        ratios.append(covsched.solve(problem, seed=1).value / proofs[-1].value)
    seconds = [solution.runtime for solution in proofs[1:]]  # the first loads the kernels
    proven = sum(solution.status == "optimal" for solution in proofs)
    row = (
        f"{proven} of {len(proofs)}",
        duration(median(seconds)),
        duration(max(seconds)),
        f"{mean(ratios):.4f}",
        f"{min(ratios):.4f}",
    )
    show(
        "3 cells × 8 users, τ = 2, U = 3, MR",
        ("Proven", "Median", "Slowest", "`auto`, mean", "`auto`, worst"),
        [row],
    )
