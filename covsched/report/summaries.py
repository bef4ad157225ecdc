"""Each result as a few blocks: sentences and tables. The terminal and the notebook show the same blocks."""

import math
from collections.abc import Sequence

from covsched.harness.compare import Comparison
from covsched.harness.simulate.result import Simulation
from covsched.harness.verify.result import Verification
from covsched.harness.worst_case.search import WorstCase
from covsched.io.documents import RATE_NOTE, Document, problem_from_json
from covsched.problems import CutProblem, RateProblem, Solution
from covsched.problems.solution import uncut_ratio
from covsched.radio.link.metrics import Uplink
from covsched.report import notes, tables
from covsched.report.tables import Block, Table


def verification_blocks(result: Verification) -> list[Block]:
    uncut = tables.uncut_table(result)
    statements, closing = (
        "\n".join(notes.statements(result)),
        "\n".join(notes.legend(result) + notes.alerts(result)),
    )
    shown = [tables.claims_table(result), *[uncut] * bool(uncut.rows)]
    return [notes.headline(result), statements, *(table.grouped() for table in shown), closing]


def simulation_blocks(result: Simulation) -> list[Block]:
    shown = [
        tables.schemes_table(result),
        *[tables.differences_table(result, first_only=True)] * bool(result.differences),
    ]
    return [
        notes.headline(result),
        *(table.grouped() for table in shown),
        "\n".join(notes.legend(result) + notes.alerts(result)),
    ]


def comparison_blocks(result: Comparison) -> list[Block]:
    optimum = f"The optimum is {result.best:.10g}, proven."
    if not result.proven:
        optimum = f"The optimum is not proven: it lies between {result.best:.10g} and {result.bound:.10g}."
    return [tables.comparison_table(result), optimum + f"\n{RATE_NOTE}" * result.is_modelled]


def solution_blocks(solution: Solution, names: Sequence[str] | None = None) -> list[Block]:
    lines = [
        f"group {number}: " + (", ".join(names[m] if names else str(m) for m in group) or "(empty)")
        for number, group in enumerate(solution.groups)
    ]
    lines += [
        f"value   {solution.value:.10g}",
        f"bound   {solution.bound:.10g}",
        f"gap     {solution.gap:.3g}",
    ]
    if solution.uncut is not None and (least := solution.least_uncut) is not None:
        ratio = uncut_ratio(solution.uncut, least)
        against = "the least possible" if ratio == 1 else f"at most {ratio:.4g} times the least possible"
        lines.append(f"uncut   {solution.uncut:.10g}" + f" ({against})" * math.isfinite(ratio))
    lines.append(f"status  {solution.status}" + (f" (proved by: {solution.proof})" if solution.proof else ""))
    return ["\n".join([*lines, f"method  {solution.method}"])]


def worst_case_blocks(result: WorstCase) -> list[Block]:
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
    return ["\n".join(lines + ([f"Saved: {result.path}"] if result.path else []))]


def _witness_lines(witness: Document) -> list[str]:
    problem = problem_from_json(witness["problem"])
    assert not isinstance(problem, RateProblem)
    lines = [
        f"Shrunk to {problem!r}" + (f" with cells {problem.cells}" if isinstance(problem, CutProblem) else "")
    ]
    lines += ["  " + " ".join(f"{weight:4g}" for weight in row) for row in problem.weights.toarray()]
    for name, part in ((witness["answer"]["method"], witness["answer"]), ("the optimum", witness["better"])):
        lines.append(f"{name}: groups {[list(group) for group in part['groups']]}, value {part['value']:g}")
    return [*lines, f"ratio {witness['ratio']:.4f} < {witness['factor']:.4f}"]


def uplink_blocks(uplink: Uplink) -> list[Block]:
    rows = [
        [str(cell), str(served.sum()), f"{se.sum():.2f}", f"{se[served].min():.3f}" if served.any() else "–"]
        for cell, (served, se) in enumerate(zip(uplink.scheduled, uplink.se, strict=True))
    ]
    table = Table(("cell", "users served", "sum SE", "lowest user SE"), rows, range(4))
    return [table, f"The network's SE is {uplink.sum_se:.2f} bit/s/Hz."]
