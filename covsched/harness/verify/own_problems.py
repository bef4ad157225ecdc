"""`verify` on the user's own problems: which claims apply, and the measurement of one instance."""

import numpy as np

from covsched.errors import InputError
from covsched.harness.claims import SUBJECTS, Claim, known_claims, usual_heuristics
from covsched.harness.user_instances.grid import size_of
from covsched.harness.user_instances.series import InstanceSeries
from covsched.harness.user_instances.source import UserInstance
from covsched.harness.verify.measurement import Measurement
from covsched.harness.verify.records import VerifiedDrop, VerifyDesign
from covsched.io.kinds import FILE_KINDS
from covsched.problems import CoverageProblem, PilotProblem, Problem, require_problem
from covsched.solvers.kinds import SOLVER_KINDS
from covsched.solvers.method import Method


def subject_of(problem: Problem) -> str:
    """Return the key of `SUBJECTS` for a problem: its objective for pilots, and otherwise its kind."""
    return problem.objective if isinstance(problem, PilotProblem) else problem.kind


def is_about(claim: Claim, problem: Problem) -> bool:
    """Return whether a claim applies to a problem. An ``agnostic`` claim needs weights of 0 and 1."""
    if claim.problem == "agnostic":
        return isinstance(problem, CoverageProblem) and bool(np.all(problem.arrays.rows.weights == 1))
    return claim.problem == subject_of(problem) or (claim.problem, problem.kind) == ("aware", "coverage")


def default_claims(problem: Problem) -> list[Claim]:
    """Return the known claims about a problem or, if its kind has no factors, one for each heuristic."""
    if SOLVER_KINDS[problem.kind].takes_factor:
        return [claim for claim in known_claims() if is_about(claim, problem)]
    return [
        Claim(each.name, each, subject_of(problem), None, "covsched") for each in usual_heuristics(problem)
    ]


def require_about(claims: list[Claim], problem: Problem) -> None:
    """Raise `InputError` unless every claim applies to the problem."""
    if problem.has_negative_weights:
        raise InputError(
            "verify is for weights that are not negative. With others, no factor of ours holds, and the "
            "checker cannot confirm a witness; use compare"
        )
    for claim in claims:
        if not is_about(claim, problem):
            raise InputError(
                f"{claim.id!r} is about {SUBJECTS[claim.problem].title}, but this is a {problem!r}"
            )


def sizes_of(problem: Problem) -> tuple[int, int]:
    """Return τ and the largest group's size, which is 0 where there is no limit."""
    return problem.n_groups, size_of(problem).get("group_size", 0)


def factors_for(claims: list[Claim], problem: Problem) -> dict[str, float | None]:
    """Return each claim's factor at the problem's sizes, by the claim's id."""
    n_groups, group_size = sizes_of(problem)
    return {claim.id: claim.factor_at(n_groups, group_size or None) for claim in claims}


def measure_instance(
    series: InstanceSeries,
    design: VerifyDesign,
    claims: list[Claim],
    by_name: dict[str, Method],
    instance: UserInstance,
) -> VerifiedDrop:
    """Test the claims on one of the user's instances, and return its record. This runs in a worker."""
    problem = instance.problem
    require_problem(problem, "verify")
    require_about(claims, problem)
    record = VerifiedDrop(factors=factors_for(claims, problem))
    origin = f"instance {instance.drop}, of seed {series.seed_of(instance.drop)}"
    measurement = Measurement(
        design, by_name, record, problem, series.limits, series.method_seed_of(instance.drop), origin
    )
    claims_with_factors = [(claim, record.factors[claim.id]) for claim in design.claims]
    measurement.run(claims_with_factors, sizes_of(problem), subject_of(problem), 0)
    if note := FILE_KINDS[problem.kind].note(problem):
        record.notes.append(note)
    if not record.results[0].proven:
        record.notes.append(series.limits.why_unproven(problem))
    return record
