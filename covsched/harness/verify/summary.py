"""The tables of `verify`, for each setting or over all of them, and what follows from them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from covsched.display.tables import Table, number_text, percent_text, ratio_text
from covsched.harness.claims import SUBJECTS, Verdict, has_counterexample
from covsched.harness.instances import method_figures
from covsched.harness.scenarios.setting import Setting
from covsched.harness.verify.claim_result import ClaimResult, uncut_text, verdict_text

_GRAVITY = ("measured", "held", "undecided", "failed", "violated", "impossible")


def _by_claim(rows: Sequence[ClaimResult]) -> list[list[ClaimResult]]:
    found = defaultdict[str, list[ClaimResult]](list)
    for row in rows:
        found[row.id].append(row)
    return list(found.values())


def _pooled(rows: list[ClaimResult]) -> ClaimResult:
    """The gravest verdict, and the figures over all the instances."""
    gravest = max(rows, key=lambda row: _GRAVITY.index(row.verdict))
    figures = method_figures(np.concatenate([row.scores for row in rows]))
    return replace(gravest, violations=sum(row.violations for row in rows), **figures)


def _is_false(own: list[ClaimResult], settings: Sequence[Setting]) -> bool:
    """Whether a claim of the paper has a counterexample at the sizes of any of its settings."""
    return bool(settings) and any(
        row.source == "paper"
        and has_counterexample(row.id, row.n_groups, row.group_size, settings[row.setting_index].disjoint)
        for row in own
    )


def summary_table(rows: Sequence[ClaimResult], settings: Sequence[Setting]) -> Table:
    """Return a line for each claim, over all settings."""
    lines = []
    for own in _by_claim(rows):
        row = _pooled(own)
        factors = sorted(each.factor for each in own if each.factor is not None)
        promised = "–".join(dict.fromkeys(f"{factor:.3f}" for factor in factors[:1] + factors[-1:])) or "–"
        is_false = _is_false(own, settings) and row.verdict == Verdict.HELD
        verdict = verdict_text(row) + ", but false in general" * is_false
        lines.append([row.id, row.method, promised, *_ratio_cells(row), verdict])
    return _table(["claim", "method", "promised", "worst", "mean", "verdict"], lines, rows)


def table_by_setting(rows: Sequence[ClaimResult]) -> Table:
    lines = [
        [
            row.setting,
            row.id,
            number_text(row.factor, ".4f"),
            *_ratio_cells(row),
            percent_text(row.share_optimal),
            verdict_text(row),
        ]
        for row in rows
    ]
    return _table(["setting", "claim", "promised", "worst", "mean", "optimal", "verdict"], lines, rows)


def _ratio_cells(row: ClaimResult) -> tuple[str, str]:
    return ratio_text(row.worst_ratio_interval), ratio_text(row.mean_ratio_interval)


def _table(header: list[str], lines: list[list[str]], rows: Sequence[ClaimResult]) -> Table:
    """Where nothing is claimed, nothing is promised, and only a failure needs a verdict."""
    if all(row.factor is None for row in rows):
        header[header.index("claim")] = "measured"
        for line in (header, *lines):
            del line[2]
            if not any(row.failures for row in rows):
                line.pop()
    return Table(header, lines, range(2, len(header) - ("verdict" in header)))


def _subject(row: ClaimResult) -> str:
    if row.source == "user":
        return row.id
    if row.factor is None:
        return f"For {SUBJECTS[row.problem].title}, the methods"
    return "The paper's algorithms" if row.method in ("greedy", "gmc") else "covsched's own methods"


def conclusions(rows: Sequence[ClaimResult], settings: Sequence[Setting]) -> Iterator[str]:
    claims = _by_claim(rows)
    kinds = defaultdict[str, list[ClaimResult]](list)
    for row in map(_pooled, claims):
        if row.instances:
            kinds[_subject(row)].append(row)
    for whose, own in kinds.items():
        means = sorted(row.ratios_to_bound.mean() for row in own)
        span = " to ".join(dict.fromkeys(map(percent_text, (means[0], means[-1]))))
        worst = percent_text(min(row.ratios_to_bound[0] for row in own))
        hedge = "at least " * any(row.proven < row.instances for row in own)
        yield f"{whose} reached {hedge}{span} of the optimum on average, and {hedge}{worst} at worst."
    left = {own[0].method: uncut_text(own) for own in claims if any(row.uncut_ratio_interval for row in own)}
    if left:
        listed = ", ".join(f"{method} {times}" for method, times in left.items())
        yield f"A cut's ratio flatters. The uncut weight, over the optimum's, was: {listed}."
    if any((row.id, row.source) == ("theorem-2", "paper") for row in rows):
        yield "theorem-2 is impossible, because it promises more than the optimum."
    if false := [own[0].id for own in claims if _is_false(own, settings)]:
        yield f"False in general, at these sizes: {', '.join(false)}."
        yield f"To see a counterexample, run: covsched worst-case --claim {false[0]}"
