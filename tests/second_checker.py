"""A second checker for `split`, `semidefinite` and `anchors`, by docs/reference/certificates.md.

It uses fractions and a floating-point factor, where covsched's own uses integers throughout.
"""

import itertools
import math
from collections import defaultdict
from fractions import Fraction

import numpy as np


def upper_bound(certificate):
    """The bound that a certificate's proof gives."""
    problem, proof = certificate["problem"], certificate["proof"]
    n, tau = problem["shape"][0], problem["n_groups"]
    weights, cells = edges(problem["entries"]), problem.get("cells") or list(range(n))
    if not problem.keys() & {"costs", "allowed", "fixed", "apart"}:
        return of_tree(proof, weights, cells, tau, [], [])

    assert proof["kind"] == "anchors"
    anchored = edges(proof["entries"])
    assert all(u < n for u, _ in anchored)
    bound = of_tree(proof["proof"], anchored, [cell + 1 for cell in cells] + [0] * tau, tau, [], [])
    costs = [list(map(Fraction, row)) for row in problem.get("costs", [[0] * tau] * n)]
    allowed, fixed = problem.get("allowed", [[True] * tau] * n), dict(problem.get("fixed", []))
    for u in range(n):
        a = [anchored.get((u, n + g), 0) for g in range(tau)]
        bound += max(a[g] - costs[u][g] for g in range(tau) if allowed[u][g] and fixed.get(u, g) == g) - sum(
            a
        )
    apart = {tuple(sorted(pair)) for pair in problem.get("apart", [])}
    for pair in itertools.combinations(range(n), 2):
        difference = weights.get(pair, 0) - anchored.get(pair, 0)
        bound += difference if pair in apart else max(difference, 0)
    return rounded_down(bound, [*weights.values(), *itertools.chain(*costs)])


def edges(entries):
    return {(min(u, v), max(u, v)): Fraction(weight) for u, v, weight in entries if u != v}


def rounded_down(bound, numbers):
    denominator = math.lcm(*(number.denominator for number in numbers))
    divisor = Fraction(math.gcd(*(int(number * denominator) for number in numbers)), denominator)
    return bound // divisor * divisor if divisor else min(bound, 0)


def of_tree(node, weights, cells, tau, together, apart):
    if node["kind"] == "split":
        u, v = node["pair"]
        assert cells[u] != cells[v]
        return max(
            of_tree(node["together"], weights, cells, tau, [*together, (u, v)], apart),
            of_tree(node["apart"], weights, cells, tau, together, [*apart, (u, v)]),
        )
    assert node["kind"] == "semidefinite" and tau > 1
    mates = [(u, v) for u, v in itertools.combinations(range(len(cells)), 2) if cells[u] == cells[v]]
    return rounded_down(of_leaf(node, weights, len(cells), tau, together, apart + mates), weights.values())


def of_leaf(node, weights, n, tau, together, apart):
    merged, flips = np.arange(n), np.ones(n, int)
    for u, v, flip in [(u, v, 1) for u, v in together] + [(u, v, -1) for u, v in apart if tau == 2]:
        if merged[u] != merged[v]:
            is_moved = merged == merged[v]
            flips[is_moved] *= flip * flips[u] * flips[v]
            merged[is_moved] = merged[u]
    merged, flips = np.unique(merged, return_inverse=True)[1].tolist(), flips.tolist()
    held_apart = [{merged[u], merged[v]} for u, v in apart if tau > 2]

    c = defaultdict(Fraction)
    for (u, v), weight in weights.items():
        c[u, v] = c[v, u] = weight
    z = 0
    for u, y in enumerate(map(Fraction, node["prices"])):
        c[u, u] -= y
        z += y
    for mu, nodes, signs in node["inequalities"]:
        assert mu >= 0 or (signs == [1, 1] and {merged[u] for u in nodes} in held_apart)
        r = sum(signs) % tau
        z += Fraction(mu) * r * (tau - r) / (tau - 1)
        for (u, s), (v, t) in itertools.product(zip(nodes, signs, strict=True), repeat=2):
            c[u, v] -= Fraction(mu) * s * t

    contracted = np.full((max(merged) + 1,) * 2, Fraction(0))
    for (u, v), entry in c.items():
        contracted[merged[u], merged[v]] += flips[u] * flips[v] * entry
    factor = np.frompyfunc(Fraction, 1, 1)(np.linalg.cholesky(contracted.astype(float)))
    residual = contracted - factor @ factor.T
    z += residual.trace() - (abs(residual).sum() - abs(residual).trace())
    return (1 - Fraction(1, tau)) * (sum(weights.values()) - z / 2)
