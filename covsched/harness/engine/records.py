"""The record of one drop, and its conversion to and from JSON."""

import json
import re
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import msgspec
import numpy as np

from covsched.display.documents import Document
from covsched.errors import InputError

Body = TypeVar("Body")
#: The newest ``format_version`` of a record.
RECORD_VERSION = 2


@dataclass(frozen=True)
class Failure:
    """The reason why a drop has no results, with the problem if a method failed on one."""

    error: str
    problem: Document | None = None


@dataclass(frozen=True)
class Record(Generic[Body]):
    """The outcome of one drop.

    With ``replaces``, it supersedes an earlier record of that drop, to which it adds the results of new
    methods.
    """

    drop: int
    body: Body | Failure
    replaces: bool = False

    def to_json(self) -> Document:
        head = {"format_version": RECORD_VERSION, "drop": self.drop}
        if isinstance(self.body, Failure):
            return head | {"status": "failed", "results": []} | to_json(self.body)
        return head | {"status": "ok", "replaces": self.replaces} | to_json(self.body)


def record_from_json(document: Document, kind: type[Body]) -> Record[Body]:
    """Read a record. A ``kind`` whose form has changed since version 1 has ``from_version_1``."""
    if document["status"] != "ok":
        return Record(document["drop"], from_json(document, Failure))
    if document["format_version"] == 1:
        document = getattr(kind, "from_version_1", dict)(document)
    return Record(document["drop"], from_json(document, kind), document.get("replaces") is True)


def to_json(value: object) -> Document:
    """Convert a dataclass or struct, and those inside it, to plain JSON data."""
    return dict(msgspec.to_builtins(value, enc_hook=_plain))


def _plain(value: object) -> object:
    """Convert the values that msgspec refuses: NumPy's scalars, and subclasses of ``str``."""
    if isinstance(value, str):
        return "".join(value)
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a record cannot hold {value!r}")


def require_finite(body: object) -> None:
    """Raise `ValueError` if a record holds NaN or infinity.

    JSON cannot store them, and one would spoil every mean. So the drop fails, whether it is stored or not.
    """
    document = to_json(body)
    try:
        json.dumps(document, allow_nan=False)
    except ValueError:
        name, value = re.findall(r'"([^"]*)": [^"]*?(NaN|-?Infinity)', json.dumps(document))[0]
        raise ValueError(
            f"its {name} is {float(value)}; look for NaN or vast numbers in the channels and powers"
        ) from None


def from_json(document: Any, kind: type[Body]) -> Body:
    """Convert JSON data to the type ``kind``, and raise `InputError` if it does not fit."""
    try:
        return msgspec.convert(document, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"a stored {kind.__name__} is damaged: {error}") from None
