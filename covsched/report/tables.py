"""Results as tables: formatted rows, for the terminal, LaTeX and HTML."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from tabulate import tabulate

from covsched.harness.claims import Verdict
from covsched.harness.compare import Comparison
from covsched.harness.simulate.result import Simulation
from covsched.harness.verify.result import ClaimResult, Verification


class Table(NamedTuple):
    """Cells are formatted text. ``numeric`` lists the columns to align on the right."""

    header: Sequence[str]
    rows: list[list[str]]
    numeric: range

    def to_text(self, style: str = "simple") -> str:
        align = ["right" if column in self.numeric else "left" for column in range(len(self.header))]
        return tabulate(
            self.rows, self.header, style, colalign=align if self.rows else None, disable_numparse=True
        )

    def grouped(self) -> "Table":
        """With each value of the first column named once."""
        firsts = [row[0] for row in self.rows]
        repeated = (now == before for before, now in zip([None, *firsts], firsts, strict=False))
        return self._replace(
            rows=[["" if again else row[0], *row[1:]] for row, again in zip(self.rows, repeated, strict=True)]
        )


Block = str | Table


def _number(value: Any, form: str) -> str:
    return "–" if value is None else format(value, form)


def _floored(value: float, digits: int) -> str:
    """Rounded down, so that a ratio just short of 1 never shows as 1."""
    return f"{math.floor(value * 10**digits + 1e-5) / 10**digits:.{digits}f}"


def _ratio(interval: Sequence[float] | None, digits: int = 4) -> str:
    if interval is None:
        return "–"
    low, high = (_floored(end, digits) for end in interval)
    return high if low == high else f"{low}–{high}"


def _times(interval: Sequence[float]) -> str:
    """Rounded up, so that a ratio just above 1 never shows as 1."""
    ends = (f"{math.ceil(end * 1000 - 1e-5) / 1000:.3f}" if math.isfinite(end) else "inf" for end in interval)
    return "–".join(dict.fromkeys(ends))


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{_floored(100 * share, 1)}%"


def plus_minus(mean: float, ci95: float | None, sign: str = "") -> str:
    return f"{mean:{sign}.2f}" + ("" if ci95 is None else f" ± {ci95:.2f}")


def verdict_text(row: ClaimResult) -> str:
    count = f"{row.instances:,} instance{'s' * (row.instances != 1)}"
    return {
        Verdict.HELD: f"held on {count}",
        Verdict.VIOLATED: f"violated on {row.violations:,} of {count}",
        Verdict.UNDECIDED: f"undecided on {count}",
        Verdict.IMPOSSIBLE: "impossible: the factor exceeds 1",
        Verdict.FAILED: f"failed on {row.failures:,} of {row.failures + row.instances:,} instances",
        Verdict.MEASURED: f"no claim; measured on {count}",
    }[row.verdict]


def claims_table(result: Verification) -> Table:
    header = ("setting", "claim", "promised", "worst", "mean", "optimal", "verdict")
    rows = [
        [
            row.setting,
            row.id,
            _number(row.factor, ".4f"),
            _ratio(row.worst_ratio_interval),
            _ratio(row.mean_ratio_interval),
            _percent(row.share_optimal),
            verdict_text(row),
        ]
        for row in result.claims
    ]
    return Table(header, rows, range(2, 6))


def uncut_table(result: Verification) -> Table:
    rows = [
        [
            row.setting,
            row.id,
            f"{row.mean_uncut:.5g}",
            "–" if row.uncut_ratio is None else _times([row.uncut_ratio]),
        ]
        for row in result.claims
        if row.mean_uncut is not None
    ]
    return Table(("setting", "claim", "mean uncut weight", "times the optimum's"), rows, range(2, 4))


def schemes_table(result: Simulation) -> Table:
    header = ("setting", "scheme", "sum SE", "5% sum SE", "NMSE", "served", "5% user SE")
    rows = [
        [
            row.setting,
            row.scheme,
            plus_minus(row.sum_se_mean, row.sum_se_ci95),
            _number(row.sum_se_p5, ".2f"),
            _number(row.nmse_mean, ".4g"),
            _percent(row.share_served),
            _number(row.user_se_p5, ".3f"),
        ]
        for row in result.results
    ]
    return Table(header, rows, range(2, 7))


def differences_table(result: Simulation, first_only: bool = False) -> Table:
    """Every pair of schemes. With ``first_only``, five schemes or more are set against the first alone."""
    schemes = list(dict.fromkeys(row.scheme for row in result.results))
    shown = (d for d in result.differences if not first_only or len(schemes) < 5 or d.baseline == schemes[0])
    rows = [[d.setting, d.scheme, d.baseline, plus_minus(d.mean, d.ci95, "+")] for d in shown]
    return Table(("setting", "scheme", "against", "paired difference in sum SE"), rows, range(3, 4))


def comparison_table(result: Comparison) -> Table:
    is_cut = any(solution.uncut is not None for solution in result.solutions)
    header = ("method", "value", "ratio", *("uncut", "uncut ratio") * is_cut, "seconds", "status")
    rows = []
    for s in result.solutions:
        uncut = [f"{s.uncut:.10g}", _times(result.uncut_ratio(s) or ())] if is_cut else []
        rows.append(
            [
                s.method,
                f"{s.value:.10g}",
                _ratio(result.ratio(s), 6),
                *uncut,
                f"{s.runtime:.4f}",
                str(s.status),
            ]
        )
    rows += [
        [method, *"–" * (len(header) - 2), f"failed: {reason}"] for method, reason in result.failures.items()
    ]
    return Table(header, rows, range(1, len(header) - 1))
