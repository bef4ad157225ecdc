"""A digest of a problem, by which a stored study notices that its data has changed."""

import contextlib
import hashlib
from collections.abc import Callable, Iterator, Mapping, Set
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from covsched.errors import InputError
from covsched.problems import BuiltModel, PilotProblem, Problem, Solvable, plain


def digest_of(problem: Solvable, answers: Mapping[str, Any]) -> str:
    """With the user's stored answers to it."""
    digest = hashlib.sha256(plain(problem).kind.encode())
    stored = [_by_position(plain(problem), answer) for answer in answers.values()]
    for part in _parts([_definition(problem), stored]):
        digest.update(part + b";")
    return digest.hexdigest()[:16]


def _by_position(problem: Problem, answer: Any) -> Any:
    """Return the answer with positions for names, and with any sets in order."""
    with contextlib.suppress(InputError):  # its row will say why
        answer = problem.roster(problem.n_groups).by_position(answer)
    if isinstance(answer, list | tuple):
        return [sorted(group, key=str) if isinstance(group, Set) else group for group in answer]
    return answer


def formulas_of(problem: Solvable) -> list[Callable[..., Any]]:
    """The user's function, if the problem is made from one."""
    return [problem.function] if isinstance(problem, PilotProblem) and problem.function else []


def _definition(problem: Solvable) -> object:
    """What would make the problem again. A formula's data can lie anywhere, so its answers stand for it."""
    if isinstance(problem, BuiltModel):
        return _definition(problem.problem), repr(problem.additions())
    if not isinstance(problem, PilotProblem) or problem.function is None:
        return problem.__reduce__()
    users = np.arange(problem.n_users)
    in_turn = users % problem.n_groups
    in_runs = users * problem.n_groups // problem.n_users
    # To nine digits, since the last ones may depend on the machine.
    probes = [
        f"{problem.rates(pilots, strict=False) @ np.sqrt(users + 1):.9g}" for pilots in (in_turn, in_runs)
    ]
    rules = (problem.apart, problem.fixed, problem.positions, problem.arrays.interchangeable_pilots)
    return repr(problem), problem.gains, probes, rules


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, partial):
        yield from _parts(value.keywords)
    elif isinstance(value, dict):
        yield from _parts(list(value.items()))
    elif sparse.issparse(value):
        yield from _parts(
            (value.shape, value.indptr.astype(np.int64), value.indices.astype(np.int64), value.data)
        )
    elif isinstance(value, np.ndarray):
        yield str(value.shape).encode() + value.tobytes()
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _parts(item)
        yield b"end"
    else:
        yield (str(value) if isinstance(value, str | int | float | np.generic) else "").encode(
            errors="replace"
        )
