"""The result of `verify`, and the tally of records that gives it."""

import dataclasses
import math
from array import array
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from covsched._arrays import Floats
from covsched._files import PathLike
from covsched.harness.claims import PROBLEMS, Verdict, falls_short, ratio_interval, verdict_of
from covsched.harness.engine.records import to_json
from covsched.harness.engine.study import StudyResult
from covsched.harness.verify.records import ClaimDesign, Incident, VerifiedDrop, VerifyDesign
from covsched.harness.witness import Witness, save_named_by_content
from covsched.io.documents import Document, stamp
from covsched.problems import OPTIMALITY_GAP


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


class VerifyTally:
    kind = VerifiedDrop

    def __init__(self, design: VerifyDesign) -> None:
        self._design = design
        self._ratios: defaultdict[tuple[int, str, str], array[float]] = defaultdict(lambda: array("d"))
        self._uncut: defaultdict[tuple[int, str, str], array[float]] = defaultdict(lambda: array("d"))
        self._unproven: Counter[tuple[int, str, str]] = Counter()
        self._failed: Counter[tuple[int, str, str]] = Counter()
        self._witnesses: dict[str, tuple[tuple[float, int], Witness]] = {}
        self._failures: dict[str, tuple[int, Incident]] = {}
        self._disagreements: dict[int, list[Incident]] = {}
        self._unchecked, self._certified = 0, Counter(optimal=0, bound=0)

    def add(self, drop: int, body: VerifiedDrop) -> None:
        for row in body.results:
            key = (row.setting, row.problem, row.method)
            for value, best, bound in zip(row.value, row.best, row.bound, strict=True):
                if value is None:
                    self._failed[key] += 1
                else:
                    self._ratios[key].extend(ratio_interval(value, best, bound))
                    self._unproven[key] += bound - best > OPTIMALITY_GAP * bound
            for total, value, best in zip(row.total_weight or (), row.value, row.best, strict=False):
                self._uncut[key].extend(() if value is None else (total - value, total - best))
        for witness in (row.witness for row in body.witnesses):
            rank = (witness.ratio / witness.factor, drop)
            if witness.claim not in self._witnesses or rank < self._witnesses[witness.claim][0]:
                self._witnesses[witness.claim] = (rank, witness)
        for failure in body.failures:
            if drop < self._failures.get(failure.method, (math.inf,))[0]:
                self._failures[failure.method] = (drop, failure)
        if body.disagreements:
            self._disagreements[drop] = body.disagreements
        self._unchecked += body.unchecked
        self._certified.update(body.certificates)

    def result(self, outcome: StudyResult) -> Verification:
        settings = list(enumerate(outcome.scenario.labels()))
        checker = self._design.cross_check
        return Verification(
            **vars(outcome),
            claims=[
                self._row(outcome, claim, *setting) for setting in settings for claim in self._design.claims
            ],
            witnesses={claim: to_json(witness) for claim, (_, witness) in sorted(self._witnesses.items())},
            failures=[to_json(failure) for _, (_, failure) in sorted(self._failures.items())],
            disagreements=[
                to_json(note) for _, notes in sorted(self._disagreements.items()) for note in notes
            ],
            cross_check={"method": checker, "unproven": self._unchecked} if checker else None,
            certified=dict(self._certified) if self._design.certify else None,
        )

    def _row(self, outcome: StudyResult, claim: ClaimDesign, number: int, label: str) -> ClaimResult:
        keys = [(number, problem, claim.method) for problem in PROBLEMS[claim.problem]]
        low, high = np.concatenate([self._ratios[key] for key in keys]).reshape(-1, 2).T
        count, factor, setting = len(high), claim.factors[number], outcome.scenario.settings[number]
        failures = sum(self._failed[key] for key in keys)
        worst = (float(low.min()), float(high.min())) if count else None
        mean = (math.fsum(low) / count, math.fsum(high) / count) if count else None
        uncut, least = (math.fsum(self._uncut[keys[0]][start::2]) for start in (0, 1))
        graphs = len(self._uncut[keys[0]]) // 2
        return ClaimResult(
            **{key: getattr(claim, key) for key in ("id", "method", "problem", "source")},
            setting=label,
            setting_index=number,
            n_groups=setting.n_groups,
            group_size=setting.group_size,
            factor=factor,
            verdict=verdict_of(factor, worst, failures),
            instances=count,
            violations=0 if factor is None else int(falls_short(high, factor).sum()),
            failures=failures,
            worst_ratio=worst[1] if worst else None,
            worst_ratio_interval=worst,
            mean_ratio=mean[1] if mean else None,
            mean_ratio_interval=mean,
            share_optimal=float(np.mean(~falls_short(low, 1.0))) if count else None,
            share_proven=1 - sum(self._unproven[key] for key in keys) / count if count else None,
            ratios=np.sort(high),
            mean_uncut=uncut / graphs if graphs else None,
            uncut_ratio=uncut / least if least > 0 else None,
        )
