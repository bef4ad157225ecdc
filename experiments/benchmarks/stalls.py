"""A sweep for the instances on which `exact` loses badly to another exact method of ours."""

import itertools

import numpy as np

import covsched
from experiments.benchmarks.exact import warm_up
from experiments.measuring import duration, show, timed

RIVALS = ("brute-force", "cbc", "cp-sat")
SLOW, BADLY, LIMIT = 1.0, 5, 10.0

WEIGHTS = {
    "ones": lambda rng, shape: np.ones(shape),
    "whole": lambda rng, shape: rng.integers(1, 10, shape),
    "level": lambda rng, shape: rng.uniform(1, 1.2, shape),
    "real": lambda rng, shape: rng.random(shape),
    "ten orders": lambda rng, shape: 10 ** rng.uniform(-5, 5, shape),
    "dust": lambda rng, shape: np.where(rng.random(shape) < 0.5, 1, 1e-13),
}
#: Users, beams, τ and U.
COVERAGE = [
    (12, 30, 3, 4),
    (16, 40, 2, 8),
    (16, 24, 4, 4),
    (20, 60, 2, 5),
    (20, 30, 5, 3),
    (24, 60, 1, 6),
    (30, 20, 3, 5),
    (30, 40, 2, 10),
    (40, 100, 1, 4),
    (60, 30, 1, 8),
    (60, 20, 2, 4),
    (60, 60, 2, 25),
    (200, 200, 1, 2),
]
#: Nodes, τ and the size of a cell.
CUTS = [
    (10, 3, 1),
    (12, 2, 1),
    (13, 3, 1),
    (13, 4, 1),
    (16, 5, 1),
    (18, 3, 1),
    (20, 2, 1),
    (26, 2, 1),
    (24, 3, 1),
    (16, 4, 2),
    (18, 3, 3),
    (20, 5, 5),
    (24, 2, 2),
    (30, 3, 3),
]


def pairs_of_classes():
    """Nearly tied users, a pooled bound that is loose, and thousands of beams that hardly count."""
    users = np.arange(200)
    pairs = [np.isin(users % 4, pair) for pair in itertools.combinations(range(4), 2)]
    dust = np.outer(users < 2, np.full(4000, 1e-13))
    return covsched.CoverageProblem(np.column_stack([*pairs, 100 - users / 1000, dust]), 1, 2)


def cell_free_networks(rng):
    """Ordinary drops, and users who are twins to a few digits or exactly, with and without serving sets."""
    for (users, n_groups), objective in itertools.product(
        ((10, 3), (14, 4), (14, 7), (16, 2)), ("sum", "fair", "min")
    ):
        drop = covsched.cell_free_gains(users, 12, seed=int(rng.integers(10**6)))
        yield "a drop", covsched.PilotProblem(drop, n_groups, snr_db=114, objective=objective)
        for spread, is_served_by_all in itertools.product((0, 1e-5, 1e-2), (True, False)):
            kinds = rng.lognormal(0, 2, (4, 7))[rng.integers(4, size=users)]
            gains = kinds * (1 + spread * rng.standard_normal(kinds.shape))
            serving = None if is_served_by_all else kinds >= np.sort(kinds, axis=1)[:, -2, None]
            yield (
                f"twins within {spread}",
                covsched.PilotProblem(gains, n_groups, 64, objective=objective, serving=serving),
            )


def short_of_seats(rng):
    """Networks whose seats just fit, or nearly. The weakest users then cannot keep to themselves."""
    sizes = ((14, 4, 4), (20, 5, 4), (24, 4, 6), (30, 8, 4), (30, 6, 5), (40, 10, 4), (40, 10, 5))
    for (users, n_groups, size), objective in itertools.product(sizes, ("sum", "min")):
        drop = covsched.cell_free_gains(users, 30, seed=int(rng.integers(10**6)))
        yield (
            "a drop",
            covsched.PilotProblem(drop, n_groups, snr_db=114, objective=objective, group_size=size),
        )


def sparse_graphs(rng):
    """Points in a square, with an edge between those that are near. Cells join the nearest along one side."""
    for (family, draw), nodes, degree in itertools.product(WEIGHTS.items(), (30, 80), (4, 8)):
        for n_groups, size in ((2, 1), (3, 1), (3, 2), (4, 1), (4, 3)):
            points = rng.random((nodes, 2))
            points = points[np.lexsort((points[:, 0], points[:, 1] // 0.2))]
            is_near = np.linalg.norm(points[:, None] - points, axis=2) < np.sqrt(degree / np.pi / nodes)
            upper = np.triu(draw(rng, (nodes, nodes)) * is_near, 1)
            cells = np.arange(nodes) // size if size > 1 else None
            yield f"{family}, near points", covsched.CutProblem(upper + upper.T, n_groups, cells)


def cases(seed):
    rng = np.random.default_rng(seed)
    yield "pairs of classes", pairs_of_classes()
    for (family, draw), density in itertools.product(WEIGHTS.items(), (0.15, 0.5, 1)):
        for users, beams, n_groups, size in COVERAGE:
            weights = draw(rng, (users, beams)) * (rng.random((users, beams)) < density)
            yield f"{family}, density {density}", covsched.CoverageProblem(weights, n_groups, size)
        for nodes, n_groups, size in CUTS:
            upper = np.triu(draw(rng, (nodes, nodes)) * (rng.random((nodes, nodes)) < density), 1)
            cells = np.arange(nodes) // size if size > 1 else None
            yield f"{family}, density {density}", covsched.CutProblem(upper + upper.T, n_groups, cells)
    yield from cell_free_networks(rng)
    yield from short_of_seats(rng)
    yield from sparse_graphs(rng)


def quicker_rival(problem, limit):
    """The first rival with a proof within the limit, and its time."""
    for method in RIVALS:
        try:
            seconds, solution = timed(covsched.solve, problem, method, limit)
        except covsched.InputError:  # too large, or not for this kind
            continue
        if solution.status == "optimal" and seconds < limit:
            return method, duration(seconds)
    if problem.kind == "pilots" and problem.group_size:  # the same formula, with every set listed
        shape = (problem.n_users, problem.n_groups, problem.group_size, problem.objective)
        listed = covsched.PilotProblem.from_rates(problem.arrays.set_rates, *shape)
        seconds, solution = timed(covsched.solve, listed, "exact", limit)
        if solution.status == "optimal" and seconds < limit:
            return "from_rates", duration(seconds)
    return None


def stalls(seed):
    warm_up()
    for method, (_, problem) in itertools.product(("exact", *RIVALS), itertools.islice(cases(0), 1, 16, 14)):
        covsched.solve(problem, method, 0.5)
    covsched.compare(covsched.PilotProblem(np.ones((12, 3)), 3), ["brute-force", "exact"])
    rows, count, slow, unproven = [], 0, 0, 0
    for name, problem in cases(seed):
        seconds, solution = timed(covsched.solve, problem, "exact", LIMIT)
        proven = solution.status == "optimal"
        count, slow, unproven = count + 1, slow + (seconds > SLOW), unproven + (not proven)
        if (seconds > SLOW or not proven) and (
            rival := quicker_rival(problem, (seconds if proven else LIMIT) / BADLY)
        ):
            rows.append((repr(problem), name, duration(seconds) if proven else "no proof", *rival))
    title = f"{count} cases: {slow} take over {SLOW:g} s, {unproven} end unproven, and {len(rows)} lose badly"
    show(title, ("Problem", "Weights", "`exact`", "Rival", "Its time"), rows)
