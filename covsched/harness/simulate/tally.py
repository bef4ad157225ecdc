"""From the records of `simulate` to its result."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from msgspec.structs import asdict

from covsched.harness.engine.description import Study
from covsched.harness.engine.figures import FigureTables, known
from covsched.harness.engine.means import mean_and_ci95
from covsched.harness.engine.result import StudyResult
from covsched.harness.scenarios.scenario import Scenario
from covsched.harness.simulate.records import (
    IMPAIRMENTS,
    OWN_POWERS,
    SchemeRow,
    SimulatedDrop,
)
from covsched.harness.simulate.result import Difference, FailedScheme, Simulation
from covsched.harness.simulate.scheme_result import SchemeResult, Users, least_of_each
from covsched.harness.simulate.uncontaminated import shares_of
from covsched.radio.link.metrics import geometric_mean
from covsched.scheduling.schemes import stored_scheme
from covsched.scheduling.simple_baselines import baseline_for

_COLUMNS = (
    "drop",
    "geometric_mean",
    "served",
    "sum_se",
    "nmse_sum",
    "solves",
    "proven",
    "n_pilots",
    "draws",
    "users",
    "unsigned",
    "uncontaminated_fair_se",
    "uncontaminated_sum_se",
    *IMPAIRMENTS,
)
#: A setting's number, and a scheme.
_Case = tuple[int, str]


class SimulateTally:
    """The accumulator of `simulate`'s drop records, which may arrive in any order."""

    kind = SimulatedDrop

    def __init__(self, study: Study[Scenario]) -> None:
        self._design = study.design
        self._settings = study.series.settings
        self._figures = FigureTables(*_COLUMNS)
        self._users = defaultdict[_Case, dict[int, Users]](dict)
        self._rules = defaultdict[_Case, Counter[str]](Counter)
        self._errors = defaultdict[_Case, dict[int, str]](dict)

    def add(self, drop: int, body: SimulatedDrop) -> None:
        """Add one drop's record, and fill in what a record of 0.1.0 lacks."""
        for failure in body.failures:
            self._errors[failure.setting, failure.scheme][drop] = failure.error
        for row in body.results:
            case = (row.setting, row.scheme)
            if row.power_rule:
                self._rules[case][row.power_rule] += 1
            if row.n_pilots is None:  # as in a study of 0.1.0
                setting = self._settings[row.setting]
                row.n_pilots = stored_scheme(row.scheme).pilot_length(setting.n_groups, setting.group_size)
                row.users = row.users or setting.radio.cells * setting.radio.users
            users = self._users[case][drop] = _heard_users(row)
            fair_se = geometric_mean(users.se.astype(np.float64))
            figures = asdict(row) | row.impairment_sums
            self._figures.add(case, drop=drop, geometric_mean=fair_se, served=len(row.user_se), **figures)

    def result(self, outcome: StudyResult[Scenario]) -> Simulation:
        """Return the figures of the drops that all schemes finished, but for schemes that finished none."""
        kept = set[int]().union(*self._users.values())
        failed_drops = outcome.failed_drops
        for case, errors in sorted(self._errors.items()):
            failed_drops = errors | failed_drops
            if self._users[case]:
                kept -= errors.keys()

        drops = tuple(sorted(kept))
        schemes = [scheme["name"] for scheme in self._design["schemes"]]
        baselines = dict.fromkeys(baseline_for(stored_scheme(scheme)).name for scheme in schemes)
        results = []
        differences = []
        failed = []
        for number, label in enumerate(outcome.scenario.labels()):
            rows = []
            for scheme in (*schemes, *baselines):
                if kept and kept <= self._users[number, scheme].keys():
                    rows.append(self._row(drops, number, label, scheme))
                elif failed_drops and scheme in schemes:
                    errors = self._errors[number, scheme]
                    failed.append(
                        FailedScheme(scheme, label, number, errors[min(errors)] if errors else None)
                    )
            results += rows
            differences += [
                Difference.between(row, baseline) for baseline, row in itertools.combinations(rows, 2)
            ]
        outcome = replace(outcome, drops=len(drops), failed_drops=dict(sorted(failed_drops.items())))
        return Simulation(
            **vars(outcome),
            results=results,
            differences=differences,
            drop_indices=drops,
            failed_schemes=failed,
        )

    def _row(self, drops: tuple[int, ...], number: int, label: str, scheme: str) -> SchemeResult:
        """Compute one scheme's statistics over ``drops``, in the setting with that number and label."""
        case = (number, scheme)
        table = self._figures.table(case)
        table = table[np.isin(table["drop"], drops)]
        totals = {name: math.fsum(table[name]) for name in _COLUMNS}
        by_drop = [self._users[case][drop] for drop in drops]
        heard = np.concatenate([users.se for users in by_drop])
        served = np.concatenate([users.se[: users.served] for users in by_drop])
        n_served = int(totals["served"])
        served = np.pad(served, (0, n_served - len(served)))  # some may have no channel
        setting = self._settings[number]
        parsed = stored_scheme(scheme)
        link = setting.link_for(parsed)
        mean, ci95 = mean_and_ci95(table["sum_se"])
        fair, fair_ci95 = mean_and_ci95(table["geometric_mean"])

        counts = self._rules[case]
        own_rule = max(sorted(counts), key=counts.__getitem__, default="none")
        if parsed.scheduler.chooses_powers:  # earlier releases stored no rule
            own_rule = OWN_POWERS
        rules = [rule for rule in (setting.radio.power_control, own_rule) if rule != "none"]
        return SchemeResult(
            scheme=scheme,
            setting=label,
            setting_index=number,
            n_groups=setting.n_groups,
            group_size=setting.group_size,
            snr_db=setting.snr_db,
            drops=len(drops),
            estimator=link.estimator,
            receiver=link.receiver,
            se_measure=link.se,
            fading_draws=min(map(int, known(table["draws"])), default=None),
            power_rule=" × ".join(rules) or "full",
            baseline=baseline_for(parsed).name if own_rule == OWN_POWERS else None,
            geometric_mean_se=fair,
            geometric_mean_ci95=fair_ci95,
            sum_se_mean=mean,
            sum_se_ci95=ci95,
            sum_se_p5=float(_fifth_percentile(table["sum_se"])),
            user_se_p5=_as_stored(_fifth_percentile, served),
            everyone_se_p5=_as_stored(_fifth_percentile, heard),
            least_se=_as_stored(np.min, heard),
            least_se_mean=_as_stored(np.mean, least_of_each(by_drop)),
            nmse_mean=totals["nmse_sum"] / n_served if n_served else None,
            share_served=n_served / totals["users"],
            mean_pilots=totals["n_pilots"] / len(drops),
            impairments={name: totals[name] / max(n_served, 1) for name in IMPAIRMENTS},
            share_proven=totals["proven"] / totals["solves"] if totals["solves"] else None,
            users_heard=len(heard),
            users_unsigned=int(totals["unsigned"]),
            sum_se=table["sum_se"],
            geometric_means=table["geometric_mean"],
            nmse_sums=table["nmse_sum"],
            users=by_drop,
            **shares_of(table, link, setting.source_kind) if self._design.get("ceiling") else {},
        )


def _heard_users(row: SchemeRow) -> Users:
    """Return the record's users who have a channel, with the served ones first.

    A scheme may schedule a user who has no channel. Such a user has an SE of 0, so any surplus of users is
    removed from the served ones at 0.
    """
    n_served = len(row.user_se)
    heard = (row.users or 0) if row.heard is None else row.heard
    places = np.array(row.places or [-1] * max(heard, n_served), np.int32)
    se = np.zeros(len(places), np.float32)
    se[:n_served] = row.user_se
    unheard = np.flatnonzero(se[:n_served] == 0)[: len(places) - heard]
    return Users(np.delete(se, unheard), n_served - len(unheard), np.delete(places, unheard), row.width)


def _as_stored(statistic: Callable[[Any], Any], se: Any) -> float | None:
    """Return a statistic of users' SEs to the five digits that a record has, or None for no users."""
    return float(f"{statistic(se):.5g}") if len(se) else None


_fifth_percentile = partial(np.percentile, q=5)
