"""An oracle in exact integers, awkward instances for it, and ways to force the later stages of ``exact``.

The oracle shares no code with the package. Every double is a whole multiple of a power of two, so Python's
integers hold every weight and every sum exactly.
"""

import contextlib
import math
from fractions import Fraction
from unittest import mock

import numpy as np
from pilot_oracle import PilotTruth

import covsched
from covsched.baselines.coverage import exact as exact_coverage, refinement
from covsched.baselines.cut import exact as exact_cut
from covsched.baselines.enumeration import splits
from covsched.baselines.milp import cbc
from covsched.baselines.partition import branch_and_price, rounds
from covsched.baselines.pilots import exact as exact_pilots
from covsched.solvers import running, stages
from covsched.solvers.annealing import Annealer
from covsched.solvers.coverage import one_group, search as coverage_search
from covsched.solvers.cut import search as cut_search
from covsched.solvers.cut.semidefinite import admm, tree
from covsched.solvers.deadline import Deadline

GAP = Fraction(1, 10**9)
#: Nominal seconds of work for a forced stage and for a plain model, either of which can be slow on near ties.
FORCED_EFFORT, PLAIN_EFFORT = 0.25, 2.0
SCALES = [1, 1, 1, 0.1, 0.3, 1e-12, 1e12, 2.0**-40, 1e-150, 1e200, 1e-303, 1e-312]


def whole_weights(problem):
    """The weights as rows of integers, and the number that they were multiplied by."""
    rows = [[Fraction(weight) for weight in row] for row in problem.weights.toarray().tolist()]
    factor = max((weight.denominator for row in rows for weight in row), default=1)
    return [[int(weight * factor) for weight in row] for row in rows], factor


def group_values(problem, weights):
    """What each set of members, as a bit mask, is worth as one group; None if it may not be one."""
    if problem.kind == "coverage":
        strongest = [[0] * problem.n_beams]
        for row in weights:
            strongest += [list(map(max, held, row)) for held in strongest]
        return list(map(sum, strongest))
    values, cells = [0], problem.cells or range(problem.n_nodes)
    for node, row in enumerate(weights):
        for mask in range(len(values)):
            others = [other for other in range(node) if mask >> other & 1]
            clash = values[mask] is None or any(cells[other] == cells[node] for other in others)
            values.append(None if clash else values[mask] - sum(row[other] for other in others))
    return values


def best_split(values, sizes, use_everyone):
    """The best total of disjoint groups of at most these sizes."""
    everyone = len(values) - 1
    best = {0: 0}
    for size in sizes:
        allowed = [(m, v) for m, v in enumerate(values) if v is not None and m.bit_count() <= size]
        grown = {}
        for used, total in best.items():
            for mask, value in allowed:
                if not used & mask and grown.get(used | mask, total + value) <= total + value:
                    grown[used | mask] = total + value
        best = grown
    return best[everyone] if use_everyone else max(best.values())


class Truth:
    """A problem's optimum, and the value of any groups, as fractions."""

    def __init__(self, problem):
        weights, self._factor = whole_weights(problem)
        self._values = group_values(problem, weights)
        self._offset = sum(map(sum, weights)) // 2 if problem.kind == "cut" else 0
        if problem.kind == "cut":
            best = best_split(self._values, [problem.n_nodes] * problem.n_groups, True)
        elif problem.disjoint:
            best = best_split(self._values, problem.group_sizes, False)
        else:
            best = sum(best_split(self._values, [size], False) for size in problem.group_sizes)
        self.optimum = Fraction(self._offset + best, self._factor)
        self.least_uncut = Fraction(-best, self._factor)

    def value(self, groups):
        total = sum(self._values[sum(1 << member for member in group)] for group in groups)
        return Fraction(self._offset + total, self._factor)

    def faults(self, solution, must_prove):
        value = self.value(solution.groups)
        checks = {
            "its value is not that of its groups": solution.value != float(value),
            "its bound is below the optimum": Fraction(solution.bound) < self.optimum,
            "it is falsely optimal": solution.status == "optimal" and value < self.optimum * (1 - GAP),
            "its least uncut weight is too high": solution.uncut is not None
            and Fraction(solution.least_uncut) > self.least_uncut * (1 + 2000 * GAP),
            "it has no proof": must_prove and solution.status != "optimal",
        }
        return [fault for fault, found in checks.items() if found]


def awkward_weights(rng, shape):
    steps, hair = rng.integers(1, rng.choice([2, 4, 10]), shape), 10.0 ** -rng.integers(6, 17)
    styles = [
        lambda: steps,
        lambda: rng.random(shape),
        lambda: 1 + 0.2 * rng.random(shape),
        lambda: 1 + hair * rng.integers(0, 5, shape),  # near ties
        lambda: steps * (1 + hair * rng.uniform(-1, 1, shape)),  # near-multiples of a step
        lambda: steps + hair * rng.integers(-1, 2, shape),
        lambda: steps + 2.0 ** rng.integers(20, 53) * (rng.random(shape) < 0.3),
        lambda: 10 ** rng.uniform(-8, 8, shape),  # mixed scales
        lambda: steps * 10 ** rng.uniform(-8, 8, (shape[0], 1)),
        lambda: steps * 10.0 ** rng.integers(-8, 8, shape[1]),
        lambda: steps * np.where(rng.random(shape) < 0.3, 1, hair),
        lambda: steps * 10.0 ** rng.choice([0, 0, -100, -320], shape),
    ]
    present = rng.random(shape) < rng.choice([0.3, 0.5, 0.7, 0.85, 1])
    return styles[rng.integers(len(styles))]() * present * float(rng.choice(SCALES))


def arcs_of_beams(rng, users):
    """0/1 signatures on a circle, bunched or all round it, with gaps and now and then a stray beam."""
    beams = int(rng.integers(36, 40))
    firsts = rng.integers(beams) + rng.integers(0, rng.choice([8, 20, beams]), (users, 1))
    inside = ((np.arange(beams) - firsts) % beams < rng.integers(6, 13, (users, 1))) & (
        rng.random((users, beams)) < 0.8
    )
    return inside | (rng.random((users, beams)) < 0.001)


def awkward_problem(rng):
    members, n_groups = int(rng.integers(5, 10)), int(rng.choice([1, 2, 2, 3, 3, 4]))
    if rng.random() < 0.4:
        upper, n_groups = np.triu(awkward_weights(rng, (members, members)), 1), max(n_groups, 2)
        sizes = rng.integers(1, n_groups + 1, members) if rng.random() < 0.5 else n_groups
        cells = rng.permutation(np.repeat(np.arange(members), sizes)[:members])
        return covsched.CutProblem(upper + upper.T, n_groups, cells if rng.random() < 0.6 else None)
    sizes = rng.integers(1, 4, n_groups) if rng.random() < 0.3 else int(rng.integers(2, 4))
    weights = awkward_weights(rng, (members, int(rng.integers(5, 20))))
    if rng.random() < 0.15:
        weights = arcs_of_beams(rng, members) * float(rng.choice(SCALES))
    return covsched.CoverageProblem(weights, n_groups, sizes, disjoint=bool(rng.random() < 0.9))


def awkward_sparse_graph(rng):
    """Small cliques that overlap or touch, with stray edges, and half of the time with cells."""
    nodes, n_groups = int(rng.integers(7, 10)), int(rng.integers(2, 5))
    is_edge = rng.random((nodes, nodes)) < rng.choice([0, 0.05, 0.2])
    first = 0
    while first < nodes - 1:
        size = int(rng.integers(2, n_groups + 3))
        is_edge[first : first + size, first : first + size] = True
        first += max(size - int(rng.integers(3)), 1)
    weights = awkward_weights(rng, (nodes, nodes))
    upper = np.triu(np.where(weights > 0, weights, weights.max()) * is_edge, 1)
    cells = np.arange(nodes)
    if has_cells := rng.random() < 0.5:
        cells[rng.choice(nodes, int(rng.integers(2, n_groups + 1)), replace=False)] = nodes
    order = rng.permutation(nodes)
    return covsched.CutProblem(
        (upper + upper.T)[np.ix_(order, order)], n_groups, cells[order] if has_cells else None
    )


def nothing(*_, **__):
    return None


def without(module, *names):
    """Patches that take the named stages out of each of a module's tables."""
    tables = {name: table for name, table in vars(module).items() if name.startswith("_STAGES")}
    assert set(names) <= {stage.name for table in tables.values() for stage in table}
    return [
        (module, name, [stage._replace(run=nothing) if stage.name in names else stage for stage in table])
        for name, table in tables.items()
    ]


#: The annealer solves small instances outright, which would hide a stage that cuts off the optimum.
NO_ANNEALING = [(Annealer, "run", nothing)]
NO_QUICK_DOLLS = [(exact_cut, "_DOLL_NODES", 0)]
UNAIDED = [
    *NO_ANNEALING,
    (coverage_search.CoverageSearch, "branch", nothing),
    (cut_search, "is_worth_reducing", lambda _: False),
    *NO_QUICK_DOLLS,
]
NO_ENUMERATION = [
    *UNAIDED,
    (exact_coverage, "coverage_seconds", lambda _: math.inf),
    (exact_cut, "cut_seconds", lambda _: math.inf),
    (exact_pilots, "Fallback", nothing),
    (exact_pilots, "improve_pilots", nothing),
]
ROUTES = {
    "as shipped": [],
    "enumeration": [*UNAIDED, (stages, "_LEAST_FALLBACK_SECONDS", 0), (splits, "SECONDS_A_STEP", 0)],
    "columns": NO_ENUMERATION,
    "few columns": [
        *NO_ENUMERATION,
        (refinement, "_FIRST_BRANCHING_COLUMNS", 1),
        (branch_and_price, "_FIRST_COLUMNS", 2),
        (branch_and_price, "_FIRST_ENUMERATED", 1),
        (rounds, "_FEW_COLUMNS", 0),
    ],
    "windows": [
        *NO_ENUMERATION,
        (refinement, "_SMALL_PACKING_WORK", 0),
        (branch_and_price, "_SEARCH_SECONDS", 0),
    ],
    "sweep": [*NO_ENUMERATION, (exact_coverage, "_MANY_USERS", 0), (Annealer, "finish", nothing)],
    "one group": [
        *NO_ANNEALING,
        (one_group, "_AT_THE_ROOT", one_group.StepLimits(2, 1)),  # so that it must branch
        (one_group, "_AT_A_CHILD", one_group.StepLimits(2, 1)),
        (coverage_search, "_TREE_SECONDS_A_WEIGHT", 1),
    ],
    "dense pricing": [
        *NO_ENUMERATION,
        (exact_coverage, "_DENSE", 0),
        (exact_coverage, "_MAX_ENUMERABLE", -1),
    ],
    "signs": [
        *NO_ENUMERATION,
        *without(exact_cut, "set partition"),
        (exact_cut, "_TREE_SIZES", range(0)),
        (tree, "MAX_GROUPS", 0),
        (tree, "_SMALL_SIGNED", 0),
        (admm, "_LEAST_STEPS", 0),
    ],
    "branch and cut": [
        *NO_ENUMERATION,
        *without(exact_cut, "set partition"),
        (exact_cut, "_TREE_SIZES", range(0)),
    ],
    "compact": [
        *NO_ENUMERATION,
        *without(exact_coverage, "relaxations"),
        *without(exact_cut, "set partition"),
    ],
}
ALWAYS_REDUCED = [*NO_ANNEALING, *NO_QUICK_DOLLS, (cut_search, "is_worth_reducing", lambda _: True)]
#: For sparse graphs.
SPARSE_ROUTES = {
    "elimination": ALWAYS_REDUCED,
    "blocks": [*ALWAYS_REDUCED, (exact_cut._Exact, "quick", 0)],
    "cliques and cores": [
        *NO_ENUMERATION,
        (exact_cut, "_SPARSE_CELLS", 0),
        (exact_cut, "_MANY_CELLS", 0),
        *without(exact_cut, "compact MILP"),
    ],
}
#: The stages that each route exists to exercise.
PROOFS_REACHED = {
    "as shipped": {"pooled bound", "cell-pair bound"},
    "enumeration": {"enumeration"},
    "columns": {"set packing", "set partition"},
    "few columns": {"set packing", "set partition"},
    "windows": {"pooled MILP", "window relaxation"},
    "sweep": {"priced set packing"},
    "one group": {"Lagrangian branch and bound"},
    "dense pricing": {"priced set packing"},
    "signs": {"semidefinite bound with signs"},
    "branch and cut": {"semidefinite branch and cut"},
    "compact": {"compact MILP"},
    "elimination": {"peeling", "elimination"},
    "blocks": {"independent parts"},
    "cliques and cores": {"clique bound", "compact MILP"},
}


def solve_within(effort, problem, method):
    """The solution, and whether the method used up its effort, which alone excuses a missing proof."""
    deadline = Deadline().with_deterministic_limit(math.inf if effort is None else effort)
    with mock.patch.object(running, "Deadline", lambda _: deadline):
        return covsched.solve(problem, method), deadline.passed


def solve_with_cbc(problem):
    """CBC counts no work, so it gets a time limit, and its own log says whether that stopped it."""
    logs, run = [], cbc._run
    with mock.patch.object(cbc, "_run", lambda *given, **more: logs.append(run(*given, **more)) or logs[-1]):
        solution = covsched.solve(problem, "cbc", 2 * PLAIN_EFFORT)
    return solution, any(log is None or "Stopped" in log for log in logs)


def solve_by(route, problem, effort=None):
    with contextlib.ExitStack() as stack:
        for patch in (patches := (ROUTES | SPARSE_ROUTES)[route]):
            stack.enter_context(mock.patch.object(*patch))
        return solve_within(effort if patches else None, problem, "exact")


def examine(problem, routes, methods=("auto",), forced_effort=FORCED_EFFORT):
    """Every fault of ``exact`` by these routes, of these methods and of `upper_bound`; and the proofs."""
    truth = (PilotTruth if problem.kind == "pilots" else Truth)(problem)
    outcomes = {f"exact, {route}": solve_by(route, problem, forced_effort) for route in routes}
    for method in methods:
        if method == "cbc":
            outcomes[method] = solve_with_cbc(problem)
        else:
            outcomes[method] = solve_within(PLAIN_EFFORT if method == "cp-sat" else None, problem, method)
    faults = []
    for name, (solution, ran_out) in outcomes.items():
        must_prove = name.startswith(("exact", "brute-force", "cp-sat", "cbc")) and not ran_out
        faults += [f"{name}: {fault}" for fault in truth.faults(solution, must_prove)]
    solutions = {name: solution for name, (solution, _) in outcomes.items()}
    if covsched.upper_bound(problem) < truth.optimum:  # Python compares a float and a fraction exactly
        faults.append("upper_bound is below the optimum")
    return faults, [solution.proof for name, solution in solutions.items() if name.startswith("exact")]
