"""Scenarios: built in or read from TOML, with overrides and sweeps expanded to a list of settings."""

import itertools
import json
import math
import re
import tomllib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, ClassVar, Unpack

import numpy as np

from covsched.display.documents import Document
from covsched.display.results import Row, flattened
from covsched.errors import InputError, TooLargeError, require_known, unknown_name
from covsched.harness.engine.result import Plot
from covsched.harness.limits import SECONDS_FOR_A_PROOF, Limits
from covsched.harness.scenarios.setting import EARLIER_DEFAULTS, Setting
from covsched.harness.scenarios.source_names import shared_names
from covsched.harness.scenarios.sources import stored_drops
from covsched.io.text import read_text, reading
from covsched.messages import flag
from covsched.settings.checks import whole_number
from covsched.settings.definition import CELL_FREE, as_text, heading
from covsched.settings.keywords import ScenarioKeywords
from covsched.settings.study import RUN_KEYS, SETTING_KEYS, Run
from covsched.system.files import PathLike
from covsched.system.shell import quoted

MAX_SETTINGS = 10_000
SETTINGS_DRAWN = 12
SAVED_SCENARIO = "study-scenario.toml"
#: Of a scenario file. One of version 1 keeps `EARLIER_DEFAULTS`.
_FILE_VERSION = 2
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
    """What a study runs. Make one with `load_scenario`."""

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
        return all(setting.cell_free for setting in self.settings)

    @property
    def limits(self) -> Limits:
        """For covsched's own use."""
        return Limits.given(self.solve_time_limit, SECONDS_FOR_A_PROOF, self.proof_time_limit)

    def _given_limits(self) -> dict[str, str]:
        if self.limits == (None, SECONDS_FOR_A_PROOF):
            return {}
        return {key: as_text(getattr(self, key)) for key in _LIMITS if getattr(self, key) is not None}

    def swept_keys(self) -> list[str]:
        """The keys whose values differ between the settings."""
        tables = [setting.to_json() for setting in self.settings]
        return [key for key in SETTING_KEYS if len({table.get(key) for table in tables}) > 1]

    def free_keys(self) -> list[str]:
        """The swept keys, less the group size where it only follows τ to keep the number of seats."""
        seats = {setting.n_groups * setting.group_size for setting in self.settings}
        is_tied = len(seats) == 1 or all(setting.seats for setting in self.settings)
        return [key for key in self.swept_keys() if key != "group_size" or not is_tied]

    def overrides(self) -> dict[str, str]:
        """The keys that differ from the built-in scenario of this name, or else from the defaults."""
        base = load_scenario(self.name if self.name in BUILT_IN else {})

        def values(scenario: Scenario, key: str) -> str:
            tables = (setting.to_json() for setting in scenario.settings)
            return ",".join(dict.fromkeys(as_text(table[key]) for table in tables if key in table))

        found = {
            key: text for key in SETTING_KEYS if (text := values(self, key)) not in ("", values(base, key))
        }
        return found | self._given_limits()

    def labels(self) -> list[str]:
        """A short name for each setting: τ, U and whatever else differs between them."""
        symbols = {"n_groups": "τ", "group_size": "U"}
        return [" ".join(f"{symbols.get(k, k)}={as_text(v)}" for k, v in own) for own in self._telling()]

    def headings(self) -> list[str]:
        """The labels as print would show them, such as ``τ = 8, U = 3, SNR = 0 dB``."""
        return [", ".join(heading(k, SETTING_KEYS[k], v) for k, v in own) for own in self._telling()]

    def _telling(self) -> list[list[tuple[str, Any]]]:
        keys = dict.fromkeys(["n_groups", "group_size", *self.swept_keys()])
        return [
            [(key, table[key]) for key in keys if key in table]
            for table in map(Setting.to_json, self.settings)
        ]

    def title(self, ignored_keys: Sequence[str] = ()) -> str:
        """Its name, with what was overridden."""
        changes = [
            f"{key}={quoted(text)}" for key, text in self.overrides().items() if key not in ignored_keys
        ]
        return f"Scenario {self.name}" + (f" with {' '.join(changes)}" if changes else "")

    def command(self, kind: str, flags: Sequence[str]) -> str:
        """The command line of a study. For covsched's own use."""
        words = [
            "covsched",
            kind,
            *flags,
            f"--drops={self.drops}",
            f"--seed={self.seed}",
        ]
        if kind == "simulate" and SAVED_SCENARIO not in flags:  # an earlier release left its defaults unsaid
            unsaid = (key for key in self.overrides() if key in EARLIER_DEFAULTS and flag(key) not in flags)
            words += [f"{flag(key)}={self.overrides()[key]}" for key in unsaid]
        words += [f"{flag(key)}={text}" for key, text in self._given_limits().items()]
        return " ".join(map(quoted, words))

    def indices(self) -> range:
        """For covsched's own use, as are the next two."""
        return range(self.drops)

    def name_of(self, index: int) -> str:
        return str(index)

    def joined_with(self, new: "Scenario") -> "Scenario":
        return replace(self, drops=max(self.drops, new.drops))

    def compared_with(self, new: "Scenario") -> list[tuple[str, Any, Any]]:
        """Each key that decides a drop's record, with both values. For covsched's own use."""
        pairs: list[tuple[str, Any, Any]] = [
            ("settings", len(self.settings), len(new.settings)),
            ("seed", self.seed, new.seed),
            *zip(_LIMITS, self.limits, new.limits, strict=True),
        ]
        for settings in zip(self.settings, new.settings, strict=False):
            old, now = (setting.to_json() for setting in settings)
            for table in (old, now):  # the folders depend on the working one, and a hash tells files apart
                table["channels"] = Path(table["channels"]).name
            pairs += [(key, old.get(key), now.get(key)) for key in SETTING_KEYS]
        return pairs

    def companion_files(self) -> dict[str, str]:
        """What a study's folder keeps of it. For covsched's own use."""
        return {SAVED_SCENARIO: self.to_toml()}

    @classmethod
    def from_json(cls, document: Any) -> "Scenario":
        """The inverse of `to_json`. A key that is newer than the document gets its earliest default."""
        return load_scenario(_with_proof_time_limit(document)).with_earlier_defaults()

    def with_earlier_defaults(self) -> "Scenario":
        """Return the scenario as a release before 0.7.0 read the same keys. For covsched's own use."""
        return replace(self, settings=tuple(setting.with_earlier_defaults() for setting in self.settings))

    def to_json(self) -> Document:
        run = {key: getattr(self, key) for key in RUN_KEYS if getattr(self, key) is not None}
        if self.proof_time_limit == math.inf:  # which JSON lacks
            run["proof_time_limit"] = "inf"
        return {"name": self.name, **run, "settings": [setting.to_json() for setting in self.settings]}

    def to_toml(self) -> str:
        """A scenario file with every value spelled out."""
        document = self.to_json()
        tables = document.pop("settings")
        shared = {key: value for key, value in tables[0].items() if all(t.get(key) == value for t in tables)}

        def lines(table: Mapping[str, Any]) -> str:
            return "".join(
                f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in table.items()
            )

        own = ({key: value for key, value in table.items() if key not in shared} for table in tables)
        head = lines({"format_version": _FILE_VERSION, **document, **shared})
        return head + "".join(f"\n[[settings]]\n{lines(table)}" for table in own if table)


def with_swept_keys(scenario: Scenario, rows: list[Document]) -> list[Row]:
    """Tidy rows, each with the swept keys of the setting at its ``setting_index``."""
    swept = scenario.swept_keys()
    keys = [{key: setting.value_of(key) for key in swept} for setting in scenario.settings]
    return [flattened(row) | keys[row["setting_index"]] for row in rows]


ScenarioLike = Scenario | PathLike | Mapping[str, Any]


def load_scenario(scenario: ScenarioLike = "paper", **overrides: Unpack[ScenarioKeywords]) -> Scenario:
    """A built-in name, a TOML file or a mapping of the same keys, with overrides for every setting.

    Args:
        scenario: ``paper``, ``hotspot``, ``wide``, ``crowd`` or ``cell-free``; a file,
            a mapping or a `Scenario`.
        overrides: scenario keys. A list of values, here or in the file, is swept.

    Returns:
        The scenario, with one setting for each combination of the swept values.

    >>> load_scenario("paper", n_groups=4, group_size=[2, 3]).labels()
    ['τ=4 U=2', 'τ=4 U=3']
    """
    return _load(scenario, {key: _plain(key, value) for key, value in overrides.items() if value is not None})


def _load(scenario: ScenarioLike, overrides: Document) -> Scenario:
    require_known("scenario key", overrides, [*SETTING_KEYS, *RUN_KEYS])
    if isinstance(scenario, Scenario):
        return _expand(scenario.to_json(), overrides, scenario.flags)
    if isinstance(scenario, Mapping):
        return _expand({"name": "custom", **scenario}, overrides)
    if scenario in BUILT_IN:
        name = str(scenario)
        return _expand({"name": name, **BUILT_IN[name]}, overrides, ("--scenario", name))
    if not Path(scenario).suffix and not Path(scenario).is_file():
        raise unknown_name("scenario", scenario, [*BUILT_IN, "FILE.toml"])
    with reading(scenario) as path:
        document = {"name": path.stem} | _parsed(read_text(path, has_flag=False))
        version = whole_number("format_version", document.pop("format_version", _FILE_VERSION))
        if version > _FILE_VERSION:
            raise InputError(f"its format_version is newer than this covsched's {_FILE_VERSION}; upgrade")
        loaded = _expand(_with_proof_time_limit(document, overrides), overrides)
        return loaded if version == _FILE_VERSION else loaded.with_earlier_defaults()


def _with_proof_time_limit(stored: Document, overridden: Collection[str] = ()) -> Document:
    """Rename the ``time_limit`` of a scenario from before 0.7.0. It yielded to any ``solve_time_limit``."""
    keys = dict(stored)
    limit = keys.pop("time_limit", None)
    if limit is not None and "solve_time_limit" not in (*keys, *overridden):
        keys.setdefault("proof_time_limit", limit)
    return keys


def _parsed(text: str) -> Document:
    """Between double quotes, the backslashes of a Windows path are escapes, and some are valid ones."""
    advice = "Put a path with backslashes between single quotes, or write it with /"
    try:
        document = tomllib.loads(text)
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        has_backslash = re.search(r'"[^"\n]*\\', text)
        raise InputError(f"not valid TOML: {error}" + (f". {advice}" if has_backslash else "")) from None
    listed = document.get("settings")
    for table in [document, *(listed if isinstance(listed, list) else ())]:
        for source in _values("channels", table.get("channels")) if isinstance(table, dict) else ():
            if isinstance(source, str) and re.search(r"[\b\t\n\f\r]", source):
                raise InputError(f"channels is read as {source!r}, with a control character. {advice}")
    return document


def _plain(key: str, value: Any) -> Any:
    is_numeric_list = isinstance(value, range | np.ndarray | np.generic) and key != "channels"
    return np.asarray(value).tolist() if is_numeric_list else value


def _values(key: str, value: Any) -> list[Any]:
    """What a key sweeps over."""
    return list(value) if isinstance(value, list | tuple) and not SETTING_KEYS[key].whole else [value]


def _expand(document: Document, overrides: Document, flags: tuple[str, ...] = Scenario.flags) -> Scenario:
    tables = document.get("settings", [{}])
    if not isinstance(tables, list | tuple) or not tables or not all(isinstance(t, Mapping) for t in tables):
        raise InputError("settings must be a list of tables, each written as [[settings]]")
    require_known("scenario key", document, [*SETTING_KEYS, *RUN_KEYS, "name", "settings"])
    for table in tables:
        require_known("key in [[settings]]", table, SETTING_KEYS)

    complete = [{**document, **table, **overrides} for table in tables]
    sources = [_values("channels", merged.get("channels", [])) for merged in complete]
    names = iter(shared_names(itertools.chain(*sources)))

    settings: dict[Setting, None] = {}
    for merged, own_sources in zip(complete, sources, strict=True):
        if own_sources:
            merged["channels"] = [next(names) for _ in own_sources]
        if "seats" in merged:
            merged = _with_seats(merged, overrides)
        given = {key: _plain(key, merged[key]) for key in SETTING_KEYS if key in merged}
        sweeps = {key: _values(key, value) for key, value in given.items()}
        for key, choices in sweeps.items():
            if not choices:
                raise InputError(f"{key} is an empty list; give at least one value")
        if len(settings) + math.prod(map(len, sweeps.values())) > MAX_SETTINGS:
            raise TooLargeError(f"the sweep has more than the limit of {MAX_SETTINGS:,} settings")
        for values in itertools.product(*sweeps.values()):
            settings[Setting.from_keys(dict(zip(sweeps, values, strict=True)))] = None

    run = {key: value for key, value in (document | overrides).items() if key in RUN_KEYS}
    if "drops" not in run:
        run["drops"] = stored_drops(settings) or Run.drops
    elif "drops" not in overrides and "channels" in overrides:  # the scenario's count was for other channels
        run["drops"] = min(whole_number("drops", run["drops"]), stored_drops(settings) or math.inf)
    return Scenario(
        str(document["name"]), tuple(settings), **vars(Run(**run)), flags=_with_overrides(flags, overrides)
    )


def _with_seats(keys: Document, overrides: Document) -> Document:
    """An override of the group size undoes a scenario's seats. Seats with no n_groups sweep it."""
    if "group_size" in overrides:
        if "seats" in overrides:
            raise InputError("give seats or group_size, not both")
        return {key: value for key, value in keys.items() if key != "seats"}
    if "n_groups" in (overrides if "seats" in overrides else keys):
        return keys
    common = math.gcd(
        *(whole_number("seats", seats) for seats in _values("seats", _plain("seats", keys["seats"])))
    )
    return keys | {"n_groups": [n for n in range(1, min(common, MAX_SETTINGS) + 1) if common % n == 0]}


def _with_overrides(flags: tuple[str, ...], overrides: Document) -> tuple[str, ...]:
    if flags == Scenario.flags:  # the saved file will hold them
        return flags
    for key, value in overrides.items():
        if SETTING_KEYS.get(key) and SETTING_KEYS[key].kind is bool:
            if not isinstance(value, bool):
                return Scenario.flags
            flags += (flag(key if value else f"no_{key}"),)
        elif key in SETTING_KEYS:
            values = _values(key, value)
            flags += (flag(key), *map(as_text, shared_names(values) if key == "channels" else values))
    return flags


def plots_of(scenario: Scenario, over_a_sweep: Sequence[Plot], in_a_setting: Sequence[Plot]) -> list[Plot]:
    """A report's figures. Each caption is completed by the swept key, or by the setting."""
    swept = scenario.free_keys()
    is_one_number = len(swept) == 1 and SETTING_KEYS[swept[0]].kind in (int, float)
    plots = [
        Plot(f"{caption} against {swept[0]}", function, {"x": swept[0], **arguments})
        for caption, function, arguments, _ in over_a_sweep
        if is_one_number
    ]
    labels = scenario.labels()
    rest = f" (the first {SETTINGS_DRAWN} settings are drawn)" if len(labels) > SETTINGS_DRAWN else ""
    return plots + [
        Plot(f"{caption} at {label}{rest}", function, {"settings": [number]})
        for number, label in enumerate(labels[:SETTINGS_DRAWN])
        for caption, function, *_ in in_a_setting
    ]
