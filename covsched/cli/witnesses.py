"""``worst-case`` and ``check-witness``."""

from typing import Any

import covsched
from covsched.cli.output import Output
from covsched.io.documents import Document, problem_from_json, stamp


def worst_case(fail_on_violation: bool, **options: Any) -> Output:
    result = covsched.worst_case(**{"witness_dir": "witnesses", **options})
    lines = []
    if result.lowest_ratio is not None:
        outcome = "refuted" if result.refuted else "not refuted"
        lines.append(
            f"{result.claim}: {outcome} in {result.instances:,} instances. "
            f"The worst has ratio {result.lowest_ratio:.4f} against the promised {result.factor:.4f}."
        )
    if result.failure:
        lines.append(f"Method {result.failure['method']} failed: {result.failure['reason']}")
    elif result.witness:
        lines += ["", *_witness_lines(result.witness)]
    else:
        lines.append("A search of small instances that finds nothing is not a proof.")
    lines += [f"Saved: {result.path}"] if result.path else []
    failed = result.failure or (result.refuted and (fail_on_violation or result.source == "covsched"))
    return Output(result.to_json(), lines, int(bool(failed)))


def _witness_lines(witness: Document) -> list[str]:
    problem = problem_from_json(witness["problem"])
    assert not isinstance(problem, covsched.RateProblem)
    lines = [
        f"Shrunk to {problem!r}"
        + (f" with cells {problem.cells}" if isinstance(problem, covsched.CutProblem) else "")
    ]
    lines += ["  " + " ".join(f"{weight:4g}" for weight in row) for row in problem.weights.toarray()]
    for name, part in ((witness["answer"]["method"], witness["answer"]), ("the optimum", witness["better"])):
        lines.append(f"{name}: groups {[list(group) for group in part['groups']]}, value {part['value']:g}")
    return [*lines, f"ratio {witness['ratio']:.4f} < {witness['factor']:.4f}"]


def check_witness(file: str, rerun: bool) -> Output:
    check = covsched.check_witness(file, rerun=rerun)
    sums = f"{check.value:.10g} < {check.factor:.6g} × {check.better_value:.10g}"
    lines = [f"Valid: both answers are feasible and {sums}, which refutes {check.claim}."]
    if not check.valid:
        lines = [f"Not valid: {fault}" for fault in check.faults]
    return Output(stamp("witness-check") | {"valid": check.valid} | vars(check), lines, int(not check.valid))
