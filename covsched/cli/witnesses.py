"""``worst-case`` and ``check-witness``."""

from collections.abc import Sequence
from typing import Any

import covsched
from covsched.cli.output import Output
from covsched.io.documents import Document, stamp


def worst_case(fail_on_violation: bool, **options: Any) -> Output:
    result = covsched.worst_case(**{"witness_dir": "witnesses", **options})
    failed = result.failure or (result.refuted and (fail_on_violation or result.source == "covsched"))
    return Output(result.to_json(), [str(result)], int(bool(failed)))


def check_witness(files: list[str], rerun: bool) -> Output:
    documents, lines = [], []
    for file in files:
        found = covsched.check_witness(file, rerun=rerun)
        documents.append({"valid": found.valid} | vars(found))
        lines += _verdict(file, len(files), covsched.check(file).summary, found.faults)
    return _output("witness-check", files, documents, lines)


def check(files: list[str]) -> Output:
    results = [covsched.check(file) for file in files]
    pairs = zip(files, results, strict=True)
    lines = [
        line for file, found in pairs for line in _verdict(file, len(files), found.summary, found.faults)
    ]
    return _output("check", files, [vars(found) for found in results], lines)


def _verdict(file: str, n_files: int, summary: str, faults: Sequence[str]) -> list[str]:
    lines = [f"Not valid: {fault}" for fault in faults] or [f"Valid: {summary}."]
    return [f"{file}: " * (n_files > 1) + line for line in lines]


def _output(kind: str, files: list[str], documents: list[Document], lines: list[str]) -> Output:
    """One file's verdict also stands at the top level, where the first release put it."""
    valid = all(document["valid"] for document in documents)
    listed = [{"file": file} | document for file, document in zip(files, documents, strict=True)]
    head = documents[0] if len(files) == 1 else {"valid": valid}
    return Output(stamp(kind) | head | {"files": listed}, lines, int(not valid))
