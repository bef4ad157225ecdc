"""`worst_case`: the search at each choice of sizes, and what is kept of it."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import count, product
from pathlib import Path

import numpy as np

from covsched.display.progress import counting
from covsched.errors import InputError, MethodError, TooLargeError
from covsched.harness.claims import SUBJECTS, Claim, claims_of, find_claim, kind_of, on_average
from covsched.harness.engine.records import to_json
from covsched.harness.expectation import one_draw_note
from covsched.harness.witness import MethodAnswer, make_witness, save_named_by_content
from covsched.harness.worst_case.instance import Instance, Searched, Space
from covsched.harness.worst_case.result import WorstCase
from covsched.harness.worst_case.search import Find, Search
from covsched.harness.worst_case.trials import Trier, margin_of
from covsched.io.documents import Document, stamp, write_document
from covsched.io.saved import problem_to_json
from covsched.messages import option
from covsched.problems import CoverageProblem, CutProblem
from covsched.settings.checks import group_count, true_or_false, whole_number
from covsched.solvers.deadline import Deadline
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Factor
from covsched.solvers.registry import MethodLike, as_list
from covsched.solvers.running import checked_time_limit
from covsched.system.files import PathLike, require_writable, warning_if_unwritten

_FEW_INSTANCES = 6000
_INSTANCES_WITHOUT_A_LIMIT = 100_000
_MOST_WEIGHTS_OF_A_START = 4_000_000
_MOST_GROUPS_OF_A_SMALL_SEARCH = 8


def worst_case(
    claim: str | Claim | None = None,
    *,
    method: MethodLike | None = None,
    factor: Factor | None = None,
    problem: str | None = None,
    n_groups: int | Iterable[int] | None = None,
    group_size: int | Iterable[int] | None = None,
    in_expectation: bool = False,
    start: CoverageProblem | CutProblem | None = None,
    fill: bool = True,
    disjoint: bool = True,
    instances: int | None = None,
    time_limit: float | None = 40.0,
    seed: int = 0,
    out: PathLike | None = None,
    witness_dir: PathLike | None = None,
    progress: bool = False,
) -> WorstCase:
    """Search for the instance on which a method does worst, and so attack any factor that is claimed for it.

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
        fill, disjoint: as for ``greedy`` and `CoverageProblem`.
        instances: how many to try at each size. By default the search uses its time, or tries 100,000 if it
            has no limit. But a factor with no ``group_size``, and one τ up to 8 or none, gets 6,000.
        time_limit: seconds for the whole call, shrinking included.
        seed: the result depends on it alone, unless ``time_limit`` cuts the search short.
        out: the file for the witness or, if there is none, for the worst instance. For a map, a name that
            does not end in ``.json`` is a folder with such a file for each size.
        witness_dir: instead of ``out``, a folder in which a witness is named after its content.
        progress: show a progress bar.

    Returns:
        The worst instance found and, if it refutes the claim, its shrunken witness.
    """
    if start is not None and not isinstance(start, CoverageProblem | CutProblem):
        raise InputError(f"start must be a CoverageProblem or a CutProblem, not a {type(start).__name__}")
    if start is not None and claim is None:
        problem = problem or start.kind
    chosen = _chosen_claim(claim, method, factor, problem, true_or_false("in_expectation", in_expectation))
    seed = whole_number("seed", seed, 0)
    spaces = _spaces(chosen, n_groups, group_size, start, seed)
    is_map = any(isinstance(sizes, Iterable) for sizes in (n_groups, group_size))
    deadline = Deadline(checked_time_limit(time_limit))
    budget = _budget(instances, chosen, spaces[0], is_map, deadline)
    is_folder = is_map and out is not None and Path(out).suffix.lower() != ".json"
    if out is not None and not is_folder:
        require_writable(out, start.source_file if start else None)

    rng = np.random.default_rng(seed)
    disjoint = start.disjoint if isinstance(start, CoverageProblem) else disjoint
    trier = Trier(chosen, true_or_false("fill", fill), disjoint, rng)
    results = []
    counter = count(1)
    total = None if math.isinf(budget) else int(budget) * len(spaces)
    with counting(total, 0, "instance", progress) as show_count:
        for number, space in enumerate(spaces):
            time = deadline.share(1 / (len(spaces) - number))
            results.append(_search(trier, space, rng, budget, time, seed, lambda: show_count(next(counter))))

    if out is None or is_folder:
        results = [_saved(each, out and Path(out) / _file_name(each), witness_dir) for each in results]
    worst = min(results, key=_rank)
    if out is not None:
        worst = replace(worst, path=Path(out)) if is_folder else _saved(worst, out, None)
    if not is_map:
        return worst
    return replace(worst, instances=sum(each.instances for each in results), by_size=tuple(results))


def _chosen_claim(
    claim: str | Claim | None,
    method: MethodLike | None,
    factor: Factor | None,
    problem: str | None,
    in_expectation: bool,
) -> Claim:
    if claim is not None and method is None and factor is None and problem is None:
        chosen = find_claim(claim)
    elif claim is None and method is not None:
        chosen = claims_of(method, problem, factor)[0]
    else:
        raise InputError(
            "give either a "
            + option("claim")
            + ", or a "
            + option("method")
            + " with any "
            + option("factor")
        )
    if not SOLVER_KINDS[kind_of(chosen.problem)].takes_factor:
        raise InputError(
            "the search is for coverage and the cut; for pilots, verify the scenario 'cell-free'"
        )
    return on_average(chosen) if in_expectation or chosen.in_expectation else chosen


def _spaces(
    claim: Claim,
    n_groups: int | Iterable[int] | None,
    group_size: int | Iterable[int] | None,
    start: Searched | None,
    seed: int,
) -> list[Space]:
    problems = SUBJECTS[claim.problem].instances
    if claim.problem == "cut" and group_size is not None:
        raise InputError("the cut has no " + option("group_size"))
    taus = [None] if n_groups is None else [group_count(each) for each in as_list(n_groups)]
    sizes = (
        [None] if group_size is None else [whole_number("group_size", each) for each in as_list(group_size)]
    )
    if not taus or not sizes:
        raise InputError("a list of sizes is empty; give at least one")
    if start is not None:
        instance = _checked_start(claim, start, seed)
        if taus not in ([None], [instance.n_groups]) or sizes not in ([None], [instance.group_size]):
            raise InputError(f"the start sets the sizes, and it is a {start!r}")
        return [Space(problems, instance.n_groups, instance.group_size, instance)]
    pairs = product(dict.fromkeys(taus), [1] if claim.problem == "cut" else dict.fromkeys(sizes))
    spaces = [Space(problems, *pair) for pair in pairs]
    for space in spaces:  # a faulty factor should not wait for its turn
        if space.n_groups and space.group_size:
            claim.factor_at(space.n_groups, space.group_size)
    return spaces


def _checked_start(claim: Claim, start: Searched, seed: int) -> Instance:
    if start.kind != kind_of(claim.problem):
        raise InputError(
            f"{claim.id!r} is about {SUBJECTS[claim.problem].title}, but the start is a {start!r}"
        )
    weights = start.weights
    if not weights.nnz:
        raise InputError("the start has no positive weight")
    if math.prod(weights.shape) > _MOST_WEIGHTS_OF_A_START:
        raise TooLargeError(
            f"the search holds a dense matrix, of at most {_MOST_WEIGHTS_OF_A_START:,} weights"
        )
    if claim.problem == "agnostic" and np.any(weights.data != 1):
        raise InputError(f"{claim.id!r} is about weights of 0 and 1, but the start has others")
    return Instance.of(start, claim.problem == "agnostic", seed)


def _budget(instances: int | None, claim: Claim, space: Space, is_map: bool, deadline: Deadline) -> float:
    if instances is not None:
        return whole_number("instances", instances)
    has_no_seats = space.group_size is None or claim.problem == "cut"
    is_small = has_no_seats and (space.n_groups or 1) <= _MOST_GROUPS_OF_A_SMALL_SEARCH and not is_map
    if claim.factor is not None and is_small:
        return _FEW_INSTANCES
    return math.inf if deadline.limited else _INSTANCES_WITHOUT_A_LIMIT


def _search(
    trier: Trier,
    space: Space,
    rng: np.random.Generator,
    budget: float,
    deadline: Deadline,
    seed: int,
    on_trial: Callable[[], None],
) -> WorstCase:
    claim = trier.claim
    has_seats = claim.problem != "cut"
    search = Search(trier, space, rng, on_trial)
    try:
        find = search.run(budget, deadline)
    except MethodError as error:
        failure = stamp("failure") | {"method": error.method, "reason": error.reason, "seed": trier.last_seed}
        failure["problem"] = problem_to_json(error.problem)
        failed = WorstCase(claim.id, claim.source, False, None, None, search.count, failure=failure)
        return replace(failed, n_groups=space.n_groups, group_size=space.group_size if has_seats else None)
    worst = find.worst
    witness = _witness(trier, find, f"worst-case search with seed {seed}")
    return WorstCase(
        claim.id,
        claim.source,
        refuted=witness is not None,
        lowest_ratio=worst.ratio,
        factor=worst.factor,
        instances=search.count,
        witness=witness,
        problem=worst.problem,
        is_exact=worst.score.is_proven,
        n_groups=worst.instance.n_groups,
        group_size=worst.instance.group_size if has_seats else None,
        method_seed=worst.instance.seed,
        in_expectation=claim.in_expectation,
        note=_note(trier, find),
    )


def _witness(trier: Trier, find: Find, origin: str) -> Document | None:
    trial = find.counterexample
    if trial is None or trial.factor is None:
        return None
    found = trial.answer
    answer = MethodAnswer(found.method, trial.instance.seed, trier.options, found.groups, found.value)
    witness = make_witness(
        trier.claim.id, trial.factor, trial.problem, answer, trial.better, origin, find.draws
    )
    return to_json(witness)


def _note(trier: Trier, find: Find) -> str | None:
    if trier.claim.in_expectation:
        is_open = find.worst.falls_short and not find.counterexample
        return (
            "The estimate is below the factor, but fresh draws did not show that the mean is."
            if is_open
            else None
        )
    if trier.is_seeded and find.worst.factor is None:
        return (
            "That is the ratio of one random draw. For the mean, use " + option("in_expectation", True) + "."
        )
    return one_draw_note(trier.claim.id) if trier.is_seeded and find.counterexample else None


def _rank(result: WorstCase) -> tuple[bool, bool, float]:
    return not result.failure, not result.refuted, margin_of(result.lowest_ratio or 0.0, result.factor)


def _file_name(result: WorstCase) -> str:
    return f"tau-{result.n_groups}" + (f"-U-{result.group_size}" if result.group_size else "") + ".json"


def _saved(result: WorstCase, out: PathLike | None, witness_dir: PathLike | None) -> WorstCase:
    evidence = result.witness or result.failure
    with warning_if_unwritten():
        if out is not None:
            write_document(out, evidence or result.to_json()["problem"])
            return replace(result, path=Path(out))
        if evidence and witness_dir is not None:
            label = result.claim + ("-failure" if result.failure else "")
            return replace(result, path=save_named_by_content(witness_dir, label, evidence))
    return result
