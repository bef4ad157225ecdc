"""A study's table rows, arranged as curves against one of the keys that it varies."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from covsched.errors import require_known
from covsched.harness.scenarios.scenario import SYMBOLS, Scenario
from covsched.report.style import AXIS_LABELS, literal, series
from covsched.settings.study import SETTING_KEYS

_MOST_TICKS = 9


class Curve(NamedTuple):
    """One curve: its legend label, its line style, and a method's table rows with their x coordinates."""

    label: str
    style: dict[str, Any]
    places: list[float]
    rows: list[Any]

    def draw(self, ax: Axes, label: str, heights: Any, low: Any, high: Any, has_band: bool = True) -> None:
        """Draw the curve through ``heights``, with an interval from ``low`` to ``high`` at each point."""
        ax.plot(self.places, heights, label=label, **self.style)
        if has_band:
            ax.fill_between(self.places, low, high, color=self.style["color"], alpha=0.11, linewidth=0)
        ax.vlines(self.places, low, high, color=self.style["color"], linewidth=0.7)


class Sweep:
    """The horizontal axis of a sweep. Settings that differ in other keys get separate curves."""

    def __init__(self, scenario: object, points: Mapping[int, Mapping[str, Any]], x: str | None) -> None:
        """Place each setting along the key ``x``, which is by default the first key that varies.

        The settings are the scenario's if it is a `Scenario`. Otherwise ``points`` maps each setting's index
        to its keys and values.
        """

        def count(*keys: str) -> int:
            return len({str([point.get(key) for key in keys]) for point in points.values()})

        if isinstance(scenario, Scenario):
            keys = scenario.free_keys()
            x = x or [*keys, "n_groups"][0]
            require_known(
                "numeric key", [x], [n for n, key in SETTING_KEYS.items() if key.kind in (int, float)]
            )
            points = {n: each.to_json() | {x: each.value_of(x)} for n, each in enumerate(scenario.settings)}
            self.label = AXIS_LABELS.get(x, x)
        else:
            keys = list(next(iter(points.values()), ()))
            require_known("key of this study", [x] if x else [], keys)
            x = x or max(keys, key=lambda key: count(key) > 1, default="")
            self.label = literal(x)

        self._places = {number: point.get(x, "all") for number, point in points.items()}
        self._values = list(dict.fromkeys(self._places.values()))
        self._is_numeric = all(
            isinstance(value, int | float) and not isinstance(value, bool) for value in self._values
        )
        if not self._is_numeric:
            self._places = {number: self._values.index(value) for number, value in self._places.items()}
        others = [key for key in keys if count(x, key) > count(x)]  # the rest only follow x
        self._suffixes = {
            number: "".join(f", {SYMBOLS.get(key, key)}={point[key]}" for key in others if key in point)
            for number, point in points.items()
        }

    def curves(self, rows: Sequence[tuple[str, Any]], names: Sequence[str]) -> Iterator[Curve]:
        """Yield a curve for each name and each combination of the other keys.

        ``rows`` pairs each table row with its method's name. A name's index in ``names`` gives it the same
        colour and marker in every figure.
        """
        suffixes = list(dict.fromkeys(self._suffixes.values()))
        gathered = defaultdict(list)
        for name, row in sorted(rows, key=lambda each: self._places[each[1].setting_index]):
            gathered[names.index(name), suffixes.index(self._suffixes[row.setting_index])].append(row)
        for (number, variant), own in sorted(gathered.items()):
            label = literal((names[number] + suffixes[variant]).removeprefix(", "))
            style = series(number, variant if suffixes[1:] else None) if names[1:] else series(variant)
            yield Curve(label, style, [self._places[row.setting_index] for row in own], own)

    def mark(self, ax: Axes) -> None:
        """Set the scale and the ticks of the horizontal axis. A wide positive range is logarithmic."""
        values = self._values
        if not self._is_numeric:
            ax.set_xticks(range(len(values)), map(literal, map(str, values)), rotation=30, ha="right", size=8)
        elif values and 0 < 30 * min(values) < max(values):
            ax.set_xscale("log")
            ticks = sorted(values)[:: len(values) // _MOST_TICKS + 1]
            ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            ax.set_xticks([], minor=True)
        else:
            ax.locator_params("x", integer=all(value % 1 == 0 for value in values), steps=[1, 2, 5, 10])
