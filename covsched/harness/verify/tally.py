"""From the records of `verify` to its result."""

import math
from array import array
from collections import Counter, defaultdict

import numpy as np

from covsched.harness.claims import SUBJECTS, falls_short, verdict_of
from covsched.harness.engine.records import to_json
from covsched.harness.engine.result import StudyResult
from covsched.harness.judging import RatioTally
from covsched.harness.verify.claim_result import ClaimResult
from covsched.harness.verify.records import ClaimDesign, Incident, MethodRow, VerifiedDrop, VerifyDesign
from covsched.harness.verify.result import Verification
from covsched.harness.witness import Witness


class VerifyTally:
    kind = VerifiedDrop

    def __init__(self, design: VerifyDesign) -> None:
        self._design = design
        # By the setting's number and the claim's id.
        self._ratios = defaultdict[tuple[int, str], RatioTally](RatioTally)
        self._uncut: defaultdict[tuple[int, str], array[float]] = defaultdict(lambda: array("d"))
        self._witnesses: dict[str, tuple[tuple[float, int], Witness]] = {}
        self._failures: dict[str, tuple[int, Incident]] = {}
        self._disagreements: dict[int, list[Incident]] = {}
        self._unchecked = 0
        self._heard = 0
        self._unsigned = 0
        self._certified = Counter(optimal=0, bound=0)

    def add(self, drop: int, body: VerifiedDrop) -> None:
        for row in body.results:
            for claim in self._design.claims:
                if claim.method == row.method and row.problem in SUBJECTS[claim.problem].instances:
                    self._add_scores((row.setting, claim.id), row)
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
        self._heard += body.heard
        self._unsigned += body.unsigned
        self._certified.update(body.certificates)

    def _add_scores(self, key: tuple[int, str], row: MethodRow) -> None:
        for score in row.scores():
            self._ratios[key].add(score)
        for total, value, best in zip(row.total_weight or (), row.value, row.best, strict=False):
            self._uncut[key].extend(() if value is None else (total - value, total - best))

    def result(self, outcome: StudyResult) -> Verification:
        settings = list(enumerate(outcome.scenario.labels()))
        checker = self._design.cross_check
        return Verification(
            users_heard=self._heard,
            users_unsigned=self._unsigned,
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
        ratios = self._ratios[number, claim.id]
        count = ratios.count
        worst = ratios.worst
        mean = ratios.mean
        factor = claim.factors[number]
        setting = outcome.scenario.settings[number]
        pairs = self._uncut[number, claim.id]
        uncut, least = (math.fsum(pairs[start::2]) for start in (0, 1))
        graphs = len(pairs) // 2
        return ClaimResult(
            **{key: getattr(claim, key) for key in ("id", "method", "problem", "source")},
            setting=label,
            setting_index=number,
            n_groups=setting.n_groups,
            group_size=setting.group_size,
            factor=factor,
            verdict=verdict_of(factor, worst, ratios.n_failed),
            instances=count,
            violations=0 if factor is None else int(falls_short(ratios.highs, factor).sum()),
            failures=ratios.n_failed,
            worst_ratio=worst[1] if worst else None,
            worst_ratio_interval=worst,
            mean_ratio=mean[1] if mean else None,
            mean_ratio_interval=mean,
            share_optimal=float(np.mean(~falls_short(ratios.lows, 1.0))) if count else None,
            share_proven=1 - ratios.n_unproven / count if count else None,
            ratios=np.sort(ratios.highs),
            mean_uncut=uncut / graphs if graphs else None,
            uncut_ratio=uncut / least if least > 0 else None,
        )
