"""``verify``, ``simulate`` and ``report``."""

import itertools
from typing import Any

import covsched
from covsched.cli.output import Output
from covsched.io.documents import stamp
from covsched.report import notes, tables


def _grouped(table: tables.Table) -> str:
    """With each setting named once."""
    rows = []
    for _, group in itertools.groupby(table.rows, key=lambda row: row[0]):
        first, *rest = group
        rows += [first, *(["", *row[1:]] for row in rest)]
    return table._replace(rows=rows).to_text()


def _closing(result: "covsched.Verification | covsched.Simulation", out: str | None) -> list[str]:
    lines = ["", *notes.legend(result), *notes.alerts(result)]
    return lines if out is None else [*lines, f"Report: {covsched.write_report(out)}"]


def verify(fail_on_violation: bool, **options: Any) -> Output:
    if "out" not in options:
        options.setdefault("witness_dir", "witnesses")
    result = covsched.verify(**options)
    lines = [
        notes.headline(result),
        "",
        _grouped(tables.claims_table(result)),
        *(["", _grouped(uncut)] if (uncut := tables.uncut_table(result)).rows else []),
        *_closing(result, options.get("out")),
    ]
    lines += [f"Saved {label}: {path}" for label, path in result.files.items()]
    failed = not result.sound or (fail_on_violation and not result.passed)
    return Output(result.to_json(), lines, int(failed))


def simulate(**options: Any) -> Output:
    result = covsched.simulate(**options)
    lines = [notes.headline(result), "", _grouped(tables.schemes_table(result))]
    if result.differences:
        lines += ["", _grouped(tables.differences_table(result))]
    return Output(
        result.to_json(), lines + _closing(result, options.get("out")), int(bool(result.failed_drops))
    )


def report(folder: str) -> Output:
    page = covsched.write_report(folder)
    return Output(stamp("report") | {"path": str(page)}, [f"Report: {page}"])
