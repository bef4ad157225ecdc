"""`compare`: on one problem, or as a study of many."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypedDict, Unpack, overload

from msgspec.structs import asdict

from covsched.display.documents import Document
from covsched.errors import InputError
from covsched.harness.compare.comparison import Comparison, row_of
from covsched.harness.compare.one_problem import compare_on_problem, methods_to_compare
from covsched.harness.compare.records import ComparedInstance
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.compare.tally import CompareTally
from covsched.harness.engine.description import new_study
from covsched.harness.engine.runner import Placement
from covsched.harness.engine.store import STUDY, read_study
from covsched.harness.judging import by_name
from covsched.harness.limits import Limits, limits_of
from covsched.harness.user_instances.grid import size_of
from covsched.harness.user_instances.series import InstanceSeries
from covsched.harness.user_instances.source import Problems, Source, UserInstance, are_problems
from covsched.io.kinds import FILE_KINDS
from covsched.messages import joined, option
from covsched.problems import BuiltModel, PilotProblem, Problem, plain, require_solvable
from covsched.problems.groups import labels_of
from covsched.settings.checks import shortest
from covsched.solvers.method import Method
from covsched.solvers.registry import MethodLike
from covsched.solvers.running import run_method
from covsched.system.files import PathLike

_Methods = Sequence[MethodLike] | None


class _Keywords(TypedDict, total=False):
    answers: Mapping[str, Any] | None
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
    problem: Problem | BuiltModel, methods: _Methods = None, **options: Unpack[_Keywords]
) -> Comparison: ...
@overload
def compare(problem: Problems, methods: _Methods = None, **options: Unpack[_Keywords]) -> ComparisonStudy: ...
def compare(
    problem: Any,
    methods: Sequence[MethodLike] | None = None,
    *,
    answers: Mapping[str, Any] | None = None,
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
    """Run the methods, and ``exact`` too if none of them is exact.

    A method that fails or does not suit the problem gets a row with the reason.

    Args:
        problem: of any kind. For a study of many set-ups, a list of problems, or a function from a seed to
            a problem. Or a model from `build_model`, whose optimum is under your rows: a heuristic gets the
            plain problem, and an answer that breaks a row is shown as infeasible.
        methods: by default, the heuristics for that problem and ``exact``.
        answers: assignments that you have already, each under the name of its row. In a study, each is a
            list with one for every set-up.
        solve_time_limit: seconds for each method. By default heuristics run their fixed effort.
        proof_time_limit: seconds for the exact methods alone. By default as for the others, or else 10.
        total_time_limit: seconds that the methods share. In a study, no set-up begins after them.
        seed, progress: as for `solve`. In a study, each set-up's own seed follows from ``seed``.
        drops: how many set-ups; by default the whole list, or 50 from a function.
        over: lists of values for the function's keywords, such as ``{"users": [20, 40]}``. Each combination
            gets ``drops`` set-ups, on the same seeds, and rows of its own. A list of problems is split by
            size.
        jobs, cluster, out, allow_unrepeatable: for a study, as for `verify`. A stored study can gain set-ups,
            values and methods.

    Returns:
        A `Comparison`, with each method's solution and the optimum or the interval in which it lies. For many
        set-ups, a `ComparisonStudy`.
    """
    limits = limits_of(solve_time_limit, proof_time_limit)
    if are_problems(problem):
        stored = read_study(out, InstanceSeries) if out and Path(out, STUDY).exists() else None
        source = Source(problem, drops, seed, limits, answers, over, stored.series.over if stored else ())
        chosen = methods_to_compare(source.first, methods)
        placement = Placement(jobs, cluster, out, progress, total_time_limit, allow_unrepeatable)
        return _run("compare", source, chosen, placement, stored.design.get("methods", ()) if stored else ())
    if (out, drops, over, jobs, cluster) != (None, None, None, 1, None):
        raise InputError(
            "these are for many set-ups, but this is one problem: "
            + joined(", ", map(option, ("out", "drops", "over", "jobs", "cluster")))
        )
    require_solvable(problem, "compare")
    chosen = methods_to_compare(problem, methods)
    if (total := shortest(total_time_limit=total_time_limit)) is not None:
        limits = Limits(*(shortest(own=own, share=total / len(chosen)) for own in limits))
    return compare_on_problem(problem, chosen, answers or {}, limits, seed, progress)


def solve_instances(source: Source, method: Method, placement: Placement) -> ComparisonStudy:
    method.function_for(plain(source.first).kind)
    return _run("solve", source, [method], placement)


def _run(
    kind: str, source: Source, methods: list[Method], placement: Placement, stored: Sequence[str] = ()
) -> ComparisonStudy:
    """Run a study whose folder has the ``stored`` methods so far."""

    def design_of(methods: list[Method]) -> Document:
        return {"methods": [*(method.name for method in methods), *source.answers]}

    named = by_name(methods)
    if taken := named.keys() & source.answers:
        raise InputError(f"an answer has the name of a method, {min(taken)}; rename it")
    # The hash of the stored methods must be made in their old order, so the new ones come last.
    old = [named.pop(name) for name in stored if name in named]
    methods = [*old, *named.values()]
    earlier = (design_of(old), old) if old and named else None

    study = new_study(kind, source.series, design_of(methods), ())
    tally = CompareTally(study)
    record = partial(_record, kind, methods, source.series, source.is_split_by_size)
    return source.run(study, record, methods, tally, placement, (), earlier, tally.unfinished)


def _record(
    kind: str, methods: list[Method], series: InstanceSeries, is_split_by_size: bool, setup: UserInstance
) -> ComparedInstance:
    problem = plain(setup.problem)
    seed = series.method_seed_of(setup.drop)
    if kind == "solve":
        row = row_of(run_method(problem, methods[0], series.time_limit, seed))
        bound = row.bound if methods[0].built_in else None  # a plug-in's is its own claim
        record = ComparedInstance([row], {}, row.value, bound, problem.n_members, problem.member_names)
        record.note = FILE_KINDS[problem.kind].note(problem)
    else:
        comparison = compare_on_problem(
            setup.problem, methods, setup.answers, series.limits, seed, earlier=setup.earlier
        )
        record = ComparedInstance(**asdict(comparison))
    record.size = dict(size_of(problem))
    record.setting = record.size if is_split_by_size else series.point_of(setup.drop)
    record.about = FILE_KINDS[problem.kind].about(problem)
    if isinstance(problem, PilotProblem):
        record.objective = problem.objective
        for row in record.results:
            row.pilot = labels_of(row.groups, problem.n_users).tolist()
            row.se = problem.arrays.rates(row.groups).tolist()
    return record
