"""The costs and side constraints of a coverage or cut problem, in our JSON.

A problem that has any is saved as version 2, which a reader that would ignore them refuses.
"""

import math
from typing import Any

import msgspec
import numpy as np

from covsched.display.documents import Document
from covsched.problems import CoverageProblem, CutProblem, Solution
from covsched.problems.groups import flatten
from covsched.settings.keywords import SIDE_KEYS


def side_to_json(problem: CoverageProblem | CutProblem) -> Document:
    """Return the keywords that the problem has, as plain data with members as indices."""
    keywords = problem.keywords
    if problem.fixed:
        keywords["fixed"] = list(problem.fixed.items())
    document: Document = msgspec.to_builtins(keywords, enc_hook=np.ndarray.tolist)
    return document and document | {"format_version": 2}


def side_from_json(document: Document) -> dict[str, Any]:
    """Return the keywords that a saved problem has."""
    options = {key: document[key] for key in (*SIDE_KEYS, "group_size") if key in document}
    if "fixed" in options:
        options["fixed"] = dict(options["fixed"])
    return options


def value_parts(problem: CoverageProblem | CutProblem, solution: Solution) -> dict[str, float]:
    """Return the cut or the coverage and the costs, whose difference is the value, and what a budget pays."""
    side = problem.side_constraints
    if side is None:
        return {}
    groups = problem.check(solution.groups)
    parts = {}
    if side.costs is not None:
        parts[problem.kind] = problem.arrays.score(groups)
        parts["costs"] = math.fsum(side.costs[flatten(groups)])
    if side.prices is not None:
        parts["spent"] = math.fsum(side.prices[flatten(groups)[0]])
    return parts
