"""Problems and solutions of any kind, as our JSON."""

import math
from typing import Any

from covsched.errors import InputError, require_known
from covsched.io.documents import Document, field, finite_or_none, read_document, require_stamp, stamp
from covsched.io.kinds import FILE_KINDS
from covsched.io.text import reading
from covsched.problems import Problem, Solution
from covsched.problems.groups import checked_groups
from covsched.settings.checks import one_of, real_number, whole_number
from covsched.system.files import PathLike

_SHARED_KEYS = ("format", "format_version", "kind", "n_groups", "shape", "entries")


def problem_to_json(problem: Problem) -> Document:
    head = stamp("problem") | {"kind": problem.kind, "n_groups": problem.n_groups}
    return head | FILE_KINDS[problem.kind].to_json(problem)


def json_if_savable(problem: Problem | None) -> Document | None:
    """A problem that is made from a function is not."""
    try:
        return None if problem is None else problem_to_json(problem)
    except InputError:
        return None


def problem_from_json(document: Any) -> Problem:
    require_stamp(document, "problem", max(files.newest_version for files in FILE_KINDS.values()))
    files = FILE_KINDS[one_of("kind", field(document, "kind"), FILE_KINDS)]
    require_stamp(document, "problem", files.newest_version)
    require_known("key", document, (*_SHARED_KEYS, *files.saved_keys))
    problem: Problem = files.from_json(document)
    return problem


def solution_to_json(problem: Problem, solution: Solution) -> Document:
    files = FILE_KINDS[problem.kind]
    names = files.member_names(problem)
    document = stamp("solution") | {
        "kind": problem.kind,
        "method": solution.method,
        "status": str(solution.status),
        "value": solution.value,
        "bound": finite_or_none(solution.bound),
        "gap": finite_or_none(solution.gap),
        "proof": solution.proof,
        "runtime": solution.runtime,
        "n_members": problem.n_members,
        "groups": [list(group) for group in solution.groups],
        "group_names": [[names[member] for member in group] for group in solution.groups] if names else None,
    }
    if note := files.note(problem):
        document["note"] = note
    return document | files.solution_fields(problem, solution)


def read_solution(path: PathLike, problem: Problem | None = None) -> Solution:
    """Read a solution that `write_solution` saved as JSON.

    Args:
        path: the file.
        problem: if given, the groups are checked and scored again on it.

    Returns:
        The solution.
    """
    with reading(path) as file:
        document = read_document(file)
        require_stamp(document, "solution")
        listed = field(document, "groups")
        groups = checked_groups(listed, len(listed) if isinstance(listed, list) else 0, 2**62, "member")
        value = real_number("value", field(document, "value"), low=0)
        bound = (
            math.inf if field(document, "bound") is None else real_number("bound", document["bound"], value)
        )
        if problem is not None and not math.isclose(scored := problem.value(groups), value, rel_tol=1e-12):
            raise InputError(f"its groups are worth {scored!r} on this problem, not the stated {value!r}")
        runtime = real_number("runtime", field(document, "runtime"), low=0)
        uncut = real_number("uncut", document["uncut"], low=0) if "uncut" in document else None
        if problem is not None and hasattr(problem.arrays, "uncut"):  # the first release did not store it
            uncut = problem.arrays.uncut(groups)
        return Solution(
            groups,
            value,
            bound,
            str(field(document, "method")),
            runtime,
            document.get("proof"),
            uncut,
            real_number("uncut_bound", document.get("uncut_bound", 0), low=0),
            problem.n_members if problem else whole_number("n_members", document.get("n_members", 0), 0),
        )
