"""``verify``, ``simulate`` and ``report``."""

from typing import Any

import covsched
from covsched.cli.output import Output
from covsched.io.documents import stamp
from covsched.report.display import text_of
from covsched.report.summaries import simulation_blocks, verification_blocks


def _report_line(out: str | None) -> list[str]:
    return [] if out is None else [f"Report: {covsched.write_report(out)}"]


def verify(fail_on_violation: bool, **options: Any) -> Output:
    if "out" not in options:
        options.setdefault("witness_dir", "witnesses")
    result = covsched.verify(**options)
    lines = [text_of(verification_blocks(result)), *_report_line(options.get("out"))]
    lines += [f"Saved {label}: {path}" for label, path in result.files.items()]
    failed = not result.sound or (fail_on_violation and not result.passed)
    return Output(result.to_json(), lines, int(failed))


def simulate(**options: Any) -> Output:
    result = covsched.simulate(**options)
    lines = [text_of(simulation_blocks(result)), *_report_line(options.get("out"))]
    return Output(result.to_json(), lines, int(bool(result.failed_drops)))


def report(folder: str) -> Output:
    page = covsched.write_report(folder)
    return Output(stamp("report") | {"path": str(page)}, [f"Report: {page}"])
