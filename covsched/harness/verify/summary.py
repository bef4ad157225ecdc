"""The tables of `verify`, for each setting or over all of them, and the conclusions below them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from covsched.display.tables import Table, number_text, percent_text, ratio_text
from covsched.harness.claims import SUBJECTS, Verdict
from covsched.harness.instances import method_figures
from covsched.harness.verify.claim_result import ClaimResult, uncut_text, verdict_text

#: The verdicts, from the mildest to the most severe.
_SEVERITY = ("measured", "held", "undecided", "failed", "violated", "impossible")


def _by_claim(rows: Sequence[ClaimResult]) -> list[list[ClaimResult]]:
    """Group the results by their claim."""
    found = defaultdict[str, list[ClaimResult]](list)
    for row in rows:
        found[row.id].append(row)
    return list(found.values())


def _pooled(rows: list[ClaimResult]) -> ClaimResult:
    """Merge one claim's results in all settings: the most severe verdict, and the pooled statistics."""
    most_severe = max(rows, key=lambda row: _SEVERITY.index(row.verdict))
    figures = method_figures(np.concatenate([row.scores for row in rows]))
    return replace(most_severe, violations=sum(row.violations for row in rows), **figures)


def summary_table(rows: Sequence[ClaimResult]) -> Table:
    """Return the table with a row for each claim, over all settings."""
    lines = []
    for own in _by_claim(rows):
        row = _pooled(own)
        factors = sorted(each.factor for each in own if each.factor is not None)
        promised = "–".join(dict.fromkeys(f"{factor:.3f}" for factor in factors[:1] + factors[-1:])) or "–"
        is_false = any(each.false_in_general for each in own) and row.verdict == Verdict.HELD
        lines.append(
            [
                row.id,
                row.method,
                promised,
                ratio_text(row.worst_ratio_interval),
                ratio_text(row.mean_ratio_interval),
                verdict_text(row) + ", but false in general" * is_false,
            ]
        )
    return Table(["claim", "method", "promised", "worst", "mean", "verdict"], lines, range(2, 5))


def table_by_setting(rows: Sequence[ClaimResult]) -> Table:
    """Return the table with a row for each setting and claim."""
    lines = [
        [
            row.setting,
            row.id,
            number_text(row.factor, ".4f"),
            ratio_text(row.worst_ratio_interval),
            ratio_text(row.mean_ratio_interval),
            percent_text(row.optimal / row.instances if row.instances else None),
            verdict_text(row),
        ]
        for row in rows
    ]
    return Table(["setting", "claim", "promised", "worst", "mean", "optimal", "verdict"], lines, range(2, 6))


def _subject(row: ClaimResult) -> str:
    """Return the grammatical subject of the conclusion that covers this claim."""
    if row.source == "user" or row.id == "greedy-seats":  # the paper never gives its greedy rule weights
        return row.id
    if row.factor is None:
        return f"For {SUBJECTS[row.problem].title}, the methods"
    return "The paper's algorithms" if row.method in ("greedy", "gmc") else "covsched's own methods"


def conclusions(rows: Sequence[ClaimResult]) -> Iterator[str]:
    """Yield the sentences that sum up the ratios, and that name the claims known to be false."""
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
    if false := [own[0].id for own in claims if any(row.false_in_general for row in own)]:
        yield f"False in general, at these sizes: {', '.join(false)}."
        yield f"To see a counterexample, run: covsched worst-case --claim {false[0]}"
