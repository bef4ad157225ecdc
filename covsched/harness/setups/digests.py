"""A digest of a problem, by which a stored study notices that its data has changed."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from covsched.problems import PilotProblem, Problem
from covsched.problems.solution import listed


def digest_of(problem: Problem, answers: Mapping[str, Any]) -> str:
    """With the user's stored answers to it."""
    digest = hashlib.sha256(problem.kind.encode())
    for part in _parts([_definition(problem), [listed(answer) for answer in answers.values()]]):
        digest.update(part + b";")
    return digest.hexdigest()[:16]


def formula_of(problem: Problem) -> Callable[..., Any] | None:
    """The user's function, if the problem is made from one."""
    return problem.function if isinstance(problem, PilotProblem) else None


def _definition(problem: Problem) -> object:
    """What would make the problem again. A formula's data can lie anywhere, so its answers stand for it."""
    if not isinstance(problem, PilotProblem) or problem.function is None:
        return problem.__reduce__()
    users = np.arange(problem.n_users)
    in_turn = users % problem.n_groups
    in_runs = users * problem.n_groups // problem.n_users
    # To nine digits, since the last ones may depend on the machine.
    probes = [f"{problem.rates(pilots) @ np.sqrt(users + 1):.9g}" for pilots in (in_turn, in_runs)]
    return repr(problem), problem.arrays.interchangeable_pilots, problem.gains, probes


def _parts(value: Any) -> Iterator[bytes]:
    if isinstance(value, partial):
        yield from _parts(sorted(value.keywords.items()))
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
