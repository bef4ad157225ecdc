"""From the records of `verify` to its result."""

import math
from array import array
from collections import Counter, defaultdict

import numpy as np

from covsched.harness.claims import SUBJECTS, falls_short, ratio_interval, verdict_of
from covsched.harness.engine.records import to_json
from covsched.harness.engine.result import StudyResult
from covsched.harness.verify.claim_result import ClaimResult
from covsched.harness.verify.records import ClaimDesign, Incident, VerifiedDrop, VerifyDesign
from covsched.harness.verify.result import Verification
from covsched.harness.witness import Witness
from covsched.problems import OPTIMALITY_GAP
from covsched.problems.solution import relative_gap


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
        self._unchecked = 0
        self._heard = 0
        self._unsigned = 0
        self._certified = Counter(optimal=0, bound=0)

    def add(self, drop: int, body: VerifiedDrop) -> None:
        for row in body.results:
            key = (row.setting, row.problem, row.method)
            bounds = [math.inf if bound is None else bound for bound in row.bound]
            for value, best, bound in zip(row.value, row.best, bounds, strict=True):
                if value is None:
                    self._failed[key] += 1
                else:
                    self._ratios[key].extend(ratio_interval(value, best, bound))
                    self._unproven[key] += relative_gap(best, bound) > OPTIMALITY_GAP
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
        self._heard += body.heard
        self._unsigned += body.unsigned
        self._certified.update(body.certificates)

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
        keys = [(number, problem, claim.method) for problem in SUBJECTS[claim.problem].instances]
        low, high = np.concatenate([self._ratios[key] for key in keys]).reshape(-1, 2).T
        count = len(high)
        factor = claim.factors[number]
        setting = outcome.scenario.settings[number]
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
