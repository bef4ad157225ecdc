"""The result of `worst_case`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from covsched.display.results import Tabular
from covsched.display.tables import Block
from covsched.io.documents import Document, stamp
from covsched.io.saved import problem_from_json


@dataclass(frozen=True, repr=False)
class WorstCase(Tabular):
    """What the search found. Finding nothing proves nothing.

    Attributes:
        refuted: whether some instance broke the claim.
        lowest_ratio: on the instance that came out worst against its factor, before shrinking.
        factor: the claimed factor at that instance's ``n_groups``.
        instances: how many instances were solved exactly and by the method.
        witness: the shrunk counterexample, if refuted.
        failure: the reason and the instance, if the method raised or answered infeasibly.
        path: where the witness or the failure was saved.
    """

    claim: str
    source: str
    refuted: bool
    lowest_ratio: float | None
    factor: float | None
    instances: int
    witness: Document | None = None
    failure: Document | None = None
    path: Path | None = None

    def to_json(self) -> Document:
        return stamp("worst-case") | vars(self) | {"path": self.path and str(self.path)}

    def _blocks(self) -> list[Block]:
        lines = []
        if self.lowest_ratio is not None:
            outcome = "refuted" if self.refuted else "not refuted"
            lines.append(
                f"{self.claim}: {outcome} in {self.instances:,} instances. "
                f"The worst has ratio {self.lowest_ratio:.4f} against the promised {self.factor:.4f}."
            )
        if self.failure:
            lines.append(f"Method {self.failure['method']} failed: {self.failure['reason']}")
        elif self.witness:
            lines += ["", *_witness_lines(self.witness)]
        else:
            lines.append("A search of small instances that finds nothing is not a proof.")
        return ["\n".join(lines + ([f"Saved: {self.path}"] if self.path else []))]


def _witness_lines(witness: Document) -> list[str]:
    problem: Any = problem_from_json(witness["problem"])
    cells = f" with cells {problem.cells}" if "cells" in witness["problem"] else ""
    lines = [f"Shrunk to {problem!r}{cells}"]
    lines += ["  " + " ".join(f"{weight:4g}" for weight in row) for row in problem.weights.toarray()]
    for name, part in ((witness["answer"]["method"], witness["answer"]), ("the optimum", witness["better"])):
        lines.append(f"{name}: groups {[list(group) for group in part['groups']]}, value {part['value']:g}")
    return [*lines, f"ratio {witness['ratio']:.4f} < {witness['factor']:.4f}"]
