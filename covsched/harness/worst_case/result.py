"""The result of `worst_case`."""

from dataclasses import dataclass
from pathlib import Path

from covsched.display.documents import Document, stamp
from covsched.display.results import Row, Tabular, flattened
from covsched.display.tables import Block, Table, number_text, ratio_text
from covsched.harness.expectation import FALSE_ALARM_NOTE
from covsched.harness.ratios import RANGE_NOTE
from covsched.io.saved import problem_to_json
from covsched.problems import CoverageProblem, CutProblem

_MOST_WEIGHTS_SHOWN = 300
_NOT_IN_ROWS = ("witness", "answers", "failure", "by_size")


@dataclass(frozen=True, repr=False)
class WorstCase(Tabular):
    """The result of `worst_case`. A search that finds no counterexample proves nothing.

    Attributes:
        refuted: whether some instance violated the claim.
        worst_ratio: the method's ratio on ``problem``. In expectation, it is a mean of fresh draws.
        worst_ratio_interval: from the ratio to the bound up to that. The ends agree if ``proven``.
        factor: the claimed factor at that instance's sizes, if there is one.
        instances: how many instances the method was tried on.
        witness: if refuted, the document of ``problem`` as a counterexample.
        failure: the reason and the instance, if the method raised or returned an infeasible solution.
        path: where the witness, the failure or else the problem was saved.
        problem: the instance that came out worst against its factor, simplified while its ratio
            stayed within 1%. If the search chose the sizes and refuted the claim, it is shrunk for as
            long as the claim fails.
        proven: whether that instance's optimum is proven. If not, its true ratio may be lower still.
        n_groups: that instance's τ.
        group_size: that instance's U, or None for the cut.
        in_expectation: whether the claim is about the mean over the method's draws.
        answers: the method's solution of ``problem`` with its seed (``answer``), a ``better`` one, and their
            ``ratio``.
        note: what a reader could otherwise mistake.
        by_size: for lists of sizes, a result for each τ and U. The other attributes are then those of the
            worst, except that ``instances`` is the total.

    Example:
        >>> import covsched
        >>> start = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
        >>> found = covsched.worst_case(method=lambda problem: [[0]], factor=0.5, start=start, instances=5)
        >>> found.refuted, found.worst_ratio < 0.5, found.proven
        (True, True, True)
    """

    claim: str
    source: str
    instances: int
    n_groups: int | None
    group_size: int | None
    refuted: bool = False
    worst_ratio: float | None = None
    worst_ratio_interval: tuple[float, float] | None = None
    factor: float | None = None
    witness: Document | None = None
    failure: Document | None = None
    path: Path | None = None
    problem: CoverageProblem | CutProblem | None = None
    proven: bool = False
    in_expectation: bool = False
    note: str | None = None
    by_size: tuple["WorstCase", ...] = ()
    answers: Document | None = None

    def to_json(self) -> Document:
        """Return the result as plain data, in the format ``covsched-worst-case``."""
        return (
            stamp("worst-case")
            | vars(self)
            | {
                "path": self.path and str(self.path),
                "problem": self.problem and problem_to_json(self.problem),
                "by_size": [each.to_json() for each in self.by_size],
            }
        )

    def _rows(self, table: str) -> list[Row]:
        return [
            flattened({key: value for key, value in vars(each).items() if key not in _NOT_IN_ROWS})
            for each in self.by_size or [self]
        ]

    def _blocks(self) -> list[Block]:
        blocks: list[Block] = [_map_table(self.by_size)] if self.by_size else []
        if self.failure:
            blocks.append(f"Method {self.failure['method']} failed: {self.failure['reason']}")
        else:
            blocks += [self._headline(), self._instance_text()]
        if self.note:
            blocks.append(self.note)
        if self.path:
            blocks.append(f"Saved: {self.path}")
        return blocks

    def _headline(self) -> str:
        """Return the sentences that give the outcome, the worst ratio and how certain it is."""
        outcome = "refuted in" if self.refuted else "searched" if self.factor is None else "not refuted in"
        figure = "an estimated mean ratio of" if self.in_expectation else "ratio"
        promise = "" if self.factor is None else f" against the promised {self.factor:.4f}"
        certainty = "Its optimum is proven." if self.proven else RANGE_NOTE
        caveat = "" if self.refuted else " A search is not a proof: a lower ratio may exist."
        return (
            f"{self.claim}: {outcome} {self.instances:,} instances. "
            f"The worst has {figure} {ratio_text(self.worst_ratio_interval)}{promise}. {certainty}{caveat}"
        )

    def _instance_text(self) -> str:
        """Describe the worst instance, and the solutions of it."""
        problem = self.problem
        assert problem and self.answers
        lines = [f"It is {problem!r}"]
        if isinstance(problem, CutProblem) and problem.cells:
            lines.append(f"cells {problem.cells}")
        weights = problem.weights.toarray()
        if weights.size <= _MOST_WEIGHTS_SHOWN:
            lines += ["  " + " ".join(f"{weight:4g}" for weight in row) for row in weights]

        answer = self.answers["answer"]
        if not self.in_expectation:
            lines.append(_solution_line(answer["method"], answer))
        lines.append(_solution_line("the best solution found", self.answers["better"]))
        if self.witness and self.in_expectation:
            draws = self.witness["draws"]
            lines.append(
                f"{answer['method']}: mean {draws['mean']:g} in {draws['count']:,} fresh draws, upper "
                f"confidence limit {draws['upper_limit']:g}\nThis witness is statistical. {FALSE_ALARM_NOTE}"
            )
        return "\n".join(lines)


def _map_table(results: tuple[WorstCase, ...]) -> Table:
    """Return the table with a row for each pair of τ and U."""
    rows = [
        [
            number_text(each.n_groups, "d"),
            number_text(each.group_size, "d"),
            number_text(each.factor, ".4f"),
            ratio_text(each.worst_ratio_interval),
            "proven" if each.proven else "not proven",
            "failed" if each.failure else "refuted" if each.refuted else "–",
        ]
        for each in results
    ]
    return Table(("τ", "U", "promised", "worst ratio", "optimum", "verdict"), rows, range(4))


def _solution_line(name: str, part: Document) -> str:
    """Format a solution's groups and value."""
    return f"{name}: groups {[list(group) for group in part['groups']]}, value {part['value']:g}"
