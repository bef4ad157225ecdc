"""Witnesses: an instance, a method's answer and a better one, which anyone can check by arithmetic."""

import hashlib
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from covsched._files import PathLike
from covsched.errors import InfeasibleError, InputError
from covsched.harness.claims import BUILT_IN_CLAIMS
from covsched.io.documents import (
    FORMAT_VERSION,
    Document,
    dumps,
    field,
    problem_from_json,
    problem_to_json,
    read_document,
    require_stamp,
    write_document,
)
from covsched.io.text import reading
from covsched.problems import CoverageProblem, Groups, LinearProblem, Problem, RateProblem, Solution
from covsched.problems.checks import real_number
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
    """
    if isinstance(witness, Mapping):
        return _check(dict(witness), rerun)
    with reading(witness) as path:
        return _check(read_document(path), rerun)


def _check(document: Document, rerun: bool) -> WitnessCheck:
    require_stamp(document, "witness")
    problem = problem_from_json(field(document, "problem"))
    if isinstance(problem, RateProblem):
        raise InputError("a witness is about coverage or the cut, not a rate problem")
    claim_id, factor = str(field(document, "claim")), real_number("factor", field(document, "factor"), low=0)
    faults, values = [], []
    for key in ("answer", "better"):
        part = field(document, key)
        try:
            values.append(_exact_value(problem, problem.check(field(part, "groups"))))
        except InfeasibleError as error:
            faults.append(f"{key!r} is infeasible: {error}")
            values.append(Fraction(0))
            continue
        if not math.isclose(values[-1], real_number("value", field(part, "value")), rel_tol=1e-12):
            faults.append(f"{key!r} is worth {float(values[-1])!r}, not the stated {part['value']!r}")
    if not faults and not values[0] < Fraction(factor) * values[1]:
        faults.append(f"{float(values[0]):g} is not below {factor:g} × {float(values[1]):g}")
    if not faults and not math.isclose(values[0] / values[1], real_number("ratio", field(document, "ratio"))):
        faults.append(f"the ratio is {float(values[0] / values[1])!r}, not the stated {document['ratio']!r}")
    faults += _misquotes(claim_id, factor, field(document["answer"], "method"), problem)
    if rerun and not faults:
        faults += _rerun(problem, document["answer"])
    return WitnessCheck(claim_id, factor, float(values[0]), float(values[1]), tuple(faults))


def _exact_value(problem: Problem, groups: Groups) -> Fraction:
    entries = problem_to_json(problem)["entries"]
    members = [set(group) for group in groups]
    if not isinstance(problem, CoverageProblem):
        cut = (w for u, v, w in entries if not any(u in group and v in group for group in members))
        return sum(map(Fraction, cut), Fraction(0))
    strongest: dict[tuple[int, int], float] = {}
    for user, beam, weight in entries:
        for number, group in enumerate(members):
            if user in group:
                strongest[number, beam] = max(strongest.get((number, beam), 0.0), weight)
    return sum(map(Fraction, strongest.values()), Fraction(0))


def _misquotes(claim_id: str, factor: float, method: str, problem: LinearProblem) -> list[str]:
    claim = next((known for known in BUILT_IN_CLAIMS if known.id == claim_id), None)
    if claim is None:
        return []
    promised = claim.factor_at(problem.n_groups) or 0.0
    if not math.isclose(factor, promised):
        return [f"{claim_id} promises {promised!r} at n_groups={problem.n_groups}, not {factor!r}"]
    wrong_weights = claim.problem == "agnostic" and bool((problem.arrays.rows.weights != 1).any())
    if method != claim.method or (problem.kind == "cut") != (claim.problem == "cut") or wrong_weights:
        return [f"{claim_id} is about {claim.method} on the {claim.problem} problem"]
    return []


def _rerun(problem: Problem, answer: Document) -> list[str]:
    if answer["method"] not in method_names():
        return [f"method {answer['method']!r} is not registered or installed, so it cannot be rerun"]
    options = {"fill": False} if answer.get("options") == {"fill": False} else {}
    again = solve(problem, answer["method"], None, answer.get("seed", 0), **options)
    same = math.isclose(again.value, answer["value"], rel_tol=1e-12)
    return [] if same else [f"{answer['method']} reaches {again.value!r}, not {answer['value']!r}"]
