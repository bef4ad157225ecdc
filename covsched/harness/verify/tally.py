"""From the records of `verify` to its result."""

import math
from array import array
from collections import Counter, defaultdict
from typing import NamedTuple

from covsched.harness.claims import SUBJECTS, falls_short, verdict_of
from covsched.harness.engine.description import Study
from covsched.harness.engine.records import from_json, to_json
from covsched.harness.engine.result import StudyResult
from covsched.harness.expectation import one_draw_note
from covsched.harness.ratios import RatioTally
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.setups.series import Setups
from covsched.harness.verify.claim_result import ClaimResult
from covsched.harness.verify.records import (
    ClaimDesign,
    Incident,
    MethodRow,
    VerifiedDrop,
    VerifyDesign,
    WitnessRow,
)
from covsched.harness.verify.result import Verification

#: A scenario's setting by its number, or the τ and U that some of the user's own problems share.
SettingKey = tuple[int, ...]


class _Setting(NamedTuple):
    key: SettingKey
    label: str
    n_groups: int
    group_size: int


class _Findings:
    """Of one claim in one setting."""

    def __init__(self) -> None:
        self.ratios = RatioTally()
        self.uncut = array("d")
        self.least_uncut = array("d")
        self.uncut_bounds = array("d")
        self.factor: float | None = None
        self.refuted = 0

    def add(self, drop: int, row: MethodRow) -> None:
        self.factor = row.factor
        self.refuted += row.refuted
        for number, score in enumerate(row.scores()):
            self.ratios.add(score, drop, row.problem, number)
        for total, score in zip(row.total_weight or (), row.scores(), strict=False):
            if score.value is not None:
                bound = total if score.bound is None else min(score.bound, total)
                self.uncut.append(total - score.value)
                self.least_uncut.append(total - score.best)
                self.uncut_bounds.append(total - (score.best if score.proven else bound))


class VerifyTally:
    kind = VerifiedDrop

    def __init__(self, study: Study[Scenario | Setups]) -> None:
        self._design = from_json(study.design, VerifyDesign)
        self._means = self._design.in_expectation or []
        self._findings = defaultdict[tuple[SettingKey, str], _Findings](_Findings)
        self._witnesses: dict[str, tuple[tuple[float, int], WitnessRow]] = {}
        self._failures: dict[str, tuple[int, Incident]] = {}
        self._disagreements: dict[int, list[Incident]] = {}
        self._notes: set[str] = set()
        self._unchecked = 0
        self._heard = 0
        self._unsigned = 0
        self._certified = Counter(optimal=0, bound=0)

    def add(self, drop: int, body: VerifiedDrop) -> None:
        for row in body.results:
            for claim in self._design.claims:
                if self._is_for(row, claim):
                    self._findings[body.sizes or (row.setting,), claim.id].add(drop, row)
        for found in body.witnesses:
            witness = found.witness
            rank = (witness.ratio / witness.factor, drop)
            if witness.claim not in self._witnesses or rank < self._witnesses[witness.claim][0]:
                self._witnesses[witness.claim] = (rank, found)
        for failure in body.failures:
            if drop < self._failures.get(failure.method, (math.inf,))[0]:
                self._failures[failure.method] = (drop, failure)
        if body.disagreements:
            self._disagreements[drop] = body.disagreements
        self._notes.update(body.notes)
        self._unchecked += body.unchecked
        self._heard += body.heard
        self._unsigned += body.unsigned
        self._certified.update(body.certificates)

    def _is_for(self, row: MethodRow, claim: ClaimDesign) -> bool:
        if row.claim is not None or claim.id in self._means:
            return row.claim == claim.id
        return claim.method == row.method and row.problem in SUBJECTS[claim.problem].instances

    def result(self, outcome: StudyResult[Scenario | Setups]) -> Verification:
        checker = self._design.cross_check
        witnesses = {claim: found for claim, (_, found) in sorted(self._witnesses.items())}
        return Verification(
            users_heard=self._heard,
            users_unsigned=self._unsigned,
            **vars(outcome),
            claims=[
                self._row(claim, number, setting)
                for number, setting in enumerate(self._settings(outcome.scenario))
                for claim in self._design.claims
            ],
            witnesses={claim: to_json(found.witness) for claim, found in witnesses.items()},
            failures=[to_json(failure) for _, (_, failure) in sorted(self._failures.items())],
            disagreements=[
                to_json(note) for _, notes in sorted(self._disagreements.items()) for note in notes
            ],
            cross_check={"method": checker, "unproven": self._unchecked} if checker else None,
            certified=dict(self._certified) if self._design.certify else None,
            notes=[
                *sorted(self._notes),
                *(one_draw_note(claim) for claim, found in witnesses.items() if found.is_one_draw),
            ],
        )

    def _settings(self, series: Scenario | Setups) -> list[_Setting]:
        if isinstance(series, Scenario):
            return [
                _Setting((number,), label, setting.n_groups, setting.group_size)
                for number, (label, setting) in enumerate(zip(series.labels(), series.settings, strict=True))
            ]
        return [
            _Setting((tau, size), f"τ={tau}" + (f" U={size}" if size else ""), tau, size)
            for tau, size in sorted({key for key, _ in self._findings})
        ]

    def _row(self, claim: ClaimDesign, number: int, setting: _Setting) -> ClaimResult:
        found = self._findings[setting.key, claim.id]
        figures = found.ratios.figures()
        count = figures["instances"]
        factor = claim.factors[number] if claim.factors else found.factor

        refuted = found.refuted if claim.id in self._means else None
        n_short = int(falls_short(figures["ratios"], factor or 0.0).sum())
        uncut = math.fsum(found.uncut)
        least = math.fsum(found.least_uncut)
        at_least = math.fsum(found.uncut_bounds)
        highest_ratio = uncut / at_least if at_least > 0 else None
        return ClaimResult(
            **{key: getattr(claim, key) for key in ("id", "method", "problem", "source")},
            setting=setting.label,
            setting_index=number,
            n_groups=setting.n_groups,
            group_size=setting.group_size,
            factor=factor,
            verdict=verdict_of(factor, figures["worst_ratio_interval"], figures["failures"], refuted),
            violations=n_short if refuted is None else refuted,
            **figures,
            share_optimal=figures["optimal"] / count if count else None,
            share_proven=figures["proven"] / count if count else None,
            mean_uncut=uncut / len(found.uncut) if found.uncut else None,
            uncut_ratio=uncut / least if least > 0 else None,
            uncut_ratio_interval=(uncut / least, highest_ratio) if least > 0 else None,
            in_expectation=claim.id in self._means,
            _instances=found.ratios,
        )
