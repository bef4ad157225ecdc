"""A drop's record, and its line of JSON."""

from dataclasses import dataclass
from typing import Any, Generic, TypeVar

import msgspec

from covsched.errors import InputError
from covsched.io.documents import FORMAT_VERSION, Document

Body = TypeVar("Body")


@dataclass(frozen=True)
class Failure:
    """Why a drop has no figures, with the saved problem if a method failed on one."""

    error: str
    problem: Document | None = None


@dataclass(frozen=True)
class Record(Generic[Body]):
    drop: int
    body: Body | Failure

    def to_json(self) -> Document:
        head = {"format_version": FORMAT_VERSION, "drop": self.drop}
        if isinstance(self.body, Failure):
            problem = {"problem": self.body.problem} if self.body.problem else {}
            return head | {"status": "failed", "error": self.body.error, "results": []} | problem
        return head | {"status": "ok"} | to_json(self.body)


def record_from_json(document: Document, kind: type[Body]) -> Record[Body]:
    body = from_json(document, kind) if document["status"] == "ok" else from_json(document, Failure)
    return Record(document["drop"], body)


def to_json(value: object) -> Document:
    """A dataclass, with those inside it, as plain data."""
    return dict(msgspec.to_builtins(value, enc_hook=_plain))


def _plain(value: object) -> str:
    if not isinstance(value, str):
        raise TypeError(f"a record cannot hold {value!r}")
    return "".join(value)  # msgspec refuses any subclass


def from_json(document: Any, kind: type[Body]) -> Body:
    try:
        return msgspec.convert(document, kind)
    except msgspec.ValidationError as error:
        raise InputError(f"a stored {kind.__name__} is damaged: {error}") from None
