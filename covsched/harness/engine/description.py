"""The description of a study, which is the content of ``study.json``."""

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
    """Return the versions of covsched, Python and the libraries that can affect a result."""
    return {"covsched": VERSION, "python": platform.python_version()} | {
        n: metadata.version(n) for n in _LIBRARIES
    }


class Series(Protocol):
    """The numbered units of work of a study: a scenario's drops, or the user's instances.

    The engine calls both "drops", and knows only this interface. An implementation is a frozen dataclass.
    """

    #: Its key in ``study.json``, that file's format_version, and what one drop is called.
    KEY: ClassVar[str]
    VERSION: ClassVar[int]
    UNIT: ClassVar[str]

    @property
    def seed(self) -> int: ...

    @property
    def flags(self) -> tuple[str, ...]: ...

    @classmethod
    def from_json(cls, document: Any) -> Self: ...

    def to_json(self) -> Document: ...

    def indices(self) -> Collection[int]:
        """Return the indices of all drops, in the order in which they run."""

    def name_of(self, index: int) -> str:
        """Return a drop's name in messages, where it follows `UNIT`."""

    def joined_with(self, new: Self) -> Self:
        """Return the series that has the drops of both this one and ``new``."""

    def title(self, ignored_keys: Sequence[str]) -> str: ...

    def labels(self) -> list[str]:
        """Return a short label for each setting, or an empty list if there are no settings."""

    def headings(self) -> list[str]:
        """Return the labels as they are typeset in a table."""

    def command(self, kind: str, flags: Sequence[str]) -> str:
        """Return the command that runs the study again."""

    def compared_with(self, new: Self) -> list[tuple[str, Any, Any]]:
        """Return (name, stored value, new value) for all that must be equal to resume a study."""

    def companion_files(self) -> dict[str, str]:
        """Return the text of each further file in the study's folder, by name."""


AnySeries = TypeVar("AnySeries", bound=Series, covariant=True)
_Series = TypeVar("_Series", bound=Series)
_NEWEST_VERSION = 3


@dataclass(frozen=True)
class Study(Generic[AnySeries]):
    """Everything that determines the records of a study.

    Attributes:
        kind: the command: ``verify``, ``simulate``, ``compare`` or ``solve``.
        series: the drops or instances.
        design: the methods, claims or schemes, in a form that depends on ``kind``.
        flags: the command-line flags that repeat the study.
        versions: each set of library versions under which it has run.
        channels: a hash of each file of channels.
        code: a hash of the plug-ins, and of all that they use.
        formulas: a hash for each drop, if the drops' inputs hold functions of the user's.
        earlier: this study with only the methods that its folder has so far. It is not stored.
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
        """Return the first difference that forbids ``new`` to extend this study, or None."""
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
    """Describe a study that is about to run, with absolute paths cut to their last names."""
    return Study(
        kind, series, without_folders(to_json(design)), without_folders((*series.flags, *flags)), [versions()]
    )


def study_from_json(document: Any, series_types: Sequence[type[AnySeries]]) -> Study[AnySeries]:
    """Read the content of ``study.json``, whose series must be of one of the ``series_types``."""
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
