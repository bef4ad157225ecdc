"""What a study runs: the content of ``study.json``."""

import platform
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any

from covsched.harness.engine.fingerprints import with_current_digests
from covsched.harness.engine.records import to_json
from covsched.harness.scenarios.scenario import Scenario, load_scenario
from covsched.io.documents import Document, field, require_stamp, stamp
from covsched.settings.study import SETTING_KEYS
from covsched.system.shell import quoted
from covsched.system.version import VERSION

_LIBRARIES = ("numpy", "scipy", "numba", "ortools", "pulp", "highspy", "joblib")


def versions() -> dict[str, str]:
    return {"covsched": VERSION, "python": platform.python_version()} | {
        n: metadata.version(n) for n in _LIBRARIES
    }


@dataclass(frozen=True)
class Study:
    """``design`` is whatever else decides the records, in the form that ``kind`` gives it.

    ``channels`` has a digest of each channel file or function, and ``code`` one of all that the plug-ins use.
    """

    kind: str
    scenario: Scenario
    design: Document
    flags: tuple[str, ...]
    versions: list[dict[str, str]]
    channels: Sequence[str | None] = ()
    code: str | None = None

    @classmethod
    def new(cls, kind: str, scenario: Scenario, design: object, flags: Sequence[str]) -> "Study":
        return cls(kind, scenario, to_json(design), (*scenario.flags, *flags), [versions()])

    @classmethod
    def from_json(cls, document: Any) -> "Study":
        require_stamp(document, "study")
        scenario = load_scenario(field(document, "scenario"))  # which fills in any newer key
        kind, design, flags = (field(document, key) for key in ("kind", "design", "flags"))
        for claim in design.get("claims", ()) if isinstance(design, dict) else ():
            claim["id"] = str(claim["id"])  # releases up to 0.4.0 stored a number as it came
        digests = document.get("channels", ()), document.get("code")
        return cls(kind, scenario, design, tuple(flags), field(document, "versions"), *digests)

    def to_json(self) -> Document:
        return stamp("study") | vars(self) | {"scenario": self.scenario.to_json()}

    @property
    def command(self) -> str:
        """The command line that runs the study again."""
        scenario = self.scenario
        words = ["covsched", self.kind, *self.flags, f"--drops={scenario.drops}", f"--seed={scenario.seed}"]
        words += (
            [f"--time-limit={scenario.time_limit:g}"] if scenario.time_limit != Scenario.time_limit else []
        )
        return " ".join(map(quoted, words))

    def difference(self, new: "Study") -> str | None:
        """Why the new run could not add to this study's records, if it could not."""
        there = self.scenario
        here = new.scenario
        pairs = [("command", self.kind, new.kind), ("settings", len(there.settings), len(here.settings))]
        pairs += [(key, getattr(there, key), getattr(here, key)) for key in ("seed", "time_limit")]
        for settings in zip(there.settings, here.settings, strict=False):
            old, now = (setting.to_json() for setting in settings)
            pairs += [(key, old.get(key), now.get(key)) for key in SETTING_KEYS]
        for key, stored, asked in pairs:
            if stored != asked:
                return f"{key}: {stored} there, {asked} here"
        if list(self.channels) != list(new.channels):
            return "the channels have changed since it began"
        design = with_current_digests(self.design)
        changed = [key for key, value in new.design.items() if design.get(key) != value]
        if changed:
            key = changed[0]
            return f"the {key} differ" if isinstance(new.design[key], list) else f"{key} differs"
        is_edited = self.code not in (None, new.code)
        return "a helper or a constant that a plug-in uses has changed" if is_edited else None
