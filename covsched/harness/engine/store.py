"""A study's folder: ``study.json`` says what runs, and ``records.jsonl`` gains a line for each drop."""

import contextlib
import json
import os
import re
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


def read_study(folder: PathLike, *series_types: type[AnySeries]) -> Study[AnySeries]:
    """Read the description of the study that is stored in a folder."""
    path = Path(folder, STUDY)
    if not path.exists():
        raise InputError(f"{folder}: no study is stored there ({STUDY} is missing)")
    with reading(path):
        return study_from_json(read_document(path), series_types)


def stored_records(folder: PathLike, kind: type[Body]) -> Iterator[Record[Body]]:
    """Yield each complete record in a folder. A half-written last line is skipped."""
    path = Path(folder, RECORDS)
    if not path.exists():
        return
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if line.isspace() or not line.endswith(b"\n"):
                continue
            try:
                document = _shareable(json.loads(line), line)
                is_newer = document["format_version"] > RECORD_VERSION
                record = None if is_newer else record_from_json(document, kind)
            except (ValueError, TypeError, KeyError) as error:
                raise InputError(
                    f"{path}: line {number} is damaged ({error}); delete it, and its drop runs again"
                ) from None
            if record is None:
                raise InputError(f"{path}: line {number} has a newer format_version; upgrade covsched")
            yield record


def _shareable(record: Any, line: bytes) -> Any:
    """Return a record without absolute paths. Its JSON ``line`` shows quickly whether it can hold any."""
    return without_folders(record) if _PATH_START.search(line) else record


def _line_of(record: Any) -> bytes:
    return json.dumps(record, allow_nan=False, separators=(",", ":")).encode() + b"\n"


def append(records: BinaryIO, record: Record[Any]) -> None:
    """Append a record to an unbuffered file. If the write fails, the partial line is removed."""
    document = record.to_json()
    unwritten = _line_of(_shareable(document, _line_of(document)))
    end = records.seek(0, os.SEEK_END)
    try:
        while unwritten:
            unwritten = unwritten[records.write(unwritten) :]
    except OSError as error:
        with contextlib.suppress(OSError):
            records.truncate(end)
        advice = "The earlier records are kept: free some disk space and run the same command to resume"
        raise OSError(error.errno, f"{error.strerror}. {advice}", records.name) from error


@contextlib.contextmanager
def open_store(folder: Path, study: Study[Any]) -> Iterator[tuple[Study[Any], BinaryIO]]:
    """Lock a folder, and start or resume ``study`` in it. Yield the folder's study and its records."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        lock = FileLock(folder / _LOCK).acquire(timeout=0)
    except Timeout:
        raise InputError(f"{folder}: another run is using this folder") from None
    with lock:
        stored = study_to_extend(folder, study) or study
        merged = replace(
            study,
            series=stored.series.joined_with(study.series),
            flags=stored.flags,
            versions=stored.versions + [each for each in study.versions if each not in stored.versions],
            formulas=max(stored.formulas, study.formulas, key=len),
        )
        write_document(folder / STUDY, merged.to_json())
        earlier = stored.series.companion_files()
        for name, text in merged.series.companion_files().items():
            path = folder / name
            if not path.exists() or path.read_text("utf-8", "replace") == earlier[name]:  # not edited
                write_text(path, text)
        path = folder / RECORDS
        with path.open("ab", buffering=0) as records:
            with path.open("rb") as lines:  # cut off a half-written record
                records.truncate(sum(len(line) for line in lines if line.endswith(b"\n")))
            yield merged, records
            os.fsync(records)


def study_to_extend(folder: Path, study: Study[Any]) -> Study[Any] | None:
    """Return the folder's study, if any. Refuse another study, or a user's file that would be replaced."""
    if folder.is_file():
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
