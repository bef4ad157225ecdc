"""`worst_case`: running the search at each choice of sizes, and saving what it finds."""

import math
from collections.abc import Iterable
from dataclasses import replace
from itertools import count
from pathlib import Path

import numpy as np

from covsched.display.progress import counting
from covsched.errors import InputError
from covsched.harness.claims import Claim, claims_of, find_claim, on_average
from covsched.harness.limits import limits_of
from covsched.harness.witness import save_named_by_content
from covsched.harness.worst_case.findings import sizes_of, worst_in
from covsched.harness.worst_case.instance import Searched
from covsched.harness.worst_case.result import WorstCase
from covsched.harness.worst_case.search import Search
from covsched.harness.worst_case.spaces import Sizes, budget_of, spaces_of
from covsched.harness.worst_case.trials import Evaluator, margin_of
from covsched.io.documents import write_document
from covsched.messages import option
from covsched.problems import CoverageProblem, CutProblem
from covsched.settings.checks import checked_integer, shortest, true_or_false
from covsched.solvers.deadline import Deadline
from covsched.solvers.method import Factor
from covsched.solvers.registry import MethodLike
from covsched.system.files import PathLike, require_writable, warning_if_unwritten
from covsched.system.sharing import without_folders

_SECONDS = 40.0


def worst_case(
    claim: str | Claim | None = None,
    *,
    method: MethodLike | None = None,
    factor: Factor | None = None,
    problem: str | None = None,
    n_groups: Sizes = None,
    group_size: Sizes = None,
    in_expectation: bool = False,
    start: CoverageProblem | CutProblem | None = None,
    fill: bool = True,
    disjoint: bool = True,
    instances: int | None = None,
    seed: int = 0,
    out: PathLike | None = None,
    witness_dir: PathLike | None = None,
    progress: bool = False,
    solve_time_limit: float | None = None,
    proof_time_limit: float | None = None,
    total_time_limit: float | None = None,
    cells: bool | None = None,
) -> WorstCase:
    """Search for the instance on which a method does worst, as a counterexample to any claimed factor.

    Args:
        claim: the id of a known claim, or a `Claim`.
        method: instead of a claim, a method's name, a ``module:function`` or a function.
        factor: the share of the optimum that the method promises: a number, or a function of τ, or of τ and
            U. Without one, the search seeks the least ratio.
        problem: for a method: ``agnostic``, ``aware``, ``coverage`` or ``cut``.
        n_groups, group_size: τ and U, or lists of them for a map of every pair. By default the search
            chooses τ up to 5 and U up to 8.
        in_expectation: judge the mean over the method's random draws, and not a single one.
        start: an instance to begin from. It sets τ and U, and the search tries none that is larger.
        cells: for the cut, False keeps to plain graphs, whose nodes have no cells. By default the search
            tries cells too, unless the start has none.
        fill, disjoint: as for ``greedy`` and `CoverageProblem`.
        instances: how many to try at each size. By default the search uses its time, or tries 100,000 if it
            has no limit. But a factor with no ``group_size``, and one τ up to 8 or none, gets 6,000.
        total_time_limit: seconds for the whole call, shrinking included. It is 40 by default, and
            ``math.inf`` lifts it.
        solve_time_limit: seconds for each solve. By default the method has no limit.
        proof_time_limit: seconds for each proof of an optimum. By default ``solve_time_limit``, or else 10.
        seed: the result depends on it alone, unless a time limit cuts the search short.
        out: the file for the witness or, if there is none, for the worst instance. For a map, a name that
            does not end in ``.json`` is a folder with such a file for each size.
        witness_dir: instead of ``out``, a folder in which a witness is named after its content.
        progress: show a progress bar.

    Returns:
        The worst instance found, simplified, and its witness if it refutes the claim.

    Raises:
        InputError: an argument is invalid, the problem is not coverage or the cut, or ``out`` cannot be used.
        TooLargeError: ``start`` has more than 4,000,000 weights, zeros included.

    Example:
        >>> import covsched
        >>> def first_user(problem):
        ...     return [[0]]
        >>> start = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
        >>> found = covsched.worst_case(method=first_user, factor=0.5, start=start, instances=5)
        >>> found.refuted, covsched.check(found.witness).valid
        (True, True)
    """
    if start is not None and not isinstance(start, Searched):
        raise InputError(f"start must be a CoverageProblem or a CutProblem, not a {type(start).__name__}")
    if claim is not None and (method, factor, problem) == (None, None, None):
        chosen = find_claim(claim)
    elif claim is None and method is not None:
        chosen = claims_of(method, problem or (start.kind if start else None), factor)[0]
    else:
        raise InputError(
            "give either a " + option("claim") + ", or a " + option("method") + " with any factor and problem"
        )
    if true_or_false("in_expectation", in_expectation) or chosen.in_expectation:
        chosen = on_average(chosen)
    seed = checked_integer("seed", seed, 0)
    spaces = spaces_of(chosen, n_groups, group_size, start, cells, seed)
    is_map = any(isinstance(sizes, Iterable) for sizes in (n_groups, group_size))
    deadline = Deadline(shortest(total_time_limit=_SECONDS if total_time_limit is None else total_time_limit))
    budget = budget_of(instances, chosen, spaces[0], is_map, deadline)
    folder = Path(out) if is_map and out is not None and Path(out).suffix.lower() != ".json" else None
    if out is not None:
        for space in spaces:
            path = folder / _file_name(*sizes_of(space, chosen)) if folder else out
            require_writable(path, start.source_file if start else None)

    disjoint = start.disjoint if isinstance(start, CoverageProblem) else disjoint
    limits = limits_of(solve_time_limit, proof_time_limit)
    evaluator = Evaluator(chosen, true_or_false("fill", fill), disjoint, np.random.default_rng(seed), limits)
    results = []
    counter = count(1)
    total = None if math.isinf(budget) else int(budget) * len(spaces)
    with counting(total, 0, "instance", progress) as show_count:
        for number, space in enumerate(spaces):
            search = Search(evaluator, space, lambda: show_count(next(counter)))
            results.append(worst_in(search, budget, deadline.share(1 / (len(spaces) - number)), seed))

    # A folder gets a file for each size, and a file the worst of all.
    if folder:
        results = [_saved(each, folder / _file_name(each.n_groups, each.group_size)) for each in results]
    elif out is None and witness_dir is not None:
        results = [_with_saved_evidence(each, witness_dir) for each in results]
    worst = min(results, key=_rank)
    if out is not None:
        worst = replace(worst, path=folder) if folder else _saved(worst, Path(out))
    if not is_map:
        return worst
    return replace(worst, instances=sum(each.instances for each in results), by_size=tuple(results))


def _rank(result: WorstCase) -> tuple[bool, bool, float]:
    """Return the sort key that puts failures first, then refutations, then the lowest margin."""
    return not result.failure, not result.refuted, margin_of(result.worst_ratio or 0.0, result.factor)


def _file_name(n_groups: int | None, group_size: int | None) -> str:
    """Return the name of the file for one τ and U in a map's folder."""
    return f"tau-{n_groups}" + (f"-U-{group_size}" if group_size else "") + ".json"


def _saved(result: WorstCase, path: Path) -> WorstCase:
    """Save the witness, the failure or else the worst instance, and return the result with its path.

    If the file cannot be written, there is a warning and the result is returned unchanged.
    """
    with warning_if_unwritten():
        document = (
            result.witness or result.failure or result.to_json()["problem"] | {"worst_case": result.answers}
        )
        write_document(path, without_folders(document))
        return replace(result, path=path)
    return result


def _with_saved_evidence(result: WorstCase, folder: PathLike) -> WorstCase:
    """Save any witness or failure in a folder, and return the result with its path."""
    if evidence := result.witness or result.failure:
        label = result.claim + ("-failure" if result.failure else "")
        with warning_if_unwritten():
            return replace(result, path=save_named_by_content(folder, label, evidence))
    return result
