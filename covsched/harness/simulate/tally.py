"""From the records of `simulate` to its result."""

import itertools
import math
from array import array
from collections import defaultdict

import numpy as np

from covsched.harness.engine.result import StudyResult
from covsched.harness.simulate.records import IMPAIRMENTS, SimulatedDrop, SimulateDesign
from covsched.harness.simulate.result import Difference, SchemeResult, Simulation, mean_and_ci95
from covsched.scheduling.schemes import named

_COLUMNS = ("drop", "sum_se", "nmse_sum", "solves", "proven", "users", "heard", "unsigned")


class SimulateTally:
    kind = SimulatedDrop

    def __init__(self, design: SimulateDesign) -> None:
        self._schemes = [scheme.name for scheme in design.schemes]
        self._indices: list[int] = []
        self._drops: defaultdict[tuple[int, str], array[float]] = defaultdict(lambda: array("d"))
        self._users: defaultdict[tuple[int, str], array[float]] = defaultdict(lambda: array("f"))

    def add(self, drop: int, body: SimulatedDrop) -> None:
        self._indices.append(drop)
        for row in body.results:
            figures = [drop, *(getattr(row, name) or 0 for name in _COLUMNS[1:])]
            self._drops[row.setting, row.scheme].extend(
                figures + [row.impairment_sums[n] for n in IMPAIRMENTS]
            )
            self._users[row.setting, row.scheme].extend(row.user_se)

    def result(self, outcome: StudyResult) -> Simulation:
        results, differences = [], []
        for number, label in enumerate(outcome.scenario.labels() if outcome.drops else ()):
            rows = [self._row(outcome, number, label, scheme) for scheme in self._schemes]
            results += rows
            for baseline, row in itertools.combinations(rows, 2):
                paired = mean_and_ci95(row.sum_se - baseline.sum_se)
                differences.append(Difference(row.scheme, baseline.scheme, label, number, *paired))
        return Simulation(
            **vars(outcome),
            results=results,
            differences=differences,
            drop_indices=tuple(sorted(self._indices)),
        )

    def _row(self, outcome: StudyResult, number: int, label: str, scheme: str) -> SchemeResult:
        table = np.reshape(self._drops[number, scheme], (outcome.drops, -1))
        columns = dict(zip((*_COLUMNS, *IMPAIRMENTS), table[table[:, 0].argsort()].T, strict=True))
        totals = {name: math.fsum(column) for name, column in columns.items()}
        users, setting = np.asarray(self._users[number, scheme]), outcome.scenario.settings[number]
        everyone = np.where(columns["users"], columns["users"], setting.radio.cells * setting.radio.users)
        heard, link = np.where(columns["heard"], columns["heard"], everyone), setting.link_for(named(scheme))
        sum_se = columns["sum_se"].copy()
        mean, ci95 = mean_and_ci95(sum_se)
        return SchemeResult(
            scheme=scheme,
            setting=label,
            setting_index=number,
            n_groups=setting.n_groups,
            group_size=setting.group_size,
            snr_db=setting.snr_db,
            drops=outcome.drops,
            sum_se_mean=mean,
            sum_se_ci95=ci95,
            sum_se_p5=float(np.percentile(sum_se, 5)),
            nmse_mean=totals["nmse_sum"] / len(users) if len(users) else None,
            share_served=len(users) / float(everyone.sum()),
            user_se_p5=float(f"{np.percentile(users, 5):.5g}") if len(users) else None,
            impairments={name: totals[name] / max(len(users), 1) for name in IMPAIRMENTS},
            share_proven=totals["proven"] / totals["solves"] if totals["solves"] else None,
            sum_se=sum_se,
            estimator=link.estimator,
            receiver=link.receiver,
            users_heard=int(heard.sum()),
            users_unsigned=int(totals["unsigned"]),
        )
