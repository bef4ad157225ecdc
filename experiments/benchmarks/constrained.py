"""Costs and side constraints, from arrays to solution, beside the short programs that a user would write."""

import importlib.util
import sys
import time

import numpy as np
import pulp

import covsched
from experiments.datasets import data_file
from experiments.drawing import save_table
from experiments.measuring import duration, peak_megabytes, show, timed

PLANS = ((5000, 6), (2000, 30))
SITES = (10_000, 100_000)
DENSE_CUTS = ((60, 2), (45, 3), (36, 4))


def prototype():
    """Import the reference folder's program, which makes the plans and the budgets, and solves them."""
    path = data_file().with_name("trials") / "constrained.py"
    specification = importlib.util.spec_from_file_location("constrained_prototype", path)
    module = sys.modules[specification.name] = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    return module


def cut_by_keywords(weights, costs, allowed, capacity, **options):
    problem = covsched.CutProblem(weights, costs.shape[1], costs=costs, allowed=allowed, group_size=capacity)
    return covsched.solve(problem, **options)


def cut_by_model(weights, costs, allowed, capacity, time_limit, **options):
    """Solve the cut as a PuLP model, with a constraint for each forbidden label.

    The time limit includes building the model, but leaves the search at least a fifth.
    """
    end = time.perf_counter() + time_limit
    built = covsched.build_model(covsched.CutProblem(weights, costs.shape[1]), "pulp")
    for forbidden in built.x[~allowed]:
        built.model += forbidden == 0
    for members in built.x.T if capacity else ():
        built.model += pulp.lpSum(members) <= capacity
    built.add_objective(pulp.LpAffineExpression(zip(built.x.ravel(), (-costs).ravel().tolist(), strict=True)))
    return covsched.solve(built, time_limit=max(end - time.perf_counter(), time_limit / 5), **options)


def cover_within_budget(weights, prices, money, **options):
    return covsched.solve(covsched.CoverageProblem(weights, 1, budget=(prices, money)), **options)


def plans(peer, seed):
    """Yield a row for each plan and front end. The result is the uncut weight plus the costs."""
    for size in PLANS:
        *case, today = peer.plan(*size, seed)
        weights, costs, allowed, capacity = case
        peers = peer.loss(weights, costs, peer.anneal(*case, today, 4))
        runs = [
            ("keywords", cut_by_keywords, {"time_limit": 2}),
            ("keywords and a start", cut_by_keywords, {"time_limit": 2, "start": today}),
        ]
        if size == PLANS[0]:
            runs.append(("built model", cut_by_model, {"time_limit": 10}))
        for front_end, solve, options in runs:
            seconds, found = timed(solve, *case, seed=seed, **options)
            labels = found.assignment
            assert allowed[np.arange(len(labels)), labels].all()
            assert np.bincount(labels).max() <= capacity
            loss = peer.loss(weights, costs, labels)
            name = "Plan of {:,} × {}".format(*size)
            yield name, front_end, f"loss {loss:,.0f}", duration(seconds), f"loss {peers:,.0f} in about 4 s"


def budgets(peer, seed):
    """Yield a row for each number of sites. The peak memory is that of a process which does nothing else."""
    for n_sites in SITES:
        weights, prices, money = case = peer.budget(n_sites, seed)
        greedy_seconds, greedy = timed(peer.lazy_greedy, *case)
        bound_seconds, bound = timed(peer.lagrangian, *case, greedy)
        options = {"time_limit": 10 * n_sites / SITES[-1], "seed": seed}
        seconds, found = timed(cover_within_budget, *case, **options)
        chosen = list(found.groups[0])
        assert prices[chosen].sum() <= money
        assert found.value == weights[chosen].max(axis=0).sum() <= bound
        peak = peak_megabytes(
            "from experiments.benchmarks.constrained import *\n"
            f"cover_within_budget(*prototype().budget({n_sites}, {seed}), **{options})"
        )
        ours = f"{found.value:,.0f}, gap {found.gap:.2%}, {peak:,.0f} MB"
        peers = f"{greedy:,.0f}, gap {1 - greedy / bound:.2%}, in {duration(greedy_seconds + bound_seconds)}"
        yield f"Budget for {n_sites:,} sites", "keywords", ours, duration(seconds), peers


def dense_case(n_nodes, n_groups, seed):
    """Return a cut with half of all edges, a cost for each label, and about one label in seven forbidden."""
    rng = np.random.default_rng(seed)
    edges = np.triu(rng.integers(1, 10, (n_nodes, n_nodes)) * (rng.random((n_nodes, n_nodes)) < 0.5), 1)
    allowed = rng.random((n_nodes, n_groups)) > 0.15
    allowed[np.arange(n_nodes), rng.integers(n_groups, size=n_nodes)] = True
    return edges + edges.T, rng.integers(0, 10, allowed.shape), allowed, None


def dense_cuts(seed):
    """Yield a row for each dense cut and front end."""
    for size in DENSE_CUTS:
        for front_end, solve in (("keywords", cut_by_keywords), ("built model", cut_by_model)):
            seconds, found = timed(solve, *dense_case(*size, seed), method="exact", time_limit=2, seed=seed)
            result = "proven" if found.status == "optimal" else f"gap {found.gap:.2%}"
            yield "Dense cut of {} × {}".format(*size), front_end, result, duration(seconds), "–"


def constrained(seed):
    peer = prototype()
    # These untimed runs load the kernels.
    cut_by_keywords(*peer.plan(500, 6)[:-1], time_limit=0.5)
    cover_within_budget(*peer.budget(2000), time_limit=0.5)
    for size in DENSE_CUTS:
        cut_by_model(*dense_case(*size, seed + 1), time_limit=1)
    rows = [*plans(peer, seed), *budgets(peer, seed), *dense_cuts(seed)]
    header = ("Case", "Front end", "covsched", "Time", "The user's own program")
    show("Costs and side constraints", header, rows)
    save_table("constrained", header, rows)
