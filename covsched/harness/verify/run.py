"""`verify`: measure claims against exact optima inside the channel simulation or on the user's problems."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Unpack, cast

from covsched.errors import InputError, require_known
from covsched.harness.claims import (
    BUILT_IN_CLAIMS,
    Claim,
    cell_free_claims,
    claims_of,
    find_claim,
    kind_of,
    known_claims,
    on_average,
)
from covsched.harness.engine.description import new_study
from covsched.harness.engine.runner import Placement
from covsched.harness.judging import by_name
from covsched.harness.limits import limits_of
from covsched.harness.scenarios.running import run_scenario
from covsched.harness.scenarios.scenario import Scenario, ScenarioLike, load_scenario
from covsched.harness.scenarios.setting import Setting
from covsched.harness.user_instances.source import Problems, Source, are_problems
from covsched.harness.verify.own_problems import (
    default_claims,
    factors_for,
    measure_instance,
    require_about,
    subject_of,
)
from covsched.harness.verify.records import ClaimDesign, VerifyDesign
from covsched.harness.verify.result import Verification
from covsched.harness.verify.tally import VerifyTally
from covsched.harness.verify.task import VerifyTask
from covsched.messages import option, spelled
from covsched.problems import Problem, plain, require_problem
from covsched.radio.signatures import warn_if_many_lack_signatures
from covsched.settings.checks import true_or_false
from covsched.settings.keywords import ScenarioKeywords
from covsched.settings.link import Link
from covsched.settings.study import RUN_KEYS, Run
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Factor, Method
from covsched.solvers.registry import MethodLike, as_list, command_line_name, find_method
from covsched.system.files import PathLike, require_writable, warning_if_unwritten

CROSS_CHECKS = ("cp-sat", "cbc")


def verify(
    scenario: ScenarioLike | Problems = "paper",
    methods: Sequence[MethodLike] | None = None,
    *,
    claims: Sequence[str | Claim] | None = None,
    factor: Factor | None = None,
    problem: str | None = None,
    cross_check: bool | str = False,
    jobs: int = 1,
    cluster: str | None = None,
    out: PathLike | None = None,
    witness_dir: PathLike | None = None,
    progress: bool = False,
    certify: bool = False,
    in_expectation: bool = False,
    total_time_limit: float | None = None,
    allow_unrepeatable: bool = False,
    **overrides: Unpack[ScenarioKeywords],
) -> Verification:
    """Test approximation guarantees, by solving many instances both with each method and exactly.

    Args:
        scenario: a built-in name, a TOML file or a mapping; see `load_scenario`. Or your own problems,
            as a list or a function from a seed to a problem, as for `compare`.
        claims: ids or `Claim` objects to test; by default all of `known_claims` or, in a cell-free
            network, each method for the sum and for the worst user. With ``methods``, other plug-ins are
            left out, and on your own problems all other claims are.
        methods: more methods to measure.
        factor, problem: the share of the optimum that you claim for them, and the problem that they solve.
        cross_check: also solve each instance with ``cp-sat`` (True) or ``cbc``, and report disagreements.
        jobs: local worker processes; -1 for every core.
        cluster: the address of a Dask scheduler to use instead.
        out: a folder that stores each drop as it finishes. The same call again resumes.
        witness_dir: where to save witnesses; by default inside ``out``, or nowhere.
        progress: show a progress bar on stderr.
        certify: write a proof of every bound, and have the independent checker check it.
        in_expectation: judge ``methods``, or else the claims that you name, by the mean over their draws.
        total_time_limit: seconds after which no drop begins. With ``out``, the same call then goes on.
        allow_unrepeatable: resume without the check that stored drops still give the same results. This is
            for a method whose results vary by design, as with a random generator of its own.
        overrides: scenario keys such as ``n_groups``. Your own problems take ``drops``, ``seed``,
            ``solve_time_limit`` and ``proof_time_limit``.

    Returns:
        A verdict for each claim and setting, with the witnesses of those that were violated.

    Raises:
        InputError: an argument is invalid, a claim does not apply to the problems, or ``out`` holds a
            different study.

    Example:
        >>> import covsched
        >>> triangle = covsched.CutProblem([[0, 2, 1], [2, 0, 5], [1, 5, 0]], n_groups=2)
        >>> result = covsched.verify([triangle], claims=["max-cut"])
        >>> result.claims[0].factor, str(result.claims[0].verdict)
        (0.5, 'held')
    """
    cross_checker = "cp-sat" if cross_check is True else cross_check or None
    if cross_checker:
        require_known("cross_check", [cross_checker], CROSS_CHECKS)
    named = None if claims is None else list(map(find_claim, as_list(claims)))
    yours = list(map(find_method, as_list(methods)))
    if not yours and (factor is not None or problem is not None):
        raise InputError(
            option("factor")
            + " and "
            + option("problem")
            + " describe a method of yours; name it with "
            + spelled("methods", "--method")
        )
    if true_or_false("in_expectation", in_expectation) and not yours and not named:
        raise InputError(option("in_expectation", True) + " needs the method or the claim that it is about")
    true_or_false("certify", certify)
    placement = Placement(jobs, cluster, out, progress, total_time_limit, allow_unrepeatable)
    if witness_dir is not None:
        require_writable(Path(witness_dir) / "witness.json")

    def chosen(defaults: Callable[[], list[Claim]], subject: str | None) -> list[Claim]:
        """Return the claims to test. A bare function solves ``subject``."""
        asked = [each for method in yours for each in claims_of(method, problem or subject, factor)]
        return _combined(defaults() if named is None else named, asked, in_expectation)

    if are_problems(scenario):
        source = _source_of(cast(Problems, scenario), overrides)
        first = plain(source.first)
        tested = chosen(lambda: [] if yours else default_claims(first), subject_of(first))
        result = _verify_own(source, first, tested, _design(tested, (), cross_checker, certify), placement)
    elif isinstance(scenario, Problem):
        raise InputError("verify takes many problems; put this one in a list, or use compare")
    else:
        loaded = load_scenario(cast(ScenarioLike, scenario), **overrides)
        if loaded.is_cell_free:  # its receivers are for simulate, and would only repeat each instance here
            settings = (replace(setting, receiver=Link.receiver) for setting in loaded.settings)
            loaded = replace(loaded, settings=tuple(dict.fromkeys(settings)))
            tested = chosen(cell_free_claims, "pilots")
        else:
            tested = chosen(lambda: list(BUILT_IN_CLAIMS) if yours else known_claims(), None)
        flags = [f"--claim={claim.id}" for claim in named or ()]
        flags += [f"--method={command_line_name(method)}" for method in yours]
        formula = getattr(factor, "formula", None) if callable(factor) else factor
        given = {"factor": formula, "problem": problem, "cross-check": cross_checker}
        flags += [f"--{name}={value}" for name, value in given.items() if value is not None]
        flags += ["--certify"] * certify + ["--in-expectation"] * in_expectation
        result = _verify_scenario(
            loaded, tested, _design(tested, loaded.settings, cross_checker, certify), flags, placement
        )

    if (folder := witness_dir or (out and Path(out) / "witnesses")) is not None:
        with warning_if_unwritten():
            result.save_witnesses(folder)
    return result


def _combined(listed: list[Claim], asked: list[Claim], in_expectation: bool) -> list[Claim]:
    """Add the claims of the methods that the user ``asked`` for, which replace any of the same id."""
    means = [claim.id for claim in asked or listed] if in_expectation else []
    by_id = {claim.id: claim for claim in [*listed, *asked]}
    if not by_id:
        raise InputError("there is no claim to verify")
    _methods_of([*asked, *by_id.values()])  # refuses two of one name, of which one would be lost here
    return [
        on_average(claim) if claim.in_expectation or claim.id in means else claim for claim in by_id.values()
    ]


def _methods_of(claims: list[Claim]) -> dict[str, Method]:
    """Return the methods that the claims test, by name."""
    return by_name(find_method(claim.method) for claim in claims)


def _design(
    claims: list[Claim], settings: Sequence[Setting], cross_checker: str | None, certify: bool
) -> VerifyDesign:
    """Check that each claim can be tested, and return the design that ``study.json`` stores."""
    described = []
    for claim in claims:
        method = find_method(claim.method)
        kind = kind_of(claim.problem)
        method.function_for(kind)
        if (cross_checker or certify) and not SOLVER_KINDS[kind].takes_factor:
            raise InputError(f"cross_check and certify are for coverage and the cut, not for {kind} problems")
        factors = [claim.factor_at(setting.n_groups, setting.group_size) for setting in settings]
        described.append(ClaimDesign(claim.id, method.name, claim.problem, claim.source, factors))
    return VerifyDesign(
        described, cross_checker, certify, [claim.id for claim in claims if claim.in_expectation]
    )


def _verify_scenario(
    scenario: Scenario, claims: list[Claim], design: VerifyDesign, flags: list[str], placement: Placement
) -> Verification:
    """Run the study on the drops of a scenario."""
    if any(claim.problem == "rate" for claim in claims):
        raise InputError("a scenario has no rate problems; give verify your own, or use simulate")
    study = new_study("verify", scenario, design, flags)
    methods = _methods_of(claims)
    task = VerifyTask(scenario, design, methods)
    timed = scenario.limits.timed(methods.values())
    result = run_scenario(study, task, VerifyTally(study), placement, methods.values(), timed)
    warn_if_many_lack_signatures(result.users_unsigned, result.users_heard)
    return result


def _source_of(problems: Problems, overrides: Mapping[str, Any]) -> Source:
    """Return the source of the user's problems. Of a scenario's keys, only those of the run apply."""
    keys = {key: value for key, value in overrides.items() if value is not None}
    require_known("keyword for your own problems", keys, RUN_KEYS)
    run = Run(**keys)
    limits = limits_of(run.solve_time_limit, run.proof_time_limit)
    source = Source(problems, keys.get("drops"), run.seed, limits)
    require_problem(source.first, "verify")
    return source


def _verify_own(
    source: Source, first: Problem, claims: list[Claim], design: VerifyDesign, placement: Placement
) -> Verification:
    """Run the study on the user's problems, of which ``first`` is an early one."""
    require_about(claims, first)
    methods = _methods_of(claims)
    own_factors = [claim.factor for claim in claims if claim.source == "user" and callable(claim.factor)]
    measure = partial(measure_instance, source.series, design, claims, methods)
    # With the factors, so that resuming notices a change of them.
    factors = list(factors_for(claims, first).values())
    study = new_study("verify", source.series, vars(design) | {"factors": factors}, ())
    return source.run(study, measure, methods.values(), VerifyTally(study), placement, own_factors)
