"""What `verify` found of one claim in one setting."""

from dataclasses import dataclass, field

from covsched.display.tables import counted
from covsched.harness.claims import Verdict
from covsched.kernels.arrays import Floats


@dataclass(frozen=True, eq=False)
class ClaimResult:
    """One claim in one setting. An instance is one cell's problem, or one drop's graph.

    ``worst_ratio`` and ``mean_ratio`` are against the best known value. Their intervals reach down to the
    ratio against the bound, and are single points if ``share_proven`` is 1. Without instances, all are None.

    Attributes:
        share_optimal: the share of instances on which the method is proven to have found the optimum.
        share_proven: the share of instances whose optimum is proven.
        ratios: every instance's ratio to the best known value, sorted.
        mean_uncut: for the cut, the mean weight that the method leaves uncut.
        uncut_ratio: that over the mean which the best known answers leave; None if they leave nothing.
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


def verdict_text(row: ClaimResult) -> str:
    count = counted(row.instances, "instance")
    return {
        Verdict.HELD: f"held on {count}",
        Verdict.VIOLATED: f"violated on {row.violations:,} of {count}",
        Verdict.UNDECIDED: f"undecided on {count}",
        Verdict.IMPOSSIBLE: "impossible: the factor exceeds 1",
        Verdict.FAILED: f"failed on {row.failures:,} of {row.failures + row.instances:,} instances",
        Verdict.MEASURED: f"measured on {count}",
    }[row.verdict]
