"""Built models with five rows of the user's, beside the textbook model with those rows on the same solver."""

import itertools
import math
from statistics import median

import numpy as np
import pulp
from ortools.sat.python import cp_model

import covsched
from experiments import families
from experiments.benchmarks.peers import textbook_in_cp_sat
from experiments.measuring import duration, show, timed, times

LIMIT = 10


def coverage_rows(problem, x):
    """Serve the weakest user and drop the strongest, part two users, fix one's group, and keep a budget."""
    weakest, *_, third, second, strongest = np.argsort(problem.weights.sum(axis=1))
    prices = np.arange(problem.n_users) % 5 + 1
    spent = sum(int(price) * sum(row) for price, row in zip(prices, x, strict=True))
    budget = int(0.9 * prices.mean() * sum(problem.group_sizes))
    return [
        sum(x[weakest]) == 1,
        sum(x[strongest]) == 0,
        x[second, 0] + x[third, 0] <= 1,
        x[second, 0] == 1,
        spent <= budget,
    ]


def cut_rows(problem, x):
    """Five nodes must have given pilots."""
    return [
        x[node, node % problem.n_groups] == 1 for node in np.linspace(0, problem.n_nodes - 1, 5, dtype=int)
    ]


def ours(problem, library, rows):
    built = covsched.build_model(problem, library)
    for row in rows(problem, built.x):
        built.model.add(row)
    return covsched.solve(built, time_limit=LIMIT)


def by_hand_in_cp_sat(problem):
    model, x = textbook_in_cp_sat(problem)
    for row in coverage_rows(problem, x):
        model.add(row)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = 8, LIMIT
    solver.parameters.catch_sigint_signal = False
    solver.solve(model)
    return problem.value(
        [[user for user in range(len(x)) if solver.value(x[user, k])] for k in range(x.shape[1])]
    )


def by_hand_in_pulp(problem):
    weights, groups = problem.weights.toarray(), range(problem.n_groups)
    model = pulp.LpProblem("by_hand", pulp.LpMaximize)
    x = np.array(
        [[model.add_variable(f"x{i}_{k}", cat="Binary") for k in groups] for i in range(len(weights))]
    )
    is_agnostic, terms = len(np.unique(weights)) <= 2, []
    for row in x:
        model += pulp.lpSum(row) <= 1
    for k, size in enumerate(problem.group_sizes):
        model += pulp.lpSum(x[:, k]) <= size
    for k, beam in itertools.product(groups, np.flatnonzero(weights.any(axis=0))):
        users = np.flatnonzero(weights[:, beam])
        if is_agnostic:
            terms.append((covered := model.add_variable(f"y{beam}_{k}", 0, 1), 1))
            model += covered <= pulp.lpSum(x[users, k])
            continue
        collects = [model.add_variable(f"y{user}_{beam}_{k}", 0, 1) for user in users]
        model += pulp.lpSum(collects) <= 1
        for y, user in zip(collects, users, strict=True):
            model += y <= x[user, k]
            terms.append((y, weights[user, beam]))
    model += pulp.LpAffineExpression(terms)
    for row in coverage_rows(problem, x):
        model += row
    model.solve(pulp.COIN_CMD(path=pulp.PULP_CBC_CMD.pulp_cbc_path, msg=False, timeLimit=LIMIT))
    return problem.value([[user for user in range(len(x)) if x[user, k].value() > 0.5] for k in groups])


PEERS = {
    "CBC": ("pulp", by_hand_in_pulp),
    "CP-SAT": ("cp-sat", by_hand_in_cp_sat),
}


def built_models(seed):
    problems, rows = families.family("paper", 3, seed), []
    for name, (library, peer) in PEERS.items():
        ours(problems[-1], library, coverage_rows), peer(problems[-1])
        runs = [(timed(ours, problem, library, coverage_rows), timed(peer, problem)) for problem in problems]
        assert all(
            value <= found.bound and math.isclose(value, found.value, rel_tol=0.01)
            for (_, found), (_, value) in runs
        )
        own, theirs = (median(run[side][0] for run in runs) for side in (0, 1))
        proven = sum(found.status == "optimal" for (_, found), _ in runs)
        rows.append((name, f"{proven} of {len(runs)}", duration(own), duration(theirs), times(theirs / own)))
    show("Coverage with five rows", ("Solver", "Proven", "Built model", "By hand", "Speed-up"), rows)

    rows = []
    for (cells, n_groups), (name, (library, _)) in itertools.product([(4, 4), (4, 8)], PEERS.items()):
        try:
            found = ours(families.pilots(cells, n_groups, seed, 0), library, cut_rows)
            rows.append((f"{cells} × {n_groups}", name, duration(found.runtime), f"{found.gap:.2%}"))
        except covsched.MethodError:
            rows.append((f"{cells} × {n_groups}", name, duration(LIMIT), "no answer"))
    show("The cut with five rows", ("Cells × τ", "Solver", "Time", "Gap"), rows)
