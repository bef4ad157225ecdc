"""Computing the result of `verify` from its records."""

import math
from collections import Counter
from typing import Any

import numpy as np

from covsched.harness.claims import SUBJECTS, falls_short, has_counterexample, verdict_of
from covsched.harness.engine.description import Study
from covsched.harness.engine.figures import Figures, FigureTables
from covsched.harness.engine.records import from_json, to_json
from covsched.harness.engine.result import StudyResult
from covsched.harness.expectation import one_draw_note
from covsched.harness.instances import SCORES, method_figures, scores_of, values_of
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.user_instances.series import InstanceSeries
from covsched.harness.verify.claim_result import PROBLEMS, ClaimResult
from covsched.harness.verify.records import ClaimDesign, Incident, VerifiedDrop, VerifyDesign, WitnessRow
from covsched.harness.verify.result import Verification


class VerifyTally:
    """The accumulator of `verify`.

    It keeps every instance's scores, but only each claim's worst witness and each method's first failure.
    """

    kind = VerifiedDrop

    def __init__(self, study: Study[Scenario | InstanceSeries]) -> None:
        self._series = study.series
        self._design = from_json(study.design, VerifyDesign)
        self._scores = FigureTables("drop", "problem", "instance", "total_weight", "refuted", *SCORES)
        self._factors: dict[tuple[int, ...], dict[str, float | None]] = {}
        self._witnesses: dict[str, tuple[float, int, WitnessRow]] = {}
        self._failures: dict[str, tuple[int, Incident]] = {}
        self._disagreements: dict[int, list[Incident]] = {}
        self._notes: set[str] = set()
        self._counts = Counter[str]()

    def add(self, drop: int, body: VerifiedDrop) -> None:
        """Add the scores, witnesses and failures of one drop."""
        for instance in body.results:
            self._factors[instance.setting] = body.factors
            for name in values_of(instance):
                self._scores.add(
                    (instance.setting, name),
                    **scores_of(instance, name),
                    drop=drop,
                    problem=PROBLEMS.index(instance.problem),
                    instance=instance.number,
                    total_weight=instance.total_weight,
                    refuted=name in instance.refuted,
                )
        for found in body.witnesses:
            _keep_least(self._witnesses, found.witness.claim, (found.share, drop, found))
        for failure in body.failures:
            _keep_least(self._failures, failure.method, (drop, failure))
        if body.disagreements:
            self._disagreements[drop] = body.disagreements
        self._notes.update(body.notes)
        self._counts.update(
            body.certificates, unchecked=body.unchecked, heard=body.heard, unsigned=body.unsigned
        )

    def result(self, outcome: StudyResult[Scenario | InstanceSeries]) -> Verification:
        """Compute the verdict on every claim in every setting."""
        series = self._series
        settings: list[tuple[tuple[int, ...], str, int, int]]
        if isinstance(series, Scenario):
            settings = [
                ((number,), label, setting.n_groups, setting.group_size)
                for number, (label, setting) in enumerate(zip(series.labels(), series.settings, strict=True))
            ]
        else:
            settings = [
                ((tau, size), f"τ={tau}" + f" U={size}" * bool(size), tau, size)
                for tau, size in sorted(self._factors)
            ]
        checker = self._design.cross_check
        counts = self._counts
        witnesses = {claim: found for claim, (*_, found) in sorted(self._witnesses.items())}
        return Verification(
            **vars(outcome),
            claims=[
                self._row(claim, number, *setting)
                for number, setting in enumerate(settings)
                for claim in self._design.claims
            ],
            witnesses={claim: to_json(found.witness) for claim, found in witnesses.items()},
            failures=[to_json(failure) for _, (_, failure) in sorted(self._failures.items())],
            disagreements=[to_json(each) for _, own in sorted(self._disagreements.items()) for each in own],
            cross_check={"method": checker, "unproven": counts["unchecked"]} if checker else None,
            certified={key: counts[key] for key in ("optimal", "bound")} if self._design.certify else None,
            users_heard=counts["heard"],
            users_unsigned=counts["unsigned"],
            notes=[
                *sorted(self._notes),
                *(one_draw_note(claim) for claim, found in witnesses.items() if found.is_one_draw),
            ],
        )

    def _row(
        self,
        claim: ClaimDesign,
        number: int,
        key: tuple[int, ...],
        label: str,
        n_groups: int,
        group_size: int,
    ) -> ClaimResult:
        """Compute one claim's result in the setting of index ``number``, which records know as ``key``."""
        scores = self._scores.table((key, self._design.row_name(claim)))
        if claim.factors:  # in a scenario, the method's results may be on other problems too
            problems = list(map(PROBLEMS.index, SUBJECTS[claim.problem].instances))
            scores = scores[np.isin(scores["problem"], problems)]
        factor = claim.factors[number] if claim.factors else self._factors[key][claim.id]
        figures = method_figures(scores)
        is_mean = self._design.is_mean(claim)
        violations = int(
            np.sum(scores["refuted"] if is_mean else falls_short(scores["ratio"], factor or 0.0))
        )
        return ClaimResult(
            id=claim.id,
            method=claim.method,
            problem=claim.problem,
            source=claim.source,
            setting=label,
            setting_index=number,
            n_groups=n_groups,
            group_size=group_size,
            factor=factor,
            verdict=verdict_of(factor, figures["worst_ratio_interval"], figures["failures"], violations),
            violations=violations,
            in_expectation=is_mean,
            false_in_general=(
                isinstance(self._series, Scenario)
                and claim.source == "paper"
                and has_counterexample(claim.id, n_groups, group_size, self._series.settings[number].disjoint)
            ),
            **figures,
            **_uncut_figures(scores),
        )


def _keep_least(kept: dict[str, Any], name: str, entry: tuple[Any, ...]) -> None:
    """Keep the lesser of ``entry`` and ``kept[name]``. An entry is its sort key followed by an item."""
    kept[name] = min(kept.get(name, entry), entry, key=lambda each: each[:-1])


def _uncut_figures(scores: Figures) -> dict[str, Any]:
    """Compute the weight that a method leaves uncut, alone and over the optimum's."""
    graphs = scores[~np.isnan(scores["total_weight"] - scores["value"])]
    totals = graphs["total_weight"]
    bounds = np.where(graphs["proven"], graphs["best"], np.fmin(graphs["optimum_bound"], totals))
    uncut, least, at_least = (math.fsum(totals - cuts) for cuts in (graphs["value"], graphs["best"], bounds))
    interval = (uncut / least, uncut / at_least if at_least > 0 else None) if least > 0 else None
    return {
        "mean_uncut": uncut / len(graphs) if len(graphs) else None,
        "uncut_ratio": interval and interval[0],
        "uncut_ratio_interval": interval,
    }
