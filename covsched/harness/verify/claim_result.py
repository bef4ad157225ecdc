"""What `verify` found of one claim in one setting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from covsched.display.results import Row
from covsched.display.tables import counted, times_text
from covsched.harness.claims import Verdict
from covsched.harness.ratios import RatioTally
from covsched.kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class ClaimResult:
    """One claim in one setting. An instance is one cell's problem, one drop's graph, or one set-up.

    ``worst_ratio`` and ``mean_ratio`` are against the best known value. Their intervals reach down to the
    ratio against the bound, and are single points if all optima are proven. Without instances, all are None.

    Attributes:
        proven: in how many of the ``instances`` the optimum is proven.
        optimal: in how many the method is proven to have reached it.
        ratios: every instance's ratio to the best known value, sorted.
        ratios_to_bound: likewise to the bound.
        mean_uncut: for the cut, the mean weight that the method leaves uncut.
        uncut_ratio: that over the mean which the best known answers leave; None if they leave nothing.
        uncut_ratio_interval: from that up to the ratio to what the bounds leave. An open end is None.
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
    _instances: RatioTally = field(default_factory=RatioTally, repr=False)
    proven: int = 0
    optimal: int = 0
    ratios_to_bound: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    uncut_ratio_interval: tuple[float, float | None] | None = None

    def instance_rows(self) -> Iterator[Row]:
        """For covsched's own use."""
        head = {key: getattr(self, key) for key in ("id", "method", "setting", "setting_index", "factor")}
        return (head | each for each in self._instances.rows())


def uncut_text(rows: list[ClaimResult]) -> str:
    """Return the range of the rows' uncut weights over the optimum's."""
    ends = [math.inf if end is None else end for row in rows for end in row.uncut_ratio_interval or ()]
    return times_text([min(ends), max(ends)]) if ends else "–"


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
