"""`compare`: on one problem, or as a study of many."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, overload

from covsched.errors import InputError
from covsched.harness.compare.comparison import Comparison
from covsched.harness.compare.one_problem import compare_on_model, compare_on_problem, methods_to_compare
from covsched.harness.compare.records import CompareDesign, ComparedSetup
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.compare.tally import CompareTally
from covsched.harness.engine.description import new_study
from covsched.harness.engine.fingerprints import fingerprint
from covsched.harness.engine.runner import Placement
from covsched.harness.judging import by_name
from covsched.harness.limits import Limits
from covsched.harness.setups.series import Setups
from covsched.harness.setups.source import Problems, Setup, Source, are_problems
from covsched.io.kinds import FILE_KINDS
from covsched.messages import option
from covsched.problems import BuiltModel, Problem, require_problem
from covsched.solvers.method import Method
from covsched.solvers.registry import MethodLike
from covsched.solvers.running import checked_time_limit, run_method
from covsched.system.files import PathLike

_SECONDS_FOR_A_PROOF = 10.0


@overload
def compare(
    problem: Problem | BuiltModel,
    methods: Sequence[MethodLike] | None = None,
    *,
    answers: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    proof_time_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
) -> Comparison: ...
@overload
def compare(
    problem: Problems,
    methods: Sequence[MethodLike] | None = None,
    *,
    answers: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    proof_time_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
    drops: int | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: PathLike | None = None,
) -> ComparisonStudy: ...
def compare(
    problem: Any,
    methods: Sequence[MethodLike] | None = None,
    *,
    answers: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    proof_time_limit: float | None = None,
    seed: int = 0,
    progress: bool = False,
    drops: int | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    out: PathLike | None = None,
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
        time_limit: seconds for each method. By default heuristics run their fixed effort.
        proof_time_limit: seconds for the exact methods alone. By default ``time_limit``, or else 10.
        seed, progress: as for `solve`. In a study, each set-up's own seed follows from ``seed``.
        drops: how many set-ups; by default the whole list, or 50 from a function.
        jobs, cluster, out: for a study, as for `verify`.

    Returns:
        A `Comparison`, with each method's solution and the optimum or the interval in which it lies. For many
        set-ups, a `ComparisonStudy`.
    """
    limits = limits_of(time_limit, proof_time_limit)
    if are_problems(problem):
        source = Source(problem, drops, seed, limits, answers)
        return compare_setups(source, methods, Placement(jobs, cluster, out, progress))
    if (drops, jobs, cluster, out) != (None, 1, None, None):
        raise InputError(
            option("out")
            + ", "
            + option("drops")
            + ", "
            + option("jobs")
            + " and "
            + option("cluster")
            + " are for many set-ups, but this is one problem"
        )
    if isinstance(problem, BuiltModel):
        return compare_on_model(problem, methods, answers or {}, limits, seed, progress)
    require_problem(problem, "compare")
    return compare_on_problem(
        problem, methods_to_compare(problem, methods), answers or {}, limits, seed, progress
    )


def limits_of(time_limit: float | None, proof_time_limit: float | None) -> Limits:
    for_proofs = next(
        each for each in (proof_time_limit, time_limit, _SECONDS_FOR_A_PROOF) if each is not None
    )
    return Limits(checked_time_limit(time_limit), checked_time_limit(for_proofs, "proof_time_limit"))


def compare_setups(
    source: Source, methods: Sequence[MethodLike] | None, placement: Placement
) -> ComparisonStudy:
    chosen = list(by_name(methods_to_compare(source.first, methods)).values())
    return _run("compare", source, chosen, partial(_compare, chosen), placement)


def solve_setups(source: Source, method: Method, placement: Placement) -> ComparisonStudy:
    method.function_for(source.first.kind)
    return _run("solve", source, [method], partial(_solve, method), placement)


def _run(
    kind: str,
    source: Source,
    methods: list[Method],
    compare_one: Callable[[Setups, Setup], Comparison],
    placement: Placement,
) -> ComparisonStudy:
    """After Ctrl-C, the ``KeyboardInterrupt`` has the ``result`` of the set-ups that had finished."""
    names = [*(method.name for method in methods), *source.answer_names]
    if len(set(names)) < len(names):
        raise InputError(f"an answer has the name of a method, among {', '.join(names)}; rename it")
    design = CompareDesign(names, [fingerprint(method.plug_ins) for method in methods])
    tally = CompareTally(design, kind == "compare")
    study = new_study(kind, source.series, design, ())
    plug_ins = [function for method in methods for function in method.plug_ins]
    try:
        return tally.result(
            source.run(study, partial(_record, compare_one, source.series), plug_ins, tally, placement)
        )
    except KeyboardInterrupt as interrupt:
        if outcome := vars(interrupt).get("outcome"):
            vars(interrupt)["result"] = tally.result(outcome)
        raise


def _record(
    compare_one: Callable[[Setups, Setup], Comparison], series: Setups, setup: Setup
) -> ComparedSetup:
    return ComparedSetup.of(setup.problem, compare_one(series, setup))


def _compare(methods: list[Method], series: Setups, setup: Setup) -> Comparison:
    limits = Limits(series.time_limit, series.proof_time_limit)
    return compare_on_problem(
        setup.problem, methods, setup.answers, limits, series.method_seed_of(setup.drop)
    )


def _solve(method: Method, series: Setups, setup: Setup) -> Comparison:
    solution = run_method(setup.problem, method, series.time_limit, series.method_seed_of(setup.drop))
    bound = solution.bound if method.built_in else math.inf  # a plug-in's is its own claim
    note = FILE_KINDS[setup.problem.kind].note(setup.problem)
    return Comparison((solution,), {}, solution.value, bound, note=note)
