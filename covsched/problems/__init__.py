"""The four problems and their solutions: validation, objective and feasibility."""

from typing import get_args

from covsched.errors import InputError
from covsched.problems.base import WeightedProblem
from covsched.problems.built import BuiltModel as BuiltModel
from covsched.problems.coverage import CoverageProblem as CoverageProblem
from covsched.problems.cut import CutProblem as CutProblem
from covsched.problems.groups import Groups as Groups
from covsched.problems.pilots import PilotProblem as PilotProblem
from covsched.problems.rate import RateProblem as RateProblem
from covsched.problems.solution import (
    OPTIMALITY_GAP as OPTIMALITY_GAP,
    Solution as Solution,
    Status as Status,
)

Problem = CoverageProblem | CutProblem | RateProblem | PilotProblem
#: What `solve` and `compare` take.
Solvable = Problem | BuiltModel
KINDS = tuple(problem.kind for problem in get_args(Problem))


def as_stated(problem: Solvable) -> Problem:
    """Return a built model's problem, or the problem itself. Either keeps its keywords."""
    return problem.problem if isinstance(problem, BuiltModel) else problem


def is_constrained(problem: Solvable) -> bool:
    """Return whether this is a built model, or a problem with costs or side constraints."""
    return isinstance(problem, BuiltModel) or problem.side_constraints is not None


def plain(problem: Solvable) -> Problem:
    """Return a problem, or that of a built model, without any costs or side constraints."""
    stated = as_stated(problem)
    return (
        stated.unconstrained() if isinstance(stated, WeightedProblem) and stated.side_constraints else stated
    )


def require_solvable(problem: object, caller: str) -> None:
    """Raise `InputError` unless this is a problem or an intact built model. The message names ``caller``."""
    if isinstance(problem, BuiltModel):
        problem.require_intact()
    else:
        require_problem(problem, caller, takes_keywords=True)


def require_problem(problem: object, caller: str, takes_keywords: bool = False) -> None:
    """Raise `InputError` unless this is one of the four problems, with its objective unchanged.

    The bounds hold for no other objective. The message names ``caller``. A problem with costs or side
    constraints is refused too, unless the caller says with ``takes_keywords`` that it honours them.
    """
    if isinstance(problem, BuiltModel):
        raise InputError(
            f"{caller} knows nothing of a built model's constraints, under which certificates and guarantees "
            "do not apply. For the problem without them, pass built.problem"
        )
    if not isinstance(problem, Problem):
        *others, last = (kind.__name__ for kind in get_args(Problem))
        raise InputError(f"{caller} needs a {', '.join(others)} or {last}, not {type(problem).__name__}")
    if problem.side_constraints and not takes_keywords:
        raise InputError(
            f"{caller} knows nothing of the costs and side constraints of {problem!r}, under which "
            "bounds and guarantees do not apply. For the problem without them, pass "
            "problem.unconstrained()"
        )
    ours = next(kind for kind in get_args(Problem) if isinstance(problem, kind))
    if getattr(problem.value, "__func__", None) is not ours.value:
        raise InputError(
            f"{type(problem).__name__} overrides value, but {caller} knows only the objective of "
            f"{ours.__name__}; put your objective into the weights, or score the solutions yourself"
        )
    _ = problem.arrays  # this raises if settings that were assigned one by one do not fit together
