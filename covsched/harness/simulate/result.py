"""The result of `simulate`, and how it shows itself."""

import dataclasses
from collections import defaultdict
from dataclasses import dataclass, field

from scipy.special import stdtrit

from covsched._arrays import Floats
from covsched._display import Row
from covsched._tables import Block, Table, number_text, percent_text, plus_minus
from covsched.harness.claims import EXACT_METHODS
from covsched.harness.engine.result import LISTED, Outline, StudyResult, failed_drops, outline_blocks
from covsched.io.documents import Document
from covsched.radio.signatures import empty_signatures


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

    _TABLES = ("results", "differences", "drops")

    def _rows(self, table: str) -> list[Row]:
        if table != "drops":
            return self._with_swept_keys(self.to_json()[table])
        return self._with_swept_keys(
            [
                {
                    "scheme": row.scheme,
                    "setting": row.setting,
                    "setting_index": row.setting_index,
                    "drop": drop,
                    "sum_se": se,
                }
                for row in self.results
                for drop, se in zip(self.drop_indices, row.sum_se.tolist(), strict=True)
            ]
        )

    def _blocks(self) -> list[Block]:
        return outline_blocks(self, outline(self, first_only=True))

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


def outline(result: Simulation, first_only: bool = False) -> Outline:
    tables = {
        "results": ("Schemes", _schemes_table(result)),
        "differences": ("Paired differences", _differences_table(result, first_only)),
    }
    return Outline("Link-level simulation", [], tables, _legend(result), _alerts(result))


def _schemes_table(result: Simulation) -> Table:
    header = ("setting", "scheme", "sum SE", "5% sum SE", "NMSE", "served", "5% user SE")
    rows = [
        [
            row.setting,
            row.scheme,
            plus_minus(row.sum_se_mean, row.sum_se_ci95),
            number_text(row.sum_se_p5, ".2f"),
            number_text(row.nmse_mean, ".4g"),
            percent_text(row.share_served),
            number_text(row.user_se_p5, ".3f"),
        ]
        for row in result.results
    ]
    return Table(header, rows, range(2, 7))


def _differences_table(result: Simulation, first_only: bool) -> Table:
    """Every pair of schemes. With ``first_only``, five schemes or more are set against the first alone."""
    schemes = list(dict.fromkeys(row.scheme for row in result.results))
    shown = (d for d in result.differences if not first_only or len(schemes) < 5 or d.baseline == schemes[0])
    rows = [[d.setting, d.scheme, d.baseline, plus_minus(d.mean, d.ci95, "+")] for d in shown]
    return Table(("setting", "scheme", "against", "paired difference in sum SE"), rows, range(3, 4))


def _legend(result: Simulation) -> list[str]:
    schemes_of = defaultdict[str, dict[str, None]](dict)
    for row in result.results:
        schemes_of[f"{row.estimator}/{row.receiver}"][row.scheme] = None
    links = "; ".join(f"{link} for {', '.join(schemes)}" for link, schemes in schemes_of.items())
    return [
        f"Link (estimator/receiver): {links}.",
        "SE is in bit/s/Hz over the network; ± is a 95% confidence interval; 5% is the 5th percentile.",
    ]


def _alerts(result: Simulation) -> list[str]:
    lines = failed_drops(result)
    counts = dict.fromkeys((row.users_unsigned, row.users_heard) for row in result.results)
    lines += [f"{empty_signatures(*pair)}." for pair in counts if pair[0]][:LISTED]
    for row in result.results:
        methods = [
            part.partition("/")[2 * (n == 0)]
            for n, part in enumerate(row.scheme.partition("@")[0].split("+"))
        ]
        if row.share_proven != 1 and all(method in EXACT_METHODS for method in methods):
            lines.append(f"{row.scheme} ({row.setting}) hit the time limit, so it is not always the optimum.")
    return lines
