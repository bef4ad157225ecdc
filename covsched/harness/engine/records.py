"""A drop's record, and its line of JSON."""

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
    """Why a drop has no figures, with the saved problem if a method failed on one."""

    error: str
    problem: Document | None = None


@dataclass(frozen=True)
class Record(Generic[Body]):
    """One that ``replaces`` an earlier record of its drop has all of that, and more."""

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
    """A dataclass, with those inside it, as plain data."""
    return dict(msgspec.to_builtins(value, enc_hook=_plain))


def _plain(value: object) -> object:
    """msgspec refuses NumPy's scalars, and any subclass of text."""
    if isinstance(value, str):
        return "".join(value)
    if isinstance(value, np.generic):
        return value.item()
    raise TypeError(f"a record cannot hold {value!r}")


def require_finite(body: object) -> None:
    """JSON has no NaN, and one would spoil every mean. So its drop fails, whether it is stored or not."""
    document = to_json(body)
    try:
        json.dumps(document, allow_nan=False)
    except ValueError:
        name, value = re.findall(r'"([^"]*)": [^"]*?(NaN|-?Infinity)', json.dumps(document))[0]
        raise ValueError(
            f"its {name} is {float(value)}; look for NaN or vast numbers in the channels and powers"
        ) from None


def from_json(document: Any, kind: type[Body]) -> Body:
    try:
        return msgspec.convert(document, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"a stored {kind.__name__} is damaged: {error}") from None
