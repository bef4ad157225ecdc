"""The tables and the sentences of a study of many instances."""

import math
from collections import Counter
from collections.abc import Collection

from covsched.display.tables import Table, counted, duration_text, number_text, plus_minus, ratio_text
from covsched.harness.compare.comparison import OUTSIDE_NOTE, limit_text
from covsched.harness.compare.figures import MethodMeans, paired_difference
from covsched.harness.compare.records import ComparedInstance, Records
from covsched.harness.engine.result import LISTED
from covsched.harness.instances import values_of
from covsched.harness.ratios import RANGE_NOTE
from covsched.harness.user_instances.grid import label_of
from covsched.harness.user_instances.series import InstanceSeries


def _mean_text(mean: float | None, ci95: float | None, largest: float, sign: str = "") -> str:
    """Write a mean with five digits of the ``largest`` one, whatever its units."""
    if mean is None:
        return "failed"
    if not 1e-3 <= largest < 1e9:
        return f"{mean:{sign}.4e}" + ("" if ci95 is None else f" ± {ci95:.1e}")
    return plus_minus(mean, ci95, sign, max(4 - math.floor(math.log10(largest)), 0))


def tables(means: list[MethodMeans], value_name: str, against: str | None) -> dict[str, tuple[str, Table]]:
    """Return the table of means and, if there are several methods, that of their differences."""
    largest = max((abs(row.value_mean) for row in means if row.value_mean), default=1.0)
    lines = [_cells(row, value_name, largest) for row in means]
    found = {"means": ("Methods", Table.of_rows(lines or [{"": "", "method": "all", "instances": "0"}], 2))}
    if len({row.method for row in means}) > 1:
        found["differences"] = ("Paired differences", _table_of_differences(means, largest, against))
    return found


def _cells(row: MethodMeans, value_name: str, largest: float) -> dict[str, str]:
    """Return a row's text for each column. A column that has only dashes is left out of the table."""
    interval = " ({:.3f}–{:.3f})".format(*row.user_se_p5_interval) if row.user_se_p5_interval else ""
    return {
        "": row.label,
        "method": row.method,
        f"mean {value_name}": _mean_text(row.value_mean, row.value_ci95, largest),
        "mean ratio": ratio_text(row.mean_ratio_interval),
        "worst ratio": ratio_text(row.worst_ratio_interval),
        "failures": number_text(row.failures or None, ","),
        "method optimal in": f"{row.optimal:,} of {row.instances:,}",
        "optimum known for": f"{row.proven:,}",
        "median time": duration_text(row.runtime_median),
        "95%-likely SE": number_text(row.user_se_p5, ".4f") + interval,
        "mean least SE": number_text(row.least_se_mean, ".4f"),
        "outside the limit": number_text(row.outside_limit or None, ","),
        "note": row.note or "–",
    }


def _table_of_differences(means: list[MethodMeans], largest: float, against: str | None) -> Table:
    """Return the table of one method's paired difference from each of the others.

    That method is ``against``, or else the one with the best mean in the setting.
    """
    # Of equal means the last wins, which is the exact method's.
    ranked = sorted(means, key=lambda row: (row.method == against, row.instances > 0, row.value_mean or 0))
    leaders = {row.setting_index: row for row in ranked}
    lines = []
    for row in means:
        if row is not (leader := leaders[row.setting_index]):
            pair = paired_difference(leader, row)
            in_value = _mean_text(pair.mean, pair.ci95, largest, "+") if pair else "failed"
            in_ratio = (
                "–"
                if not pair or pair.ratio_mean is None
                else plus_minus(pair.ratio_mean, pair.ratio_ci95, "+", 5)
            )
            lines.append([row.label, leader.method, row.method, in_value, in_ratio])
    return Table(("", "method", "minus", "in value", "in ratio to the best"), lines, range(2, 5))


def statements(records: Collection[ComparedInstance]) -> list[str]:
    """Return the model and the objective, and the size if all instances share one."""
    about = list(dict.fromkeys(record.about for record in records if record.about))
    sizes = {label_of(record.size) for record in records}
    return about[:LISTED] + [f"Size: {size}." for size in sizes if size and len(sizes) == 1]


def conclusions(records: Collection[ComparedInstance], has_ratios: bool) -> list[str]:
    """Return the sentences on how many optima are proven, and on why the others are not."""
    n_proven = sum(each.proven for each in records)
    verdict = f"The optimum is proven in {n_proven:,} of {counted(len(records), 'instance')}."
    if has_ratios and n_proven < len(records):
        verdict += " " + RANGE_NOTE
    elif not all(each.has_ratios for each in records):
        verdict += " Some best totals are not positive, so there are no ratios."
    causes = Counter(record.why_unproven for record in records if record.why_unproven)
    return [verdict, *(cause for cause, _ in causes.most_common(LISTED))]


def legend(records: Collection[ComparedInstance]) -> list[str]:
    """Return the notes below the table: intervals, units, time limits and caveats."""
    lines = ["± is half a 95% interval. Times leave out compiling, and parallel jobs can lengthen them."]
    if any(record.objective for record in records):
        lines.append("SE is in bit/s/Hz. The 95%-likely SE has its 95% interval in brackets.")
    limits = dict.fromkeys(pair for record in records for pair in record.time_limits.items())
    if timed := [f"{limit_text(seconds)} for {method}" for method, seconds in limits if seconds is not None]:
        lines.append(f"Time limits: {', '.join(timed)}.")
    lines += list(dict.fromkeys(record.note for record in records if record.note))[:LISTED]
    return lines + ([OUTSIDE_NOTE] if any(record.outside_limit for record in records) else [])


def alerts(records: Records, series: InstanceSeries) -> list[str]:
    """Return a line for each method that failed, missed some instances or overran its time limit."""
    first_failures: dict[str, str] = {}
    for drop, record in records.items():
        for method, reason in record.failures.items():
            line = f"{method} has failures, which its figures omit. In instance {series.name_of(drop)}: "
            first_failures.setdefault(method, line + reason)
    runs = Counter(method for record in records.values() for method in values_of(record))
    partial_runs = [
        f"{method} has run on only {n:,} of the instances." for method, n in runs.items() if n < len(records)
    ]
    overruns = Counter(method for record in records.values() for method in record.over_time)
    return [
        *first_failures.values(),
        *partial_runs,
        *(f"{method} overran its time limit in {counted(n, 'instance')}." for method, n in overruns.items()),
    ]
