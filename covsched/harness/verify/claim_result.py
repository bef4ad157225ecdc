"""What `verify` found of one claim in one setting."""

import math
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from covsched.display.results import Row
from covsched.display.tables import counted
from covsched.harness.claims import SUBJECTS, Verdict
from covsched.harness.judging import Score
from covsched.kernels.arrays import Floats


class Instances:
    """Each instance's place and score, held compactly, since a study may have millions."""

    _PROBLEMS = tuple(SUBJECTS)

    def __init__(self) -> None:
        self._numbers = array("d")

    def add(self, drop: int, problem: str, number: int, score: Score) -> None:
        figures = (math.nan if each is None else each for each in (score.value, score.best, score.bound))
        self._numbers.extend((drop, self._PROBLEMS.index(problem), number, *figures))

    def rows(self) -> Iterator[Row]:
        for drop, problem, number, *figures in sorted(np.reshape(self._numbers, (-1, 6)).tolist()):
            score = Score(*(None if math.isnan(each) else each for each in figures))  # type: ignore[arg-type]
            low, high = (None, None) if score.value is None else score.ratios
            place = {"drop": int(drop), "problem": self._PROBLEMS[int(problem)], "instance": int(number)}
            yield place | vars(score) | {"ratio": high, "ratio_to_bound": low, "proven": score.is_proven}


@dataclass(frozen=True, eq=False)
class ClaimResult:
    """One claim in one setting. An instance is one cell's problem, one drop's graph, or one set-up.

    ``worst_ratio`` and ``mean_ratio`` are against the best known value. Their intervals reach down to the
    ratio against the bound, and are single points if ``share_proven`` is 1. Without instances, all are None.

    Attributes:
        share_optimal: the share of instances on which the method is proven to have found the optimum.
        share_proven: the share of instances whose optimum is proven.
        ratios: every instance's ratio to the best known value, sorted.
        mean_uncut: for the cut, the mean weight that the method leaves uncut.
        uncut_ratio: that over the mean which the best known answers leave; None if they leave nothing.
        in_expectation: whether the claim is about means. Its ratios are then estimates, and only an
            instance that fresh draws refute counts among the ``violations``.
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
    in_expectation: bool = False
    _instances: Instances = field(default_factory=Instances, repr=False)


def instance_rows(row: ClaimResult) -> Iterator[Row]:
    head = {key: getattr(row, key) for key in ("id", "method", "setting", "setting_index", "factor")}
    return (head | each for each in row._instances.rows())  # noqa: SLF001


def verdict_text(row: ClaimResult) -> str:
    count = counted(row.instances, "instance") + (" in expectation" if row.in_expectation else "")
    return {
        Verdict.HELD: f"held on {count}",
        Verdict.VIOLATED: f"violated on {row.violations:,} of {count}",
        Verdict.UNDECIDED: f"undecided on {count}",
        Verdict.IMPOSSIBLE: "impossible: the factor exceeds 1",
        Verdict.FAILED: f"failed on {row.failures:,} of {row.failures + row.instances:,} instances",
        Verdict.MEASURED: f"measured on {count}",
    }[row.verdict]
