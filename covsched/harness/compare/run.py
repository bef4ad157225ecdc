"""`compare`: on one problem, or as a study of many."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, TypedDict, Unpack, overload

from msgspec.structs import asdict

from covsched.display.documents import Document
from covsched.errors import InputError, require_known
from covsched.harness.compare.by_instance import matched_values
from covsched.harness.compare.comparison import Comparison, row_of
from covsched.harness.compare.one_problem import Methods, compare_on_problem, methods_to_compare, note_on
from covsched.harness.compare.records import ComparedInstance
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.compare.tally import CompareTally
from covsched.harness.engine.description import new_study
from covsched.harness.engine.runner import Placement
from covsched.harness.engine.store import STUDY, read_study
from covsched.harness.limits import Limits, limits_of
from covsched.harness.user_instances.grid import size_of
from covsched.harness.user_instances.series import InstanceSeries
from covsched.harness.user_instances.source import Problems, Source, UserInstance, are_problems
from covsched.io.kinds import FILE_KINDS
from covsched.messages import option
from covsched.problems import (
    BuiltModel,
    CutProblem,
    PilotProblem,
    Problem,
    as_stated,
    plain,
    require_solvable,
)
from covsched.problems.groups import labels_of
from covsched.settings.checks import shortest
from covsched.solvers.method import Method
from covsched.solvers.registry import Labelled, labelled
from covsched.solvers.running import run_method
from covsched.system.files import PathLike


class RefusedValueError(InputError):
    """A published value exceeds our upper bound. ``result`` is the finished study, without that value."""

    result: ComparisonStudy


class _Keywords(TypedDict, total=False):
    """The keywords of `compare`, which its overloads share."""

    answers: Mapping[str, Any] | None
    best_known: Any
    against: str | None
    proof_time_limit: float | None
    solve_time_limit: float | None
    total_time_limit: float | None
    seed: int
    progress: bool
    drops: int | None
    over: Mapping[str, Any] | None
    jobs: int
    cluster: str | None
    out: PathLike | None
    allow_unrepeatable: bool


@overload
def compare(
    problem: Problem | BuiltModel, methods: Methods = None, **options: Unpack[_Keywords]
) -> Comparison: ...
@overload
def compare(problem: Problems, methods: Methods = None, **options: Unpack[_Keywords]) -> ComparisonStudy: ...
def compare(
    problem: Any,
    methods: Methods = None,
    *,
    answers: Mapping[str, Any] | None = None,
    best_known: Any = None,
    against: str | None = None,
    proof_time_limit: float | None = None,
    solve_time_limit: float | None = None,
    total_time_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
    drops: int | None = None,
    over: Mapping[str, Any] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: PathLike | None = None,
    allow_unrepeatable: bool = False,
) -> Comparison | ComparisonStudy:
    """Compare methods with the optimum, on one problem or on many.

    ``exact`` runs too, if none of the methods is exact. A method that fails, or does not suit the problem,
    gets a row of the table with the reason.

    Args:
        problem: of any kind, or a model from `build_model`. For a study of many instances, a list of
            problems, a mapping from names to problems, or a function from a seed to a problem. The optimum is
            under any costs and side constraints, and a solution that violates one is shown as infeasible.
        methods: a list, or a mapping from the label that tables and figures show to the method. By default,
            the heuristics for that problem and ``exact``. Where the problem has costs or side constraints as
            keywords, the one heuristic is ``local-search``.
        answers: solutions that you have already, by the label to show for each. In a study, each is a
            list with one solution for every instance or, for named problems, may be a mapping by name.
        best_known: for named problems, published values by name, as a mapping or a pandas Series.
        against: in a study, the label of the method whose paired difference from each other one is shown.
        solve_time_limit: seconds for each method. By default heuristics do a fixed amount of work.
        proof_time_limit: seconds for the exact methods alone. By default as for the others, or else 10.
        total_time_limit: seconds that the methods share. In a study, no instance begins after them.
        seed, progress: as for `solve`. In a study, each instance's own seed follows from ``seed``.
        drops: how many instances; by default the whole list, or 50 from a function.
        over: lists of values for the function's keywords, such as ``{"users": [20, 40]}``. Each combination
            gets ``drops`` instances, on the same seeds, and table rows of its own. A list of problems is
            split by size.
        jobs, cluster, out, allow_unrepeatable: for a study, as for `verify`. A stored study can gain
            instances, values and methods. It keeps its ``best_known`` and ``against`` until you give
            others, which changes only the tables.

    Returns:
        A `Comparison`, with each method's solution and the optimum or the interval in which it lies. For many
        instances, a `ComparisonStudy`.

    Raises:
        InputError: an argument is invalid, a study's keyword is given for one problem, or ``out`` holds a
            different study. Or a value of ``best_known`` exceeds our upper bound. That is raised only once
            the study is finished and stored, and the error's ``result`` is the study without the value.

    Example:
        >>> import covsched
        >>> problem = covsched.CoverageProblem([[3, 1, 0], [2, 2, 0], [0, 0, 4]], 1, 2)
        >>> result = covsched.compare(problem, ["greedy"], answers={"mine": [[0, 1]]})
        >>> [(solution.method, solution.value) for solution in result.solutions]
        [('greedy', 8.0), ('exact', 8.0), ('mine', 5.0)]
    """
    limits = limits_of(solve_time_limit, proof_time_limit)
    if are_problems(problem) or isinstance(problem, Mapping):
        stored = read_study(out, InstanceSeries) if out and Path(out, STUDY).exists() else None
        source = Source(problem, drops, seed, limits, answers, over, stored.series if stored else None)
        chosen = methods_to_compare(source.first, methods)
        if against is not None:
            require_known("label", [against], [*(method.label for method in chosen), *source.answers])
            source.series = replace(source.series, against=against)
        if best_known is not None:
            published = matched_values(best_known, source.series.best_known)
            source.series = replace(source.series, best_known=published)
        placement = Placement(jobs, cluster, out, progress, total_time_limit, allow_unrepeatable)
        study = _run("compare", source, chosen, placement, stored.design.get("methods", ()) if stored else ())
        if study.refusals:
            error = RefusedValueError(" ".join(study.refusals.values()))
            error.result = study
            error.add_note(f"The error's `result` is the study:\n\n{study.in_full()}")
            raise error
        return study
    for_many = {
        "out": out,
        "drops": drops,
        "over": over,
        "cluster": cluster,
        "jobs": None if jobs == 1 else jobs,
        "against": against,
        "best_known": best_known,
    }
    for key, value in for_many.items():
        if value is not None:
            raise InputError(option(key) + " is for many instances, but this is one problem")
    require_solvable(problem, "compare")
    chosen = methods_to_compare(problem, methods)
    if (total := shortest(total_time_limit=total_time_limit)) is not None:
        limits = Limits(*(shortest(own=own, share=total / len(chosen)) for own in limits))
    return compare_on_problem(problem, chosen, answers or {}, limits, seed, progress)


def solve_instances(source: Source, method: Method, placement: Placement) -> ComparisonStudy:
    """Run a single method on every instance, as a study that adds no exact method."""
    method.function_for(plain(source.first).kind)
    return _run("solve", source, [labelled(method)], placement)


def _run(
    kind: str, source: Source, methods: list[Labelled], placement: Placement, stored: Sequence[str] = ()
) -> ComparisonStudy:
    """Run a study whose folder has the ``stored`` methods so far."""

    def design_of(methods: list[Labelled]) -> Document:
        return {
            "methods": [*(method.label for method in methods), *source.answers],
            "built-in methods": [method.name for method in methods if method.built_in],
        }

    named = {method.label: method for method in methods}
    if taken := named.keys() & source.answers:
        raise InputError(f"a stored solution has the name of a method, {min(taken)}; rename it")
    # The hash of the stored methods must be made in their old order, so the new ones come last.
    old = [named.pop(name) for name in stored if name in named]
    methods = [*old, *named.values()]
    earlier = (design_of(old), old) if old and named else None

    study = new_study(kind, source.series, design_of(methods), ())
    tally = CompareTally(study)
    record = partial(_record, kind, methods, source.series, source.is_split_by_size)
    return source.run(study, record, methods, tally, placement, (), earlier, tally.unfinished)


def _record(
    kind: str, methods: list[Labelled], series: InstanceSeries, is_split_by_size: bool, instance: UserInstance
) -> ComparedInstance:
    """Solve one instance of a study, and return its record. This runs in a worker."""
    problem = as_stated(instance.problem)
    seed = series.method_seed_of(instance.drop)
    if kind == "solve":
        row = row_of(run_method(instance.problem, methods[0], series.time_limit, seed))
        bound = row.bound if methods[0].built_in else None  # a plug-in's bound is unverified
        record = ComparedInstance([row], {}, row.value, bound, problem.n_members, problem.member_names)
        record.note = note_on(instance.problem)
    else:
        comparison = compare_on_problem(
            instance.problem, methods, instance.answers, series.limits, seed, earlier=instance.earlier
        )
        record = ComparedInstance(**asdict(comparison))
    record.size = dict(size_of(problem))
    record.setting = record.size if is_split_by_size else series.point_of(instance.drop)
    if series.best_known and isinstance(problem, CutProblem):
        record.size["edges"] = len(problem.arrays.rows.weights) // 2
    record.about = FILE_KINDS[problem.kind].about(problem)
    if problem.side_constraints and problem.side_constraints.costs is not None:
        record.about += " Your costs are subtracted from it."
    if isinstance(problem, PilotProblem):
        record.objective = problem.objective
        for row in record.results:
            row.pilot = labels_of(row.groups, problem.n_users).tolist()
            row.se = problem.arrays.rates(row.groups).tolist()
    return record
