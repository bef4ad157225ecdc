"""A study's folder: ``study.json`` says what runs, and ``records.jsonl`` gains a line for each drop."""

import contextlib
import json
import os
import time
import warnings
from collections.abc import Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from covsched._files import PathLike, write_text
from covsched.errors import InputError
from covsched.harness.scenario import SAVED_SCENARIO, load_scenario
from covsched.io.documents import (
    FORMAT_VERSION,
    Document,
    field,
    read_document,
    require_stamp,
    write_document,
)
from covsched.io.text import reading

STUDY, RECORDS, REPORT, TABLES = "study.json", "records.jsonl", "report.html", "tables"
_LOCK = ".lock"
_SECONDS_BETWEEN_SYNCS = 1.0


def read_study(folder: PathLike) -> Document:
    if not (Path(folder) / STUDY).exists():
        raise InputError(f"{folder}: no study is stored there ({STUDY} is missing)")
    with reading(Path(folder) / STUDY) as path:
        study: Document = read_document(path)
        require_stamp(study, "study")
        for key in ("kind", "design", "flags", "versions"):
            field(study, key)
        study["scenario"] = load_scenario(field(study, "scenario")).to_json()  # fills in any newer key
        return study


def read_records(folder: PathLike) -> Iterator[tuple[Document, int]]:
    """Each whole record, with the offset at which it ends. A half-written last line is passed over."""
    path, end = Path(folder) / RECORDS, 0
    if not path.exists():
        return
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            end += len(line)
            if not line.strip():
                continue
            try:
                record = json.loads(line)
                whole = line.endswith(b"\n") and isinstance(record["drop"], int) and "status" in record
                newer = record["format_version"] > FORMAT_VERSION
            except (ValueError, TypeError, KeyError):
                whole = newer = False
            if newer:
                raise InputError(
                    f"{path}: line {number} has a newer format_version than this covsched; upgrade"
                )
            if whole:
                yield record, end
            elif file.read(1):
                raise InputError(
                    f"{path}: line {number} is damaged; delete that line, and its drop runs again"
                )


class Store:
    """An open, locked folder. Read `stored` to its end before the first `append`."""

    def __init__(self, folder: Path, descriptor: int) -> None:
        self._folder, self._descriptor = folder, descriptor
        self._size, self._synced = 0, time.monotonic()

    def stored(self) -> Iterator[Document]:
        for record, end in read_records(self._folder):
            self._size = end
            yield record
        os.ftruncate(self._descriptor, self._size)

    def append(self, record: Document) -> None:
        line = json.dumps(record, allow_nan=False, separators=(",", ":")).encode() + b"\n"
        try:
            written = 0
            while written < len(line):
                written += os.write(self._descriptor, line[written:])
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._descriptor)
                self._synced = time.monotonic()
        except OSError as error:
            with contextlib.suppress(OSError):
                os.ftruncate(self._descriptor, self._size)
            advice = "The earlier records are kept: free some disk space and run the same command to resume"
            raise OSError(error.errno, f"{error.strerror}. {advice}", str(self._folder / RECORDS)) from error
        self._size += len(line)


@contextlib.contextmanager
def open_store(path: PathLike, study: Document) -> Iterator[Store]:
    """Start or resume ``study`` in a folder, or refuse the folder and leave it as it is."""
    folder = Path(path)
    _merged(folder, study)  # refuse before even the lock file appears
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another run is using this folder") from None
    try:
        merged = _merged(folder, study)
        if not (folder / STUDY).exists() or merged != read_study(folder):
            if len(merged["versions"]) > 1:
                warnings.warn(
                    f"{folder}: earlier drops ran with other library versions; see {STUDY}", stacklevel=2
                )
            write_document(folder / STUDY, merged)
            write_text(folder / SAVED_SCENARIO, load_scenario(merged["scenario"]).to_toml())
        flags = os.O_WRONLY | os.O_CREAT | os.O_APPEND | getattr(os, "O_BINARY", 0)
        descriptor = os.open(folder / RECORDS, flags, 0o666)
        try:
            yield Store(folder, descriptor)
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    finally:
        lock.release()


def _merged(folder: Path, study: Document) -> Document:
    """The folder's study once this run joins it."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: it is a file, not a folder")
    if not (folder / STUDY).exists():
        for name in (RECORDS, REPORT, TABLES, SAVED_SCENARIO):
            if (folder / name).exists():
                raise InputError(f"{folder}: it holds {name} but no {STUDY}; choose another folder")
        return study
    stored = read_study(folder)
    if difference := _difference(stored, study):
        raise InputError(f"{folder}: it holds another scenario ({difference}); choose another folder")
    drops = max(stored["scenario"]["drops"], study["scenario"]["drops"])
    versions = stored["versions"] + [v for v in study["versions"] if v not in stored["versions"]]
    return stored | {"scenario": stored["scenario"] | {"drops": drops}, "versions": versions}


def _difference(stored: Document, study: Document) -> str | None:
    old, new = stored["scenario"], study["scenario"]
    pairs = [
        ("command", stored["kind"], study["kind"]),
        ("settings", len(old["settings"]), len(new["settings"])),
    ]
    pairs += [(key, old[key], new[key]) for key in ("seed", "time_limit")]
    for there, here in zip(old["settings"], new["settings"], strict=False):
        pairs += [(key, there[key], here[key]) for key in here]
    for key, there, here in pairs:
        if there != here:
            return f"{key}: {there} there, {here} here"
    changed = [key for key, value in study["design"].items() if stored["design"].get(key) != value]
    return f"the {changed[0]} differ" if changed else None
