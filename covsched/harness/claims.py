"""Claims as data, and the verdict that ratios give on one."""

import inspect
import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

from covsched.errors import InputError, require_known
from covsched.problems import OPTIMALITY_GAP, Problem
from covsched.settings.cell_free import OBJECTIVES
from covsched.settings.checks import one_of, real_number, true_or_false
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Factor, Method
from covsched.solvers.registry import MethodLike, find_method, plug_in_names


class Subject(NamedTuple):
    """What a claim can be about: its kind of problem, the names of its instances in a drop, and its title."""

    kind: str
    instances: tuple[str, ...]
    title: str


SUBJECTS = {
    "agnostic": Subject("coverage", ("agnostic",), "power-agnostic coverage"),
    "aware": Subject("coverage", ("aware",), "power-aware coverage"),
    "coverage": Subject("coverage", ("agnostic", "aware"), "coverage"),
    "cut": Subject("cut", ("cut",), "the cut"),
    "sum": Subject("pilots", ("sum",), "the sum SE"),
    "fair": Subject("pilots", ("fair",), "the fair SE"),
    "min": Subject("pilots", ("min",), "the worst user's SE"),
    "rate": Subject("rate", ("rate",), "the modelled SE"),
}
EXACT_METHODS = ("exact", "cp-sat", "cbc", "brute-force")


def kind_of(problem: str) -> str:
    return SUBJECTS[problem].kind


class Verdict(StrEnum):
    HELD = "held"
    VIOLATED = "violated"
    UNDECIDED = "undecided"
    IMPOSSIBLE = "impossible"
    FAILED = "failed"  # the method raised or gave an infeasible answer
    MEASURED = "measured"  # no factor was claimed


@dataclass(frozen=True)
class Claim:
    """That ``method`` always reaches ``factor`` times the optimum of ``problem``.

    Attributes:
        problem: ``agnostic``, ``aware``, ``coverage`` (both), ``cut``, or an objective of a
            `PilotProblem`: ``sum``, ``fair`` or ``min``. For problems of your own, also ``rate``.
        factor: a number, a function of ``n_groups`` or of ``n_groups`` and ``group_size``, or None to
            measure without a claim.
        source: ``paper``, ``covsched`` or ``user``.
        in_expectation: the factor is claimed for the mean, on each instance, over the method's draws. The
            method should then take ``rng`` or ``seed``.
    """

    id: str
    method: MethodLike
    problem: str
    factor: Factor | None
    source: str = "user"
    in_expectation: bool = False

    def __post_init__(self) -> None:
        require_known("problem", [self.problem], SUBJECTS)
        takes_factor = SOLVER_KINDS[kind_of(self.problem)].takes_factor
        if true_or_false("in_expectation", self.in_expectation) and not takes_factor:
            raise InputError("a claim in expectation is for coverage or the cut")
        for name in ("id", "problem", "source"):  # a study stores them as text
            object.__setattr__(self, name, str(getattr(self, name)))

    def factor_at(self, n_groups: int, group_size: int | None = None) -> float | None:
        """The promised share at τ = ``n_groups``, where the largest group has ``group_size`` seats."""
        factor: Any = self.factor
        if factor is None:
            return None
        if callable(factor):
            is_sized = _depends_on_size(factor)
            if is_sized and (group_size is None or self.problem == "cut"):
                raise InputError(f"the factor of {self.id!r} needs a group_size, which only coverage has")
            try:
                factor = factor(n_groups, group_size) if is_sized else factor(n_groups)
            except Exception as error:
                raise InputError(
                    f"the factor of {self.id!r} fails at n_groups={n_groups}: {error!r}"
                ) from error
        return real_number(f"the factor of {self.id!r}", factor, low=0)


def _depends_on_size(factor: Callable[..., float]) -> bool:
    """Whether it cannot be called with ``n_groups`` alone."""
    try:
        inspect.signature(factor).bind(1)
    except TypeError:
        return True
    except ValueError:  # a compiled function may have no signature
        pass
    return False


def _sequential(n_groups: int) -> float:
    return 1 - (1 - 1 / n_groups) ** n_groups


_GMC_CONSTANT = (1.5 - math.exp(-2) / 2) / (1 - math.exp(-2))

BUILT_IN_CLAIMS = (
    Claim("theorem-1", "greedy", "agnostic", lambda t: _sequential(t) * (1 - 1 / math.e), "paper"),
    Claim("theorem-2", "gmc", "aware", lambda t: _sequential(t) * _GMC_CONSTANT, "paper"),
    Claim("theorem-2-reciprocal", "gmc", "aware", lambda t: _sequential(t) / _GMC_CONSTANT, "paper"),
    Claim("max-cut", "greedy", "cut", lambda t: 1 - 1 / t, "paper"),
    Claim("pipage", "pipage", "coverage", 1 - 1 / math.e, "covsched"),
    Claim("matching", "matching", "cut", lambda t: 1 - 1 / t, "covsched"),
    Claim("greedy-seats", "greedy", "coverage", lambda _, seats: 1 / seats, "covsched"),
    Claim("gmc-seats", "gmc", "coverage", lambda _, seats: 1 / seats, "covsched"),
)


def has_counterexample(claim_id: str, n_groups: int, group_size: int, disjoint: bool) -> bool:
    """Whether a claim of the paper is false at these sizes. docs/findings/guarantees.md has each case."""
    if claim_id == "theorem-1":
        return disjoint and min(n_groups, group_size) > 2
    if claim_id == "theorem-2-reciprocal":
        return group_size > (1 if n_groups == 1 else 2)
    return claim_id == "max-cut" and n_groups > 1


#: What each built-in claim states, by its id.
STATEMENTS = {
    "theorem-1": "the paper's Table I reaches (1 - (1 - 1/τ)^τ)(1 - 1/e) of the power-agnostic optimum",
    "theorem-2": "the paper's Tables II and III reach 1.6565 (1 - (1 - 1/τ)^τ) of the power-aware optimum",
    "theorem-2-reciprocal": "the same with 1/1.6565, our nearest meaningful reading",
    "max-cut": "Table IV reaches 1 - 1/τ of the best pilot allocation",
    "pipage": "our rounding of an LP reaches 1 - 1/e of the optimum of coverage",
    "matching": "our pilot allocation by assignments reaches 1 - 1/τ of the best",
    "greedy-seats": "our repair of Theorem 1: Table I reaches 1/U of the optimum",
    "gmc-seats": "our repair of Theorem 2: Tables II and III reach 1/U of the optimum",
}


def known_claims() -> list[Claim]:
    """List the claims that `verify` tests by default.

    Returns:
        The paper's claims, ours, and those of every registered or installed method that states a factor.
    """
    claims = list(BUILT_IN_CLAIMS)
    for name in plug_in_names():
        try:
            method = find_method(name)
        except InputError as error:  # one broken package must not take the other claims with it
            warnings.warn(f"{error}. Any claim of that method is left out", stacklevel=2)
            continue
        claims += [claim for claim in claims_of(method) if claim.factor is not None]
    return claims


def find_claim(claim: str | Claim) -> Claim:
    if isinstance(claim, Claim):
        return claim
    listed = BUILT_IN_CLAIMS if claim in STATEMENTS else known_claims() + cell_free_claims()
    by_id = {known.id: known for known in listed}
    require_known("claim", [claim], by_id)
    return by_id[claim]


def claims_of(method: MethodLike, problem: str | None = None, factor: Factor | None = None) -> list[Claim]:
    """The claims to test for a method. A bare function is taken to solve coverage unless told otherwise."""
    found = find_method(method)
    if problem is None and (found.built_in or found.factors is not None):
        problems = [kind for kind in ("coverage", "cut") if kind in found.functions]
    elif problem == "pilots":
        problems = ["sum", "min"]
    else:
        problems = [one_of("problem", problem or "coverage", SUBJECTS)]
    claims = []
    for name in problems:
        kind = kind_of(name)
        found.function_for(kind)
        claimed = (found.factors or {}).get(kind) if factor is None else factor
        is_plain = name not in OBJECTIVES and (name != "cut" or len(problems) == 1)
        claim_id = found.name if is_plain else f"{found.name}-{name}"
        if claim_id in STATEMENTS:
            claim_id += "-user"
        claims.append(Claim(claim_id, found, name, claimed, in_expectation=kind in found.in_expectation))
    return claims


def on_average(claim: Claim) -> Claim:
    """The same claim, in expectation. Warns if its draws could not be repeated."""
    method = find_method(claim.method)
    if not method.built_in and not method.takes_seed(kind_of(claim.problem)):
        warnings.warn(
            f"{method.name} takes neither rng nor seed, so any random draws of its own cannot be repeated",
            stacklevel=3,
        )
    return replace(claim, in_expectation=True)


def cell_free_claims() -> list[Claim]:
    """Nobody promises a factor for these methods, so they are only measured."""
    return [
        Claim(f"{name}-{objective}", find_method(name), objective, None, "covsched")
        for objective in ("sum", "min")
        for name in SOLVER_KINDS["pilots"].compared
    ]


def options_for(method: Method, kind: str, fill: bool) -> dict[str, Any]:
    return (
        {"fill": False}
        if not fill and (method.name, method.built_in, kind) == ("greedy", True, "coverage")
        else {}
    )


def usual_heuristics(problem: Problem) -> list[Method]:
    """Those that are run on a problem if the user names none."""
    solvers = SOLVER_KINDS[problem.kind]
    return [find_method(name) for name in solvers.compared if not solvers.lack(problem, name)]


def is_exact(method: Method) -> bool:
    return method.built_in and method.name in EXACT_METHODS


def falls_short(ratio: Any, factor: float) -> Any:
    """Whether a ratio, or each of an array of them, is below the factor by more than rounding."""
    return ratio < factor * (1 - OPTIMALITY_GAP)


def verdict_of(
    factor: float | None, worst: Sequence[float] | None, failures: int, violations: int
) -> Verdict:
    """``worst`` is the interval of the lowest ratio, or None if no instance was measured.

    ``violations`` counts the instances that refute the claim. In expectation only fresh draws can do that.
    """
    if factor is None:
        return Verdict.FAILED if failures else Verdict.MEASURED
    if factor > 1:
        return Verdict.IMPOSSIBLE
    if violations:
        return Verdict.VIOLATED
    if failures:
        return Verdict.FAILED
    gap_could_hide_it = not worst or (worst[0] < worst[1] and falls_short(worst[0], factor))
    return Verdict.UNDECIDED if gap_could_hide_it else Verdict.HELD
