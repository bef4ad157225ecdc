"""For every τ and U up to 12: are Theorem 1 and the reciprocal of Theorem 2 true? See
docs/findings/guarantees.md.

A cell is refuted by running the method on a witness, which the checker then checks. It is proved by a lower
limit on the ratio. Table I with two groups needs a linear programme, whose dual is checked in fractions.
"""

import argparse
import itertools
from fractions import Fraction
from pathlib import Path

import numpy as np
from scipy.optimize import linprog

import covsched
from covsched.harness.claims import find_claim
from covsched.harness.engine.records import to_json
from covsched.harness.witness import MethodSolution, make_witness
from covsched.io.documents import write_document
from experiments.drawing import save_table
from experiments.measuring import show

SIZES = range(1, 13)


def twins(n_groups, size):
    """Users on one beam, whom Table I puts in one group and the optimum keeps apart."""
    users = min(n_groups, size)
    return np.ones((users, 1)), [[k] * (k < users) for k in range(n_groups)]


def decoys(n_groups, size):
    """Strong users who tie on one faint beam, so that step 6 gives their seats to weak ones."""
    strong, weak = n_groups * size, n_groups * (size - 1)
    weights = np.column_stack((np.diag([1000] * strong + [1] * weak), [1] * strong + [0] * weak))
    return weights, np.arange(strong).reshape(n_groups, size).tolist()


def two_group_inequalities(size, taken):
    """Rows r with r · z ≤ 0. z is the gains of both greedy groups, then x, y and v.

    One optimal group is worth v. The first greedy group holds ``taken`` of its users, who are worth x,
    and its other users are worth y, so v ≤ x + y. Greedy takes the largest gain, so before each step a set
    of n free users is worth at most the gains so far and n times the next. The optimum is at most 2v.
    """
    unit, left = np.eye(2 * size + 3, dtype=int), size - taken
    first, second, (x, y, v) = unit[:size], unit[size : 2 * size], unit[2 * size :]
    rows = [v - x - y, x - first.sum(axis=0), v - first.sum(axis=0) - left * first[-1]]
    for step in range(size):
        for worth, gains, users in ((v, first, size), (x, first, taken), (y, second, left)):
            rows.append(worth - gains[:step].sum(axis=0) - users * gains[step])
    return np.array(rows)


def two_group_limit(size):
    """Half the least that the two groups are worth, when the better optimal group is worth 1."""
    limits = []
    for taken in range(size + 1):
        rows, costs = two_group_inequalities(size, taken), np.array([1] * 2 * size + [0] * 3)
        solved = linprog(costs, rows, np.zeros(len(rows)), bounds=[(0, None)] * (2 * size + 2) + [(1, 1)])
        multipliers = np.array([Fraction(max(-price, 0.0)) for price in solved.ineqlin.marginals])
        *rest, of_v = costs + multipliers @ rows
        # No other variable exceeds 1 unless the groups do already, which covers the solver's rounding.
        limits.append(min(of_v + sum(min(left_over, 0) for left_over in rest), 1) / 2)
    return min(limits)


def table_one_limits(n_groups, size):
    reach = 1 - (1 - Fraction(1, size)) ** (n_groups * size)
    lower = max(Fraction(1, size), reach / n_groups, two_group_limit(size) if n_groups == 2 else 0)
    return lower, reach if n_groups == 1 else Fraction(1, min(n_groups, size))


def gmc_limits(n_groups, size):
    return Fraction(1, size), Fraction(1, size)


CLAIMS = {"theorem-1": (table_one_limits, twins), "theorem-2-reciprocal": (gmc_limits, decoys)}


def witness(claim_id, n_groups, size):
    claim, (weights, better) = find_claim(claim_id), CLAIMS[claim_id][1](n_groups, size)
    problem = covsched.CoverageProblem(weights, n_groups, size)
    found, best = covsched.solve(problem, claim.method), covsched.solve(problem, lambda _: better)
    answer = MethodSolution(found.method, 0, {}, found.groups, found.value)
    return to_json(
        make_witness(
            claim_id, claim.factor_at(n_groups), problem, answer, best, "a family of counterexamples"
        )
    )


def verdict(claim_id, n_groups, size):
    if CLAIMS[claim_id][0](n_groups, size)[0] >= find_claim(claim_id).factor_at(n_groups):
        return "proved"
    return "refuted" if covsched.check(witness(claim_id, n_groups, size)).valid else "open"


def cell(claim_id, n_groups, size):
    lower, upper = CLAIMS[claim_id][0](n_groups, size)
    ends = (f"{end / 1000:.3f}".removeprefix("0") for end in (lower * 1000 // 1, -(upper * -1000 // 1)))
    limits = str(lower) if lower == upper and lower.numerator == 1 else "–".join(dict.fromkeys(ends))
    return {"proved": f"**{limits}**", "refuted": limits, "open": f"{limits}?"}[
        verdict(claim_id, n_groups, size)
    ]


def check_the_search(claim_id, seconds):
    """`worst_case` must never pass a lower limit, and should come near the upper one."""
    limits = CLAIMS[claim_id][0]
    sizes = range(1, 6)
    rows = []
    searched = covsched.worst_case(claim_id, n_groups=sizes, group_size=sizes, total_time_limit=seconds)
    for found in searched.by_size:
        place = found.n_groups, found.group_size
        lower, upper = limits(*place)
        assert found.worst_ratio >= lower * (1 - 1e-9), place
        searched = "refuted" if found.refuted else "not refuted"
        rows.append(
            (*place, f"{float(upper):.3f}", f"{found.worst_ratio:.3f}", verdict(claim_id, *place), searched)
        )
    show(f"{claim_id}: the search", ("τ", "U", "Upper limit", "Found", "Verdict", "The search's"), rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--witness-dir", type=Path, help="save the witness of every refuted cell there")
    parser.add_argument("--search", type=float, metavar="SECONDS", help="also check a map by worst_case")
    arguments = parser.parse_args()
    folder = arguments.witness_dir
    for claim_id in CLAIMS:
        if arguments.search:
            check_the_search(claim_id, arguments.search)
        promised = find_claim(claim_id).factor_at
        rows = [(t, f"{promised(t):.3f}", *(cell(claim_id, t, u) for u in SIZES)) for t in SIZES]
        header = ("τ", "Promised", *(f"U = {u}" for u in SIZES))
        show(f"{claim_id}: proved in bold, open with a question mark", header, rows)
        cells = [
            (t, u, f"{promised(t):.3f}", cell(claim_id, t, u).strip("*?"), verdict(claim_id, t, u))
            for t in SIZES
            for u in SIZES
        ]
        save_table(claim_id, ("τ", "U", "Promised", "Worst ratio", "Verdict"), cells)
        for n_groups, size in itertools.product(SIZES, SIZES) if folder else ():
            if verdict(claim_id, n_groups, size) == "refuted":
                write_document(
                    folder / f"{claim_id}-{n_groups}x{size}.json", witness(claim_id, n_groups, size)
                )
