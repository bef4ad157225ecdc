"""Witnesses: counterexamples to a claim that anyone can check by arithmetic.

A witness holds an instance, the method's solution, and a better solution. The fields of these dataclasses are
the keys of the stored file.
"""

import hashlib
import re
from dataclasses import dataclass
from pathlib import Path

from msgspec import UNSET, UnsetType

from covsched.display.documents import FORMAT_VERSION, Document
from covsched.harness.expectation import Draws
from covsched.io.documents import dumps
from covsched.io.saved import problem_to_json
from covsched.problems import Groups, Problem, Solution
from covsched.system.files import PathLike, write_text
from covsched.system.sharing import without_folders


@dataclass(frozen=True)
class MethodSolution:
    """The solution of the method under test, with the ``seed`` and ``options`` that reproduce it."""

    method: str
    seed: int
    options: dict[str, bool]
    groups: Groups
    value: float


@dataclass(frozen=True)
class BetterSolution:
    """A feasible solution, whose value is a lower bound on the optimum."""

    groups: Groups
    value: float


@dataclass(frozen=True, kw_only=True)
class Witness:
    """The content of a witness file. One with ``draws`` is statistical, and has format version 2."""

    format: str = "covsched-witness"
    format_version: int = FORMAT_VERSION
    claim: str
    factor: float
    ratio: float
    origin: str
    answer: MethodSolution
    better: BetterSolution
    problem: Document
    draws: Draws | UnsetType = UNSET


def make_witness(
    claim_id: str,
    factor: float,
    problem: Problem,
    answer: MethodSolution,
    better: Solution,
    origin: str,
    draws: Draws | None = None,
) -> Witness:
    """Build the witness against a claim. With ``draws``, its ratio is that of their mean."""
    return Witness(
        format_version=2 if draws else 1,
        claim=claim_id,
        factor=factor,
        ratio=(draws.mean if draws else answer.value) / better.value,
        origin=origin,
        answer=answer,
        better=BetterSolution(better.groups, better.value),
        problem=problem_to_json(problem),
        draws=draws or UNSET,
    )


def save_named_by_content(folder: PathLike, label: str, document: Document) -> Path:
    """Save a document under a name that ends in its hash. A different file of that name is kept."""
    text = dumps(without_folders(document)) + "\n"
    stem = re.sub(r"[^A-Za-z0-9_-]+", "_", label)[:60]
    stem += "-" + hashlib.sha256(text[:-1].encode()).hexdigest()[:8]
    while (path := Path(folder) / f"{stem}.json").is_file() and path.read_text("utf-8", "replace") != text:
        stem += "_"
    write_text(path, text)
    return path
