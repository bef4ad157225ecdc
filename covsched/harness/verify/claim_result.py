"""The result of `verify` for one claim in one setting."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from covsched.display.documents import finite_or_none
from covsched.display.results import Row
from covsched.display.tables import counted, times_text
from covsched.harness.claims import SUBJECTS, Verdict
from covsched.harness.instances import MethodFigures

#: A table of scores has each instance's problem by its place here.
PROBLEMS = tuple(SUBJECTS)


@dataclass(frozen=True)
class ClaimResult(MethodFigures):
    """The verdict and the statistics for one claim in one setting.

    An instance is one cell's problem, one drop's graph, or one problem of your own.

    ``worst_ratio`` and ``mean_ratio`` are against the best known value. Their intervals reach down to the
    ratio against the bound, and are single points if all optima are proven. Without instances, all are None.

    Attributes:
        proven: in how many of the ``instances`` the optimum is proven.
        optimal: in how many the method is proven to have reached it.
        ratios: every instance's ratio to the best known value, sorted.
        ratios_to_bound: every instance's ratio to the upper bound, sorted.
        factor: the claimed factor at this setting's ``n_groups`` and ``group_size``, or None.
        verdict: the `Verdict`.
        violations: how many instances refute the claim.
        mean_uncut: for the cut, the mean weight that the method leaves uncut.
        uncut_ratio: ``mean_uncut`` over that of the best known solutions; None if they leave nothing uncut.
        uncut_ratio_interval: from ``uncut_ratio`` up to the ratio against the lower bounds on the
            uncut weight. An infinite end is None.
        in_expectation: whether the claim is about means. Its ratios are then estimates, and only an
            instance that fresh draws refute counts among the ``violations``.
        false_in_general: whether it is a claim of the paper that has a counterexample at these sizes.

    Example:
        >>> import covsched
        >>> problem = covsched.CoverageProblem([[1], [4]], n_groups=1, group_size=1)
        >>> result = covsched.verify([problem], [lambda problem: [[0]]], factor=0.5).claims[0]
        >>> result.worst_ratio, result.violations, str(result.verdict)
        (0.25, 1, 'violated')
    """

    id: str
    problem: str
    source: str
    setting: str
    setting_index: int
    n_groups: int
    group_size: int
    factor: float | None
    verdict: Verdict
    violations: int
    in_expectation: bool
    false_in_general: bool
    mean_uncut: float | None
    uncut_ratio: float | None
    uncut_ratio_interval: tuple[float, float | None] | None


def instance_rows(claim: ClaimResult) -> Iterator[Row]:
    """Yield a row of the data frame for each of the claim's instances."""
    head = {key: getattr(claim, key) for key in ("id", "method", "setting", "setting_index", "factor")}
    names = ["value", "best", "optimum_bound", "ratio", "ratio_to_bound"]
    columns = claim.scores[["drop", "problem", "instance", "proven", *names]]
    for drop, problem, instance, proven, *figures in columns.tolist():
        place = {"drop": int(drop), "problem": PROBLEMS[int(problem)], "instance": int(instance)}
        scores = dict(zip(names, map(finite_or_none, figures), strict=True))
        yield head | place | scores | {"proven": bool(proven)}


def uncut_text(rows: list[ClaimResult]) -> str:
    """Return the range of the rows' uncut weights over the optimum's."""
    ends = [math.inf if end is None else end for row in rows for end in row.uncut_ratio_interval or ()]
    return times_text([min(ends), max(ends)])


def verdict_text(row: ClaimResult) -> str:
    """Return the verdict with its count of instances, as the tables print it."""
    count = counted(row.instances, "instance") + " in expectation" * row.in_expectation
    return {
        Verdict.VIOLATED: f"violated on {row.violations:,} of {count}",
        Verdict.IMPOSSIBLE: "impossible: the factor exceeds 1",
        Verdict.FAILED: f"failed on {row.failures:,} of {row.failures + row.instances:,} instances",
    }.get(row.verdict, f"{row.verdict} on {count}")
