"""A study's folder: ``study.json`` says what runs, and ``records.jsonl`` gains a line for each drop."""

import contextlib
import json
import os
import re
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from covsched.errors import InputError
from covsched.harness.engine.description import AnySeries, Study, study_from_json
from covsched.harness.engine.records import RECORD_VERSION, Body, Record, record_from_json
from covsched.harness.engine.report_files import FIGURES, REPORT, TABLES, WRITTEN, own_hashes
from covsched.io.documents import read_document, write_document
from covsched.io.text import reading
from covsched.system.files import PathLike, write_text
from covsched.system.sharing import without_folders
from covsched.system.version import VERSION

STUDY = "study.json"
RECORDS = "records.jsonl"
_LOCK = ".lock"
#: Where a study writes in its folder.
PLACES = (STUDY, RECORDS, REPORT, TABLES, FIGURES, WRITTEN)
_PATH_START = re.compile(rb"/(?<=\W/)|\\\\")
_SECONDS_BETWEEN_SYNCS = 1.0


def read_study(folder: PathLike, *series_types: type[AnySeries]) -> Study[AnySeries]:
    if not (Path(folder) / STUDY).exists():
        raise InputError(f"{folder}: no study is stored there ({STUDY} is missing)")
    with reading(Path(folder) / STUDY) as path:
        return study_from_json(read_document(path), series_types)


def read_records(folder: PathLike, kind: type[Body]) -> Iterator[tuple[Record[Body], int]]:
    """Each whole record, with the offset at which it ends. A half-written last line is passed over."""
    path = Path(folder) / RECORDS
    end = 0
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
                newer = record["format_version"] > RECORD_VERSION
            except (ValueError, TypeError, KeyError):
                whole = newer = False
            if newer:
                raise InputError(
                    f"{path}: line {number} has a newer format_version than this covsched; upgrade"
                )
            if whole:
                try:
                    typed = record_from_json(_shareable(record, line), kind)
                except InputError as error:
                    raise InputError(
                        f"{path}: line {number}: {error}; delete it, and its drop runs again"
                    ) from None
                yield typed, end
            elif file.read(1):
                raise InputError(
                    f"{path}: line {number} is damaged; delete that line, and its drop runs again"
                )


def _shareable(record: Any, line: bytes) -> Any:
    """Return a record without absolute paths. Its JSON ``line`` shows quickly whether it can hold any."""
    return without_folders(record) if _PATH_START.search(line) else record


def _line_of(record: Any) -> bytes:
    return json.dumps(record, allow_nan=False, separators=(",", ":")).encode() + b"\n"


class Store:
    """An open, locked folder. Read `stored` to its end before the first `append`."""

    def __init__(self, folder: Path, records: BinaryIO, study: Study[Any]) -> None:
        self.study = study  # as it began, with the versions of every run
        self._folder = folder
        self._records = records
        self._synced = time.monotonic()

    def stored(self, kind: type[Body]) -> Iterator[Record[Body]]:
        """Yield the whole records, and then cut off any half-written one."""
        end = 0
        for record, end in read_records(self._folder, kind):  # noqa: B007 (the last is used below)
            yield record
        self._records.truncate(end)

    def append(self, record: Record[Any]) -> None:
        document = record.to_json()
        unwritten = _line_of(_shareable(document, _line_of(document)))
        end = self._records.seek(0, os.SEEK_END)
        try:
            while unwritten:
                unwritten = unwritten[self._records.write(unwritten) :]
            if time.monotonic() - self._synced > _SECONDS_BETWEEN_SYNCS:
                os.fsync(self._records)
                self._synced = time.monotonic()
        except OSError as error:
            with contextlib.suppress(OSError):
                self._records.truncate(end)
            advice = "The earlier records are kept: free some disk space and run the same command to resume"
            raise OSError(error.errno, f"{error.strerror}. {advice}", str(self._folder / RECORDS)) from error


@contextlib.contextmanager
def open_store(folder: Path, study: Study[Any]) -> Iterator[Store]:
    """Start or resume ``study`` in a folder, or refuse the folder and leave it as it is."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / _LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another run is using this folder") from None
    with lock:
        stored = study_to_extend(folder, study)
        merged = _merged(stored, study) if stored else study
        write_document(folder / STUDY, merged.to_json())
        _update_companions(folder, stored, merged)
        with (folder / RECORDS).open("ab", buffering=0) as records:
            yield Store(folder, records, merged)
            os.fsync(records)


def _update_companions(folder: Path, stored: Study[Any] | None, merged: Study[Any]) -> None:
    """Write the further files of a study, but keep any that the user has edited."""
    earlier = stored.series.companion_files() if stored else {}
    for name, text in merged.series.companion_files().items():
        path = folder / name
        if not path.exists() or path.read_text("utf-8", "replace") == earlier.get(name):
            write_text(path, text)


def study_to_extend(folder: Path, study: Study[Any]) -> Study[Any] | None:
    """Return the folder's study, if any. Refuse another study, or a user's file that would be replaced."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: it is a file, not a folder")
    stored = None
    if (folder / STUDY).exists():
        stored = read_study(folder, type(study.series))
        if (release := stored.versions[0]["covsched"]) != VERSION:
            raise InputError(
                f"{folder}: covsched {release} began this study, and only that version can extend it. "
                "To run it anew, choose another folder. `covsched report` and `load_study` still open it"
            )
        if difference := stored.difference(study.earlier or study):
            raise InputError(f"{folder}: it holds another study ({difference}); choose another folder")
    else:
        for name in (RECORDS, REPORT, TABLES, WRITTEN, *study.series.companion_files()):
            if (folder / name).exists():
                raise InputError(f"{folder}: it holds {name} but no {STUDY}; choose another folder")
    own_hashes(folder, study.kind)
    return stored


def _merged(stored: Study[Any], new: Study[Any]) -> Study[Any]:
    """Return the folder's study once a new run joins it."""
    return replace(
        new,
        series=stored.series.joined_with(new.series),
        flags=stored.flags,
        versions=stored.versions + [each for each in new.versions if each not in stored.versions],
        formulas=max(stored.formulas, new.formulas, key=len),
    )
