"""The costs and side constraints of a coverage or cut problem, in our JSON.

A problem that has any is saved as version 2, which a reader that would ignore them refuses.
"""

import math

import msgspec
import numpy as np

from covsched.display.documents import Document
from covsched.problems import CoverageProblem, CutProblem, Problem, Solution
from covsched.problems.groups import flatten


def side_to_json(problem: CoverageProblem | CutProblem) -> Document:
    """Return the keywords that the problem has, as plain data with members as indices."""
    keywords = problem.keywords
    if problem.fixed:
        keywords["fixed"] = list(problem.fixed.items())
    document: Document = msgspec.to_builtins(keywords, enc_hook=np.ndarray.tolist)
    return document and document | {"format_version": 2}


def value_parts(problem: Problem, solution: Solution) -> dict[str, float]:
    """Return the cut or the coverage and the costs, whose difference is the value, and what a budget pays."""
    side = problem.side_constraints
    if side is None:
        return {}
    groups = problem.check(solution.groups)
    parts = {}
    if side.costs is not None:
        parts[problem.kind] = problem.arrays.score(groups)
        parts["costs"] = math.fsum(side.cost_terms(groups))
    if side.prices is not None:
        parts["spent"] = math.fsum(side.prices[flatten(groups)[0]])
    return parts
