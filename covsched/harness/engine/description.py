"""What a study runs: the content of ``study.json``."""

import platform
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib import metadata
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

from covsched.display.documents import Document, stamp
from covsched.errors import InputError
from covsched.harness.engine.records import to_json
from covsched.io.documents import field, require_stamp
from covsched.system.sharing import without_folders
from covsched.system.version import VERSION

_LIBRARIES = ("numpy", "scipy", "numba", "ortools", "pulp", "highspy", "joblib")


def versions() -> dict[str, str]:
    return {"covsched": VERSION, "python": platform.python_version()} | {
        n: metadata.version(n) for n in _LIBRARIES
    }


class Series(Protocol):
    """The numbered drops of a study, as a frozen dataclass. The engine knows no more of them than this."""

    #: Its key in ``study.json``, that file's format_version, and what one drop is called.
    KEY: ClassVar[str]
    VERSION: ClassVar[int]
    UNIT: ClassVar[str]

    @property
    def drops(self) -> int: ...

    @property
    def seed(self) -> int: ...

    @property
    def flags(self) -> tuple[str, ...]: ...

    @classmethod
    def from_json(cls, document: Any) -> Self: ...

    def to_json(self) -> Document: ...

    def indices(self) -> Collection[int]:
        """Of all its drops, in the order in which they run."""

    def name_of(self, index: int) -> str:
        """What a message calls that drop, after its `UNIT`."""

    def joined_with(self, new: Self) -> Self:
        """With the drops of both."""

    def title(self, ignored_keys: Sequence[str]) -> str: ...

    def labels(self) -> list[str]:
        """A short name for each setting, if there are any."""

    def headings(self) -> list[str]:
        """The same as print would show them."""

    def command(self, kind: str, flags: Sequence[str]) -> str:
        """What runs the study again."""

    def compared_with(self, new: Self) -> list[tuple[str, Any, Any]]:
        """All that must be equal for one to go on from the other: a name, this value and the new one."""

    def companion_files(self) -> dict[str, str]:
        """The text of each further file in the study's folder."""


AnySeries = TypeVar("AnySeries", bound=Series, covariant=True)
_Series = TypeVar("_Series", bound=Series)
_NEWEST_VERSION = 3


@dataclass(frozen=True)
class Study(Generic[AnySeries]):
    """``design`` is whatever else decides the records, in the form that ``kind`` gives it.

    ``channels`` has a hash of each channel file, and ``code`` one of all that the plug-ins use. ``formulas``
    has one for each drop whose input holds a function of the user's.
    ``earlier`` is this study with only the methods that its folder has so far. It is not stored.
    """

    kind: str
    series: AnySeries
    design: Document
    flags: tuple[str, ...]
    versions: list[dict[str, str]]
    channels: Sequence[str] = ()
    code: str | None = None
    formulas: Sequence[str] = ()
    earlier: "Study[Any] | None" = None

    def to_json(self) -> Document:
        head = stamp("study") | {"format_version": self.series.VERSION}
        rest = {key: value for key, value in vars(self).items() if key not in ("series", "earlier")}
        return head | rest | {self.series.KEY: self.series.to_json()}

    def difference(self, new: "Study[Any]") -> str | None:
        """Why the new run could not add to this study's records, if it could not."""
        for key, stored, asked in [("command", self.kind, new.kind), *self.series.compared_with(new.series)]:
            if stored != asked:
                return f"{key}: {stored} there, {asked} here"
        if list(self.channels) != list(new.channels):
            return "the channels have changed since it began"
        for key, value in new.design.items():
            if self.design.get(key) != value:
                return f"the {key} differ" if isinstance(value, list) else f"{key} differs"
        for drop, (stored, asked) in enumerate(zip(self.formulas, new.formulas, strict=False)):
            if stored != asked:
                return f"the formula of {self.series.UNIT} {drop}, or a value that it uses, has changed"
        if self.code != new.code:
            return "a plug-in, or a helper or a constant that it uses, has changed"
        return None


def new_study(kind: str, series: _Series, design: object, flags: Sequence[str]) -> Study[_Series]:
    return Study(
        kind, series, without_folders(to_json(design)), without_folders((*series.flags, *flags)), [versions()]
    )


def study_from_json(document: Any, series_types: Sequence[type[AnySeries]]) -> Study[AnySeries]:
    require_stamp(document, "study", _NEWEST_VERSION)
    kind, design, flags = (without_folders(field(document, key)) for key in ("kind", "design", "flags"))
    series_type = next((each for each in series_types if each.KEY in document), None)
    if series_type is None:
        raise InputError(f"this {kind} study is not one of {series_types[0].UNIT}s; choose another folder")
    for claim in design.get("claims", ()) if isinstance(design, dict) else ():
        claim["id"] = str(claim["id"])  # releases up to 0.4.0 stored a number as it came
    series = series_type.from_json(document[series_type.KEY])
    hashes = {key: document[key] for key in ("channels", "code", "formulas") if key in document}
    return Study(kind, series, design, tuple(flags), field(document, "versions"), **hashes)
