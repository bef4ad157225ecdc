"""Our own JSON, in which each document is marked with its ``format`` and ``format_version``."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, TypeVar

import msgspec

from covsched.display.documents import FORMAT_VERSION, Document
from covsched.errors import InputError
from covsched.io.text import parsing, read_text
from covsched.settings.checks import checked_integer
from covsched.system.files import Inputs, PathLike, write_text

Record = TypeVar("Record")
Count = Annotated[int, msgspec.Meta(ge=0, le=2**53)]


def require_stamp(document: Any, kind: str, newest: int = FORMAT_VERSION) -> None:
    """Refuse a document that is not marked ``covsched-<kind>``, or whose version is above ``newest``."""
    found = document.get("format") if isinstance(document, dict) else None
    if found != f"covsched-{kind}":
        raise InputError(f'expected "format": "covsched-{kind}", but found {found!r}')
    version = checked_integer("format_version", document.get("format_version"))
    if version > newest:
        raise InputError(f"format_version {version} is newer than this covsched's {newest}; upgrade")


def field(document: Any, key: str) -> Any:
    """Return the value of a key that the document must have."""
    if not isinstance(document, Mapping) or key not in document:
        raise InputError(f"the key {key!r} is missing")
    return document[key]


def converted(document: Any, schema: type[Record]) -> Record:
    """Return a document's values, checked against the types of ``schema``. Other keys are passed over."""
    try:
        return msgspec.convert(document, schema)
    except msgspec.ValidationError as error:
        raise InputError(str(error)) from None


def dumps(document: Any) -> str:
    """Return strict JSON, indented."""
    return json.dumps(document, indent=2, allow_nan=False)


def write_document(path: PathLike, document: Document, source: Inputs = None) -> None:
    """Write a document as indented JSON, but never over the input file ``source``."""
    write_text(path, dumps(document) + "\n", source)


def read_document(path: Path, encoding: str | None = None) -> Any:
    """Parse a JSON file."""
    text = read_text(path, encoding, has_flag=False)
    with parsing("valid JSON"):
        return json.loads(text, object_pairs_hook=_without_repeats)


def _without_repeats(pairs: list[tuple[str, Any]]) -> Document:
    """Return a JSON object as a dict. A repeated key is refused, where Python would keep the last."""
    document = {}
    for key, value in pairs:
        if key in document:
            raise InputError(f"the key {key!r} appears twice")
        document[key] = value
    return document
