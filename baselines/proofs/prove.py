"""The best proof that can be written down for an answer."""

import math

from covsched.problems import CoverageProblem, CutProblem, Groups, LinearProblem
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import sum_of_bounds

from .coverage import prove_coverage
from .cut import prove_cut
from .goal import Proof


def prove(problem: LinearProblem, groups: Groups, max_steps: float, deadline: Deadline) -> Proof:
    """Branching stops at the deadline, or where checking would take more than ``max_steps``."""
    scaled, exponent = problem.normalised()
    if isinstance(scaled, CutProblem):
        proof = prove_cut(scaled, groups, exponent, max_steps, deadline)
    elif scaled.disjoint:
        proof = prove_coverage(scaled, groups, exponent, max_steps, deadline)
    else:
        proof = _prove_each_size(scaled, groups, exponent, max_steps, deadline)
    bound = math.ldexp(proof.bound, -exponent)  # what is subnormal is a multiple of every step, so is exact
    return Proof(proof.tree, bound)


def _prove_each_size(
    problem: CoverageProblem, groups: Groups, exponent: int, max_steps: float, deadline: Deadline
) -> Proof:
    group_of = dict(zip(problem.group_sizes, groups, strict=True))
    proofs = {
        size: prove_coverage(
            CoverageProblem(problem.weights, 1, size), (group,), exponent, max_steps / len(group_of), deadline
        )
        for size, group in group_of.items()
    }
    tree = {
        "kind": "each-size",
        "sizes": [{"size": size, "proof": proof.tree} for size, proof in proofs.items()],
    }
    return Proof(tree, sum_of_bounds(proofs[size].bound for size in problem.group_sizes))
