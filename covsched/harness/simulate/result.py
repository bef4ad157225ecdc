"""The result of `simulate`, and the tally of records that gives it."""

import dataclasses
import itertools
import math
from array import array
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from scipy.special import stdtrit

from covsched._arrays import Floats
from covsched.harness.engine.study import StudyResult
from covsched.harness.simulate.records import IMPAIRMENTS, SimulatedDrop, SimulateDesign
from covsched.io.documents import Document
from covsched.scheduling.schemes import named

_COLUMNS = ("drop", "sum_se", "nmse_sum", "solves", "proven", "users", "heard", "unsigned")


@dataclass(frozen=True, eq=False)
class SchemeResult:
    """One scheme in one setting. Spectral efficiencies are in bit/s/Hz.

    Attributes:
        sum_se_mean, sum_se_p5: the network's SE: its mean and 5th percentile over drops.
        sum_se_ci95: half the width of the mean's 95% confidence interval; None for one drop.
        nmse_mean, user_se_p5: over all scheduled users.
        share_served: the share of all users who are scheduled.
        impairments: each source's share of a scheduled user's interference and noise, on average.
        share_proven: the share of the scheme's solves that ended with a proof; None if it has none.
        sum_se: each drop's value, in the order of the drops.
        estimator, receiver: the link that the scheme ran on.
        users_heard, users_unsigned: over all drops, the users who have a channel, and those of them whom the
            scheme could not serve because their signatures are empty.
    """

    scheme: str
    setting: str
    setting_index: int
    n_groups: int
    group_size: int
    snr_db: float
    drops: int
    sum_se_mean: float
    sum_se_ci95: float | None
    sum_se_p5: float
    nmse_mean: float | None
    share_served: float
    user_se_p5: float | None
    impairments: dict[str, float]
    share_proven: float | None
    sum_se: Floats = field(repr=False)
    estimator: str = ""
    receiver: str = ""
    users_heard: int = 0
    users_unsigned: int = 0


@dataclass(frozen=True)
class Difference:
    """The network SE of ``scheme`` less that of ``baseline``, paired drop by drop, as mean ± ``ci95``."""

    scheme: str
    baseline: str
    setting: str
    setting_index: int
    mean: float
    ci95: float | None


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(StudyResult):
    """What `simulate` measured: a row for each scheme and setting, and every pair's difference.

    ``drop_indices`` lists the drops that are in the figures, in the order of each row's ``sum_se``.
    """

    results: list[SchemeResult]
    differences: list[Difference] = field(repr=False)
    drop_indices: tuple[int, ...] = ()

    def to_json(self) -> Document:
        names = [item.name for item in dataclasses.fields(SchemeResult) if item.name != "sum_se"]
        return self._json("simulation") | {
            "results": [{name: getattr(row, name) for name in names} for row in self.results],
            "differences": [vars(difference) for difference in self.differences],
        }


def mean_and_ci95(values: Floats) -> tuple[float, float | None]:
    """The mean, and half the width of Student's 95% interval for it."""
    if len(values) < 2:
        return float(values.mean()), None
    return float(values.mean()), float(
        stdtrit(len(values) - 1, 0.975) * values.std(ddof=1) / len(values) ** 0.5
    )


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
