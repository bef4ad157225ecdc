"""The tables and the sentences of a study of many set-ups."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from covsched.display.tables import Table, counted, duration_text, number_text, plus_minus, ratio_text
from covsched.harness.compare.comparison import OUTSIDE_NOTE, limit_text
from covsched.harness.compare.figures import MethodMeans, paired_difference
from covsched.harness.compare.records import Records
from covsched.harness.engine.result import LISTED
from covsched.harness.instances import values_of
from covsched.harness.ratios import RANGE_NOTE
from covsched.harness.setups.series import Setups

_NAMES_OF_VALUES = {"sum": "sum SE (bit/s/Hz)", "min": "least SE (bit/s/Hz)"}


def name_of_the_value(records: Records) -> str:
    names = {_NAMES_OF_VALUES.get(record.objective or "", "value") for record in records.values()}
    return names.pop() if len(names) == 1 else "value"


def _figure(means: Sequence[MethodMeans]) -> Callable[..., str]:
    """Writes a mean with five digits of the largest mean value, whatever its units."""
    largest = max((abs(each.value_mean or 0.0) for each in means), default=0.0) or 1.0

    def text(mean: float | None, ci95: float | None, sign: str = "") -> str:
        if mean is None:
            return "failed"
        if not 1e-3 <= largest < 1e9:
            return f"{mean:{sign}.4e}" + ("" if ci95 is None else f" ± {ci95:.1e}")
        return plus_minus(mean, ci95, sign, max(4 - math.floor(math.log10(largest)), 0))

    return text


def table_of_means(means: list[MethodMeans], records: Records, has_ratios: bool) -> Table:
    figure = _figure(means)
    obeying = {method for record in records.values() for method in record.obeys_limit}
    columns = {
        "": [each.label for each in means],
        "method": [each.method + " (obeys group_size)" * (each.method in obeying) for each in means],
        f"mean {name_of_the_value(records)}": [figure(each.value_mean, each.value_ci95) for each in means],
    }
    if has_ratios:
        columns["mean ratio"] = [ratio_text(each.mean_ratio_interval) for each in means]
        columns["worst ratio"] = [ratio_text(each.worst_ratio_interval) for each in means]
    if any(each.failures for each in means):
        columns["failures"] = [f"{each.failures:,}" for each in means]
    columns["proven optimal"] = [f"{each.optimal:,} of {each.instances:,}" for each in means]
    columns["optima proven"] = [f"{each.proven:,}" for each in means]
    columns["median time"] = [duration_text(each.runtime_median) for each in means]
    if any(each.user_se_p5 is not None for each in means):
        columns["95%-likely SE"] = list(map(_likely_se, means))
        columns["mean least SE"] = [number_text(each.least_se_mean, ".4f") for each in means]
    if any(each.outside_limit for each in means):
        columns["outside the limit"] = [f"{each.outside_limit:,}" for each in means]
    return Table.of_columns(columns, range(2, len(columns)))


def _likely_se(row: MethodMeans) -> str:
    interval = " ({:.3f}–{:.3f})".format(*row.user_se_p5_interval) if row.user_se_p5_interval else ""
    return number_text(row.user_se_p5, ".4f") + interval


def table_of_differences(means: list[MethodMeans]) -> Table:
    """Each method against the one with the best mean. The frame, the JSON and the CSV have every pair."""
    figure = _figure(means)
    # Of equal means the last wins, which is the exact method's.
    solved = sorted((each for each in means if each.instances), key=lambda each: each.value_mean or 0.0)
    best = {each.setting_index: each for each in solved}
    rows = []
    for each in means:
        against = best.get(each.setting_index)
        if not against or not each.instances:
            rows.append([each.label, each.method, against.method if against else "–", "failed"])
        elif each is not against and (pair := paired_difference(each, against)):
            rows.append([each.label, each.method, against.method, figure(pair.mean, pair.ci95, "+")])
    return Table(("", "method", "against", "paired difference"), rows, range(3, 4))


def statements(records: Records) -> list[str]:
    """The model, the objective and the sizes."""
    sizes = defaultdict[str, set[int]](set)
    for record in records.values():
        for key, value in record.size.items():
            sizes[key].add(int(value or 0))
    spans = (
        f"{key} = " + " to ".join(map(str, sorted({min(each), max(each)}))) for key, each in sizes.items()
    )
    about = list(dict.fromkeys(record.about for record in records.values() if record.about))
    return about[:LISTED] + ([f"Sizes: {', '.join(spans)}."] if sizes else [])


def conclusions(records: Records, is_comparison: bool, has_ratios: bool) -> list[str]:
    n_proven = sum(each.proven for each in records.values())
    verdict = f"The optimum is proven in {n_proven:,} of {counted(len(records), 'set-up')}."
    if has_ratios and n_proven < len(records):
        verdict += " " + RANGE_NOTE
    elif is_comparison and not has_ratios:
        verdict += " Some best totals are not positive, so there are differences, and no ratios."
    causes = Counter(record.why_unproven for record in records.values() if record.why_unproven)
    return [verdict, *(cause for cause, _ in causes.most_common(LISTED))]


def legend(records: Records) -> list[str]:
    lines = ["± is half a 95% interval."]
    if any(record.objective for record in records.values()):
        lines.append("SE is in bit/s/Hz. The 95%-likely SE has its 95% interval in brackets.")
    company = {record.had_company for record in records.values()}
    if True in company:
        lines.append("Times leave out compiling. Several workers shared the cores, which can lengthen them.")
    elif company == {False}:
        lines.append("Times leave out compiling. One set-up ran at a time, so no workers shared the cores.")
    by_limit = defaultdict[float | None, dict[str, None]](dict)
    for record in records.values():
        for method, seconds in record.time_limits.items():
            by_limit[seconds][method] = None
    if limits := [f"{limit_text(seconds)} for {', '.join(names)}" for seconds, names in by_limit.items()]:
        lines.append(f"Time limits: {'; '.join(limits)}.")
    lines += list(dict.fromkeys(record.note for record in records.values() if record.note))[:LISTED]
    return lines + ([OUTSIDE_NOTE] if any(record.outside_limit for record in records.values()) else [])


def alerts(records: Records, series: Setups) -> list[str]:
    failures = defaultdict[str, dict[int, str]](dict)
    for drop, record in records.items():
        for method, reason in record.failures.items():
            failures[method][drop] = reason
    lines = []
    for method, reasons in failures.items():
        drop, reason = next(iter(reasons.items()))
        count = counted(len(reasons), "set-up")
        lines.append(
            f"{method} failed in {count}, which its figures omit. In set-up {series.name_of(drop)}: " + reason
        )
    runs = Counter(method for record in records.values() for method in sorted(values_of(record)))
    lines += [
        f"{method} has run on only {n:,} of the set-ups." for method, n in runs.items() if n < len(records)
    ]
    overruns = Counter(method for record in records.values() for method in record.over_time)
    return lines + [
        f"{method} overran its time limit in {counted(n, 'set-up')}." for method, n in overruns.items()
    ]
