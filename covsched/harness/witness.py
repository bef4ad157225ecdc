"""Witnesses: an instance, a method's answer and a better one, which anyone can check by arithmetic."""

import hashlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from covsched._files import PathLike
from covsched.harness.certificates import check
from covsched.io.documents import (
    FORMAT_VERSION,
    Document,
    dumps,
    problem_from_json,
    problem_to_json,
    read_document,
    require_stamp,
    write_document,
)
from covsched.io.text import reading
from covsched.problems import Groups, Problem, Solution
from covsched.solvers.registry import method_names
from covsched.solvers.solve import solve


@dataclass(frozen=True)
class MethodAnswer:
    """With the ``seed`` and ``options`` under which the method gave it."""

    method: str
    seed: int
    options: dict[str, bool]
    groups: Groups
    value: float


@dataclass(frozen=True)
class BetterAnswer:
    groups: Groups
    value: float


@dataclass(frozen=True, kw_only=True)
class Witness:
    """The content of a witness file."""

    format: str = "covsched-witness"
    format_version: int = FORMAT_VERSION
    claim: str
    factor: float
    ratio: float
    origin: str
    answer: MethodAnswer
    better: BetterAnswer
    problem: Document


def make_witness(
    claim_id: str, factor: float, problem: Problem, answer: MethodAnswer, better: Solution, origin: str
) -> Witness:
    return Witness(
        claim=claim_id,
        factor=factor,
        ratio=answer.value / better.value,
        origin=origin,
        answer=answer,
        better=BetterAnswer(better.groups, better.value),
        problem=problem_to_json(problem),
    )


def save_named_by_content(folder: PathLike, label: str, document: Document) -> Path:
    """The name ends in a digest, so a later run never replaces a different file."""
    digest = hashlib.sha256(dumps(document).encode()).hexdigest()[:8]
    path = Path(folder) / f"{re.sub(r'[^A-Za-z0-9_-]+', '_', label)[:60]}-{digest}.json"
    write_document(path, document)
    return path


@dataclass(frozen=True)
class WitnessCheck:
    """``valid`` says that the witness refutes its claim. ``faults`` lists the reasons if it does not."""

    claim: str
    factor: float
    value: float
    better_value: float
    faults: tuple[str, ...]

    @property
    def valid(self) -> bool:
        return not self.faults


def check_witness(witness: PathLike | Mapping[str, Any], *, rerun: bool = False) -> WitnessCheck:
    """Check in exact fractions, with no solver, that both answers are feasible and one falls short.

    Args:
        witness: a witness file, or its content.
        rerun: also run the method, to confirm that the answer is the method's. Only a registered or
            installed method is run: a file never makes code load.

    Returns:
        Whether the witness is valid, with both values and any faults.
    """
    if isinstance(witness, Mapping):
        return _check(dict(witness), rerun)
    with reading(witness) as path:
        return _check(read_document(path), rerun)


def _check(document: Document, rerun: bool) -> WitnessCheck:
    require_stamp(document, "witness")
    result = check(document)
    faults = list(result.faults)
    if rerun and not faults:
        faults += _rerun(problem_from_json(document["problem"]), document["answer"])
    return WitnessCheck(
        str(document["claim"]), float(document["factor"]), result.value, result.bound, tuple(faults)
    )


def _rerun(problem: Problem, answer: Document) -> list[str]:
    if answer["method"] not in method_names():
        return [f"method {answer['method']!r} is not registered or installed, so it cannot be rerun"]
    options: dict[str, Any] = {"fill": False} if answer.get("options") == {"fill": False} else {}
    again = solve(problem, answer["method"], None, answer.get("seed", 0), **options)
    same = math.isclose(again.value, answer["value"], rel_tol=1e-12)
    return [] if same else [f"{answer['method']} reaches {again.value!r}, not {answer['value']!r}"]
