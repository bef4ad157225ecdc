"""``solve`` and ``compare`` on many set-ups. After Ctrl-C, what is done is shown and saved."""

import ast
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import covsched
from covsched.cli.output import Output, exit_code_of, report_line, saving
from covsched.cli.streams import INTERRUPTED
from covsched.errors import InputError
from covsched.harness.compare.result import ComparisonStudy
from covsched.harness.compare.run import solve_setups
from covsched.harness.engine.runner import Placement
from covsched.harness.engine.study import Interrupted
from covsched.harness.limits import Limits
from covsched.harness.setups.source import FunctionOfACommand, ProblemsOfAFile, Source
from covsched.io.documents import write_document
from covsched.io.saved import solution_to_json
from covsched.io.writing import write_solutions
from covsched.messages import option
from covsched.solvers.method import Method
from covsched.system.files import PathLike
from covsched.system.plug_ins import import_function


def solve(
    problems: ProblemsOfAFile,
    method: Method,
    limit: float | None,
    seed: int,
    files: Sequence[str],
    placement: Placement,
) -> Output:
    source = Source(problems, None, seed, Limits(limit, limit))
    study, output = shown(lambda: solve_setups(source, method, placement), placement.out)
    solved = {drop: comparison.solutions[0] for drop, comparison in study.comparisons().items()}
    listed = [
        {"drop": drop} | solution_to_json(problems[drop], solved[drop])
        if (drop := each["drop"]) in solved
        else each
        for each in output.document["setups"]
    ]
    document = output.document | {"setups": listed}
    errors = list(output.errors)
    for path in files:
        with saving(errors):
            if path.lower().endswith(".json"):
                write_document(path, document)
            else:
                write_solutions(path, problems, [solved.get(drop) for drop in range(len(problems))])
    return output._replace(document=document, errors=errors)


def compare(
    name: str, is_function: bool, words: Sequence[str], run: dict[str, Any], reading: dict[str, Any]
) -> Output:
    """On a module:function, or on every file in a folder. ``reading`` has the flags for those files."""
    reading = {key: value for key, value in reading.items() if value is not None}
    if reading.pop("answer", None):
        raise InputError("--answer is for one file")
    problems: Any
    if is_function:
        if given := [key for key, value in reading.items() if value is not False]:
            raise InputError(option(given[0]) + " is for a file; give a function its keywords with --over")
        problems = FunctionOfACommand(import_function(name, "function"), name, words)
    else:
        files = sorted(
            path for path in Path(name).iterdir() if path.is_file() and not path.name.startswith(".")
        )
        if not files:
            raise InputError(f"{name}: the folder holds no file")
        read = (covsched.read_problem(path, **reading) for path in files)
        problems = ProblemsOfAFile(read, name, words, [path.name for path in files])
    if "over" in run:
        run["over"] = _grid(run["over"])
    return shown(lambda: covsched.compare(problems, **run), run.get("out"))[1]


def _grid(flags: Sequence[str]) -> dict[str, list[Any]]:
    grid: dict[str, list[Any]] = {}
    for text in flags:
        key, _, values = text.partition("=")
        if not values:
            raise InputError(f"--over takes a name and its values, as in users=20,40; not {text!r}")
        grid.setdefault(key.strip(), []).extend(_literal(value.strip()) for value in values.split(","))
    return grid


def _literal(text: str) -> Any:
    """A number, True, False or None if it reads as one in Python, and otherwise the text."""
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text


def shown(
    run_study: Callable[[], ComparisonStudy], folder: PathLike | None, answer: str | None = None
) -> tuple[ComparisonStudy, Output]:
    errors: list[str] = []
    try:
        study = run_study()
    except Interrupted as interrupt:
        finished = interrupt.result
        if not finished.drops:
            raise
        advice = "; run the same command to resume" if folder else ""
        line = f"Interrupted, with {finished.drops:,} set-ups finished{advice}."
        return finished, Output(finished.to_json(), [finished.in_full(), line], INTERRUPTED)
    if study.failed_drops and not study.drops:
        raise InputError("every set-up failed. The first: " + next(iter(study.failed_drops.values())))
    failed_methods = {method for each in study.comparisons().values() for method in each.failures}
    code = exit_code_of(failed_methods, answer) or int(bool(study.failed_drops))
    lines = [study.in_full(), *report_line(folder, errors)]
    return study, Output(study.to_json(), lines, code, errors)
