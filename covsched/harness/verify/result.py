"""The result of `verify`, and how it shows itself."""

import dataclasses
from dataclasses import dataclass, field
from pathlib import Path

from covsched._arrays import Floats
from covsched._display import Row
from covsched._files import PathLike
from covsched._tables import Block, Table, number_text, percent_text, ratio_text, times_text
from covsched.harness.claims import STATEMENTS, Verdict
from covsched.harness.engine.result import LISTED, Outline, StudyResult, failed_drops, outline_blocks
from covsched.harness.witness import save_named_by_content
from covsched.io.documents import Document, stamp

_PROBLEM_NAMES = {"agnostic": "(10)", "aware": "(11)", "coverage": "(10) and (11)", "cut": "the cut"}
_PROBLEM_NAMES |= {"sum": "the sum SE", "fair": "the fair SE", "min": "the worst user's SE"}


@dataclass(frozen=True, eq=False)
class ClaimResult:
    """One claim in one setting. An instance is one cell's problem, or one drop's graph.

    ``worst_ratio`` and ``mean_ratio`` are against the best known value. Their intervals reach down to the
    ratio against the bound, and are single points if ``share_proven`` is 1. Without instances, all are None.

    Attributes:
        share_optimal: the share of instances on which the method is proven to have found the optimum.
        share_proven: the share of instances whose optimum is proven.
        ratios: every instance's ratio to the best known value, sorted.
        mean_uncut: for the cut, the mean weight that the method leaves uncut.
        uncut_ratio: that over the mean which the best known answers leave; None if they leave nothing.
    """

    id: str
    method: str
    problem: str
    source: str
    setting: str
    setting_index: int
    n_groups: int
    group_size: int
    factor: float | None
    verdict: Verdict
    instances: int
    violations: int
    failures: int
    worst_ratio: float | None
    worst_ratio_interval: tuple[float, float] | None
    mean_ratio: float | None
    mean_ratio_interval: tuple[float, float] | None
    share_optimal: float | None
    share_proven: float | None
    ratios: Floats = field(repr=False)
    mean_uncut: float | None = None
    uncut_ratio: float | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Verification(StudyResult):
    """What `verify` measured.

    Attributes:
        claims: a row for each claim and setting.
        witnesses: the worst instance of each violated claim, by id.
        failures: each failing method's first failure, with the instance.
        disagreements: instances where some answer beat an exact method's bound. There should be none.
        cross_check: the method that checked ``exact``, and how many instances it left unproven.
        files: the witnesses and failures that were saved.
        certified: with ``certify``, how many instances have a checked proof of ``optimal``, and how many of
            a ``bound`` only.
    """

    claims: list[ClaimResult]
    witnesses: dict[str, Document] = field(repr=False)
    failures: list[Document] = field(repr=False)
    disagreements: list[Document] = field(repr=False)
    cross_check: Document | None = None
    files: dict[str, Path] = field(default_factory=dict)
    certified: dict[str, int] | None = None

    @property
    def sound(self) -> bool:
        """Whether every method and drop ran, the exact methods agreed and covsched's own claims held."""
        ours_violated = any(row.source == "covsched" and row.violations for row in self.claims)
        return not (ours_violated or self.failures or self.disagreements or self.failed_drops)

    @property
    def passed(self) -> bool:
        """Whether the run is sound and refuted no claim of yours or, if you have none, no claim."""
        yours = [row for row in self.claims if row.source == "user"]
        refuted = (Verdict.VIOLATED, Verdict.IMPOSSIBLE) if yours else (Verdict.VIOLATED,)
        return self.sound and not any(row.verdict in refuted for row in yours or self.claims)

    def save_witnesses(self, folder: PathLike) -> None:
        """Write each witness, failure and disagreement to a file of its own, and list them in ``files``."""
        documents = dict(self.witnesses)
        for kind, notes in (("failure", self.failures), ("disagreement", self.disagreements)):
            documents |= {f"{note['method']}-{kind}": stamp("failure") | note for note in reversed(notes)}
        for label, document in documents.items():
            self.files[label] = save_named_by_content(folder, label, document)

    _TABLES = ("claims",)

    def _rows(self, table: str) -> list[Row]:
        return self._with_swept_keys(self.to_json()[table])

    def _blocks(self) -> list[Block]:
        return outline_blocks(self, outline(self))

    def to_json(self) -> Document:
        names = [item.name for item in dataclasses.fields(ClaimResult) if item.name != "ratios"]
        return self._json("verification") | {
            "claims": [{name: getattr(row, name) for name in names} for row in self.claims],
            "witnesses": self.witnesses,
            "failures": self.failures,
            "disagreements": self.disagreements,
            "cross_check": self.cross_check,
            "certified": self.certified,
            "files": {label: str(path) for label, path in self.files.items()},
        }


def outline(result: Verification) -> Outline:
    tables = {"claims": ("Verdicts", claims_table(result))}
    if (uncut := _uncut_table(result)).rows:
        tables["uncut"] = ("Interference left by the pilot allocation", uncut)
    return Outline("Approximation guarantees", _statements(result), tables, _legend(result), _alerts(result))


def _verdict_text(row: ClaimResult) -> str:
    count = f"{row.instances:,} instance{'s' * (row.instances != 1)}"
    return {
        Verdict.HELD: f"held on {count}",
        Verdict.VIOLATED: f"violated on {row.violations:,} of {count}",
        Verdict.UNDECIDED: f"undecided on {count}",
        Verdict.IMPOSSIBLE: "impossible: the factor exceeds 1",
        Verdict.FAILED: f"failed on {row.failures:,} of {row.failures + row.instances:,} instances",
        Verdict.MEASURED: f"no claim; measured on {count}",
    }[row.verdict]


def claims_table(result: Verification) -> Table:
    header = ("setting", "claim", "promised", "worst", "mean", "optimal", "verdict")
    rows = [
        [
            row.setting,
            row.id,
            number_text(row.factor, ".4f"),
            ratio_text(row.worst_ratio_interval),
            ratio_text(row.mean_ratio_interval),
            percent_text(row.share_optimal),
            _verdict_text(row),
        ]
        for row in result.claims
    ]
    return Table(header, rows, range(2, 6))


def _uncut_table(result: Verification) -> Table:
    rows = [
        [
            row.setting,
            row.id,
            f"{row.mean_uncut:.5g}",
            "–" if row.uncut_ratio is None else times_text([row.uncut_ratio]),
        ]
        for row in result.claims
        if row.mean_uncut is not None
    ]
    return Table(("setting", "claim", "mean uncut weight", "times the optimum's"), rows, range(2, 4))


def _statements(result: Verification) -> list[str]:
    """For each claim, the method that it tests and what it states."""
    lines = {}
    for row in result.claims:
        problem = _PROBLEM_NAMES[row.problem]
        claimed = (
            "no factor is claimed" if row.factor is None else "it reaches the promised share of the optimum"
        )
        stated = STATEMENTS.get(row.id) if row.source != "user" else None
        lines[row.id] = f"{row.id} tests {row.method}: {stated or f'on {problem}, {claimed}'}."
    return list(lines.values())


def _legend(result: Verification) -> list[str]:
    lines = ["Ratios are to the optimum, rounded down; 'optimal' is the share of instances solved optimally."]
    if any(row.instances and row.share_proven != 1 for row in result.claims):
        lines.append(
            "Some optima were not proven in the time limit: a range runs from value/bound to value/best."
        )
    elif result.drops:
        lines.append("Every optimum is proven.")
    if counts := result.certified:
        rest = f" For the other {counts['bound']:,} it accepted a bound that leaves a gap." * bool(
            counts["bound"]
        )
        lines.append(f"The checker certified {counts['optimal']:,} of {sum(counts.values()):,} optima.{rest}")
    if result.cross_check and not result.disagreements:
        unproven = result.cross_check["unproven"]
        rest = f" It proved no optimum on {unproven:,} instances, where only bounds were compared." * bool(
            unproven
        )
        lines.append(f"The cross-check by {result.cross_check['method']} found no disagreement.{rest}")
    return [*lines, "'held' describes these instances only and is not a proof."]


def _alerts(result: Verification) -> list[str]:
    lines = failed_drops(result)
    lines += [
        f"Method {note['method']} failed ({note['origin']}): {note['reason']}" for note in result.failures
    ]
    for note in result.disagreements[:LISTED]:
        lines.append(f"Disagreement with {note['method']} ({note['origin']}): {note['reason']}")
    for claim in dict.fromkeys(
        row.id for row in result.claims if row.source == "covsched" and row.violations
    ):
        lines.append(
            f"covsched's own guarantee {claim} was violated. That is a bug: please report the witness."
        )
    return lines
