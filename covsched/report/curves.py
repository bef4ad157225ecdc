"""Choosing a result's methods and settings, and drawing a curve for each method against a swept key."""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import offset_copy

from covsched.errors import require_known
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.engine.result import Sample
from covsched.harness.ratios import Ratios
from covsched.harness.scenarios.scenario import SYMBOLS, Scenario
from covsched.harness.simulate.result import Simulation
from covsched.report.style import AXIS_LABELS, canvas, literal, name_ticks, series
from covsched.settings.study import SETTING_KEYS

#: The name under which the upper bound on the optimum is drawn among the methods.
BOUND = "upper bound"
_OF_THE_BOUND = {"color": "0.65", "linewidth": 2.5, "marker": "o", "markersize": 4, "zorder": 1}
#: The width over which the bars of eight or more curves are spread, in inches.
_STAGGER = 0.25


class Estimate(NamedTuple):
    """One point of a method's curve, with its interval. A figure that is missing is None or NaN."""

    name: str
    setting_index: int
    centre: float | None = None
    low: float = math.nan
    high: float = math.nan


_Row = TypeVar("_Row", Estimate, Ratios, Sample)


def names_in(result: Any) -> list[str]:
    """Return all of a result's methods, schemes or claims. A name's index sets its colour and marker."""
    if isinstance(result, Simulation):
        names = [row.scheme for row in result.results + result.failed_schemes]
    elif isinstance(result, ComparisonStudy):
        names = [row.method for row in result.means]
    else:
        names = [row.id for row in result.ratios()]
    return list(dict.fromkeys(names))


def chosen(
    result: object, rows: Iterable[_Row], names: Sequence[str] | None, settings: Sequence[int] | None = None
) -> list[_Row]:
    """Return the rows of those names and settings, where None means all. An unknown name is refused."""
    require_known("method, scheme or claim", names or (), names_in(result))
    return [
        row
        for row in rows
        if names is None or row[0] in names
        if settings is None or row.setting_index in settings
    ]


def style_of(
    result: object, name: str, variant: str = "", variants: Sequence[str] = (), has_failed: bool = False
) -> dict[str, Any]:
    """Return the label and the line keywords of a method, which are the same in every figure.

    Among several ``variants``, such as settings, a ``variant`` adds to the label and sets the dashes.
    """
    names = names_in(result)
    style = series(names.index(name)) if name in names else dict(_OF_THE_BOUND)
    distinct = list(dict.fromkeys(variants))
    if len(distinct) > 1:
        name += f", {variant}"
        style["linestyle"] = series(distinct.index(variant))["linestyle"]
    return style | {"label": literal(name) + " (failed)" * has_failed}


def draw_sweep(
    ax: Axes | None,
    result: object,
    x: str | None,
    estimates: Iterable[Estimate],
    is_staggered: bool = False,
    **changes: Any,
) -> Axes:
    """Draw each method's estimates against the key ``x`` on a `canvas`, and return that.

    Settings that differ in other keys get separate curves. Points are joined only if ``x`` is a number.
    The intervals' bars stand side by side. A staggered curve moves sideways with its bars, which would
    mislead if it were steep. ``changes`` override the keywords of every line.
    """
    x, places, variants = _swept(result, x)
    ax = canvas(ax)
    ax.set(xlabel=literal(x) if isinstance(result, ComparisonStudy) else AXIS_LABELS.get(x, x), xmargin=0.08)
    values = list(dict.fromkeys(places))
    if not all(type(value) in (int, float) for value in values):
        places = list(map(values.index, places))
        name_ticks(ax.xaxis, values, rotation=90)
        changes["linestyle"] = "none"
        is_staggered = True
    elif 0 < 30 * min(values) < max(values):  # a wide range
        ax.set_xscale("log")
        ax.xaxis.set_major_formatter("{x:g}")
    else:
        ax.locator_params("x", integer=all(value % 1 == 0 for value in values))

    curves = defaultdict(list)
    for name, setting, *figures in estimates:
        curves[name, variants[setting]].append((places[setting], *figures))
    for number, ((name, variant), curve) in enumerate(curves.items()):
        across, centres, lows, highs = np.array(sorted(curve, key=itemgetter(0)), float).T
        style = style_of(result, name, variant, variants, has_failed=all(np.isnan(centres)))
        shift = _STAGGER * (number - (len(curves) - 1) / 2) / max(len(curves), 8)
        shifted = offset_copy(ax.transData, ax.figure.figure, shift)
        (line,) = ax.plot(across, centres, **style | changes)
        ax.vlines(across, lows, highs, color=style["color"], linewidth=0.8).set_transform(shifted)
        if is_staggered:
            line.set_transform(shifted)
    return ax


def _swept(result: object, x: str | None) -> tuple[str, list[Any], list[str]]:
    """Return the key of the horizontal axis, and for each setting its value and the other keys as text.

    By default ``x`` is the first key that varies. Other keys that are constant, or follow it, are left out.
    """
    points: list[Any] = [{}]
    if isinstance(result, ComparisonStudy) and result.means:
        # A setting may lack a row, if a rerun with other methods was interrupted. Nothing is drawn for it.
        points = [result.means[0].setting] * (result.means[-1].setting_index + 1)
        for row in result.means:
            points[row.setting_index] = row.setting
    elif isinstance(scenario := getattr(result, "scenario", None), Scenario):
        keys = (*scenario.free_keys(), "n_groups", *SETTING_KEYS)
        points = [{key: setting.value_of(key) for key in keys} for setting in scenario.settings]

    def count(*keys: str) -> int:
        return len({str([point[key] for key in keys]) for point in points})

    require_known("key of this study", [x] if x else [], points[0])
    x = x or max(points[0], key=lambda key: count(key) > 1, default="")
    others = [key for key in points[0] if count(x, key) > count(x)]
    variants = [", ".join(f"{SYMBOLS.get(key, key)}={point[key]}" for key in others) for point in points]
    return x, [point.get(x, "all") for point in points], variants
