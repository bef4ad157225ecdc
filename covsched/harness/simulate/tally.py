"""From the records of `simulate` to its result."""

import itertools
import math
from array import array
from collections import Counter, defaultdict
from dataclasses import replace
from typing import Any

import numpy as np

from covsched.harness.engine.description import Study
from covsched.harness.engine.means import mean_and_ci95
from covsched.harness.engine.records import from_json
from covsched.harness.engine.result import StudyResult
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.simulate.records import (
    IMPAIRMENTS,
    OWN_POWERS,
    SchemeRow,
    SimulatedDrop,
    SimulateDesign,
)
from covsched.harness.simulate.result import Difference, FailedScheme, Simulation
from covsched.harness.simulate.scheme_result import SchemeResult, Users, least_of_each
from covsched.harness.simulate.uncontaminated import role_of, with_shares
from covsched.radio.link.metrics import geometric_mean
from covsched.scheduling.schemes import named
from covsched.scheduling.simple_baselines import baseline_for

_COLUMNS = ("drop", "geometric_mean", "served", "users", "heard", "n_pilots", "clean_fair_se", "clean_sum_se")
_SUMS = ("sum_se", "nmse_sum", "solves", "proven", "unsigned")


class SimulateTally:
    kind = SimulatedDrop

    def __init__(self, study: Study[Scenario]) -> None:
        design = from_json(study.design, SimulateDesign)
        self._schemes = [scheme.name for scheme in design.schemes]
        self._settings = study.series.settings
        self._has_ceiling = design.ceiling
        self._drops: defaultdict[tuple[int, str], array[float]] = defaultdict(lambda: array("d"))
        self._users: defaultdict[tuple[int, str], dict[int, Users]] = defaultdict(dict)
        self._rules: defaultdict[tuple[int, str], Counter[str]] = defaultdict(Counter)
        self._draws: dict[int, int] = {}
        self._errors: defaultdict[tuple[int, str], dict[int, str]] = defaultdict(dict)
        self._added: set[int] = set()

    def add(self, drop: int, body: SimulatedDrop) -> None:
        self._added.add(drop)
        for failure in body.failures:
            self._errors[failure.setting, failure.scheme][drop] = failure.error
        for row in body.results:
            if row.power_rule:
                self._rules[row.setting, row.scheme][row.power_rule] += 1
            if row.draws:
                self._draws[row.setting] = min(row.draws, self._draws.get(row.setting, row.draws))
            setting = self._settings[row.setting]
            everyone = row.users or setting.radio.cells * setting.radio.users
            heard = everyone if row.heard is None else row.heard
            users = self._users[row.setting, row.scheme][drop] = _heard_users(row, heard)
            pilots = row.n_pilots or named(row.scheme).pilot_length(setting.n_groups, setting.group_size)
            figures = [
                drop,
                geometric_mean(users.se.astype(np.float64)),
                len(row.user_se),
                everyone,
                heard,
                pilots,
                row.uncontaminated_fair_se,
                row.uncontaminated_sum_se,
            ]
            figures += [getattr(row, name) for name in _SUMS] + [row.impairment_sums[n] for n in IMPAIRMENTS]
            self._drops[row.setting, row.scheme].extend(figures)

    def result(self, outcome: StudyResult[Scenario]) -> Simulation:
        """Return the figures of the drops that all schemes finished, but for schemes that finished none."""
        kept = set(self._added)
        failed_drops = dict(outcome.failed_drops)
        for case, errors in sorted(self._errors.items()):
            failed_drops = errors | failed_drops
            if self._users[case]:
                kept -= errors.keys()

        results = []
        differences = []
        failed = []
        for number, label in enumerate(outcome.scenario.labels()):
            baselines = dict.fromkeys(baseline_for(named(scheme)).name for scheme in self._schemes)
            finished = [
                name
                for name in (*self._schemes, *baselines)
                if kept and kept <= self._users[number, name].keys()
            ]
            for scheme in self._schemes:
                if failed_drops and scheme not in finished:
                    errors = self._errors[number, scheme]
                    failed.append(
                        FailedScheme(scheme, label, number, errors[min(errors)] if errors else None)
                    )
            rows = [self._row(sorted(kept), number, label, scheme) for scheme in finished]
            results += rows
            for baseline, row in itertools.combinations(rows, 2):
                differences.append(Difference.between(row, baseline))
        drops = tuple(sorted(kept)) if results else ()
        outcome = replace(outcome, drops=len(drops), failed_drops=dict(sorted(failed_drops.items())))
        return Simulation(
            **vars(outcome),
            results=results,
            differences=differences,
            drop_indices=drops,
            failed_schemes=failed,
        )

    def _power_rule(self, number: int, scheme: str) -> tuple[str, bool]:
        """Return the scheme's power rule in that setting, and whether it chooses the powers itself."""
        counts = self._rules[number, scheme]
        own = max(sorted(counts), key=counts.__getitem__, default="none")
        if named(scheme).scheduler.chooses_powers:  # earlier releases stored no rule
            own = OWN_POWERS
        rules = [rule for rule in (self._settings[number].radio.power_control, own) if rule != "none"]
        return " × ".join(rules) or "full", own == OWN_POWERS

    def _row(self, drops: list[int], number: int, label: str, scheme: str) -> SchemeResult:
        table = np.reshape(self._drops[number, scheme], (len(self._users[number, scheme]), -1))
        table = table[np.isin(table[:, 0], drops)]
        columns = dict(
            zip((*_COLUMNS, *_SUMS, *IMPAIRMENTS), table[table[:, 0].argsort()].T.copy(), strict=True)
        )
        totals = {name: math.fsum(column) for name, column in columns.items()}
        by_drop = [self._users[number, scheme][drop] for drop in drops]
        heard = np.concatenate([users.se for users in by_drop])
        silent = np.zeros(int(totals["served"]) - sum(users.served for users in by_drop), np.float32)
        served = np.concatenate([silent, *(users.se[: users.served] for users in by_drop)])
        setting = self._settings[number]
        link = setting.link_for(named(scheme))
        (mean, ci95) = mean_and_ci95(columns["sum_se"])
        fair, fair_ci95 = mean_and_ci95(columns["geometric_mean"])
        power_rule, chooses_powers = self._power_rule(number, scheme)
        row = SchemeResult(
            scheme=scheme,
            setting=label,
            setting_index=number,
            n_groups=setting.n_groups,
            group_size=setting.group_size,
            snr_db=setting.snr_db,
            drops=len(drops),
            sum_se_mean=mean,
            sum_se_ci95=ci95,
            sum_se_p5=float(np.percentile(columns["sum_se"], 5)),
            nmse_mean=totals["nmse_sum"] / len(served) if len(served) else None,
            share_served=len(served) / totals["users"],
            user_se_p5=_fifth_percentile(served),
            impairments={name: totals[name] / max(len(served), 1) for name in IMPAIRMENTS},
            share_proven=totals["proven"] / totals["solves"] if totals["solves"] else None,
            sum_se=columns["sum_se"],
            estimator=link.estimator,
            receiver=link.receiver,
            users_heard=int(totals["heard"]),
            users_unsigned=int(totals["unsigned"]),
            geometric_mean_se=fair,
            geometric_mean_ci95=fair_ci95,
            everyone_se_p5=_fifth_percentile(heard),
            mean_pilots=totals["n_pilots"] / len(drops),
            geometric_means=columns["geometric_mean"],
            users=by_drop,
            nmse_sums=columns["nmse_sum"],
            se_measure=link.se,
            least_se=float(f"{heard.min():.5g}") if len(heard) else None,
            least_se_mean=float(f"{least_of_each(by_drop).mean():.5g}") if len(heard) else None,
            power_rule=power_rule,
            baseline=baseline_for(named(scheme)).name if chooses_powers else None,
            fading_draws=self._draws.get(number),
        )
        if not self._has_ceiling:
            return row
        return with_shares(
            row, role_of(link, setting.source_kind), columns["clean_fair_se"], columns["clean_sum_se"]
        )


def _heard_users(row: SchemeRow, heard: int) -> Users:
    """Served first. Any more than are heard were seated with no channel, so they are among the zeros."""
    places = np.array(row.places or [-1] * max(heard, len(row.user_se)), np.int32)
    se = np.zeros(len(places), np.float32)
    se[: len(row.user_se)] = row.user_se
    unheard = np.flatnonzero(se[: len(row.user_se)] == 0)[: len(places) - heard]
    if len(unheard):
        places = np.delete(places, unheard)
        se = np.delete(se, unheard)
    return Users(se, len(row.user_se) - len(unheard), places, row.width)


def _fifth_percentile(se: Any) -> float | None:
    return float(f"{np.percentile(se, 5):.5g}") if len(se) else None
