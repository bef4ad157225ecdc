"""Certificates for a cut with costs, allowed groups or pairs that must be apart, by the anchor reduction."""

import math

import numpy as np

from covsched.problems import CutProblem, Groups
from covsched.problems.groups import groups_of
from covsched.solvers.deadline import Deadline
from covsched.solvers.rounding import sum_of_bounds

from ..cut.proof import prove_cut
from ..proofs.goal import Goal, Proof
from .anchors import PENALTY_FACTORS, Reduction, apart_pairs
from .feasibility import FeasibilityCheck
from .keywords import KeywordModel


def prove_with_anchors(problem: CutProblem, groups: Groups, max_steps: float, deadline: Deadline) -> Proof:
    """Return a proof for an anchored cut, from which the checker derives a bound on ``problem``.

    The penalties grow while the proof falls short. The bound is in the units of the normalised problem.
    """
    model = KeywordModel(problem)
    exponent = model.formulation.exponent
    check = FeasibilityCheck(model.formulation, model.read(), deadline)
    check.incumbent.offer(groups)
    goal = Goal(check.problem, groups, exponent, check.gains)
    reduction = Reduction(check, apart_pairs(check)[0], may_fix=False)
    labels = check.incumbent.labels
    with_anchors = groups_of(np.r_[labels, : problem.n_groups], problem.n_groups)

    best = Proof({}, math.inf)
    for factor in PENALTY_FACTORS:
        anchored, offset = reduction.anchored(labels, factor)
        scaled, own_exponent = anchored.normalised()
        proof = prove_cut(scaled, with_anchors, exponent + own_exponent, max_steps, deadline)
        bound = goal.floored(sum_of_bounds([math.ldexp(proof.bound, -own_exponent), *offset]))
        first, second, weights = anchored.arrays.edges
        entries = list(zip(first.tolist(), second.tolist(), goal.listed(weights), strict=True))
        best = best.or_stronger(Proof({"kind": "anchors", "entries": entries, "proof": proof.tree}, bound))
        if goal.is_reached(bound) or deadline.passed:
            break
    return best
