"""Claims of approximation guarantees, and the verdict that measured ratios give on them.

A claim says that a method's value is at least ``factor`` times the optimum on every instance. The factor may
depend on τ, the number of groups, and on U, the capacity of the largest group.
"""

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
    """The class of problems that a claim is about.

    Attributes:
        kind: the kind of problem, as the solvers know it.
        instances: the names of the instances of a drop that belong to this class.
        title: its name in messages.
    """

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
    """Return the solvers' kind of problem for a key of `SUBJECTS`, such as ``coverage`` for ``aware``."""
    return SUBJECTS[problem].kind


class Verdict(StrEnum):
    """What the measured instances show about a claim. Each member equals its name in lower case.

    Attributes:
        HELD: no instance violates the claim. This is evidence, not a proof.
        VIOLATED: some instance is a counterexample.
        UNDECIDED: an unproven optimum could hide a violation, or no instance was measured.
        IMPOSSIBLE: the factor exceeds 1.
        FAILED: the method raised an exception or returned an infeasible solution.
        MEASURED: no factor was claimed.

    Example:
        >>> Verdict.HELD == "held"
        True
    """

    HELD = "held"
    VIOLATED = "violated"
    UNDECIDED = "undecided"
    IMPOSSIBLE = "impossible"
    FAILED = "failed"
    MEASURED = "measured"


@dataclass(frozen=True)
class Claim:
    """The claim that ``method`` always reaches ``factor`` times the optimum of ``problem``.

    Attributes:
        id: the claim's name in tables and witnesses.
        method: a method's name, a ``module:function`` or a function.
        problem: ``agnostic``, ``aware``, ``coverage`` (both), ``cut``, or an objective of a
            `PilotProblem`: ``sum``, ``fair`` or ``min``. For problems of your own, also ``rate``.
        factor: a number, a function of ``n_groups`` or of ``n_groups`` and ``group_size``, or None to
            measure without a claim.
        source: ``paper``, ``covsched`` or ``user``.
        in_expectation: the factor is claimed for the mean, on each instance, over the method's draws. The
            method should then take ``rng`` or ``seed``.

    Raises:
        InputError: ``problem`` is unknown, or a claim in expectation is not about coverage or the cut.

    Example:
        >>> Claim("half", "greedy", "cut", factor=0.5).source
        'user'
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
        """Return the claimed share of the optimum at the given sizes.

        Args:
            n_groups: the number of groups, τ.
            group_size: the capacity of the largest group, U. Only a factor of two arguments needs it.

        Returns:
            The factor, or None if none is claimed.

        Raises:
            InputError: the factor needs a ``group_size`` and has none, raises, or is not a number ≥ 0.

        Example:
            >>> Claim("mine", "greedy", "cut", lambda n_groups: 1 - 1 / n_groups).factor_at(4)
            0.75
        """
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
    """Return whether a factor needs ``group_size`` as well as ``n_groups``."""
    try:
        inspect.signature(factor).bind(1)
    except TypeError:
        return True
    except ValueError:  # a compiled function may have no signature
        pass
    return False


def _sequential(n_groups: int) -> float:
    """Return 1 - (1 - 1/τ)^τ, the term that the paper's Theorems 1 and 2 share."""
    return 1 - (1 - 1 / n_groups) ** n_groups


#: The constant of the paper's Theorem 2, about 1.6565.
_GMC_CONSTANT = (1.5 - math.exp(-2) / 2) / (1 - math.exp(-2))

BUILT_IN_CLAIMS = (
    Claim("theorem-1", "greedy", "agnostic", lambda t: _sequential(t) * (1 - 1 / math.e), "paper"),
    Claim("theorem-2", "gmc", "aware", lambda t: _sequential(t) * _GMC_CONSTANT, "paper"),
    Claim("theorem-2-reciprocal", "gmc", "aware", lambda t: _sequential(t) / _GMC_CONSTANT, "paper"),
    Claim("max-cut", "greedy", "cut", lambda t: 1 - 1 / t, "paper"),
    Claim("pipage", "pipage", "coverage", 1 - 1 / math.e, "covsched"),
    Claim("matching", "matching", "cut", lambda t: 1 - 1 / t, "covsched"),
    Claim("greedy-seats", "greedy", "coverage", lambda _, capacity: 1 / capacity, "covsched"),
    Claim("gmc-seats", "gmc", "coverage", lambda _, capacity: 1 / capacity, "covsched"),
)
_BUILT_IN_IDS = {claim.id for claim in BUILT_IN_CLAIMS}


def has_counterexample(claim_id: str, n_groups: int, group_size: int, disjoint: bool) -> bool:
    """Return whether a claim of the paper is known to be false at these sizes.

    docs/findings/guarantees.md has the counterexample for each case.
    """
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

    Example:
        >>> [claim.id for claim in known_claims()][:2]
        ['theorem-1', 'theorem-2']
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
    """Return the claim with that id. A `Claim` is returned as it is."""
    if isinstance(claim, Claim):
        return claim
    listed = BUILT_IN_CLAIMS if claim in _BUILT_IN_IDS else known_claims() + cell_free_claims()
    by_id = {known.id: known for known in listed}
    return by_id[one_of("claim", claim, by_id)]


def claims_of(method: MethodLike, problem: str | None = None, factor: Factor | None = None) -> list[Claim]:
    """Return the claims to test for a method, one for each problem that it solves.

    A plain function is taken to solve coverage unless ``problem`` is given. A ``factor`` overrides the one
    that the method was registered with.
    """
    found = find_method(method)
    if problem is None and (found.built_in or found.factors is not None):
        problems = [
            kind for kind, solvers in SOLVER_KINDS.items() if solvers.takes_factor and kind in found.functions
        ]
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
        if claim_id in _BUILT_IN_IDS:
            claim_id += "-user"
        claims.append(Claim(claim_id, found, name, claimed, in_expectation=kind in found.in_expectation))
    return claims


def on_average(claim: Claim) -> Claim:
    """Return the same claim in expectation, and warn if the method cannot be seeded."""
    method = find_method(claim.method)
    if not method.built_in and not method.takes_seed(kind_of(claim.problem)):
        warnings.warn(
            f"{method.name} takes neither rng nor seed, so any random draws of its own cannot be repeated",
            stacklevel=3,
        )
    return replace(claim, in_expectation=True)


def cell_free_claims() -> list[Claim]:
    """Return a claim for each cell-free method and objective. None has a factor: they only measure."""
    return [
        Claim(f"{name}-{objective}", find_method(name), objective, None, "covsched")
        for objective in ("sum", "min")
        for name in SOLVER_KINDS["pilots"].compared
    ]


def options_for(method: Method, kind: str, fill: bool) -> dict[str, Any]:
    """Return a method's extra keywords: ``fill=False`` goes to the built-in greedy for coverage alone."""
    return (
        {"fill": False}
        if not fill and (method.name, method.built_in, kind) == ("greedy", True, "coverage")
        else {}
    )


def usual_heuristics(problem: Problem) -> list[Method]:
    """Return the heuristics that run on a problem if the user names none."""
    solvers = SOLVER_KINDS[problem.kind]
    return [find_method(name) for name in solvers.compared if not solvers.why_unsuitable(problem, name)]


def is_exact(method: Method) -> bool:
    """Return whether a method is one of the built-in exact solvers."""
    return method.built_in and method.name in EXACT_METHODS


def falls_short(ratio: Any, factor: float) -> Any:
    """Return whether a ratio, or each of an array, is below the factor by more than the tolerance."""
    return ratio < factor * (1 - OPTIMALITY_GAP)


def verdict_of(
    factor: float | None, worst: Sequence[float] | None, failures: int, violations: int
) -> Verdict:
    """Return the verdict on a claim in one setting.

    Args:
        factor: the claimed factor, or None.
        worst: the interval of the lowest ratio, or None if no instance was measured.
        failures: the number of instances on which the method failed.
        violations: the number of instances that refute the claim. In expectation, only fresh draws can.
    """
    if factor and factor > 1:
        return Verdict.IMPOSSIBLE
    if violations:
        return Verdict.VIOLATED
    if failures:
        return Verdict.FAILED
    if factor is None:
        return Verdict.MEASURED
    gap_could_hide_it = not worst or (worst[0] < worst[1] and falls_short(worst[0], factor))
    return Verdict.UNDECIDED if gap_could_hide_it else Verdict.HELD
