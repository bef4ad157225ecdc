"""Scenarios: built in or read from TOML, with overrides and sweeps expanded to a list of settings."""

import itertools
import math
import os
import shlex
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Unpack

import numpy as np
import tomli_w

from covsched.display.documents import Document
from covsched.display.results import Row, flattened, with_keys
from covsched.errors import InputError, TooLargeError, require_known, unknown_name
from covsched.harness.engine.result import Plot
from covsched.harness.limits import Limits, limits_of
from covsched.harness.scenarios.setting import EARLIER_DEFAULTS, Setting
from covsched.harness.scenarios.source_names import BACKSLASH_ADVICE, shared_names
from covsched.harness.scenarios.sources import stored_drops
from covsched.io.text import read_text, reading
from covsched.messages import flag
from covsched.settings.checks import checked_integer
from covsched.settings.definition import CELL_FREE, as_text, heading
from covsched.settings.keywords import ScenarioKeywords
from covsched.settings.study import RUN_KEYS, SETTING_KEYS, Run
from covsched.system.files import PathLike

MAX_SETTINGS = 10_000
SETTINGS_DRAWN = 12
SYMBOLS = {"n_groups": "τ", "group_size": "U"}
SAVED_SCENARIO = "study-scenario.toml"
#: Of a scenario file. One of version 1 keeps `EARLIER_DEFAULTS`.
_FILE_VERSION = 2
_KEYS = SETTING_KEYS | RUN_KEYS
_LIMITS = ("solve_time_limit", "proof_time_limit")

BUILT_IN: dict[str, dict[str, Any]] = {
    "paper": {"settings": [{"n_groups": t, "group_size": u} for t, u in ((8, 3), (10, 2), (5, 4), (4, 5))]},
    "hotspot": {
        "drops": 20,
        "settings": [
            {"users": 8, "sector_deg": 1, "n_groups": 8, "group_size": 8},
            {"users": 25, "sector_deg": 1, "n_groups": 8, "group_size": 3},
            {"users": 25, "sector_deg": 2, "n_groups": 5, "group_size": 4},
        ],
    },
    "wide": {"drops": 20, "users": 30, "sector_deg": 30, "spread_deg": 15, "alpha": 0.01, "n_groups": 6},
    "crowd": {"drops": 20, "users": 100, "n_groups": 8, "group_size": 10},
    "cell-free": {"drops": 12, "cell_free": True, "channels": CELL_FREE, "receiver": ["mr", "m-mmse"]},
}


@dataclass(frozen=True)
class Scenario:
    """The settings and the number of drops that a study runs. Make one with `load_scenario`.

    Attributes:
        name: the built-in name, the file's stem or ``custom``, unless the scenario names itself.
        settings: one `Setting` for each combination of the swept values.
        drops: the number of random networks in each setting.
        seed: the seed from which all drops derive.
        solve_time_limit, proof_time_limit: seconds, as the scenario keys of those names.

    Example:
        >>> scenario = load_scenario({"users": [10, 20]}, drops=5)
        >>> scenario.swept_keys(), scenario.drops
        (['users'], 5)
    """

    name: str
    settings: tuple[Setting, ...]
    drops: int = Run.drops
    seed: int = Run.seed
    solve_time_limit: float | None = None
    proof_time_limit: float | None = None
    #: The flags that give these settings again.
    flags: tuple[str, ...] = field(default=("--scenario", SAVED_SCENARIO), compare=False)

    KEY: ClassVar[str] = "scenario"
    VERSION: ClassVar[int] = 1
    UNIT: ClassVar[str] = "drop"

    @property
    def is_cell_free(self) -> bool:
        """True if every setting is a cell-free network."""
        return all(setting.cell_free for setting in self.settings)

    @property
    def limits(self) -> Limits:
        """The time limits of the solves.

        :meta private:
        """
        return limits_of(self.solve_time_limit, self.proof_time_limit)

    @cached_property
    def _tables(self) -> list[Document]:
        return [setting.to_json() for setting in self.settings]

    def distinct_values(self, key: str) -> list[Any]:
        """Return a key's distinct values. None stands for the settings to which it does not apply.

        :meta private:
        """
        return list(dict.fromkeys(table.get(key) for table in self._tables))

    def swept_keys(self) -> list[str]:
        """Return the keys whose values differ between the settings."""
        return [key for key in SETTING_KEYS if len(self.distinct_values(key)) > 1]

    def free_keys(self) -> list[str]:
        """Return the swept keys, without ``group_size`` where it only follows τ to keep τU fixed."""
        capacities = {setting.n_groups * setting.group_size for setting in self.settings}
        is_tied = len(capacities) == 1 or all(setting.seats for setting in self.settings)
        return [key for key in self.swept_keys() if key != "group_size" or not is_tied]

    def overrides(self) -> dict[str, str]:
        """Return, as text, the keys that differ from the built-in scenario of this name or the defaults."""
        base = load_scenario(BUILT_IN.get(self.name, {}))
        found = {}
        for key in SETTING_KEYS:
            values = [value for value in self.distinct_values(key) if value is not None]
            if values and values != base.distinct_values(key):
                found[key] = ",".join(map(as_text, values))
        return found | {key: as_text(limit) for key in _LIMITS if (limit := getattr(self, key)) is not None}

    def labels(self) -> list[str]:
        """Return a short name for each setting: τ, U and whatever else differs between them."""
        return [" ".join(f"{SYMBOLS.get(k, k)}={as_text(v)}" for k, v in own) for own in self._label_items()]

    def headings(self) -> list[str]:
        """Return the labels in a form for print, such as ``τ = 8, U = 3, SNR = 0 dB``."""
        return [", ".join(heading(k, SETTING_KEYS[k], v) for k, v in own) for own in self._label_items()]

    def _label_items(self) -> list[list[tuple[str, Any]]]:
        """Return each setting's pairs of key and value, for τ, U and the swept keys."""
        keys = dict.fromkeys([*SYMBOLS, *self.swept_keys()])
        return [[(key, table[key]) for key in keys if key in table] for table in self._tables]

    def title(self, ignored_keys: Sequence[str] = ()) -> str:
        """Return the scenario's name with its `overrides`, apart from the ``ignored_keys``."""
        changes = [
            f"{key}={shlex.quote(text)}" for key, text in self.overrides().items() if key not in ignored_keys
        ]
        return f"Scenario {self.name}" + (f" with {' '.join(changes)}" if changes else "")

    def command(self, kind: str, flags: Sequence[str]) -> str:
        """Return the command line that repeats a study of this scenario.

        :meta private:
        """
        words = ["covsched", kind, *flags, f"--drops={self.drops}", f"--seed={self.seed}"]
        # An earlier release left its defaults unsaid.
        unsaid = [*_LIMITS, *(EARLIER_DEFAULTS if kind == "simulate" and SAVED_SCENARIO not in flags else ())]
        for key, text in self.overrides().items():
            if key in unsaid and flag(key) not in flags:
                words.append(f"{flag(key)}={text}")
        return shlex.join(words)

    def indices(self) -> range:
        """Return the drops' indices.

        :meta private:
        """
        return range(self.drops)

    def name_of(self, index: int) -> str:
        """Return the name under which a drop is shown.

        :meta private:
        """
        return str(index)

    def joined_with(self, new: "Scenario") -> "Scenario":
        """Return this stored scenario, extended to the new one's drops if those are more.

        :meta private:
        """
        return replace(self, drops=max(self.drops, new.drops))

    def compared_with(self, new: "Scenario") -> list[tuple[str, Any, Any]]:
        """Return each key that affects a drop's record, with its value here and in ``new``.

        :meta private:
        """
        pairs: list[tuple[str, Any, Any]] = [
            ("settings", len(self.settings), len(new.settings)),
            ("seed", self.seed, new.seed),
            *zip(_LIMITS, self.limits, new.limits, strict=True),
        ]
        for old, now in zip(self.to_json()["settings"], new.to_json()["settings"], strict=False):
            for table in (old, now):  # the folders depend on the working one, and a hash tells files apart
                table["channels"] = Path(table["channels"]).name
            pairs += [(key, old.get(key), now.get(key)) for key in SETTING_KEYS]
        return pairs

    def companion_files(self) -> dict[str, str]:
        """Return the name and the text of each file that a study's folder keeps of the scenario.

        :meta private:
        """
        return {SAVED_SCENARIO: self.to_toml()}

    @classmethod
    def from_json(cls, document: Any) -> "Scenario":
        """Rebuild a scenario from the document of `to_json`.

        A key that is newer than the document gets its earliest default.
        """
        return _expand(_with_proof_time_limit(document), {}, defaults=EARLIER_DEFAULTS)

    def to_json(self) -> Document:
        """Return the scenario as a JSON document, with every setting spelled out."""
        run = {key: value for key in RUN_KEYS if (value := getattr(self, key)) is not None}
        if self.proof_time_limit == math.inf:  # which JSON lacks
            run["proof_time_limit"] = "inf"
        return {"name": self.name, **run, "settings": [setting.to_json() for setting in self.settings]}

    def to_toml(self) -> str:
        """Return the text of a scenario file, with every value spelled out."""
        return tomli_w.dumps({"format_version": _FILE_VERSION} | self.to_json())


def with_swept_keys(scenario: Scenario, rows: list[Document]) -> list[Row]:
    """Flatten table rows, and add to each the swept keys of the setting at its ``setting_index``."""
    swept = scenario.swept_keys()
    keys = [{key: setting.value_of(key) for key in swept} for setting in scenario.settings]
    return with_keys((keys[row["setting_index"]], flattened(row)) for row in rows)


ScenarioLike = Scenario | PathLike | Mapping[str, Any]


def load_scenario(scenario: ScenarioLike = "paper", **overrides: Unpack[ScenarioKeywords]) -> Scenario:
    """Load a scenario, apply the overrides to every setting, and expand its sweeps.

    Args:
        scenario: ``paper``, ``hotspot``, ``wide``, ``crowd`` or ``cell-free``; a TOML file; a mapping of the
            same keys; or a `Scenario`.
        overrides: scenario keys. A list of values, here or in the file, is swept.

    Returns:
        The scenario, with one setting for each combination of the swept values.

    Raises:
        InputError: a name, a key or a value is invalid, or the file cannot be read.
        TooLargeError: the sweep has more than 10,000 settings.

    Example:
        >>> load_scenario("paper", n_groups=4, group_size=[2, 3]).labels()
        ['τ=4 U=2', 'τ=4 U=3']
    """
    given = {key: value for key, value in overrides.items() if value is not None}
    require_known("scenario key", given, _KEYS)
    if isinstance(scenario, Scenario):
        return _expand(scenario.to_json(), given, scenario.flags)
    if isinstance(scenario, Mapping):
        return _expand({"name": "custom", **scenario}, given)
    name = str(scenario)
    if scenario in BUILT_IN:
        return _expand({"name": name, **BUILT_IN[name]}, given, ("--scenario", name))
    if not Path(scenario).suffix and not os.path.isfile(scenario):  # noqa: PTH113 (never raises)
        raise unknown_name("scenario", scenario, [*BUILT_IN, "FILE.toml"])
    with reading(scenario) as path:
        text = read_text(path, has_flag=False)
        try:
            document = {"name": path.stem} | tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError) as error:
            advice = f". {BACKSLASH_ADVICE}" if "\\" in text else ""
            raise InputError(f"not valid TOML: {error}{advice}") from None
        version = checked_integer("format_version", document.pop("format_version", _FILE_VERSION))
        if version > _FILE_VERSION:
            raise InputError(f"its format_version is newer than this covsched's {_FILE_VERSION}; upgrade")
        defaults = {} if version == _FILE_VERSION else EARLIER_DEFAULTS
        return _expand(_with_proof_time_limit(document, given), given, defaults=defaults)


def _with_proof_time_limit(stored: Document, overridden: Collection[str] = ()) -> Document:
    """Rename the ``time_limit`` of a scenario from before 0.7.0. It yielded to any ``solve_time_limit``."""
    keys = dict(stored)
    limit = keys.pop("time_limit", None)
    if limit is not None and "solve_time_limit" not in (*keys, *overridden):
        keys.setdefault("proof_time_limit", limit)
    return keys


def _values(key: str, value: Any) -> list[Any]:
    """Return the list of values that a key sweeps over. A single value gives a list of one."""
    if isinstance(value, range | np.ndarray | np.generic) and key != "channels":
        value = np.asarray(value).tolist()
    if not isinstance(value, list | tuple) or SETTING_KEYS[key].list_is_one_value:
        return [value]
    if not value:
        raise InputError(f"{key} is an empty list; give at least one value")
    return list(value)


def _expand(
    document: Document,
    overrides: Document,
    flags: tuple[str, ...] = Scenario.flags,
    defaults: Mapping[str, Any] = {},
) -> Scenario:
    """Build a scenario, with a setting for each distinct combination of each table's values.

    ``overrides`` take precedence over a ``[[settings]]`` table, which takes precedence over the top level of
    the document. ``flags`` are those that name the document on the command line.
    """
    tables = document.get("settings", [{}])
    if not isinstance(tables, list | tuple) or not tables or not all(isinstance(t, Mapping) for t in tables):
        raise InputError("settings must be a list of tables, each written as [[settings]]")
    require_known("scenario key", document, [*_KEYS, "name", "settings"])
    require_known("key in [[settings]]", itertools.chain(*tables), SETTING_KEYS)

    sweeps = []
    for table in tables:
        keys = {**document, **table, **overrides}
        if "seats" in keys:
            keys = _with_seats(keys, overrides)
        sweeps.append({key: _values(key, keys[key]) for key in SETTING_KEYS if key in keys})
    names = iter(shared_names(source for sweep in sweeps for source in sweep.get("channels", ())))

    settings: dict[Setting, None] = {}
    for sweep in sweeps:
        if "channels" in sweep:
            sweep["channels"] = [next(names) for _ in sweep["channels"]]
        if len(settings) + math.prod(map(len, sweep.values())) > MAX_SETTINGS:
            raise TooLargeError(f"the sweep has more than the limit of {MAX_SETTINGS:,} settings")
        for values in itertools.product(*sweep.values()):
            settings[Setting.from_keys(dict(zip(sweep, values, strict=True)), defaults)] = None

    run = {key: value for key, value in (document | overrides).items() if key in RUN_KEYS}
    if "drops" not in run:
        run["drops"] = stored_drops(settings) or Run.drops
    elif "drops" not in overrides and "channels" in overrides:  # the scenario's count was for other channels
        run["drops"] = min(checked_integer("drops", run["drops"]), stored_drops(settings) or math.inf)
    return Scenario(
        str(document["name"]), tuple(settings), **vars(Run(**run)), flags=_with_overrides(flags, overrides)
    )


def _with_seats(keys: Document, overrides: Document) -> Document:
    """Resolve the key ``seats``, a cell's capacity τU, against ``group_size`` and ``n_groups``.

    An override of the group size cancels it. If no ``n_groups`` goes with it, τ sweeps over its divisors.
    """
    if "group_size" in overrides:
        if "seats" in overrides:
            raise InputError("give seats or group_size, not both")
        return {key: value for key, value in keys.items() if key != "seats"}
    if "n_groups" in (overrides if "seats" in overrides else keys):
        return keys
    common = math.gcd(*(checked_integer("seats", seats) for seats in _values("seats", keys["seats"])))
    return keys | {"n_groups": [n for n in range(1, min(common, MAX_SETTINGS) + 1) if common % n == 0]}


def _with_overrides(flags: tuple[str, ...], overrides: Document) -> tuple[str, ...]:
    """Append the overrides to the flags, or name the saved scenario file if no flag can express one."""
    if flags == Scenario.flags:  # the saved file will hold them
        return flags
    for key, value in overrides.items():
        if key not in SETTING_KEYS:
            continue
        values = _values(key, value)
        if SETTING_KEYS[key].kind is not bool:
            flags += (flag(key), *map(as_text, shared_names(values) if key == "channels" else values))
        elif len(values) == 1:
            flags += (flag(key if values[0] else f"no_{key}"),)
        else:  # no flag sweeps true and false
            return Scenario.flags
    return flags


def plots_of(scenario: Scenario, over_a_sweep: Sequence[Plot], in_a_setting: Sequence[Plot]) -> list[Plot]:
    """List a report's plots: those over the sweep, if one numeric key varies, and those of each setting."""
    swept = scenario.free_keys()
    plots = [
        Plot(f"{caption} against {key}", function, {"x": key, **arguments})
        for key in swept
        if len(swept) == 1 and SETTING_KEYS[key].kind in (int, float)
        for caption, function, arguments, _ in over_a_sweep
    ]
    labels = scenario.labels()
    rest = f" (the first {SETTINGS_DRAWN} settings are drawn)" if len(labels) > SETTINGS_DRAWN else ""
    return plots + [
        Plot(f"{caption} at {label}{rest}", function, {"settings": [number]})
        for number, label in enumerate(labels[:SETTINGS_DRAWN])
        for caption, function, *_ in in_a_setting
    ]
