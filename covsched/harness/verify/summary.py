"""One screen for `verify`: a row for each claim over all settings, and what follows from them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from covsched.display.tables import Table, percent_text, ratio_text
from covsched.harness.claims import SUBJECTS, Verdict, has_counterexample
from covsched.harness.scenarios.setting import Setting
from covsched.harness.verify.claim_result import ClaimResult, uncut_text, verdict_text

_GRAVITY = [
    Verdict.MEASURED,
    Verdict.HELD,
    Verdict.UNDECIDED,
    Verdict.FAILED,
    Verdict.VIOLATED,
    Verdict.IMPOSSIBLE,
]


def _by_claim(rows: Sequence[ClaimResult]) -> list[list[ClaimResult]]:
    found = defaultdict[str, list[ClaimResult]](list)
    for row in rows:
        found[row.id].append(row)
    return list(found.values())


def _pooled(rows: list[ClaimResult]) -> ClaimResult:
    """The gravest verdict, and the figures over all the instances."""
    totals: dict[str, Any] = {
        name: sum(getattr(row, name) for row in rows) for name in ("instances", "violations", "failures")
    }
    pooled = replace(max(rows, key=lambda row: _GRAVITY.index(row.verdict)), **totals)
    if not (measured := [row for row in rows if row.worst_ratio_interval and row.mean_ratio_interval]):
        return pooled
    worst_ends = zip(*(row.worst_ratio_interval or () for row in measured), strict=True)
    worst_low, worst_high = map(min, worst_ends)
    shares = [
        [end * row.instances / pooled.instances for end in row.mean_ratio_interval or ()] for row in measured
    ]
    low, high = map(sum, zip(*shares, strict=True))
    return replace(pooled, worst_ratio_interval=(worst_low, worst_high), mean_ratio_interval=(low, high))


def _is_false(own: list[ClaimResult], settings: Sequence[Setting]) -> bool:
    """Whether a claim of the paper has a counterexample at the sizes of any of its settings."""
    return any(
        row.source == "paper"
        and bool(settings)
        and has_counterexample(row.id, row.n_groups, row.group_size, settings[row.setting_index].disjoint)
        for row in own
    )


def summary_table(rows: Sequence[ClaimResult], settings: Sequence[Setting]) -> Table:
    lines = []
    for own in _by_claim(rows):
        row = _pooled(own)
        factors = sorted(each.factor for each in own if each.factor is not None)
        promised = "–".join(dict.fromkeys(f"{factor:.3f}" for factor in factors[:1] + factors[-1:])) or "–"
        is_false = _is_false(own, settings) and row.verdict == Verdict.HELD
        ratios = ratio_text(row.worst_ratio_interval), ratio_text(row.mean_ratio_interval)
        lines.append(
            [
                row.id,
                row.method,
                promised,
                *ratios,
                verdict_text(row) + (", but false in general" if is_false else ""),
            ]
        )
    header = ("claim", "method", "promised", "worst", "mean", "verdict")
    return without_idle_columns(Table(header, lines, range(2, 5)), rows)


def without_idle_columns(table: Table, rows: Sequence[ClaimResult]) -> Table:
    """Where nothing is claimed, nothing is promised, and only a failure needs a verdict."""
    if any(row.factor is not None for row in rows):
        return table
    idle = ["promised"] + (["verdict"] if all(row.verdict == Verdict.MEASURED for row in rows) else [])
    kept = [column for column, name in enumerate(table.header) if name not in idle]
    header = ["measured" if table.header[column] == "claim" else table.header[column] for column in kept]
    lines = [[line[column] for column in kept] for line in table.rows]
    return Table(header, lines, table.numeric[:-1])


def _subject(row: ClaimResult) -> str:
    if row.source == "user":
        return row.id
    if row.factor is None:
        return f"For {SUBJECTS[row.problem].title}, the methods"
    return "The paper's algorithms" if row.method in ("greedy", "gmc") else "covsched's own methods"


def conclusions(rows: Sequence[ClaimResult], settings: Sequence[Setting]) -> Iterator[str]:
    pooled = [_pooled(own) for own in _by_claim(rows)]
    kinds = defaultdict[str, list[ClaimResult]](list)
    for row in (row for row in pooled if row.instances):
        kinds[_subject(row)].append(row)
    for whose, own in kinds.items():
        means = sorted((row.mean_ratio_interval or (0.0,))[0] for row in own)
        span = " to ".join(dict.fromkeys(map(percent_text, (means[0], means[-1]))))
        worst = percent_text(min((row.worst_ratio_interval or (0.0,))[0] for row in own))
        is_proven = all(row.proven == row.instances for row in rows if _subject(row) == whose)
        span = span if is_proven else f"at least {span}"
        worst = worst if is_proven else f"at least {worst}"
        yield f"{whose} reached {span} of the optimum on average, and {worst} at worst."
    left = {
        own[0].method: uncut_text(own)
        for own in _by_claim([row for row in rows if row.uncut_ratio is not None])
    }
    if left:
        listed = ", ".join(f"{method} {times}" for method, times in left.items())
        yield f"A cut's ratio flatters. The uncut weight, over the optimum's, was: {listed}."
    paper = [row.id for row in pooled if row.source == "paper"]
    if "theorem-2" in paper:
        yield "theorem-2 is impossible, because it promises more than the optimum."
    if false := [own[0].id for own in _by_claim(rows) if _is_false(own, settings)]:
        yield f"False in general, at these sizes: {', '.join(false)}."
        yield f"To see a counterexample, run: covsched worst-case --claim {false[0]}"
