"""What scheduling for rate costs, and how near `auto` comes to the model's optimum."""

from functools import partial
from statistics import mean, median

import covsched
from covsched.solvers.deadline import NO_DEADLINE
from covsched.solvers.rate.joint import JointProblem, solve_jointly
from experiments.drawing import save_table
from experiments.measuring import duration, show, side_by_side, times


def rate_cost(seed):
    rows = []
    for link in ("projected/mr", "beam-mmse/m-mmse"):
        for cells, n_groups, size, drops in ((4, 4, 5, 10), (4, 10, 2, 10), (19, 4, 5, 1)):
            keys = {"cells": cells, "n_groups": n_groups, "group_size": size, "signature": "statistical"}
            study = partial(covsched.simulate, drops=drops, seed=seed, se="instantaneous", **keys)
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


def rate_scaling(seed):
    rows = []
    for receiver in ("mr", "m-mmse"):
        for n_groups, size in ((10, 2), (4, 5)):
            problems = (
                covsched.RateProblem(
                    _powers(seed, users=25 * scale), n_groups, size * scale, receiver=receiver
                )
                for scale in (1, 10)
            )
            (small, _), (large, _) = side_by_side(*(partial(covsched.solve, p) for p in problems), repeats=1)
            rows.append(
                (
                    f"`{receiver}`",
                    f"{n_groups} × {size}",
                    duration(small),
                    duration(large),
                    times(large / small),
                )
            )
    show("Ten times the users and seats", ("Receiver", "τ × U", "25 users", "250 users", "Ratio"), rows)


def joint_cost(seed):
    rows = []
    for link in ("projected/mr", "beam-mmse/m-mmse"):
        estimator, receiver = link.split("/")
        problems = (
            JointProblem(
                _powers(seed, cells=cells), 1, 1, objective="fair", estimator=estimator, receiver=receiver
            )
            for cells in (4, 19)
        )
        (small, _), (large, _) = side_by_side(
            *(partial(solve_jointly, p, 127, 0, NO_DEADLINE) for p in problems), repeats=2
        )
        rows.append((f"`{link}`", duration(small), duration(large), times(large / small)))
    header = ("Link", "4 cells", "19 cells", "Ratio")
    show("Planning one drop with joint", header, rows)
    save_table("joint_cost", header, rows)


def _powers(seed, **radio):
    return covsched.Drop(covsched.Radio(signature="statistical", **radio), seed).signatures.powers
