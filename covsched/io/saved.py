"""Problems and solutions of any kind, as our JSON."""

import math
from dataclasses import replace
from typing import Any

from covsched.display.documents import Document, stamp
from covsched.errors import InputError, require_known
from covsched.io.documents import converted, field, read_document, require_stamp
from covsched.io.kinds import FILE_KINDS
from covsched.io.kinds.kind import FileKind
from covsched.io.kinds.side_constraints import value_parts
from covsched.io.loaded import Loaded
from covsched.io.text import parsing, reading
from covsched.problems import BuiltModel, CutProblem, Problem, Solution
from covsched.problems.groups import checked_groups
from covsched.settings.checks import one_of, real_number
from covsched.system.files import PathLike

_SHARED_KEYS = ("format", "format_version", "kind", "n_groups", "shape", "entries", "worst_case")


def problem_to_json(problem: Problem | BuiltModel) -> Document:
    """Return a problem as a ``covsched-problem`` document."""
    if isinstance(problem, BuiltModel):
        raise InputError(
            "a built model cannot be saved as JSON, which has no place for your constraints. "
            "export_model writes it as .lp or .mps, and write_problem(path, model.problem) saves its problem"
        )
    head = stamp("problem") | {"kind": problem.kind, "n_groups": problem.n_groups}
    return head | FILE_KINDS[problem.kind].to_json(problem)


def json_if_savable(problem: Problem | None) -> Document | None:
    """Return a problem's document, or None if it has none, as when it is made from a function."""
    try:
        return None if problem is None else problem_to_json(problem)
    except InputError:
        return None


def problem_parts(document: Any) -> tuple[FileKind[Any], Loaded, dict[str, Any]]:
    """Return a saved problem's kind, and the numbers and the options from which that kind builds it."""
    require_stamp(document, "problem", FILE_KINDS["pilots"].newest_version)  # which is the highest
    files = FILE_KINDS[one_of("kind", field(document, "kind"), FILE_KINDS)]
    require_stamp(document, "problem", files.newest_version)
    require_known("key", document, (*_SHARED_KEYS, *files.saved_keys))
    options = {key: document[key] for key in files.saved_keys if key in document}
    with parsing("a saved problem"):
        loaded = files.from_json(document, options)
        if "fixed" in options:  # as pairs, since JSON's keys are text
            options["fixed"] = dict(options["fixed"])
    if isinstance(loaded.row_names, list):  # as text, so that an integer among the options is a position
        loaded = replace(loaded, row_names=list(map(str, loaded.row_names)))
    return files, loaded, options | {"n_groups": field(document, "n_groups")}


def problem_from_json(document: Any) -> Problem:
    """Build the problem in a ``covsched-problem`` document."""
    files, loaded, options = problem_parts(document)
    problem: Problem = files.build(loaded, **options)
    return problem


def solution_to_json(problem: Problem, solution: Solution) -> Document:
    """Return a solution as a ``covsched-solution`` document, with the members' names."""
    files = FILE_KINDS[problem.kind]
    named = replace(solution, n_members=problem.n_members, member_names=files.member_names(problem))
    document = stamp("solution") | {"kind": problem.kind} | named.to_json()
    if (note := files.note(problem)) and note not in (solution.note or ""):  # which may be from a file
        document["note"] = solution.note + ". " + note if solution.note else note
    return document | value_parts(problem, solution) | files.solution_fields(problem, solution)


def read_solution(path: PathLike, problem: Problem | None = None) -> Solution:
    """Read a solution that `write_solution` saved as JSON.

    Args:
        path: the file.
        problem: if given, the groups are checked and scored again on it.

    Returns:
        The solution, with the bound and the status that the file states. The bound is not proved again.

    Raises:
        InputError: if the file is no valid solution, or its groups have another value on ``problem``.
        InfeasibleError: if the groups violate a constraint of ``problem``.

    >>> import pathlib, tempfile, covsched
    >>> problem = covsched.CoverageProblem([[3, 0], [1, 2]], n_groups=1, group_size=2)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "solution.json")
    ...     covsched.write_solution(path, problem, covsched.solve(problem, "greedy"))
    ...     read_solution(path, problem).value
    5.0
    """
    with reading(path) as file:
        document = read_document(file)
        require_stamp(document, "solution")
        # JSON has null for no bound.
        stated_bound = math.inf if field(document, "bound") is None else document["bound"]
        solution = converted(document | {"bound": stated_bound}, Solution)
        groups = checked_groups(solution.groups, len(solution.groups), 2**62, "member")
        real_number("value", solution.value)
        real_number("runtime", solution.runtime, low=0)
        if not solution.bound >= solution.value:
            raise InputError(f"bound must be at least the value, not {solution.bound}")
        names = _names_by_position(solution.groups, document.get("group_names"))
        solution = replace(solution, groups=groups, member_names=names)
        return solution if problem is None else _checked(solution, problem)


def _checked(solution: Solution, problem: Problem) -> Solution:
    """Return a stored solution as one of this problem, on which it must have its stated value."""
    groups = problem.check(solution)
    scored = problem.value(groups) + solution.added
    if not math.isclose(scored, solution.value, rel_tol=1e-12, abs_tol=1e-12 * abs(solution.added)):
        raise InputError(
            f"its groups are worth {scored!r} on this problem, not the stated {solution.value!r}"
        )
    # The first release did not store it. It is the total weight less the value only without costs.
    has_other_terms = solution.added or problem.has_negative_weights
    if isinstance(problem, CutProblem) and problem.costs is None and not has_other_terms:
        solution = replace(solution, uncut=problem.arrays.uncut(groups))
    return replace(solution, groups=groups, n_members=problem.n_members, member_names=problem.member_names)


def _names_by_position(groups: Any, group_names: Any) -> dict[int, str] | None:
    """Return each member's name by its index, from names that are nested as the groups are."""
    if group_names is None:
        return None
    with parsing("a solution with one of group_names for each member of groups"):
        pairs = zip(groups, group_names, strict=True)
        return {member: str(name) for pair in pairs for member, name in zip(*pair, strict=True)}
