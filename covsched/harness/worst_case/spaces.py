"""Turning the arguments of `worst_case` into search spaces and a budget of instances."""

import math
from collections.abc import Iterable
from itertools import product

import numpy as np

from covsched.errors import InputError, TooLargeError
from covsched.harness.claims import SUBJECTS, Claim
from covsched.harness.worst_case.instance import Instance, Searched, Space
from covsched.messages import option
from covsched.problems import CutProblem, require_problem
from covsched.settings.checks import checked_integer, group_count, true_or_false
from covsched.solvers.deadline import Deadline
from covsched.solvers.registry import as_list

_FEW_INSTANCES = 6000
_INSTANCES_WITHOUT_A_LIMIT = 100_000
_MOST_WEIGHTS_OF_A_START = 4_000_000
_MOST_GROUPS_OF_A_SMALL_SEARCH = 8
#: One size, several for a map, or None to let the search choose.
Sizes = int | Iterable[int] | None


def spaces_of(
    claim: Claim,
    n_groups: Sizes,
    group_size: Sizes,
    start: Searched | None,
    cells: bool | None,
    seed: int,
) -> list[Space]:
    """Return a space for each pair of sizes, or the one around a start."""
    kind, problems, title = SUBJECTS[claim.problem]
    if kind not in ("coverage", "cut"):
        raise InputError(
            "the search is for coverage and the cut; for pilots, verify the scenario 'cell-free'"
        )
    if start and start.kind != kind:
        raise InputError(f"{claim.id!r} is about {title}, but the start is a {start!r}")
    is_cut = kind == "cut"
    if is_cut and group_size is not None:
        raise InputError("the cut has no " + option("group_size"))
    if cells is not None and not is_cut:
        raise InputError(option("cells") + " is for the cut")
    start_has_cells = isinstance(start, CutProblem) and start.arrays.n_cells < start.n_nodes
    has_cells = (start is None or start_has_cells) if cells is None else true_or_false("cells", cells)
    if start_has_cells and not has_cells:
        raise InputError("the start has cells, so it cannot go with " + option("cells", False))

    taus = [None] if n_groups is None else [group_count(each) for each in as_list(n_groups)]
    sizes = (
        [None]
        if group_size is None
        else [checked_integer("group_size", each) for each in as_list(group_size)]
    )
    if start is not None:
        _require_searchable(start, claim)
        instance = Instance.of(start, claim.problem == "agnostic", has_cells, seed)
        if taus not in ([None], [instance.n_groups]) or sizes not in ([None], [instance.group_size]):
            raise InputError(f"the start sets the sizes, and it is a {start!r}")
        return [Space(problems, instance.n_groups, instance.group_size, instance)]
    pairs = dict.fromkeys(product(taus, [1] if is_cut else sizes))
    if not pairs:
        raise InputError("a list of sizes is empty; give at least one")
    for tau, size in pairs:  # a faulty factor should not wait for its turn
        if tau and size:
            claim.factor_at(tau, size)
    return [Space(problems, *pair, has_cells=has_cells) for pair in pairs]


def _require_searchable(start: Searched, claim: Claim) -> None:
    """Refuse a start that is signed, empty or too large, or whose weights do not suit the claim."""
    require_problem(start, "worst_case")
    weights = start.weights
    if start.has_negative_weights or not weights.nnz:
        raise InputError("the start needs a positive weight, and cannot be a signed graph")
    if math.prod(weights.shape) > _MOST_WEIGHTS_OF_A_START:
        raise TooLargeError(
            f"the search holds a dense matrix, of at most {_MOST_WEIGHTS_OF_A_START:,} weights"
        )
    if claim.problem == "agnostic" and np.any(weights.data != 1):
        raise InputError(f"{claim.id!r} is about weights of 0 and 1, but the start has others")


def budget_of(instances: int | None, claim: Claim, space: Space, is_map: bool, deadline: Deadline) -> float:
    """Return how many instances to try in each space. It is infinite if only the time limits the search."""
    if instances is not None:
        return checked_integer("instances", instances)
    has_no_capacity = space.group_size is None or claim.problem == "cut"
    is_small = has_no_capacity and (space.n_groups or 1) <= _MOST_GROUPS_OF_A_SMALL_SEARCH and not is_map
    if claim.factor is not None and is_small:
        return _FEW_INSTANCES
    return math.inf if deadline.limited else _INSTANCES_WITHOUT_A_LIMIT
