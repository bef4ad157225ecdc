"""The result of `worst_case`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from covsched.display.documents import Document, stamp
from covsched.display.results import Row, Tabular, flattened
from covsched.display.tables import Block, Table, number_text, ratio_text
from covsched.harness.expectation import FALSE_ALARM_NOTE
from covsched.harness.ratios import RANGE_NOTE, Ratios
from covsched.harness.setups.grid import Point, label_of
from covsched.io.saved import problem_to_json
from covsched.messages import joined
from covsched.problems import CoverageProblem, CutProblem

_MOST_WEIGHTS_SHOWN = 300


@dataclass(frozen=True, repr=False)
class WorstCase(Tabular):
    """What the search found. Finding nothing proves nothing.

    Attributes:
        refuted: whether some instance broke the claim.
        worst_ratio: the method's ratio on ``problem``. In expectation, it is a mean of fresh draws.
        worst_ratio_interval: from the ratio to the bound up to that. The ends agree if ``proven``.
        factor: the claimed factor at that instance's sizes, if there is one.
        instances: how many instances the method was tried on.
        witness: if refuted, the document of ``problem`` as a counterexample.
        failure: the reason and the instance, if the method raised or answered infeasibly.
        path: where the witness, the failure or else the problem was saved.
        problem: the instance that came out worst against its factor, simplified while its ratio
            stayed within 1%. Where a claim fell at free sizes, it is shrunk for as long as the claim fails.
        proven: whether that instance's optimum is proven. If not, its true ratio may be lower still.
        n_groups, group_size: its τ and U. The cut has no U.
        method_seed: the seed that the method got on it.
        in_expectation: whether the claim is about the mean over the method's draws.
        answers: the method's ``answer`` on ``problem``, a ``better`` one, and their ``ratio``.
        note: what a reader could otherwise mistake.
        by_size: for lists of sizes, a result for each τ and U. The other attributes are then those of the
            worst, except that ``instances`` is the total.
    """

    claim: str
    source: str
    instances: int
    refuted: bool = False
    worst_ratio: float | None = None
    worst_ratio_interval: tuple[float, float] | None = None
    factor: float | None = None
    witness: Document | None = None
    failure: Document | None = None
    path: Path | None = None
    problem: CoverageProblem | CutProblem | None = None
    proven: bool = False
    n_groups: int | None = None
    group_size: int | None = None
    method_seed: int = 0
    in_expectation: bool = False
    note: str | None = None
    by_size: tuple["WorstCase", ...] = ()
    answers: Document | None = None

    def ratios(self) -> list[Ratios]:
        """The ratio at each choice of sizes, as the plots take it."""
        rows = []
        for number, each in enumerate(self.by_size or [self]):
            sizes = {"n_groups": each.n_groups, "group_size": each.group_size}
            point: Point = {key: size for key, size in sizes.items() if size}
            to_bound, to_best = np.reshape(each.worst_ratio_interval or (), (2, -1))
            place = label_of(point), number, point
            rows.append(Ratios(self.claim, to_best, to_bound, each.factor, *place, int(bool(each.failure))))
        return rows

    def to_json(self) -> Document:
        converted = {
            "path": self.path and str(self.path),
            "problem": self.problem and problem_to_json(self.problem),
            "by_size": [each.to_json() for each in self.by_size],
        }
        return stamp("worst-case") | vars(self) | converted

    def _rows(self, table: str) -> list[Row]:
        rows = []
        for each in self.by_size or [self]:
            row = {key: value for key, value in vars(each).items() if not isinstance(value, dict)}
            del row["by_size"]
            rows.append(flattened(row))
        return rows

    def _blocks(self) -> list[Block]:
        shown: list[Block] = [_map_table(self.by_size)] if self.by_size else []
        if self.failure:
            lines = [f"Method {self.failure['method']} failed: {self.failure['reason']}"]
        elif self.witness:
            lines = [self._headline(), "", *_problem_lines("Shrunk to", self.problem)]
            lines += _answer_lines(self.witness)
            lines.append(f"ratio {self.witness['ratio']:.4f} < {self.factor:.4f}")
            if self.in_expectation:
                lines.append("This witness is statistical. " + FALSE_ALARM_NOTE)
        else:
            lines = [self._headline()]
            if not self.by_size:
                answers = _answer_lines(self.answers) if self.answers and not self.in_expectation else []
                lines += ["", *_problem_lines("It is", self.problem), *answers, ""]
            lines.append("A search is not a proof: a lower ratio may exist.")
        if self.note:
            lines.append(self.note)
        if self.path:
            lines.append(f"Saved: {self.path}")
        return [*shown, joined("\n", lines)]

    def _headline(self) -> str:
        outcome = "refuted" if self.refuted else "searched" if self.factor is None else "not refuted"
        figure = "an estimated mean ratio of" if self.in_expectation else "ratio"
        promise = "" if self.factor is None else f" against the promised {self.factor:.4f}"
        certainty = "Its optimum is proven." if self.proven else RANGE_NOTE
        return (
            f"{self.claim}: {outcome} in {self.instances:,} instances. "
            f"The worst has {figure} {ratio_text(self.worst_ratio_interval)}{promise}. {certainty}"
        )


def _map_table(results: tuple[WorstCase, ...]) -> Table:
    columns = {
        "τ": [str(each.n_groups or "–") for each in results],
        "U": [str(each.group_size or "–") for each in results],
        "promised": [number_text(each.factor, ".4f") for each in results],
        "worst ratio": [ratio_text(each.worst_ratio_interval) for each in results],
        "members": [str(each.problem.n_members) if each.problem else "–" for each in results],
        "optimum": ["proven" if each.proven else "not proven" for each in results],
        "verdict": ["failed" if each.failure else "refuted" if each.refuted else "–" for each in results],
    }
    kept = {name: cells for name, cells in columns.items() if set(cells) != {"–"}}
    n_numeric = len(kept.keys() - {"optimum", "verdict"})
    return Table.of_columns(kept, range(n_numeric))


def _problem_lines(opening: str, problem: Any) -> list[str]:
    cells = f" with cells {problem.cells}" if getattr(problem, "cells", None) else ""
    weights = problem.weights.toarray()
    if weights.size > _MOST_WEIGHTS_SHOWN:
        levels = np.unique(weights[weights > 0])
        span = f"all {levels[0]:g}" if len(levels) == 1 else f"at most {levels.max(initial=0):g}"
        return [f"{opening} {problem!r}{cells}, whose weights are {span}. They are too many to print."]
    return [f"{opening} {problem!r}{cells}", *("  " + " ".join(f"{w:4g}" for w in row) for row in weights)]


def _answer_line(name: str, part: Document) -> str:
    return f"{name}: groups {[list(group) for group in part['groups']]}, value {part['value']:g}"


def _answer_lines(document: Document) -> list[str]:
    """Describe the method's answer, or the mean of its draws, and the better answer."""
    method = document["answer"]["method"]
    if draws := document.get("draws"):
        limit = f"upper confidence limit {draws['upper_limit']:g}"
        first = f"{method}: mean {draws['mean']:g} in {draws['count']:,} fresh draws, {limit}"
    else:
        first = _answer_line(method, document["answer"])
    return [first, _answer_line("a better answer", document["better"])]
